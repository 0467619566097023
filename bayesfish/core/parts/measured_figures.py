"""The panels and the glossary that the models of measured fish share."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesfish.core.figures import in_units, pair
from bayesfish.core.fit import Fit
from bayesfish.core.parts.measured import Measured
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
)

_MOST_POINTS = 2000
CURVE_CAPTION = (
    "The line and bands show the curve, with 50% and 95% of the probability. The dotted lines "
    f"should hold about 19 fish in 20. At most {_MOST_POINTS:,} points are drawn."
)


def dots(axes: Axes, x: pd.Series | np.ndarray, y: pd.Series | np.ndarray) -> None:
    """Draw fish as points: a random share of them, if they are many."""
    shown = np.random.default_rng(0).permutation(len(x))[:_MOST_POINTS]
    alpha = float(np.clip(12 / len(shown) ** 0.5, 0.15, 0.9)) / 1.5
    axes.scatter(np.asarray(x)[shown], np.asarray(y)[shown], 9, INK, alpha=alpha, linewidth=0)


def group_panels(
    fish: Measured, title: str, draw: Callable[[int, pd.DataFrame, Axes], None]
) -> Iterator[Panel]:
    """Give a panel for each group, drawn from its number and its rows."""
    for number, (suffix, rows) in enumerate(list(fish.groups)[:MOST_PANELS]):
        yield Panel(suffix[1:-1] or title, partial(draw, number, rows))


def draw_curve(
    fit: Fit, group: int, axes: Axes, less: np.ndarray | float = 0, **at: np.ndarray
) -> None:
    """Draw one group's curve, and where single fish lie, along one argument of `predict`."""
    (x,), posterior = at.values(), fit.posterior
    mean, single = (
        fit.model.curve(posterior, single_fish=one, **at)[1][:, group * len(x) :][:, : len(x)]
        - less
        for one in (False, True)
    )
    band(axes, x, mean)
    axes.plot(x, np.quantile(single, [0.025, 0.975], axis=0).T, ":", color=BLUE, linewidth=1)


def residuals_plot(fit: Fit, fish: Measured, along: dict[str, str]) -> Plot:
    """Set the residuals against some columns, which `along` maps to their axes' names."""

    def draw(z: np.ndarray, column: str, axes: Axes) -> None:
        x = fish.groups.frame[column]
        axes.axhline(0, color=GREY, linewidth=0.8)
        dots(axes, x, z)
        means = pd.DataFrame({"x": x, "z": z}).groupby(np.ceil(12 * x.rank(pct=True))).mean()
        axes.plot(means["x"], means["z"], "o-", color=ORANGE, markersize=3, linewidth=1.2)
        label(axes, along[column], "Residual (sd)")

    def panels() -> Iterator[Panel]:
        z = fish.residuals(fit)
        for column in along:
            words = column.replace("_release", " at release").replace("_", " ")
            yield Panel(f"Against {words}", partial(draw, z, column))

    caption = "The orange means should stay near zero, and the points spread evenly about them."
    return Plot("Residuals", caption, panels)


def ridge_plot(fit: Fit, fish: Measured) -> Plot:
    """Set K against L_inf."""

    def draw(number: int, _: pd.DataFrame, axes: Axes) -> None:
        suffix = list(fish.groups)[number][0]
        labels = (in_units(fit, "L_inf"), "K, per year")
        pair(fit, (f"L_inf{suffix}", f"K{suffix}"), labels, axes, log=True)

    caption = (
        "Each dot is a pair of values that fits the data, on log scales. A larger L_inf goes with "
        "a smaller K, so carry the two together into other calculations."
    )
    return Plot("K against L_inf", caption, lambda: group_panels(fish, "Posterior draws", draw))
