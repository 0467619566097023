"""Figures of a length-weight fit."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from bayesfish.models.fit import Fit
from bayesfish.models.measured import spanning
from bayesfish.reporting.figures import measured
from bayesfish.reporting.figures.panels import Plot, closing_plots, label, length_label

GLOSSARY = measured.GLOSSARY | {
    "a": "The median weight is a times length to the power b",
    "b": "3 if fish keep their shape as they grow; less if they get slimmer",
    "W_middle": "The median weight at the sample's geometric mean length",
    "sigma": "The sd of log weight at one length",
}


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""

    def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
        measured.dots(axes, rows["length"], rows["weight"])
        measured.curve(fit, group, axes, length=spanning(rows["length"], 30))
        axes.set_ylim(bottom=0)
        label(axes, length_label(fit), "Weight")

    panels = partial(measured.by_group, fit, "All fish", draw)
    return {
        "weight": Plot("Weight at length", measured.CURVE_CAPTION, panels),
        "residuals": measured.residuals_plot(fit, {"length": length_label(fit)}),
    } | closing_plots(fit, ["a", "b"], "Bars are 95% intervals.")
