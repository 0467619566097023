"""Fishing and natural mortality, after Chapman (1961), section 2.

Rates are instantaneous. A hazard is total mortality summed over time, so that `exp(-hazard)` of the
fish are still alive.
"""

from types import ModuleType
from typing import Any

import numpy as np

# An array, a number or a symbolic tensor.
Values = Any


def log_share_dying(hazard: Values, xp: ModuleType = np) -> Values:
    """Return `log(1 - exp(-hazard))`, without loss when the hazard is small."""
    return xp.log(-xp.expm1(-hazard))


def scattered_survival(
    hazard: Values, variance: Values, xp: ModuleType = np
) -> tuple[Values, Values]:
    """Return the log of the mean share that survives a gamma hazard, and that share's squared cv.

    `hazard` is the gamma's mean, and `variance` its squared cv.
    """
    x = hazard * variance
    log_spread = xp.log1p(x**2 / (1 + 2 * x)) / variance
    return -xp.log1p(x) / variance, xp.expm1(xp.minimum(log_spread, 200))


def log_chance_of_capture(
    F: Values, M: Values, length: Values, hazard_before: Values, xp: ModuleType = np
) -> Values:
    """Return the log chance that a fish survives to an interval and is caught in it (2.9)."""
    Z = F + M
    return xp.log(F / Z) - hazard_before + log_share_dying(Z * length, xp)


def log_chance_in_pulse(
    F: Values, M: Values, length: Values, hazard_before: Values, timing: Values, xp: ModuleType = np
) -> Values:
    """Return the same when all fishing falls at one `timing`, a fraction of the interval (2.15)."""
    return -hazard_before - M * timing * length + log_share_dying(F * length, xp)


def log_chance_of_age(
    Z: Values, age: Values, width: Values, span: Values, xp: ModuleType = np
) -> Values:
    """Return the log share of a steady stock's ages 0 to `span` that lies in one class (2.32)."""
    return -Z * age + log_share_dying(Z * width, xp) - log_share_dying(Z * span, xp)
