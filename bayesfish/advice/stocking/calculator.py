"""The public face of stocking advice."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.advice.pairing import describe_existing, generator
from bayesfish.advice.stocking import inputs, search, verdicts
from bayesfish.advice.stocking.water import Regime
from bayesfish.arguments import choice, flag, number, positive, refusing_unknown_options, whole
from bayesfish.core.fit import Fit
from bayesfish.errors import InputError, require_known
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Prior
from bayesfish.lazy import deferred
from bayesfish.reporting.display import Section
from bayesfish.reporting.result import Reported, verdict

Value = float | Prior
_AIMS = ("yield", "profit")


class Stocking(Reported):
    """How many fish to stock each year, of what size, how hard to fish, and from what weight.

    Every combination of the values to try is worked out at its steady state, draw by draw, with the
    dynamics of `CultureFishery`. Amounts are per hectare and per year, fish weights in grams, and
    yields and biomass in kg. Selection is logistic in a cohort's log mean weight: a quarter at 0.78
    times `harvest_weight`, and three quarters at 1.28 times it.

    Parameters
    ----------
    fit : Fit, optional
        Of `CultureFishery`.
    species : str, optional
        Which of its species to plan for. The others stay at their mean biomass.
    W_inf, K, c, M_r, B_r, b, W_r, step : optional
        In place of a fit: numbers or priors, as in `CultureFishery`, with the step in years.
    L_inf, g, a : optional
        The length form, in place of W_inf and c.
    other_biomass : optional
        Of competing fish, held steady.
    marketable_weight : float, optional
        The least mean weight at harvest.
    probability : float
        With which a regime must reach it.
    max_biomass : float, optional
        The most expected biomass that a regime may hold.
    price, seed_cost, seed_cost_per_kg, fishing_cost : optional
        Per kg landed; per fish stocked, and per kg of them; and per unit of F and hectare.
    objective : {"yield", "profit"}, optional
        By default profit if there is a price.
    density, seed_weight, F, harvest_weight : float or list, optional
        The values to try. By default wide ranges about the fit's own practice.
    years_in_water : int
        After which a cohort's last fish are gone.
    draws, seed : int
        The number of draws, and the seed for picking them. The time taken goes with regimes times
        draws times steps a year.
    name : str, optional
        The title of reports.

    Examples
    --------
    >>> growth = {"W_inf": 9600, "K": 0.73, "c": 0.0059, "B_r": 50}
    >>> lake = bf.Stocking(**growth, M_r=12, seed_weight=12, marketable_weight=1000)
    >>> lake.summary()["median"].round().head(2).to_dict()
    {'yield': 618.0, 'mean_weight': 1036.0}
    """

    figures, page = deferred("figures"), deferred("report", "report_html")

    @refusing_unknown_options
    def __init__(
        self,
        fit: Fit | None = None,
        *,
        species: str | None = None,
        W_inf: Value | None = None,
        K: Value | None = None,
        c: Value | None = None,
        M_r: Value | None = None,
        B_r: float | None = None,
        b: Value | None = None,
        W_r: float | None = None,
        step: float | None = None,
        L_inf: Value | None = None,
        g: Value | None = None,
        a: Value | None = None,
        other_biomass: Value | None = None,
        marketable_weight: float | None = None,
        probability: float = 0.9,
        max_biomass: float | None = None,
        price: Value | None = None,
        seed_cost: Value | None = None,
        seed_cost_per_kg: Value | None = None,
        fishing_cost: Value | None = None,
        objective: str | None = None,
        density: ArrayLike | None = None,
        seed_weight: ArrayLike | None = None,
        F: ArrayLike | None = None,
        harvest_weight: ArrayLike | None = None,
        years_in_water: int = 10,
        draws: int = 200,
        seed: int = 0,
        name: str | None = None,
    ) -> None:
        given = {key: x for key, x in locals().items() if x is not None and key != "self"}
        aim = choice(objective or ("yield" if price is None else "profit"), _AIMS, "objective")
        if aim == "profit" and price is None:
            raise InputError("Profit needs price, per kg, and the costs.")
        limits = ("marketable_weight", "max_biomass")
        weight, most = (positive(given[x], x) if x in given else None for x in limits)
        chance = number(probability, "probability (a fraction, such as 0.9)", 0, 1)
        self._terms = search.Terms(aim, weight, chance, most)
        self._setting = inputs.setting(fit, given)
        self._ranges = inputs.ranges(given, self._setting, aim)
        self._fit, self._seed = fit, seed
        own = f"{fit.model.name}, {species}" if fit and species else fit.model.name if fit else None
        self.name = str(name or own or "Unnamed water")

    @property
    def converged(self) -> bool:
        """Whether any fit behind this converged."""
        return self._fit is None or self._fit.converged

    @property
    def best(self) -> dict[str, float] | None:
        """The advised `density`, `seed_weight`, `F` and `harvest_weight`; None if none will do."""
        return self._best._asdict() if self._best else None

    @property
    def on_edge(self) -> list[str]:
        """The parts of the best regime that lie at an end of the range tried."""
        return list(search.edges(self._best, self._ranges)) if self._best else []

    def options(self) -> pd.DataFrame:
        """Return each regime's mean outcomes, its chance of `marketable` fish, and `allowed`.

        `swings` marks the high-ranking regimes that were found never to settle.
        """
        return self._tried.copy()

    def summary(self, interval: float = 0.95, **regime: float) -> pd.DataFrame:
        """Describe the steady `yield`, `mean_weight`, `recapture_rate`, `biomass` and any `profit`.

        The regime is the best, but for any of `density`, `seed_weight`, `F` and `harvest_weight`
        that are given.
        """
        found = self._steady(self._regime(regime))
        labels = pd.Index(list(found), name="quantity")
        return describe_existing(np.array(list(found.values())), labels, interval).drop(
            columns="exists"
        )

    def trajectory(
        self, years: int = 15, *, variation: bool = True, interval: float = 0.95, **regime: float
    ) -> pd.DataFrame:
        """Describe those outcomes by quantity and year, counted from 1, under a regime.

        It starts with the fish that a fit's last step leaves, or else with none. With `variation`,
        growth and survival vary between years as much as the fit found.
        """
        found = self._path(self._regime(regime), whole(years, "years", 1, 200), variation)
        labels = pd.RangeIndex(1, years + 1, name="year")
        tables = {name: describe_existing(x, labels, interval) for name, x in found.items()}
        return pd.concat(tables, names=["quantity"]).drop(columns="exists")

    @cached_property
    def _tried(self) -> pd.DataFrame:
        water, p = self._setting.water, self._setting.paired.values
        table = search.tried(water, p, self._ranges, self._terms)
        return search.without_swings(table, self._terms, water, p, self._setting.standing)

    @cached_property
    def _best(self) -> Regime | None:
        return search.best(self._tried, self._terms)

    def _regime(self, given: dict[str, float]) -> Regime:
        for key in given:
            require_known(key, Regime._fields, "part of a regime")
        parts = {k: number(x, k, 0) if k == "F" else positive(x, k) for k, x in given.items()}
        parts = {k: float(x[0]) for k, x in self._ranges.items() if len(x) == 1} | parts
        if len(parts) == len(Regime._fields):
            return Regime(**parts)
        if self._best is None:
            raise InputError(
                f"No regime meets the terms, so give all of {', '.join(Regime._fields)}."
            )
        return self._best._replace(**parts)

    def _steady(self, regime: Regime) -> dict[str, np.ndarray]:
        return self._setting.water.steady(search.under(self._setting.paired.values, [regime]))

    def _path(self, regime: Regime, years: int, variation: bool) -> dict[str, np.ndarray]:
        p = search.under(self._setting.paired.values, [regime])
        rng = generator(self._seed, "years") if flag(variation, "variation") else None
        return self._setting.water.path(p, years, self._setting.standing, rng)

    def _describe(self) -> str:
        count = len(self._setting.paired)
        draws = f", {count:,} draws" if count > 1 else ""
        return f"Stocking for the most {self._terms.objective}, {len(self._tried):,} regimes{draws}"

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        found = list(verdicts.of_search(self._setting, self._tried, self._terms))
        if self._best:
            edges, steady = search.edges(self._best, self._ranges), self._steady(self._best)
            found += verdicts.of_best(self._setting, self._best, steady, self._terms, edges)
        return found

    @cached_property
    def _findings(self) -> list[str]:
        if self._best is None:
            return [verdicts.none_will_do(self._tried, self._terms)]
        edges = search.edges(self._best, self._ranges)
        return verdicts.advice(
            self._best, self._steady(self._best), self._tried, self._terms, edges
        )

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        opening = [f"{self.name}: {self._describe()}"]
        if not self.converged:
            opening.append("THE FIT DID NOT CONVERGE. Don't use these results.")
        table = self.summary() if self._best else "There is no advice."
        return ["\n".join(opening + self._findings), table, verdict(self.verdicts)]
