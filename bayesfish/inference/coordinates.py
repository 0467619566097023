"""Coordinates for the sampler that several models need. None of them changes a posterior."""

from collections.abc import Mapping

import pytensor.tensor as pt

from bayesfish.equations.selectivity import LOGISTIC_RANGE
from bayesfish.inference.declare import Tensor, Workspace

_BEND = 0.15  # where a log gives way to a straight line, in units of the spread near zero
_WALL, _OPEN = 4.5, 0.2  # the log odds of full selection, and the scale of log L50 beyond it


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


def sum_of_squares(sampler: Workspace, weights: Mapping[str, Tensor]) -> None:
    """Have the sampler move in the log of a weighted sum of squares, and in its parts' ratios.

    The parameters must be lognormal. The first one's coordinate stands for the sum, and the
    Jacobian is 1.
    """
    first, *others = weights
    logs = {first: 0.0} | {name: sampler.coordinate(name) for name in others}
    level = sampler.coordinate(first) - pt.log(sum(pt.exp(2 * logs[name]) for name in weights)) / 2
    sampler.reparameterise({x: logs[x] + level - pt.log(weights[x]) for x in weights}, 0.0)


def whitened(sampler: Workspace, scores: str, spread: str, sd: Tensor) -> None:
    """Measure all coordinates by a normal approximation, whose data `modes.whitening` gives.

    `scores` are standard normal, and times `sd` they are deviations. `spread` is the parameter
    behind `sd`, and keeps its coordinate. The approximation is of the deviations, so it
    holds at any spread. Declare this map first.
    """
    data, free = sampler.data, (x.name for x in sampler.model.free_RVs)
    others = sorted(name for name in free if name not in (scores, spread))
    precision = 1 + sd**2 * data["guide_information"]
    turned = (sd * data["guide_pull"] + pt.sqrt(precision) * sampler.coordinate(scores)) / precision
    values = {scores: (data["guide_axes"] * turned).sum(axis=1)}
    own, at = pt.zeros(data["guide_centre"].shape[0]), 0
    places: dict[str, Tensor] = {}
    for name in others:
        x = sampler.coordinate(name)
        places[name] = slice(at, at + x.shape[0]) if x.ndim else at
        own, at = own[places[name]].set(x), at + (x.shape[0] if x.ndim else 1)
    moved = data["guide_centre"] + (data["guide_root"] * own).sum(axis=1)
    moved += sd * (data["guide_slopes"] * turned).sum(axis=1)
    values |= {name: moved[place] for name, place in places.items()}
    sampler.reparameterise(values, data["guide_log_size"] - pt.log(precision).sum() / 2)


def selection_at(sampler: Workspace, name: str, width: str, length: Tensor) -> None:
    """Have the sampler move in the log odds of selection at a small length, in place of an L50.

    Where those fish are all caught, the data set a steep wall to L50 on one side and none on the
    other. So the scale widens above the wall. `width` is the parameter of the selection range.
    """
    if sampler.has_family(name, "LogNormal"):
        odds, scale = sampler.coordinate(name), sampler.prior[width] / (LOGISTIC_RANGE * length)
        value = pt.log(length) - scale * odds - _OPEN * pt.softplus(odds - _WALL)
        sampler.reparameterise(
            {name: value}, pt.log(scale + _OPEN * pt.sigmoid(odds - _WALL)).sum()
        )
