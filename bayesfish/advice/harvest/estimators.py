"""What a manager sees of a production model's stock, and how it is estimated from that."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.advice.harvest.futures import Future
from bayesfish.advice.harvest.managers import Manager
from bayesfish.advice.harvest.state import Rule, State
from bayesfish.advice.refits import refit
from bayesfish.core.capabilities import Production, production_of
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.equations import production
from bayesfish.errors import InputError
from bayesfish.population.base import Noise
from bayesfish.population.biomass import BiomassPopulation, StateVariance
from bayesfish.probability import STEP, evenly, generator
from bayesfish.workers import Route

_RECENT = 3  # years
_SPACINGS = 5
_FAINTEST = np.log(1e-4)  # the depletion that an index of a vanished stock shows
BELIEFS = 200  # possible stocks for each future
_STEEPEST = 3.0  # where a catch takes nearly all, a straight line overstates the doubt


@dataclass(frozen=True)
class Survey:
    """An index that goes on, with its recent standard error, from the year `first`."""

    index: str
    se: float
    first: int
    every: int  # years

    def expected(self, stock: BiomassPopulation, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return the log index, from log depletion at the start and end of the stock's year."""
        level = production.within_year(start, end, stock.p[f"timing[{self.index}]"])
        return np.log(stock.catchability(self.index) * stock.p["K"]) + level.clip(_FAINTEST)

    def scale(self, stock: BiomassPopulation) -> np.ndarray:
        """Return the scale of its errors."""
        return np.hypot(self.se, stock.p[f"sigma_index[{self.index}]"])


# A year's catch, and the log of each index measured in it, by future.
Observed = tuple[np.ndarray, dict[Survey, np.ndarray]]


def surveys_of(model: Production, stock: BiomassPopulation) -> list[Survey]:
    """Return the indices that still go on, each at its recent spacing."""
    found, last = [], int(model.design.years[-1])
    for name, rows in model.design.observations.groupby("index", sort=False):
        years = rows["year"].to_numpy()[-_SPACINGS - 1 :]
        every = round(np.median(np.diff(years))) if len(years) > 1 else 1
        if name in stock.indices and years[-1] > last - max(_RECENT, every + 1):
            se, first = float(rows["se"].iloc[-_RECENT:].mean()), max(years[-1] + every, last + 1)
            found.append(Survey(str(name), se, int(first), every))
    if not found:
        raise InputError(
            f"No index has a value in the last {_RECENT} years, in every fit, so the manager would "
            "have nothing to go by. Use project, which needs no observations."
        )
    return found


def observe(surveys: list[Survey], before: Future, after: Future) -> Observed:
    """Return what is seen of the year between two futures."""
    stock, following, seen = before.population, after.population, {}
    assert isinstance(stock, BiomassPopulation)
    assert isinstance(following, BiomassPopulation)
    for survey in surveys:
        if before.year >= survey.first and not (before.year - survey.first) % survey.every:
            errors = before.chance.normal(f"index {survey.index}", before.year, len(stock.B))
            heavy = np.isfinite(stock.p["nu"])
            errors[heavy] = scipy.special.stdtrit(
                stock.p["nu"][heavy], scipy.special.ndtr(errors[heavy])
            )
            expected = survey.expected(stock, stock.log_depletion, following.log_depletion)
            seen[survey] = expected + survey.scale(stock) * errors
    return after.record.catch, seen


def after_catch(stock: BiomassPopulation, catch: np.ndarray, noise: Noise) -> BiomassPopulation:
    """Return next year's stock, after as much of a catch as it could supply."""
    return stock.after(np.minimum(stock.F_for(catch), stock.most_F), noise)


class Estimator(Manager):
    """Gives `BELIEFS` possible stocks for each future, one future after another."""

    def __init__(
        self, draws: BiomassPopulation, futures: int, surveys: list[Survey], delay: int
    ) -> None:
        self._draws, self._futures, self._surveys, self._delay = draws, futures, surveys, delay
        self._seen: list[Observed] = []

    def see(self, before: Future, after: Future) -> None:
        self._seen.append(observe(self._surveys, before, after))

    def quota(self, rule: Rule, now: Future) -> np.ndarray:
        known = max(len(self._seen) - self._delay, 0)
        rng = generator(now.chance.seed, f"belief {now.year}")
        stock = self.estimate(self._seen[:known], rng)
        for catch, _ in self._seen[known:]:
            stock = after_catch(stock, catch.repeat(BELIEFS), rng)
        return rule._quota(State(now.year, stock, now.record))

    @abstractmethod
    def estimate(self, seen: Sequence[Observed], rng: np.random.Generator) -> BiomassPopulation:
        """Return the stock at the start of the year after those `seen`, which only grow."""


class Quick(Estimator):
    """Updates the posterior without sampling.

    Each draw follows the new data with an extended Kalman filter on log depletion, and is weighted
    by how well it foresaw them. Student's t errors count as normal ones.
    """

    def __init__(self, draws: BiomassPopulation, futures: int, *others: Any) -> None:
        super().__init__(draws, futures, *others)
        self._mean = replace(draws, log_depletion=np.tile(draws.log_depletion, (futures, 1)))
        self._variance = np.zeros(self._mean.log_depletion.shape)
        self._log_weight = self._variance.copy()

    def estimate(self, seen: Sequence[Observed], rng: np.random.Generator) -> BiomassPopulation:
        """Return the stock at the start of the year after those `seen`."""
        for year in seen[self._mean.years_on - 1 :]:
            self._absorb(year)
        weight = np.exp(self._log_weight - self._log_weight.max(axis=1, keepdims=True))
        summed = weight.cumsum(axis=1) / weight.sum(axis=1, keepdims=True)
        places = (np.arange(BELIEFS) + 0.5) / BELIEFS
        picked = np.array([np.searchsorted(row, places) for row in summed])
        mean, variance = (
            np.take_along_axis(x, picked, 1).ravel()
            for x in (self._mean.log_depletion, self._variance)
        )
        state = mean + np.sqrt(variance) * rng.standard_normal(len(mean))
        chosen = self._draws.taken(picked.ravel())
        return replace(chosen, log_depletion=state, years_on=self._mean.years_on)

    def _absorb(self, year: Observed) -> None:
        stock, catch = self._mean, year[0][:, None]
        following = after_catch(stock, catch, None)
        start, end = stock.log_depletion, following.log_depletion
        moved = after_catch(replace(stock, log_depletion=start + STEP), catch, None)
        slope = ((moved.log_depletion - end) / STEP).clip(-_STEEPEST, _STEEPEST)
        doubt = StateVariance.ahead(self._variance, slope, stock.process_sd)
        for survey, values in year[1].items():
            miss = values[:, None] - survey.expected(stock, start, end)
            timing = stock.p[f"timing[{survey.index}]"]
            total, to_start, to_end = doubt.observe(timing, survey.scale(stock) ** 2)
            self._log_weight -= (miss**2 / total + np.log(total)) / 2
            start, end = start + to_start * miss, end + to_end * miss
        self._mean, self._variance = replace(following, log_depletion=end), doubt.end.clip(0, 4)


class Refit(Estimator):
    """Fits the model again to all of the data, for each future."""

    def __init__(self, fit: Fit, route: Route, *others: Any) -> None:
        super().__init__(*others)
        self._model, self._settings = production_of(fit), fit.settings
        self._route, self._first = route, Quick(*others)

    def estimate(self, seen: Sequence[Observed], rng: np.random.Generator) -> BiomassPopulation:
        """Return the stock at the start of the year after those `seen`."""
        if not seen:
            return self._first.estimate(seen, rng)
        stocks = self.refitted(self._route, partial(self._task, seen), self._futures)
        return BiomassPopulation.joined(stocks)

    def _task(
        self, seen: Sequence[Observed], future: int
    ) -> Callable[[], tuple[BiomassPopulation, bool]]:
        last = self._model.design.years[-1]
        rows = [
            (survey.index, year, np.exp(values[future]), survey.se)
            for year, (_, indices) in enumerate(seen, last + 1)
            for survey, values in indices.items()
        ]
        catches = np.array([catch[future] for catch, _ in seen])
        table = pd.DataFrame(rows, columns=["index", "year", "value", "se"])
        table = table.astype({"year": int, "value": float, "se": float})
        return partial(
            _refitted, self._model.refits().extended(catches, table), self._settings, last
        )


def _refitted(model: Model, settings: dict[str, Any], last: int) -> tuple[BiomassPopulation, bool]:
    """Return the beliefs from a fit to data that go on past `last`, and whether it converged."""
    fit = refit(model, settings)
    stock, years_on = (
        production_of(fit).population(fit),
        int(production_of(fit).design.years[-1] - last) + 1,
    )
    p = {**stock.p, "F_last": fit.draws("F").sel(year=last).to_numpy().ravel()}
    kept = evenly(BELIEFS, len(stock.B))
    return replace(stock, p=p, years_on=years_on).taken(kept), fit.converged
