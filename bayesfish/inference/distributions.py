"""Observed distributions that PyMC lacks. `variates` draws from them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesfish.inference.declare import Tensor, Tensors
from bayesfish.inference.variates import VARIATES

# Added to a squared cv. It keeps the gamma functions accurate, and lets the cv be fixed at zero.
LEAST_VARIANCE = 1e-7
_LEAST_DISPERSION = 1e-9
_LEAST_LEFT = 1e-12  # keeps the odds finite when a step takes everything


def _observe(
    data: Tensors, name: str, dims: str, logp: Callable[..., Tensor], *parameters: Tensor
) -> Tensor:
    """Declare a variable whose data are `observed_NAME`, and whose variates share `logp`'s name."""
    import pymc as pm

    kind, observed = logp.__name__.strip("_"), data[f"observed_{name}"]

    def random(*values: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        shape = np.broadcast_shapes(tuple(size or ()), *map(np.shape, values))
        return VARIATES[kind](rng, shape, *values)

    return pm.CustomDist(
        name,
        *parameters,
        logp=logp,
        random=random,
        class_name=kind,
        dtype=observed.dtype,
        observed=observed,
        dims=dims,
    )


def observe_outcomes(
    data: Tensors, name: str, log_p: Tensor, conditional: bool, dispersion: Tensor = None
) -> Tensor:
    """Declare multinomial counts in groups of any sizes, and their `expected` values.

    The data `cell_group` and `group_total` lay out the dimension `cell`. Its first cells have the
    log chances `log_p`. One more for each group follows and takes the rest; or, if `conditional`,
    there are no more, and each group's chances are scaled to add up to one. With a
    `dispersion`, the chances are Dirichlet about those, with one over it as their concentration.
    Each group may have its own.
    """
    import pymc as pm
    import pytensor.tensor as pt

    group, total, n = data["cell_group"], data["group_total"], log_p.shape[0]
    share = pt.zeros(total.shape[0])[group[:n]].inc(pt.exp(log_p))
    if conditional:
        log_p = log_p - pt.log(share)[group]
    else:
        log_p = pt.zeros(group.shape[0])[:n].set(log_p)[n:].set(pt.log1p(-share))
    pm.Deterministic("expected", total[group] * pt.exp(log_p), dims="cell")
    if dispersion is None:
        return _observe(data, name, "cell", _outcomes, log_p, group, total[group])
    weight = 1 / (dispersion + _LEAST_DISPERSION)
    alpha = (weight[group] if weight.ndim else weight) * (pt.exp(log_p) + _LEAST_LEFT)
    size = total.astype("float64")
    constant, slope = (
        (pt.gammaln(size + 1) - _log_rising(weight, size)) / size,
        pt.log1p(size / weight),
    )
    # The terms in the slope add up to zero in each group. Without them a cell's term could not be
    # left out alone.
    per_fish, offset = (constant + slope * weight / size)[group], alpha * slope[group]
    parameters = (alpha, group, total[group], per_fish, offset)
    return _observe(data, name, "cell", _clumped_outcomes, *parameters)


def observe_shares(data: Tensors, log_weight: Tensor, dispersion: Tensor) -> None:
    """Declare `count`s that share each group's total in proportion to weights.

    The data add `log_offset` to each log weight, and name each cell's `fullest` fellow, by which
    the weights are scaled so that they can't all underflow. Weights over e^200 times that one's,
    which only the prior reaches, are squeezed so that they can't overflow.
    """
    import pytensor.tensor as pt

    log_weight = log_weight + data["log_offset"]
    log_ratio = log_weight - log_weight[data["fullest"]]
    log_ratio = pt.minimum(log_ratio, 200) + 20 * pt.log1p(pt.maximum(log_ratio - 200, 0))
    observe_outcomes(data, "count", log_ratio, True, dispersion)


def _clumped_outcomes(
    count: Tensor, alpha: Tensor, _: Tensor, __: Tensor, per_fish: Tensor, offset: Tensor
) -> Tensor:
    """Give each cell a negative binomial term, and a share of its group's constant."""
    import pytensor.tensor as pt

    count = count.astype("float64")
    return _log_rising(alpha, count) - pt.gammaln(count + 1) + count * per_fish - offset


def _outcomes(count: Tensor, log_p: Tensor, _: Tensor, total: Tensor) -> Tensor:
    """Give each cell a Poisson term, and a share of the constant that makes them multinomial."""
    import pytensor.tensor as pt

    total, count = total.astype("float64"), count.astype("float64")
    poisson = count * (pt.log(total) + log_p) - total * pt.exp(log_p) - pt.gammaln(count + 1)
    return poisson + count * (pt.gammaln(total + 1) / total - pt.log(total) + 1)


def observe_total_wait(
    data: Tensors, name: str, dims: str, count: Tensor, rate: Tensor, length: Tensor
) -> None:
    """Declare sums of exponential times below `length`. The density is that of the single times."""
    _observe(data, name, dims, _total_wait, count, rate, length)


def _total_wait(total: Tensor, count: Tensor, rate: Tensor, length: Tensor) -> Tensor:
    import pytensor.tensor as pt

    return count * (pt.log(rate) - pt.log(-pt.expm1(-rate * length))) - rate * total


def observe_removals(
    data: Tensors, name: str, start: Tensor, log_kept: Tensor, spread: Tensor, counts: bool
) -> None:
    """Declare successive removals from `start` by `cell`, and their `expected` values.

    Each step keeps a beta share. `log_kept` is the log of its mean, and `spread` its squared cv.
    """
    import pymc as pm
    import pytensor.tensor as pt

    kept, share = pt.exp(log_kept), -pt.expm1(log_kept)
    left = start * pt.exp(pt.cumsum(log_kept) - log_kept)
    pm.Deterministic("expected", left * share, dims="cell")
    beta = share / spread - kept
    alpha = beta * share / (kept + _LEAST_LEFT)
    logp = _removed_counts if counts else _removed_amounts
    _observe(data, name, "cell", logp, start, alpha, beta)


def _left(taken: Tensor, start: Tensor) -> Tensor:
    import pytensor.tensor as pt

    return start - pt.cumsum(taken) + taken


def _removed_counts(taken: Tensor, start: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """The beta-binomial, but `start` need not be whole."""
    import pytensor.tensor as pt

    left = _left(taken, start)
    ways = _log_rising(left - taken + 1, taken) - pt.gammaln(taken + 1)
    mixed = _log_rising(alpha, taken) + _log_rising(beta, left - taken)
    return pt.switch(taken <= left, ways + mixed - _log_rising(alpha + beta, left), -np.inf)


def _log_rising(a: Tensor, k: Tensor) -> Tensor:
    """Return `gammaln(a + k) - gammaln(a)`: by Stirling's series where that would cancel."""
    import pytensor.tensor as pt

    series = (a - 0.5) * pt.log1p(k / a) + k * (pt.log(a + k) - 1) + (1 / (a + k) - 1 / a) / 12
    return pt.switch(a > 1000, series, pt.gammaln(a + k) - pt.gammaln(a))


def _removed_amounts(taken: Tensor, start: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    import pymc as pm
    import pytensor.tensor as pt

    left = _left(taken, start)
    density = pm.logp(pm.Beta.dist(alpha, beta), taken / left) - pt.log(left)
    return pt.switch(taken < left, density, -np.inf)


def observe_scattered(
    data: Tensors, name: str, mean: Tensor, variance: Tensor, counts: bool
) -> None:
    """Declare values by `cell`, and their `expected` ones. `variance` is a squared cv.

    They are gamma; or, for `counts`, Poisson around a gamma, which is negative binomial.
    """
    import pymc as pm

    shape = 1 / (variance + LEAST_VARIANCE)
    about = {"observed": data[f"observed_{name}"], "dims": "cell"}
    pm.Deterministic("expected", mean, dims="cell")
    if counts:
        pm.NegativeBinomial(name, mu=mean, alpha=shape, **about)
    else:
        pm.Gamma(name, alpha=shape, beta=shape / mean, **about)


def observe_measured(data: Tensors, name: str, mean: Tensor, sd: Tensor, nu: Tensor) -> None:
    """Declare values by `row`: normal, or Student's t if `nu` is not None."""
    import pymc as pm

    about = {"mu": mean, "sigma": sd, "observed": data[f"observed_{name}"]}
    if nu is not None:
        pm.StudentT(name, nu=nu, **about, dims="row")
    else:
        pm.Normal(name, **about, dims="row")


def observe_chosen(data: Tensors, name: str, mean: Tensor, sd: Tensor, log_lift: Tensor) -> None:
    """Declare normal values by `row`, each chosen `exp(log_lift)` times as readily as most.

    Its predictions are those of the population, before any choice.
    """
    _observe(data, name, "row", _chosen, mean, sd, log_lift)


def _chosen(value: Tensor, mean: Tensor, sd: Tensor, log_lift: Tensor) -> Tensor:
    import pymc as pm

    return pm.logp(pm.Normal.dist(mean, sd), value) + log_lift


def observe_autoregressive(
    data: Tensors, name: str, mean: Tensor, sd: Tensor, carried: Tensor
) -> None:
    """Declare normal values by `cell`, each with the correlation `carried` with the one before."""
    _observe(data, name, "cell", _autoregressive, mean, sd, carried)


def _autoregressive(value: Tensor, mean: Tensor, sd: Tensor, carried: Tensor) -> Tensor:
    """Give each cell's density, given the one before."""
    import pymc as pm
    import pytensor.tensor as pt

    nothing, deviation = pt.zeros(value.shape[0]), value - mean
    before, carried = nothing[1:].set(deviation[:-1]), nothing[1:].set(carried[1:])
    return pm.logp(pm.Normal.dist(carried * before, sd * pt.sqrt(1 - carried**2)), deviation)


def observe_series(
    data: Tensors, name: str, mean: Tensor, noise: Tensor, drift: Tensor, rho: Tensor, level: Tensor
) -> None:
    """Declare normal values in several series, each given the one before it.

    Their errors have the variances `noise`, which is independent, and `drift`, which has the
    correlation `rho` from year to year. Each series also has a constant error with the sd `level`,
    which is integrated out. The data `NAME_series`, `NAME_before` and `NAME_gap` lay them out.
    """
    import pymc as pm
    import pytensor.tensor as pt

    series, before, observed = (
        data[x] for x in (f"{name}_series", f"{name}_before", f"observed_{name}")
    )
    variance = noise + drift
    lasting = pt.exp(pt.log(rho) * data[f"{name}_gap"]) * pt.sqrt(drift * drift[before])
    carried = lasting / variance[before]
    mean_then = mean + carried * (observed - mean)[before]
    variance_then, slope = variance - carried * lasting, 1 - carried
    nothing = pt.zeros(series.max() + 1)[series]
    precision = nothing.inc(slope**2 / variance_then) + level**-2
    constant = nothing.inc(slope * (observed - mean_then) / variance_then) / precision
    pm.Potential(
        f"{name}_levels", -((constant / level) ** 2 + pt.log(precision * level**2)).sum() / 2
    )
    dims = f"{name}_row"
    pm.Deterministic(f"expected_{name}", mean, dims=dims)
    mu, sigma = mean_then + slope * constant[series], pt.sqrt(variance_then)
    pm.Normal(name, mu, sigma, observed=observed, dims=dims)
