"""The figure of a stock's recruits against their parents."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bayesfish.hints import Axes
from bayesfish.population.recruitment import Relation, StockRecruitment
from bayesfish.reporting.panels import GREY, RED, Panel, Plot, amounts_on_x, band, label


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
    band(axes, SSB, curve.mean(SSB[:, None]).T)
    axes.axvline(B_lim, color=RED, linestyle=":", linewidth=1.4)
    text = r" $\mathregular{B_{lim}}$"
    axes.text(B_lim, 0.99, text, color=RED, va="top", transform=axes.get_xaxis_transform())
    points = axes.scatter(used["SSB"], used["recruits"], 16, used.index, zorder=3)
    if len(unused):
        axes.plot(
            unused["SSB"], unused["recruits"], "x", color=GREY, label="Not used", markersize=4
        )
        axes.legend(frameon=False, fontsize=8)
    bar = axes.figure.colorbar(points, ax=axes, ticks=MaxNLocator(5, integer=True), format="%d")
    bar.ax.tick_params(labelsize=8)
    axes.set(xlim=(0, right), ylim=(0, 1.1 * pairs["recruits"].max()))
    label(axes, f"SSB ({units})" if units else "SSB", "Recruits")
    amounts_on_x(axes)
