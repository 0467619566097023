"""The sampler's coordinates for a catch curve. None changes the posterior."""

import pytensor.tensor as pt

from bayesfish.core.model import Model
from bayesfish.inference.coordinates import conditional_scores, sum_and_share
from bayesfish.inference.declare import Workspace
from bayesfish.models.catch_curve.graph import log_sd


def geometry(_: Model, sampler: Workspace) -> None:
    """Trade F and M for their sum and share, and measure deviations in their spread."""
    data, prior, rate = sampler.data, sampler.prior, sampler.options["rate"]
    if "M" in prior:
        sum_and_share(sampler, rate, "M")
    cv = prior["sample_cv" if "sample_cv" in prior else "recruitment_cv"]
    weights = 1 / (1 / (data["guide_count"] + 0.5) + cv**2)
    if sampler.options["by"]:
        leverage = weights * data["guide_leverage"]
        information = pt.zeros(data["log_count"].shape[0])[data["cell_sample"]].inc(leverage)
        conditional_scores(sampler, "sample_score", prior[f"sigma_{rate[0]}"], information)
    if "sample_cv" in prior:
        seen = weights * (1 - data["is_tail"])
        information = pt.zeros(data["n_cohorts"])[data["cell_cohort"]].inc(seen)
        conditional_scores(sampler, "cohort_score", log_sd(prior["recruitment_cv"]), information)
