"""Surplus production, for the Pella-Tomlinson family.

The shape `m` is 2 for Schaefer's curve and 1 for Fox's. Depletion is biomass over K. F is a year's
catch over the biomass at its start.
"""

from types import ModuleType
from typing import Any

import numpy as np

# An array, a number or a symbolic tensor.
Values = Any

SHAPES = {"schaefer": 2.0, "fox": 1.0}

# A stock that keeps less than this share of its biomass through a year could not supply the catch.
LEAST_SURVIVAL = 0.05
SHORTFALL_SD = 0.05  # of the normal penalty on any shortfall


def _curvature(m: Values, xp: ModuleType) -> Values:
    """Return m - 1, kept off zero so that Fox's curve comes out as the limit that it is."""
    return xp.where(xp.abs(m - 1.0) < 1e-10, 1e-10, m - 1.0)


def growth_rate(log_depletion: Values, r: Values, m: Values, xp: ModuleType = np) -> Values:
    """Surplus production per unit of biomass: `r/(m-1) (1 - (B/K)^(m-1))`."""
    curvature = _curvature(m, xp)
    return -r * xp.expm1(curvature * log_depletion) / curvature


def survival(
    log_depletion: Values, catch_over_K: Values, r: Values, m: Values, xp: ModuleType = np
) -> Values:
    """Next year's biomass over this year's, before process error: `(B + g(B) - C)/B`."""
    return 1.0 + growth_rate(log_depletion, r, m, xp) - catch_over_K * xp.exp(-log_depletion)


def next_log_depletion(
    log_depletion: Values, catch_over_K: Values, r: Values, m: Values, xp: ModuleType = np
) -> Values:
    """One year's step, before process error.

    It is exact while survival is above `LEAST_SURVIVAL`. Below that, survival bends smoothly
    towards half of it, so that samplers and optimisers meet no log of a negative biomass.
    """
    share = survival(log_depletion, catch_over_K, r, m, xp)
    half = LEAST_SURVIVAL / 2
    bent = half + half**2 / (half + xp.maximum(LEAST_SURVIVAL - share, 0.0))
    return log_depletion + xp.log(xp.where(share > LEAST_SURVIVAL, share, bent))


def shortfall(
    log_depletion: Values, catch_over_K: Values, r: Values, m: Values, xp: ModuleType = np
) -> Values:
    """The part of a year's catch that the stock could not supply, as a share of its biomass."""
    return xp.maximum(LEAST_SURVIVAL - survival(log_depletion, catch_over_K, r, m, xp), 0.0)


def trajectory(
    log_initial: Values, catch_over_K: Values, r: Values, m: Values, noise: Values = 0.0
) -> np.ndarray:
    """Log depletion at the start of each year and after the last. Years are the first axis."""
    path = [log_initial]
    for catch, error in zip(*np.broadcast_arrays(catch_over_K, noise), strict=True):
        path.append(next_log_depletion(path[-1], catch, r, m) + error)
    return np.array(path)


def within_year(at_start: Values, at_end: Values, timing: Values) -> Values:
    """Log biomass a fraction `timing` of the way through a year: it changes at a constant rate."""
    return at_start + timing * (at_end - at_start)


def measured(
    log_depletion: Values, log_K: Values, log_catch: Values, log_F_MSY: Values, kinds: Any
) -> Values:
    """The log of an F, a depletion or else a biomass. An F is the catch over the biomass.

    `kinds` maps `is_F`, `is_depletion`, and `is_relative` for an F that is divided by F_MSY.
    """
    log_biomass = log_depletion + log_K
    scale = kinds["is_depletion"] * log_K + kinds["is_relative"] * log_F_MSY
    return kinds["is_F"] * (log_catch - 2 * log_biomass) + log_biomass - scale


def reference_points(r: Values, K: Values, m: Values, xp: ModuleType = np) -> dict[str, Values]:
    """The largest equilibrium yield, `MSY`, with the `B_MSY` and `F_MSY` that give it."""
    curvature = _curvature(m, xp)
    B_MSY = K * xp.exp(-xp.log1p(curvature) / curvature)  # K m^(1/(1-m))
    return {"MSY": r / m * B_MSY, "B_MSY": B_MSY, "F_MSY": r / m}


def status(depletion: Values, catch: Values, K: Values, points: Values) -> dict[str, Values]:
    """Biomass and F, and each over its level among the reference `points`."""
    B = depletion * K
    F = 1 / B * catch
    ratios = {"B_over_B_MSY": B / points["B_MSY"], "F_over_F_MSY": F / points["F_MSY"]}
    return {"depletion": depletion, "B": B, "F": F, **ratios}


def F_01(r: Values, m: Values) -> Values:
    """The F at which equilibrium yield rises with a tenth of its slope at F = 0.

    With `u = (B/K)^(m-1) = 1 - (m-1) F/r`, the slope over that at F = 0 is
    `u^(1/(m-1) - 1) (1 - m F/r)`. It falls from 1 to 0 at F_MSY, so bisection finds the root.
    """
    curvature = _curvature(m, np)
    low = np.zeros_like(curvature)
    high = low + 1 / m
    for _ in range(40):
        middle = (low + high) / 2
        slope = np.exp(np.log1p(-curvature * middle) * (1 / curvature - 1)) * (1 - m * middle)
        low, high = np.where(slope > 0.1, middle, low), np.where(slope > 0.1, high, middle)
    return r * (low + high) / 2
