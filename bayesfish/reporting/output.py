"""Write a command's results into a folder."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.errors import InputError
from bayesfish.files import replace_all, require_free, require_writable
from bayesfish.reporting.tables import as_csv

Contents = dict[str, bytes | Callable[[Path], None]]  # or a function that writes the file
# The tables that only some assessments have, and the headers by which ours are known.
_ADVICE: dict[str, str | tuple[str, ...]] = {
    "advice": "year,catch,rule,",
    "fallback": "year,catch,rule,",
    "options": ("option,catch,change,", "effort,mesh,"),
    "kobe_matrix": "statement,catch,year,",
    "likely_yield": "catch,expected_yield,",
    "retrospective": "last year,",
    "hindcasts": "peel,index,year,",
    "scenarios": ("scenario,B_over_B_MSY,", "scenario,SSB,"),
    "by_index": "fit,B_over_B_MSY,",
    "reference_points": "point,median,",
}


def csv_files(tables: Mapping[str, pd.DataFrame], stock: str) -> dict[str, bytes]:
    """Return each table as a CSV file's name and bytes."""
    return {f"{name}.csv": as_csv(table, stock) for name, table in tables.items()}


def require_replaceable(out: Path) -> None:
    """Refuse a folder whose earlier results can't all be replaced, before any long work."""
    require_writable(out)
    for path in out.glob("*"):
        is_table = path.suffix == ".csv" and (path.stem in _ADVICE or _begins(path, ""))
        if is_table or path.name.endswith(("report.html", "index.html", "fit.nc", "summary.csv")):
            require_free(path)


def holds_other_advice(out: Path, tables: Mapping[str, bytes]) -> bool:
    """Whether a folder has one of our tables of advice that differs from these files."""
    paths = {out / f"{name}.csv": header for name, header in _ADVICE.items()}
    return any(_begins(x, y) and x.read_bytes() != tables.get(x.name) for x, y in paths.items())


def write_all(
    out: Path, contents: Mapping[str, Any], sources: Iterable[Path], whole_run: bool = False
) -> dict[str, str]:
    """Put every file in place, or none. Return their paths, by their names less the extension.

    For a `whole_run`, the tables of an earlier run's advice that it does not replace are deleted.
    """
    written = {(out / name).resolve() for name in contents}
    for source in sources:
        if source.resolve() in written:
            raise InputError(f"The results would overwrite {source}. Choose another --out.")
    writers = {
        out / name: x if callable(x) else partial(Path.write_bytes, data=x)
        for name, x in contents.items()
    }
    earlier = {out / f"{name}.csv": header for name, header in _ADVICE.items() if whole_run}
    stale = [path for path, header in earlier.items() if _begins(path, header)]
    replace_all(writers, [path for path in stale if path not in writers])
    return {Path(name).stem: str(out / name) for name in contents}


def _begins(path: Path, header: str | tuple[str, ...]) -> bool:
    """Whether a file is one of our tables, with this header or one of these."""
    starts = [
        f"\ufeffstock,{x}".encode() for x in ([header] if isinstance(header, str) else header)
    ]
    with suppress(OSError), path.open("rb") as file:
        return file.read(100).startswith(tuple(starts))
    return False
