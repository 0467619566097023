"""Who sets the quotas in a closed loop: by the true stock with an error, or by new fits."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.futures import Chance, Future
from bayesfish.advice.harvest.rules import ConstantCatch
from bayesfish.advice.harvest.sources import Outlook, stock_of
from bayesfish.advice.harvest.state import Rule, State
from bayesfish.advice.refits import refit
from bayesfish.core.capabilities import Production, offers
from bayesfish.core.model import Model
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError, recording, silently
from bayesfish.population.ages import Errors
from bayesfish.probability import generator
from bayesfish.workers import Failure, Route

T = TypeVar("T")


class Manager(ABC):
    """Follows all futures under one rule, and counts its `fits`."""

    fits = unconverged = 0

    @abstractmethod
    def see(self, before: Future, after: Future) -> None:
        """Take in the year between two futures."""

    @abstractmethod
    def quota(self, rule: Rule, now: Future) -> np.ndarray:
        """Return each future's quota."""

    def refitted(
        self, route: Route, task: Callable[[int], Callable[[], tuple[T, bool]]], count: int
    ) -> list[T]:
        """Return what each future's task gives beside whether its fit converged."""
        found, results = dict(route.run((i, task(i)) for i in range(count))), []
        for future in range(count):
            if isinstance(result := found[future], Failure):
                raise InputError(f"A refit failed. {result.message} Try the quick estimator.")
            results.append(result[0])
            self.fits, self.unconverged = self.fits + 1, self.unconverged + (not result[1])
        return results


@dataclass
class Misjudging(Manager):
    """Takes a stock at age to be larger or smaller than it is, by an autocorrelated log error."""

    sd: float
    rho: float
    delay: int
    seen: list[tuple[Any, Errors, np.ndarray]] = field(default_factory=list)
    errors: Errors | None = None

    def see(self, before: Future, after: Future) -> None:
        errors = self._errors(before)
        self.seen = [*self.seen, (before.population, errors, after.record.catch)][-self.delay - 1 :]
        self.errors = self.errors and errors.next(
            generator(after.chance.seed, f"error {after.year}")
        )

    def _errors(self, now: Future) -> Errors:
        """The first quota is the fit's own, so the first errors lead to the median catch."""
        if self.errors:
            return self.errors
        stock = now.population
        logs = np.log(stock.catch_at(stock.point("F_target")) + 1e-9)
        return Errors((np.median(logs) - logs) * (self.sd > 0), self.sd, self.rho)

    def quota(self, rule: Rule, now: Future) -> np.ndarray:
        self.errors = self._errors(now)
        unseen = self.seen[len(self.seen) - min(self.delay, len(self.seen)) :]
        true: Any
        true, errors, _ = unseen[0] if unseen else (now.population, self.errors, None)
        stock = true.scaled(np.exp(errors.latest))
        for *_, catch in unseen:
            stock = stock.after(np.minimum(stock.F_for(catch), stock.most_F), None)
        return rule._quota(State(now.year, stock, now.record, doubt=self.sd))


@dataclass
class Reassessing(Manager):
    """Fits a model again for each future. `model(future, years)` has the data of those years."""

    model: Callable[[int, list[tuple[Future, Future]]], Model]
    settings: dict[str, Any]
    delay: int
    route: Route
    asked: Outlook
    seen: list[tuple[Future, Future]] = field(default_factory=list)

    def see(self, before: Future, after: Future) -> None:
        self.seen.append((before, after))

    def quota(self, rule: Rule, now: Future) -> np.ndarray:
        known = max(len(self.seen) - self.delay, 0)

        def task(i: int) -> Callable[[], tuple[float, bool]]:
            catches = [float(after.record.catch[i]) for _, after in self.seen[known:]]
            model, last = self.model(i, self.seen[:known]), float(now.record.quota[i])
            return partial(_advised, model, self.settings, self.asked, rule, catches, last)

        return np.array(self.refitted(self.route, task, len(now.record.quota)))


def _advised(
    model: Model,
    settings: dict[str, Any],
    asked: Outlook,
    rule: Rule,
    catches: list[float],
    last: float,
) -> tuple[float, bool]:
    """Return the quota after the `catches` that the model lacks, and whether its fit converged."""
    fit = refit(model, settings)
    with recording(silently):
        stock = stock_of(fit, "closed_loop", asked, rule)
        start = Future.of(stock, Chance(True, 0, 0), [ConstantCatch(x) for x in catches])
        return start.after_quota(last).quota(rule), fit.converged


def of_catch_and_index(
    make: Any, stock: Stock, start: Future, future: int, seen: list[tuple[Future, Future]]
) -> Model:
    """Return the user's model of one future's catches, and of its `Record.index`."""
    catch = [*stock.catches, *(after.record.catch[future] for _, after in seen)]
    table = pd.DataFrame({"year": stock.catches.index[0] + np.arange(len(catch)), "catch": catch})
    index = [x[future] for x in (seen[-1][1] if seen else start).record.index]
    table["index"] = pd.Series(index, table.index[-len(index) :])
    with recording(silently):
        model = make(table, accept=["catch", "index"]) if callable(make) else None
    if not offers(model, Production):
        raise InputError(
            "model must make a production model from a table, as SurplusProduction does."
        )
    return model  # type: ignore[return-value]


def of_ages(
    stock: Stock, draws: np.ndarray, future: int, seen: list[tuple[Future, Future]]
) -> Model:
    """Return the fit's own model, with the catches and surveys at age of one future."""
    if not seen:
        return stock.source.model
    years: list[Any] = [(before.population, after.past[-1]["F"]) for before, after in seen]
    by_age = np.array([[x[future] for x in own.by_age(F)] for own, F in years])
    seed = f"{seen[0][0].chance.seed} {future}"
    return stock.source.model.refits().extended(
        stock.source, draws[future], *by_age.swapaxes(0, 1), seed
    )
