"""Tag recoveries counted by release and period, stated in PyMC: a multinomial for each release."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import mortality
from bayesfish.inference.declare import Tensors
from bayesfish.inference.distributions import observe_outcomes, total_mortality


def build(data: Tensors, prior: Tensors, *, rate: str, pulse: bool) -> None:
    """Declare the variables. `rate` is F, q or F_typical."""
    F, M = prior[rate] * data["effort"], prior["M"]
    if rate == "F_typical":
        F *= pt.exp(prior["sigma_F"] * pm.Normal("F_score", dims="step"))
    if rate != "F":
        pm.Deterministic("F", F, dims="year")
        total_mortality(F + M, "year")
    else:
        total_mortality(prior["F"] + M)

    loss, length = M + prior["shedding"], data["length"]
    hazards = (F + loss) * length
    so_far, period = pt.cumsum(hazards) - hazards, data["period"]
    interval = (F[period], loss, length, so_far[period] - so_far[data["release"]])
    if pulse:
        log_p = mortality.log_chance_in_pulse(*interval, data["timing"], xp=pt)
    else:
        log_p = mortality.log_chance_of_capture(*interval, xp=pt)
    log_p += pt.log(prior["reporting_rate"] * prior["tagging_survival"])
    observe_outcomes(data, "recovered", log_p, conditional=False)
