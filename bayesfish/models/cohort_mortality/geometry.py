"""The sampler's coordinates for year classes. None changes the posterior."""

import pytensor.tensor as pt

from bayesfish.core.model import Model
from bayesfish.inference.coordinates import conditional_scores, sum_and_share
from bayesfish.inference.declare import Workspace


def geometry(_: Model, sampler: Workspace) -> None:
    """Trade q and M for their sum and share, and measure yearly effects in their spread."""
    data, prior = sampler.data, sampler.prior
    if "q" in prior:
        sum_and_share(sampler, "q", "M")
    if "sigma_q" in prior:
        weights = 1 / (data["guide_variance"] + prior["catch_cv"] ** 2)
        information = pt.zeros(data["n_years"])[data["row_year"][data["seen"]]].inc(weights)
        conditional_scores(sampler, "q_score", prior["sigma_q"], information)
