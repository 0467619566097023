"""Coordinates for the sampler that several models need. None of them changes a posterior."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesfish.inference.declare import Workspace

Tensor = Any

_BEND = 0.15  # where a log gives way to a straight line, in units of the spread near zero


def deviations(model: Workspace, name: str, dims: str, sd: Tensor, information: Tensor) -> Tensor:
    """Declare normal deviations with mean zero and standard deviation `sd`."""
    return sd * standard_scores(model, name, dims, sd, information)


def standard_scores(
    model: Workspace, name: str, dims: str, sd: Tensor, information: Tensor
) -> Tensor:
    """Declare the standard normal scores of deviations whose standard deviation is `sd`.

    `information` is roughly one over the variance with which the data alone would fix each. The
    sampler sees them over their conditional spread, so weak and strong data both make no funnel.
    """
    scores = pm.Normal(name, dims=dims)
    log_spread = -pt.log1p(sd**2 * information) / 2
    model.reparameterise({name: model.coordinate(name) * pt.exp(log_spread)}, log_spread.sum())
    return scores


def straight_above_zero(
    model: Workspace, name: str, information: Tensor = 0.0, log_factor: Tensor = 0.0
) -> None:
    """Have the sampler move along a half-normal parameter itself, and its log only near zero.

    In logs, a posterior that reaches zero has a long tail below and a cliff above. `information` is
    roughly one over the variance that the data would leave near zero. The sampler sees the
    parameter times a factor. A start that is given in logs comes out smaller.
    """
    if model.has_family(name, "HalfNormal"):
        log_bend = pt.log(_BEND / pt.sqrt(model.data(f"{name}_sigma") ** -2 + information))
        free = model.coordinate(name) - log_bend
        log_straight = pt.log(pt.softplus(free))
        log_slope = -pt.softplus(-free) - log_straight
        model.reparameterise({name: log_bend + log_straight - log_factor}, log_slope.sum())


def sum_and_share(model: Workspace, first: str, second: str) -> None:
    """Have the sampler move in the log of two parameters' sum, and the logit of the first's share.

    Where data fix the sum alone, that straightens a sharply bent ridge. The data `guide_shares` and
    `guide_log_scale` come from `guides.SumAndShare`. The Jacobian is 1.
    """
    if model.has_family(first, "Fixed") or model.has_family(second, "Fixed"):
        return
    on, log_sum, share = model.data("guide_shares"), *map(model.coordinate, (first, second))
    values = {
        first: log_sum - on * (pt.softplus(-share) + model.data("guide_log_scale")),
        second: on * (log_sum - pt.softplus(share)) + (1 - on) * share,
    }
    model.reparameterise(values, log_jacobian=0.0)
