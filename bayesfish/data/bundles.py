"""Tables that belong together, one for each role, as JABBA's catch, CPUE and se do."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.data import workbooks
from bayesfish.data.cells import read_bytes
from bayesfish.data.headers import TOTAL, Meaning, apart
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.errors import InputError, listing, require_known

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
# The words by which a file's or a sheet's name shows its role. The first that fits counts.
_NAMES = {
    "se": "<se>",
    "cv": "<cv>",
    "index": "<index> indices",
    "effort": "<effort>",
    "catch": "<catch> <landings> <discards>",
}
_ORDER = ("catch", "index", "se")


def _role(name: str) -> str | None:
    return next((role for role, known in _NAMES.items() if mentions(known, apart(name))), None)


def members(source: Any, sheet: str | None) -> dict[str, tuple[Any, str | None]] | None:
    """Return each role's source and sheet, or None if the source is one table."""
    if isinstance(source, Mapping) and all(map(_is_table, source.values())):
        for name in source:
            require_known(_role(str(name)) or name, _NAMES, "table")
        return {_role(name) or name: (x, sheet) for name, x in source.items()}
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir():
            files = [x for x in sorted(path.iterdir()) if x.suffix.lower() in SUFFIXES]
            return _by_name([(x.stem, (x, sheet)) for x in files], str(path))
        if sheet is None and workbooks.is_workbook(content := read_bytes(path)):
            names = workbooks.sheet_names(content, path.name)
            named = [x for x in names if is_one_of(" ".join(_NAMES.values()), x)]
            if {"catch", "index"} <= set(map(_role, named)):
                return _by_name([(name, (path, name)) for name in named], path.name)
    if not isinstance(source, list | tuple) or not (source and all(map(_is_table, source))):
        return None
    names = ["" if isinstance(x, pd.DataFrame) else Path(x).stem for x in source]
    found = [_role(name) for name in names]
    if all(found) or any(x not in (None, y) for x, y in zip(found, _ORDER, strict=False)):
        return _by_name([(x, (y, sheet)) for x, y in zip(names, source, strict=True)], "The data")
    if len(source) > len(_ORDER):
        raise InputError("Give at most three tables: the catches, the indices, and their se.")
    return {role: (x, sheet) for role, x in zip(_ORDER, source, strict=False)}


def _is_table(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | pd.DataFrame)


def _by_name(named: Sequence[tuple[str, Any]], where: str) -> dict[str, Any]:
    roles = [_role(name) for name, _ in named]
    if "catch" not in roles or len(set(roles) - {None}) < len(roles):
        raise InputError(
            f"{where} has the tables: {listing(name for name, _ in named) or 'none'}. One stock "
            "takes one with 'catch' in its name, and at most one each with 'cpue', 'effort' and "
            "'se'. Give those files themselves; or, for a file for each stock, use bayesfish batch."
        )
    return {role: source for role, (_, source) in zip(roles, named, strict=True) if role}


def joined(tables: Mapping[str, Table], chosen: Mapping[str, Meaning]) -> Table:
    """Join tables by year. A column with no role of its own takes that of its table.

    `chosen` has the roles that the user named. The header "se" stands for that whole table.
    """
    years = {role: x.years(x.require("year")).tolist() for role, x in tables.items()}
    every = sorted({year for own in years.values() for year in own})
    columns = [Column("year", Meaning("year"), list(every), list(every))]
    indices = [x.header for x in tables["index"].unused()] if "index" in tables else []
    for role, table in tables.items():
        repeated = pd.Index(years[role]).duplicated()
        table.refuse(table.require("year"), repeated, "{} is repeated. Give one row per year.")
        place, own = {year: i for i, year in enumerate(years[role])}, table.unused()
        by_place = len(own) == len(indices) and not {x.header for x in own} & set(indices)
        for number, column in enumerate(own):
            name = indices[number] if role in ("se", "cv") and by_place else column.header
            column = replace(column, meaning=_meaning(column, role, name), source=table.source)
            if column.meaning and role in ("se", "cv") and role in chosen:
                column = replace(column, meaning=Meaning(chosen[role].role, name), chosen=True)
            cells = table.numbers(column).tolist() if column.meaning else column.cells
            cells, rows = (
                [x[place[y]] if y in place else "" for y in every] for x in (cells, column.rows)
            )
            header = f"{role} of {name}" if role in ("se", "cv") else column.header
            columns.append(replace(column, header=header, cells=cells, rows=rows))
    said = "; ".join(f"{role} from {table.source}" for role, table in tables.items())
    first = next(iter(tables.values()))
    return Table(first.source, columns, steps=(f"The tables are joined by year: {said}.",))


def _meaning(column: Column, role: str, name: str) -> Meaning | None:
    if not column.is_numeric or column.chosen:
        return column.meaning if column.chosen else None
    if role in ("se", "cv"):
        return Meaning(role, name)
    if role == "catch" and is_one_of("<statistic>", name):  # SE may be Sweden
        return None
    if column.role in (role, "se", "cv", "absolute_se", "timing", "month", "effort", "index"):
        return column.meaning
    if is_one_of("<other>" if role == "catch" else "<about>", name):
        return None
    return Meaning(role, TOTAL if role == "catch" and is_one_of("<total>", name) else name)
