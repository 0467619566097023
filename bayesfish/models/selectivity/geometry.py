"""The sampler's coordinates for a selectivity trial. None changes the posterior."""

from bayesfish.core.model import Model
from bayesfish.inference.coordinates import conditional_scores
from bayesfish.inference.declare import Workspace
from bayesfish.models.selectivity.design import varying


def geometry(_: Model, sampler: Workspace) -> None:
    """Measure the hauls' deviations in their conditional spread."""
    for name in varying(sampler.prior):
        sd, information = sampler.prior[f"sigma_{name}"], sampler.data[f"guide_{name}"]
        conditional_scores(sampler, f"{name}_score", sd, information)
