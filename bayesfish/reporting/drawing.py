"""The parts that figures are made of, and the panels that every model shares."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.errors import require_known
from bayesfish.hints import Axes, Axis, Figure
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Arrays
from bayesfish.reporting.display import rounded

# Each observed variable's values, and the predicted ones by draw.
Predictions = Mapping[str, tuple[np.ndarray, np.ndarray]]

MOST_PANELS = 24
BLUE, ORANGE, RED, INK, GREY = "#1f6399", "#c55a11", "#9c1f18", "#222222", "#8a8f98"
B_RATIO, F_RATIO = r"$\mathregular{B\,/\,B_{MSY}}$", r"$\mathregular{F\,/\,F_{MSY}}$"


@dataclass(frozen=True)
class Panel:
    """One set of axes."""

    title: str
    draw: Callable[[Axes], None]


@dataclass(frozen=True)
class Plot:
    """One kind of figure. `size` is each panel's, in inches."""

    heading: str
    caption: str
    panels: Callable[[], Iterable[Panel]]
    size: tuple[float, float] = (4.4, 2.9)


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def halo(colour: str = "white", width: float = 2.5) -> list[Any]:
    """Return the `path_effects` that keep text legible over lines and points."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=width, foreground=colour)]


def _tick(value: float, _: int) -> str:
    if 1e6 <= abs(value) < 1e12:
        return f"{value / 1e6:,g}M"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else f"{value:g}"


def render(panel: Panel, axes: Axes) -> None:
    """Draw a panel in the house style."""
    from matplotlib.ticker import FuncFormatter

    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))
    panel.draw(axes)


def over_years(axes: Axes, label: str) -> None:
    """Label a panel whose horizontal axis is the year."""
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_ylabel(label, fontsize=9)


def amounts_on_x(axes: Axes, log: bool = False) -> None:
    """Tick the horizontal axis with a few plain numbers. Call it once the data are drawn."""
    amounts(axes.xaxis, log)


def amounts(axis: Axis, log: bool) -> None:
    """Tick an axis with a few plain numbers."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    low, high = axis.get_view_interval()
    if log and high > 8 * low:
        decades = np.log10(high / low)
        axis.set_major_locator(LogLocator(subs=(1, 3) if decades < 2.5 else (1,), numticks=5))
    else:
        axis.set_major_locator(MaxNLocator(3 if log else 4))
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_formatter(NullFormatter())


def label(axes: Axes, x: str, y: str) -> None:
    """Name both axes."""
    axes.set_xlabel(literal(x), fontsize=9)
    axes.set_ylabel(literal(y), fontsize=9)


def band(axes: Axes, x: ArrayLike, draws: np.ndarray) -> None:
    """Draw the median with 50% and 95% bands. The last axis of `draws` runs along `x`."""
    levels = np.quantile(
        draws.reshape(-1, draws.shape[-1]), [0.025, 0.25, 0.5, 0.75, 0.975], axis=0
    )
    axes.fill_between(x, levels[0], levels[4], color=BLUE, alpha=0.17, linewidth=0)
    axes.fill_between(x, levels[1], levels[3], color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(x, levels[2], color=BLUE, linewidth=1.6)


def priors_plot(pairs: Mapping[str, tuple[Prior, np.ndarray]]) -> Plot:
    """Set each parameter's posterior against its prior."""
    return Plot(
        "What the data added",
        "Each parameter before the data (the prior, dashed) and after (the posterior, filled), on "
        "a log scale if it must be positive. Where the two look alike, the result is an assumption "
        "and not a finding.",
        lambda: [
            Panel(name, partial(_prior_and_posterior, prior, draws.ravel()))
            for name, (prior, draws) in pairs.items()
            if not isinstance(prior, Fixed)
        ][:MOST_PANELS],
        size=(2.9, 1.7),
    )


def _prior_and_posterior(prior: Prior, draws: np.ndarray, axes: Axes) -> None:
    log = bool(prior.quantile(0.0) >= 0)
    to, back = (np.log, np.exp) if log else (np.asarray, np.asarray)
    low, high = to(np.quantile(draws, [0.001, 0.999]))
    low, high = (low - 0.01, high + 0.01) if low == high else (low, high)
    shares = scipy.special.ndtr(np.linspace(-6, 6, 1201))
    places = to(prior.quantile(shares))
    # Show the prior's bulk, unless it is so wide that the posterior would be a spike.
    reach = 3 * (high - low)
    left, right = np.clip(to(prior.quantile([0.01, 0.99])), low - reach, high + reach)
    density, edges = np.histogram(to(draws), 30, (low, high), density=True)
    axes.stairs(density, back(edges), fill=True, color=BLUE, alpha=0.55)
    height = np.diff(shares) / np.maximum(np.diff(places), 1e-12)
    axes.plot(back(places[1:]), height, "--", color=INK, linewidth=1)
    axes.set(xscale="log" if log else "linear", yticks=[])
    axes.set_xlim(*back([min(left, low), max(right, high)]))
    axes.set_ylim(0, 1.15 * max(density.max(), min(height.max(), 2 * density.max())))
    axes.spines["left"].set_visible(False)
    amounts_on_x(axes, log)


def intervals(draws: np.ndarray, estimates: pd.DataFrame, axes: Axes) -> None:
    """Draw the posterior, and below it each `method`'s `estimate`, `lower` and `upper`."""
    columns = ["estimate", "lower", "upper"]
    ours = pd.DataFrame([np.quantile(draws, [0.5, 0.025, 0.975])], ["Posterior"], columns)
    rows = pd.concat([ours, estimates.set_index("method")[columns]])
    places = np.arange(len(rows))
    colours = [BLUE] + [INK] * (len(rows) - 1)
    # Show every estimate and the posterior; cut off a classical interval that reaches far beyond.
    low, high = np.quantile([*rows["estimate"], *rows.iloc[0]], [0, 1])
    reach = 2 * (high - low) or abs(high) / 10 or 1.0
    left, right = max(rows["lower"].min(), low - reach), min(rows["upper"].max(), high + reach)
    left, right = left - reach / 20, right + reach / 20
    axes.axvspan(rows["lower"].iloc[0], rows["upper"].iloc[0], color=BLUE, alpha=0.1, linewidth=0)
    axes.hlines(
        places, rows["lower"].clip(left - reach), rows["upper"].clip(upper=right + reach), colours
    )
    axes.scatter(rows["estimate"], places, c=colours, s=22, zorder=3)
    for place, estimate in zip(places, rows["estimate"], strict=True):
        axes.annotate(
            rounded(estimate),
            (estimate, place),
            (0, 4),
            textcoords="offset points",
            ha="center",
            fontsize=8,
        )
    axes.set_yticks(places, [fill(method, 20) for method in rows.index], fontsize=8)
    axes.set(xlim=(left, right), ylim=(len(rows) - 0.5, -0.7))
    amounts_on_x(axes)


def predictions_plot(predictions: Predictions) -> Plot:
    """Set each observed variable against what the model predicts."""
    return Plot(
        "The data and the model",
        "Points are the data, in the order of their predicted means. The line and bands show what "
        "the model predicts for each, with 50% and 95% of the probability.",
        lambda: [Panel(name, partial(_in_order, name, *x)) for name, x in predictions.items()],
        size=(5.2, 3.4),
    )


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


def pair(
    rows: Arrays, names: tuple[str, str], labels: tuple[str, str], axes: Axes, log: bool = False
) -> None:
    """Draw two quantities' draws against each other."""
    x, y = (rows[name].ravel() for name in names)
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


def as_plot(title: str, given: Any) -> Plot:
    """Return a figure, or make one of a function that draws. Its docstring is the caption."""
    if isinstance(given, Plot):
        return given
    caption = inspect.getdoc(given) if inspect.isfunction(given) else ""
    return Plot(title, caption or "", lambda: [Panel("", given)], (5.2, 3.4))


def compose(figures: Mapping[str, Plot], kind: str | None, name: str, converged: bool) -> Figure:
    """Return one figure, with its panels side by side. pyplot and its settings are not touched."""
    from matplotlib.figure import Figure

    kind = next(iter(figures)) if kind is None else kind
    require_known(kind, figures, "kind of plot")
    panels = list(figures[kind].panels())
    columns = min(len(panels), 2 if len(panels) in (2, 4) else 3) or 1
    rows = math.ceil(len(panels) / columns) or 1
    width, height = figures[kind].size
    figure = Figure(figsize=(columns * width, rows * (height + 0.3) + 0.3), layout="constrained")
    figure.suptitle(literal(name) + ("" if converged else " (not converged)"))
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        render(panel, axes)
        axes.set_title(literal(panel.title), loc="left", fontsize=10)
    return figure
