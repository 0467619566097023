"""Figures of a fit to tagged fishes' growth."""

import pandas as pd
from matplotlib.axes import Axes

from bayesfish.core.figures import closing_plots, in_units
from bayesfish.core.fit import Fit
from bayesfish.core.parts.measured import spanning
from bayesfish.core.parts.measured_figures import (
    dots,
    draw_curve,
    group_panels,
    residuals_plot,
    ridge_plot,
)
from bayesfish.equations.growth import share_grown
from bayesfish.models.growth_increment.model import GrowthIncrement
from bayesfish.reporting.panels import GREY, Plot, label


def figures(model: GrowthIncrement, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""

    def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
        x = spanning(rows["length_release"], 20)
        rows, K = rows[rows["time_at_large"] >= 0.5], fit.summary("K")["median"].iloc[group]
        scale = share_grown(K, 1) / share_grown(K, rows["time_at_large"])
        gain = (rows["length_recapture"] - rows["length_release"]) * scale
        axes.axhline(0, color=GREY, linewidth=0.8)
        if len(rows):
            dots(axes, rows["length_release"], gain)
        draw_curve(fit, group, axes, less=x, length_release=x)
        label(axes, in_units(fit, "Length at release"), in_units(fit, "Growth in a year"))

    caption = (
        "Points are the fish that were out for half a year or more, scaled to one year. The bands "
        "hold 50% and 95% of the probability for the mean, and the dotted lines 19 in 20 of the "
        "fish that are out for just a year."
    )
    along = {
        "time_at_large": "Years at large",
        "length_release": in_units(fit, "Length at release"),
    }
    compared = (
        "Both classical methods ignore error in the length at release, and variation between fish."
    )
    return {
        "growth": Plot(
            "A year's growth", caption, lambda: group_panels(model._fish, "All fish", draw)
        ),
        "ridge": ridge_plot(fit, model._fish),
        "residuals": residuals_plot(fit, model._fish, along),
    } | closing_plots(fit, ["L_inf", "K"], compared)
