"""Total mortality from the ages in a catch.

Each method assumes steady recruitment and mortality, and that all the ages given are equally
catchable. `counts` runs over consecutive ages from the first fully selected one, zeros included.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import (
    amounts,
    complete,
    regress,
    require,
    require_counts,
    tabulate,
)
from bayesfish.equations.mortality import log_chance_of_age
from bayesfish.options import choice, flag
from bayesfish.probability import truncated_exponential


def chapman_robson(
    counts: ArrayLike, *, last_age: str = "open", overdispersion: bool = False
) -> pd.DataFrame:
    """Return the yearly survival S and Z. The tests match FSA and fishmethods' `agesurv`.

    Parameters
    ----------
    counts : array_like
        Fish by age. A matrix has a row for each sample, and its result is by quantity and `case`.
    last_age : {"open", "truncated", "plus"}
        Older fish would have been counted, and there were none; or they were left out; or they are
        in the last count. "open" gives the unbiased S and the nearly unbiased Z, and the other two
        maximum likelihood.
    overdispersion : bool
        Widen the errors by the root of chi-square over the ages less one, if that exceeds 1.

    Returns
    -------
    pandas.DataFrame
        `S` and `Z`, per year, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.chapman_robson([118, 73, 36, 22, 9, 5])
    >>> table["estimate"].round(3).to_dict()
    {'S': 0.509, 'Z': 0.673}
    """
    (fish,) = amounts(counts=counts)
    require(fish.ndim <= 2 and not np.isnan(fish).any(), "counts needs a number for every age.")
    require_counts(counts=fish)
    require((fish > 0).sum(axis=-1) > 1, "It takes fish of two or more ages.")
    ending = choice(last_age, ["open", "truncated", "plus"], "last_age")
    ages = np.arange(fish.shape[-1])
    n, T, used = fish.sum(axis=-1), fish @ ages, np.full(fish.shape[:-1], len(ages))
    width, span = np.ones(len(ages)), np.inf
    if ending == "open":
        used = used - (fish[..., ::-1] > 0).argmax(axis=-1)
        require(T > 1, "It takes more than one fish above the first age, or an older one.")
        S = T / (n + T - 1)
        Z = -np.log(S) - (n - 1) * (n - 2) / (n * (T + 1) * (n + T - 1))
        S_se, Z_se = np.sqrt(S * (S - (T - 1) / (n + T - 2))), _error_of_Z(np.exp(-Z), n)
    else:
        if ending == "plus":
            width[-1], S = np.inf, T / (n - fish[..., -1] + T)
            Z_se = _error_of_Z(S, n * (1 - S ** ages[-1]))
        else:
            span = len(ages)
            S, Z_se = _truncated(n, T, span)
        Z, S_se = -np.log(S), S * Z_se
    freedom: ArrayLike = np.inf
    if flag(overdispersion, "overdispersion"):
        shares = np.exp(log_chance_of_age(-np.log(S)[..., None], ages, width, span))
        expected, freedom = np.maximum(n[..., None] * shares, 1e-300), used - 1
        chi_square = ((fish - expected) ** 2 / expected).sum(axis=-1, where=ages < used[..., None])
        factor = np.sqrt(np.maximum(chi_square / freedom, 1))
        S_se, Z_se = factor * S_se, factor * (_error_of_Z(S, n) if ending == "open" else Z_se)
    return _survival_table(S, S_se, Z, Z_se, freedom)


def _error_of_Z(S: np.ndarray, n: np.ndarray) -> np.ndarray:
    return (1 - S) / np.sqrt(n * S)


def _truncated(n: np.ndarray, T: np.ndarray, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Match the mean age. An exact age is the whole age plus an independent part of a year."""
    require(T / n < (span - 1) / 2, "Numbers don't fall with age. Choose a later first age.")
    Z = 12 * ((span - 1) / 2 - T / n) / (span**2 - 1)
    for _ in range(50):
        (exact, spread), (part, blur) = truncated_exponential(Z * span), truncated_exponential(Z)
        variance = span**2 * spread - blur
        Z = Z + (span * exact - part - T / n) / variance
    return np.exp(-Z), 1 / np.sqrt(n * variance)


def _survival_table(
    S: ArrayLike, S_se: ArrayLike, Z: ArrayLike, Z_se: ArrayLike, freedom: ArrayLike
) -> pd.DataFrame:
    table = tabulate({"S": (S, S_se), "Z": (Z, Z_se)}, freedom, in_logs=False)
    is_S = table.index.get_level_values("quantity") == "S"
    return table.assign(upper=table["upper"].mask(is_S & (table["upper"] > 1), 1.0))


def catch_curve_regression(counts: ArrayLike, *, weighted: bool = False) -> pd.DataFrame:
    """Return S and Z from the slope of log counts on age. The tests match FSA's `catchCurve`.

    Ages without fish are left out, which makes Z too low when the oldest ages are thin. `weighted`
    lessens that, with the first fit's log counts as weights.

    Parameters
    ----------
    counts : array_like
        Fish by age in years, from the first fully selected age on.
    weighted : bool
        Whether to give the thin old ages less weight.

    Returns
    -------
    pandas.DataFrame
        `S` and `Z`, per year, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.catch_curve_regression([118, 73, 36, 22, 9, 5])
    >>> table["estimate"].round(3).to_dict()
    {'S': 0.525, 'Z': 0.645}
    """
    (fish,) = complete(counts=counts)
    ages = np.flatnonzero(fish)
    logs, predictors = np.log(fish[ages]), (np.ones(len(ages)), -ages)
    fit = regress(logs, *predictors)
    if flag(weighted, "weighted"):
        fit = regress(logs, *predictors, weights=fit.values @ predictors)
    Z, se = fit.values[1], np.sqrt(fit.covariance[1, 1])
    require(Z > 1e-12, "Numbers don't fall with age. Choose a later first age.")
    return _survival_table(np.exp(-Z), np.exp(-Z) * se, Z, se, fit.freedom)
