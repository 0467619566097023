"""Figures of the diagnostics that refit a model."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from bayesfish.core.capabilities import Refits, require
from bayesfish.core.refits.base import Diagnostic
from bayesfish.core.refits.retrospective import Retrospective
from bayesfish.reporting.panels import (
    B_RATIO,
    F_RATIO,
    INK,
    MOST_PANELS,
    ORANGE,
    Panel,
    Plot,
    band,
    literal,
    over_years,
)

_DRAWN = {  # each quantity's title, and the name of its axis
    "B_over_B_MSY": ("B/B_MSY", B_RATIO),
    "F_over_F_MSY": ("F/F_MSY", F_RATIO),
    "SSB": ("SSB", "SSB"),
    "F_bar": ("Mean F", "F per year"),
    "recruits": ("Recruits", "Number"),
}


def figures(diagnostic: Diagnostic) -> dict[str, Plot]:
    """Return each kind of figure."""
    caption = "The fit, with 50% and 95% bands, and the median of each refit."
    titles = {name: _DRAWN[name][0] for name in diagnostic._followed if name in _DRAWN}
    found = {}
    if isinstance(diagnostic, Retrospective):
        caption += " A dot ends each peel. Dots that lie on one side of the fit show a bias."
        titles = {x: f"{y}: Mohn's rho {diagnostic.mohns_rho[x]:+z.2f}" for x, y in titles.items()}
    if isinstance(diagnostic, Retrospective) and "hindcasts" in diagnostic.tables:
        found["hindcasts"] = Plot(
            "Hindcasts",
            "Each index (black), and what the peel of the year before foresaw (orange). A MASE "
            "under 1 beats repeating the last value.",
            lambda: [
                Panel(f"{name}: MASE {mase:.2f}", partial(_hindcasts, diagnostic, name))
                for name, mase in diagnostic.mase.items()
            ][:MOST_PANELS],
        )
    runs = Plot(
        diagnostic.title,
        caption,
        lambda: [Panel(title, partial(_runs, diagnostic, name)) for name, title in titles.items()],
        size=(4.4, 3.4),
    )
    return {"refits": runs, **found}


def _runs(diagnostic: Diagnostic, name: str, axes: Axes) -> None:
    peels, full = isinstance(diagnostic, Retrospective), diagnostic.fit.draws(name)
    runs = diagnostic.tables["by_year"].groupby("run", sort=False)
    if peels:
        full = full.isel(year=slice(-max(20, 2 * len(runs)), None))
    band(axes, full["year"], full.to_numpy())
    for i, (label, rows) in enumerate(runs):
        rows = rows[rows["year"] >= int(full["year"][0])]
        colour = colormaps["Dark2"]((i if peels else i // 2) % 8)
        line = "-" if peels or i % 2 else "--"
        text = literal(label[:30] + "…" * bool(label[30:])) if isinstance(label, str) else ""
        axes.plot(rows["year"], rows[name], line, color=colour, lw=1.1, label=text)
        if peels:
            axes.plot(rows["year"].iloc[-1], rows[name].iloc[-1], "o", color=colour, markersize=4)
    if "_over_" in name:
        axes.axhline(1, color=INK, linestyle="--", linewidth=0.9)
    axes.set_ylim(bottom=0)
    over_years(axes, _DRAWN[name][1])
    if not peels and len(runs) <= 16:
        axes.legend(
            fontsize=7, frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.1)
        )


def _hindcasts(diagnostic: Retrospective, index: str, axes: Axes) -> None:
    foreseen = diagnostic.hindcasts().xs(index, level="index").reset_index()
    rows = require(diagnostic.fit, "plot", Refits).refits().observations
    rows = rows[(rows["index"] == index) & (rows["year"] >= foreseen["year"].min() - 10)]
    axes.plot(rows["year"], rows["value"], "-o", color=INK, markersize=3, linewidth=0.7)
    axes.vlines(foreseen["year"], foreseen["observed"], foreseen["predicted"], ORANGE, lw=0.8)
    axes.plot(foreseen["year"], foreseen["predicted"], "D", color=ORANGE, markersize=4)
    axes.set_ylim(0, 1.1 * np.max([*rows["value"], *foreseen["predicted"]]))
    over_years(axes, "Index")
