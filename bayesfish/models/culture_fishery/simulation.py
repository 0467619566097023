"""New catches and weights for a stocked water's design."""

import numpy as np
import pandas as pd

from bayesfish.classical.culture import Reconstruction
from bayesfish.data.cohorts import Cohorts
from bayesfish.equations import culture
from bayesfish.inference.program import Arrays
from bayesfish.models.culture_fishery.dynamics import Dynamics, log_sd
from bayesfish.models.culture_fishery.guide import age_pattern, first_weights


def simulate(
    cohorts: Cohorts, data: Arrays, guide: Reconstruction, values: Arrays, rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the observed `catch` and `weight` of each cell, and the true B at each time.

    Each cohort's first numbers and weight, and the pattern of F by age, are those of the data.
    An error whose sigma is 0 is left out altogether.
    """
    x = {k: v[cohorts["species"] % len(v)] for k, v in values.items() if not k.startswith("sigma")}
    x |= {name: v[0] for name, v in values.items() if name.startswith("sigma")}
    states, lives = len(data["state_cell"]), len(data["w0"])
    x |= {"F_score": rng.standard_normal(states), "M_score": rng.standard_normal(lives)}
    x |= {"age_score": age_pattern(data, guide)[1], "N0_score": np.zeros(lives)}
    x["W0_score"] = first_weights(cohorts, data)
    dynamics = Dynamics(data.__getitem__)
    p, noise = dynamics.rates(x), rng.normal(0, x["sigma_growth"] * data["state_scale"])
    w, N, B = dynamics.lives(p, dynamics.settled(p, noise))
    true = {"catch": N * culture.share_caught(p.F, cohorts.step), "weight": w**3}
    errors = {name: log_sd(x[f"sigma_{name}"]) * (x[f"sigma_{name}"] > 0) for name in true}
    seen = {name: y * rng.lognormal(0, errors[name], len(y)) for name, y in true.items()}
    return pd.DataFrame(seen), B
