"""A Markov path, in coordinates that are close to standard normal in the posterior.

Sampling the states makes a funnel with the process error's size. Sampling the errors makes one with
the observation error's, and where the dynamics are unstable an early error moves the end of the
path enormously. Here each state is measured from its mean given the previous state and all later
observations, in units of its spread about that mean. Both come from a Kalman filter that runs
backwards over the dynamics, linearised about a rough guess at the path.

A poor guess or a poor filter only slows the sampler. The path's distribution is exact.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from bayesfish.inference.recurrence import Recurrence, Step, linear


class Evidence(NamedTuple):
    """A Gaussian log likelihood for each state: its curvature, and its slope at `guess`."""

    guess: Any
    precision: Any
    score: Any


def _earlier_precision(later: Any, own: Any, slope: Any, variance: Any) -> Any:
    return own + slope**2 * later / (1 + variance * later)


def look_ahead(step: Step, sigma: Any, parameters: Sequence[Any], own: Evidence) -> Evidence:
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


def markov_path(
    name: str,
    step: Step,
    first: Any,
    sigma: Any,
    parameters: Sequence[Any],
    ahead: Evidence,
    dims: str,
) -> Any:
    """Return a path from `first` with `x[t+1] ~ Normal(step(x[t], *parameters[t]), sigma)`.

    `ahead` comes from `look_ahead`. With `error` in units of `sigma`, the free variable, `name`, is
    `(error + pull x - push)/sqrt(1 + sigma pull)`, where `pull` and `push` follow from `ahead`.
    """

    def noisy(previous: Any, error: Any, *parameters: Any) -> Any:
        return step(previous, *parameters) + error

    def damped(previous: Any, error: Any, damping: Any, *parameters: Any) -> Any:
        return noisy(previous, error, *parameters) * damping

    def path(z: Any, first: Any, sigma: Any, pull: Any, push: Any, *parameters: Any) -> Any:
        gain = 1 + sigma * pull
        return Recurrence(damped)(first, sigma * (z * pt.sqrt(gain) + push), 1 / gain, *parameters)

    def logp(z: Any, first: Any, sigma: Any, pull: Any, push: Any, *parameters: Any) -> Any:
        later, gain = path(z, first, sigma, pull, push, *parameters)[1:], 1 + sigma * pull
        error = z * pt.sqrt(gain) + push - pull * later
        return (pm.logp(pm.Normal.dist(), error) - pt.log(gain) / 2).sum()

    def draw(first: Any, sigma: Any, pull: Any, push: Any, *parameters_and_size: Any) -> Any:
        error = pm.Normal.dist(shape=push.shape)
        later = Recurrence(noisy)(first, sigma * error, *parameters_and_size[:-1])[1:]
        return (error + pull * later - push) / pt.sqrt(1 + sigma * pull)

    def zeros(variable: Any, size: Any, first: Any, sigma: Any, pull: Any, *_: Any) -> Any:
        return pt.zeros_like(pull)

    guess, precision, score = (x[1:] for x in ahead)
    inputs = [first, sigma, sigma * precision, sigma * (score + precision * guess), *parameters]
    signature = ",".join("(t)" if x.ndim else "()" for x in inputs) + "->(t)"
    z = pm.CustomDist(
        name, *inputs, dist=draw, logp=logp, support_point=zeros, signature=signature, dims=dims
    )
    return path(z, *inputs)
