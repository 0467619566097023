"""Set observed counts or amounts against the `expected` ones by `cell`, in checks and figures."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.hints import Axes
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.reporting import drawing
from bayesfish.reporting.drawing import Panel, Plot

FIT_CAPTION = (
    "Points are the data. The line and bands show the expected value, with 50% and 95% of the "
    "probability, and the dotted lines should hold about 19 points in 20."
)


def cells(fit: Fit, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the observed values, and the expected and the predicted ones by draw."""
    observed = fit.group("observed_data")[name].to_numpy()
    expected, predicted = fit.draws("expected"), fit.group("posterior_predictive")[name]
    shape = (-1, len(observed))
    return observed, expected.to_numpy().reshape(shape), predicted.to_numpy().reshape(shape)


def predictive_fit(fit: Fit, name: str, advice: str) -> Check:
    """Check the Freeman-Tukey misfit: the value is the share of predictions that fit as badly."""
    observed, expected, predicted = cells(fit, name)
    ours, theirs = (
        ((np.sqrt(x, dtype=np.float64) - np.sqrt(expected)) ** 2).sum(axis=1)
        for x in (observed, predicted)
    )
    p = float(np.mean(theirs >= ours * (1 - 1e-9)))
    return judged(
        "predictive_fit",
        "Posterior predictive fit",
        at_least(p, 0.025),
        advice,
        "The share of simulated data sets that fit at least as badly as the real one.",
    )


def two_sided(gaps: np.ndarray) -> float:
    """Return the two-sided p of a statistic, from its predicted values less the observed one."""
    return float(min(1, 2 * (gaps <= 0).mean(), 2 * (gaps >= 0).mean()))


def straight_line(
    fit: Fit, name: str, group: np.ndarray, x: np.ndarray, if_domed: str, if_hollow: str
) -> Check:
    """Check that log residuals don't bend along `x`, within groups. NaN in `x` leaves a cell out.

    The value is the two-sided share of predictions that bend as much.
    """
    observed, expected, predicted = cells(fit, name)
    offset = 0.5 if (predicted[0] % 1 == 0).all() else 1e-300
    usual, logs = np.median(expected, axis=0), np.log(predicted.astype(float) + offset)
    weights = 1 / (np.var(logs - np.log(expected + offset), axis=0) + 1e-12)
    contrast = np.zeros(len(x))
    for label in set(group):
        rows = np.flatnonzero((group == label) & (usual >= 2 * offset) & ~np.isnan(x))
        if len(rows) > 2:  # the part of the square that a straight line doesn't explain
            line = np.polyfit(x[rows], x[rows] ** 2, 1, w=weights[rows] ** 0.5)
            contrast[rows] = weights[rows] * (x[rows] ** 2 - np.polyval(line, x[rows]))
    gaps = (logs - np.log(observed + offset)) @ contrast
    p = two_sided(gaps)
    return judged(
        "residual_bend",
        "Residuals don't bend",
        at_least(p, 0.05),
        if_domed if gaps.mean() > 0 else if_hollow,
        "The two-sided p for a bend in the log residuals, along age or cumulative effort.",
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
    drawing.band(axes, wide, expected)
    axes.plot(wide, limits.T, ":", color=drawing.BLUE, linewidth=1)
    axes.plot(x, observed, "o", color=drawing.INK, markersize=3.5, clip_on=False, zorder=4)
    if log:  # linear below 1, so that zeros show
        formatter = axes.yaxis.get_major_formatter()
        axes.set_yscale("symlog", linthresh=1, linscale=0.3)
        axes.yaxis.set_major_formatter(formatter)
    axes.set_ylim(bottom=0)
    drawing.over_years(axes, labels[1])
    axes.set_xlabel(labels[0], fontsize=9)


def _along(fit: Fit, name: str, axes: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    table = fit.summary(name)
    by_year = table.index.name == "year"
    x = table.index if by_year else np.arange(len(table))
    axes.vlines(x, table["lower"], table["upper"], color=drawing.BLUE)
    axes.plot(x, table["median"], "o", color=drawing.BLUE, markersize=4)
    drawing.over_years(axes, f"{name[0]}, per year")
    axes.set_ylim(bottom=0)
    if not by_year:
        shown = np.array(MaxNLocator(12, integer=True).tick_values(0, len(x) - 1), dtype=int)
        shown = shown[(shown >= 0) & (shown < len(x))]
        names = [drawing.literal(str(label))[:24] for label in table.index[shown]]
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
            yield Panel("F against M", partial(drawing.pair, fit.rows(), ("F", "M"), labels))

    caption_of_rates = (
        "Bars are 95% intervals. In the cloud, each dot is a pair of values that fits the data: a "
        "cloud that slopes down means that their sum is surer than either."
    )
    plots = {"rates": Plot("Mortality", caption_of_rates, rates)} if any(rates()) else {}
    return plots | fit.model.closing_plots(fit, compared, remark)


def panels_of(fit: Fit, name: str, parts: Mapping[str, pd.Series], label: str) -> Iterator[Panel]:
    """Give a panel for each of the last `parts` of an observed variable: its x, by cell."""
    arrays = cells(fit, name)
    for title, x in list(parts.items())[-drawing.MOST_PANELS :]:
        own = [array[..., x.index] for array in arrays]
        yield Panel(title, partial(data_and_fit, x, own, ("", label)))
