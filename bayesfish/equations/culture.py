"""Stocked fish that compete for food and die by size (Lorenzen et al. 1997).

`w` is the cube root of weight in grams, and B the biomass of all stocked fish in kg per hectare.
In each step the catch is taken first. The survivors then grow, at the B of the step's start.
"""

from types import ModuleType
from typing import Any

import numpy as np

from bayesfish.equations.growth import share_grown

Values = Any

_BEND = 0.15  # the share of the usual asymptote below which crowding has ever less effect


def crowded(w_inf: Values, c: Values, B: Values, B_r: Values, xp: ModuleType = np) -> Values:
    """The asymptote at a biomass, from `w_inf` at `B_r`.

    It falls in a straight line, and then along a hyperbola that stays above zero. A corner there
    would stall the sampler.
    """
    line, bend = w_inf - c * (B - B_r), _BEND * w_inf
    return xp.maximum(line, bend) / (1 + xp.maximum(1 - line / bend, 0))


def natural_mortality(
    w_before: Values, w_after: Values, M_r: Values, W_r: Values, b: Values, xp: ModuleType = np
) -> Values:
    """M over a step, from `M_r` at the weight `W_r`."""
    return M_r * xp.exp(b * (3 * xp.log((w_before + w_after) / 2) - xp.log(W_r)))


def biomass(numbers: Values, w: Values) -> Values:
    """Kilograms."""
    return numbers * w * w * w / 1000


def share_caught(F: Values, step: Values, xp: ModuleType = np) -> Values:
    """The share of the fish that a step's fishing takes."""
    return share_grown(F, step, xp)
