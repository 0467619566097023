"""The sampler's coordinates for a depletion. None changes the posterior."""

import pytensor.tensor as pt

from bayesfish.core.model import Model
from bayesfish.inference.declare import Workspace


def geometry(_: Model, sampler: Workspace) -> None:
    """Keep the sampler's N0 above the total catch, and centre its q on what would take that."""
    if sampler.has_family("N0", "Fixed"):
        return
    free = sampler.coordinate("N0")
    values = {"N0": sampler.data["guide_least"] + pt.softplus(free)}
    if sampler.has_family("N0", "LogNormal") and sampler.has_family("q", "LogNormal"):
        hazard = -pt.log1p(-sampler.data["guide_catch"] * pt.exp(-values["N0"]))
        values["q"] = sampler.coordinate("q") + pt.log(hazard / sampler.data["effort"].sum())
    sampler.reparameterise(values, log_jacobian=-pt.softplus(-free))
