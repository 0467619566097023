"""The sampler's coordinates for tags counted by period. None changes the posterior."""

from bayesfish.core.model import Model
from bayesfish.inference.coordinates import conditional_scores, sum_and_share
from bayesfish.inference.declare import Workspace


def geometry(_: Model, sampler: Workspace) -> None:
    """Trade F and M for their sum and share, and measure each period's F in its spread."""
    sum_and_share(sampler, sampler.options["rate"], "M")
    if "sigma_F" in sampler.prior:
        sd, information = sampler.prior["sigma_F"], sampler.data["guide_information"]
        conditional_scores(sampler, "F_score", sd, information)
