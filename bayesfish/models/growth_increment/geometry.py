"""The sampler's coordinates for the growth of tagged fish. None changes the posterior."""

import pytensor.tensor as pt

from bayesfish.core.model import Model
from bayesfish.equations import growth
from bayesfish.inference.declare import Tensor, Workspace


def geometry(_: Model, sampler: Workspace) -> None:
    """Trade K and L_inf for what the increments fix."""
    prior = sampler.prior
    if "size_link" in prior and sampler.has_family("K", "LogNormal"):
        _apparent_K(sampler, prior["size_link"] * prior["sigma_L_inf"] ** 2)
    if sampler.has_family("L_inf", "LogNormal"):
        _typical_increment(sampler, prior["K"])


def _apparent_K(sampler: Workspace, linked_variance: Tensor) -> None:
    """Have the sampler move in about the K that Fabens would find, which many tags fix closely."""
    shift = pt.tanh(linked_variance * sampler.data["guide_leverage"])
    sampler.reparameterise({"K": sampler.coordinate("K") + shift}, 0.0)


def _typical_increment(sampler: Workspace, K: Tensor) -> None:
    """Have the sampler move in a typical fish's relative increment, in place of L_inf."""
    grown = growth.share_grown(K, sampler.data["guide_time"], pt)
    scaled = 5 * (1 + sampler.coordinate("L_inf") / grown)  # the softplus keeps L_inf above zero
    log_L_inf = pt.log(sampler.data["guide_length"] * pt.softplus(scaled) / 5)
    log_jacobian = -pt.softplus(-scaled) - log_L_inf - pt.log(grown)
    sampler.reparameterise({"L_inf": log_L_inf}, log_jacobian.sum())
