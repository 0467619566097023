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
from bayesfish.inference.recurrence import Recurrence
from bayesfish.models.catch_at_age.guide import STATES


def geometry(_: Any, sampler: Workspace) -> None:
    """Declare the coordinates."""
    laplace_states(sampler, STATES, partial(_bend, sampler.data))


def _bend(data: Tensors, log_N: tuple[Tensor, Tensor], log_F: tuple[Tensor, Tensor]) -> Tensors:
    """Return what to add to log N. It depends on F and on earlier years, so the Jacobian is 1."""
    (mean, off), weights, places = log_N, data["guide_weights"], data["guide_by_cohort"]
    level, step = (x[:, data["guide_F_state"]] for x in log_F)
    F = pt.exp(level) * data["guide_selectivity"]
    excess = F * (pt.expm1(step) - step)
    by_cohort = pt.zeros(weights.size)[places].set(excess.reshape((-1,)))
    by_cohort = by_cohort.reshape(weights.shape, ndim=2)
    lost = pt.cumsum(by_cohort, axis=1) - by_cohort
    added = ((weights * lost).sum(axis=1)[:, None] - lost).reshape((-1,))[places]
    added = added.reshape(F.shape, ndim=2)

    # The plus group is the sum of those that stay in it and those that enter.
    usual, left = (mean - F - data["guide_M"])[:-1], (off - F * step)[:-1]
    stayers = data["guide_plus_group"] * pt.sigmoid(usual[:, -1] - usual[:, -2])
    error = off[1:, -1] - stayers * left[:, -1] - (1 - stayers) * left[:, -2]
    entering, dying = left[:, -2] + added[1:, -1], (F * step + excess)[:-1, -1]
    oldest = Recurrence(_pooled)(off[0, -1] + added[0, -1], dying, entering, stayers, error)
    return {"log_N": added[:, -1].set(oldest - off[:, -1])}


def _pooled(
    last: Tensor, dying: Tensor, entering: Tensor, stayers: Tensor, error: Tensor
) -> Tensor:
    gap = pt.minimum(last - dying - entering, 50)
    return entering + pt.log1p(stayers * pt.expm1(gap)) + error
