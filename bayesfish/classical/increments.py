"""Growth from increments: between successive ages, or between tagging and recapture.

Errors in the first length bias these regressions towards a high K and a low L_inf, and their
standard errors treat the increments as independent.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical import estimates
from bayesfish.classical.growth import NO_ASYMPTOTE
from bayesfish.equations import growth


def ford_walford(length: ArrayLike, next_length: ArrayLike) -> pd.DataFrame:
    """Return `L_inf` and `K` from next year's length on this year's (Chapman's 3.10).

    Parameters
    ----------
    length, next_length : array_like
        Lengths, and those of the same fish or year classes a year later.

    Returns
    -------
    pandas.DataFrame
        `L_inf` in the unit of length, and `K` per year, each with its `estimate`, `se`, `lower` and
        `upper`.

    Examples
    --------
    >>> length = [18.1, 30.5, 39.8, 46.0, 50.6, 53.4, 55.7]  # at successive ages
    >>> table = bf.classical.ford_walford(length[:-1], length[1:])
    >>> table["estimate"].round(3).to_dict()
    {'L_inf': 61.114, 'K': 0.347}
    """
    now, later = estimates.complete(length=length, next_length=next_length)
    fit = estimates.regress(later, np.ones(len(now)), now)
    estimates.require(fit.values[0] > 0 and 0 < fit.values[1] < 1, NO_ASYMPTOTE)
    return estimates.positive_estimates(fit, lambda a, b: {"L_inf": a / (1 - b), "K": -np.log(b)})


def chapman_increments(
    length: ArrayLike, next_length: ArrayLike, *, weights: ArrayLike | None = None
) -> pd.DataFrame:
    """Return `L_inf` and `K` from a year's increment on the length before it (Chapman's 3.12).

    Without `weights`, one for each increment, the result equals Ford and Walford's.

    Parameters
    ----------
    length, next_length : array_like
        Lengths, and those of the same fish or year classes a year later.
    weights : array_like, optional
        One for each increment.

    Returns
    -------
    pandas.DataFrame
        `L_inf` in the unit of length, and `K` per year, each with its `estimate`, `se`, `lower` and
        `upper`.

    Examples
    --------
    >>> length = [18.1, 30.5, 39.8, 46.0, 50.6, 53.4, 55.7]  # at successive ages
    >>> table = bf.classical.chapman_increments(length[:-1], length[1:])
    >>> table["estimate"].round(3).to_dict()
    {'L_inf': 61.114, 'K': 0.347}
    """
    now, later = estimates.complete(length=length, next_length=next_length)
    w = None if weights is None else estimates.complete(weights=weights, length=now)[0]
    fit = estimates.regress(later - now, np.ones(len(now)), -now, weights=w)
    estimates.require(fit.values[0] > 0 and 0 < fit.values[1] < 1, NO_ASYMPTOTE)
    return estimates.positive_estimates(fit, lambda a, b: {"L_inf": a / b, "K": -np.log1p(-b)})


def willers(length: ArrayLike, next_length: ArrayLike, third_length: ArrayLike) -> pd.DataFrame:
    """Return `K` from each year's increment on the one before, through the origin (3.13).

    Parameters
    ----------
    length, next_length, third_length : array_like
        The lengths of the same fish or year classes in three successive years.

    Returns
    -------
    pandas.DataFrame
        `K` per year, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> length = [18.1, 30.5, 39.8, 46.0, 50.6, 53.4, 55.7]  # at successive ages
    >>> table = bf.classical.willers(length[:-2], length[1:-1], length[2:])
    >>> table["estimate"].round(3).to_dict()
    {'K': 0.332}
    """
    lengths = estimates.complete(length=length, next_length=next_length, third_length=third_length)
    before, after = np.diff(lengths, axis=0)
    fit = estimates.regress(after, before)
    estimates.require(0 < fit.values[0] < 1, NO_ASYMPTOTE)
    return estimates.positive_estimates(fit, lambda b: {"K": -np.log(b)})


def delta_search(length: ArrayLike, next_length: ArrayLike) -> pd.DataFrame:
    """Return `L_inf`, `K` and the `delta` for which (3.12) best fits length to the `1 - delta`.

    Chapman minimises the plain residual variance, which any data send to zero as delta nears 1.
    Here the residuals are put back in units of length, as in Box and Cox's transformation.

    Parameters
    ----------
    length, next_length : array_like
        Lengths, and those of the same fish or year classes a year later.

    Returns
    -------
    pandas.DataFrame
        `L_inf`, `K` and `delta`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> length = [18.1, 30.5, 39.8, 46.0, 50.6, 53.4, 55.7]  # at successive ages
    >>> table = bf.classical.delta_search(length[:-1], length[1:])
    >>> table["estimate"].round(3).to_dict()
    {'L_inf': 59.865, 'K': 0.536, 'delta': 0.251}
    """
    now, later = estimates.complete(length=length, next_length=next_length)
    estimates.require(len(now) > 3, f"There are {len(now)} usable points; it takes 4.")
    estimates.require(now.all() and later.all(), "Lengths must be above zero.")
    size = np.exp(np.log(later).mean())

    def residuals(x: np.ndarray) -> np.ndarray:
        L_inf, rate, power = np.exp(x)
        first, second = (now / size) ** power, (later / size) ** power
        return (second - first - growth.increment(first, 1, L_inf**power, rate)) / power

    starts = np.log([[f * later.max() / size, k, 1] for f in (1, 1.5) for k in (0.1, 0.3, 1)])
    fit = estimates.least_squares(
        residuals, starts, "No delta below 1 fits best with a finite L_inf."
    )
    return estimates.positive_estimates(
        fit,
        lambda L, k, c: {"L_inf": size * np.exp(L), "K": np.exp(k - c), "delta": 1 - np.exp(c)},
        signed=["delta"],
    )


def gulland_holt(
    length_release: ArrayLike, length_recapture: ArrayLike, time_at_large: ArrayLike
) -> pd.DataFrame:
    """Return `L_inf` and `K` from the rate of growth on the mean length.

    K comes out too low unless times at large are short beside 1/K. Times of zero are left out.

    Parameters
    ----------
    length_release, length_recapture : array_like
        Each fish's two lengths, in one unit.
    time_at_large : array_like
        In years.

    Returns
    -------
    pandas.DataFrame
        `L_inf` in the unit of length, and `K` per year, each with its `estimate`, `se`, `lower` and
        `upper`.

    Examples
    --------
    >>> release, recapture = [20, 25, 31, 38, 44, 50], [33.5, 31, 44, 42, 51, 53]
    >>> years = [1.0, 0.5, 1.5, 0.5, 1.5, 1.0]
    >>> table = bf.classical.gulland_holt(release, recapture, years)
    >>> table["estimate"].round(3).to_dict()
    {'L_inf': 59.126, 'K': 0.403}
    """
    columns = _tags(length_release, length_recapture, time_at_large)
    first, second, time = (x[columns[2] > 0] for x in columns)
    fit = estimates.regress((second - first) / time, np.ones(len(time)), -(first + second) / 2)
    estimates.require((fit.values > 0).all(), NO_ASYMPTOTE)
    return estimates.positive_estimates(fit, lambda a, K: {"L_inf": a / K, "K": K})


def fabens(
    length_release: ArrayLike, length_recapture: ArrayLike, time_at_large: ArrayLike
) -> pd.DataFrame:
    """Return `L_inf` and `K` by least squares on `(L_inf - length_release)(1 - exp(-K time))`.

    Parameters
    ----------
    length_release, length_recapture : array_like
        Each fish's two lengths, in one unit.
    time_at_large : array_like
        In years.

    Returns
    -------
    pandas.DataFrame
        `L_inf` in the unit of length, and `K` per year, each with its `estimate`, `se`, `lower` and
        `upper`.

    Examples
    --------
    >>> release, recapture = [20, 25, 31, 38, 44, 50], [33.5, 31, 44, 42, 51, 53]
    >>> years = [1.0, 0.5, 1.5, 0.5, 1.5, 1.0]
    >>> table = bf.classical.fabens(release, recapture, years)
    >>> table["estimate"].round(3).to_dict()
    {'L_inf': 58.931, 'K': 0.418}
    """
    first, second, time = _tags(length_release, length_recapture, time_at_large)
    estimates.require(time.any() and second.any(), "It takes times and lengths above zero.")
    size, span = second.max(), time.mean()

    def quantities(*x: float) -> dict[str, float]:
        return {"L_inf": size * np.exp(x[0]), "K": np.exp(x[1]) / span}

    fit = estimates.least_squares(
        lambda x: (second - first - growth.increment(first, time, **quantities(*x), xp=np)) / size,
        np.log([[f, k] for f in (0.8, 1, 1.5, 3) for k in (0.01, 0.05, 0.2, 1)]),
        NO_ASYMPTOTE,
    )
    estimates.require(fit.values[0] < np.log(100), NO_ASYMPTOTE)
    return estimates.positive_estimates(fit, quantities)


def _tags(first: ArrayLike, second: ArrayLike, time: ArrayLike) -> list[np.ndarray]:
    return estimates.complete(length_release=first, length_recapture=second, time_at_large=time)
