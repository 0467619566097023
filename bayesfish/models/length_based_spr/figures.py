"""The figures of a spawning potential ratio."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.core.parameters import by_draw
from bayesfish.equations.spawning_potential import ogive
from bayesfish.hints import Axes
from bayesfish.models.common.counts import FIT_CAPTION, cells, data_and_fit
from bayesfish.models.length_based_spr.design import Grid
from bayesfish.reporting import drawing
from bayesfish.reporting.drawing import Panel, Plot


def figures(fit: Fit, grid: Grid, years: pd.Index) -> dict[str, Plot]:
    """Return the figures, by kind."""

    def status() -> Iterator[Panel]:
        yield Panel("Spawning potential ratio", partial(_spawning_potential, fit))
        yield Panel("Selection and maturity", partial(_ogives, fit))
        if np.ptp(fit.rows().get("L_inf", 0)):
            labels = (fit.model.axis_label("L_inf"), "SPR")
            yield Panel(
                "SPR against L_inf",
                partial(drawing.pair, fit.rows(), ("L_inf", "SPR"), labels, log=True),
            )

    def lengths() -> Iterator[Panel]:
        arrays = [x.reshape(*x.shape[:-1], *grid.fish.shape) for x in cells(fit, "count")]
        x = grid.middles[np.flatnonzero(np.diff(grid.cell))[0] + np.arange(grid.fish.shape[1])]
        for i in range(len(years))[-drawing.MOST_PANELS :]:
            own = [array[..., i, :] for array in arrays]
            yield Panel(
                str(years[i] or ""), partial(data_and_fit, x, own, (fit.model.axis_label(), "Fish"))
            )

    caption = (
        "SPR is the egg production of a recruit, as a share of that without fishing. The lines "
        "mark 20%, a usual limit, and 40%, a usual target. Fish that are selected before they "
        "are mature may be caught before they spawn."
    )
    remark = "The classical methods take L_inf and K as exact."
    return {
        "spr": Plot("Spawning potential", caption, status),
        "fit": Plot("The lengths and the model", FIT_CAPTION, lengths),
    } | fit.model.closing_plots(fit, ("Z", "F_over_M"), remark)


def _spawning_potential(fit: Fit, axes: Axes) -> None:
    from matplotlib.ticker import PercentFormatter

    draws = fit.draws("SPR")
    if several := draws.sizes.get("year", 1) > 1:
        years, ends = (
            draws["year"],
            draws.quantile([0.025, 0.25, 0.5, 0.75, 0.975], ("chain", "draw")),
        )
        axes.vlines(years, ends[0], ends[4], color=drawing.BLUE, linewidth=1)
        axes.vlines(years, ends[1], ends[3], color=drawing.BLUE, linewidth=4)
        axes.plot(years, ends[2], "o", color=drawing.INK, markersize=4)
        axes.set_ylim(0, 1)
        drawing.over_years(axes, "SPR, with 50% and 95% intervals")
    else:
        axes.hist(
            draws.to_numpy().ravel(), np.linspace(0, 1, 51).tolist(), color=drawing.BLUE, alpha=0.55
        )
        axes.set(xlim=(0, 1), yticks=[])
        drawing.label(axes, "SPR", "Probability")
    (axes.yaxis if several else axes.xaxis).set_major_formatter(PercentFormatter(1))
    for level, colour in ((0.2, drawing.RED), (0.4, drawing.ORANGE)):
        (axes.axhline if several else axes.axvline)(
            level, color=colour, linestyle="--", linewidth=1
        )


def _ogives(fit: Fit, axes: Axes) -> None:
    p = by_draw(fit.posterior[["SL50", "SL95", "L50_mature", "L95_mature", "L_inf"]], 500)
    x = np.linspace(0, np.median(p["L_inf"]), 150)
    drawing.band(axes, x, ogive(x, p["SL50"][:, -1:], p["SL95"][:, -1:]))
    axes.lines[-1].set_label("Selected")
    mature = np.median(ogive(x, p["L50_mature"], p["L95_mature"]), axis=0)
    axes.plot(x, mature, "--", color=drawing.ORANGE, label="Mature")
    axes.legend(frameon=False, fontsize=8, loc="upper left")
    drawing.label(axes, fit.model.axis_label(), "Share of the fish")
