"""Figures of any model, from its predictive draws and its priors."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bayesfish.models.fit import Fit
from bayesfish.models.plain_checks import observed_and_predicted
from bayesfish.reporting.figures.panels import (
    BLUE,
    INK,
    MOST_PANELS,
    Panel,
    Plot,
    band,
    baselines_plot,
    label,
    priors_plot,
)

GLOSSARY: dict[str, str] = {}


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    predictions = Plot(
        "The data and the model",
        "Points are the data, in the order of their predicted means. The line and bands show what "
        "the model predicts for each, with 50% and 95% of the probability.",
        lambda: [Panel(x[0], partial(_in_order, *x)) for x in observed_and_predicted(fit)],
        size=(5.2, 3.4),
    )
    pairs = {name: (prior, fit.draws(name).to_numpy()) for name, prior in fit.model.priors.items()}
    compared = [name for name in fit._rows() if name in set(fit._baseline[0]["quantity"])]
    return {
        "predictions": predictions,
        "priors": priors_plot(pairs),
        "baselines": baselines_plot(fit, compared[:MOST_PANELS], "Bars are 95% intervals."),
    }


def _in_order(name: str, observed: np.ndarray, predicted: np.ndarray, axes: Axes) -> None:
    means = predicted.mean(axis=0)
    order = np.argsort(means)[:: -(-len(observed) // 500)]
    places = np.arange(len(order)) + 1
    if set(np.unique(observed)) <= {0, 1}:  # bands would only run from 0 to 1
        axes.plot(places, means[order], color=BLUE, linewidth=1.6)
    else:
        band(axes, places, predicted[:, order].astype(float))
    axes.plot(places, observed[order], "o", color=INK, markersize=3)
    label(axes, "Rank of the predicted mean", name)
