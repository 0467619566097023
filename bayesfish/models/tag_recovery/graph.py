"""Tag recoveries with exact times, stated in PyMC.

The likelihood is the product of the density of each recovery and the chance of each tag that was
never seen. It depends on the data only through each interval's count and sum of times.
"""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import mortality
from bayesfish.inference.declare import Tensors
from bayesfish.inference.distributions import observe_outcomes, observe_total_wait, total_mortality


def build(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables."""
    if "Z" in prior:
        q = M = prior["Z"] / 2  # any split has the same likelihood
    else:
        q, M = prior["q" if "q" in prior else "F"], prior["M"]
    if "q" in prior:
        pm.Deterministic("F", q * data["mean_effort"])
    total_mortality(q * data["mean_effort"] + M)
    loss = M + prior["shedding"]

    early = prior.get("early_F_ratio", 1.0)
    F = q * (data["effort"] + early * data["early_effort"])
    exposure = data["exposure"] + early * data["early_exposure"]
    hazard, length = loss * data["start"] + q * exposure, data["length"]
    log_p = mortality.log_chance_of_capture(F, loss, length, hazard, xp=pt)
    if counted := "reporting_rate" in prior:  # the number released is known
        log_p += pt.log(prior["reporting_rate"] * prior["tagging_survival"])

    recovered = observe_outcomes(data, "recovered", log_p, conditional=not counted)
    count = recovered[: length.shape[0]]
    observe_total_wait(data, "total_time", "interval", count, F + loss, length)
