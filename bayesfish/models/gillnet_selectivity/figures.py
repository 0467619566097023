"""Figures of a gillnet fit."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesfish.core.figures import closing_plots, in_units
from bayesfish.core.fit import Fit
from bayesfish.core.parts.count_figures import count_residuals
from bayesfish.models.gillnet_selectivity.model import GillnetSelectivity
from bayesfish.reporting.panels import BLUE, GREY, MOST_PANELS, Panel, Plot, band, label


def figures(model: GillnetSelectivity, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    data = model.data

    def curves(axes: Axes) -> None:
        x = np.linspace(data["length"].min(), data["length"].max(), 120)
        for mesh in np.unique(data["mesh"]):
            band(axes, x, model.curve(fit.posterior, length=x, mesh=mesh)[1])
        axes.set_ylim(0, 1.02)
        label(axes, in_units(fit), "Relative selection")

    def population(shares: pd.DataFrame, rows: pd.DataFrame, axes: Axes) -> None:
        caught = rows.groupby("length")["count"].sum() / rows["count"].sum()
        axes.plot(caught.index, caught, color=GREY, linewidth=1.2)
        axes.vlines(shares.index, shares["lower"], shares["upper"], color=BLUE, linewidth=1)
        axes.plot(shares.index, shares["median"], "o", color=BLUE, markersize=3)
        axes.set_ylim(bottom=0)
        label(axes, in_units(fit), "Share of the fish")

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
        "residuals": count_residuals(fit, model._trial, "mesh"),
    } | closing_plots(fit, ["mode", "spread"])
