"""A stock-recruit curve for each draw of an assessment's SSB and recruits.

Given the curve's `b` and the errors' correlation, log a and sigma have a closed-form posterior. So
the posterior is worked out on a grid of those two, and one value is drawn from it for each draw.
"""

from collections.abc import Callable

import numpy as np

from bayesfish.equations.recruitment import log_crowding
from bayesfish.inference.program import Arrays

_RHO = np.linspace(-0.3, 0.9, 13)
_STEPS = 40
# Recruits per spawner in a tiny stock over those in the unfished one: the median and the log sd.
# That is a steepness of 0.75, from 0.3 to 0.96, about as in Myers, Bowen and Barrowman (1999).
_COMPENSATION = (12.0, 1.0)


def beverton_holt(
    SSB: np.ndarray, recruits: np.ndarray, unfished: np.ndarray, rng: np.random.Generator
) -> Arrays:
    """Return `a`, `b`, `sigma` and `rho`. `unfished` is spawners per recruit without fishing."""

    def log_prior(log_a: np.ndarray) -> np.ndarray:
        excess = log_a + np.log(unfished / _COMPENSATION[0])[:, None, None]
        return -((excess / _COMPENSATION[1]) ** 2) / 2

    # The curve reaches half of its height by the highest SSB seen. Otherwise a stock that has
    # always been small could get any MSY at all.
    ends = 1 / SSB.max(axis=1), 500 / SSB.min(axis=1)
    return _drawn("beverton-holt", SSB, recruits, ends, log_prior, rng)


def break_point(SSB: np.ndarray, recruits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the SSB below which recruitment falls, by a hockey stick.

    Where no fall has been seen, it lies between the lowest SSB and half of that.
    """
    ends = SSB.min(axis=1) / 2, SSB.max(axis=1)
    return _drawn("hockey-stick", SSB, recruits, ends, np.zeros_like, rng)["b"]


def _drawn(
    curve: str,
    SSB: np.ndarray,
    recruits: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    log_prior: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> Arrays:
    """Draw a curve for each row. Log b between its `ends`, and log sigma, have flat priors."""
    count, years = SSB.shape
    places = (np.arange(_STEPS) + rng.random((count, 1))) / _STEPS
    b = ends[0][:, None] * (ends[1] / ends[0])[:, None] ** places
    y = np.log(recruits / SSB)[:, None] + log_crowding(curve, SSB[:, None], b[..., None])
    centre = y.mean(axis=-1, keepdims=True)
    y = y - centre

    def summed(x: np.ndarray) -> np.ndarray:
        return x.sum(axis=-1, keepdims=True)

    # Least squares for a constant, once each error is freed of its part in the one before.
    first, now, before, kept = y[..., :1], y[..., 1:], y[..., :-1], 1 - _RHO**2
    weight = kept + (years - 1) * (1 - _RHO) ** 2
    level = (kept * first + (1 - _RHO) * (summed(now) - _RHO * summed(before))) / weight
    squares = kept * first**2 + summed(now**2) - 2 * _RHO * summed(now * before)
    squares += _RHO**2 * summed(before**2) - weight * level**2
    log_a = centre + level
    height = log_prior(log_a) + (np.log(kept / weight) - (years - 1) * np.log(squares)) / 2
    best = (height + rng.gumbel(size=height.shape)).reshape(count, -1).argmax(axis=1)
    at = np.arange(count), *np.unravel_index(best, height.shape[1:])
    step = np.sqrt(squares[at] / rng.chisquare(years - 1, count))
    return {
        "a": np.exp(rng.normal(log_a[at], step / np.sqrt(weight[at[2]]))),
        "b": b[at[:2]],
        "sigma": step / np.sqrt(kept[at[2]]),
        "rho": _RHO[at[2]],
    }
