"""The panel and the glossary that the selectivity models share."""

import numpy as np
from matplotlib.axes import Axes

from bayesfish.models.count_checks import cells
from bayesfish.models.fit import Fit
from bayesfish.models.gear_trial import GearTrial
from bayesfish.reporting.figures.panels import BLUE, GREY, ORANGE, Panel, Plot, label, length_label

GLOSSARY = {
    "dispersion": "Among n fish, counts vary about 1 + n dispersion times as much as by chance"
}


def residuals_plot(fit: Fit, rows: str | None) -> Plot:
    """Show how far each count is from its expected value: by length, and by `rows` if given."""

    def draw(axes: Axes) -> None:
        assert isinstance(fit.model, GearTrial)
        observed, expected, predicted = cells(fit, "count")
        sd = np.sqrt(np.mean((predicted - expected) ** 2, axis=0) + 0.1)
        table = fit.model._cells.assign(z=(observed - expected.mean(axis=0)) / sd)
        table = table[table["is_other"] == 0] if "is_other" in table else table
        colours = np.where(table["z"] > 0, BLUE, ORANGE)
        if rows is None:
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.scatter(table["length"], table["z"], 14, colours, linewidth=0)
        else:
            area = 16 * table["z"].abs().clip(upper=10)
            axes.scatter(table["length"], table[rows], area, colours, alpha=0.6, linewidth=0)
        label(axes, length_label(fit), rows.capitalize() if rows else "Residual (sd)")

    caption = (
        "Blue marks more fish than the curve expects, and orange fewer"
        + ("; a dot's area is the size of the gap" if rows else "")
        + ". A run of one colour means that the curve has the wrong shape."
    )
    return Plot("Residuals", caption, lambda: [Panel("By length", draw)])
