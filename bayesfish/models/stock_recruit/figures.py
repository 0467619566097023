"""Figures of a stock-recruit fit."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bayesfish.core.figures import closing_plots, in_units, pair
from bayesfish.core.fit import Fit
from bayesfish.models.stock_recruit.model import StockRecruit
from bayesfish.reporting.panels import (
    BLUE,
    GREY,
    INK,
    Panel,
    Plot,
    amounts_on_x,
    band,
    label,
    over_years,
)


def figures(model: StockRecruit, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""

    def curve(axes: Axes) -> None:
        stock = np.linspace(0, 1.1 * model._stock.max(), 80)
        draws = model.curve(fit.posterior, stock)[1]
        band(axes, stock, draws)
        single = fit.predict(stock=stock, single_year=True)
        axes.plot(stock, single[["lower", "upper"]], ":", color=BLUE, linewidth=1)
        axes.scatter(model._stock, model._recruits, s=14, color=INK, zorder=3)
        axes.set(xlim=(0, stock[-1]), ylim=(0, 1.4 * model._recruits.max()))
        amounts_on_x(axes)
        label(axes, in_units(fit, "Spawning stock"), "Recruits")

    def deviations(axes: Axes) -> None:
        rows = fit.summary("deviation")
        axes.axhline(0, color=GREY, linewidth=1)
        axes.vlines(rows.index, rows["lower"], rows["upper"], color=BLUE, alpha=0.5)
        axes.scatter(rows.index, rows["median"], s=14, color=BLUE)
        over_years(axes, "Log of recruits over the curve")
        axes.set_xlabel("Year of spawning" if "year" in model.data else "Row", fontsize=9)

    cloud = partial(pair, fit, ("a", "R_max"), ("a (log scale)", "R_max (log scale)"), log=True)
    return {
        "recruitment": Plot(
            "Recruits from spawners",
            "The line is median recruitment, with its 50% and 95% bands. The dotted lines hold 95% "
            "of single years. In the cloud, each dot is a pair of values that fits the data.",
            lambda: [Panel("The curve", curve), Panel("R_max against a", cloud)],
        ),
        "residuals": Plot(
            "Good and bad years",
            "Bars are 95% intervals. Long runs on one side mean that productivity varies slowly.",
            lambda: [Panel("Deviations from the curve", deviations)],
        ),
    } | closing_plots(fit, ["a", "b", "R_max"])
