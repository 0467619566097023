"""ICES's rules for data-limited stocks: next year's catch from an index, with no model.

The rules are those of Fischer, De Oliveira, Mumford and Kell (2021, 2022).
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.errors import InputError
from bayesfish.options import flag, number, points, positive
from bayesfish.population.recruitment import BUFFER

STALE = 3  # the most years by which an index may end before the catches
RFB_BELOW, CHR_UP_TO = 0.32, 0.45  # the growth rates K that each rule was tested for


def rb(
    index: ArrayLike,
    previous_advice: float,
    *,
    trigger: float | None = None,
    stability: bool = True,
) -> float:
    """Return the catch under the rb rule, `A r b 0.5`: a last resort, with no target.

    r is the index's mean in its last two years over its mean in the three before, and b is
    `min(1, last index/trigger)`. The rule cuts the catch unless the index doubles. Its advice,
    like that of `rfb`, holds for two years.

    Parameters
    ----------
    index : sequence or pandas.Series
        The whole index, oldest first, with NaN for a missing year. A Series may be by year.
    previous_advice : float
        A, the last advised catch. A mean of recent catches may stand in for it.
    trigger : float, optional
        By default 1.4 times the lowest index before the last five years, or in the first half of a
        series of under ten. Keep it fixed once the rule is in use.
    stability : bool
        Whether to keep the catch between 0.7 A and 1.2 A, unless the index is below the trigger.

    Returns
    -------
    float
        The catch, in the unit of `previous_advice`.

    Examples
    --------
    >>> index = [0.28, 1.33, 1.13, 0.84, 0.60, 1.03]
    >>> round(bf.classical.rb(index, previous_advice=1742), 1)
    1219.4
    """
    values, last = _by_year(index), _previous(previous_advice)
    return _safeguarded(last * _trend(values) * 0.5, values, last, trigger, stability)


def rfb(
    index: ArrayLike,
    previous_advice: float,
    *,
    L_mean: float,
    L_c: float,
    L_inf: float,
    K: float,
    trigger: float | None = None,
    stability: bool = True,
) -> float:
    """Return the catch under the rfb rule, `A r f b m`, for fish whose K is under 0.32.

    f is `L_mean/(0.75 L_c + 0.25 L_inf)`. m is 0.95 if K is under 0.2, and else 0.9.

    Parameters
    ----------
    index, previous_advice, trigger, stability
        As for `rb`.
    L_mean, L_c : float
        The last year's mean length in the catch, and the length at first capture: see
        `catch_lengths`.
    L_inf, K : float
        Von Bertalanffy's, in the same unit of length, and per year.

    Returns
    -------
    float
        The catch, in the unit of `previous_advice`.

    Examples
    --------
    >>> index = [0.28, 1.33, 1.13, 0.84, 0.60, 1.03]
    >>> round(bf.classical.rfb(index, 1742, L_mean=36, L_c=26, L_inf=58, K=0.1))
    1298
    """
    if positive(K, "K") >= RFB_BELOW:
        raise InputError(f"The rfb rule is for a K under {RFB_BELOW}, not {K}. Use chr.")
    values, last = _by_year(index), _previous(previous_advice)
    factor = _trend(values) * length_ratio(L_mean, L_c, L_inf) * (0.95 if K < 0.2 else 0.9)
    return _safeguarded(last * factor, values, last, trigger, stability)


def chr(
    index: ArrayLike,
    previous_advice: float,
    *,
    harvest_rate: float,
    trigger: float | None = None,
    stability: bool = True,
) -> float:
    """Return the catch under the chr rule, `I HR b 0.5`, for fish whose K is 0.32 to 0.45.

    Parameters
    ----------
    index, previous_advice, trigger, stability
        As for `rb`. I is the last index.
    harvest_rate : float
        HR, the mean of catch over index in the years in which `rfb`'s f was 1 or more.

    Returns
    -------
    float
        The catch, in the unit of `previous_advice`.

    Examples
    --------
    >>> index = [0.28, 1.33, 1.13, 0.84, 0.60, 1.03]
    >>> round(bf.classical.chr(index, 1742, harvest_rate=3500))
    1802
    """
    values, last = _by_year(index), _previous(previous_advice)
    catch = values[-1] * positive(harvest_rate, "harvest_rate") * 0.5
    return _safeguarded(catch, values, last, trigger, stability)


def catch_lengths(length: ArrayLike, count: ArrayLike) -> dict[str, float]:
    """Return `L_c` and `L_mean` for `rfb`, from the numbers caught in each length class.

    L_c is the first class with at least half the modal number. L_mean is the mean length of the
    fish in that class and above.

    Parameters
    ----------
    length, count : array_like
        The midpoints of the classes, and the fish in each.

    Returns
    -------
    dict
        `L_c` and `L_mean`, in the unit of `length`.

    Examples
    --------
    >>> bf.classical.catch_lengths([20, 25, 30, 35], [10, 60, 100, 40])
    {'L_c': 25.0, 'L_mean': 29.5}
    """
    lengths, counts = points(length, "length", ()), points(count, "count", (), zero=True)
    if len(lengths) != len(counts) or len(set(lengths)) < len(lengths) or not counts.any():
        raise InputError("Give each length class once, with its count, and at least one fish.")
    first = lengths[counts >= counts.max() / 2].min()
    mean = np.average(lengths, weights=counts * (lengths >= first))
    return {"L_c": float(first), "L_mean": float(mean)}


def length_ratio(L_mean: float, L_c: float, L_inf: float) -> float:
    """Return f: the mean length over that expected where F equals M, if M/K is 1.5."""
    if not positive(L_c, "L_c") <= positive(L_mean, "L_mean") < 1.5 * positive(L_inf, "L_inf") or (
        L_c >= L_inf or L_c < L_inf / 20
    ):
        raise InputError(
            f"L_c ({L_c:g}), L_mean ({L_mean:g}) and L_inf ({L_inf:g}) should rise in that order. "
            "Give all three in one unit."
        )
    return L_mean / (0.75 * L_c + 0.25 * L_inf)


def usual_trigger(index: ArrayLike) -> float:
    """Return 1.4 times the lowest earlier index. One that took in the latest would sink with it."""
    values = _by_year(index)
    values = values[np.flatnonzero(values > 0)[0] :]
    earlier = values[: max(len(values) - 5, (len(values) + 1) // 2)]
    return BUFFER * float(earlier[earlier > 0].min())


def without_zeros(index: pd.Series) -> pd.Series:
    """Return an index with half of its lowest other value in place of each zero."""
    return index.mask(index == 0, index[index > 0].min() / 2)


def _previous(advice: float) -> float:
    if not number(advice, "previous_advice", 0):
        raise InputError(
            "previous_advice is 0, and these rules can't reopen a closed fishery. Give the catch "
            "from which to start again."
        )
    return float(advice)


def _by_year(index: ArrayLike) -> np.ndarray:
    """Return the index for each calendar year up to its last value."""
    if isinstance(index, pd.Series) and pd.api.types.is_integer_dtype(index.index) and len(index):
        if not index.index.is_unique:
            raise InputError("The index repeats a year. Give one value for each.")
        index = index.reindex(range(index.index.min(), index.index.max() + 1))
    try:
        values = np.asarray(index, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or (values < 0).any() or np.isinf(values).any() or not (values > 0).any():
        raise InputError("The index must be a list of numbers, zero or more, with NaN for a gap.")
    return values[: np.flatnonzero(~np.isnan(values))[-1] + 1]


def _trend(values: np.ndarray) -> float:
    if len(values) < 5 or not (values[-5:-2] > 0).any():
        raise InputError(
            "The rule compares the index's last two years with the three before, so it needs five "
            "years, and a value above zero in those three."
        )
    return float(np.nanmean(values[-2:]) / np.nanmean(values[-5:-2]))


def _safeguarded(
    catch: float, values: np.ndarray, last: float, trigger: float | None, stability: bool
) -> float:
    level = usual_trigger(values) if trigger is None else positive(trigger, "trigger")
    if values[-1] < level or not flag(stability, "stability"):
        return float(catch * min(values[-1] / level, 1))
    return float(np.clip(catch, 0.7 * last, 1.2 * last))
