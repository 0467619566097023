"""How the manager of each future estimates the stock from what has been seen."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.mse.surveys import Observed
from bayesfish.core.capabilities import production_of
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.core.refits.base import refit
from bayesfish.equations.filtering import STEP, Doubt
from bayesfish.errors import InputError
from bayesfish.population.base import Noise
from bayesfish.population.biomass import BiomassPopulation
from bayesfish.population.draws import evenly
from bayesfish.workers import Failure, Route

BELIEFS = 200  # possible stocks for each future
_STEEPEST = 3.0  # where a catch takes nearly all, a straight line overstates the doubt


def after_catch(stock: BiomassPopulation, catch: np.ndarray, noise: Noise) -> BiomassPopulation:
    """Return next year's stock, after as much of a catch as it could supply."""
    return stock.after(np.minimum(stock.F_for(catch), stock.most_F), noise)


class Estimator(ABC):
    """Gives `BELIEFS` possible stocks for each future, one future after another."""

    fits = unconverged = 0

    def __init__(self, draws: BiomassPopulation, futures: int) -> None:
        self._draws, self._futures = draws, futures

    @abstractmethod
    def estimate(self, seen: Sequence[Observed], rng: np.random.Generator) -> BiomassPopulation:
        """Return the stock at the start of the year after those `seen`, which only grow."""


class Quick(Estimator):
    """Updates the posterior without sampling.

    Each draw follows the new data with an extended Kalman filter on log depletion, and is weighted
    by how well it foresaw them. Student's t errors count as normal ones.
    """

    def __init__(self, draws: BiomassPopulation, futures: int) -> None:
        super().__init__(draws, futures)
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
        doubt = Doubt.ahead(self._variance, slope, stock.process_sd)
        for survey, values in year[1].items():
            miss = values[:, None] - survey.expected(stock, start, end)
            timing = stock.p[f"timing[{survey.index}]"]
            total, to_start, to_end = doubt.observe(timing, survey.scale(stock) ** 2)
            self._log_weight -= (miss**2 / total + np.log(total)) / 2
            start, end = start + to_start * miss, end + to_end * miss
        self._mean, self._variance = replace(following, log_depletion=end), doubt.end.clip(0, 4)


class Refit(Estimator):
    """Fits the model again to all of the data, for each future."""

    def __init__(self, draws: BiomassPopulation, futures: int, fit: Fit, route: Route) -> None:
        super().__init__(draws, futures)
        self._model, self._settings = production_of(fit), fit.settings
        self._route = route

    def estimate(self, seen: Sequence[Observed], rng: np.random.Generator) -> BiomassPopulation:
        """Return the stock at the start of the year after those `seen`."""
        if not seen:
            return Quick(self._draws, self._futures).estimate(seen, rng)
        found = dict(self._route.run((i, self._task(seen, i)) for i in range(self._futures)))
        stocks = []
        for future in range(self._futures):
            if isinstance(result := found[future], Failure):
                raise InputError(f"A refit failed. {result.message} Try the quick estimator.")
            stocks.append(result[0])
            self.fits, self.unconverged = self.fits + 1, self.unconverged + (not result[1])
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
