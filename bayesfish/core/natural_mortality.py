"""Priors on natural mortality from life history.

Each is a `LogNormal` whose median is the published prediction, per year, and whose spread is the
error of predicting one stock's M. `log_sd` replaces that spread. The tests match the medians to
FSA's `metaM`.
"""

import math

from bayesfish.arguments import choice, number, positive
from bayesfish.data.units import CENTIMETRES, size
from bayesfish.errors import InputError, warn
from bayesfish.inference.priors import LogNormal

__all__ = ["hamel_cope", "pauly", "then"]

_FAST, _FASTEST = 4.1, 4.8  # log10(K L_inf^2), with cm; millimetres add 2


def hamel_cope(max_age: float, *, log_sd: float = 0.31) -> LogNormal:
    """Return the prior of Hamel and Cope (2022), `5.40/max_age`, with the age in years."""
    return LogNormal(median=5.40 / _age(max_age), log_sd=log_sd)


def then(
    max_age: float | None = None,
    *,
    L_inf: float | None = None,
    K: float | None = None,
    log_sd: float | None = None,
    units: str | None = None,
) -> LogNormal:
    """Return a prior from Then et al. (2015): by `max_age` in years, or else by growth.

    `L_inf` is in cm unless `units` says "mm", "m" or "inches", and `K` is per year.
    Then et al. give no error on the log scale, so `log_sd` is
    borrowed from like relations: 0.438 by age and 0.85 by growth.
    """
    if max_age is not None and L_inf is None and K is None:
        median, spread = 4.899 * _age(max_age) ** -0.916, 0.438
    elif max_age is None and L_inf is not None and K is not None:
        median, spread = 4.118 * positive(K, "K") ** 0.73 * _length(L_inf, K, units) ** -0.33, 0.85
    else:
        raise InputError("then takes max_age, which predicts better, or else both L_inf and K.")
    return LogNormal(median=median, log_sd=spread if log_sd is None else log_sd)


def pauly(
    L_inf: float, K: float, temperature: float, *, log_sd: float = 0.564, units: str | None = None
) -> LogNormal:
    """Return Pauly's (1980) prior, from `L_inf` in cm, `K` per year and mean `temperature` in C.

    `units` gives another unit of `L_inf`, as for `then`.
    The spread is 0.245 in common logarithms. It does not hold in polar water.
    """
    log10_M = (
        -0.0066
        - 0.279 * math.log10(_length(L_inf, K, units))
        + 0.6543 * math.log10(positive(K, "K"))
        + 0.4634 * math.log10(number(temperature, "temperature (degrees C)", 3, 35))
    )
    return LogNormal(median=10**log10_M, log_sd=log_sd)


def _age(max_age: float) -> float:
    return number(max_age, "max_age (years)", 0.1, 500)


def _length(L_inf: float, K: float, units: str | None) -> float:
    """Return L_inf in cm. Without a unit, judge it by Pauly and Munro's growth performance."""
    if units is not None:
        factor = size(str(units), CENTIMETRES) or CENTIMETRES[choice(units, CENTIMETRES, "units")]
        return number(positive(L_inf, "L_inf") * factor, "L_inf (as cm)", 1, 2000)
    length = number(L_inf, "L_inf (cm)", 1, 2000)
    performance = math.log10(positive(K, "K") * length**2)
    said = f"With L_inf {length:g} cm and K {K:g}, this fish grows faster than"
    remedy = 'If L_inf is in millimetres, give units="mm"; if not, give units="cm".'
    if performance > _FASTEST:
        raise InputError(f"{said} any that is known. {remedy}")
    if performance > _FAST:
        warn(f"{said} all but large tunas and billfishes. {remedy}")
    return length
