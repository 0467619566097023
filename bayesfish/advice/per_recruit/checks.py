"""Whether the inputs can bear the reference points that were worked out from them."""

from collections.abc import Iterator

import numpy as np

from bayesfish.advice.pairing import Paired, check_fits
from bayesfish.advice.per_recruit.points import NO_MATURITY, Points
from bayesfish.advice.per_recruit.surfaces import middle
from bayesfish.inference.convergence import Check
from bayesfish.models.display import percent, rounded

_LEAST_CAUGHT = 0.975
_LEAST_POSSIBLE = 0.9
_LEAST_SELECTED = 0.85
_LEAST_SPAWNERS = 0.2
_LEAST_PERSISTING = 0.95
_MOST_BEYOND = 0.5
_MOST_NEAR_CRASH = 0.05


def check_inputs(paired: Paired) -> Iterator[Check]:
    """Carry each fit's failed checks over, and ask for doubt about M where there is any at all."""
    yield from check_fits(paired)
    if paired.sources:
        spread = float(np.ptp(paired.values["M"]))
        yield Check(
            "M is uncertain too",
            spread > 0,
            spread,
            "M is taken as known, though it is seldom known well and moves F_0.1 most, so the "
            "intervals are too narrow. Give a prior, such as natural_mortality.then(max_age).",
            "above 0",
            "The range of the draws of M, from the least to the greatest.",
        )


def check_yield(points: Points, first_sampled_age: float | None) -> Iterator[Check]:
    """Check F_0.1, and the current F that is set against it."""
    exists = float(np.isfinite(points["F_0.1"]).mean())
    yield Check(
        "The gear catches the fish",
        exists >= _LEAST_CAUGHT,
        exists,
        f"In {percent(1 - exists)} of the draws the fish never grow to the size that the gear "
        "takes, so there is no yield and no F_0.1. Check the units, and the growth of old fish.",
        f"{_LEAST_CAUGHT} or more",
        "The share of draws in which F_0.1 exists.",
    )
    if "Z" in points.inputs:
        possible = float(np.isfinite(points["F"]).mean())
        yield Check(
            "Z is above M",
            possible >= _LEAST_POSSIBLE,
            possible,
            f"In {percent(1 - possible)} of the draws M is above Z, which is impossible, so the "
            "current F leaves them out. M may be too high, and with it every reference point. Give "
            "M to the mortality model as a prior, and take M from that fit; or check Z.",
            f"{_LEAST_POSSIBLE} or more",
            "The share of draws in which Z is above M.",
        )
    if first_sampled_age is not None and points.sampled_age is not None:
        ages = (first_sampled_age, 2 * points.sampled_age - first_sampled_age)
        least = min(middle(points.stock.at_age(age)[0]) for age in ages)
        yield Check(
            "The catch curve's ages are fully selected",
            least >= _LEAST_SELECTED,
            least,
            f"At some ages of the catch curve the gear takes only {percent(least)} of the fish, so "
            "its Z is not that of fully selected fish. If they are young, raise first_age. If they "
            "are old, the gear lets them by, and F must come from tags.",
            f"{_LEAST_SELECTED} or more",
            "The lower of the gear's selection at the catch curve's first age and at an old age.",
        )


def check_spawners(points: Points) -> Iterator[Check]:
    """Check that fishing at F_0.1 spares the spawners, and that the recruits' units fit."""
    stock = points.stock
    share = middle(points["spawning_share_at_F_0.1"]) if stock.spawns else np.nan
    yield Check(
        "F_0.1 leaves enough spawners",
        share >= _LEAST_SPAWNERS,
        share,
        f"F_0.1 leaves {percent(share)} of the unfished spawning biomass per recruit, and under "
        "20% risks recruitment. Take F_30% or F_40% as the target, or catch the fish later."
        if stock.spawns
        else f"Maturity is unknown, so nothing here shows that any F spares enough spawners. "
        f"{NO_MATURITY}",
        f"{_LEAST_SPAWNERS} or more" if stock.spawns else "maturity is given",
        "The median share of the unfished spawning biomass per recruit that F_0.1 leaves.",
    )
    if not points.recruitment:
        return
    yield check_units(points)
    persists = float(np.mean(points["F_crash"] > 0))
    yield Check(
        "The unfished stock replaces itself",
        persists >= _LEAST_PERSISTING,
        persists,
        f"In {percent(1 - persists)} of the draws the stock would die out with no fishing, so "
        "there is no MSY. Check M, age_recruitment and stock_scale.",
        f"{_LEAST_PERSISTING} or more",
        "The share of draws in which the stock persists with no fishing.",
    )
    beyond = float(np.mean(points["F_0.1"] > points["F_MSY"]))
    yield Check(
        "F_0.1 is below F_MSY",
        beyond <= _MOST_BEYOND,
        beyond,
        f"In {percent(beyond)} of the draws F_0.1 is above F_MSY: recruitment falls too fast for "
        "it, and it may be near F_crash. Take F_MSY, or less, as the target.",
        f"{_MOST_BEYOND} or less",
        "The share of draws in which F_0.1 is above F_MSY.",
    )
    near = float(np.mean((points["F_MSY"] > 0.9 * points["F_crash"]) & (points["F_MSY"] > 0)))
    yield Check(
        "F_MSY is clear of F_crash",
        near <= _MOST_NEAR_CRASH,
        near,
        f"In {percent(near)} of the draws F_MSY is within a tenth of the F that collapses the "
        "stock, as a hockey stick often makes it. It is no safe target: take a lower one.",
        f"{_MOST_NEAR_CRASH} or less",
        "The share of draws in which F_MSY is within a tenth of F_crash.",
    )


def check_units(points: Points) -> Check:
    """Check that spawners per recruit are of the size that the stock and its recruits imply."""
    assert points.recruitment
    unfished = points.recruitment.scale * points["unfished_spawners_per_recruit"]
    seen = "R_per_S_med" in points.inputs
    ratio = middle(unfished * points["R_per_S_med" if seen else "recruit_a"])
    least, most = 0.3, 100 if seen else 500
    rate = "the median recruits per spawner" if seen else "the curve's slope at the origin (a)"
    return Check(
        "Stock, recruits and weights are in matching units",
        least < ratio < most,
        ratio,
        f"With no fishing, spawners would replace themselves {rounded(ratio)} times over, which is "
        "hardly possible, so MSY and the F's that rest on recruitment are probably wrong. Set "
        "stock_scale to the units of stock in one unit of recruits times one of weight, and "
        "age_recruitment to the recruits' age.",
        f"between {least} and {most}",
        f"Unfished spawners per recruit, times {rate}.",
    )
