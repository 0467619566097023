"""The stock behind advice: that of a fit, of a pool of fits, or of yield per recruit."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.futures import MOST_YEARS
from bayesfish.advice.harvest.pool import Pool
from bayesfish.advice.harvest.rules import RuleLike, agreed_in
from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.advice.per_recruit.points import MOST_IMPOSSIBLE, NO_CURRENT_F
from bayesfish.advice.per_recruit.tabled import TabledStock
from bayesfish.core.capabilities import Advised, NumbersAtAge, offers, require
from bayesfish.core.fit import Fit
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError, warn
from bayesfish.inference.checks import Check, below, judged
from bayesfish.options import Flag, Options, Positive, checked, number, whole
from bayesfish.population.ages import AgePopulation
from bayesfish.population.assessed import Agreed
from bayesfish.population.base import LIMIT, TRIGGER
from bayesfish.probability import evenly

Assessment = Fit | Pool | YieldPerRecruit
_AGED_DRAWS = 1000


class Outlook(Options):
    """The options that `project` describes, and `advise` shares."""

    interim: Annotated[
        Any,
        Flag(
            "--interim CATCH|RULE...",
            "The catch of each year between the data and the advice, or a rule such as "
            "'StatusQuo(catch)'.",
        ),
    ] = None
    years: Annotated[int, checked(whole, 1, MOST_YEARS)] = 10
    implementation_cv: Annotated[float, checked(number, 0, 1, hint="0.1 for 10%")] = 0.0
    last_catch: Positive | None = None
    F_MSY: Annotated[
        Any, Flag("--f-msy F", "For ages: the agreed F_MSY. By default it is estimated.", float)
    ] = None
    B_lim: Annotated[
        Any, Flag("--b-lim SSB", "For ages: the agreed B_lim. By default it is estimated.", float)
    ] = None
    B_trigger: Annotated[
        Any, Flag("--b-trigger SSB", "For ages: the SSB below which F is cut, or else B_pa.", float)
    ] = None
    recruit_years: Annotated[
        Any, Flag("--recruit-years FIRST-LAST", "For ages: the recruits that stand for the future.")
    ] = None
    draws: Annotated[int | None, checked(whole, 10, 100_000, hint="of the forecast")] = None
    seed: Annotated[int, checked(whole)] = 0

    def agreed(self) -> Agreed:
        """Return what is laid down for a stock at age."""
        return Agreed(self.F_MSY, self.B_lim, self.B_trigger, self.recruit_years)


def stock_of(
    source: object, by: str, asked: Outlook | None = None, rule: RuleLike | None = None
) -> Stock:
    """Return the stock that `by`, a public function, was given. A `rule` may add agreed points."""
    asked = asked or Outlook()
    draws, last_catch, agreed = asked.draws, asked.last_catch, asked.agreed()
    if isinstance(source, YieldPerRecruit):
        agreed.require_none()
        return _of_ages(source, draws or _AGED_DRAWS, last_catch)
    if last_catch is not None and isinstance(source, Fit | Pool):
        raise InputError("last_catch is for yield per recruit. A fit has its own catches.")
    if isinstance(source, Pool):
        return source._stock(
            draws, with_points_of(rule, agreed, require(source._heaviest, by, Advised))
        )
    if isinstance(source, Fit) and not offers(source.model, Advised):
        by = f"Unless it is given a YieldPerRecruit with stock_recruit, {by}"
    model = require(source, by, Advised)
    return model.stock(source, draws, with_points_of(rule, agreed, model))


def with_points_of(rule: RuleLike | None, agreed: Agreed, model: Advised) -> Agreed:
    """Add the numbers in a rule for catch at age to the agreed points, where those are open."""
    own = agreed_in(rule) if offers(model, NumbersAtAge) else {}
    return replace(agreed, **{name: x for name, x in own.items() if name not in agreed.names})


def _of_ages(source: YieldPerRecruit, draws: int, last_catch: float | None) -> Stock:
    if not source._points.recruitment:
        raise InputError(
            "A projection needs recruits. Give YieldPerRecruit a stock_recruit: a fit of "
            "StockRecruit, or its a, b and sigma."
        )
    if "F" not in source._points:
        raise InputError(f"A projection starts from the stock that today's F left. {NO_CURRENT_F}")
    if "recruit_sigma" not in source._paired.values:
        raise InputError(
            "A projection needs the sd of log recruits. Add sigma to stock_recruit: 0 for none."
        )
    # With every input fixed there is one draw, and process error still needs many.
    kept = evenly(draws, len(source._paired))
    points = source._points.having({x: y[kept] for x, y in source._paired.values.items()})
    usable = np.isfinite(points["F"]) & (points["B_MSY"] > 0)
    if last_catch is not None:
        usable &= points.stock.yield_at(np.nan_to_num(points["F"])) > 0
    lost = 1 - float(usable.mean())
    lacking = (
        f"{lost:.1%} of the draws have no current F, no catch or no MSY, as when M is above Z, the "
        "stock can't replace itself unfished, or yield rises with F for ever."
    )
    if lost > MOST_IMPOSSIBLE:
        raise InputError(f"{lacking} Check M, F, stock_scale and the checks of YieldPerRecruit.")
    notes = list(source._notes)
    if lost:
        notes.append(f"{lacking} They are left out of the projection.")
        warn(notes[-1])
        points = points.having({name: x[usable] for name, x in points.stock.p.items()})
    schedule, F = points.stock.schedule(), points["F"]
    lag = max(_lag(source), int(schedule.at(F).spawners[:, 0].any()))
    own = {"B_lim": LIMIT * points["B_MSY"], "B_trigger": TRIGGER * points["B_MSY"]}
    stock = AgePopulation.steady(schedule, points, lag, F, last_catch)
    stock = replace(stock, points=own | {"F_target": points["F_MSY"]})
    checks = [
        judged(
            "projected_draws",
            "Nearly all draws can be projected",
            below(lost, 0.05),
            f"{lacking} Check M and F.",
            "The share of draws that are left out.",
        ),
        _check_scale(stock, last_catch),
    ]
    return Stock(
        source=source,
        name=source.name,
        description=f"Age-structured projection from {points.stock.describe()}",
        units="",
        population=stock,
        catches=pd.Series([np.median(stock.catch_at(F))]),
        last_B=stock.B_under(F),
        checks=[*source.verdicts, *checks],
        notes=notes,
    )


def _check_scale(stock: AgePopulation, last_catch: float | None) -> Check:
    """Set the recruits that a catch implies against those of the curve, which fixes B_MSY."""
    name, recruits = "Today's stock is scaled to a catch", stock.numbers[:, 0]
    about = "from 0.5 to 2", "The recruits that last_catch needs, over those of the curve."
    if last_catch is None:
        if (gone := float(np.mean(recruits == 0))) > 0.1:
            raise InputError(
                f"In {gone:.0%} of the draws today's F is above F_crash, so there is no steady "
                "stock to start from. Give last_catch, the latest catch."
            )
        advice = (
            "Today's stock is taken to be what today's F would leave in the long run, so the "
            "catches rest on the stock-recruit curve alone. Give last_catch, the latest catch."
        )
        return Check(name, False, np.nan, advice, *about, key="catch_scale")
    ratio = float(np.median(recruits / stock.recruitment.mean(stock.B_under(stock.F_before))))
    advice = (
        f"With today's F, last_catch takes {ratio:.3g} times the recruits that the stock-recruit "
        "curve gives, so the status is doubtful. Check F and stock_scale, and that last_catch is "
        "in the units of the stock."
    )
    if not 1 / 20 < ratio < 20:
        raise InputError(advice)
    if not (agrees := 1 / 2 < ratio < 2):
        warn(advice)
    return Check(name, agrees, ratio, advice, *about, key="catch_scale")


def _lag(source: YieldPerRecruit) -> int:
    """Return the years from spawning to recruitment: the fit's, or else the recruits' age."""
    fit, stock = source._gathered.given["stock_recruit"], source._points.stock
    first = stock.life_span()[0] if isinstance(stock, TabledStock) else stock.p["age_recruitment"]
    stated = fit.model.options["lag"] if isinstance(fit, Fit) else 0
    return stated or round(float(np.median(first)))
