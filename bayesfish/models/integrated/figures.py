"""The figures of an integrated fit."""

from functools import partial

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.hints import Axes
from bayesfish.models.integrated.checks import TITLES, fitted
from bayesfish.models.integrated.design import Design
from bayesfish.reporting import drawing
from bayesfish.reporting.drawing import Panel, Plot

_DEGREES = ("Mean", "Spread", "Skew", "4", "5", "6")
_PRIORS = (
    "M",
    "L_inf",
    "K",
    "t0",
    "steepness",
    "sigma_recruitment",
    "peak_F_over_M",
    "male_length",
)


def figures(fit: Fit, design: Design) -> dict[str, Plot]:
    """Return each kind of figure."""
    series = {
        "SSB": ("Spawning stock biomass", fit.model.axis_label("SSB")),
        "depletion": ("Depletion", "SSB over the unfished SSB"),
        "F_over_F_MSY": ("Fishing pressure", drawing.F_RATIO),
        "recruits": ("Recruits, age 0", "Thousands"),
    }

    def by_fleet(draw: partial, names: list[str]) -> list[Panel]:
        panels = []
        for name in names:
            table, draws = fitted(fit, design, name)
            for fleet, rows in table.groupby("fleet", sort=False):
                title = f"{TITLES[name].capitalize()}: {str(fleet)[:40]}"
                if rows["year"].nunique() > 1 or len(table) == len(rows):
                    panels.append(Panel(title, partial(draw, rows, draws)))
        return panels[: drawing.MOST_PANELS]

    sampled = [x for x in design.observed if x != "indices"]
    free = fit.model.parameter_set().free_draws(fit.posterior)
    found = {
        "stock": Plot(
            "The stock",
            "Medians with 50% and 95% bands. F_MSY here is that of a steady state. That of the "
            "advice must also keep SSB above its trigger, and may be lower.",
            lambda: [Panel(x[0], partial(_series, fit, name, x[1])) for name, x in series.items()],
        ),
        "indices": Plot(
            "The indices and the model",
            "Points are the data over their geometric mean. Bands hold 50% and 95% of the fit.",
            lambda: by_fleet(partial(_followed, "Index"), ["indices"]),
        ),
        "compositions": Plot(
            "The samples and the model",
            "Points are each year's mean size or age, in standard deviations of a single fish from "
            "the mean of all years. Bands hold 50% and 95% of the fit.",
            lambda: by_fleet(partial(_followed, "Mean, in sds"), sampled),
        ),
        "residuals": Plot(
            "Residuals of the samples",
            "Each sample's mean, spread, skew and finer shape, less the model's. Blue bubbles are "
            "above the model, and orange ones below. Look for runs of one colour.",
            lambda: by_fleet(partial(_bubbles), sampled),
        ),
        "selectivity": Plot(
            "Selectivity",
            "Each gear's selection at age, over its highest, with 50% and 95% bands.",
            lambda: [Panel(x[:50], partial(_selectivity, fit, x)) for x in design.gears],
        ),
        "sources": Plot(
            "What each kind of data says",
            "The bands are the whole fit. Each line is the likeliest depletion from the catch and "
            "one other table.",
            lambda: [Panel("", partial(_sources, fit))],
            size=(5.2, 3.4),
        ),
        "priors": drawing.priors_plot({x: y for x, y in free.items() if x in _PRIORS}),
    }
    has = {"indices": "indices" in design.observed, "sources": design.observed[1:]}
    has |= {"compositions": sampled, "residuals": sampled}
    return {name: plot for name, plot in found.items() if has.get(name, True)}


def _series(fit: Fit, name: str, text: str, axes: Axes) -> None:
    draws = fit.draws(name)
    drawing.band(axes, draws["year"].to_numpy(), draws.to_numpy())
    axes.set_ylim(0, min(axes.get_ylim()[1], 2.5 * float(draws.median(("chain", "draw")).max())))
    if name == "F_over_F_MSY":
        axes.axhline(1, color=drawing.INK, linestyle="--", linewidth=0.9)
    drawing.over_years(axes, text if name == "F_over_F_MSY" else drawing.literal(text))


def _followed(text: str, rows: pd.DataFrame, draws: np.ndarray, axes: Axes) -> None:
    rows, back = rows[rows["degree"] == 0], np.exp if text == "Index" else np.asarray
    level = rows["observed"].mean()
    drawing.band(axes, rows["year"], back(draws[:, rows.index] - level))
    axes.plot(rows["year"], back(rows["observed"] - level), "o", color=drawing.INK, markersize=3)
    axes.set_ylim(bottom=0 if text == "Index" else None)
    drawing.over_years(axes, text)


def _bubbles(rows: pd.DataFrame, _: np.ndarray, axes: Axes) -> None:
    colours = np.where(rows["residual"] > 0, drawing.BLUE, drawing.ORANGE)
    sizes = 150 * rows["residual"].abs()
    axes.scatter(rows["year"], rows["degree"], sizes, colours, alpha=0.6, linewidth=0)
    key = axes.scatter([], [], 75, drawing.GREY, linewidth=0)
    axes.legend([key], ["0.5 sd"], loc=(0.78, 0.98), frameon=False, fontsize=8, handletextpad=0)
    count = rows["degree"].max() + 1
    axes.set_yticks(range(count), _DEGREES[:count])
    axes.set_ylim(count - 0.3, -0.7)
    drawing.over_years(axes, "")


def _selectivity(fit: Fit, gear: str, axes: Axes) -> None:
    draws = fit.posterior["selectivity"].sel(gear=gear)
    drawing.band(axes, draws["age"], (draws / draws.max("age")).to_numpy())
    axes.set_ylim(0, 1.05)
    drawing.label(axes, "Age", "Share selected")


def _sources(fit: Fit, axes: Axes) -> None:
    _series(fit, "depletion", "SSB over the unfished SSB", axes)
    alone, colours = (
        fit.group("sources")["depletion"],
        (drawing.INK, drawing.ORANGE, drawing.RED, "green"),
    )
    for own, colour in zip(alone, colours, strict=False):
        axes.plot(own["year"], own, "--", color=colour, lw=1.1, label=TITLES[own["source"].item()])
    axes.legend(fontsize=8, frameon=False)
