"""Numbers at length in a steady stock, and its spawning potential (Hordyk et al. 2016).

Fish fall into groups by their own L_inf. Arrays end in the axes group and length class, and the
classes begin at length zero. `p` maps the names `L_inf`, `length_cv`, `M_over_K` and `F_over_M`.
`selected` is the share of each class that the gear selects. Any `scores` in `p` replace `SCORES`.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from bayesfish.equations.length_frequency import less_the_next
from bayesfish.equations.selectivity import TO_L95, log_retention

Values = Any

SCORES = np.linspace(-2, 2, 13)[:, None]  # of the groups' L_inf
STRAYS = 1e-6  # added to each class's share, so that no length is impossible


def ogive(length: Values, L50: Values, L95: Values, xp: ModuleType = np) -> Values:
    """Return a logistic curve, of selection or of maturity."""
    shape = {"L50": L50, "selection_range": (L95 - L50) / TO_L95}
    return xp.exp(log_retention("logistic", length, shape, xp=xp))


def _relative_size(p: Mapping[str, Values]) -> Values:
    return 1 + p["length_cv"] * p.get("scores", SCORES)


def _standing(
    edges: Values, selected: Values, p: Mapping[str, Values], xp: ModuleType, pooled: bool = False
) -> Values:
    """Return the numbers by group and class. If `pooled`, the groups are added into one."""
    left = p["L_inf"] * _relative_size(p) - edges
    log_left = xp.log(xp.maximum(left, 1e-100))
    Z_over_K = p["M_over_K"] * (1 + selected * p["F_over_M"])
    steps = Z_over_K * (log_left[..., 1:] - log_left[..., :-1])
    reaching = xp.exp(xp.cumsum(steps, axis=-1) - steps - p.get("scores", SCORES) ** 2 / 2) * (
        left[..., :-1] > 0
    )
    return (
        less_the_next(reaching.sum(axis=-2, keepdims=True) if pooled else reaching, xp) / Z_over_K
    )


def catch_shares(
    edges: Values, selected: Values, p: Mapping[str, Values], xp: ModuleType = np
) -> Values:
    """Return each class's share of the catch. The axis of groups is summed."""
    caught = (selected * _standing(edges, selected, p, xp, pooled=True))[..., 0, :] + 1e-100
    return caught / caught.sum(axis=-1, keepdims=True)


def spawning_potential(
    edges: Values, selected: Values, p: Mapping[str, Values], xp: ModuleType = np
) -> Values:
    """Return the eggs per recruit, over those without fishing.

    `p` also has `L50_mature` and `L95_mature`, which each group takes in proportion to its L_inf.
    """
    middles = (edges[1:] + edges[:-1]) / 2
    eggs = middles**3 * ogive(middles / _relative_size(p), p["L50_mature"], p["L95_mature"], xp)
    fished, unfished = (
        (_standing(edges, x, p, xp) * eggs).sum(axis=(-2, -1)) for x in (selected, 0)
    )
    return fished / unfished
