"""Catch curves, stated in PyMC.

Each sample has a free expected total, so with no overdispersion the counts are multinomial.
"""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import mortality
from bayesfish.inference.declare import Tensor, Tensors
from bayesfish.inference.distributions import observe_scattered, total_mortality


def build(data: Tensors, prior: Tensors, *, rate: str, by: str | None) -> None:
    """Declare the variables. `rate` is Z or F, or the typical one of the samples `by` a column."""
    level, M = prior[rate], prior.get("M", 0.0)
    # Year classes that are seen again have strengths of their own; others are just noise.
    cohorts = "sample_cv" in prior
    cv = prior["sample_cv" if cohorts else "recruitment_cv"]
    sample, is_tail = data["cell_sample"], data["is_tail"]
    if by:
        if "M" in prior:
            pm.Deterministic("Z_typical", level + M)
        level *= pt.exp(prior[f"sigma_{rate[0]}"] * pm.Normal("sample_score", dims="group"))
        level = pm.Deterministic(rate[0], level, dims=by)
    total_mortality(level + M, by)
    Z = (level[sample] if by else level) + M

    log_total = pm.Normal("log_total", data["log_count"], 3.0, dims="group")
    age, width, span = data["cell_age"], data["cell_width"], data["span"]
    log_mean = log_total[sample] + mortality.log_chance_of_age(Z, age, width, span, xp=pt)
    # The oldest class sums many year classes, whose strengths partly cancel.
    cancelling = pt.tanh(Z * data["class_width"] / 2)
    variance = cv**2 * pt.switch(is_tail, cancelling, 1.0)
    if cohorts:
        sd = log_sd(prior["recruitment_cv"])
        strength = sd * pm.Normal("cohort_score", dims="year_class") - sd**2 / 2
        log_mean += strength[data["cell_cohort"]] * (1 - is_tail)
        variance += is_tail * pt.expm1(sd**2) * cancelling
    observe_scattered(data, "count", pt.exp(log_mean), variance, counts=True)


def log_sd(cv: Tensor) -> Tensor:
    """Return the sd of a lognormal's log."""
    return pt.sqrt(pt.log1p(cv**2))
