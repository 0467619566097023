"""Coordinates for the sampler. The model is the same without them.

Given the parameters, the states are nearly normal, and each meets only its neighbours. But log N
falls by F, and not by log F. Where survival has little error, that bends the posterior sharply. So
each cohort is moved by what the normal approximation leaves out of its mortality.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import pytensor.tensor as pt

from bayesfish.inference.coordinates import laplace_states
from bayesfish.inference.declare import Tensor, Tensors, Workspace
from bayesfish.inference.recurrence import Recurrence
from bayesfish.models.catch_at_age.guide import STATES


def geometry(_: Any, sampler: Workspace) -> None:
    """Declare the coordinates."""
    laplace_states(sampler, STATES, partial(_bend, sampler.data))


def _bend(data: Tensors, usual: Callable[[str], Tensor], log_N: Tensor, log_F: Tensor) -> Tensors:
    """Return what to add to log N. It depends on F and on earlier years, so the Jacobian is 1."""
    weights, places = data["guide_weights"], data["guide_by_cohort"]
    F, step = usual("F"), log_F[:, data["guide_F_state"]]
    rise = pt.exp(usual("log_F") + step) - F
    excess = pt.zeros(weights.size)[places].set((rise - F * step).reshape((-1,)))
    excess = excess.reshape(weights.shape, ndim=2)
    lost = pt.cumsum(excess, axis=1) - excess
    added = ((weights * lost).sum(axis=1)[:, None] - lost).reshape((-1,))[places]
    added = added.reshape(F.shape, ndim=2)

    # The plus group is the sum of those that stay in it and those that enter.
    stayers, left = usual("stayers"), (log_N - F * step)[:-1]
    error = log_N[1:, -1] - stayers * left[:, -1] - (1 - stayers) * left[:, -2]
    entering = left[:, -2] + added[1:, -1]
    odds, rest = usual("odds") - rise[:-1, -1] - entering, entering + error - usual("gain")
    oldest = Recurrence(_pooled)(log_N[0, -1] + added[0, -1], odds, rest)
    return {"log_N": added[:, -1].set(oldest - log_N[:, -1])}


def _pooled(last: Tensor, odds: Tensor, rest: Tensor) -> Tensor:
    return pt.softplus(last + odds) + rest
