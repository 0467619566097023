"""Figures of stocking advice."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayesfish.advice.stocking.calculator import Stocking
from bayesfish.advice.stocking.water import Regime
from bayesfish.reporting.panels import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Panel,
    Plot,
    amounts,
    amounts_on_x,
    band,
    label,
    over_years,
)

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


def figures(plan: Stocking) -> dict[str, Plot]:
    """Return each kind of figure. With no advice, they are about the regime that came nearest."""
    tried = plan._tried
    nearest = tried["marketable"].idxmax() if "marketable" in tried else tried["biomass"].idxmin()
    centre = plan._best or Regime(*nearest)
    shown = [name for name in GLOSSARY if name in tried]
    bands = " Bands are 50% and 95% intervals." if len(plan._setting.paired) > 1 else ""

    def contours() -> Iterator[Panel]:
        varied = [name for name, values in plan._ranges.items() if len(values) > 1]
        pairs = [pair for pair in _PAIRS if set(pair) <= set(varied)]
        pairs = pairs or list(pairwise(varied))
        for i, (x, y) in enumerate(pairs):
            for name in (plan._terms.objective, "mean_weight")[: 1 if i else 2]:
                yield Panel(GLOSSARY[name], partial(_contours, plan, centre, name, x, y))

    def curves() -> Iterator[Panel]:
        densities = plan._ranges["density"]
        found = [plan._steady(centre._replace(density=x)) for x in densities]
        for name in shown if len(densities) > 1 else ():
            draws = np.array([x[name] for x in found]).T
            yield Panel(GLOSSARY[name], partial(_by_density, plan, centre, name, draws))

    def path() -> Iterator[Panel]:
        found = plan._path(centre, _YEARS, variation=True)
        for name in (x for x in shown if x != "recapture_rate"):
            yield Panel(GLOSSARY[name], partial(_by_year, found[name].T))

    start = "the fish in the water now" if plan._setting.standing else "an empty water"
    which = "advised" if plan._best else "nearest"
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
            f"Steady states, with the rest of the regime as in the {which} one, whose density is "
            f"the upright line. Any dashed line is a limit that was set.{bands}",
            curves,
        ),
        "trajectory": Plot(
            "Year by year", f"The {which} regime, starting from {start}.{bands}", path
        ),
    }


def _contours(plan: Stocking, centre: Regime, name: str, x: str, y: str, axes: Axes) -> None:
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
        lines = axes.contour(filled, colors=BLUE, linewidths=0.6)
        axes.clabel(lines, fontsize=7, fmt=lambda value: f"{value:,g}")
    missed = rows[~rows["allowed"]]
    axes.plot(missed[x], missed[y], "x", color=GREY, markersize=3, markeredgewidth=0.7)
    axes.plot(getattr(centre, x), getattr(centre, y), "o", color=ORANGE, clip_on=False, zorder=5)
    axes.set(xscale="log", yscale="log")
    amounts(axes.yaxis, log=True)
    amounts_on_x(axes, log=True)
    label(axes, AXES[x], AXES[y])


def _by_density(plan: Stocking, centre: Regime, name: str, draws: np.ndarray, axes: Axes) -> None:
    band(axes, plan._ranges["density"], draws)
    axes.axvline(centre.density, color=ORANGE, linewidth=1.1)
    limits = {"mean_weight": plan._terms.marketable_weight, "biomass": plan._terms.max_biomass}
    if limits.get(name):
        axes.axhline(limits[name] or 0, color=INK, linestyle="--", linewidth=1)
    low, high = axes.get_ylim()
    axes.set_ylim(bottom=max(low, -high if high > 0 else low) if name == "profit" else 0)
    axes.set_xscale("log")
    amounts_on_x(axes, log=True)
    label(axes, AXES["density"], "")


def _by_year(draws: np.ndarray, axes: Axes) -> None:
    band(axes, np.arange(1, _YEARS + 1), draws)
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    over_years(axes, "")
    axes.set_xlabel("Year of the regime", fontsize=9)
