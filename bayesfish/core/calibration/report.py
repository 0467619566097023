"""The figures, report and tables of a calibration."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import binom

from bayesfish._version import __version__
from bayesfish.core.calibration.result import Calibration
from bayesfish.core.results import priors_of
from bayesfish.reporting.panels import (
    BLUE,
    GREY,
    INK,
    MOST_PANELS,
    Panel,
    Plot,
    amounts,
    label,
)
from bayesfish.reporting.report import result_page


def figures(result: Calibration) -> dict[str, Plot]:
    """Return each kind of figure: the ranks of all quantities, and more of the main ones."""
    every = dict(iter(result.ranks().groupby("quantity", sort=False)))
    main = {name: rows for name, rows in every.items() if result._is_main(name)}

    def panels(draw: Callable[..., None], of: dict[str, pd.DataFrame]) -> list[Panel]:
        return [Panel(name, partial(draw, rows)) for name, rows in of.items()][:MOST_PANELS]

    return {
        "ranks": Plot(
            "Where the truth fell",
            "The truth's rank among the draws. For a sound model, and truths from the priors, a "
            "bar stays in the grey band 99 times in 100. A U means intervals that are too narrow, "
            "a hump too wide, and a slope bias.",
            partial(panels, _ranks, every),
            size=(2.9, 1.9),
        ),
        "coverage": Plot(
            "Coverage",
            "How often intervals of each width held the truth. At any one width, a sound model "
            "stays in the grey band 99 times in 100.",
            partial(panels, _coverage, main),
            size=(2.9, 2.4),
        ),
        "estimates": Plot(
            "Estimates against the truth",
            "Each data set's posterior median. The nearer the points lie to the line, the more "
            "this design can tell.",
            partial(panels, _estimates, main),
            size=(2.9, 2.4),
        ),
    }


def _ranks(rows: pd.DataFrame, axes: Axes) -> None:
    bins = 10 if len(rows) >= 100 else 5
    axes.axhspan(*binom.interval(0.99, len(rows), 1 / bins), color=GREY, alpha=0.3, linewidth=0)
    axes.hist(rows["rank"], bins, range=(0, 1), color=BLUE, alpha=0.7, edgecolor="white")
    axes.set_xlim(0, 1)
    label(axes, "Share of draws below the truth", "Data sets")


def _coverage(rows: pd.DataFrame, axes: Axes) -> None:
    widths, needed = np.linspace(0.005, 0.995, 100), 2 * abs(rows["rank"].to_numpy() - 0.5)
    lower, upper = np.array(binom.interval(0.99, len(rows), widths)) / len(rows)
    axes.fill_between(100 * widths, 100 * lower, 100 * upper, color=GREY, alpha=0.3, linewidth=0)
    axes.plot(100 * widths, 100 * (needed <= widths[:, None]).mean(axis=1), color=BLUE)
    axes.set(xlim=(0, 100), ylim=(0, 100))
    label(axes, "Interval (%)", "Held the truth (%)")


def _estimates(rows: pd.DataFrame, axes: Axes) -> None:
    both = rows[["truth", "median"]].to_numpy()
    axes.plot(*[[both.min(), both.max()]] * 2, "--", color=INK, linewidth=0.8)
    axes.scatter(both[:, 0], both[:, 1], s=8, color=BLUE, alpha=0.5, linewidth=0)
    if log := bool(both.min() > 0):
        axes.set(xscale="log", yscale="log")
    amounts(axes.xaxis, log)
    amounts(axes.yaxis, log)
    label(axes, "Truth", "Median")


def tables(result: Calibration) -> dict[str, pd.DataFrame]:
    """Return the results by table name, each with plain columns and no index."""
    return {
        "summary": result.summary().reset_index(),
        "checks": result.checks(details=True),
        "fits": result.fits().reset_index(),
        "ranks": result.ranks(),
    }


def report_html(result: Calibration) -> bytes:
    """Return the report."""
    model = result._model
    return result_page(
        "calibration.html",
        result,
        description=f"Calibration on simulated data. {model.describe()}",
        converged=True,
        findings=result._findings(),
        notes=[],
        summary=result.summary().to_dict("index"),
        lost=result.fits().query("outcome != 'converged'").to_dict("index"),
        priors=priors_of(model),
        parameters=result._parameters,
        settings=result._settings | {"version": __version__},
    )
