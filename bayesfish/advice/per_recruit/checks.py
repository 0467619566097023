"""Whether the inputs can bear the reference points that were worked out from them."""

from collections.abc import Iterator

import numpy as np

from bayesfish.advice.pairing import Paired
from bayesfish.advice.per_recruit.points import PerRecruitPoints
from bayesfish.advice.per_recruit.surfaces import middle
from bayesfish.inference.checks import Check, above, at_least, at_most, between, judged
from bayesfish.population.reference_points import NO_MATURITY
from bayesfish.reporting.display import percent, rounded

_LEAST_SPAWNERS = 0.2


def check_M(paired: Paired) -> Iterator[Check]:
    """Ask for doubt about M where there is any at all."""
    if paired.sources:
        spread = float(np.ptp(paired.values["M"]))
        yield judged(
            "M_uncertain",
            "M is uncertain too",
            above(spread, 0),
            "M is taken as known, though it is seldom known well and moves F_0.1 most, so the "
            "intervals are too narrow. Give a prior, such as natural_mortality.then(max_age).",
            "The range of the draws of M, from the least to the greatest.",
        )


def check_yield(points: PerRecruitPoints, first_sampled_age: float | None) -> Iterator[Check]:
    """Check F_0.1, and the current F that is set against it."""
    exists = float(np.isfinite(points["F_0.1"]).mean())
    yield judged(
        "gear_catches",
        "The gear catches the fish",
        at_least(exists, 0.975),
        f"In {percent(1 - exists)} of the draws the fish never grow to the size that the gear "
        "takes, so there is no yield and no F_0.1. Check the units, and the growth of old fish.",
        "The share of draws in which F_0.1 exists.",
    )
    if "Z" in points.inputs:
        possible = float(np.isfinite(points["F"]).mean())
        yield judged(
            "Z_above_M",
            "Z is above M",
            at_least(possible, 0.9),
            f"In {percent(1 - possible)} of the draws M is above Z, which is impossible, so the "
            "current F leaves them out. M may be too high, and with it every reference point. Give "
            "M to the mortality model as a prior, and take M from that fit; or check Z.",
            "The share of draws in which Z is above M.",
        )
    if first_sampled_age is not None and points.sampled_age is not None:
        ages = (first_sampled_age, 2 * points.sampled_age - first_sampled_age)
        least = min(middle(points.stock.at_age(age)[0]) for age in ages)
        yield judged(
            "ages_selected",
            "The catch curve's ages are fully selected",
            at_least(least, 0.85),
            f"At some ages of the catch curve the gear takes only {percent(least)} of the fish, so "
            "its Z is not that of fully selected fish. If they are young, raise first_age. If they "
            "are old, the gear lets them by, and F must come from tags.",
            "The lower of the gear's selection at the catch curve's first age and at an old age.",
        )


def check_spawners(points: PerRecruitPoints) -> Iterator[Check]:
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
        key="F_0.1_spawners",
    )
    if not points.recruitment:
        return
    yield check_units(points)
    persists = float(np.mean(points["F_crash"] > 0))
    yield judged(
        "replacement",
        "The unfished stock replaces itself",
        at_least(persists, 0.95),
        f"In {percent(1 - persists)} of the draws the stock would die out with no fishing, so "
        "there is no MSY. Check M, age_recruitment and stock_scale.",
        "The share of draws in which the stock persists with no fishing.",
    )
    beyond = float(np.mean(points["F_0.1"] > points["F_MSY"]))
    yield judged(
        "F_0.1_below_F_MSY",
        "F_0.1 is below F_MSY",
        at_most(beyond, 0.5),
        f"In {percent(beyond)} of the draws F_0.1 is above F_MSY: recruitment falls too fast for "
        "it, and it may be near F_crash. Take F_MSY, or less, as the target.",
        "The share of draws in which F_0.1 is above F_MSY.",
    )
    near = float(np.mean((points["F_MSY"] > 0.9 * points["F_crash"]) & (points["F_MSY"] > 0)))
    yield judged(
        "F_crash",
        "F_MSY is clear of F_crash",
        at_most(near, 0.05),
        f"In {percent(near)} of the draws F_MSY is within a tenth of the F that collapses the "
        "stock, as a hockey stick often makes it. It is no safe target: take a lower one.",
        "The share of draws in which F_MSY is within a tenth of F_crash.",
    )


def check_units(points: PerRecruitPoints) -> Check:
    """Check that spawners per recruit are of the size that the stock and its recruits imply."""
    assert points.recruitment
    unfished = points.recruitment.scale * points["unfished_spawners_per_recruit"]
    seen = "R_per_S_med" in points.inputs
    ratio = middle(unfished * points["R_per_S_med" if seen else "recruit_a"])
    least, most = 0.3, 100 if seen else 500
    rate = "the median recruits per spawner" if seen else "the curve's slope at the origin (a)"
    return judged(
        "recruit_units",
        "Stock, recruits and weights are in matching units",
        between(ratio, least, most),
        f"With no fishing, spawners would replace themselves {rounded(ratio)} times over, which is "
        "hardly possible, so MSY and the F's that rest on recruitment are probably wrong. Set "
        "stock_scale to the units of stock in one unit of recruits times one of weight, and "
        "age_recruitment to the recruits' age.",
        f"Unfished spawners per recruit, times {rate}.",
    )
