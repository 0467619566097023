"""Figures of a growth fit."""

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
    ridge_plot,
)
from bayesfish.models.growth.model import Growth
from bayesfish.reporting.panels import Plot, label


def figures(model: Growth, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    data = model.data

    def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
        dots(axes, rows["age"], rows["length"])
        draw_curve(fit, group, axes, age=spanning(data["age"], 30))
        axes.set_ylim(0, 1.15 * data["length"].max())
        label(axes, "Age, years", in_units(fit))

    covariates = {x: x for listed in model.options["covariates"].values() for x in listed}
    caption = CURVE_CAPTION + " Covariates are at their means." * bool(covariates)
    compared = (
        "The regressions on increments use each fish's successive lengths, "
        "or else the mean lengths at age; errors in those bias them towards a high K."
    )
    return {
        "growth": Plot(
            "Length at age", caption, lambda: group_panels(model._fish, "All fish", draw)
        ),
        "ridge": ridge_plot(fit, model._fish),
        "residuals": residuals_plot(fit, model._fish, {"age": "Age, years"} | covariates),
    } | closing_plots(fit, ["L_inf", "K", "delta"], compared)
