"""Mortality from the lengths in a catch (Sparre and Venema 1998).

Each method assumes a steady stock, samples that are pooled over whole years, and a gear that takes
all large fish alike. `length` has the midpoints of even classes, rising, with empty ones included.
`first` and `last` are the midpoints of the first and the last class to use.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.estimates import (
    Coefficients,
    complete,
    positive_estimates,
    regress,
    require,
    tabulate,
)
from bayesfish.equations.growth import age_at_length, length_at_age
from bayesfish.options import number, positive

_CURVE = "von-bertalanffy"
_FEW = 5  # fish in a class, below which the default range ends
_NEAR = 0.9  # of L_inf, where it ends at the latest


def length_converted_catch_curve(
    length: ArrayLike,
    count: ArrayLike,
    *,
    L_inf: float,
    K: float,
    first: float | None = None,
    last: float | None = None,
) -> pd.DataFrame:
    """Return Z from Pauly's (1983) catch curve, and the gear's selection from its rising limb.

    The tests match TropFishR's `catchCurve`.

    Parameters
    ----------
    length, count : array_like
        The midpoints of even classes, and the fish in each.
    L_inf, K : float
        Von Bertalanffy's. The intervals take them as exact.
    first, last : float, optional
        The classes of the straight part. By default they run from the one after the fullest to the
        last that has 5 fish and lies below 0.9 L_inf.

    Returns
    -------
    pandas.DataFrame
        `Z` and the line's `intercept`. Where three classes before `first` fall short of the line,
        also the relative age `t50` and the lengths `L50`, `L75` and `L95`.

    Examples
    --------
    >>> length = np.arange(22.5, 55, 5)
    >>> count = [310, 420, 300, 190, 105, 45, 12]
    >>> table = bf.classical.length_converted_catch_curve(length, count, L_inf=60, K=0.5)
    >>> table["estimate"].round(3).to_dict()
    {'Z': 1.711, 'intercept': 9.4}
    """
    points = converted(length, count, L_inf, K, first, last)
    age, used = points["age"].to_numpy(), points["used"].to_numpy()
    line = regress(points["log_rate"].to_numpy()[used], np.ones(used.sum()), -age[used])
    (intercept, Z), se = line.values, np.sqrt(np.diag(line.covariance))
    require(Z > 0, "Numbers don't fall with age. Choose a later first class.")
    table = tabulate({"Z": (Z, se[1]), "intercept": (intercept, se[0])}, line.freedom, False)
    share = np.exp(points["log_rate"].to_numpy() - intercept + Z * age)
    rising = (age < age[used][0]) & (share < 1)
    if rising.sum() < 3:
        return table
    ogive = regress(scipy.special.logit(share[rising]), np.ones(rising.sum()), age[rising])

    def selection(a: float, b: float) -> dict[str, float]:
        ages = {f"L{x}": (scipy.special.logit(x / 100) - a) / b for x in (50, 75, 95)}
        return {"t50": -a / b} | {k: length_at_age(_CURVE, t, L_inf, K, 0) for k, t in ages.items()}

    a, b = ogive.values
    return pd.concat([table, positive_estimates(ogive, selection)]) if a < 0 < b else table


def converted(
    length: ArrayLike,
    count: ArrayLike,
    L_inf: float,
    K: float,
    first: float | None = None,
    last: float | None = None,
) -> pd.DataFrame:
    """Return a catch curve's points: relative `age`, `log_rate`, and whether each is `used`."""
    middles, fish, width = _classes(length, count)
    L_inf, K = positive(L_inf, "L_inf"), positive(K, "K")
    used = _chosen(middles, fish, first, last, _NEAR * L_inf)
    below = middles + width / 2 < L_inf
    require(below[used].all(), "The last class reaches L_inf. Choose an earlier one.")
    kept = below & (fish > 0)
    lower, age, upper = (
        age_at_length(_CURVE, middles[kept] + x * width, L_inf, K, 0) for x in (-0.5, 0, 0.5)
    )
    columns = {"age": age, "log_rate": np.log(fish[kept] / (upper - lower)), "used": used[kept]}
    return pd.DataFrame(columns, pd.Index(middles[kept], name="length"))


def beverton_holt_mean_length(
    length: ArrayLike, count: ArrayLike, *, L_inf: float, K: float, first: float | None = None
) -> pd.DataFrame:
    """Return `Z` from the `mean_length` of the fully selected fish (Beverton and Holt 1956).

    The tests match TropFishR's `Z_BevertonHolt` and fishmethods' `bheq`.

    Parameters
    ----------
    length, count, L_inf, K
        As for `length_converted_catch_curve`.
    first : float, optional
        The first fully selected class. By default the one after the fullest.

    Returns
    -------
    pandas.DataFrame
        The errors are those of fish that were measured at random, and so are the least possible.

    Examples
    --------
    >>> length = np.arange(22.5, 55, 5)
    >>> count = [310, 420, 300, 190, 105, 45, 12]
    >>> table = bf.classical.beverton_holt_mean_length(length, count, L_inf=60, K=0.5)
    >>> table["estimate"].round(3).to_dict()
    {'Z': 1.652, 'mean_length': 36.971}
    """
    middles, fish, width = _classes(length, count)
    L_inf, K = positive(L_inf, "L_inf"), positive(K, "K")
    used = _chosen(middles, fish, first, middles[-1])
    middles, edge = middles[used], middles[used][0] - width / 2

    def estimates(numbers: np.ndarray) -> dict[str, float]:
        mean = numbers @ middles / numbers.sum()
        require(mean < L_inf, "The mean length is not below L_inf. Check L_inf and its unit.")
        return {"Z": K * (L_inf - mean) / (mean - edge), "mean_length": mean}

    return _with_sampling_error(estimates, fish[used])


def powell_wetherall(
    length: ArrayLike, count: ArrayLike, *, first: float | None = None, last: float | None = None
) -> pd.DataFrame:
    """Return `L_inf` and `Z_over_K` from the mean lengths above a series of cut-off lengths.

    The method is that of Wetherall, Polovina and Ralston (1987). The tests match TropFishR's
    estimates.

    Parameters
    ----------
    length, count, first, last
        As for `length_converted_catch_curve`. Each mean takes in the fish beyond `last` too.

    Returns
    -------
    pandas.DataFrame
        The errors come from the sampling of the fish, and not from the regression, whose points
        depend on one another.

    Examples
    --------
    >>> length = np.arange(22.5, 55, 5)
    >>> count = [310, 420, 300, 190, 105, 45, 12]
    >>> table = bf.classical.powell_wetherall(length, count)
    >>> table["estimate"].round(3).to_dict()
    {'L_inf': 60.979, 'Z_over_K': 3.476}
    """
    middles, fish, width = _classes(length, count)
    used = _chosen(middles, fish, first, last) & (np.cumsum(fish[::-1])[::-1] > 0)
    edges = middles[used] - width / 2

    def estimates(numbers: np.ndarray) -> dict[str, float]:
        total, longer = (np.cumsum(x[::-1])[::-1][used] for x in (numbers * middles, numbers))
        a, b = regress(total / longer - edges, np.ones(len(edges)), edges).values
        require(-1 < b < 0, "The mean lengths don't close in on an L_inf. Choose other classes.")
        return {"L_inf": -a / b, "Z_over_K": -(1 + b) / b}

    return _with_sampling_error(estimates, fish)


def jones(
    length: ArrayLike,
    catch: ArrayLike,
    *,
    L_inf: float,
    K: float,
    M: float,
    F_over_Z: float = 0.5,
    a: float | None = None,
    b: float = 3.0,
) -> pd.DataFrame:
    """Return numbers and F by length, from Jones's (1984) cohort analysis.

    The tests match TropFishR's `VPA`.

    Parameters
    ----------
    length, catch : array_like
        The midpoints of even classes, and the numbers caught in a year. The last class holds all
        longer fish too. With a sample in place of the catch, F is right but the numbers are not.
    L_inf, K, M : float
        Growth, and natural mortality per year.
    F_over_Z : float
        Assumed for the last class.
    a, b : float, optional
        Of the weight `a length^b`, for the `biomass`.

    Returns
    -------
    pandas.DataFrame
        By length: `N`, the fish that reach the class in a year; `F` and `Z`; and `mean_N`, the
        fish that are in it at any time.

    Examples
    --------
    >>> length = np.arange(22.5, 55, 5)
    >>> count = [310, 420, 300, 190, 105, 45, 12]
    >>> table = bf.classical.jones(length, count, L_inf=60, K=0.5, M=0.75)
    >>> table["F"].round(2).tolist()
    [0.5, 0.88, 0.93, 0.95, 0.96, 0.94, 0.75]
    """
    middles, caught, width = _classes(length, catch)
    L_inf, K, M = (positive(*x) for x in ((L_inf, "L_inf"), (K, "K"), (M, "M")))
    lower = middles - width / 2
    require(
        lower[-1] < L_inf, "The last class lies beyond L_inf. Add the longest classes together."
    )
    require(caught[-1] > 0, "The last class is empty. End with the last that has fish.")
    half = np.exp(M * np.diff(age_at_length(_CURVE, lower, L_inf, K, 0)) / 2)
    N = caught / number(F_over_Z, "F_over_Z", 1e-6, 1 - 1e-6)
    for i in reversed(range(len(half))):
        N[i] = (N[i + 1] * half[i] + caught[i]) * half[i]
    mean_N = (-np.diff(N, append=0) - caught) / M
    table = pd.DataFrame(
        {"N": N, "F": caught / mean_N, "Z": caught / mean_N + M, "mean_N": mean_N},
        pd.Index(middles, name="length"),
    )
    if a is not None:
        typical = np.append(middles[:-1], (lower[-1] + L_inf) / 2)
        table["biomass"] = mean_N * positive(a, "a") * typical ** positive(b, "b")
    return table


def _classes(length: ArrayLike, count: ArrayLike) -> tuple[np.ndarray, np.ndarray, float]:
    middles, fish = complete(length=length, count=count)
    require((fish > 0).sum() > 2, "It takes fish in three or more length classes.")
    return middles, fish, even_width(middles)


def even_width(middles: np.ndarray) -> float:
    """Return the width of classes, which must rise in even steps."""
    steps = np.diff(middles)
    require(
        steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3),
        "The length classes must rise in even steps. Give the empty ones too, with a count of 0.",
    )
    return float(steps.mean())


def _chosen(
    middles: np.ndarray,
    fish: np.ndarray,
    first: float | None,
    last: float | None,
    longest: float = np.inf,
) -> np.ndarray:
    """Return which classes lie from the first to the last."""
    half = (middles[1] - middles[0]) / 2
    low = middles[fish.argmax()] + 2 * half if first is None else number(first, "first", 0)
    if last is None:
        enough = fish >= min(_FEW, fish.max() / 10)
        last = middles[enough & (middles + half < longest)].max(initial=0)
    used = (middles > low - half / 1e3) & (middles < number(last, "last", 0) + half / 1e3)
    require(fish[used].any(), f"There are no fish from {low:g} to {last:g}. Choose other classes.")
    return used


def _with_sampling_error(
    estimates: Callable[[np.ndarray], Mapping[str, float]], fish: np.ndarray
) -> pd.DataFrame:
    """Tabulate a function of the counts. Numbers that are not whole have no known error."""
    table = positive_estimates(
        Coefficients(fish, np.diag(fish), np.inf), lambda *x: estimates(np.array(x))
    )
    return table[["estimate"]].reindex_like(table) if (fish % 1).any() else table
