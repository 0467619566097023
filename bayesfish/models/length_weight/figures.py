"""Figures of a length-weight fit."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from bayesfish.core.figures import closing_plots, in_units
from bayesfish.core.fit import Fit
from bayesfish.core.parts.measured import spanning
from bayesfish.core.parts.measured_figures import (
    CURVE_CAPTION,
    dots,
    draw_curve,
    group_panels,
    residuals_plot,
)
from bayesfish.models.length_weight.model import LengthWeight
from bayesfish.reporting.panels import Plot, label


def figures(model: LengthWeight, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""

    def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
        dots(axes, rows["length"], rows["weight"])
        draw_curve(fit, group, axes, length=spanning(rows["length"], 30))
        axes.set_ylim(bottom=0)
        label(axes, in_units(fit), "Weight")

    panels = partial(group_panels, model._fish, "All fish", draw)
    return {
        "weight": Plot("Weight at length", CURVE_CAPTION, panels),
        "residuals": residuals_plot(fit, model._fish, {"length": in_units(fit)}),
    } | closing_plots(fit, ["a", "b"])
