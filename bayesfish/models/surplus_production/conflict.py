"""Which indices contradict each other, and what weight each of those gets."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtr

MOST_DRIFT = 1.5  # the factor by which the ratio of two indices may clearly change
_LEAST_SHARED, _RECENT = 5, 3  # years
_LEAST_SIGMA = 0.04


def drifts(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the clear `factor` of change in each overlapping pair's ratio, and its log `sd`.

    The change is a trend over the shared years, or a step in the last three of them. Without a
    clear one the factor is 1.
    """
    logs = rows.assign(log=np.log(rows["value"]) - rows["log_creep"])
    wide = logs.pivot_table(index="year", columns="index", values="log", sort=False).sort_index()
    ratios = {(x, y): (wide[x] - wide[y]).dropna() for x, y in combinations(wide, 2)}
    ratios = {pair: x for pair, x in ratios.items() if len(x) >= _LEAST_SHARED}
    found = []
    for pair, ratio in ratios.items():
        years = ratio.index.to_numpy()
        factor = _change((years - years[0]) / np.ptp(years), ratio, 0.05 / len(ratios))
        if len(years) >= _LEAST_SHARED + _RECENT:
            factor = max(
                factor, _change(1.0 * (years >= years[-_RECENT]), ratio, 0.01 / len(ratios))
            )
        found.append((*pair, factor, ratio.std()))
    return pd.DataFrame(found, columns=["one", "other", "factor", "sd"])


def _change(shape: np.ndarray, ratio: pd.Series, level: float) -> float:
    (size, _), covariance = np.polyfit(shape, ratio, 1, cov=True)
    p = 2 * stdtr(len(ratio) - 2, -abs(size) / np.sqrt(max(covariance[0, 0], 1e-300)))
    return float(np.exp(abs(size))) if p < level else 1.0


def conflicts(rows: pd.DataFrame) -> pd.Series:
    """Return, for each index in conflict, the largest log sd of its ratio to an opposing one."""
    pairs = drifts(rows)
    pairs = pairs[pairs["factor"] > MOST_DRIFT]
    return pairs.melt("sd", ["one", "other"]).groupby("value")["sd"].max()


def equal_weights(rows: pd.DataFrame) -> dict[str, float]:
    """Return a `sigma_index` for each index that is in conflict with another.

    A fit that estimates them blames the whole conflict on the rougher index, although a smooth one
    is no more likely to be right. So each takes half of the variance of their log ratio.
    """
    variances = conflicts(rows) ** 2 / 2
    stated = (rows["se"] ** 2).groupby(rows["index"]).mean()
    return {str(x): max(y - stated[x], _LEAST_SIGMA**2) ** 0.5 for x, y in variances.items()}
