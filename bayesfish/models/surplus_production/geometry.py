"""The coordinates in which the sampler sees a production model. None changes its posterior.

The inputs whose names begin with `guide` come from the module `inputs`.
"""

import pytensor.tensor as pt

from bayesfish.equations import production, structural_error
from bayesfish.equations.structural_error import times
from bayesfish.inference.declare import Tensor, Tensors, Workspace
from bayesfish.inference.markov import Bounds, Evidence, backward_filter, markov_path
from bayesfish.inference.operations import Recurrence
from bayesfish.models.surplus_production import graph


def geometry(sampler: Workspace) -> None:
    """Straighten the ridge of r, K and q, and centre initial depletion and structural errors."""
    data, prior, declared = sampler.data, sampler.prior, sampler.model.named_vars
    r, K, m, sigma = (prior[name] for name in ("r", "K", "m", "sigma_process"))
    catch = graph.true_catch(data, declared.get("catch_error"))
    if sampler.options["process_error"] and "q" in prior:
        ridge_coordinates(sampler, r / m, sigma)
        centre_the_start(sampler, _ahead(data, prior, sigma, (catch / K, r, m)))
    if "skew" in data and "outside_sd" in data:
        usual = structural_error.apply(data, r, K, m, path := declared["log_depletion"], pt)[1]
        real_r, log_K, path = graph.real_stock(data, r, pt.log(K), path, usual)
        centre_the_errors(sampler, graph.outside(data, catch, real_r / m, log_K, path))


def guided_path(
    data: Tensors, prior: Tensors, first: Tensor, sigma: Tensor, dynamics: tuple
) -> Tensor:
    """Return `graph.random_path`, with each state measured from its mean given later indices."""
    ahead = _ahead(data, prior, sigma, dynamics)
    bounds, ahead = cliffs(ahead, sigma, *dynamics), steady(data, ahead, dynamics[0], sigma)
    return markov_path("process", graph.one_year, first, sigma, dynamics, ahead, bounds, "step")


def _ahead(data: Tensors, prior: Tensors, sigma: Tensor, dynamics: tuple) -> Evidence:
    """Return what each year's index values, and all later ones, say of its depletion."""
    if "q" not in prior:
        return Evidence(guess := data["guide_trend"], 0 * guess, 0 * guess)
    own = read_the_indices(data, pt.log(prior["q"] * prior["K"]), *graph.index_terms(data, prior))
    return backward_filter(rough_year, sigma, dynamics, own)


def cliffs(ahead: Evidence, sigma: Tensor, catch_over_K: Tensor, r: Tensor, m: Tensor) -> Bounds:
    """Return the least log depletion that can supply all later catches, and one far above K.

    Below the first, the stock collapses without good luck. Above the second, it soon crashes.
    The first is lowered where the indices fix the path: they show whether the stock had that luck,
    and squeezed coordinates would only hold the path away from them.
    """
    left = catch_over_K / 2 + 1e-4  # a year's catch seldom leaves less
    least = Recurrence(_year_before, backward=True)(left[-1], left, catch_over_K, r, m)
    known = ahead.precision[1:] / (ahead.precision[1:] + 100)  # a half at a log sd of 0.1
    return Bounds(pt.log(least[1:]) - 3 * known, pt.log1p(0.2 * m / r), 0.07 + 1.4 * sigma)


def _year_before(
    later: Tensor,
    left: Tensor,
    catch_over_K: Tensor,
    r: Tensor,
    m: Tensor,
) -> Tensor:
    """Return roughly the depletion from which a year ends at `later`, or at `left` if more."""
    square = later**2 + left**2
    growth = production.growth_rate(pt.log(square / (1 + square)) / 2, r, m, pt)
    return (pt.sqrt(square) + catch_over_K) / (1 + growth)


def centre_the_errors(sampler: Workspace, expected: Tensor) -> None:
    """Measure the structural errors from their mean given the outside information.

    `expected` is what that information would be if they were at their means. It is linear in them.
    """
    miss = sampler.data["observed_log_outside"] - expected
    mean = times(sampler.data["guide_gain"], miss)
    spread = times(sampler.data["guide_spread"], sampler.coordinate("structural_share"))
    logit = sampler.data["logit_mean"] + sampler.data["logit_sd"] * (mean + spread)
    sampler.reparameterise({"structural_share": logit}, log_jacobian=0.0)


def rough_year(state: Tensor, catch_over_K: Tensor, r: Tensor, m: Tensor) -> Tensor:
    """Return one year's step, for the filter.

    The filter's guess may be a stock that collapses. So the log of survival gives way to a curve
    that agrees with it to second order, and has no cliff.
    """
    change = production.survival(state, catch_over_K, r, m, pt) - 1
    return state + change + 1 - pt.sqrt(1 + change**2)


def read_the_indices(data: Tensors, log_qK: Tensor, offset: Tensor, variance: Tensor) -> Evidence:
    """Return what each log index value, less its `offset`, says of the nearest year's depletion."""
    level = ((data["guide_log_index"] - log_qK) * data["guide_weights"]).sum()
    guess = data["guide_trend"] + data["guide_reach"] * level
    start, end = guess[data["index_start"]], guess[data["index_end"]]
    expected = offset + production.within_year(start, end, data["index_timing"])
    residual = data["observed_log_index"] - expected
    nearest = pt.zeros_like(guess)[data["guide_state"]]
    return Evidence(guess, nearest.inc(1 / variance), nearest.inc(residual / variance))


def steady(data: Tensors, ahead: Evidence, catch_over_K: Tensor, sigma: Tensor) -> Evidence:
    """Hold a heavily fished stock nearer to the indices' trend than the filter would.

    Below that trend the catch takes an ever larger share, which a linear filter doesn't foresee.
    The price is slower mixing of `sigma`.
    """
    F = pt.zeros_like(ahead.guess)[:-1].set(catch_over_K) * pt.exp(-ahead.guess)
    pull = data["guide_pull"] * (F + 0.03) / (F + 0.25)
    return ahead._replace(precision=ahead.precision + pull / sigma)


def centre_the_start(sampler: Workspace, ahead: Evidence) -> None:
    """Measure initial depletion from its mean given the indices, in units of its spread."""
    name = "initial_depletion"
    if not sampler.has_family(name, "LogNormal"):
        return
    guess, precision, score = (x[0] for x in ahead)
    prior_precision = 1 / sampler.input(f"{name}_sigma") ** 2
    variance = 1 / (precision + prior_precision)
    mean = guess + variance * (score + prior_precision * (sampler.input(f"{name}_mu") - guess))
    value = mean + pt.sqrt(variance) * sampler.coordinate(name)
    sampler.reparameterise({name: value}, log_jacobian=pt.log(variance) / 2)


def ridge_coordinates(sampler: Workspace, F_MSY: Tensor, sigma: Tensor) -> None:
    """Give the sampler coordinates along and across the posterior's ridge. The model is unchanged.

    Over the years of the indices, mean F and mean depletion P roughly balance the trend in log
    biomass: `F + r P = r - slope`, with Schaefer's r. In K and q that is a bent ridge whose width
    varies tenfold with `sigma/r`. So K's coordinate becomes `log(F/(r P))`, the place along the
    ridge, and the mean of the q's coordinates becomes the imbalance, over its expected size.
    The differences between the q's are measured in standard errors.
    """
    if not (sampler.has_family("K", "LogNormal") and sampler.has_family("q", "LogNormal")):
        return
    along, q = sampler.coordinate("K"), sampler.coordinate("q")
    root_weights = pt.sqrt(sampler.data["guide_weights"])
    across = (q * root_weights).sum()
    contrasts = (q / root_weights - across) * sampler.data["guide_error"]
    r = 2 * F_MSY
    fall, rise = sampler.data["guide_fall"], sampler.data["guide_rise"]
    drift = sigma / ((r + fall) * sampler.data["guide_root_years"] + 3 * sigma)
    width = pt.sqrt(drift**2 + (sampler.data["guide_error"] / 2) ** 2)
    trend = pt.log1p(fall / r) - rise / (r + rise)  # about log(1 - slope/r), but always finite
    log_P = trend + width * across - pt.softplus(along)
    log_F = pt.log(r) + log_P + along
    log_biomass = sampler.data["guide_log_catch"] - log_F
    values = {
        "K": log_biomass - log_P,
        "q": sampler.data["guide_log_index"] - log_biomass + contrasts,
    }
    sampler.reparameterise(values, log_jacobian=pt.log(width))
