"""Whether the pairs of stock and recruits can bear the curve that was fitted to them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from bayesfish.equations import recruitment
from bayesfish.inference.convergence import Check
from bayesfish.models.fit import Fit
from bayesfish.models.residuals import runs_test

_MOST_REACH = 2.5
_LEAST_BEND = 1.25
_LEAST_P_CURVE = 0.01
_LEAST_P_YEARS = 0.05
_LEAST_P_OUTLIER = 0.02
_OR_AUTOCORRELATED = "; or, if those sizes belong to different periods, autocorrelated=True."


def check_recruitment(fit: Fit, stock: np.ndarray, in_time_order: bool) -> Iterator[Check]:
    """Check that the data reach both ends of the curve, and scatter about it as it assumes."""
    options, given = fit.model.options, fit.model._given_priors
    b, sigma = (fit._variable(name).to_numpy().ravel() for name in ("b", "sigma"))

    def crowding(at: float) -> np.ndarray:
        return recruitment.log_crowding(options["curve"], at, b)

    # The factor by which a lies beyond the recruits per spawner of the smallest stock.
    reach = float(np.exp(np.quantile(crowding(stock.min()), 0.9).clip(max=700)))
    yield Check(
        "The stock has been low enough to tell a",
        reach < _MOST_REACH or "a" in given,
        reach,
        "Recruitment hardly falls at the smallest stocks seen, so the slope at the origin rests on "
        "the curve's form and the prior. So do steepness, F_crash and F_MSY, which may be far too "
        "high. Give a prior for a, or take F_0.1 or F_40% as the target.",
        f"below {_MOST_REACH}, or a prior for a is given",
        "The ratio of a to recruits per spawner at the lowest stock, at its 90th percentile.",
    )
    bend = float(np.exp(np.quantile(crowding(stock.max()), 0.1).clip(max=700)))
    yield Check(
        "The stock has been high enough to tell R_max",
        bend > _LEAST_BEND or "b" in given,
        bend,
        "Recruits may still rise in proportion to the largest stocks seen, so R_max, MSY and B_MSY "
        "rest on the prior for b. Give one that you can defend.",
        f"above {_LEAST_BEND}, or a prior for b is given",
        "The ratio of a to recruits per spawner at the highest stock, at its 10th percentile.",
    )
    deviations = fit._variable("deviation").to_numpy().reshape(len(b), -1)
    typical = np.median(deviations, axis=0)
    p = runs_test(typical[np.argsort(stock, kind="stable")])
    yield Check(
        "The curve follows the pairs",
        p >= _LEAST_P_CURVE,
        p,
        "Recruits lie above the curve at some stock sizes and below it at others. Try another "
        "curve" + ("." if options["autocorrelated"] else _OR_AUTOCORRELATED),
        f"{_LEAST_P_CURVE} or more",
        "The p for too few runs of residuals of one sign, in order of stock size.",
    )
    if in_time_order and not options["autocorrelated"]:
        p = runs_test(typical)
        yield Check(
            "Good and bad years are independent",
            p >= _LEAST_P_YEARS,
            p,
            "Good and bad years come in runs, so the intervals are too narrow. Use "
            "autocorrelated=True; or, if productivity has shifted, fit the recent years alone.",
            f"{_LEAST_P_YEARS} or more",
            "The p for too few runs of residuals of one sign, in order of year.",
        )
    largest = float(np.median(np.abs(deviations).max(axis=1) / sigma))
    yield Check(
        "No year class is far out",
        2 * ndtr(-largest) * len(stock) >= _LEAST_P_OUTLIER,
        largest,
        "One year class lies further from the curve than lognormal scatter allows. Check it, and "
        "see what changes without it.",
        f"{-ndtri(_LEAST_P_OUTLIER / (2 * len(stock))):.2f} or less, for {len(stock)} pairs",
        "The size of the largest log residual, in standard deviations.",
    )
