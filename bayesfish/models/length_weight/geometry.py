"""The sampler's coordinates for weight at length. None changes the posterior."""

from bayesfish.core.model import Model
from bayesfish.inference.declare import Workspace


def geometry(_: Model, sampler: Workspace) -> None:
    """Trade a, which the data fix only together with b, for the weight at a middle length."""
    if sampler.has_family("a", "LogNormal"):
        shift = sampler.prior["b"] * sampler.data["log_middle"]
        sampler.reparameterise({"a": sampler.coordinate("a") - shift}, 0.0)
