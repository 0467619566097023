"""Catch curves, stated in PyMC.

Each sample has a free expected total, so with no overdispersion the counts are multinomial.
"""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import mortality
from bayesfish.inference.coordinates import deviations, sum_and_share
from bayesfish.inference.declare import Workspace
from bayesfish.inference.distributions import observe_scattered


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    rate, by, cohorts = (model.options[name] for name in ("rate", "by", "cohorts"))
    level, M = model.prior(rate), 0.0
    if rate.startswith("F"):
        M = model.prior("M")
        sum_and_share(model, rate, "M")
    # Year classes that are seen again have strengths of their own; others are just noise.
    cv = model.prior("sample_cv" if cohorts else "recruitment_cv")
    sample = model.data("cell_sample")
    weights = 1 / (1 / (model.data("guide_count") + 0.5) + cv**2)

    if by:
        sd, leverage = model.prior(f"sigma_{rate[0]}"), weights * model.data("guide_leverage")
        information = pt.zeros(model.data("log_count").shape[0])[sample].inc(leverage)
        level *= pt.exp(deviations(model, "sample_score", "group", sd, information))
        level = pm.Deterministic(rate[0], level, dims=by)[sample]
    Z, is_tail = level + M, model.data("is_tail")
    log_total = pm.Normal("log_total", model.data("log_count"), 3.0, dims="group")
    age, width, span = model.data("cell_age"), model.data("cell_width"), model.data("span")
    log_mean = log_total[sample] + mortality.log_chance_of_age(Z, age, width, span, xp=pt)

    if cohorts:
        cohort = model.data("cell_cohort")
        sd = pt.sqrt(pt.log1p(model.prior("recruitment_cv") ** 2))
        information = pt.zeros(model.data("n_cohorts"))[cohort].inc(weights * (1 - is_tail))
        strength = deviations(model, "cohort_score", "year_class", sd, information) - sd**2 / 2
        log_mean += strength[cohort] * (1 - is_tail)
    # The oldest class sums many year classes, whose strengths partly cancel.
    cancelling = pt.tanh(Z * model.data("class_width") / 2)
    variance = cv**2 * pt.switch(is_tail, cancelling, 1.0)
    if cohorts:
        variance += is_tail * pt.expm1(sd**2) * cancelling
    observe_scattered(model, "count", pt.exp(log_mean), variance, counts=True)
