"""Many stocks' results: one table in memory, and the fits on disk."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from bayesfish.batch.report import index_html, plot
from bayesfish.batch.stock import Folder, Row
from bayesfish.core.fit import Fit, load
from bayesfish.errors import InputError, require_known
from bayesfish.files import PathLike, as_path, write_bytes
from bayesfish.hints import Figure
from bayesfish.reporting.display import Section
from bayesfish.reporting.result import Display
from bayesfish.reporting.tables import as_csv

_TEXTS = ["model", "units", "failed_checks", "message"]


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
