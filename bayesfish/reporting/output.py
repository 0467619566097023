"""Write a command's results into a folder."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import pandas as pd

from bayesfish.errors import InputError
from bayesfish.files import replacing
from bayesfish.models.fit import Fit
from bayesfish.reporting.tables import as_csv

Contents = dict[str, bytes | Fit]
# The tables that only some assessments have, and the headers by which ours are known.
_ADVICE = {
    "advice": "year,catch,rule,",
    "fallback": "year,catch,rule,",
    "options": "option,catch,change,",
    "kobe_matrix": "statement,catch,year,",
    "likely_yield": "catch,expected_yield,",
    "retrospective": "last year,B_over_B_MSY,",
    "hindcasts": "peel,index,year,",
    "scenarios": "scenario,B_over_B_MSY,",
}


def csv_files(tables: Mapping[str, pd.DataFrame], stock: str) -> dict[str, bytes]:
    """Return each table as a CSV file's name and bytes."""
    return {f"{name}.csv": as_csv(table, stock) for name, table in tables.items()}


def write_all(
    out: Path, contents: Mapping[str, bytes | Fit], sources: Iterable[Path]
) -> dict[str, str]:
    """Write every file under a temporary name, and put them in place only when all are whole.

    Return their paths, by their names less the extension.
    """
    written = {(out / name).resolve() for name in contents}
    for source in sources:
        if source.resolve() in written:
            raise InputError(f"The results would overwrite {source}. Choose another --out.")
    with ExitStack() as stack:
        for name, content in contents.items():
            temporary = stack.enter_context(replacing(out / name))
            if isinstance(content, Fit):
                content.save(temporary)
            else:
                temporary.write_bytes(content)
    return {Path(name).stem: str(out / name) for name in contents}


def drop_outdated(out: Path, written: Collection[str]) -> None:
    """Delete the tables of an earlier run's advice that this run has not replaced."""
    for name, header in _ADVICE.items():
        path = out / f"{name}.csv"
        with suppress(OSError):
            ours = path.read_bytes().startswith(f"\ufeffstock,{header}".encode())
            if ours and path.name not in written:
                path.unlink()
