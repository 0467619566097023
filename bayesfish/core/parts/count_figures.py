"""The panels that the models of counts share."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayesfish.core.figures import closing_plots, in_units, pair
from bayesfish.core.fit import Fit
from bayesfish.core.parts.count_checks import cells
from bayesfish.core.parts.gear_trial import GearTrial
from bayesfish.reporting.panels import (
    BLUE,
    GREY,
    INK,
    MOST_PANELS,
    ORANGE,
    Panel,
    Plot,
    band,
    label,
    literal,
    over_years,
)

FIT_CAPTION = (
    "Points are the data. The line and bands show the expected value, with 50% and 95% of the "
    "probability, and the dotted lines should hold about 19 points in 20."
)


def data_and_fit(
    x: Any, cells: Iterable[np.ndarray], labels: tuple[str, str], axes: Axes, log: bool = False
) -> None:
    """Draw the observed, expected and predicted values that `count_checks.cells` gives."""
    observed, expected, predicted = cells
    limits = np.quantile(predicted, [0.025, 0.975], axis=0)
    if len(x) == 1:
        x, observed = np.asarray(x), np.asarray(observed)
        wide, expected, limits = x + np.array([-0.2, 0.2]), expected[:, [0, 0]], limits[:, [0, 0]]
        axes.set_xlim(x[0] - 1, x[0] + 1)
    else:
        wide = x
    band(axes, wide, expected)
    axes.plot(wide, limits.T, ":", color=BLUE, linewidth=1)
    axes.plot(x, observed, "o", color=INK, markersize=3.5, clip_on=False, zorder=4)
    if log:  # linear below 1, so that zeros show
        formatter = axes.yaxis.get_major_formatter()
        axes.set_yscale("symlog", linthresh=1, linscale=0.3)
        axes.yaxis.set_major_formatter(formatter)
    axes.set_ylim(bottom=0)
    over_years(axes, labels[1])
    axes.set_xlabel(labels[0], fontsize=9)


def _along(fit: Fit, name: str, axes: Axes) -> None:
    table = fit.summary(name)
    by_year = table.index.name == "year"
    x = table.index if by_year else np.arange(len(table))
    axes.vlines(x, table["lower"], table["upper"], color=BLUE)
    axes.plot(x, table["median"], "o", color=BLUE, markersize=4)
    over_years(axes, f"{name[0]}, per year")
    axes.set_ylim(bottom=0)
    if not by_year:
        shown = np.array(MaxNLocator(12, integer=True).tick_values(0, len(x) - 1), dtype=int)
        shown = shown[(shown >= 0) & (shown < len(x))]
        names = [literal(str(label))[:24] for label in table.index[shown]]
        angle, side = (30, "right") if max(map(len, names)) > 3 else (0, "center")
        axes.set_xticks(shown, names, rotation=angle, ha=side, fontsize=8)


def shared_plots(fit: Fit, compared: Collection[str], remark: str) -> dict[str, Plot]:
    """Return the rates, where there is something to show; the priors; and the baselines."""
    posterior, rows = fit.posterior, fit.rows()

    def rates() -> Iterator[Panel]:
        for name in ("F" if "F" in posterior else "Z", "F_by_period"):
            if name in posterior and posterior[name].ndim > 2:
                title = f"{name[0]} by {posterior[name].dims[2]}"
                yield Panel(title, partial(_along, fit, name))
        if {"F", "M"} <= set(rows):
            labels = ("Fishing mortality, F", "Natural mortality, M")
            yield Panel("F against M", partial(pair, fit, ("F", "M"), labels))

    caption_of_rates = (
        "Bars are 95% intervals. In the cloud, each dot is a pair of values that fits the data: a "
        "cloud that slopes down means that their sum is surer than either."
    )
    plots = {"rates": Plot("Mortality", caption_of_rates, rates)} if any(rates()) else {}
    return plots | closing_plots(fit, compared, remark)


def panels_of(fit: Fit, name: str, parts: Mapping[str, pd.Series], label: str) -> Iterator[Panel]:
    """Give a panel for each of the last `parts` of an observed variable: its x, by cell."""
    arrays = cells(fit, name)
    for title, x in list(parts.items())[-MOST_PANELS:]:
        own = [array[..., x.index] for array in arrays]
        yield Panel(title, partial(data_and_fit, x, own, ("", label)))


def count_residuals(fit: Fit, trial: GearTrial, rows: str | None) -> Plot:
    """Show how far each count is from its expected value: by length, and by `rows` if given."""

    def draw(axes: Axes) -> None:
        observed, expected, predicted = cells(fit, "count")
        sd = np.sqrt(np.mean((predicted - expected) ** 2, axis=0) + 0.1)
        table = trial.cells.assign(z=(observed - expected.mean(axis=0)) / sd)
        table = table[table["is_other"] == 0] if "is_other" in table else table
        colours = np.where(table["z"] > 0, BLUE, ORANGE)
        if rows is None:
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.scatter(table["length"], table["z"], 14, colours, linewidth=0)
        else:
            area = 16 * table["z"].abs().clip(upper=10)
            axes.scatter(table["length"], table[rows], area, colours, alpha=0.6, linewidth=0)
        label(axes, in_units(fit), rows.capitalize() if rows else "Residual (sd)")

    caption = (
        "Blue marks more fish than the curve expects, and orange fewer"
        + ("; a dot's area is the size of the gap" if rows else "")
        + ". A run of one colour means that the curve has the wrong shape."
    )
    return Plot("Residuals", caption, lambda: [Panel("By length", draw)])
