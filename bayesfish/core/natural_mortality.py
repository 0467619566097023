"""Priors on natural mortality from life history.

Each is a `LogNormal` whose median is the published prediction, per year, and whose spread is the
error of predicting one stock's M. `log_sd` replaces that spread. The tests match the medians to
FSA's `metaM`.
"""

from typing import Any

import numpy as np

from bayesfish.core.capabilities import growth_draws
from bayesfish.core.fit import Fit
from bayesfish.data.units import CENTIMETRES, size
from bayesfish.equations.growth import growth_performance
from bayesfish.errors import InputError, warn
from bayesfish.inference.priors import LogNormal, lognormal_of
from bayesfish.options import choice, number, positive

__all__ = ["hamel_cope", "pauly", "then"]

_FAST, _FASTEST = 4.1, 4.8  # log10(K L_inf^2), with cm; millimetres add 2


def hamel_cope(max_age: float, *, log_sd: float = 0.31) -> LogNormal:
    """Return the prior of Hamel and Cope (2022), `5.40/max_age`, with the age in years.

    Parameters
    ----------
    max_age : float
        The greatest age that fish of the stock reach, in years.
    log_sd : float
        The prior's spread.

    Returns
    -------
    LogNormal
        The prior for M, per year.

    Examples
    --------
    >>> round(bf.natural_mortality.hamel_cope(27).median, 3)
    0.2
    """
    return LogNormal(median=5.40 / _age(max_age), log_sd=log_sd)


def then(
    max_age: float | None = None,
    *,
    L_inf: float | None = None,
    K: float | None = None,
    growth: Fit | None = None,
    log_sd: float | None = None,
    units: str | None = None,
) -> LogNormal:
    """Return a prior from Then et al. (2015): by `max_age` in years, or else by growth.

    `L_inf` is in cm unless `units` says "mm", "m" or "inches", and `K` is per year. A `growth` fit
    gives all three, and its uncertainty widens the prior. Then et al. give no error on the log
    scale, so `log_sd` is borrowed from like relations: 0.438 by age and 0.85 by growth.

    Parameters
    ----------
    max_age : float, optional
        The greatest age that fish of the stock reach.
    L_inf, K : float, optional
        Von Bertalanffy's.
    growth : Fit, optional
        A fit of growth, in place of `L_inf` and `K`.
    log_sd : float, optional
        The prior's spread.
    units : str, optional
        The unit of `L_inf`.

    Returns
    -------
    LogNormal
        The prior for M, per year.

    Examples
    --------
    >>> round(bf.natural_mortality.then(max_age=14).median, 2)
    0.44
    """
    by_growth = [x is not None for x in (L_inf, K, growth)]
    if max_age is not None and not any(by_growth):
        return _prior(4.899 * _age(max_age) ** -0.916, 0.438 if log_sd is None else log_sd)
    if max_age is not None or not (all(by_growth[:2]) or by_growth[2]):
        raise InputError(
            "then takes max_age, which predicts better, or else both L_inf and K, or a growth fit."
        )
    length, rate = _growth(L_inf, K, growth, units)
    return _prior(4.118 * rate**0.73 * length**-0.33, 0.85 if log_sd is None else log_sd)


def pauly(
    L_inf: float | None = None,
    K: float | None = None,
    temperature: float | None = None,
    *,
    growth: Fit | None = None,
    log_sd: float = 0.564,
    units: str | None = None,
) -> LogNormal:
    """Return Pauly's (1980) prior, from `L_inf` in cm, `K` per year and mean `temperature` in C.

    `units` gives another unit of `L_inf`, and a `growth` fit may stand for both, as for `then`.
    The spread is 0.245 in common logarithms. It does not hold in polar water.

    Parameters
    ----------
    L_inf, K : float, optional
        Von Bertalanffy's.
    temperature : float
        The yearly mean of the water in which the fish live.
    growth : Fit, optional
        A fit of growth, in place of `L_inf` and `K`.
    log_sd : float, optional
        The prior's spread.
    units : str, optional
        The unit of `L_inf`.

    Returns
    -------
    LogNormal
        The prior for M, per year.

    Examples
    --------
    >>> round(bf.natural_mortality.pauly(60, 0.5, temperature=27).median, 2)
    0.92
    """
    length, rate = _growth(L_inf, K, growth, units)
    warmth = number(temperature, "temperature (degrees C)", 3, 35)
    return _prior(10**-0.0066 * length**-0.279 * rate**0.6543 * warmth**0.4634, log_sd)


def _prior(predicted: Any, log_sd: float) -> LogNormal:
    """Add the spread of any draws of a prediction to its own error."""
    if np.ndim(predicted):
        return lognormal_of(predicted, positive(log_sd, "log_sd"))
    return LogNormal(median=float(predicted), log_sd=log_sd)


def _growth(L_inf: Any, K: Any, growth: Any, units: str | None) -> tuple[Any, Any]:
    """Return L_inf in cm, and K: as numbers, or as a fit's draws."""
    fits = [x for x in (growth, L_inf, K) if isinstance(x, Fit)] or [growth] * (growth is not None)
    if not fits:
        return _length(L_inf, K, units), positive(K, "K")
    if any(x is not None and x is not fits[0] for x in (growth, L_inf, K)):
        raise InputError("A growth fit gives both L_inf and K. Leave the others out.")
    p = growth_draws(fits[0], "natural_mortality", units)
    L_inf, K = (float(np.median(p[name])) for name in ("L_inf", "K"))
    in_cm = _length(L_inf, K, units or fits[0].model.options["units"] or None)
    return p["L_inf"] * in_cm / L_inf, p["K"]


def _age(max_age: float) -> float:
    return number(max_age, "max_age (years)", 0.1, 500)


def _length(L_inf: float, K: float, units: str | None) -> float:
    """Return L_inf in cm. Without a unit, judge it by Pauly and Munro's growth performance."""
    if units is not None:
        factor = size(str(units), CENTIMETRES) or CENTIMETRES[choice(units, CENTIMETRES, "units")]
        return number(positive(L_inf, "L_inf") * factor, "L_inf (as cm)", 1, 2000)
    length = number(L_inf, "L_inf (cm)", 1, 2000)
    performance = growth_performance(length, positive(K, "K"))
    said = f"With L_inf {length:g} cm and K {K:g}, this fish grows faster than"
    remedy = 'If L_inf is in millimetres, give units="mm"; if not, give units="cm".'
    if performance > _FASTEST:
        raise InputError(f"{said} any that is known. {remedy}")
    if performance > _FAST:
        warn(f"{said} all but large tunas and billfishes. {remedy}")
    return length
