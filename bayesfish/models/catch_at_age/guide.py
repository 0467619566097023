"""The data of the sampler's coordinates, which `geometry` states."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from bayesfish.inference import laplace, laplace_tables
from bayesfish.inference.density import Density
from bayesfish.inference.program import Arrays, Program
from bayesfish.models.catch_at_age.design import Design

STATES = ("log_N", "log_F")
_RIVALS = ("sigma_survival", "sigma_catch")  # either explains a cohort's uneven catches
_NONE = -300.0  # the log of nothing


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
        "stayers": expit(odds),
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
