"""The sampler's coordinates that several models use, and their data. None changes a posterior."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from bayesfish.inference.declare import Tensor, Tensors, Workspace
from bayesfish.inference.priors import Prior, median_of
from bayesfish.inference.program import Arrays

_BEND = 0.15  # where a log gives way to a straight line, in units of the spread near zero
_SMALL_RATIO = 0.25
_SPLINE = np.array([[1, 6, 1], [-4, 0, 4], [4, -8, 4]]) / 8  # three weights, by power of the place


def conditional_scores(sampler: Workspace, name: str, sd: Tensor, information: Tensor) -> None:
    """Measure the standard normal scores of deviations in their conditional spread.

    `sd` is the deviations' own, and `information` is roughly one over the variance with which the
    data alone would fix each. Then weak and strong data both make no funnel.
    """
    import pytensor.tensor as pt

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
    import pytensor.tensor as pt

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
    import pytensor.tensor as pt

    if sampler.has_family(first, "Fixed") or sampler.has_family(second, "Fixed"):
        return
    on, log_sum, share = sampler.data["guide_shares"], *map(sampler.coordinate, (first, second))
    values = {
        first: log_sum - on * (pt.softplus(-share) + sampler.data["guide_log_scale"]),
        second: on * (log_sum - pt.softplus(share)) + (1 - on) * share,
    }
    sampler.reparameterise(values, log_jacobian=0.0)


def total_for_ratio(sampler: Workspace, name: str, log_base: Tensor) -> None:
    """Have the sampler move in the log of `base (1 + ratio)`, in place of a lognormal ratio's.

    Where the ratio is small, it moves in the log of the ratio again.
    """
    import pytensor.tensor as pt

    if sampler.has_family(name, "LogNormal"):
        excess = (sampler.coordinate(name) - log_base) / _SMALL_RATIO
        log_factor = _SMALL_RATIO * pt.softplus(excess)
        log_share = pt.log(-pt.expm1(-log_factor))
        log_slope = -pt.softplus(-excess) - log_share
        sampler.reparameterise({name: log_factor + log_share}, log_slope.sum())


def sum_of_squares(sampler: Workspace, weights: Mapping[str, Tensor]) -> None:
    """Have the sampler move in the log of a weighted sum of squares, and in its parts' ratios.

    The parameters must be lognormal. The first one's coordinate stands for the sum, and the
    Jacobian is 1.
    """
    import pytensor.tensor as pt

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
    import pytensor.tensor as pt

    data = sampler.data
    precision = 1 + sd**2 * data["guide_information"]
    turned = (sd * data["guide_pull"] + pt.sqrt(precision) * sampler.coordinate(scores)) / precision
    values = {scores: (data["guide_axes"] * turned).sum(axis=1)}
    own, places = _all_but(sampler, scores, spread)
    moved = data["guide_centre"] + (data["guide_root"] * own).sum(axis=1)
    moved += sd * (data["guide_slopes"] * turned).sum(axis=1)
    values |= {name: moved[place] for name, place in places.items()}
    sampler.reparameterise(values, data["guide_log_size"] - pt.log(precision).sum() / 2)


def _all_but(sampler: Workspace, *names: str) -> tuple[Tensor, dict[str, Tensor]]:
    """Return the other coordinates as one vector, in the order of their names; and their places."""
    import pytensor.tensor as pt

    own, at = pt.zeros(sampler.data["guide_centre"].shape[0]), 0
    places: dict[str, Tensor] = {}
    for name in sorted({x.name for x in sampler.model.free_RVs} - set(names)):
        x = sampler.coordinate(name)
        places[name] = slice(at, at + x.shape[0]) if x.ndim else at
        own, at = own[places[name]].set(x), at + (x.shape[0] if x.ndim else 1)
    return own, places


def _spline(places: Tensor, first: Tensor, last: Tensor) -> tuple[Tensor, ...]:
    """Return the rows of a table that quadratic B-splines weigh, those weights, and their slopes.

    Each of the `places` is counted in rows, and has its own `first` and `last` row.
    """
    import pytensor.tensor as pt

    low, high = first + 0.5, last - 0.5 - 1e-9
    places = pt.switch(places > low, pt.minimum(places, high), low)[:, None]  # a NaN gets a row too
    nearest = pt.floor(places + 0.5)
    x, (level, slope, curve) = places - nearest, _SPLINE
    rows = (nearest + np.arange(-1, 2)).astype("int64")
    found = rows, level + (slope + curve * x) * x, slope + 2 * curve * x
    return tuple(y.reshape((-1,)) for y in found)


def laplace_states(sampler: Workspace, states: Sequence[str], bend: Callable[..., Tensors]) -> None:
    """Measure states by their Laplace approximation, given the parameters; and those by their own.

    Each of the `states` has a row for each time. Their conditional mean, and the banded root of
    their precision, are splines in the parameters, whose data `laplace_tables.guided` gives.
    `bend` takes a function that gives the guide's `extras` by name, and the states' deviations from
    their means. It returns what to add to some of the states, and must keep the Jacobian as it is.
    """
    import pytensor.tensor as pt

    from bayesfish.inference.operations import BandedSolve

    data = sampler.data
    parts = [sampler.coordinate(name) for name in states]
    ends = list(accumulate((x.shape[1] for x in parts), initial=0))
    columns, shape = [slice(*pair) for pair in pairwise(ends)], (parts[0].shape[0], ends[-1])
    scores = pt.zeros(shape)
    for x, place in zip(parts, columns, strict=True):
        scores = scores[:, place].set(x)
    scores, (own, places) = scores.reshape((-1,)), _all_but(sampler, *states)
    own = own[-1].set(scores[-1])

    # The first axis is stretched, so that its score is normal however long its tails are.
    last = data["guide_stretch"].shape[0] - 1
    rows, weights, slopes = _spline(own[:1] + last / 2, 0, last)
    stretch = data["guide_stretch"][rows]
    own = own[0].inc((stretch * weights).sum())
    origin = data["guide_origin"]
    rows, weights, _ = _spline(
        own[: origin.shape[0]] + origin, data["guide_first"], data["guide_last"]
    )

    def following(name: str, most: int | None = None) -> Tensor:
        centre, changes = data[f"guide_{name}"], data[f"guide_{name}_changes"][rows[:most]]
        change = (changes * weights[:most, None]).sum(axis=0)
        return centre + change.reshape(centre.shape, ndim=centre.ndim)

    moved = following("centre") + (data["guide_root"] * own).sum(axis=1)
    values = {name: moved[place] for name, place in places.items()}
    log_sd = following("log_sd")
    off = BandedSolve()(following("band"), scores[:-1] * pt.exp(log_sd))
    off += (following("linear", 3) * own[:, None]).sum(axis=0)  # by the first axis alone
    mean, off = (pt.zeros_like(scores)[:-1].set(x) for x in (following("mean"), off))
    mean, off = mean[-1].set(moved[-1]).reshape(shape), off.reshape(shape)
    added = bend(following, *(off[:, place] for place in columns))
    for name, place in zip(states, columns, strict=True):
        values[name] = (mean + off)[:, place] + added.get(name, 0)
    sampler.reparameterise(values, log_sd.sum() + pt.log1p((stretch * slopes).sum()))


@dataclass(frozen=True)
class SumAndShare:
    """The guide for `coordinates.sum_and_share`.

    The sum is `scale` times the first of the two `priors`' parameters, plus the second. `precision`
    is about how closely the data fix its log.
    """

    priors: dict[str, Prior]
    scale: float
    precision: float

    @property
    def helps(self) -> bool:
        """Whether both are sampled as logs, and neither prior makes a sharper ridge of its own."""
        for prior in self.priors.values():
            low, below, above, high = prior.quantile([0, 0.16, 0.84, 1])
            if low != 0 or high < math.inf or math.log(above / below) / 2 < self.precision:
                return False
        return len(self.priors) == 2

    def data(self) -> Arrays:
        """Return the inputs of the graph."""
        return {"guide_shares": np.array(float(self.helps)), "guide_log_scale": np.log(self.scale)}

    def start(self, rng: np.random.Generator) -> Arrays:
        """Return coordinates near the priors' medians."""
        if not self.helps:
            return {}
        first, second = np.array([*map(median_of, self.priors.values())]) * [self.scale, 1]
        centre = np.log([first + second, first / second])
        return dict(zip(self.priors, rng.normal(centre, 0.3), strict=True))


def unwhitened(scores: int, others: int) -> dict[str, np.ndarray]:
    """Return the data with which `coordinates.whitened` leaves so many coordinates as they are."""
    return {
        "guide_information": np.zeros(scores),
        "guide_pull": np.zeros(scores),
        "guide_axes": np.eye(scores),
        "guide_centre": np.zeros(others),
        "guide_root": np.eye(others),
        "guide_slopes": np.zeros((others, scores)),
        "guide_log_size": np.array(0.0),
    }
