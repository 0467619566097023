"""The coordinates in which the sampler sees a production model. None changes its posterior.

The inputs whose names begin with `guide` come from the module `guide`.
"""

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesfish.equations import production
from bayesfish.equations.structural_error import times
from bayesfish.inference.declare import Workspace
from bayesfish.inference.markov import Bounds, Evidence, backward_filter
from bayesfish.inference.recurrence import Recurrence


def guide_the_path(
    model: Workspace, indices: Evidence | None, sigma: TensorVariable, dynamics: tuple
) -> Evidence:
    """Set up the coordinates of a model with process error. Return what steers its path."""
    catch_over_K, r, m = dynamics
    if indices is None:
        guess = model.data("guide_trend")
        return steady(model, Evidence(guess, 0 * guess, 0 * guess), catch_over_K, sigma)
    ahead = backward_filter(rough_year, sigma, dynamics, indices)
    ridge_coordinates(model, r / m, sigma)
    centre_the_start(model, ahead)
    return steady(model, ahead, catch_over_K, sigma)


def cliffs(
    sigma: TensorVariable, catch_over_K: TensorVariable, r: TensorVariable, m: TensorVariable
) -> Bounds:
    """Return the least log depletion that can supply all later catches, and one far above K.

    Below the first, the stock collapses without good luck. Above the second, it soon crashes.
    """
    left = catch_over_K / 2 + 1e-4  # a year's catch seldom leaves less
    least = Recurrence(_year_before, backward=True)(left[-1], left, catch_over_K, r, m)
    return Bounds(pt.log(least[1:]), pt.log1p(0.2 * m / r), 0.07 + 1.4 * sigma)


def _year_before(
    later: TensorVariable,
    left: TensorVariable,
    catch_over_K: TensorVariable,
    r: TensorVariable,
    m: TensorVariable,
) -> TensorVariable:
    """Return roughly the depletion from which a year ends at `later`, or at `left` if more."""
    square = later**2 + left**2
    growth = production.growth_rate(pt.log(square / (1 + square)) / 2, r, m, pt)
    return (pt.sqrt(square) + catch_over_K) / (1 + growth)


def centre_the_errors(model: Workspace, expected: TensorVariable) -> None:
    """Measure the structural errors from their mean given the outside information.

    `expected` is what that information would be if they were at their means. It is linear in them.
    """
    miss = model.data("observed_log_outside", "outside") - expected
    mean = times(model.data("guide_gain"), miss)
    spread = times(model.data("guide_spread"), model.coordinate("structural_share"))
    logit = model.data("logit_mean") + model.data("logit_sd") * (mean + spread)
    model.reparameterise({"structural_share": logit}, log_jacobian=0.0)


def rough_year(
    state: TensorVariable, catch_over_K: TensorVariable, r: TensorVariable, m: TensorVariable
) -> TensorVariable:
    """Return one year's step, for the filter.

    The filter's guess may be a stock that collapses. So the log of survival gives way to a curve
    that agrees with it to second order, and has no cliff.
    """
    change = production.survival(state, catch_over_K, r, m, pt) - 1
    return state + change + 1 - pt.sqrt(1 + change**2)


def read_the_indices(
    model: Workspace, log_qK: TensorVariable, offset: TensorVariable, variance: TensorVariable
) -> Evidence:
    """Return what each log index value, less its `offset`, says of the nearest year's depletion."""
    level = ((model.data("guide_log_index") - log_qK) * model.data("guide_weights")).sum()
    guess = model.data("guide_trend") + model.data("guide_reach") * level
    start, end = guess[model.data("index_start")], guess[model.data("index_end")]
    expected = offset + production.within_year(start, end, model.data("index_timing"))
    residual = model.data("observed_log_index", "observation") - expected
    nearest = pt.zeros_like(guess)[model.data("guide_state")]
    return Evidence(guess, nearest.inc(1 / variance), nearest.inc(residual / variance))


def steady(
    model: Workspace, ahead: Evidence, catch_over_K: TensorVariable, sigma: TensorVariable
) -> Evidence:
    """Hold a heavily fished stock nearer to the indices' trend than the filter would.

    Below that trend the catch takes an ever larger share, which a linear filter doesn't foresee.
    The price is slower mixing of `sigma`.
    """
    F = pt.zeros_like(ahead.guess)[:-1].set(catch_over_K) * pt.exp(-ahead.guess)
    pull = model.data("guide_pull") * (F + 0.03) / (F + 0.25)
    return ahead._replace(precision=ahead.precision + pull / sigma)


def centre_the_start(model: Workspace, ahead: Evidence) -> None:
    """Measure initial depletion from its mean given the indices, in units of its spread."""
    name = "initial_depletion"
    if not model.has_family(name, "LogNormal"):
        return
    guess, precision, score = (x[0] for x in ahead)
    prior_precision = 1 / model.data(f"{name}_sigma") ** 2
    variance = 1 / (precision + prior_precision)
    mean = guess + variance * (score + prior_precision * (model.data(f"{name}_mu") - guess))
    value = mean + pt.sqrt(variance) * model.coordinate(name)
    model.reparameterise({name: value}, log_jacobian=pt.log(variance) / 2)


def ridge_coordinates(model: Workspace, F_MSY: TensorVariable, sigma: TensorVariable) -> None:
    """Give the sampler coordinates along and across the posterior's ridge. The model is unchanged.

    Over the years of the indices, mean F and mean depletion P roughly balance the trend in log
    biomass: `F + r P = r - slope`, with Schaefer's r. In K and q that is a bent ridge whose width
    varies tenfold with `sigma/r`. So K's coordinate becomes `log(F/(r P))`, the place along the
    ridge, and the mean of the q's coordinates becomes the imbalance, over its expected size.
    The differences between the q's are measured in standard errors.
    """
    if not (model.has_family("K", "LogNormal") and model.has_family("q", "LogNormal")):
        return
    along, q = model.coordinate("K"), model.coordinate("q")
    root_weights = pt.sqrt(model.data("guide_weights"))
    across = (q * root_weights).sum()
    contrasts = (q / root_weights - across) * model.data("guide_error")
    r = 2 * F_MSY
    fall, rise = model.data("guide_fall"), model.data("guide_rise")
    drift = sigma / ((r + fall) * model.data("guide_root_years") + 3 * sigma)
    width = pt.sqrt(drift**2 + (model.data("guide_error") / 2) ** 2)
    trend = pt.log1p(fall / r) - rise / (r + rise)  # about log(1 - slope/r), but always finite
    log_P = trend + width * across - pt.softplus(along)
    log_F = pt.log(r) + log_P + along
    log_biomass = model.data("guide_log_catch") - log_F
    values = {
        "K": log_biomass - log_P,
        "q": model.data("guide_log_index") - log_biomass + contrasts,
    }
    model.reparameterise(values, log_jacobian=pt.log(width))
