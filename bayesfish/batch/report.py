"""The index page of a batch, with all stocks in one figure."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish._version import __version__
from bayesfish.hints import Axes, Figure
from bayesfish.reporting import kobe
from bayesfish.reporting.panels import (
    BLUE,
    INK,
    RED,
    Panel,
    Plot,
    amounts_on_x,
    compose,
    halo,
    literal,
)
from bayesfish.reporting.report import page

_MARKS: dict[str, dict[str, Any]] = {
    "ok": {"marker": "o", "color": BLUE, "label": "Passed every check"},
    "checks failed": {"marker": "o", "color": INK, "mfc": "white", "label": "Failed a check"},
    "not converged": {"marker": "x", "color": RED, "label": "Did not converge"},
}
_NAMED_UP_TO, _NUMBERED_UP_TO = 12, 60
_FARTHEST = 5.0  # a Kobe plot's axes end here at most


def figures(table: pd.DataFrame, main: list[str]) -> dict[str, Plot]:
    """Return the figure of a batch's summary."""
    rows = table.assign(number=np.arange(len(table)) + 1)[table["status"] != "failed"]
    if "B_over_B_MSY" in rows:
        rows = rows.dropna(subset="B_over_B_MSY")
        plot = Plot(
            "Stock status",
            "Each stock's median in its last year, with 95% intervals. Left of 1 a stock is "
            "overfished; above 1 overfishing is taking place. Numbers are the table's. A median "
            f"beyond {_FARTHEST:g} stands on the edge.",
            lambda: [Panel(kobe.TITLE, partial(_kobe, rows))],
            size=(6.2, 5.2),
        )
        return {"kobe": plot}
    names = [name for name in rows if f"{name}_lower" in rows and name in (main or [name])][:4]
    plot = Plot(
        "Estimates",
        "Medians with 95% intervals. A hollow mark failed a check, and a cross did not converge.",
        lambda: [
            Panel(name, partial(_intervals, rows.dropna(subset=name), name)) for name in names
        ],
        size=(4.4, min(1.2 + 0.22 * len(rows), 9)),
    )
    return {"estimates": plot}


def plot(table: pd.DataFrame, main: list[str]) -> Figure:
    """Return the figure."""
    return compose(figures(table, main), None, f"{len(table)} stocks", True)


def _marks(rows: pd.DataFrame, x: pd.Series, y: pd.Series, axes: Axes) -> None:
    for status, style in _MARKS.items():
        if (own := rows["status"] == status).any():
            axes.plot(x[own], y[own], linestyle="", markersize=6, clip_on=False, zorder=4, **style)


def _kobe(rows: pd.DataFrame, axes: Axes) -> None:
    B, F = "B_over_B_MSY", "F_over_F_MSY"
    right, top = (float(np.clip(1.2 * rows[name].max(), 2, _FARTHEST)) for name in (B, F))
    kobe.ground(axes, right, top)
    x, y = rows[B].clip(upper=right), rows[F].clip(upper=top)
    bars: dict[str, Any] = {
        "color": INK,
        "linewidth": 0.7,
        "alpha": max(0.06, min(0.5, 6 / len(rows))),
    }
    axes.hlines(y, rows[f"{B}_lower"], rows[f"{B}_upper"], **bars)
    axes.vlines(x, rows[f"{F}_lower"], rows[f"{F}_upper"], **bars)
    _marks(rows, x, y, axes)
    for name, number in rows["number"].items() if len(rows) <= _NUMBERED_UP_TO else ():
        near = (abs(x - x[name]) < 0.3 * right) & (abs(y - y[name]) < 0.04 * top)
        has_room = len(rows) <= _NAMED_UP_TO and near.sum() == 1
        text = f"{number} {str(name)[:18]}" if has_room else str(number)
        side = -1 if x[name] > 0.8 * right else 1
        axes.annotate(
            literal(text),
            (x[name], y[name]),
            (5 * side, 4),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            fontsize=8,
            path_effects=halo(),
            zorder=5,
        )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, -0.2), ncols=3, frameon=False, fontsize=8)


def _intervals(rows: pd.DataFrame, name: str, axes: Axes) -> None:
    axes.hlines(rows["number"], rows[f"{name}_lower"], rows[f"{name}_upper"], INK, linewidth=0.8)
    _marks(rows, rows[name], rows["number"], axes)
    if len(rows) <= 35:
        axes.set_yticks(rows["number"], [literal(str(x)[:18]) for x in rows.index], fontsize=8)
    axes.set_ylim(rows["number"].max() + 0.7, rows["number"].min() - 0.7)
    amounts_on_x(axes)


_MOST_QUANTITIES = 3


def index_html(table: pd.DataFrame, main: list[str], tally: str, links: dict[str, str]) -> bytes:
    """Return the page. `links` holds the address of each stock's own report."""
    models = ", ".join(filter(None, table["model"].unique())) or "no model"
    return page(
        "batch.html",
        figures(table, main).values(),
        name=f"{len(table)} stock{'s' * (len(table) > 1)}",
        description=f"Each stock is fitted alone ({models}), with bayesfish {__version__}",
        tally=tally,
        stocks=table.astype(object).where(table.notna(), None).to_dict("index"),
        quantities=[x for x in table if f"{x}_lower" in table][:_MOST_QUANTITIES],
        columns=list(table),
        links=links,
    )
