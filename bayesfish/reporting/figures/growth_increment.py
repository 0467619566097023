"""Figures of a fit to tagged fishes' growth."""

import pandas as pd
from matplotlib.axes import Axes

from bayesfish.equations.growth import share_grown
from bayesfish.models.fit import Fit
from bayesfish.models.measured import spanning
from bayesfish.reporting.figures import measured
from bayesfish.reporting.figures.panels import GREY, Plot, closing_plots, label, length_label

GLOSSARY = measured.GLOSSARY | {
    "sigma": "The error of one measurement; in Fabens's model, all of the scatter"
}


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""

    def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
        x = spanning(rows["length_release"], 20)
        rows, K = rows[rows["time_at_large"] >= 0.5], fit.summary("K")["median"].iloc[group]
        scale = share_grown(K, 1) / share_grown(K, rows["time_at_large"])
        gain = (rows["length_recapture"] - rows["length_release"]) * scale
        axes.axhline(0, color=GREY, linewidth=0.8)
        if len(rows):
            measured.dots(axes, rows["length_release"], gain)
        measured.curve(fit, group, axes, less=x, length_release=x)
        label(axes, length_label(fit, "Length at release"), length_label(fit, "Growth in a year"))

    caption = (
        "Points are the fish that were out for half a year or more, scaled to one year. The bands "
        "hold 50% and 95% of the probability for the mean, and the dotted lines 19 in 20 of the "
        "fish that are out for just a year."
    )
    along = {
        "time_at_large": "Years at large",
        "length_release": length_label(fit, "Length at release"),
    }
    compared = (
        "Bars are 95% intervals. Both classical methods ignore error in the length at release, and "
        "variation between fish."
    )
    return {
        "growth": Plot(
            "A year's growth", caption, lambda: measured.by_group(fit, "All fish", draw)
        ),
        "ridge": measured.ridge_plot(fit),
        "residuals": measured.residuals_plot(fit, along),
    } | closing_plots(fit, ["L_inf", "K"], compared)
