"""Figures of projections and catch advice."""

from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayesfish.advice.harvest.advice import Advice
from bayesfish.advice.harvest.basis import Basis
from bayesfish.advice.harvest.pool import Pool
from bayesfish.advice.harvest.projection import Projection
from bayesfish.core.capabilities import NumbersAtAge, require
from bayesfish.core.fit import Fit
from bayesfish.reporting import kobe
from bayesfish.reporting.panels import (
    B_RATIO,
    BLUE,
    F_RATIO,
    GREY,
    INK,
    ORANGE,
    RED,
    Panel,
    Plot,
    amounts_on_x,
    band,
    literal,
    over_years,
)

_PAST = 20  # years of the fit shown before a projection
_RISKS = {
    "overfishing": ("Overfishing", ORANGE, "--"),
    "overfished": ("Overfished", BLUE, "-"),
    "below_limit": ("Below the limit", RED, "-."),
}


def advice_figures(advice: Advice) -> dict[str, Plot]:
    """Return each kind of figure."""
    return {
        "risks": Plot(
            "Risk against catch",
            "How each risk rises with the catch. The vertical line marks the advice. The limit is "
            f"{advice._basis.limit_name}.",
            lambda: _risk_panels(advice),
        ),
        **projection_figures(advice._projection, " if the advised catch is kept up"),
    }


def pooled_status(pool: Pool) -> Plot:
    """Return the Kobe plot of a pool's last year."""
    return Plot(
        "Stock status",
        f"The Kobe plot of the pooled fits, with each one's own median. {kobe.CLOUD}",
        lambda: [Panel(kobe.TITLE, partial(_pooled_kobe, pool))],
        size=(5.2, 4.2),
    )


def _pooled_kobe(pool: Pool, axes: Axes) -> None:
    names = ["B_over_B_MSY", "F_over_F_MSY"]
    medians = pool.members()[names]
    x, y = medians.to_numpy().T
    kobe.cloud(axes, pool._draws(names[0]), pool._draws(names[1]), x, y)
    # Fits that agree lie close together, so a legend names them.
    for (name, point), marker in zip(medians.iterrows(), cycle("os^Dv<>p"), strict=False):
        mark = kobe.mark(axes, point[names[0]], point[names[1]], marker)
        mark.set_label(literal(f" {str(name)[:24]}"))  # a legend drops names that start with "_"
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False, fontsize=8)


def catch_label(basis: Basis) -> str:
    """Return the name of an axis of catches."""
    return literal(f"Catch ({basis.units})" if basis.units else "Catch")


def projection_figures(projection: Projection, when: str = "") -> dict[str, Plot]:
    """Return the figure of biomass, fishing pressure, catch and risk."""

    def panels() -> list[Panel]:
        drawn = {
            "Biomass relative to B_MSY": "B_over_B_MSY",
            "Fishing pressure relative to F_MSY": "F_over_F_MSY",
            "Catch": "catch",
        }
        if projection._basis.by_age:
            drawn = {"Spawning stock biomass": "B", "Mean F": "F", "Catch": "catch"}
        found = [Panel(title, partial(path, projection, name)) for title, name in drawn.items()]
        return [*found, Panel("Risks", partial(_risks_by_year, projection))]

    plot = Plot(
        f"Projection{when}",
        "Medians with 50% and 95% bands, after any past years in grey. Dashed lines mark the "
        "levels of maximum sustainable yield, and the dotted one the limit of "
        f"{projection._basis.limit_name}.",
        panels,
    )
    return {"projection": plot}


def path(projection: Projection, name: str, axes: Axes) -> None:
    """Draw a quantity's future, after its recent past."""
    basis, future = projection._basis, projection._future
    draws, stock = future[name].T, future.stock
    marked = {"catch": "MSY", "B": "B_MSY", "F": "F_MSY"}.get(name)
    level = np.median(stock.point(marked)) if marked else 1.0
    band(axes, future.years, draws)
    medians = np.median(draws, axis=0)
    # A level far above all that is shown is left out of view.
    scale = min(level, 2 * medians.max() or level) if basis.by_age else level
    top = max(min(np.quantile(draws, 0.975, axis=0).max(), 3 * scale), 1.15 * scale)
    top = max(top, min(medians.max(), 6 * level))
    if isinstance(basis.source, Fit):
        past = _past(basis, basis.source, name)[-_PAST:]
        axes.plot([*past.index, future.years[0]], [*past, medians[0]], color=GREY, linewidth=1.6)
        top = max(top, past.max())
    axes.axhline(level, color=INK, linestyle="--", linewidth=0.9)
    if name.startswith("B"):
        limit = stock.limit / (1 if marked else stock.point("B_MSY"))
        axes.axhline(np.median(limit), color=RED, linestyle=":", linewidth=1.1)
    axes.set_ylim(0, 1.06 * top)
    named = {"B_over_B_MSY": B_RATIO, "F_over_F_MSY": F_RATIO, "B": "SSB", "F": "F per year"}
    over_years(axes, named.get(name, catch_label(basis)))


def _past(basis: Basis, fit: Fit, name: str) -> pd.Series:
    if name != "catch":
        draws = fit.draws({"B": "SSB", "F": "F_bar"}.get(name, name))
        found = draws.median(("chain", "draw")).to_series()
    elif basis.by_age:
        found = require(fit, "plot", NumbersAtAge).catches()
    else:
        found = fit.model.data.set_index("year")["catch"]
    return found[found.index <= basis.last_year]


def _as_risks(axes: Axes) -> None:
    axes.set_ylim(0, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("Probability", fontsize=9)
    axes.legend(fontsize=8, frameon=False)


def _risks_by_year(projection: Projection, axes: Axes) -> None:
    table = projection.probabilities()
    for name, (text, colour, line) in _RISKS.items():
        axes.plot(table.index, table[name], line, color=colour, label=text)
    over_years(axes, "")
    _as_risks(axes)


def _risk_panels(advice: Advice) -> list[Panel]:
    top = advice._round_catches()[-1]
    table, basis = advice.options(np.linspace(0, top, 21)), advice._basis

    def draw(columns: dict[str, tuple[str, str]], axes: Axes) -> None:
        for name, (column, when) in columns.items():
            text, colour, line = _RISKS[name]
            axes.plot(table["catch"], table[column], line, color=colour, label=f"{text}{when}")
        axes.axvline(advice.catch, color=INK, linewidth=0.9)
        axes.set_xlabel(catch_label(basis), fontsize=9)
        amounts_on_x(axes)
        _as_risks(axes)

    now, then = (f" in {basis.year_name(advice.year + x)}" for x in (0, 1))
    once = {x: (f"P_{x}", now if x == "overfishing" else then) for x in _RISKS}
    held = {"below_limit": ("P_below_limit_if_held", " at some time")}
    return [
        Panel("One year's catch", partial(draw, once)),
        Panel(f"The same catch for {advice._years} years", partial(draw, held)),
    ]
