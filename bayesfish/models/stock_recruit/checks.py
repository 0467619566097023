"""Whether the pairs of stock and recruits can bear the curve that was fitted to them."""

from collections.abc import Iterator

import numpy as np

from bayesfish.core.fit import Fit
from bayesfish.equations import recruitment
from bayesfish.inference.checks import Check, above, at_least, below, judged, not_far_out, runs_test

_OR_AUTOCORRELATED = "; or, if those sizes belong to different periods, autocorrelated=True."


def check_recruitment(fit: Fit, stock: np.ndarray, in_time_order: bool) -> Iterator[Check]:
    """Check that the data reach both ends of the curve, and scatter about it as it assumes."""
    options, given = fit.model.options, fit.model.given_priors
    b, sigma = (fit.draws(name).to_numpy().ravel() for name in ("b", "sigma"))

    def crowding(at: float) -> np.ndarray:
        return recruitment.log_crowding(options["curve"], at, b)

    # The factor by which a lies beyond the recruits per spawner of the smallest stock.
    reach = float(np.exp(np.quantile(crowding(stock.min()), 0.9).clip(max=700)))
    yield judged(
        "The stock has been low enough to tell a",
        below(reach, 2.5).unless("a" in given, "a prior for a is given"),
        "Recruitment hardly falls at the smallest stocks seen, so the slope at the origin rests on "
        "the curve's form and the prior. So do steepness, F_crash and F_MSY, which may be far too "
        "high. Give a prior for a, or take F_0.1 or F_40% as the target.",
        "The ratio of a to recruits per spawner at the lowest stock, at its 90th percentile.",
    )
    bend = float(np.exp(np.quantile(crowding(stock.max()), 0.1).clip(max=700)))
    yield judged(
        "The stock has been high enough to tell R_max",
        above(bend, 1.25).unless("b" in given, "a prior for b is given"),
        "Recruits may still rise in proportion to the largest stocks seen, so R_max, MSY and B_MSY "
        "rest on the prior for b. Give one that you can defend.",
        "The ratio of a to recruits per spawner at the highest stock, at its 10th percentile.",
    )
    if options["curve"] == "hockey-stick":
        yield _plateau(fit, stock)
    deviations = fit.draws("deviation").to_numpy().reshape(len(b), -1)
    typical = np.median(deviations, axis=0)
    p = runs_test(typical[np.argsort(stock, kind="stable")])
    yield judged(
        "The curve follows the pairs",
        at_least(p, 0.01),
        "Recruits lie above the curve at some stock sizes and below it at others. Try another "
        "curve" + ("." if options["autocorrelated"] else _OR_AUTOCORRELATED),
        "The p for too few runs of residuals of one sign, in order of stock size.",
    )
    if in_time_order and not options["autocorrelated"]:
        p = runs_test(typical)
        yield judged(
            "Good and bad years are independent",
            at_least(p, 0.05),
            "Good and bad years come in runs, so the intervals are too narrow. Use "
            "autocorrelated=True; or, if productivity has shifted, fit the recent years alone.",
            "The p for too few runs of residuals of one sign, in order of year.",
        )
    largest = float(np.median(np.abs(deviations).max(axis=1) / sigma))
    yield judged(
        "No year class is far out",
        not_far_out(largest, len(stock), 0.02, "pairs"),
        "One year class lies further from the curve than lognormal scatter allows. Check it, and "
        "see what changes without it.",
        "The size of the largest log residual, in standard deviations.",
    )


def _plateau(fit: Fit, stock: np.ndarray) -> Check:
    """Set a hockey stick against a Beverton-Holt curve that is still rising at the top stock."""
    y = fit.group("observed_data")["log_recruits"].to_numpy() - np.log(stock)

    def least_squares(curve: str, b: np.ndarray) -> float:
        return (y + recruitment.log_crowding(curve, stock, b[:, None])).var(axis=1).min()

    stick = least_squares("hockey-stick", np.geomspace(stock.min(), stock.max(), 200))
    rising = least_squares("beverton-holt", np.geomspace(0.01, 2, 50) / stock.max())
    return judged(
        "Recruitment has levelled off",
        at_least(len(stock) / 2 * np.log(rising / stick), 2).unless(
            "b" in fit.model.given_priors, "a prior for b is given"
        ),
        "A curve that goes on rising fits about as well as the hockey stick. If the stock was once "
        "larger, R_max, MSY and B_MSY may be far too low. Fit Beverton and Holt's curve too.",
        "The log likelihood of the hockey stick, less that of the best Beverton-Holt curve that is "
        "below two thirds of its height at the highest stock.",
    )
