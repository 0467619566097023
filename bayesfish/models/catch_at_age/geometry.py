"""Coordinates for the sampler. The model is the same without them.

Given the parameters, the states are nearly normal, and each meets only its neighbours. But log N
falls by F, and not by log F. Where survival has little error, that bends the posterior sharply. So
each cohort is moved by what the normal approximation leaves out of its mortality.
"""

from functools import partial
from typing import Any

import pytensor.tensor as pt

from bayesfish.inference.coordinates import laplace_states
from bayesfish.inference.declare import Tensor, Tensors, Workspace
from bayesfish.inference.recurrence import Recurrence, linear
from bayesfish.models.catch_at_age.guide import STATES


def geometry(_: Any, sampler: Workspace) -> None:
    """Declare the coordinates."""
    laplace_states(sampler, STATES, partial(_bend, sampler.data))


def _bend(data: Tensors, log_N: Tensor, log_F: Tensor) -> Tensors:
    """Return what to add to log N. It depends on F and on earlier years, so the Jacobian is 1."""
    F, weights, places = data["guide_F"], data["guide_weights"], data["guide_by_cohort"]
    step = log_F[:, data["guide_F_state"]]
    excess = F * (pt.expm1(step) - step)
    by_cohort = pt.zeros(weights.size)[places].set(excess.reshape((-1,)))
    by_cohort = by_cohort.reshape(weights.shape, ndim=2)
    lost = pt.cumsum(by_cohort, axis=1) - by_cohort
    added = ((weights * lost).sum(axis=1)[:, None] - lost).reshape((-1,))[places]
    added = added.reshape(F.shape, ndim=2)

    # The plus group is the sum of those that stay in it and those that enter.
    stayers, left = data["guide_stayers"], (log_N - F * step)[:-1]
    gap = left[:, -1] - left[:, -2]
    curved = pt.log1p(stayers * pt.expm1(pt.minimum(gap, 50))) - stayers * gap
    entering = (1 - stayers) * added[1:, -1] - stayers * excess[:-1, -1] + curved
    return {"log_N": added[:, -1].set(Recurrence(linear)(added[0, -1], stayers, entering))}
