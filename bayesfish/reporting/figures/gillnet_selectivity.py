"""Figures of a gillnet fit."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesfish.models.fit import Fit
from bayesfish.reporting.figures import gear_trial
from bayesfish.reporting.figures.panels import (
    BLUE,
    GREY,
    MOST_PANELS,
    Panel,
    Plot,
    band,
    closing_plots,
    label,
    length_label,
)

GLOSSARY = gear_trial.GLOSSARY | {
    "mode": "The length that the smallest mesh catches best",
    "spread": "The sd of that mesh's curve",
    "sigma": "The sd of every mesh's curve, in log length",
}


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    data = fit.model.data

    def curves(axes: Axes) -> None:
        x = np.linspace(data["length"].min(), data["length"].max(), 120)
        for mesh in np.unique(data["mesh"]):
            band(axes, x, fit.model._predict(fit._group("posterior"), length=x, mesh=mesh)[1])
        axes.set_ylim(0, 1.02)
        label(axes, length_label(fit), "Relative selection")

    def population(shares: pd.DataFrame, rows: pd.DataFrame, axes: Axes) -> None:
        caught = rows.groupby("length")["count"].sum() / rows["count"].sum()
        axes.plot(caught.index, caught, color=GREY, linewidth=1.2)
        axes.vlines(shares.index, shares["lower"], shares["upper"], color=BLUE, linewidth=1)
        axes.plot(shares.index, shares["median"], "o", color=BLUE, markersize=3)
        axes.set_ylim(bottom=0)
        label(axes, length_label(fit), "Share of the fish")

    def panels() -> Iterator[Panel]:
        yield Panel("Each mesh's curve, smallest first", curves)
        shares = fit.summary("population")
        if "experiment" not in data:
            yield Panel("The population", partial(population, shares, data))
            return
        for name, rows in list(data.groupby("experiment"))[:MOST_PANELS]:
            yield Panel(f"The population in {name}", partial(population, shares.loc[name], rows))

    caption = (
        "Bands hold 50% and 95% of the probability. Blue points and bars are the population's "
        "lengths with 95% intervals, and the grey line is the catch's."
    )
    return {
        "selection": Plot("Selection", caption, panels),
        "residuals": gear_trial.residuals_plot(fit, "mesh"),
    } | closing_plots(fit, ["mode", "spread"], "Bars are 95% intervals.")
