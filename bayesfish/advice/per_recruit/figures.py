"""Figures of yield per recruit."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bayesfish.advice.per_recruit import surfaces
from bayesfish.advice.per_recruit.findings import LIMITS, source_of_doubt
from bayesfish.advice.per_recruit.results import PerRecruit
from bayesfish.advice.per_recruit.surfaces import middle
from bayesfish.hints import Axes
from bayesfish.reporting import drawing
from bayesfish.reporting.display import percent
from bayesfish.reporting.drawing import Panel, Plot

GLOSSARY = {
    "F_0.1": "Where more fishing adds a tenth of what it adds to an unfished stock",
    "F_max": "The F of the highest yield per recruit. It is not F_MSY, and no safe target",
    "yield_at_F_0.1": "Yield per recruit at F_0.1",
    "yield_at_F_max": "Yield per recruit at F_max",
    "F_0.1_over_M": "F_0.1 as a multiple of M",
    "E_0.1": "F/Z at F_0.1",
    "E_max": "F/Z at F_max",
    "age_first_capture": "The age of half selection today",
    "length_first_capture": "The length of half selection today",
    "best_age_first_capture": "The one with the highest yield, allowing for any recruitment, or "
    "else leaving an SPR of 40% if maturity is known: at the current F, or else at F_0.1",
    "best_length_first_capture": "The length at that age",
    "best_c": "The first capture's length over L_inf that gives the highest yield at F_0.1",
    "best_mesh": "The mesh that gives that first capture, as a multiple of today's",
    "F": "The current fishing mortality of fully selected fish",
    "F_over_F_0.1": "Above 1, fishing is beyond F_0.1",
    "yield_at_F": "Yield per recruit at the current F",
    **{
        f"F_{x}%": f"The F that leaves {x}% of the unfished spawning biomass per recruit"
        for x in (20, 30, 40)
    },
    "spawning_share_at_F_0.1": "Spawning biomass per recruit at F_0.1, over the unfished",
    "spawning_share_at_F": "The same at the current F",
    "unfished_spawners_per_recruit": "Spawning biomass per recruit with no fishing",
    "MSY": "The highest steady yield at mean recruitment, in the units of the stock",
    "F_MSY": "The F that gives it",
    "B_MSY": "The spawning stock at F_MSY",
    "B0": "The spawning stock with no fishing",
    "F_crash": "The F at which spawners can no longer replace themselves",
    "steepness": "Recruits from a fifth of B0, over those from B0",
    "F_over_F_MSY": "Above 1 is overfishing",
    "F_low": "The F at which nine in ten of the year classes seen replaced their parents",
    "F_med": "The F at which half did",
    "F_high": "The F at which one in ten did",
    "S_unimpaired": "The lowest stock seen to give median recruitment or better",
}
_TITLES = {
    "yield": "Yield per recruit",
    "total_yield": "Total yield, with recruitment",
    "spawning_share": "Spawners per recruit, over the unfished",
    "biomass": "Biomass per recruit open to fishing",
    "catch": "Fish caught per recruit",
    "mean_weight": "Mean weight in the catch",
}
_DRAWS = 400  # behind each curve


def figures(result: PerRecruit) -> dict[str, Plot]:
    """Return each kind of figure."""
    points, relative = result._points, result._is_relative
    bands = " Bands are 50% and 95% intervals." if result._paired.sources else ""
    plots = {
        "curves": Plot(
            "What a recruit gives",
            f"Each curve is a steady state. The upright lines are medians.{bands}",
            lambda: [
                Panel(title, partial(_curve, result, name))
                for name, title in _TITLES.items()
                if name in points.per_recruit
            ],
        ),
        "isopleth": Plot(
            "Yield by mesh and fishing",
            "Contours are median yield per recruit. The eumetric line joins the best first capture "
            "for each level of fishing, with any 95% interval dotted. The other ridge joins the "
            "best fishing for each first capture, while that exists in half of the draws.",
            lambda: [Panel("The isopleth diagram", partial(_isopleth, result))],
            size=(6.2, 4.4),
        ),
    }
    if not relative:
        plots["points"] = Plot(
            "Reference points, and what decides them",
            "Bars are 50% and 95% intervals, and any shaded band is the current F's. A percentage "
            "is the share of draws in which a point exists.",
            partial(_closing_panels, result),
        )
    return plots


def _fishing_label(result: PerRecruit) -> str:
    return "E = F/Z" if result._is_relative else "F (per year)"


def _curve(result: PerRecruit, name: str, axes: Axes) -> None:
    points, fishing = result._thinned(_DRAWS), result._fishing(None, None)
    draws = surfaces.curve(points, name, result._fishing(None, None, points))
    drawing.band(axes, fishing.labels, draws[:, np.isfinite(draws).all(axis=0)].T)
    marks = (
        {"E_0.1": drawing.INK, "E_max": drawing.GREY}
        if result._is_relative
        else {"F_0.1": drawing.INK, "F_max": drawing.GREY}
    )
    marks = {"F_MSY": drawing.INK, "F_crash": drawing.GREY} if name == "total_yield" else marks
    for mark, colour in (marks | ({"F": drawing.ORANGE} if "F" in points else {})).items():
        x = result._points[mark]
        if np.isfinite(x).mean() >= 0.5 and middle(x) <= fishing.labels[-1]:
            style, text = ("-", "current F") if mark == "F" else ("--", mark)
            axes.axvline(middle(x), color=colour, linestyle=style, linewidth=1.1, label=text)
    if name in ("yield", "total_yield") and axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, loc="best", framealpha=0.9, edgecolor="none")
    axes.set(xlim=(0, fishing.labels[-1]))
    axes.set_ylim(bottom=0)
    drawing.label(axes, _fishing_label(result), "")


def _isopleth(result: PerRecruit, axes: Axes) -> None:
    points, count = result._thinned(_DRAWS // 2), 25
    grid = result.isopleth(draws=_DRAWS // 2)["median"].unstack()
    x, y, by_length = grid.columns, grid.index, grid.index.name == "length_first_capture"
    filled = axes.contourf(x, y, grid, 10, cmap="Blues", alpha=0.55)
    axes.clabel(axes.contour(filled, colors=drawing.BLUE, linewidths=0.6), fontsize=8, fmt="%g")
    along = np.linspace(x[1] / 2, x[-1], count)
    F, E = (None, along) if result._is_relative else (along, None)
    best = result.eumetric(F=F, E=E, draws=_DRAWS // 2)
    axes.plot(
        along, best["median"].where(best["exists"] >= 0.5), color=drawing.INK, label="eumetric line"
    )
    axes.plot(along, best[["lower", "upper"]].where(best["exists"] >= 0.5), ":", color=drawing.INK)
    F_max = surfaces.cacometric(surfaces.gear_axis(points.stock, None, None))
    ridge = np.median(np.nan_to_num(F_max, nan=np.inf, posinf=np.inf), axis=1)
    ridge = np.where(np.isfinite(ridge), ridge, np.nan)
    ridge = ridge / (1 + ridge) if result._is_relative else ridge
    axes.plot(ridge, y, "--", color=drawing.INK, linewidth=1.2, label="F_max at each first capture")
    today = middle(result._points[str(y.name)])
    if "F" in points:
        axes.plot(middle(result._points["F"]), today, "o", color=drawing.ORANGE, label="today")
    else:
        axes.axhline(today, color=drawing.ORANGE, linewidth=1, label="today")
    axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    axes.set(xlim=(0, x[-1]), ylim=(y[0], y[-1]))
    unit = "".join(f" ({unit})" for unit in result._gathered.length_units())
    name = f"Length at first capture{unit}" if by_length else "Age at first capture (years)"
    drawing.label(axes, _fishing_label(result), "c = length/L_inf" if result._is_relative else name)


def _closing_panels(result: PerRecruit) -> Iterator[Panel]:
    if np.isfinite(result._points["F_0.1"]).any():
        yield Panel("Reference points", partial(_points, result))
    if len(result._importance) > 1:
        yield Panel("Where the uncertainty of F_0.1 comes from", partial(_importance, result))


def _points(result: PerRecruit, axes: Axes) -> None:
    points, labels = result._points, []
    for place, name in enumerate(x for x in LIMITS if x in points):
        exists = np.isfinite(points[name])
        share = percent(exists.mean()) if exists.any() else "none"
        labels.append(name if exists.all() else f"{name} ({share})")
        if exists.any():
            levels = np.quantile(points[name][exists], [0.025, 0.25, 0.5, 0.75, 0.975])
            axes.hlines([place] * 2, levels[:2], levels[:2:-1], drawing.BLUE, linewidth=[1, 3])
            axes.plot(levels[2], place, "o", color=drawing.BLUE, markersize=5)
    axes.set_xscale("log")
    if "F" in points and middle(points["F"], 0) > 0:
        lower, median, upper = np.nanquantile(points["F"], [0.025, 0.5, 0.975])
        axes.axvspan(max(lower, median / 10), upper, color=drawing.ORANGE, alpha=0.15, linewidth=0)
        axes.axvline(median, color=drawing.ORANGE, linewidth=1.1)
    axes.set_yticks(range(len(labels)), labels, fontsize=8)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    drawing.amounts_on_x(axes, log=True)
    drawing.label(axes, "F (per year, log scale)", "")


def _importance(result: PerRecruit, axes: Axes) -> None:
    from matplotlib.ticker import PercentFormatter

    shares = result._importance.clip(upper=1)
    bars = axes.barh(range(len(shares)), shares, color=drawing.BLUE, alpha=0.7)
    axes.bar_label(bars, [percent(x) for x in shares], fontsize=8, padding=3)
    labels = [source_of_doubt(source, result._paired) for source in shares.index]
    axes.set_yticks(range(len(shares)), labels, fontsize=8)
    axes.set(xlim=(0, 1.25), xticks=[0, 0.5, 1], ylim=(max(len(shares), 4) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    drawing.label(axes, "Share of the variance", "")
