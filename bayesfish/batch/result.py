"""Many stocks' results: one table in memory, the fits on disk, and an index page with a figure."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesfish._version import __version__
from bayesfish.batch.stock import Folder, Row
from bayesfish.core.fit import Fit, load
from bayesfish.errors import InputError, require_known
from bayesfish.files import PathLike, as_path, write_bytes
from bayesfish.hints import Axes, Figure
from bayesfish.reporting import drawing, kobe
from bayesfish.reporting.display import Section
from bayesfish.reporting.drawing import Panel, Plot
from bayesfish.reporting.output import as_csv
from bayesfish.reporting.result import Display, page

_TEXTS = ["model", "units", "failed_checks", "message"]
_MARKS: dict[str, dict[str, Any]] = {
    "ok": {"marker": "o", "color": drawing.BLUE, "label": "Passed every check"},
    "checks failed": {
        "marker": "o",
        "color": drawing.INK,
        "mfc": "white",
        "label": "Failed a check",
    },
    "not converged": {"marker": "x", "color": drawing.RED, "label": "Did not converge"},
}
_NAMED_UP_TO, _NUMBERED_UP_TO = 12, 60
_FARTHEST = 5.0  # a Kobe plot's axes end here at most
_MOST_QUANTITIES = 3


class Batch(Display, Mapping[str, Fit]):
    """The result of `fit_many`. As a mapping, it opens the `Fit` of each stock that has one."""

    def __init__(
        self,
        main: list[str],
        rows: dict[str, Row],
        reused: list[str],
        folder: Path,
        scratch: object,
    ) -> None:
        self._main, self._rows, self._reused, self._folder = main, rows, reused, folder.absolute()
        self._scratch = scratch  # a temporary folder lasts as long as this is held

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._rows if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in self._rows and self._rows[name]["status"] != "failed"

    def __getitem__(self, name: str) -> Fit:
        try:
            require_known(name, self._rows, "stock")
        except InputError as error:
            raise KeyError(str(error)) from None
        if name not in self:
            raise KeyError(f"{name} has no fit. {self._rows[name]['message']}")
        return load(Folder.of(self._folder, name).path / "fit.nc")

    @property
    def reused(self) -> list[str]:
        """The stocks that an earlier run had finished."""
        return list(self._reused)

    def summary(self) -> pd.DataFrame:
        """Return a row for each stock, those that failed included.

        Returns
        -------
        pandas.DataFrame
            `status`: "ok", "checks failed", "not converged" or "failed". Each main quantity's
            median, with its 95% interval as `NAME_lower` and `NAME_upper`. The fit's probabilities,
            such as `P_overfished`. Any `advised_catch` with the `stock_status`, or the rb rule's
            `fallback_catch` where a fit did not converge. From lengths, `advised_effort` and
            `advised_mesh`. The `model`, the `failed_checks`, other than notes,
            and a `message` with the error or the doubts about the data.
        """
        table = pd.DataFrame(list(self._rows.values()), pd.Index(list(self._rows), name="stock"))
        table = table.reindex(columns=[*(x for x in table if x not in _TEXTS), *_TEXTS])
        years = [x for x in ("year", "advice_year") if x in table and not (table[x] % 1).any()]
        table[_TEXTS] = table[_TEXTS].astype(object).where(table[_TEXTS].notna(), "")
        return table.astype(dict.fromkeys(years, "Int64"))

    def plot(self) -> Figure:
        """Return a matplotlib figure of all stocks: a Kobe plot, or else the main quantities."""
        return plot(self.summary(), self._main)

    def report(self, path: PathLike) -> None:
        """Write the index page alone, as one self-contained HTML file."""
        write_bytes(as_path(path), self._page({}))

    def _page(self, links: dict[str, str]) -> bytes:
        return index_html(self.summary(), self._main, self._tally(), links)

    def _contents(self) -> dict[str, bytes]:
        pages = {name: Folder.of(self._folder, name).path / "report.html" for name in self}
        links = {k: x.relative_to(self._folder).as_posix() for k, x in pages.items() if x.exists()}
        return {
            "summary.csv": as_csv(self.summary().reset_index()),
            "index.html": self._page(links),
        }

    def _tally(self) -> str:
        counts = self.summary()["status"].value_counts()
        words = {
            "ok": "passed every check",
            "checks failed": "failed a check",
            "not converged": "did not converge",
            "failed": "could not be fitted",
        }
        parts = ", ".join(f"{counts[key]} {text}" for key, text in words.items() if key in counts)
        return f"Of {len(self._rows)} stock{'s' * (len(self._rows) > 1)}, {parts}."

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        table = self.summary()
        shown = [x for x in table if f"{x}_lower" in table][:3]
        lost = table["message"][table["status"] == "failed"]
        errors = "\n".join(f"- {name}: {message}" for name, message in lost.items())
        return [
            self._tally(),
            table.filter(["status", *shown, "advised_catch"]),
            *([errors] if errors else []),
        ]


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
    return drawing.compose(figures(table, main), None, f"{len(table)} stocks", True)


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
        "color": drawing.INK,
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
            drawing.literal(text),
            (x[name], y[name]),
            (5 * side, 4),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            fontsize=8,
            path_effects=drawing.halo(),
            zorder=5,
        )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, -0.2), ncols=3, frameon=False, fontsize=8)


def _intervals(rows: pd.DataFrame, name: str, axes: Axes) -> None:
    axes.hlines(
        rows["number"], rows[f"{name}_lower"], rows[f"{name}_upper"], drawing.INK, linewidth=0.8
    )
    _marks(rows, rows[name], rows["number"], axes)
    if len(rows) <= 35:
        axes.set_yticks(
            rows["number"], [drawing.literal(str(x)[:18]) for x in rows.index], fontsize=8
        )
    axes.set_ylim(rows["number"].max() + 0.7, rows["number"].min() - 0.7)
    drawing.amounts_on_x(axes)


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
