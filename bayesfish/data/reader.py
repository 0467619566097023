"""The one table reader: from a file or a DataFrame to recognised columns."""

import os
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.cells import HEADER_WITHIN, Grid, check_size, read_cells, tidy
from bayesfish.data.headers import Meaning, words
from bayesfish.data.table import Column, Recogniser, Table
from bayesfish.errors import InputError, require_known, warn
from bayesfish.files import PathLike

Source: TypeAlias = PathLike | pd.DataFrame | Grid

MAX_ROWS = 2_000_000
_UNNAMED = re.compile(r"|unnamed_\d+|x|x_1|v1|1|level_0")
_ROW_NUMBER = re.compile(r"index|id|row|no|nr|n|row_number")
_NOTE = re.compile(r"\W*[^\W\d]+\s*:")
_TOTAL = re.compile(r"(grand_|sub_?)?(totals?|sum|summe|suma|mean|average|avg|all)(_.*)?")


def read_table(
    source: Source,
    recogniser: Recogniser,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    max_rows: int = MAX_ROWS,
    measured: bool = False,
    may_be_empty: bool = False,
) -> Table:
    """Read a table, less its titles, totals and row numbers.

    The first of the recogniser's roles is the one that each row of data must have. If it is
    `measured`, as a time or a catch is, then data may be blank there and a total may not be.
    """
    if decimal is not None:
        require_known(decimal, [".", ","], "decimal mark")
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, recogniser, max_rows)
    elif isinstance(source, Grid):
        check_size(source.source, len(source.rows), 0, max_rows)
        table = _from_grid(source, recogniser)
    elif isinstance(source, str | os.PathLike):
        grid = read_cells(Path(source).expanduser(), recogniser.score, sheet, max_rows)
        table = _from_grid(grid, recogniser)
    else:
        raise InputError(
            f"The data must be a file's path or a pandas DataFrame, not a {type(source).__name__}."
        )
    table.decimal = decimal
    key = recogniser.roles[0].name
    _drop_other_rows(table, key, measured)
    while measured and _ends_in_a_total(table):
        for column in table.columns:
            column.cells, column.rows = column.cells[:-1], column.rows[:-1]
    _drop_other_columns(table, key)
    if not table.columns or not (table.columns[0].cells or may_be_empty):
        raise InputError(f"{table.source} holds no data. It needs a header and rows below it.")
    return table


def title_of(source: Source) -> str:
    """Return a name for the data, for want of a better one."""
    return Path(source).stem if isinstance(source, str | os.PathLike) else "Unnamed stock"


def _from_frame(frame: pd.DataFrame, recogniser: Recogniser, max_rows: int) -> Table:
    check_size("The DataFrame", len(frame), len(frame.columns), max_rows)
    rows = [str(label) for label in frame.index]
    series: list[tuple[Any, Any]] = list(frame.items())
    if not frame.index.equals(pd.RangeIndex(len(frame))) or frame.index.name:
        levels = enumerate(frame.index.names)
        series[:0] = [
            (n or "", frame.index.get_level_values(i)) for i, n in levels if n not in frame
        ]
    columns = [
        recogniser.column(tidy(str(header)), [tidy(cell) for cell in cells.tolist()], rows)
        for header, cells in series
    ]
    return Table("The DataFrame", columns)


def _from_grid(grid: Grid, recogniser: Recogniser) -> Table:
    rows = grid.rows
    if not rows:
        raise InputError(f"{grid.source} is empty. It needs a header and rows of data below it.")
    counts = [recogniser.count(cells) for _, cells in rows[:HEADER_WITHIN]]
    transposed = max(counts) < 2 <= recogniser.score(rows[:HEADER_WITHIN])
    if transposed:
        wide = [cells for _, cells in rows if len(cells) > 1 or recogniser.count(cells)]
        across = range(max(map(len, wide)))
        rows = [(i + 1, [cells[i] if i < len(cells) else "" for cells in wide]) for i in across]
        top = 0
    else:
        # Of equally good rows, the widest is the header: the others are titles.
        top = max(range(len(counts)), key=lambda i: (counts[i], _names(rows[i][1]), -i))
    header = [str(cell) for cell in rows[top][1]]
    if recogniser.count([header[0].lstrip("# ")]):
        header[0] = header[0].lstrip("# ")
    body = [row for row in rows[top + 1 :] if row[1] != rows[top][1] and not is_comment(row[1])]
    widest = max((len(cells) for _, cells in body), default=0)
    one_more = widest == len(header) + 1 and _counts_rows([cells[0] for _, cells in body])
    if one_more and header[0] and 2 * sum(len(cells) == widest for _, cells in body) > len(body):
        header.insert(0, "")  # R writes no header above its row names
    for number, cells in body:
        if grid.delimiter and any(map(values.is_number, cells[len(header) :])):
            raise InputError(
                f"{grid.source}, row {number}: {len(cells)} cells stand under {len(header)} "
                f"headers. Give each column a header, and put quotation marks around any number "
                f"that holds a {grid.delimiter!r}."
            )
    header += [""] * (widest - len(header))
    numbers = [number for number, _ in body]
    columns = [
        recogniser.column(name, [cells[i] if i < len(cells) else "" for _, cells in body], numbers)
        for i, name in enumerate(header)
    ]
    return Table(grid.source, columns, grid.delimiter, transposed=transposed, marks=grid.marks)


def _names(cells: list[Any]) -> int:
    return sum(cell != "" and not values.is_number(cell) for cell in cells)


def is_comment(cells: list[Any]) -> bool:
    """Whether a row is marked as a comment."""
    first = cells[0]
    marked = isinstance(first, str) and first.startswith(("#", "```"))
    return marked and not values.is_missing(first) and not re.fullmatch(r"#[A-Z]+[!?]", first)


def _counts_rows(cells: list[Any]) -> bool:
    """Whether the cells are 0, 1, 2... or 1, 2, 3..., in any order."""
    numbers = [values.to_number(cell, ".") for cell in cells]
    return any(set(numbers) == set(range(first, first + len(cells))) for first in (0, 1))


def _drop_other_rows(table: Table, key: str, measured: bool) -> None:
    """Drop empty rows, totals, a row of units below the header, and notes below the data."""
    if not (keys := table.find(key)):
        return
    key_cells = keys[0].cells
    is_data = [values.is_number(cell) or values.to_year(cell) is not None for cell in key_cells]
    if measured and any(is_data):
        is_data = [known or _is_blank_data(table, key_cells, i) for i, known in enumerate(is_data)]
    if all(is_data) or not any(is_data):
        return
    first, last = is_data.index(True), len(is_data) - 1 - is_data[::-1].index(True)
    kept = []
    for i in range(len(key_cells)):
        if is_data[i] or not _is_other(table, key_cells[i], i, outside=not first <= i <= last):
            kept.append(i)
    for column in table.columns:
        top = column.cells[0]
        is_units = (
            first == 1 and 0 not in kept and isinstance(top, str) and not values.is_number(top)
        )
        if is_units and column.meaning and not column.meaning.units:
            column.meaning = replace(column.meaning, units=top.strip("()[]"))
        column.cells = [column.cells[i] for i in kept]
        column.rows = [column.rows[i] for i in kept]


def _ends_in_a_total(table: Table) -> bool:
    last = len(table.columns[0].cells) - 1 if table.columns else 0
    if last < 2:
        return False
    filled = [column for column in table.columns if not values.is_missing(column.cells[last])]
    if any(_is_total(str(c.cells[last])) and not _is_total(str(c.cells[0])) for c in filled):
        return True
    named = [column for column in filled if not _UNNAMED.fullmatch(words(column.header))]
    if last > 2 and named and all(_sums_above(column, last) for column in named):
        warn(f"{table.source}: the last row is the sum of the others, and is left out.")
        return True
    return False


def _is_blank_data(table: Table, key_cells: list[Any], i: int) -> bool:
    if not values.is_missing(key_cells[i]):
        return False
    cells = [column.cells[i] for column in table.columns if not values.is_missing(column.cells[i])]
    notes = [x for x in cells if isinstance(x, str) and (_is_total(x) or _NOTE.match(x))]
    return len(table.columns) == 1 or (bool(cells) and not notes)


@lru_cache(maxsize=1000)
def _is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(words(text)))


def _is_other(table: Table, key_cell: Any, i: int, outside: bool) -> bool:
    named = [column for column in table.columns if not _UNNAMED.fullmatch(words(column.header))]
    cells = [column.cells[i] for column in named if not values.is_missing(column.cells[i])]
    texts = [column.cells[i] for column in table.columns if isinstance(column.cells[i], str)]
    if re.match(r"[<>=\u2265]*\s*\d", str(key_cell)) and (
        len(words(str(key_cell)).split("_")) == 1 or sum(map(_has_digit, cells)) > 1
    ):
        return False  # data with a mark or a remark, such as 2008* or 10+
    if not cells or any(map(_is_total, texts)):
        return True
    if not outside:
        return False
    if not any(map(values.is_number, cells)) or _NOTE.match(str(key_cell)):
        return True  # words alone, or "Source: ..."
    return values.is_missing(key_cell) and any(_sums_above(column, i) for column in named)


def _has_digit(cell: Any) -> bool:
    return bool(re.match(r"\W*\d", str(cell)))


def _sums_above(column: Column, i: int) -> bool:
    if i > 100_000:  # nobody totals so long a table by hand, and it would take seconds
        return False
    for mark in ".,":
        *above, last = [values.to_number(cell, mark) or 0.0 for cell in column.cells[: i + 1]]
        if last and np.isclose(sum(above), last, rtol=1e-4):
            return True
    return False


def _drop_other_columns(table: Table, key: str) -> None:
    """Drop empty unnamed columns and row numbers; an unnamed first column may be the key."""
    kept: list[Column] = []
    for place, column in enumerate(table.columns, 1):
        name = words(column.header)
        unnamed = _UNNAMED.fullmatch(name) and not column.chosen
        if unnamed and all(map(values.is_missing, column.cells)):
            continue
        if not kept and not column.chosen:
            if key == "year" and (unnamed or table.transposed) and _dated(column, table, key):
                column.meaning = Meaning(key)
            elif _numbers_rows(table, column, bool(unnamed)):
                continue
        column.header = column.header or f"(no header, number {place})"
        kept.append(column)
    table.columns = kept


def _dated(column: Column, table: Table, key: str) -> bool:
    return not table.find(key) and all((values.to_year(x) or 0) > 1000 for x in column.cells)


def _numbers_rows(table: Table, column: Column, unnamed: bool) -> bool:
    """Whether a first column holds row numbers, perhaps those left of a longer table."""
    name = words(column.header)
    if not unnamed and not _ROW_NUMBER.fullmatch(name):
        return False
    numbers = np.array([values.to_number(cell, ".") for cell in column.cells], dtype=float)
    if not (numbers == np.round(numbers)).all():
        return False
    if unnamed or (name != "n" and set(np.diff(np.sort(numbers))) == {1}):
        return True
    if name == "index" and column.meaning and (np.diff(numbers) > 0).all():
        warn(
            f"{table.source}: the first column, {column.header!r}, is read as data, but it looks "
            "like row numbers. If that is what it holds, remove it."
        )
    return False
