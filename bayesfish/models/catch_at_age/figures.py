"""The figures of a fit of catch at age."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.figures import recruits_plot
from bayesfish.core.capabilities import NumbersAtAge, require
from bayesfish.core.fit import Fit, baseline_estimates
from bayesfish.errors import InputError
from bayesfish.hints import Axes
from bayesfish.models.catch_at_age.checks import SURVIVAL, residuals
from bayesfish.models.catch_at_age.stock import RECENT, Measured, selection
from bayesfish.population.assessed import Agreed
from bayesfish.population.recruitment import Relation
from bayesfish.reporting import drawing
from bayesfish.reporting.drawing import Panel, Plot


def figures(model: Any, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    first, last = model.in_force.F_ages
    series = {
        "SSB": ("Spawning stock biomass", fit.model.axis_label("SSB")),
        "F_bar": (f"Mean F, ages {first} to {last}", "F per year"),
        "recruits": (f"Recruits, age {model._design.ages[0]}", "Number"),
        "catch": ("Catch", fit.model.axis_label("Catch")),
    }

    def stock() -> list[Panel]:
        pope = baseline_estimates(fit)
        return [Panel(x[0], partial(_series, fit, pope, name, x[1])) for name, x in series.items()]

    def by_fleet(draw: Any, table: pd.DataFrame) -> list[Panel]:
        fleets = table.groupby("fleet", sort=False)
        return [Panel(x, partial(draw, rows)) for x, rows in fleets][: drawing.MOST_PANELS]

    def fitted(is_survival: bool) -> pd.DataFrame:
        table = residuals(fit, model.design)
        return table[(table["fleet"] == SURVIVAL) == is_survival]

    def bubbles() -> list[Panel]:
        ahead = fit.residuals().rename(columns={"residual": "score"})
        return by_fleet(_bubbles, pd.concat([ahead, fitted(True)]))

    def relations() -> list[Relation]:
        with suppress(InputError):  # too few year classes for a curve
            return [Measured(model, fit, None, Agreed()).relation()]
        return []

    free = model.parameter_set().free_draws(fit.posterior)
    return {
        "stock": Plot(
            "The stock",
            "Medians with 50% and 95% bands. The dashed line is Pope's cohort analysis, and the "
            "points are the reported catches.",
            stock,
        ),
        "selectivity": Plot(
            "Selectivity over time",
            "The median F at age, over the mean F. On the right it is that of the last three "
            "years, with 50% and 95% bands, which the advice takes for the future.",
            lambda: [
                Panel("By year", partial(_selectivity, fit)),
                Panel("Recent", partial(_recent_selectivity, fit)),
            ],
        ),
        "residuals": Plot(
            "Residuals",
            "One-step-ahead residuals, and the estimated errors in survival. Blue bubbles are "
            "above the prediction, and orange ones below. The area grows with the residual, in "
            "standard deviations. Look for runs of one colour along years, ages or cohorts.",
            bubbles,
        ),
        "fit": Plot(
            "The data and the model",
            "Points are the data, and lines the model, on a log scale. Each colour is an age.",
            lambda: by_fleet(_fitted, fitted(False)),
        ),
        "recruitment": recruits_plot(relations, model.recruit_lag, model.in_force.units),
        "priors": drawing.priors_plot({x: y for x, y in free.items() if not x.startswith("q_")}),
    }


def _model(fit: Fit) -> NumbersAtAge:
    return require(fit, "plot", NumbersAtAge)


def _series(fit: Fit, pope: pd.Series, name: str, text: str, axes: Axes) -> None:
    draws = fit.draws(name)
    if name == "catch":
        reported = _model(fit).catches()
        draws = draws.sel(year=reported.index)
        axes.plot(reported.index, reported, "o", color=drawing.INK, markersize=2.5, zorder=3)
    drawing.band(axes, years := draws["year"].to_numpy(), draws.to_numpy())
    top = min(axes.get_ylim()[1], 2.5 * float(draws.median(("chain", "draw")).max()))
    baseline = pope.reindex([f"{name}[{x}]" for x in years])
    axes.plot(years, baseline, "--", color=drawing.INK, linewidth=0.8)
    axes.set_ylim(0, np.fmax(top, 1.05 * baseline.max()))
    drawing.over_years(axes, drawing.literal(text))


def _ages_on(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(10, integer=True))


def _selectivity(fit: Fit, axes: Axes) -> None:
    relative = (fit.posterior["F"] / fit.posterior["F_bar"]).median(("chain", "draw"))
    mesh = axes.pcolormesh(relative["year"], relative["age"], relative.T, vmin=0, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes).ax.tick_params(labelsize=8)
    drawing.over_years(axes, "Age")
    _ages_on(axes.yaxis)


def _recent_selectivity(fit: Fit, axes: Axes) -> None:
    drawing.band(
        axes,
        fit.posterior["age"],
        selection(fit.posterior, _model(fit).catches().index[-1], RECENT),
    )
    axes.set_ylim(bottom=0)
    drawing.label(axes, "Age", "F over the mean F")
    _ages_on(axes.xaxis)


def _bubbles(rows: pd.DataFrame, axes: Axes) -> None:
    colours = np.where(rows["score"] > 0, drawing.BLUE, drawing.ORANGE)
    if rows["age"].isna().all():  # an index of biomass
        axes.bar(rows["year"], rows["score"], color=colours)
        return drawing.over_years(axes, "Residual, in standard deviations")
    sizes = 35 * rows["score"].abs()
    axes.scatter(rows["year"], rows["age"], sizes, colours, alpha=0.6, linewidth=0)
    key = axes.scatter([], [], 70, drawing.GREY, linewidth=0)
    axes.legend([key], ["2 sd"], loc=(0.82, 0.98), frameon=False, fontsize=8, handletextpad=0)
    axes.set_ylim(rows["age"].min() - 0.7, rows["age"].max() + 0.7)
    drawing.over_years(axes, "Age")
    axes.set_yticks(np.unique(rows["age"])[:: 1 + rows["age"].nunique() // 13])


def _fitted(rows: pd.DataFrame, axes: Axes) -> None:
    from matplotlib import colormaps

    ages = rows.groupby("age", dropna=False)
    for (age, own), colour in zip(
        ages, colormaps["viridis"](np.linspace(0, 0.9, len(ages))), strict=True
    ):
        own = own.set_index("year").reindex(range(own["year"].min(), own["year"].max() + 1))
        axes.plot(own["expected"], color=colour, linewidth=1, label=f"{age:g}")
        axes.plot(own["value"], "o", color=colour, markersize=2)
    if rows["age"].notna().any():
        style = {"fontsize": 8, "title_fontsize": 8, "handlelength": 1, "labelspacing": 0.2}
        axes.legend(
            title="Age",
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncols=1 + len(ages) // 16,
            frameon=False,
            **style,
        )
    axes.set_yscale("log")
    drawing.amounts(axes.yaxis, log=True)
    drawing.over_years(axes, "")
