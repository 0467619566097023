"""The sampler's coordinates for the length-based spawning potential ratio."""

import pytensor.tensor as pt

from bayesfish.core.model import Model
from bayesfish.inference.coordinates import selection_at
from bayesfish.inference.declare import Workspace
from bayesfish.models.length_based_spr.design import as_seen

_BEND = 0.25  # the log of Z/M below which the sampler moves in the log of F


def geometry(_: Model, sampler: Workspace) -> None:
    """Move in the log of Z/K, which the lengths fix, in place of that of F/M."""
    declared = sampler.model.named_vars
    selection_at(sampler, "SL50", "selection_range", sampler.data["guide_small"])
    name = "F_over_M_typical" if "sigma_F" in declared else "F_over_M"
    if sampler.has_family(name, "LogNormal"):
        excess = (sampler.coordinate(name) + 1 - pt.log(as_seen(declared, pt)["M_over_K"])) / _BEND
        log_Z_over_M = _BEND * pt.softplus(excess)
        log_share = pt.log(-pt.expm1(-log_Z_over_M))  # of F in Z
        log_slope = -pt.softplus(-excess) - log_share
        sampler.reparameterise({name: log_Z_over_M + log_share}, log_slope.sum())
