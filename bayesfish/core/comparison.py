"""Rank fits of the same data by leave-one-out cross-validation."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import scipy

from bayesfish.core.fit import Fit
from bayesfish.errors import InputError, warn

_RELIABLE_UP_TO = 0.7  # Pareto k
_CHUNK = 2000  # observations at a time


def compare(*fits: Fit | Sequence[Fit] | Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits by how well each predicts an observation that is left out, best first.

    It uses Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017), with no refits.

    Parameters
    ----------
    fits
        Two or more fits that observe the same values: one by one, in a list, or by name in
        a mapping. Without names, they are labelled by the options in which they differ.

    Returns
    -------
    pandas.DataFrame
        `elpd`, the expected log predictive density, and its `se`; the `difference` from the best
        and its `difference_se`; the effective number of `parameters`; the number of `unreliable`
        observations, whose Pareto k is over 0.7; and `converged`. A difference of less than 4, or
        than twice its standard error, is no ground to choose.

    Examples
    --------
    >>> curves = ("beverton-holt", "ricker")
    >>> fits = {x: bf.example("stock-recruit", curve=x).fit(seed=1) for x in curves}
    >>> bf.compare(fits)["elpd"].round().tolist()
    [-15.0, -19.0]
    """
    named = _named(fits[0] if len(fits) == 1 else fits)
    if lacking := [name for name, fit in named.items() if not fit.group("log_likelihood")]:
        raise InputError(f"The fit {lacking[0]!r} has no observations to predict. Add an index.")
    (first, reference), *others = named.items()
    for name, fit in others:
        if not _same_data(reference, fit):
            raise InputError(
                f"{first!r} and {name!r} are not fits to the same data in the same form, so "
                "their scores can't be compared. Use the same rows, order and units in each."
            )
    scores = {name: _leave_one_out(fit) for name, fit in named.items()}
    best = max((elpd for elpd, _, _ in scores.values()), key=np.sum)
    rows = {
        name: {
            "elpd": elpd.sum(),
            "se": elpd.std() * len(elpd) ** 0.5,
            "difference": (elpd - best).sum(),
            "difference_se": (elpd - best).std() * len(elpd) ** 0.5,
            "parameters": (within - elpd).sum(),
            "unreliable": int((k > _RELIABLE_UP_TO).sum()),
            "converged": named[name].converged,
        }
        for name, (elpd, within, k) in scores.items()
    }
    for name, row in rows.items():
        if not row["converged"]:
            warn(f"The fit {name!r} did not converge, so its rank may be wrong.")
        elif row["unreliable"]:
            warn(
                f"{row['unreliable']} of {len(best)} observations sway the fit {name!r} too much "
                "for a sure score, which is then too high. Trust only large differences."
            )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit")
    return table.sort_values("elpd", ascending=False)


def _named(given: object) -> dict[str, Fit]:
    fits = list(given.values()) if isinstance(given, Mapping) else given
    if not isinstance(fits, Sequence) or len(fits) < 2 or not all(isinstance(x, Fit) for x in fits):
        raise InputError("compare takes two or more fits, as in compare(a.fit(), b.fit()).")
    if isinstance(given, Mapping):
        return {str(name): fit for name, fit in given.items()}
    options = [
        fit.model.options | {"name": fit.model.name, "model": fit.model.kind} for fit in fits
    ]
    keys = [key for key, x in options[0].items() if any(o.get(key) != x for o in options)]
    labels = [", ".join(f"{key}={own.get(key)}" for key in keys) for own in options]
    if len(set(labels)) < len(labels):
        labels = [f"fit {i} {label}".strip() for i, label in enumerate(labels, 1)]
    return dict(zip(labels, fits, strict=True))


def _same_data(one: Fit, other: Fit) -> bool:
    ours, theirs = one.model.data, other.model.data
    shared = [name for name in ours if name in theirs]
    return one.group("observed_data").equals(other.group("observed_data")) and ours[shared].astype(
        str
    ).equals(theirs[shared].astype(str))


def _leave_one_out(fit: Fit) -> np.ndarray:
    """Return each observation's log predictive density when left out and when in, and Pareto k."""
    from arviz_stats.base import array_stats

    pointwise = fit.model.pointwise(fit.group("log_likelihood"))
    pointwise, parts = pointwise.reshape(-1, pointwise.shape[2]).T, []
    for start in range(0, len(pointwise), _CHUNK):
        log_p = pointwise[start : start + _CHUNK].astype(np.float64)
        within = scipy.special.logsumexp(log_p, axis=1) - np.log(log_p.shape[1])
        elpd, k, varies = within.copy(), np.zeros(len(log_p)), np.ptp(log_p, axis=1) > 1e-3
        if varies.any():
            with np.errstate(all="ignore"):
                weights, k[varies] = array_stats.psislw(log_p[varies])
            elpd[varies] = scipy.special.logsumexp(weights + log_p[varies], axis=1)
        parts.append([elpd, within, k])
    return np.concatenate(parts, axis=1)
