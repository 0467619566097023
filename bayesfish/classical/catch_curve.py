"""The ages in a catch: total mortality from them, and age-length keys to find them.

Each estimator of mortality assumes steady recruitment and mortality, and that all the ages given
are equally catchable. `counts` runs over consecutive ages from the first fully selected one, zeros
included.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical import estimates
from bayesfish.equations.mortality import log_chance_of_age
from bayesfish.errors import listing, warn
from bayesfish.options import choice, flag, positive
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
    (fish,) = estimates.amounts(counts=counts)
    estimates.require(
        fish.ndim <= 2 and not np.isnan(fish).any(), "counts needs a number for every age."
    )
    estimates.require_counts(counts=fish)
    estimates.require((fish > 0).sum(axis=-1) > 1, "It takes fish of two or more ages.")
    ending = choice(last_age, ["open", "truncated", "plus"], "last_age")
    ages = np.arange(fish.shape[-1])
    n, T, used = fish.sum(axis=-1), fish @ ages, np.full(fish.shape[:-1], len(ages))
    width, span = np.ones(len(ages)), np.inf
    if ending == "open":
        used = used - (fish[..., ::-1] > 0).argmax(axis=-1)
        estimates.require(
            T > 1, "It takes more than one fish above the first age, or an older one."
        )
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
    estimates.require(
        T / n < (span - 1) / 2, "Numbers don't fall with age. Choose a later first age."
    )
    Z = 12 * ((span - 1) / 2 - T / n) / (span**2 - 1)
    for _ in range(50):
        (exact, spread), (part, blur) = truncated_exponential(Z * span), truncated_exponential(Z)
        variance = span**2 * spread - blur
        Z = Z + (span * exact - part - T / n) / variance
    return np.exp(-Z), 1 / np.sqrt(n * variance)


def _survival_table(
    S: ArrayLike, S_se: ArrayLike, Z: ArrayLike, Z_se: ArrayLike, freedom: ArrayLike
) -> pd.DataFrame:
    table = estimates.tabulate({"S": (S, S_se), "Z": (Z, Z_se)}, freedom, in_logs=False)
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
    (fish,) = estimates.complete(counts=counts)
    ages = np.flatnonzero(fish)
    logs, predictors = np.log(fish[ages]), (np.ones(len(ages)), -ages)
    fit = estimates.regress(logs, *predictors)
    if flag(weighted, "weighted"):
        fit = estimates.regress(logs, *predictors, weights=fit.values @ predictors)
    Z, se = fit.values[1], np.sqrt(fit.covariance[1, 1])
    estimates.require(Z > 1e-12, "Numbers don't fall with age. Choose a later first age.")
    return _survival_table(np.exp(-Z), np.exp(-Z) * se, Z, se, fit.freedom)


def age_length_key(
    length: ArrayLike,
    age: ArrayLike,
    count: ArrayLike | None = None,
    *,
    class_width: float | None = None,
) -> pd.DataFrame:
    """Return the share of each age, by a forward key (Quinn and Deriso 1999).

    A key holds only for the year and the stock from which its fish came. A class without aged fish
    is pooled with the nearest that has some. The tests match FSA's `alkAgeDist`.

    Parameters
    ----------
    length, age : array_like
        For all of the fish that were measured. `age` is NaN for those that were not aged.
    count : array_like, optional
        The fish of that length and age. By default each is one.
    class_width : float, optional
        For lengths that are not in classes yet. Classes begin at its multiples.

    Returns
    -------
    pandas.DataFrame
        By `age`: the `proportion` with its `se`; the `count` among all measured fish; and the
        `sample_size`, which is that of a simple random sample with the same total variance.
        `CatchCurve` takes this table as it is.

    Examples
    --------
    >>> length, age = [10, 10, 12, 12, 12], [1, None, 1, 2, None]
    >>> key = bf.classical.age_length_key(length, age, count=[5, 55, 2, 8, 30])
    >>> key["proportion"].round(2).tolist()
    [0.68, 0.32]
    """
    lengths, fish = estimates.complete(
        length=length, count=np.ones(np.size(length)) if count is None else count
    )
    ages, _ = estimates.amounts(age=age, length=lengths)
    estimates.require_counts(count=fish)
    if class_width is not None:
        width = positive(class_width, "class_width")
        lengths = np.floor(lengths / width + 1e-9) * width
    rows = pd.DataFrame({"length": lengths, "age": ages, "count": fish}).query("count > 0")
    keyed = np.unique(rows.dropna()["length"])
    estimates.require(
        len(keyed) > 0, "No fish has an age. Give those of the aged ones, and NaN for the rest."
    )
    if len(bare := rows[~rows["length"].isin(keyed)]):
        warn(
            f"{bare['count'].sum():,.0f} fish are of lengths at which none was aged: "
            f"{listing(f'{x:g}' for x in np.unique(bare['length']))}. They are pooled with the "
            "nearest class. If they are many, age more fish or give a wider class_width."
        )
    rows["length"] = keyed[np.abs(rows[["length"]].to_numpy() - keyed).argmin(axis=1)]
    aged = rows.pivot_table("count", "length", "age", "sum", fill_value=0)
    total, n = fish.sum(), aged.sum(axis=1).to_numpy()[:, None]
    w, q = rows.groupby("length")["count"].sum().to_numpy()[:, None] / total, aged / n
    p = (w * q).sum()
    variance = (w**2 * q * (1 - q) / np.maximum(n - 1, 1) + w * (q - p) ** 2 / total).sum()
    estimates.require(len(p) > 1, "All of the aged fish are of one age.")
    # A class with one aged fish shows no spread, which must not pass for certainty.
    most = total if (n > 1).all() else n.sum()
    size = min((p * (1 - p)).sum() / variance.sum(), most)
    columns = {"proportion": p, "se": np.sqrt(variance), "count": p * total}
    return pd.DataFrame(columns).assign(sample_size=round(size))
