"""The sampler's coordinates for a stock-recruit curve. None changes the posterior."""

import pytensor.tensor as pt

from bayesfish.core.model import Model
from bayesfish.inference.declare import Workspace
from bayesfish.models.stock_recruit.graph import log_crowding


def geometry(_: Model, sampler: Workspace) -> None:
    """Trade a, which the data fix only together with b, for the curve's height."""
    if sampler.has_family("a", "LogNormal"):
        crowding = pt.mean(log_crowding(sampler.data, sampler.prior["b"]))
        sampler.reparameterise({"a": sampler.coordinate("a") + crowding}, 0.0)
