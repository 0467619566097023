"""Find many stocks' data: a file for each in a folder, or one table with a column of names."""

from collections import Counter
from dataclasses import replace
from typing import Any

import pandas as pd

from bayesfish import manifest
from bayesfish.data import values
from bayesfish.data.cells import HEADER_WITHIN, Row, check_size, single_spaced
from bayesfish.data.extent import is_comment
from bayesfish.data.reader import MAX_ROWS
from bayesfish.data.request import Request
from bayesfish.data.sources import SUFFIXES, File, Source, members, opened
from bayesfish.data.vocabulary import is_one_of, words
from bayesfish.errors import InputError, listing, warn


def in_folder(folder: File) -> dict[str, Source]:
    """Return each table in a folder by its name less the extension, and each folder of data."""
    inside, ours = folder.inside or [], manifest.results_in(folder.path)
    folders = [x for x in inside if x.inside is not None]
    files = [x for x in inside if x not in folders and x.name not in ours]
    tables = [x for x in files if x.path.suffix.lower() in SUFFIXES]
    stocks = {x.name: x for x in folders if any(y.may_be_data for y in members(x, Request()))}
    if not (tables or stocks):
        raise InputError(f"{folder.path} holds no CSV file or workbook. Put in one for each stock.")
    others = [x for x in files if x not in tables and x.path.suffix.lower() not in (".toml", ".md")]
    others += [x for x in folders if x.name not in stocks and not manifest.results_in(x.path)]
    if others:
        names = listing(x.name for x in others)
        warn(f"These in {folder.path} are not tables, and are left out: {names}.")
    stems = Counter([*stocks, *(x.stem for x in tables)])
    return {**stocks, **{x.stem if stems[x.stem] == 1 else x.name: x for x in tables}}


def in_table(source: Any, column: str, sheet: str | None) -> dict[str, Source]:
    """Return each stock's rows, less the column of names, in the order in which they come."""
    found = (
        _split_frame(source, column)
        if isinstance(source, pd.DataFrame)
        else _split_file(opened(source), column, sheet)
    )
    if not found:
        raise InputError("The table holds no data. It needs a header and rows below it.")
    spelt = Counter(name.casefold() for name in found)
    if alike := [repr(name) for name in found if spelt[name.casefold()] > 1]:
        warn(f"The stocks {listing(alike)} are kept apart. If they are one, spell them alike.")
    return found


def _place(cells: list[Any], column: str) -> int | None:
    headers = [words(str(cell)) for cell in cells]
    wanted = [words(column), f"{words(column)}_name", f"{words(column)}_id"]
    if column == "stock":  # as in ICES's exports, and in other languages
        wanted += [
            x for known in ("<stock_name>", "<species>") for x in headers if is_one_of(known, x)
        ]
    places = [headers.index(name) for name in wanted if name in headers]
    # Beside recruits, a column "stock" holds the spawners, unless another does.
    others = [x for x in headers if x != "stock" and is_one_of("<spawners>", x)]
    if column == "stock" and not others and any(is_one_of("<recruits>", x) for x in headers):
        places = [place for place in places if headers[place] != "stock"]
    return next(iter(places), None)


def _lacks(source: str, column: str) -> InputError:
    return InputError(
        f"{source} has no column {column!r} of the stocks' names. Give it that header, "
        "or name it with stock_column (--stock-column); or give a folder with a file for each."
    )


def _name(cell: Any, source: str, row: Any) -> str:
    # "NA" may well be the North Atlantic.
    if name := single_spaced(cell) if isinstance(cell, str) else values.to_label(cell):
        return name
    raise InputError(f"{source}, row {row}: the stock's name is blank. Put it in every row.")


def _split_frame(frame: pd.DataFrame, column: str) -> dict[str, Source]:
    if (level := _place(list(frame.index.names), column)) is not None:
        frame = frame.reset_index(level, allow_duplicates=True)
    if (place := _place(list(frame), column)) is None:
        raise _lacks("The DataFrame", column)
    frame = frame.dropna(how="all")
    names = [_name(cell, "The DataFrame", row) for row, cell in frame.iloc[:, place].items()]
    rest = frame.iloc[:, [i for i in range(frame.shape[1]) if i != place]]
    return dict(iter(rest.groupby(pd.Index(names), sort=False)))


def _split_file(file: File, column: str, sheet: str | None) -> dict[str, Source]:
    def score(rows: list[Row]) -> int:
        return max((len(x) for _, x in rows if _place(x, column) is not None), default=0)

    grid = file.table(score, sheet).grid(MAX_ROWS + 2)
    check_size(grid.source, len(grid.rows) - 1, 0, MAX_ROWS)
    tops = [row for row in grid.rows[:HEADER_WITHIN] if score([row]) > 1]
    if not tops:
        raise _lacks(grid.source, column)
    top = max(tops, key=lambda row: sum(cell != "" for cell in row[1]))
    place = _place(top[1], column) or 0
    head: list[Row] = []
    stocks: dict[str, list[Row]] = {}
    for number, cells in grid.rows[grid.rows.index(top) :]:
        name, rest = cells[place] if place < len(cells) else "", cells[:place] + cells[place + 1 :]
        has_numbers = any(map(values.is_number, rest))
        if not stocks and (number == top[0] or not (has_numbers or name)):
            head.append((number, rest))  # the header, and any row of units
        elif has_numbers and cells != top[1] and not is_comment(cells):
            stocks.setdefault(_name(name, grid.source, number), []).append((number, rest))
        elif name in stocks and rest:
            stocks[name].append((number, rest))
    # A stock's own numbers may leave the decimal mark in doubt, where the whole file does not.
    marks = values.decimal_marks(x for rows in stocks.values() for _, row in rows for x in row)
    return {
        name: replace(grid, rows=head + rows, marks=frozenset(marks))
        for name, rows in stocks.items()
    }
