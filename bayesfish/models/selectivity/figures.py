"""Figures of a selectivity fit."""

import numpy as np
from matplotlib.axes import Axes

from bayesfish.core.figures import closing_plots, in_units
from bayesfish.core.fit import Fit
from bayesfish.core.parts.count_checks import cells
from bayesfish.core.parts.count_figures import count_residuals
from bayesfish.models.selectivity.model import Selectivity
from bayesfish.reporting.panels import BLUE, GREY, INK, Panel, Plot, band, label


def figures(model: Selectivity, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    length, tested = (
        model._trial.cells["length"].to_numpy(),
        model._trial.cells["is_other"].to_numpy() == 0,
    )
    classes = np.unique(length)

    def retention(axes: Axes) -> None:
        x = np.linspace(classes[0], classes[-1], 200)
        band(axes, x, model.curve(fit.posterior, x)[1])
        axes.axhline(0.5, color=GREY, linewidth=0.6)
        axes.set_ylim(0, 1.02)
        label(axes, in_units(fit), "Share retained")

    def data(axes: Axes) -> None:
        pool, name = (length[:, None] == classes).astype(float), "Fish measured"
        if not tested.all():
            pool /= cells(fit, "count")[0] @ pool
            name = f"Share in the {'codend' if model._design == 'covered' else 'test gear'}"
        observed, expected, predicted = (x[..., tested] @ pool[tested] for x in cells(fit, "count"))
        band(axes, classes, expected)
        axes.plot(
            classes, np.quantile(predicted, [0.025, 0.975], axis=0).T, ":", color=BLUE, linewidth=1
        )
        axes.plot(classes, observed, "o", color=INK, markersize=3.5, clip_on=False)
        axes.set_ylim(bottom=0)
        label(axes, in_units(fit), name)

    caption = (
        "Bands hold 50% and 95% of the probability. Points are the fish measured, pooled over any "
        "hauls, and the dotted lines should hold about 19 in 20 of them."
    )
    panels = [Panel("The selection curve", retention), Panel("The data and the fit", data)]
    compared = "The classical ones ignore any variation between hauls."
    return {
        "selection": Plot("Selection", caption, lambda: panels),
        "residuals": count_residuals(fit, model._trial, None),
    } | closing_plots(fit, ["L50", "selection_range", "split"], compared)
