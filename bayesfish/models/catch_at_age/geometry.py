"""Coordinates for the sampler, and their data. The model is the same without them.

Given the parameters, the states are nearly normal, and each meets only its neighbours. But log N
falls by F, and not by log F. Where survival has little error, that bends the posterior sharply. So
each cohort is moved by what the normal approximation leaves out of its mortality.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from bayesfish.inference import laplace, laplace_tables
from bayesfish.inference.coordinates import laplace_states
from bayesfish.inference.declare import Tensor, Tensors, Workspace
from bayesfish.inference.density import Density
from bayesfish.inference.program import Arrays, Program
from bayesfish.models.catch_at_age.design import Design

STATES = ("log_N", "log_F")
_RIVALS = ("sigma_survival", "sigma_catch")  # either explains a cohort's uneven catches
_NONE = -300.0  # the log of nothing


def geometry(sampler: Workspace) -> None:
    """Declare the coordinates."""
    laplace_states(sampler, STATES, partial(_bend, sampler.data))


def _bend(data: Tensors, usual: Callable[[str], Tensor], log_N: Tensor, log_F: Tensor) -> Tensors:
    """Return what to add to log N. It depends on F and on earlier years, so the Jacobian is 1."""
    import pytensor.tensor as pt

    from bayesfish.inference.operations import Recurrence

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
    import pytensor.tensor as pt

    return pt.softplus(last + odds) + rest


def mode(density: Density, centre: np.ndarray, **changes: np.ndarray) -> Arrays:
    """Return the likeliest values under partly other data, with the variances of the `centre`."""
    held = [name for name in density.layout.free if name.startswith(("sigma", "rho"))]
    return laplace.mode(density.with_data(changes), STATES, held, centre)


def _extras(F: np.ndarray, odds: np.ndarray) -> Arrays:
    """`odds` is the log of the fish that stay in the plus group over those that enter it."""
    return {
        "F": F,
        "log_F": np.log(F + np.exp(_NONE)),
        "odds": odds,
        "stayers": scipy.special.expit(odds),
        "gain": np.logaddexp(0, odds),
    }


def unguided(design: Design, parameters: int) -> Arrays:
    """Return the data with which the coordinates are PyMC's."""
    years, ages = design.shape
    cohort = np.arange(years)[:, None] - np.arange(ages) + ages - 1
    extras = _extras(np.zeros(design.shape), np.full(years - 1, _NONE))
    count = years * (ages + len(design.F_states))
    return laplace_tables.unguided(count, parameters, extras) | {
        "guide_by_cohort": (cohort * ages + np.arange(ages)).ravel(),
        "guide_weights": np.zeros((years + ages - 1, ages)),
        "guide_F_state": np.minimum(design.F_group, len(design.F_states) - 1),
    }


def guided(density: Density, design: Design) -> tuple[Program, np.ndarray]:
    """Return the program in the coordinates of its Laplace approximation, and its `centre`."""
    data = density.program.data

    def extras(x: Arrays) -> Arrays:
        F = design.F_at_age(x["log_F"], x.get("selectivity"))
        left = (x["log_N"] - F - data["M"] * x["M_multiplier"])[:-1]
        return _extras(F, np.where(data["plus_group"][-1], left[:, -1] - left[:, -2], _NONE))

    program, centre = laplace_tables.guided(density, STATES, _RIVALS, extras)
    x = density.named(centre, "posterior")
    # A cohort's size is held where it is measured best.
    weights, places = np.zeros_like(data["guide_weights"]), data["guide_by_cohort"]
    precision = np.full(places.size, 1e-6)
    for name, rows in (("sigma_catch", design.catches), ("sigma_index", design.indices.dropna())):
        np.add.at(precision, rows["cell"], design.sd_of(rows, x[name]) ** -2)
    weights.flat[places] = precision
    weights /= weights.sum(axis=1, keepdims=True)
    return replace(program, data={**program.data, "guide_weights": weights}), centre
