"""Run a stock forward under a rule. Projections and closed-loop tests both do it here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from bayesfish.advice.harvest.rules import ConstantCatch, StatusQuo, as_rule
from bayesfish.advice.harvest.state import Record, Rule, State
from bayesfish.core.stock import Stock
from bayesfish.errors import warn
from bayesfish.inference.checks import Check, at_most, judged
from bayesfish.options import number, require_at_most
from bayesfish.population.base import Noise, Population
from bayesfish.probability import generator

MOST_YEARS = 1000
MOST_DRAWS_BY_YEARS = 10_000_000
_MOST_INTERIM = 50


@dataclass(frozen=True)
class Chance:
    """The errors that the future holds. A year's random numbers depend on it and the seed alone."""

    process_error: bool
    implementation_cv: float
    seed: int
    catch_factor: float = 1.0

    def normal(self, source: str, year: int, count: int) -> np.ndarray:
        """Return standard normal numbers."""
        return generator(self.seed, f"{source} {year}").standard_normal(count)

    def noise(self, year: int) -> Noise:
        """Return the source of a year's process errors."""
        return generator(self.seed, f"process {year}") if self.process_error else None

    def miss(self, year: int, count: int) -> np.ndarray | float:
        """Return what is taken over what was meant, which is the `catch_factor` on average."""
        if not (sd := np.sqrt(np.log1p(self.implementation_cv**2))):
            return self.catch_factor
        return self.catch_factor * np.exp(
            sd * self.normal("implementation", year, count) - sd**2 / 2
        )


@dataclass(frozen=True)
class Future:
    """A stock at the start of `year`, and the `past` years of its projection, each by draw."""

    year: int
    population: Population
    record: Record
    chance: Chance
    past: tuple[dict[str, np.ndarray], ...] = ()

    @classmethod
    def of(cls, stock: Stock, chance: Chance, interim: Sequence[Rule] = ()) -> Self:
        """Return the start of the first year that a rule can still decide."""
        now = stock.population
        if chance.process_error:
            now = now.with_year_classes(generator(chance.seed, "past"))
        last, pace = np.full(len(now.B), stock.last_catch), np.median(now.point("F_MSY"))
        record = Record(stock.last_catch, last, last, pace=float(pace))
        future = cls(stock.last_year + 1, now, record, chance)
        for rule in interim:
            if rule._needs_no_estimate or isinstance(rule, StatusQuo):
                future = future.step(rule)
            else:
                future = future.with_quota(np.full(len(last), future.quota(rule)))
        return future.under_new_rule()

    def under_new_rule(self) -> Self:
        """Return the same, with no catches yet taken under the rule."""
        return replace(self, record=replace(self.record, catches=()))

    def after_quota(self, quota: float) -> Self:
        """Return the same, as if this had been the last quota."""
        return replace(
            self, record=replace(self.record, quota=np.full(len(self.population.B), quota))
        )

    def quota(self, rule: Rule) -> float:
        """Return the one catch that a rule gives for this year, with the draws as its doubt."""
        past = self.record
        quota, catch = (np.median(x, keepdims=True) for x in (past.quota, past.catch))
        record = replace(past, quota=quota, catch=catch, catches=())
        state = State(self.year, self.population, record, self.chance.noise(self.year))
        return float(rule._quota(state)[0])

    def step(self, rule: Rule) -> Self:
        """Return the next year, after a rule that knows each draw's stock."""
        state = State(self.year, self.population, self.record)
        if (F := rule._F(state)) is None:
            return self.with_quota(rule._quota(state))
        return self._fished(F * self.chance.miss(self.year, len(F)), None)

    def with_quota(self, quota: np.ndarray) -> Self:
        """Return the next year, after the fleet has tried to take each future's quota."""
        tried = quota * self.chance.miss(self.year, len(quota))
        return self._fished(self.population.F_for(tried), quota)

    def run(self, rule: Rule, years: int) -> Self:
        """Return the future some years on."""
        draws = len(self.population.B)
        require_at_most(MOST_DRAWS_BY_YEARS, draws=draws, years=len(self.past) + years)
        future = self
        for _ in range(years):
            future = future.step(rule)
        return future

    def _fished(self, tried: np.ndarray, quota: np.ndarray | None) -> Self:
        stock, most = self.population, self.population.most_F
        F = np.minimum(tried, most)
        year = stock.outcome(F) | {"F": F, "capped": tried > most}
        catch = year["catch"]
        record = replace(
            self.record,
            quota=catch if quota is None else quota,
            catch=catch,
            catches=(*self.record.catches, catch),
        )
        following = stock.after(F, self.chance.noise(self.year))
        return type(self)(self.year + 1, following, record, self.chance, (*self.past, year))

    @property
    def years(self) -> np.ndarray:
        """The years projected so far."""
        return np.arange(self.year - len(self.past), self.year)

    def __getitem__(self, name: str) -> np.ndarray:
        """Return a quantity by year and draw."""
        ratios = {"B_over_B_MSY": "B_MSY", "F_over_F_MSY": "F_MSY"}
        if name in ratios:
            return self[name[0]] / self.population.point(ratios[name])
        if name == "depletion":
            return self["B"] / self.population.point("K")
        return np.array([year[name] for year in self.past])

    def events(self) -> dict[str, np.ndarray]:
        """Return whether each risk has come about, by year and draw."""
        return self.population.events(self["B"], self["F"]) | {"capped": self["capped"]}


def check_interim(stock: Stock, start: Future) -> list[Check]:
    """Check, with a warning, the first interim catch against one that the fit had to assume."""
    if not (stock.under_way and start.past):
        return []
    catch, year = float(np.median(start.past[0]["catch"])), stock.last_year + 1
    gap = abs(catch - stock.last_catch) / max(catch, stock.last_catch, 1e-300)
    advice = (
        f"An index was measured during {year}, and the fit took that year's catch to be "
        f"{stock.last_catch:g}. It has seen part of the real catch, which an interim catch of "
        f"{catch:g} counts again. Put that catch in the data, and fit again."
    )
    if gap > 0.1:
        warn(advice)
    meaning = "The difference between the two catches, as a share of the larger."
    name = "The interim catch is the one that the fit assumed"
    return [judged("interim_catch", name, at_most(gap, 0.1), advice, meaning)]


def usual_interim(stock: Stock) -> list[Rule]:
    """Return the years between the data and the advice, unless the user says otherwise."""
    return [StatusQuo("F")] if stock.by_age else [StatusQuo("catch")] * stock.under_way


def interim_rules(given: Any, stock: Stock) -> list[Rule]:
    """Return a rule for each year between the data and the advice."""
    if given is None:
        return usual_interim(stock)
    given = given.tolist() if hasattr(given, "tolist") else given
    listed = given if isinstance(given, list | tuple) else [given]
    require_at_most(_MOST_INTERIM, interim_years=len(listed))
    return [
        ConstantCatch(number(x, "interim", 0)) if isinstance(x, Real) else as_rule(x)
        for x in listed
    ]
