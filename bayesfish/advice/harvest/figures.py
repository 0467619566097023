"""Figures of projections and catch advice, and of the recruitment that they rest on."""

import re
from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.futures import Future
from bayesfish.advice.harvest.pool import Pool
from bayesfish.core.stock import Stock
from bayesfish.hints import Axes
from bayesfish.population.recruitment import Relation, StockRecruitment
from bayesfish.reporting import drawing, kobe
from bayesfish.reporting.display import rounded
from bayesfish.reporting.drawing import Panel, Plot

_PAST, _HISTORY = 20, 50  # years of the fit shown before a projection, and with the status
_RISKS = {
    "overfishing": ("Overfishing", drawing.ORANGE, "--"),
    "overfished": ("Overfished", drawing.BLUE, "-"),
    "below_limit": ("Below the limit", drawing.RED, "-."),
}


def terms(stock: Stock) -> str:
    """Say what the three risks are measured by."""
    B, F = stock.population.status_points
    return f"Overfishing is above {F}, overfished below {B}, and the limit {stock.limit_name}."


def status_plot(stock: Stock, future: Future, year: int) -> Plot:
    """Return the figure of biomass, up to the year after that of the advice."""
    return Plot(
        "Spawning stock biomass" if stock.by_age else "Biomass relative to B_MSY",
        "Median, 50% and 95% bands. Grey years are forecast, with the advised catch.",
        lambda: [Panel("", partial(_status, stock, future, year))],
        size=(6.0, 3.7),
    )


def _status(stock: Stock, future: Future, year: int, axes: Axes) -> None:
    name = "B" if stock.by_age else "B_over_B_MSY"
    ahead = pd.DataFrame(future[name].T, columns=future.years).loc[:, : year + 1]
    past = stock.past.get(name, ahead.iloc[:, :0]).loc[:, : stock.last_year].iloc[:, -_HISTORY:]
    draws, years = np.hstack([past, ahead]), [*past, *ahead]
    drawing.band(axes, years, draws)
    axes.axvspan(stock.last_year + 0.5, years[-1], color=drawing.GREY, alpha=0.15, linewidth=0)
    top = max(1.15 * np.quantile(draws, 0.75, axis=0).max(), 1.3 * _levels(stock, name, axes))
    axes.set(xlim=(years[0], years[-1]), ylim=(0, top))
    drawing.over_years(axes, _axis_name(stock, name))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=10)


def _levels(stock: Stock, name: str, axes: Axes) -> float:
    """Draw the reference lines of a quantity, and return the highest."""
    point, (B, F) = stock.population.point, stock.population.status_points
    lines = {"B": [B, "B_lim"], "F": [F], "catch": ["MSY"] * (not stock.by_age)}[name.split("_")[0]]
    unit = point(name.split("_over_")[1]) if "_over_" in name else 1.0
    levels = [float(np.median(point(x) / unit)) for x in lines]
    for x, level, style in zip(
        lines, levels, ((drawing.INK, "--"), (drawing.RED, ":")), strict=False
    ):
        text = re.sub(r"(\w)_(\w+)", r"$\\mathregular{\1_{\2}}$", x)
        text = f"{text}, {rounded(level)}" if stock.by_age else text if x != "B_lim" else "Limit"
        axes.axhline(level, color=style[0], linestyle=style[1], linewidth=1.3, label=text)
    return max(levels, default=0.0)


def _axis_name(stock: Stock, name: str) -> str:
    SSB = drawing.literal(f"SSB ({stock.units})" if stock.units else "SSB")
    named = {
        "B_over_B_MSY": drawing.B_RATIO,
        "F_over_F_MSY": drawing.F_RATIO,
        "B": SSB,
        "F": "F per year",
    }
    return named.get(name, catch_label(stock))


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
        mark.set_label(
            drawing.literal(f" {str(name)[:24]}")
        )  # a legend drops names that start with "_"
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False, fontsize=8)


def catch_label(stock: Stock) -> str:
    """Return the name of an axis of catches."""
    return drawing.literal(f"Catch ({stock.units})" if stock.units else "Catch")


def projection_plot(stock: Stock, future: Future, when: str = "") -> Plot:
    """Return the figure of biomass, fishing pressure, catch and risk."""

    def panels() -> list[Panel]:
        drawn = {
            "Biomass relative to B_MSY": "B_over_B_MSY",
            "Fishing pressure relative to F_MSY": "F_over_F_MSY",
            "Catch": "catch",
        }
        if stock.by_age:
            drawn = {"Spawning stock biomass": "B", stock.F_name: "F", "Catch": "catch"}
        found = [Panel(title, partial(path, stock, future, name)) for title, name in drawn.items()]
        return [*found, Panel("Risks", partial(_risks_by_year, future))]

    marked = "B_trigger and F_target" if stock.by_age else "the levels of MSY"
    return Plot(
        f"Projection{when}",
        "Medians with 50% and 95% bands, after any past years in grey. Dashed lines mark "
        f"{marked}, and the dotted one the limit of {stock.limit_name}.",
        panels,
    )


def path(stock: Stock, future: Future, name: str, axes: Axes) -> None:
    """Draw a quantity's future, after its recent past."""
    draws = future[name].T
    drawing.band(axes, future.years, draws)
    medians, level = np.median(draws, axis=0), _levels(stock, name, axes)
    scale = max(level, medians.max()) if stock.by_age else level
    top = max(min(np.quantile(draws, 0.975, axis=0).max(), 3 * scale), 1.15 * scale)
    top = max(top, min(medians.max(), 6 * scale))
    if stock.past:
        past = stock.catches if name == "catch" else stock.past[name].median()
        past = past.loc[: stock.last_year].iloc[-_PAST:]
        axes.plot(
            [*past.index, future.years[0]], [*past, medians[0]], color=drawing.GREY, linewidth=1.6
        )
        top = max(top, past.max())
    axes.set_ylim(0, 1.06 * top)
    drawing.over_years(axes, _axis_name(stock, name))


def _as_risks(axes: Axes) -> None:
    from matplotlib.ticker import PercentFormatter

    axes.set_ylim(0, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("Probability", fontsize=9)
    axes.legend(fontsize=8, frameon=False)


def _risks_by_year(future: Future, axes: Axes) -> None:
    events = future.events()
    for name, (text, colour, line) in _RISKS.items():
        axes.plot(future.years, events[name].mean(axis=1), line, color=colour, label=text)
    drawing.over_years(axes, "")
    _as_risks(axes)


def risks_plot(
    stock: Stock, risks: Callable[[], pd.DataFrame], catch: float, year: int, years: int
) -> Plot:
    """Return the figure of some catches' `risks`, with the advised one marked."""

    def draw(columns: dict[str, tuple[str, str]], axes: Axes) -> None:
        table = risks()
        for name, (column, when) in columns.items():
            text, colour, line = _RISKS[name]
            axes.plot(table["catch"], table[column], line, color=colour, label=f"{text}{when}")
        axes.axvline(catch, color=drawing.INK, linewidth=0.9)
        axes.set_xlabel(catch_label(stock), fontsize=9)
        drawing.amounts_on_x(axes)
        _as_risks(axes)

    now, then = (f" in {stock.year_name(year + x)}" for x in (0, 1))
    once = {x: (f"P_{x}", now if x == "overfishing" else then) for x in _RISKS}
    held = {"below_limit": ("P_below_limit_if_held", " at some time")}
    panels = [
        Panel("One year's catch", partial(draw, once)),
        Panel(f"The same catch for {years} years", partial(draw, held)),
    ]
    caption = f"How each risk rises with the catch. The line marks the advice. {terms(stock)}"
    return Plot("Risk against catch", caption, lambda: panels)


def recruits_plot(relations: Callable[[], list[Relation]], lag: int, units: str) -> Plot:
    """Return the figure, with a panel for each relation that there is."""
    return Plot(
        "Stock and recruitment",
        f"The median recruits of each year, against the SSB {_before(lag)}. Lighter points are "
        "later years. The line is the curve of mean recruitment, with 50% and 95% bands at the "
        "scale of these points. Reference points and forecasts rest on it. The dotted line is "
        "B_lim.",
        lambda: [Panel("", partial(_draw, *x, units)) for x in relations()],
        size=(5.2, 3.4),
    )


def _before(lag: int) -> str:
    return {0: "of the same year", 1: "a year before"}.get(lag, f"{lag} years before")


def _draw(
    pairs: pd.DataFrame, curve: StockRecruitment, B_lim: float, units: str, axes: Axes
) -> None:
    from matplotlib.ticker import MaxNLocator

    used, unused = pairs[pairs["used"]], pairs[~pairs["used"]]
    right = 1.05 * max(pairs["SSB"].max(), B_lim)
    SSB = np.linspace(0, right, 121)
    drawing.band(axes, SSB, curve.mean(SSB[:, None]).T)
    axes.axvline(B_lim, color=drawing.RED, linestyle=":", linewidth=1.4)
    text = r" $\mathregular{B_{lim}}$"
    axes.text(B_lim, 0.99, text, color=drawing.RED, va="top", transform=axes.get_xaxis_transform())
    points = axes.scatter(used["SSB"], used["recruits"], 16, used.index, zorder=3)
    if len(unused):
        axes.plot(
            unused["SSB"],
            unused["recruits"],
            "x",
            color=drawing.GREY,
            label="Not used",
            markersize=4,
        )
        axes.legend(frameon=False, fontsize=8)
    bar = axes.figure.colorbar(points, ax=axes, ticks=MaxNLocator(5, integer=True), format="%d")
    bar.ax.tick_params(labelsize=8)
    axes.set(xlim=(0, right), ylim=(0, 1.1 * pairs["recruits"].max()))
    drawing.label(axes, f"SSB ({units})" if units else "SSB", "Recruits")
    drawing.amounts_on_x(axes)
