"""The one table reader: from a file or a DataFrame to columns with their roles.

Its stages run one way: the cells (`cells`, `workbooks`), the table's extent (`extent`), its layout
(`matrix_layout`, `long_layout`), and the columns' roles (`headers`, `totals`). A model then takes
typed values from the `Table`, and `leftovers` judges what it did not take.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesfish.data import bundles, cells, extent, leftovers, totals, workbooks
from bayesfish.data.cells import Grid
from bayesfish.data.headers import (
    IGNORE,
    TOTAL,
    Meaning,
    Named,
    Recogniser,
    Role,
    guess,
    without_units,
)
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.vocabulary import is_one_of, words
from bayesfish.errors import InputError, listing, require_known, warn
from bayesfish.files import PathLike

One: TypeAlias = PathLike | pd.DataFrame | Grid
Source: TypeAlias = One | Sequence[One] | Mapping[str, One]

MAX_ROWS = 2_000_000


@dataclass(frozen=True)
class Columns:
    """The table that a model reads.

    Attributes
    ----------
    roles : tuple of Role
        The first is the one that each row of data must have.
    layouts : tuple of callable
        Each turns a table from some other layout into the usual one, or leaves it as it is.
    measured : bool
        Whether data may be blank in the first role, as a time or a catch may, and a total may not.
    own : tuple of str
        Further columns that the user has named, such as those of groups. Each is its own role.
    bundled : bool
        Whether the roles may come in a table each.
    """

    roles: tuple[Role, ...]
    layouts: tuple[Callable[[Table, Recogniser], Table], ...] = ()
    max_rows: int = MAX_ROWS
    measured: bool = False
    may_be_empty: bool = False
    own: tuple[str, ...] = ()
    bundled: bool = False


def read_table(
    source: Source,
    wanted: Columns,
    columns: Named = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a table. `columns`, `decimal` and `sheet` are the user's."""
    if decimal is not None:
        require_known(decimal, [".", ","], "decimal mark")
    own = {name: name for name in wanted.own}
    if isinstance(columns, Mapping):
        own |= {name: str(columns[name]) for name in own if name in columns}
        columns = {name: header for name, header in columns.items() if name not in own}
    recogniser = Recogniser(wanted.roles, columns)
    if members := bundles.members(source, sheet) if wanted.bundled else None:
        parts = {role: _found(*x, wanted, recogniser, decimal) for role, x in members.items()}
        seen = [*parts, *(x.header for part in parts.values() for x in part.columns)]
        table = bundles.joined(parts, recogniser.chosen)
    else:
        table = _found(source, sheet, wanted, recogniser, decimal)
        seen = [column.header for column in table.columns]
    if not own:  # a model with groups may yet take the stocks as those
        leftovers.require_one_stock(table)
    table = _without_ignored(replace(table, roles=wanted.roles))
    for layout in wanted.layouts:
        table = layout(table, recogniser)
    _require_chosen(table, recogniser, seen + [column.header for column in table.columns])
    table = _guessed(_with_own(_without_ignored(table), own), recogniser, sure=False)
    for role in wanted.roles:
        if role.several == "parts" and table.find(role.name):
            table = totals.combined(table, role)
    return _without_subtotals(table)


def first_look(
    source: Source, wanted: Columns, columns: Named, decimal: str | None, sheet: str | None
) -> Table:
    """Return a table's columns as they stand, with the roles that their headers show."""
    return _found(source, sheet, wanted, Recogniser(wanted.roles, columns), decimal)


def read_cells(path: Path, score: cells.Score, sheet: str | None, max_rows: int) -> Grid:
    """Read a text file or a workbook, whatever its name ends in."""
    content = cells.read_bytes(path)
    if workbooks.is_workbook(content):
        return workbooks.workbook_cells(content, path.name, score, sheet, max_rows)
    if sheet is not None:
        raise InputError(f"{path.name} is not a workbook, so it has no sheets. Leave out `sheet`.")
    return cells.text_cells(content, path.name, score, max_rows)


def title_of(source: Source) -> str:
    """Return a name for the data, for want of a better one."""
    if isinstance(source, list | tuple) and source:
        return title_of(source[0])
    return Path(source).stem if isinstance(source, str | os.PathLike) else "Unnamed stock"


def _found(
    source: Any, sheet: str | None, wanted: Columns, recogniser: Recogniser, decimal: str | None
) -> Table:
    """Run the first two stages."""
    if isinstance(source, str | os.PathLike):
        source = read_cells(Path(source).expanduser(), recogniser.score, sheet, wanted.max_rows)
    if isinstance(source, pd.DataFrame):
        table = extent.from_frame(source, recogniser, wanted.max_rows)
    elif isinstance(source, Grid):
        cells.check_size(source.source, len(source.rows) - 1, 0, wanted.max_rows)
        table = extent.from_grid(source, recogniser)
    else:
        raise InputError(
            f"The data must be a file's path or a pandas DataFrame, not a {type(source).__name__}."
        )
    table = extent.trimmed(replace(table, decimal=decimal), recogniser, wanted.measured)
    if not table.columns or not (table.columns[0].cells or wanted.may_be_empty):
        raise InputError(f"{table.source} holds no data. It needs a header and rows below it.")
    return _guessed(table, recogniser, sure=True)


def _guessed(table: Table, recogniser: Recogniser, sure: bool) -> Table:
    """Give vague headers the roles that no other column has.

    Amounts wait until the layout is `sure` to have no use for their columns.
    """
    taken = {x.role for x in table.columns if x.kind not in ("discards", "bare", "weak")}
    taken |= {x.role for x in table.columns if x.kind == "weak" and x.label != TOTAL}
    free = tuple(
        role
        for role in recogniser.roles
        if role.name not in taken and not (role.name == "index" and "effort" in taken)
    )
    amounts = tuple(role for role in recogniser.roles if role.stems and role.several == "parts")
    found = {
        x: guess(x.header, amounts if is_one_of("<sum>", without_units(x.header)[0]) else free)
        for x in table.columns
        if not x.meaning and any(x.cells)
    }
    found = {x: y for x, y in found.items() if y and (x.is_numeric or y.role in ("year", "timing"))}
    bare = [x for x, meaning in found.items() if meaning and meaning.kind == "bare"]
    bare += [x for x in table.columns if x.kind == "bare"]
    changes = {x: y for x, y in found.items() if x not in bare or (len(bare) > 1 and not sure)}
    if not sure and len(bare) == 1:  # one gear or area is not the whole
        changes[bare[0]] = None
    return table.then(
        [replace(x, meaning=changes[x]) if x in changes else x for x in table.columns]
    )


def _without_ignored(table: Table) -> Table:
    ignored = table.find(IGNORE)
    kept = [column for column in table.columns if column not in ignored]
    return table.then(kept, f"Left out, as asked: {headers_of(ignored)}." * bool(ignored))


def _require_chosen(table: Table, recogniser: Recogniser, headers: list[str]) -> None:
    """Refuse a `columns` that names a header which the table lacks, unless that does no harm."""
    for key in recogniser.chosen.keys() - map(recogniser.key, headers):
        role, header = recogniser.chosen[key].role, recogniser.typed[key]
        unread = [x for x in table.columns if not x.meaning and x.is_numeric]
        if role != IGNORE and (unread or not table.find(role)):
            require_known(header, dict.fromkeys(headers), f"column of {table.source}")
        elif role != IGNORE:
            warn(f"{table.source} has no column {header!r}, so {role} is found by its header.")


def _with_own(table: Table, own: Mapping[str, str]) -> Table:
    roles = {_headed(table, header): Meaning(name) for name, header in own.items()}
    columns = [
        replace(x, meaning=roles[x], chosen=True) if x in roles else x for x in table.columns
    ]
    return table.then(columns)


def _headed(table: Table, header: str) -> Column:
    for plain in (str, words, lambda text: words(without_units(text)[0])):
        if len(found := [c for c in table.columns if plain(c.header) == plain(header)]) == 1:
            return found[0]
    require_known(header, [c.header for c in table.columns], f"column of {table.source}")
    raise InputError(f"{table.source} has two columns {header!r}. Rename one.")


def _without_subtotals(table: Table) -> Table:
    """Drop the rows of a group such as "All" whose amounts are the sum of the other groups'."""
    adding = [role.name for role in table.roles if role.several == "parts"]
    amount = next((x for x in table.columns if x.role in adding), None)
    for column in table.columns if amount else ():
        labels = {x for x in set(column.cells) if isinstance(x, str) and is_one_of("<total>", x)}
        if amount and labels and len(column.cells) == len(amount.cells):
            marked = np.array([cell in labels for cell in column.cells])
            total, rest = (np.nansum(amount.rough[x]) for x in (marked, ~marked))
            if np.isclose(total, rest, rtol=0.01):
                kept = np.flatnonzero(~marked).tolist()
                step = f"Left out as totals: the rows with {listing(labels)} in {column.header!r}."
                return table.then([x.keeping(kept) for x in table.columns], step)
    return table
