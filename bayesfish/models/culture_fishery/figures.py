"""Figures of a culture-based fishery's fit."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bayesfish.core.fit import Fit, pooled
from bayesfish.data.cohorts import Cohorts
from bayesfish.equations import culture
from bayesfish.hints import Axes
from bayesfish.models.culture_fishery.checks import expected
from bayesfish.reporting.drawing import INK, MOST_PANELS, Panel, Plot, band, label, over_years


def figures(fit: Fit, cohorts: Cohorts, analysed: np.ndarray) -> dict[str, Plot]:
    """Return each kind of figure. `analysed` is the biomass by cohort analysis."""
    from matplotlib import colormaps

    species = list(enumerate(f": {name}" for name in cohorts.species)) or [(0, "")]

    def biomass(axes: Axes) -> None:
        band(axes, cohorts.years, pooled(fit, "B"))
        axes.plot(cohorts.years, analysed, "--", color=INK, linewidth=1)
        axes.set_ylim(bottom=0)
        over_years(axes, "kg/ha")

    def crowding(i: int, axes: Axes) -> None:
        seen = np.median(pooled(fit, "B"), axis=0)
        B, (W_inf, c) = (
            np.linspace(0, 1.3 * seen.max(), 40),
            (pooled(fit, x)[:, [i]] for x in ("W_inf", "c")),
        )
        band(axes, B, culture.crowded(np.cbrt(W_inf), c, B, fit.model.in_force.B_r) ** 3)
        axes.plot(seen, np.zeros(len(seen)), "|", color=INK, markersize=14)
        axes.set(xlim=(0, B[-1]), ylim=(0, None))
        label(axes, "Biomass (kg/ha)", "Asymptotic weight (g)")

    def lives(name: str, i: int, axes: Axes) -> None:
        cells = cohorts.cells.assign(fitted=np.median(expected(fit, cohorts, name), axis=0))
        for number, rows in cells[(cells["species"] == i) & (cells["fitted"] > 0)].groupby(
            "cohort"
        ):
            colour = colormaps["tab10"](number % 10)
            axes.plot(
                rows["year"], rows["fitted"], "-" if len(rows) > 1 else "_", color=colour, lw=1.2
            )
            axes.scatter(rows["year"], rows[name], s=12, color=colour)
        axes.set_ylim(bottom=0)
        over_years(axes, "Mean weight (g)" if name == "weight" else "Fish per hectare")

    def main() -> Iterator[Panel]:
        yield Panel("Biomass", biomass)
        for i, suffix in species[:MOST_PANELS]:
            yield Panel(f"Growth against crowding{suffix}", partial(crowding, i))

    return {
        "crowding": Plot(
            "Biomass, and what it does to growth",
            "Lines are medians, with 50% and 95% bands. The dashed line is the cohort analysis. "
            "The ticks are the biomasses seen; beyond them the curve is an extrapolation.",
            main,
        ),
        "cohorts": Plot(
            "The cohorts",
            "Each line follows one cohort in the model, and the dots of its colour are the data.",
            lambda: [
                Panel(f"{title}{suffix}", partial(lives, name, i))
                for i, suffix in species[: MOST_PANELS // 2]
                for name, title in {"weight": "Weights", "catch": "Catches"}.items()
            ],
        ),
    } | fit.model.closing_plots(
        fit,
        ["W_inf", "K", "c", "M_r"],
        "Least squares takes the biomass as known, and each weight as a separate test of it.",
    )
