"""Coordinates for the sampler that several models need. None of them changes a posterior."""

import pytensor.tensor as pt

from bayesfish.inference.declare import Tensor, Workspace

_BEND = 0.15  # where a log gives way to a straight line, in units of the spread near zero


def conditional_scores(sampler: Workspace, name: str, sd: Tensor, information: Tensor) -> None:
    """Measure the standard normal scores of deviations in their conditional spread.

    `sd` is the deviations' own, and `information` is roughly one over the variance with which the
    data alone would fix each. Then weak and strong data both make no funnel.
    """
    log_spread = -pt.log1p(sd**2 * information) / 2
    sampler.reparameterise({name: sampler.coordinate(name) * pt.exp(log_spread)}, log_spread.sum())


def straight_above_zero(
    sampler: Workspace, name: str, information: Tensor = 0.0, log_factor: Tensor = 0.0
) -> None:
    """Have the sampler move along a half-normal parameter itself, and its log only near zero.

    In logs, a posterior that reaches zero has a long tail below and a cliff above. `information` is
    roughly one over the variance that the data would leave near zero. The sampler sees the
    parameter times a factor. A start that is given in logs comes out smaller.
    """
    if sampler.has_family(name, "HalfNormal"):
        log_bend = pt.log(_BEND / pt.sqrt(sampler.input(f"{name}_sigma") ** -2 + information))
        free = sampler.coordinate(name) - log_bend
        log_straight = pt.log(pt.softplus(free))
        log_slope = -pt.softplus(-free) - log_straight
        sampler.reparameterise({name: log_bend + log_straight - log_factor}, log_slope.sum())


def sum_and_share(sampler: Workspace, first: str, second: str) -> None:
    """Have the sampler move in the log of two parameters' sum, and the logit of the first's share.

    Where data fix the sum alone, that straightens a sharply bent ridge. The data `guide_shares` and
    `guide_log_scale` come from `guides.SumAndShare`. The Jacobian is 1.
    """
    if sampler.has_family(first, "Fixed") or sampler.has_family(second, "Fixed"):
        return
    on, log_sum, share = sampler.data["guide_shares"], *map(sampler.coordinate, (first, second))
    values = {
        first: log_sum - on * (pt.softplus(-share) + sampler.data["guide_log_scale"]),
        second: on * (log_sum - pt.softplus(share)) + (1 - on) * share,
    }
    sampler.reparameterise(values, log_jacobian=0.0)
