"""What advice rests on: a fit, a pool of fits, or yield per recruit with recruitment."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayesfish.advice.harvest.age_structured import AgeStructured, Life
from bayesfish.advice.harvest.assessed import Agreed, Assessed, assessed
from bayesfish.advice.harvest.biomass_dynamics import BiomassDynamics
from bayesfish.advice.harvest.index_rules import History
from bayesfish.advice.harvest.pool import Pool
from bayesfish.advice.harvest.population import LIMIT, Population
from bayesfish.advice.harvest.rules import ICES, MSYApproach, StatusQuo
from bayesfish.advice.harvest.state import Rule
from bayesfish.advice.pairing import evenly
from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.advice.per_recruit.points import NO_CURRENT_F
from bayesfish.advice.per_recruit.tabled import TabledStock
from bayesfish.arguments import positive, whole
from bayesfish.core.capabilities import ADVISED, NumbersAtAge, offers, production_of, require
from bayesfish.core.fit import Fit
from bayesfish.errors import InputError, warn
from bayesfish.inference.checks import Check, below, judged

Assessment = Fit | Pool | YieldPerRecruit
NO_LIMITS = "B_lim, B_trigger and recruit_years are for catch at age. Leave them out."
_AGED_DRAWS = 1000


@dataclass(frozen=True)
class Basis:
    """A stock at the start of the year after `last_year`, with what is known of it."""

    source: Assessment
    name: str
    description: str
    units: str
    stock: Population
    last_year: int  # 0 where the years have no names
    last_catch: float
    last_B: np.ndarray
    under_way: bool  # whether the data reach into the next year
    checks: Sequence[Check]
    notes: list[str]
    history: History | None = None  # a production model's
    caveats: tuple[str, ...] = ()  # what must be said before the status
    rule: Rule = field(default_factory=ICES)  # that of ICES for this kind of assessment
    interim: tuple[Rule, ...] = ()  # the usual years between the data and the advice

    @property
    def by_age(self) -> bool:
        """Whether the numbers at age were estimated."""
        return isinstance(self.stock, Assessed)

    @property
    def limit_name(self) -> str:
        """What the stock's `limit` is called."""
        return "B_lim" if self.by_age else f"{LIMIT} B_MSY"

    @property
    def converged(self) -> bool:
        """Whether every fit behind it converged."""
        return self.source.converged

    def year_name(self, year: int) -> str:
        """Return a year as it stands in a sentence."""
        return str(year) if self.last_year else f"year {year}"


def basis_of(
    source: object,
    by: str,
    draws: int | None = None,
    last_catch: float | None = None,
    agreed: Agreed | None = None,
) -> Basis:
    """Return the basis that `by`, a public function, was given."""
    draws = None if draws is None else whole(draws, "draws", 10, 100_000)
    by_age = isinstance(source, Fit) and offers(source.model, NumbersAtAge)
    if not by_age and agreed not in (None, Agreed()):
        raise InputError(NO_LIMITS)
    if isinstance(source, YieldPerRecruit):
        catch = None if last_catch is None else positive(last_catch, "last_catch")
        return _of_ages(source, draws or _AGED_DRAWS, catch)
    if not isinstance(source, Pool):
        if isinstance(source, Fit) and not offers(source.model, *ADVISED):
            by = f"Unless it is given a YieldPerRecruit with stock_recruit, {by}"
        require(source, by, *ADVISED)
    assert isinstance(source, Fit | Pool)
    if last_catch is not None:
        raise InputError("last_catch is for yield per recruit. A fit has its own catches.")
    if by_age and isinstance(source, Fit):
        return _of_numbers(source, draws or _AGED_DRAWS, agreed or Agreed())
    basis = _of_pool(source) if isinstance(source, Pool) else _of_fit(source)
    if draws is None:
        return basis
    assert isinstance(basis.stock, BiomassDynamics)
    kept = evenly(draws, len(basis.last_B))
    return replace(basis, stock=basis.stock.taken(kept), last_B=basis.last_B[kept])


def _of_fit(fit: Fit) -> Basis:
    model, data = fit.model, fit.model.data.dropna(subset="catch")
    stock = BiomassDynamics.of(fit)
    under_way = bool(np.isfinite(stock.p["known_error"]).any())
    return Basis(
        source=fit,
        name=model.name,
        description=model.describe(),
        units=model.options["units"],
        stock=stock,
        last_year=int(data["year"].iloc[-1]),
        last_catch=float(data["catch"].iloc[-1]),
        last_B=fit.rows()["B"].ravel(),
        under_way=under_way,
        checks=fit.verdicts,
        notes=list(model.notes),
        history=History.of(production_of(fit).design),
        caveats=production_of(fit).caveats(),
        interim=(StatusQuo("catch"),) * under_way,
    )


def _of_numbers(fit: Fit, draws: int, agreed: Agreed) -> Basis:
    model, catches = fit.model, require(fit, "This", NumbersAtAge).catches()
    stock, checks, said = assessed(fit, draws, agreed)
    return Basis(
        source=fit,
        name=model.name,
        description=model.describe(),
        units=model.options["units"],
        stock=stock,
        last_year=int(catches.index[-1]),
        last_catch=float(catches.iloc[-1]),
        last_B=stock.point("last_SSB"),
        under_way=False,
        checks=[*fit.verdicts, *checks],
        notes=list(model.notes),
        caveats=(*model.findings(fit)[:2], *said),
        # An estimate of B_lim is too rough to close a fishery by.
        rule=MSYApproach(limit=None if agreed.B_lim is None else "B_lim"),
        interim=(StatusQuo("F"),),
    )


def _of_pool(pool: Pool) -> Basis:
    parts = {label: _of_fit(fit) for label, fit in pool.fits.items()}
    return replace(
        _of_fit(pool._heaviest),
        source=pool,
        description=f"A pool of {len(parts)} production fits",
        stock=pool._stock(),
        last_B=pool._draws("B"),
        under_way=any(part.under_way for part in parts.values()),
        interim=max((part.interim for part in parts.values()), key=len),
        checks=[
            replace(x, check=f"{x.check} ({label})", advice=f"{label}: {x.advice}")
            for label, part in parts.items()
            for x in part.checks
        ],
        notes=list(dict.fromkeys(note for part in parts.values() for note in part.notes)),
        caveats=tuple(dict.fromkeys(text for part in parts.values() for text in part.caveats)),
    )


def _of_ages(source: YieldPerRecruit, draws: int, last_catch: float | None) -> Basis:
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
    if lost > 0.5:
        raise InputError(f"{lacking} Check M, F, stock_scale and the checks of YieldPerRecruit.")
    notes = list(source._notes)
    if lost:
        notes.append(f"{lacking} They are left out of the projection.")
        warn(notes[-1])
        points = points.having({name: x[usable] for name, x in points.stock.p.items()})
    life = Life(points, points.stock.yearly(), _lag(source))
    stock = AgeStructured.steady(life, last_catch)
    checks = [
        judged(
            "Nearly all draws can be projected",
            below(lost, 0.05),
            f"{lacking} Check M and F.",
            "The share of draws that are left out.",
        ),
        _check_scale(stock, last_catch),
    ]
    return Basis(
        source=source,
        name=source.name,
        description=f"Age-structured projection from {points.stock.describe()}",
        units="",
        stock=stock,
        last_year=0,
        last_catch=float(np.median(stock.catch_at(points["F"]))),
        last_B=stock.B_under(points["F"]),
        under_way=False,
        checks=[*source.verdicts, *checks],
        notes=notes,
    )


def _check_scale(stock: AgeStructured, last_catch: float | None) -> Check:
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
        return Check(name, False, np.nan, advice, *about)
    ratio = float(np.median(recruits / stock.life.recruits(stock.B_under(stock.F_before))))
    advice = (
        f"With today's F, last_catch takes {ratio:.3g} times the recruits that the stock-recruit "
        "curve gives, so the status is doubtful. Check F and stock_scale, and that last_catch is "
        "in the units of the stock."
    )
    if not 1 / 20 < ratio < 20:
        raise InputError(advice)
    if not (agrees := 1 / 2 < ratio < 2):
        warn(advice)
    return Check(name, agrees, ratio, advice, *about)


def _lag(source: YieldPerRecruit) -> int:
    """Return the years from spawning to recruitment: the fit's, or else the recruits' age."""
    fit, stock = source._gathered.given["stock_recruit"], source._points.stock
    first = stock.life_span()[0] if isinstance(stock, TabledStock) else stock.p["age_recruitment"]
    stated = fit.model.options["lag"] if isinstance(fit, Fit) else 0
    return max(stated or round(float(np.median(first))), 1)
