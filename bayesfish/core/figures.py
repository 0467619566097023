"""The figures that any fit gets, and the panels that need a fit."""

import inspect
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesfish.core.fit import Fit
from bayesfish.core.parameters import free_draws
from bayesfish.core.plain import observed_and_predicted
from bayesfish.reporting.panels import (
    BLUE,
    INK,
    MOST_PANELS,
    Panel,
    Plot,
    amounts,
    amounts_on_x,
    band,
    intervals,
    label,
    priors_plot,
)


def figures_of(fit: Fit) -> dict[str, Plot]:
    """Return a fit's figures, with each plain function made into one."""

    def plot(title: str, draw: Any) -> Plot:
        caption = inspect.getdoc(draw) if inspect.isfunction(draw) else ""
        return Plot(title, caption or "", lambda: [Panel("", draw)], (5.2, 3.4))

    found = fit.model.figures(fit).items()
    return {title: x if isinstance(x, Plot) else plot(title, x) for title, x in found}


def usual_figures(fit: Fit) -> dict[str, Plot]:
    """Return the predictions, the priors and the baselines."""
    predictions = Plot(
        "The data and the model",
        "Points are the data, in the order of their predicted means. The line and bands show what "
        "the model predicts for each, with 50% and 95% of the probability.",
        lambda: [Panel(x[0], partial(_in_order, *x)) for x in observed_and_predicted(fit)],
        size=(5.2, 3.4),
    )
    compared = [name.partition("[")[0] for name in fit._baseline[0]["quantity"]]
    return {"predictions": predictions} | closing_plots(fit, compared)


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


def baseline_estimates(fit: Fit) -> pd.Series:
    """Return the classical estimates by quantity. The fit keeps them, for its tables too."""
    return fit._baseline[0].set_index("quantity")["estimate"]


def in_units(fit: Fit, text: str = "Length") -> str:
    """Return an axis's name, with the model's `units` if it has any."""
    units = fit.model.options["units"]
    return f"{text} ({units})" if units else text


def pair(
    fit: Fit, names: tuple[str, str], labels: tuple[str, str], axes: Axes, log: bool = False
) -> None:
    """Draw two quantities' draws against each other."""
    x, y = (fit.rows()[name].ravel() for name in names)
    step = max(1, len(x) // 1000)
    axes.scatter(x[::step], y[::step], s=7, color=BLUE, alpha=0.25, linewidth=0)
    if log:
        axes.set(xscale="log", yscale="log")
        amounts(axes.yaxis, log)
    else:
        axes.set(
            xlim=(0, 1.2 * np.quantile(x, 0.995) or 1), ylim=(0, 1.2 * np.quantile(y, 0.995) or 1)
        )
    amounts_on_x(axes, log)
    label(axes, *labels)


def baselines_plot(fit: Fit, quantities: Iterable[str], caption: str) -> Plot:
    """Set the classical estimates beside the posterior."""

    def panels() -> Iterator[Panel]:
        table, years = fit._baseline[0], fit.posterior.indexes.get("year", [None])
        for name in quantities:
            lower, median, upper = np.quantile(fit.rows()[name], [0.025, 0.5, 0.975])
            rows = table[table["quantity"].isin([name, f"{name}[{years[-1]}]"])].set_index("method")
            ours = pd.DataFrame({"estimate": median, "lower": lower, "upper": upper}, ["Posterior"])
            if not rows.empty:
                yield Panel(name, partial(intervals, pd.concat([ours, rows[ours.columns]])))

    return Plot("Classical estimates beside the posterior", caption, panels, size=(4.4, 2.5))


def closing_plots(fit: Fit, compared: Collection[str], remark: str = "") -> dict[str, Plot]:
    """Return the priors, and the baselines for the `compared` quantities."""
    names = [row for row in fit.rows() if row.partition("[")[0] in compared][:MOST_PANELS]
    return {
        "priors": priors_plot(free_draws(fit.model, fit.posterior)),
        "baselines": baselines_plot(fit, names, f"Bars are 95% intervals. {remark}".strip()),
    }
