"""The second stage of reading: find the header, and drop titles, totals, notes and row numbers."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import header_rows, values
from bayesfish.data.cells import HEADER_WITHIN, Grid, Row, tidy
from bayesfish.data.dates import is_date
from bayesfish.data.headers import Meaning, Recogniser, without_units
from bayesfish.data.request import IGNORE_REST, Request, key_of
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, words
from bayesfish.errors import InputError, listing, warn

NUMBERED = "column "  # and its number, for a file without a header
_UNNAMED = re.compile(r"|unnamed_\d+(?:_level_\d)?|x|x_1|v1|1|level_0")
_ROW_NUMBER = re.compile(r"index|id|row|no|nr|n|row_number")
_NOTE = re.compile(r"\W*[^\W\d]+\s*:")
_TOTAL = "(?:<total>|mean|average|avg|jumlah)(?:[_0-9].*)?"


def from_frame(frame: pd.DataFrame, recogniser: Recogniser, request: Request) -> Table:
    """Return a DataFrame's columns, with its index if that holds anything."""
    rows = [str(label) for label in frame.index]
    levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
    headers = [tidy(str(header)) for header in levels[0]]
    for level in levels[1:]:
        pair = ([re.sub("^Unnamed: .*", "", str(x)) for x in row] for row in (headers, level))
        headers = header_rows.joined(next(pair), next(pair), recogniser)
    series = [(header, frame.iloc[:, i]) for i, header in enumerate(headers)]
    if not frame.index.equals(pd.RangeIndex(len(frame))) or frame.index.name:
        names = enumerate(frame.index.names)
        series[:0] = [
            (str(n or ""), frame.index.get_level_values(i)) for i, n in names if n not in frame
        ]
    columns = [
        column(recogniser, header, [_hashable(cell) for cell in cells.tolist()], rows)
        for header, cells in series
    ]
    return Table("The DataFrame", columns, request)


def _hashable(cell: Any) -> Any:
    return tidy(cell if pd.api.types.is_hashable(cell) else str(cell))


def column(recogniser: Recogniser, header: str, cells: list[Any], rows: list[Any]) -> Column:
    """Return a column with what its header surely means."""
    chosen = key_of(header) in recogniser.chosen
    return Column(header, recogniser.meaning(header), cells, rows, chosen)


def from_grid(grid: Grid, recogniser: Recogniser, request: Request) -> Table:
    """Return the columns under a file's header."""
    rows, steps = _shown(grid, request), []
    if not rows:
        raise InputError(f"{grid.source} is empty. It needs a header and rows of data below it.")
    rows = _with_a_header(rows)
    counts = [recogniser.count(cells) for _, cells in rows[:HEADER_WITHIN]]
    transposed = max(counts) < 2 <= recogniser.score(rows[:HEADER_WITHIN]) and _runs_across(
        rows[:HEADER_WITHIN], recogniser
    )
    transposed = transposed or _has_years_on_top(rows, recogniser)
    if transposed:
        wide = [cells for _, cells in rows if len(cells) > 1 or recogniser.count(cells)]
        across = range(max(map(len, wide)))
        rows = [(i + 1, [cells[i] if i < len(cells) else "" for cells in wide]) for i in across]
        top = 0
        steps.append("The headers run down the first column.")
    else:
        # Of equally good rows, the widest is the header: the others are titles. But a sentence
        # that was split at its spaces has more cells than the data.
        most = len(rows[-1][1]) if grid.delimiter == " " else math.inf
        fitting = [x * (len(y) <= most) for x, (_, y) in zip(counts, rows, strict=False)]
        counts = fitting if max(fitting) > 1 else counts
        top = max(range(len(counts)), key=lambda i: (counts[i], _names(rows[i][1]), -i))
    header, first, last = _header(rows, top, recogniser)
    if last > first:
        steps.append(f"The header has {last - first + 1} rows.")
    repeats = [cells for _, cells in rows[first : last + 1]]
    body = [row for row in rows[last + 1 :] if row[1] not in repeats and not is_comment(row[1])]
    widest = max((len(cells) for _, cells in body), default=0)
    firsts = [cells[0] for _, cells in body]
    one_more = widest == len(header) + 1 and (
        _counts_rows(firsts) or (all(map(values.is_number, header)) and _are_years(firsts))
    )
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
        column(recogniser, name, [row[i] if i < len(row) else "" for _, row in body], numbers)
        for i, name in enumerate(header)
    ]
    table = Table(grid.source, columns, request, grid.delimiter, transposed, grid.marks)
    return table.then(columns, *steps)


def _shown(grid: Grid, request: Request) -> list[Row]:
    """Rows may be hidden to drop them or to save space, so the user must say which."""
    hidden = [number for number, _ in grid.rows if number in grid.hidden]
    if not hidden or "hidden" in request.accept:
        return grid.rows
    said = f"{grid.source} hides the row {listing(hidden)}."
    if not request.ignore_rest:
        request.ask(f"{said} To leave those out, give {IGNORE_REST}.", "hidden")
        return grid.rows
    request.steps.append(f"{said} Those are left out.")
    return [row for row in grid.rows if row[0] not in grid.hidden]


def _with_a_header(rows: list[Row]) -> list[Row]:
    """Drop the comments above the header. If numbers come first, number the columns."""
    top = next((i for i, (_, cells) in enumerate(rows) if not is_comment(cells)), 0)
    first = [x for x in rows[top][1] if x == "" or not values.is_missing(x)]
    has_row_names = all(
        len(x) == len(first) + 1 and _are_years(x[:1]) for _, x in rows[top + 1 :][:9]
    )
    if (
        not all(map(values.is_number, first))
        or _are_years(first)
        or (has_row_names and rows[top + 1 :])
    ):
        return rows[top - bool(top and any(map(values.is_number, first))) :]
    width = max(len(cells) for _, cells in rows[top:])
    return rows[top - 1 :] if top else [(0, [f"{NUMBERED}{i + 1}" for i in range(width)]), *rows]


def _runs_across(rows: list[Row], recogniser: Recogniser) -> bool:
    """Whether the first column names the rows, as opposed to holding the labels of a long table."""
    named = [cells for _, cells in rows if recogniser.hint(cells[0])]
    are_values = 2 * sum(values.is_number(cells[0]) for _, cells in rows) > len(rows)
    return len({cells[0] for cells in named}) > len(named) / 2 and not are_values


def _has_years_on_top(rows: list[Row], recogniser: Recogniser) -> bool:
    """Whether a table of yearly series has a row for each, whatever their names."""
    top = next((cells for _, cells in rows[:HEADER_WITHIN] if len(cells) > 1), [])
    is_yearly = recogniser.roles[0].name == "year" and any(
        x.name == "series" for x in recogniser.roles
    )
    return is_yearly and len(top) > 5 and all(map(values.is_calendar_year, top[1:]))


def _header(rows: list[Row], top: int, recogniser: Recogniser) -> tuple[list[str], int, int]:
    """Return the headers, and the places of their first row and their last."""
    header, first, last = list(rows[top][1]), top, top
    if isinstance(header[0], str) and recogniser.count([header[0].lstrip("# ")]):
        header[0] = header[0].lstrip("# ")
    while last < min(top + 2, len(rows) - 2) and not is_comment(below := rows[last + 1][1]):
        if not header_rows.is_below(header, below, [x for _, x in rows[last + 2 : last + 50]]):
            break
        header, last = header_rows.joined(header, below, recogniser), last + 1
    above = rows[top - 1][1] if top and rows[top - 1][0] == rows[top][0] - 1 else None
    if above and not is_comment(above) and header_rows.is_above(above, header, recogniser):
        header, first = header_rows.joined(above, header, recogniser), top - 1
    return [str(cell) for cell in header], first, last


def _names(cells: list[Any]) -> int:
    return len({cell for cell in cells if cell != "" and not values.is_number(cell)})


def is_comment(cells: list[Any]) -> bool:
    """Whether a row is marked as a comment."""
    first = cells[0]
    marked = isinstance(first, str) and first.startswith(("#", "```"))
    return marked and not values.is_missing(first) and not re.fullmatch(r"#[A-Z]+[!?]", first)


def _are_years(cells: list[Any]) -> bool:
    return all(map(values.is_calendar_year, cells))


def _counts_rows(cells: list[Any]) -> bool:
    """Whether the cells are 0, 1, 2... or 1, 2, 3..., in any order."""
    numbers = [values.to_number(cell, ".") for cell in cells]
    return any(set(numbers) == set(range(first, first + len(cells))) for first in (0, 1))


def trimmed(table: Table, recogniser: Recogniser, measured: bool) -> Table:
    """Drop empty rows, totals, notes below the data, empty columns and row numbers.

    The first of the recogniser's roles is the one that each row of data must have, or else the
    year. If it is `measured`, as a time or a catch is, data may be blank there and a total may not.
    """
    hints = {getattr(recogniser.hint(x.header), "role", ""): x for x in reversed(table.columns)}
    name = recogniser.roles[0].name
    key = next(iter(table.find(name)), None) or hints.get(name) or hints.get("year")
    size = len(table.columns[0].cells) if table.columns else 0
    kept = _rows_of_data(table, key, measured) if key else list(range(size))
    while (measured or not key) and _ends_in_a_total(table, kept):
        kept.pop()
    dropped = [table.columns[0].rows[i] for i in set(range(size)) - set(kept) if _has_any(table, i)]
    step = f"Left out as totals or notes: {'column' if table.transposed else 'row'} "
    step = f"{step}{listing(sorted(dropped))}." if dropped else ""
    table = table.then([x.keeping(kept) if len(kept) < size else x for x in table.columns], step)
    return table.then(_columns_of_data(table, name))


def _has_any(table: Table, i: int) -> bool:
    return not all(values.is_missing(column.cells[i]) for column in table.columns)


def _named(table: Table) -> list[Column]:
    return [column for column in table.columns if not _UNNAMED.fullmatch(words(column.header))]


def _rows_of_data(table: Table, key: Column, measured: bool) -> list[int]:
    known = {
        x: bool(values.is_number(x) or values.to_year(x) is not None or values.to_range(x))
        for x in set(key.cells)
    }
    is_data = [known[cell] for cell in key.cells]
    if measured and any(is_data):
        is_data = [found or _is_blank_data(table, key.cells, i) for i, found in enumerate(is_data)]
    if all(is_data) or not any(is_data):
        return list(range(len(is_data)))
    del is_data[_end_of_years(table, key, is_data) :]
    first, last = is_data.index(True), len(is_data) - 1 - is_data[::-1].index(True)
    return [
        i
        for i, cell in enumerate(key.cells[: len(is_data)])
        if is_data[i] or not _is_other(table, cell, i, outside=not first <= i <= last)
    ]


def _end_of_years(table: Table, key: Column, is_data: list[bool]) -> int:
    """Return where a block of other matter starts: below the years and a gap, under a title."""
    dated = [i for i, x in enumerate(key.cells) if re.match(r"\D*(?:18|19|20)\d\d", str(x))]
    if key.role == "year" and dated and any(is_data[: (last := dated[-1]) + 1]):
        title = next((i for i in range(last + 1, len(is_data)) if _has_any(table, i)), last)
        is_apart = isinstance(key.rows[0], int) and key.rows[title] > key.rows[last] + 1
        if is_apart and not (is_data[title] or values.is_missing(key.cells[title])):
            return title
    return len(is_data)


def _ends_in_a_total(table: Table, kept: list[int]) -> bool:
    if len(kept) < 3:
        return False
    first, last = kept[0], kept[-1]
    filled = [column for column in table.columns if not values.is_missing(column.cells[last])]
    if any(_is_total(c.cells[last]) and not _is_total(c.cells[first]) for c in filled):
        return True
    named = [column for column in filled if column in _named(table)]
    if len(kept) > 3 and named and all(_sums_above(column, kept) for column in named):
        warn(f"{table.source}: the last row is the sum of the others, and is left out.")
        return True
    return False


def _is_blank_data(table: Table, key_cells: list[Any], i: int) -> bool:
    if not values.is_missing(key_cells[i]):
        return False
    cells = [column.cells[i] for column in table.columns if not values.is_missing(column.cells[i])]
    notes = [x for x in cells if isinstance(x, str) and (_is_total(x) or _NOTE.match(x))]
    return len(table.columns) == 1 or (bool(cells) and not notes)


def _is_total(cell: Any) -> bool:
    return isinstance(cell, str) and bool(is_one_of(_TOTAL, cell))


def _is_other(table: Table, key_cell: Any, i: int, outside: bool) -> bool:
    named = _named(table)
    cells = [column.cells[i] for column in named if not values.is_missing(column.cells[i])]
    if key_cell == values.UNCOMPUTED and not any(_is_total(x.cells[i]) for x in table.columns):
        return False
    if re.match(r"[<>=\u2265]*\s*\d", str(key_cell)) and (
        len(words(str(key_cell)).split("_")) == 1 or sum(map(_has_digit, cells)) > 1
    ):
        return False  # data with a mark or a remark, such as 2008* or 10+
    if not cells or any(_is_total(column.cells[i]) for column in table.columns):
        return True
    if not outside:
        return False
    if not any(map(values.is_number, cells)) or _NOTE.match(str(key_cell)):
        return True  # words alone, or "Source: ..."
    return values.is_missing(key_cell) and any(_sums_above(x, list(range(i + 1))) for x in named)


def _has_digit(cell: Any) -> bool:
    return bool(re.match(r"\W*\d", str(cell)))


def _sums_above(column: Column, rows: list[int]) -> bool:
    if len(rows) > 100_000:  # nobody totals so long a table by hand, and it would take seconds
        return False
    for mark in ".,":
        *above, last = [values.to_number(column.cells[i], mark) or 0.0 for i in rows]
        if last and np.isclose(sum(above), last, rtol=1e-4):
            return True
    return False


def _columns_of_data(table: Table, key: str) -> list[Column]:
    """Drop empty unnamed columns and row numbers; an unnamed first column may be the key."""
    kept: list[Column] = []
    for place, found in enumerate(table.columns, 1):
        unnamed = _UNNAMED.fullmatch(words(found.header)) and not found.chosen
        if unnamed and all(map(values.is_missing, found.cells)):
            continue
        if not kept and not found.chosen:
            if key == "year" and (unnamed or table.transposed) and _dated(found, table):
                found = replace(found, meaning=Meaning(key))
            elif key == "length" and not found.meaning and _heads_dates(table, found):
                found = replace(found, meaning=Meaning(key, units=without_units(found.header)[1]))
            elif _numbers_rows(table, found, bool(unnamed)):
                continue
        kept.append(
            found if found.header else replace(found, header=f"(no header, number {place})")
        )
    return kept


def _dated(found: Column, table: Table) -> bool:
    return not table.find("year") and all((values.to_year(x) or 0) > 1000 for x in found.cells)


def _heads_dates(table: Table, first: Column) -> bool:
    """Whether a column stands before those of dates, in a table that names no lengths."""
    following = table.columns[table.columns.index(first) + 1 :][:2]
    are_dates = len(following) == 2 and all(is_date(x.header) for x in following)
    are_fish = _counts_rows(first.cells) and all(
        np.nanmin(x.rough, initial=9) > 1 for x in following
    )
    return are_dates and not (are_fish or is_date(first.header) or table.find("length"))


def _numbers_rows(table: Table, found: Column, unnamed: bool) -> bool:
    """Whether a first column holds row numbers, perhaps those left of a longer table."""
    name = words(found.header)
    if not unnamed and not _ROW_NUMBER.fullmatch(name):
        return False
    numbers = np.array([values.to_number(cell, ".") for cell in found.cells], dtype=float)
    if not (numbers == np.round(numbers)).all():
        return False
    if unnamed or (name != "n" and set(np.diff(np.sort(numbers))) == {1}):
        return True
    if name == "index" and found.meaning and (np.diff(numbers) > 0).all():
        warn(
            f"{table.source}: the first column, {found.header!r}, is read as data, but it looks "
            "like row numbers. If that is what it holds, remove it."
        )
    return False
