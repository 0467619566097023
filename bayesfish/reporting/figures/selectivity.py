"""Figures of a selectivity fit."""

import numpy as np
from matplotlib.axes import Axes

from bayesfish.models.count_checks import cells
from bayesfish.models.fit import Fit
from bayesfish.models.selectivity import Selectivity
from bayesfish.reporting.figures import gear_trial
from bayesfish.reporting.figures.panels import (
    BLUE,
    GREY,
    INK,
    Panel,
    Plot,
    band,
    closing_plots,
    label,
    length_label,
)

GLOSSARY = gear_trial.GLOSSARY | {
    "L50": "The length at which half of the fish are retained",
    "selection_range": "From the length at 25% retained to that at 75%",
    "mode": "The length at which retention peaks",
    "spread": "The sd of the dome's rising side",
    "spread_right": "The sd of the dome's falling side",
    "peak": "The share retained at the mode",
    "split": "The share of the fish that meet the test gear, not the control",
    "decline": "The rate at which the population's numbers fall with length",
    "sigma_L50": "The sd of L50 between hauls",
    "sigma_range": "The sd of the log selection range between hauls",
    "sigma_split": "The sd of the split's log odds between hauls",
}


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    model = fit.model
    assert isinstance(model, Selectivity)
    length, tested = model._cells["length"].to_numpy(), model._cells["is_other"].to_numpy() == 0
    classes = np.unique(length)

    def retention(axes: Axes) -> None:
        x = np.linspace(classes[0], classes[-1], 200)
        band(axes, x, model._predict(fit._group("posterior"), x)[1])
        axes.axhline(0.5, color=GREY, linewidth=0.6)
        axes.set_ylim(0, 1.02)
        label(axes, length_label(fit), "Share retained")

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
        label(axes, length_label(fit), name)

    caption = (
        "Bands hold 50% and 95% of the probability. Points are the fish measured, pooled over any "
        "hauls, and the dotted lines should hold about 19 in 20 of them."
    )
    panels = [Panel("The selection curve", retention), Panel("The data and the fit", data)]
    compared = "Bars are 95% intervals. The classical ones ignore any variation between hauls."
    return {
        "selection": Plot("Selection", caption, lambda: panels),
        "residuals": gear_trial.residuals_plot(fit, None),
    } | closing_plots(fit, ["L50", "selection_range", "split"], compared)
