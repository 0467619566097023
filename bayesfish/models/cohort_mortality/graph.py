"""Year classes' catches under varying effort, stated in PyMC.

Each year class has a free expected total catch, so its unknown size says nothing of M or q.
"""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import mortality
from bayesfish.inference.declare import Tensors
from bayesfish.inference.distributions import observe_scattered, total_mortality


def build(data: Tensors, prior: Tensors, *, counts: bool) -> None:
    """Declare the model's variables."""
    cv, year, seen = prior["catch_cv"], data["row_year"], data["seen"]
    if "q" in prior:
        F, M = prior["q"] * data["effort"], prior["M"]
    else:
        M = prior["Z"] / 2  # any split has the same likelihood
        F = M * data["effort"] / data["effort"][0]
    if "sigma_q" in prior:
        F *= pt.exp(prior["sigma_q"] * pm.Normal("q_score", dims="step"))[year]
    so_far = pt.cumsum(F + M) - (F + M)
    hazard = so_far[seen] - so_far[data["first_row"]]
    log_p = mortality.log_chance_of_capture(F[seen], M, 1.0, hazard, xp=pt)
    log_total = pm.Normal("log_total", data["log_catch"], 3.0, dims="group")
    cohort = data["cell_cohort"]
    log_N0 = log_total - pt.log(pt.zeros(log_total.shape[0])[cohort].inc(pt.exp(log_p)))
    if "q" in prior:
        pm.Deterministic("N0", pt.exp(log_N0), dims="cohort")
        by_year = pt.zeros(data["n_years"])[year].inc(F * data["row_share"])
        pm.Deterministic("F", by_year, dims="year")
        total_mortality(by_year + M, "year")
    else:
        total_mortality(prior["Z"])
    expected = pt.exp(log_N0[cohort] + log_p)
    observe_scattered(data, "catch", expected, cv**2, counts)
