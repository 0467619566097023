"""The state-space model of catch at age (Nielsen and Berg 2014).

Arrays have the age on their last axis. N is the number on 1 January.
"""

from types import ModuleType
from typing import Any

import numpy as np

from bayesfish.equations.recruitment import log_crowding

Values = Any

RECRUITMENT = ("random-walk", "ricker", "beverton-holt", "hockey-stick")
CORRELATIONS = ("ar1", "constant", "none")


def survivors(log_N: Values, Z: Values, plus_group: Values, xp: ModuleType = np) -> Values:
    """Return the log of next year's numbers, from the second age on.

    `plus_group` is 1 for the last of those ages if it keeps its own survivors, and else 0.
    """
    left = log_N - Z
    return left[..., :-1] + xp.log1p(plus_group * xp.exp(left[..., -1] - left[..., -2])[..., None])


def alive(N: Values, F: Values, M: Values, shares: tuple[Values, Values], xp: Any = np) -> Values:
    """Return the numbers that are left when some `shares` of the year's F and M have acted."""
    return N * xp.exp(-shares[0] * F - shares[1] * M)


def selected_share(F: Values, cell: Values, is_fishable: Values) -> Values:
    """Return F over that year's mean of all ages, in the cells of a fishable biomass; else 1."""
    relative = (F / F.mean(axis=1)[:, None]).reshape((-1,))
    return 1 + is_fishable * (relative[cell] - 1)


def log_recruits(curve: str, SSB: Values, a: Values, b: Values, xp: ModuleType = np) -> Values:
    """Return the log of the median recruitment under a stock-recruit curve."""
    return xp.log(a * SSB) - log_crowding(curve, SSB, b, xp)


def given_younger(
    kind: str, rho: Values, place: Values, last: Values, total: Values, xp: ModuleType = np
) -> tuple[Values, Values]:
    """Return the mean and sd of a standardised step in log F, given those of the younger ages.

    `place` counts those steps, `last` is the one before, and `total` is their sum. Steps i and j
    have the correlation `rho^|i-j|` under "ar1", and else `rho`.
    """
    if kind == "ar1":
        return rho * last, xp.sqrt(1 - rho**2 * (place > 0))
    weight = rho / (1 + (place - 1) * rho)
    return weight * total, xp.sqrt(1 - place * rho * weight)


def correlated(kind: str, independent: np.ndarray, rho: Values) -> np.ndarray:
    """Turn each row of independent standard scores into scores that are correlated between ages."""
    scores = np.zeros_like(independent)
    for place in range(scores.shape[1]):
        mean, spread = given_younger(kind, rho, place, scores[:, place - 1], scores.sum(axis=1))
        scores[:, place] = mean + spread * independent[:, place]
    return scores
