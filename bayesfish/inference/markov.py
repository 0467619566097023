"""A Markov path, in coordinates that are close to standard normal in the posterior.

Sampling the states makes a funnel with the process error's size. Sampling the errors makes one with
the observation error's, and where the dynamics are unstable an early error moves the end of the
path enormously. Here each state is measured from its mean given the previous state and all later
observations, in units of its spread about that mean. Both come from a Kalman filter that runs
backwards over the dynamics, linearised about a rough guess at the path.

A linear filter can't foresee a cliff in the dynamics. So beyond two `Bounds`, the coordinates move
a state less than half as far, and one step of the sampler does not reach the cliff.

A poor guess or a poor filter only slows the sampler. The path's distribution is exact.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from bayesfish.inference.operations import Recurrence, Step, linear

_SQUEEZE = 0.6  # the share of a move beyond the bounds that is taken away


class Bounds(NamedTuple):
    """Where each state after the first comes near a cliff, and the width of that edge."""

    lower: Any
    upper: Any
    width: Any


class Evidence(NamedTuple):
    """A Gaussian log likelihood for each state: its curvature, and its slope at `guess`."""

    guess: Any
    precision: Any
    score: Any


def _earlier_precision(later: Any, own: Any, slope: Any, variance: Any) -> Any:
    return own + slope**2 * later / (1 + variance * later)


def backward_filter(step: Step, sigma: Any, parameters: Sequence[Any], own: Evidence) -> Evidence:
    """Add to what each state's own observations say of it what all later ones say."""
    guess, precision, score = own
    actual = [guess[:-1], *parameters]
    free = [x.type() for x in actual]
    stepped = step(*free)
    slope = pt.grad(None, free[0], known_grads={stepped: pt.ones_like(free[0])})
    replacements = dict(zip(free, actual, strict=True))
    stepped, slope = graph_replace([stepped, slope], replacements, strict=False)

    precision = Recurrence(_earlier_precision, backward=True)(
        precision[-1], precision[:-1], slope, sigma**2
    )
    carried = slope / (1 + sigma**2 * precision[1:])
    surprise = precision[1:] * (stepped - guess[1:])
    score = Recurrence(linear, backward=True)(score[-1], carried, score[:-1] - carried * surprise)
    return Evidence(guess, precision, score)


def _bend(x: Any, edge: Any, width: Any) -> tuple[Any, Any]:
    """Squeeze what lies below an edge, along a hyperbola. Return the result and its slope."""
    root = pt.sqrt((x - edge) ** 2 + width**2)
    lift = _SQUEEZE / 2 * (root + edge - x)
    return x + lift, 1 - lift / root


def _unbend(y: Any, edge: Any, width: Any) -> Any:
    root = pt.sqrt((y - edge) ** 2 + (1 - _SQUEEZE) * width**2)
    return y + _SQUEEZE / 2 * (y - edge - root) / (1 - _SQUEEZE)


def _squeeze(x: Any, lower: Any, upper: Any, width: Any) -> tuple[Any, Any]:
    raised, slope = _bend(x, lower, width)
    lowered, other_slope = _bend(-raised, -upper, width)
    return -lowered, slope * other_slope


def markov_path(
    name: str,
    step: Step,
    first: Any,
    sigma: Any,
    parameters: Sequence[Any],
    ahead: Evidence,
    bounds: Bounds,
    dims: str,
) -> Any:
    """Return a path from `first` with `x[t+1] ~ Normal(step(x[t], *parameters[t]), sigma)`.

    `ahead` comes from `backward_filter`, and gives `gain` and `push`. Within the bounds, the free
    variable `z`, called `name`, gives `x[t+1] = (step + sigma (z sqrt(gain) + push))/gain`.
    """

    def noisy(previous: Any, error: Any, *parameters: Any) -> Any:
        return step(previous, *parameters) + error

    def steered(previous: Any, shift: Any, gain: Any, *rest: Any) -> Any:
        return _squeeze(noisy(previous, shift, *rest[3:]) / gain, *rest[:3])[0]

    def path(z: Any, first: Any, sigma: Any, gain: Any, push: Any, *rest: Any) -> Any:
        return Recurrence(steered)(first, sigma * (z * pt.sqrt(gain) + push), gain, *rest)

    def logp(z: Any, first: Any, sigma: Any, gain: Any, push: Any, *rest: Any) -> Any:
        states = path(z, first, sigma, gain, push, *rest)
        expected = step(states[:-1], *rest[3:])
        slope = _squeeze((expected + sigma * (z * pt.sqrt(gain) + push)) / gain, *rest[:3])[1]
        error = (states[1:] - expected) / sigma
        return (pm.logp(pm.Normal.dist(), error) + pt.log(slope / pt.sqrt(gain))).sum()

    def draw(first: Any, sigma: Any, gain: Any, push: Any, *rest: Any) -> Any:
        lower, upper, width, *parameters, _ = rest
        states = Recurrence(noisy)(first, sigma * pm.Normal.dist(shape=push.shape), *parameters)
        free = _unbend(-_unbend(-states[1:], -upper, width), lower, width)
        return ((free * gain - step(states[:-1], *parameters)) / sigma - push) / pt.sqrt(gain)

    def zeros(variable: Any, size: Any, first: Any, sigma: Any, gain: Any, *_: Any) -> Any:
        return pt.zeros_like(gain)

    guess, precision, score = (x[1:] for x in ahead)
    gain, push = 1 + sigma**2 * precision, sigma * (score + precision * guess)
    inputs = [pt.as_tensor(x) for x in (first, sigma, gain, push, *bounds, *parameters)]
    signature = ",".join("(t)" if x.ndim else "()" for x in inputs) + "->(t)"
    z = pm.CustomDist(
        name, *inputs, dist=draw, logp=logp, support_point=zeros, signature=signature, dims=dims
    )
    return path(z, *inputs)
