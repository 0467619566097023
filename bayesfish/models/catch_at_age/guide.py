"""The data of the sampler's coordinates, which `geometry` states."""

from dataclasses import replace

import numpy as np

from bayesfish.inference import laplace
from bayesfish.inference.program import Arrays, Program
from bayesfish.models.catch_at_age.design import Design

STATES = ("log_N", "log_F")


def unguided(design: Design, parameters: int) -> Arrays:
    """Return the data with which the coordinates are PyMC's."""
    years, ages = design.shape
    cohort = np.arange(years)[:, None] - np.arange(ages) + ages - 1
    return laplace.unguided(years * (ages + len(design.F_states)), parameters) | {
        "guide_by_cohort": (cohort * ages + np.arange(ages)).ravel(),
        "guide_weights": np.zeros((years + ages - 1, ages)),
        "guide_selectivity": np.zeros(ages),
        "guide_M": design.by_cell["M"],
        "guide_F_state": np.minimum(design.F_group, len(design.F_states) - 1),
        "guide_plus_group": np.array(0.0),
    }


def guided(program: Program, design: Design, progress: bool) -> Program:
    """Return the program in the coordinates of its Laplace approximation."""
    from bayesfish.inference.sampling import prepared

    per_year, data = len(design.ages) + len(design.F_states), program.data
    reach = 1 if program.options["recruitment"] == "random-walk" else max(design.lag, 1)
    width = reach * per_year + len(design.F_states) - 1
    program, x = laplace.guided(prepared(program, "nutpie", progress), STATES, width)

    # A cohort's size is held where it is measured best.
    weights, at = np.zeros_like(data["guide_weights"]), data["guide_by_cohort"]
    precision = np.full(at.size, 1e-6)
    for name, rows in (("sigma_catch", design.catches), ("sigma_index", design.indices.dropna())):
        np.add.at(precision, rows["cell"], x[name][rows["sigma"]] ** -2)
    weights.flat[at] = precision
    found = {
        "guide_weights": weights / weights.sum(axis=1, keepdims=True),
        "guide_selectivity": design.F_at_age(0 * x["log_F"], x.get("selectivity"))[0],
        "guide_M": data["M"] * x["M_multiplier"],
        "guide_plus_group": data["plus_group"][-1],
    }
    return replace(program, data={**program.data, **found})
