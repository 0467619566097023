"""Figures of a surplus production fit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit, pooled
from bayesfish.equations import production
from bayesfish.hints import Axes, Dataset
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.quantities import index_fit
from bayesfish.reporting import drawing, kobe
from bayesfish.reporting.drawing import Panel, Plot

_OF_INDICES = ("indices", "residuals", "baselines")
_TEXTBOOK = (
    " The orange cloud is the textbook model's, from a short run: it has no prior on exploitation "
    "and no structural error, and is too sure of itself on real stocks."
)


def figures(fit: Fit, design: Design, dynamics: Dataset) -> dict[str, Plot]:
    """Return each kind of figure. `dynamics` has the draws without structural error."""
    found = {
        "kobe": Plot(
            "Stock status",
            "The Kobe plot. The line follows the stock from the first year to the last. "
            + kobe.CLOUD
            + _TEXTBOOK * (bool(fit.group("textbook"))),
            lambda: [Panel(kobe.TITLE, partial(_kobe, fit))],
            size=(5.2, 4.2),
        ),
        "trajectories": Plot(
            "History",
            "Lines are medians, and bands hold 50% and 95% of the probability. Dashed lines mark "
            "the levels of maximum sustainable yield.",
            lambda: [
                Panel(
                    "Biomass relative to B_MSY",
                    partial(_history, fit, "B_over_B_MSY", drawing.B_RATIO),
                ),
                Panel(
                    "Fishing pressure relative to F_MSY",
                    partial(_history, fit, "F_over_F_MSY", drawing.F_RATIO),
                ),
                Panel(
                    "Biomass",
                    partial(_history, fit, "B", drawing.literal(fit.model.axis_label("Biomass"))),
                ),
                Panel("Catch, against MSY", partial(_catches, fit, design)),
            ],
        ),
        "indices": Plot(
            "Fit to the abundance indices",
            "Points are the data, with 95% bars where standard errors were given. The line and "
            "bands show the fitted index. The dotted lines should hold about 19 points in 20.",
            partial(_per_index, fit, design, residuals=False),
        ),
        "residuals": Plot(
            "Residuals",
            "How far each index value lies from the fit, in logs: 0.1 is about 10% above. Long "
            "runs on one side mean that the model misses something.",
            partial(_per_index, fit, design, residuals=True),
            size=(4.4, 2.0),
        ),
        "production": Plot(
            "Production curve",
            "The yearly catch that the stock can replace at each biomass, with 50% and 95% bands. "
            "Points are the catches: above the curve, the stock tends to shrink.",
            lambda: [Panel("Surplus production", partial(_production, fit, design))],
            size=(5.2, 3.3),
        ),
        "priors": drawing.priors_plot(fit.model.parameter_set().free_draws(dynamics)),
        "baselines": fit.model.baselines_plot(
            fit,
            ["MSY", "F_MSY"],
            "Estimates with 95% intervals. The classical methods leave out some sources of error, "
            "so their intervals tend to be narrow. The equilibrium methods count a shrinking "
            "stock's loss as yield: they are for comparison, not for advice.",
        ),
    }
    if fit.model.in_force.empirical:
        caption = f"{found['priors'].caption} Structural error is left out here."
        found["priors"] = replace(found["priors"], caption=caption)
    return {x: plot for x, plot in found.items() if design.names or x not in _OF_INDICES}


def _label_ends(axes: Axes, years: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Write the first and last year. If they are close, the left one goes on its point's left."""
    left, right = sorted((0, -1), key=lambda i: x[i])
    close = x[right] - x[left] < 0.2 * x[right]
    for i, side in ((left, -1 if close else 1), (right, 1)):
        text = axes.annotate(str(years[i]), (x[i], y[i]), (7 * side, 7), textcoords="offset points")
        text.set(fontsize=9, fontweight="bold", path_effects=drawing.halo())
        text.set_horizontalalignment("left" if side > 0 else "right")


def _kobe(fit: Fit, axes: Axes) -> None:
    B, F = pooled(fit, "B_over_B_MSY"), pooled(fit, "F_over_F_MSY")
    x, y, years = np.median(B, axis=0), np.median(F, axis=0), fit.draws("B")["year"].to_numpy()
    kobe.cloud(axes, B[:, -1], F[:, -1], x, y)
    if draws := fit.group("textbook"):
        kobe.beside(axes, *(draws[f"{x}_over_{x}_MSY"].to_numpy().ravel() for x in "BF"))
    axes.plot(x, y, "-o", color=drawing.INK, linewidth=0.9, markersize=2.2)
    for i, marker in ((0, "s"), (-1, "o")):
        kobe.mark(axes, x[i], y[i], marker)
    _label_ends(axes, years, x, y)


def _history(fit: Fit, name: str, text: str, axes: Axes) -> None:
    drawing.band(axes, fit.draws(name)["year"], pooled(fit, name))
    level = float(fit.draws("B_MSY").median()) if name == "B" else 1.0
    axes.axhline(level, color=drawing.INK, linestyle="--", linewidth=0.9)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.1 * level))
    drawing.over_years(axes, text)


def _catches(fit: Fit, design: Design, axes: Axes) -> None:
    lower, median, upper = np.quantile(pooled(fit, "MSY"), [0.025, 0.5, 0.975])
    catch = design.catch[: len(design.years)]
    axes.axhspan(lower, upper, color=drawing.BLUE, alpha=0.17, linewidth=0)
    axes.bar(design.years, catch, color=drawing.GREY)
    axes.axhline(median, color=drawing.INK, linestyle="--", linewidth=0.9)
    axes.set_ylim(0, 1.08 * max(catch.max(), min(upper, 2 * median)))
    drawing.over_years(axes, drawing.literal(fit.model.axis_label("Catch")))


def _per_index(fit: Fit, design: Design, residuals: bool) -> Iterator[Panel]:
    expected = index_fit(fit.posterior, design)[0]
    predicted = fit.group("posterior_predictive")["log_index"].to_numpy()
    for name, at in design.observations.groupby("index", sort=False).indices.items():
        rows = design.observations.iloc[at]
        title = "Index" if design.names == ["index"] else str(name)
        if residuals:
            yield Panel(title, partial(_residuals, rows, expected[:, at]))
        else:
            limits = np.quantile(predicted[..., at], [0.025, 0.975], axis=(0, 1))
            yield Panel(title, partial(_index, rows, expected[:, at], limits))


def _index(rows: pd.DataFrame, expected: np.ndarray, limits: np.ndarray, axes: Axes) -> None:
    years, values = rows["year"].to_numpy(), rows["value"].to_numpy()
    drawing.band(axes, years, np.exp(expected))
    axes.plot(years, np.exp(limits.T), ":", color=drawing.BLUE, linewidth=1)
    spread = np.exp(1.96 * rows["se"].to_numpy())
    axes.vlines(years, values / spread, values * spread, drawing.INK, linewidth=0.6)
    axes.plot(years, values, "o", color=drawing.INK, markersize=3)
    axes.set_ylim(bottom=0)
    drawing.over_years(axes, "Index")


def _residuals(rows: pd.DataFrame, expected: np.ndarray, axes: Axes) -> None:
    residuals = np.log(rows["value"].to_numpy()) - np.median(expected, axis=0)
    axes.bar(
        rows["year"],
        residuals,
        color=[drawing.BLUE if x > 0 else drawing.ORANGE for x in residuals],
    )
    axes.axhline(0, color=drawing.INK, linewidth=0.8)
    reach = 1.1 * np.abs(residuals).max() or 1.0
    axes.set_ylim(-reach, reach)
    drawing.over_years(axes, "Log residual")


def _production(fit: Fit, design: Design, axes: Axes) -> None:
    r, K, m = (pooled(fit, name) for name in ("r", "K", "m"))
    path, catch = np.median(pooled(fit, "B"), axis=0), design.catch[: len(design.years)]
    biomass = np.linspace(1e-6, 1, 80) * 1.05 * max(np.quantile(K, 0.75), path.max())
    surplus = biomass * production.growth_rate(np.log(biomass / K), r, m)
    drawing.band(axes, biomass, surplus)
    axes.plot(path, catch, "-o", color=drawing.INK, linewidth=0.5, markersize=2.5)
    _label_ends(axes, design.years, path, catch)
    top = 1.12 * max(catch.max(), np.quantile(surplus, 0.9, axis=0).max())
    axes.set(xlim=(0, biomass[-1]), ylim=(0, top))
    drawing.label(axes, fit.model.axis_label("Biomass"), fit.model.axis_label("Yearly amount"))
    drawing.amounts_on_x(axes)
