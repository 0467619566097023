"""Apply the user's `missing` and `where` to a table."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesfish.data import dates, values
from bayesfish.data.request import key_of, listed
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of
from bayesfish.errors import InputError, listing


def without_codes(table: Table) -> Table:
    """Return the table with blanks for the user's codes for no data."""
    missing = table.request.missing

    def blanked(column: Column) -> Column:
        keys = missing.keys() & {"", *map(key_of, (column.header, column.role, column.source))}
        table.request.selected |= keys - table.request.where.keys()
        own = {code for key in keys for code in missing[key]}
        codes = {x for x in set(column.cells) if values.to_key(x) in own}
        return replace(column, cells=["" if x in codes else x for x in column.cells])

    return table.then(list(map(blanked, table.columns))) if any(missing.values()) else table


def is_wanted(cells: Sequence[Any], wanted: Any, name: str) -> np.ndarray:
    """Return which cells have a value, one within a range, or any of a list of those."""
    is_range = isinstance(wanted, tuple) and len(wanted) == 2
    ends = re.split(r"\.\.", wanted) if isinstance(wanted, str) else wanted if is_range else ()
    scales: list[Callable[[Any], Any]] = [lambda x: values.to_number(x, "."), dates.to_day]
    for scale in scales if len(ends) == 2 else ():
        low, high = map(scale, ends)
        if low is not None and high is not None:
            known = {x: scale(values.to_key(x)) for x in set(cells)}
            places = np.array([known[x] for x in cells], dtype=float)
            return (low <= places) & (places <= high)
    if isinstance(wanted, dict) or not listed(wanted):
        raise InputError(f"where must give {name!r} a value, a list, or a range such as (1, 5).")
    if listed(wanted) != [wanted]:
        return np.any([is_wanted(cells, x, name) for x in listed(wanted)], axis=0)
    chosen = {x for x in set(cells) if values.to_key(x) == values.to_key(wanted)}
    if not (chosen or values.is_number(wanted)):  # years and ages may well have gaps
        seen = listing(dict.fromkeys(map(values.to_label, cells)), 12)
        raise InputError(f"There is no row where {name!r} is {wanted!r}. Its values are: {seen}.")
    return np.array([x in chosen for x in cells], dtype=bool)


def selected(table: Table) -> Table:
    """Return the rows that the user wants, by each key of `where` that this table has."""
    for name, wanted in table.request.where.items():
        if name in table.selected or (column := _column(table, name)) is None:
            continue
        cells: Sequence[Any] = column.cells
        if column.role == "year":
            cells = [values.to_year(x) for x in cells]
        elif _is_dated(column) and (name == "year" or not column.is_numeric):
            (days,) = dates.read_dates(replace(table, _used={}), column, rough=True)
            cells = [x[:4] if name == "year" else x for x in dates.as_text(days).tolist()]
        if not (kept := np.flatnonzero(is_wanted(cells, wanted, name)).tolist()):
            raise InputError(
                f"{table.source} has no row where {column.header!r} is {wanted!r}. Its values are: "
                f"{listing(dict.fromkeys(map(values.to_label, column.cells)), 12)}."
            )
        table.request.selected.add(name)
        step = f"Kept where {column.header!r} is {wanted!r}: {len(kept):,} of {len(cells):,} rows."
        table = table.then([x.keeping(kept) for x in table.columns], step)
        table.selected |= {name, column.header}
    return table


def _is_dated(column: Column) -> bool:
    return column.role.endswith("date") or bool(is_one_of("<date>", column.header))


def _column(table: Table, name: str) -> Column | None:
    """Find a column by its header or its role. A date stands in for the year."""
    found = [x for x in table.columns if key_of(x.header) == key_of(name)] or table.find(name)
    if not found and name in ("year", "species"):
        found = [x for x in table.columns if is_one_of(f"<{name}>", x.header)]
        found += [x for x in table.columns if name == "year" and _is_dated(x)]
    return next(iter(found), None)
