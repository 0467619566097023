"""Reduce each sample to a few means, and lay series of them out for `observe_series`.

The classes of a real sample have errors that go together. So the model is fitted to its place,
spread, skew and so on: the means of polynomials that are orthonormal over all of a gear's samples.
"""

import numpy as np
import pandas as pd
import scipy

from bayesfish.inference.program import Arrays

MOMENTS, KEY_MOMENTS = 6, 3
_TAIL = 0.005  # the share of the fish at either end that all count alike
_NEVER, _UNSEEN = 1000.0, 1e6  # a gap in years, and a variance


def basis(shares: np.ndarray, count: int) -> np.ndarray:
    """Return polynomials in the classes' normal scores, from degree 0 on. Any spare ones are 0."""
    score = scipy.special.ndtri(np.clip(shares.cumsum() - shares / 2, _TAIL, 1 - _TAIL))
    degrees = min(count, len(np.unique(score[shares > 0])))
    powers = np.polynomial.hermite_e.hermevander(score, degrees - 1)
    root = np.linalg.cholesky(powers.T * shares @ powers)
    found = np.linalg.solve(root, powers.T)
    seen = np.flatnonzero(shares > 0)
    found = found[:, np.arange(len(shares)).clip(seen[0], seen[-1])]
    return np.pad(found, ((0, count - degrees), (0, 0)))


def series(name: str, rows: pd.DataFrame) -> Arrays:
    """Return the arrays for rows that have `series`, `year`, `value` and `variance`, by year."""
    rows = rows.reset_index(drop=True)
    by_series = rows.assign(place=rows.index).groupby("series")
    return {
        f"observed_{name}": rows["value"].to_numpy(float),
        f"{name}_variance": rows["variance"].to_numpy(float),
        f"{name}_series": pd.factorize(rows["series"], sort=True)[0],
        f"{name}_before": by_series["place"].shift(fill_value=0).to_numpy(int),
        f"{name}_gap": by_series["year"].diff().clip(lower=0.5).fillna(_NEVER).to_numpy(),
    }


def of_means(
    name: str, means: np.ndarray, fish: np.ndarray, year: np.ndarray, source: np.ndarray
) -> Arrays:
    """Return the same for means by sample and degree. One that is NaN says nothing."""
    count = means.shape[1]
    degree, source = np.tile(np.arange(count), len(means)), np.repeat(source, count)
    variance = np.where(np.isnan(means), _UNSEEN, 1 / fish[:, None]).ravel()
    rows = {"series": source * count + degree, "year": np.repeat(year, count)}
    rows |= {"value": np.nan_to_num(means).ravel(), "variance": variance}
    return series(name, pd.DataFrame(rows)) | {
        f"{name}_source": source,
        f"{name}_share": 1 / (1.0 + degree),
    }
