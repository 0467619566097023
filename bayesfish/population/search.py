"""Find a peak or a crossing in every draw at once.

A curve takes one value for each draw and returns one for each. Where there is no answer, the result
says on which side it was lost: `inf` if beyond every value, `-inf` if below, and NaN if neither.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Curve = Callable[[np.ndarray], np.ndarray]

MOST_F = 1000.0  # per year
F_GRID = np.append(0, np.geomspace(1e-3, MOST_F, 16))[:, None]
_LEAST_RISE = 1e-9  # over the curve's last value, for a peak to be more than rounding


def _by_position(curve: Curve, usual: np.ndarray) -> Callable[..., np.ndarray]:
    """Adapt a curve to SciPy's solvers, which pass only the draws that are still unsolved."""

    def some(x: np.ndarray, positions: Any) -> np.ndarray:
        every, positions = usual.copy(), positions.astype(np.intp)
        every[positions] = x
        return curve(every)[positions]

    return some


def peak(curve: Curve, grid: np.ndarray, heights: np.ndarray | None = None) -> np.ndarray:
    """Return where a curve is highest. A curve that never rises above zero has no peak.

    `grid` has a row for each point to try first, and `heights` the curve there, if known.
    """
    from scipy.optimize.elementwise import find_minimum

    heights = np.array([curve(x) for x in grid]) if heights is None else heights
    grid, best, top = np.broadcast_to(grid, heights.shape), heights.argmax(0), heights.max(0)
    found = np.where(top - heights[-1] > _LEAST_RISE * top, grid[0], np.inf)
    found[~(top > 0)] = np.nan
    inside = np.flatnonzero(np.isfinite(found) & (best > 0))
    if inside.size:
        bracket = tuple(grid[best[inside] + step, inside] for step in (-1, 0, 1))
        depth = _by_position(lambda x: -curve(x), grid[1])
        found[inside] = find_minimum(depth, bracket, args=(inside,), tolerances={"xrtol": 1e-7}).x
    return found


def fall_to(curve: Curve, level: np.ndarray) -> np.ndarray:
    """Return the F at which a falling curve reaches a level."""
    from scipy.optimize.elementwise import find_root

    none = np.zeros(len(level))
    found = np.where(curve(none) <= level, -np.inf, np.inf)
    found[~(level > 0)] = np.nan
    inside = np.flatnonzero((found > 0) & (curve(none + MOST_F) < level))
    if inside.size:
        excess = _by_position(lambda x: curve(np.expm1(x) / 10) - level, none)
        ends = 0.0, np.log1p(10 * MOST_F)
        root = find_root(excess, ends, args=(inside,), tolerances={"xrtol": 1e-10})
        found[inside] = np.expm1(root.x) / 10
    return found


def where_finite(curve: Curve, x: np.ndarray) -> np.ndarray:
    """Return a curve's values, with NaN where `x` doesn't exist."""
    return np.where(np.isfinite(x), curve(np.where(np.isfinite(x), x, 1.0)), np.nan)
