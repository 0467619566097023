"""Stocking advice, with its figures and its report."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bayesfish._version import __version__
from bayesfish.advice.pairing import describe_existing, generator, inputs_table
from bayesfish.advice.stocking import inputs, search, verdicts
from bayesfish.advice.stocking.water import Regime
from bayesfish.core.fit import Fit
from bayesfish.errors import InputError, require_known
from bayesfish.hints import Axes
from bayesfish.inference.checks import Check
from bayesfish.options import flag, number, positive, whole
from bayesfish.reporting import drawing
from bayesfish.reporting.display import Sections, as_text
from bayesfish.reporting.drawing import Panel, Plot
from bayesfish.reporting.result import Reported, result_page, verdict

GLOSSARY = {
    "yield": "Yield (kg/ha a year)",
    "mean_weight": "Mean weight at harvest (g)",
    "recapture_rate": "Share of the stocked fish that are caught",
    "biomass": "Biomass (kg/ha)",
    "profit": "Profit (per hectare a year)",
}
AXES = {
    "density": "Fish stocked per hectare",
    "seed_weight": "Seed weight (g)",
    "F": "F (per year)",
    "harvest_weight": "Weight at first harvest (g)",
}
_PAIRS = [("density", "F"), ("density", "harvest_weight"), ("density", "seed_weight")]
_YEARS = 15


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

    def __init__(self, fit: Fit | None = None, **options: Any) -> None:
        asked = inputs.StockingOptions.of(options, "Stocking")
        aim = asked.objective or ("yield" if asked.price is None else "profit")
        if aim == "profit" and asked.price is None:
            raise InputError("Profit needs price, per kg, and the costs.")
        self._terms = search.Terms(
            aim, asked.marketable_weight, asked.probability, asked.max_biomass
        )
        self._setting = inputs.setting(fit, asked.known())
        self._ranges = inputs.ranges(asked.known(), self._setting, aim)
        self._fit, self._seed = fit, asked.seed
        own = fit and ", ".join(filter(None, [fit.model.name, asked.species]))
        self.name = asked.name or own or "Unnamed water"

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

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure. With no advice, they show the regime that came nearest."""
        tried = self._tried
        nearest = (
            tried["marketable"].idxmax() if "marketable" in tried else tried["biomass"].idxmin()
        )
        centre = self._best or Regime(*nearest)
        shown = [name for name in GLOSSARY if name in tried]
        bands = " Bands are 50% and 95% intervals." if len(self._setting.paired) > 1 else ""

        def contours() -> Iterator[Panel]:
            varied = [name for name, values in self._ranges.items() if len(values) > 1]
            pairs = [pair for pair in _PAIRS if set(pair) <= set(varied)]
            pairs = pairs or list(pairwise(varied))
            for i, (x, y) in enumerate(pairs):
                for name in (self._terms.objective, "mean_weight")[: 1 if i else 2]:
                    yield Panel(GLOSSARY[name], partial(_contours, self, centre, name, x, y))

        def curves() -> Iterator[Panel]:
            densities = self._ranges["density"]
            found = [self._steady(centre._replace(density=x)) for x in densities]
            for name in shown if len(densities) > 1 else ():
                draws = np.array([x[name] for x in found]).T
                yield Panel(GLOSSARY[name], partial(_by_density, self, centre, name, draws))

        def path() -> Iterator[Panel]:
            found = self._path(centre, _YEARS, variation=True)
            for name in (x for x in shown if x != "recapture_rate"):
                yield Panel(GLOSSARY[name], partial(_by_year, found[name].T))

        start = "the fish in the water now" if self._setting.standing else "an empty water"
        which = "advised" if self._best else "nearest"
        return {
            "contours": Plot(
                "The regimes tried",
                f"Contours are expected steady states, with the rest of the regime as at the dot, "
                f"which is the {which} one. Crosses mark regimes that miss the terms.",
                contours,
                size=(4.4, 3.3),
            ),
            "density": Plot(
                "How many to stock",
                f"Steady states, with the rest of the regime as in the {which} one, whose density "
                f"is the upright line. Any dashed line is a limit that was set.{bands}",
                curves,
            ),
            "trajectory": Plot(
                "Year by year", f"The {which} regime, starting from {start}.{bands}", path
            ),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the results by table name, each with plain columns and no index."""
        found = {
            "options": self.options().reset_index(),
            "inputs": inputs_table(self._setting.inputs, self._setting.paired).reset_index(),
            "checks": self.checks(details=True),
        }
        if self.best:
            found["advice"] = pd.DataFrame([self.best]).assign(on_edge=" ".join(self.on_edge))
            found |= {
                "summary": self.summary().reset_index(),
                "trajectory": self.trajectory().reset_index(),
            }
        return found

    def page(self) -> bytes:
        """Return the report."""
        setting, water = self._setting, self._setting.water
        tried = {
            AXES[name]: ", ".join(f"{x:g}" for x in values) for name, values in self._ranges.items()
        }
        return result_page(
            "stocking.html",
            self,
            description=self._describe(),
            findings=self._findings,
            reading=self._fit.model.reading if self._fit else (),
            notes=self._fit.model.notes if self._fit else (),
            summary=as_text(self.summary()).to_dict("index") if self.best else {},
            glossary=GLOSSARY,
            inputs=as_text(inputs_table(setting.inputs, setting.paired)).to_dict("index"),
            fits=setting.paired.fits,
            settings=vars(self._terms)
            | tried
            | {"B_r": water.B_r, "W_r": water.W_r, "steps a year": water.steps_per_year}
            | {"years_in_water": water.years, "seed": self._seed, "version": __version__},
        )

    def sections(self) -> Sections:
        """Return the paragraphs and tables that are printed."""
        opening = [f"{self.name}: {self._describe()}"]
        if not self.converged:
            opening.append("THE FIT DID NOT CONVERGE. Don't use these results.")
        table = self.summary() if self._best else "There is no advice."
        return Sections("\n".join(opening + self._findings), table, verdict(self.verdicts))


def _contours(plan: Stocking, centre: Regime, name: str, x: str, y: str, axes: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    rows = plan._tried.reset_index()
    for key in set(Regime._fields) - {x, y}:
        rows = rows[rows[key] == getattr(centre, key)]
    grid = rows.pivot(index=y, columns=x, values=name)
    low, high = np.nanmin(grid), np.nanmax(grid)
    if min(grid.shape) > 1 and high > low:
        # Deep losses would take all of the contours.
        levels = MaxNLocator(9).tick_values(max(low, -high) if high > 0 else low, high)
        filled = axes.contourf(grid.columns, grid.index, grid, levels, cmap="Blues", alpha=0.55)
        axes.set(xscale="log", yscale="log")
        lines = axes.contour(filled, colors=drawing.BLUE, linewidths=0.6)
        axes.clabel(lines, fontsize=7, fmt=lambda value: f"{value:,g}")
    missed = rows[~rows["allowed"]]
    axes.plot(missed[x], missed[y], "x", color=drawing.GREY, markersize=3, markeredgewidth=0.7)
    axes.plot(
        getattr(centre, x), getattr(centre, y), "o", color=drawing.ORANGE, clip_on=False, zorder=5
    )
    axes.set(xscale="log", yscale="log")
    drawing.amounts(axes.yaxis, log=True)
    drawing.amounts_on_x(axes, log=True)
    drawing.label(axes, AXES[x], AXES[y])


def _by_density(plan: Stocking, centre: Regime, name: str, draws: np.ndarray, axes: Axes) -> None:
    drawing.band(axes, plan._ranges["density"], draws)
    axes.axvline(centre.density, color=drawing.ORANGE, linewidth=1.1)
    limits = {"mean_weight": plan._terms.marketable_weight, "biomass": plan._terms.max_biomass}
    if limits.get(name):
        axes.axhline(limits[name] or 0, color=drawing.INK, linestyle="--", linewidth=1)
    low, high = axes.get_ylim()
    axes.set_ylim(bottom=max(low, -high if high > 0 else low) if name == "profit" else 0)
    axes.set_xscale("log")
    drawing.amounts_on_x(axes, log=True)
    drawing.label(axes, AXES["density"], "")


def _by_year(draws: np.ndarray, axes: Axes) -> None:
    drawing.band(axes, np.arange(1, _YEARS + 1), draws)
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    drawing.over_years(axes, "")
    axes.set_xlabel("Year of the regime", fontsize=9)
