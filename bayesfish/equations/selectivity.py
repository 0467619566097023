"""The share of the fish of each length that a gear retains (Chapman 1961, section 4)."""

import math
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import scipy

Values = Any

DOMES = ("dome", "unequal-dome")
CURVES = ("probit", "logistic", "knife-edge", *DOMES)
GILLNET_CURVES = ("normal", "normal-fixed", "lognormal")

# The selection range, from 25% to 75%, in units of each curve's own scale.
PROBIT_RANGE = 1.3489795003921634  # from the 25th to the 75th percentile of a standard normal
LOGISTIC_RANGE = 2 * math.log(3)
TO_L95 = math.log(19) / LOGISTIC_RANGE  # from L50 to L95, in selection ranges
_HALF_HEIGHT = math.sqrt(2 * math.log(2))  # from the mode, in standard deviations
_DOME_RANGE = math.sqrt(2 * math.log(4)) - math.sqrt(2 * math.log(4 / 3))


def _log_ndtr(z: Values, xp: ModuleType) -> Values:
    erfcx = (scipy.special if xp is np else xp).erfcx
    tail = xp.log(erfcx(xp.abs(z) / math.sqrt(2)) / 2) - z**2 / 2
    return xp.where(z < 0, tail, xp.log1p(-xp.exp(tail)))


def log_expit(z: Values, xp: ModuleType) -> Values:
    """The log of the logistic function."""
    return scipy.special.log_expit(z) if xp is np else -xp.softplus(-z)


def dome_of(L50: Values, selection_range: Values) -> tuple[Values, Values]:
    """The mode and the standard deviation of a dome, from its rising side."""
    spread = selection_range / _DOME_RANGE
    return L50 + _HALF_HEIGHT * spread, spread


def log_retention(
    curve: str, length: Values, p: Mapping[str, Values], escapes: bool = False, xp: ModuleType = np
) -> Values:
    """The log of the share retained, or of the share that `escapes`.

    `p` has `L50` and `selection_range`. A dome may have a `peak` below 1, which those two are then
    relative to, and an unequal one has `spread_right`. A knife edge is a very steep logistic curve.
    """
    if curve in DOMES:
        mode, spread = dome_of(p["L50"], p["selection_range"])
        spread = xp.where(length > mode, p.get("spread_right", spread), spread)
        log_share = xp.log(p.get("peak", 1.0)) - ((length - mode) / spread) ** 2 / 2
        return xp.log(-xp.expm1(log_share)) if escapes else log_share
    z = (length - p["L50"]) / p["selection_range"] * (-1 if escapes else 1)
    if curve == "probit":
        return _log_ndtr(PROBIT_RANGE * z, xp)
    return log_expit(LOGISTIC_RANGE * z, xp)


def log_catch(
    design: str,
    curve: str,
    length: Values,
    other: Values,
    p: Mapping[str, Values],
    xp: ModuleType = np,
) -> Values:
    """The log of the expected catch at a length, up to a constant and any known factor.

    `other` is 1 for the cover or the control, and 0 for the gear under test. The `split` is the
    share of fish that meet the latter. Numbers in a single sample's population fall at the rate
    `decline` with length.
    """
    retained = log_retention(curve, length, p, xp=xp)
    if design == "covered":
        return xp.where(other, log_retention(curve, length, p, True, xp), retained)
    if design == "paired":
        return xp.where(other, xp.log1p(-p["split"]), xp.log(p["split"]) + retained)
    return retained - p["decline"] * length if design == "single" else retained


def haul_values(
    p: Mapping[str, Values], scores: Mapping[str, Values], xp: ModuleType = np
) -> dict[str, Values]:
    """One haul's parameters, from its normal scores. The split varies in its log odds."""
    own = {**p, "L50": p["L50"] + p["sigma_L50"] * scores["L50"]}
    if "sigma_range" in p:
        own["selection_range"] = p["selection_range"] * xp.exp(p["sigma_range"] * scores["range"])
    if "sigma_split" in p:
        against = (1 / p["split"] - 1) * xp.exp(-p["sigma_split"] * scores["split"])
        own["split"] = 1 / (1 + against)
    return own


def log_meshing(
    curve: str, length: Values, size: Values, p: Mapping[str, Values], xp: ModuleType = np
) -> Values:
    """The log of a gillnet's selection, which peaks at 1. `size` is its mesh over the smallest.

    The smallest mesh has the `mode`, and the standard deviation `spread`, or `sigma` in logs.
    """
    if curve == "lognormal":
        return -((xp.log(length / (size * p["mode"])) / p["sigma"]) ** 2) / 2
    return -(((length - size * p["mode"]) / _meshing_spread(curve, size, p)) ** 2) / 2


def _meshing_spread(curve: str, size: Values, p: Mapping[str, Values]) -> Values:
    return p["spread"] if curve == "normal-fixed" else p["spread"] * size


def meshing_L50(curve: str, size: Values, p: Mapping[str, Values]) -> Values:
    """The length at which a gillnet's selection has risen to a half."""
    if curve == "lognormal":
        return size * p["mode"] * np.exp(-_HALF_HEIGHT * p["sigma"])
    return size * p["mode"] - _HALF_HEIGHT * _meshing_spread(curve, size, p)


def lognormal_spread(mode: Values, sigma: Values, xp: ModuleType = np) -> Values:
    """The standard deviation of a lognormal curve."""
    return mode * xp.exp(1.5 * sigma**2) * xp.sqrt(xp.expm1(sigma**2))
