"""The first stage of reading: the raw cells of a text file."""

import csv
import io
import re
import shlex
import statistics
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any
from unicodedata import normalize

from bayesfish.errors import InputError

MAX_BYTES = 50_000_000
MAX_COLUMNS = 2_000
HEADER_WITHIN = 100  # rows

# A row's number in the file, and its cells. Text is trimmed, and an empty cell is "".
Row = tuple[int, list[Any]]
# How well some first rows fit the table that is wanted: the number of columns recognised.
Score = Callable[[list[Row]], int]

_NUMERIC = re.compile(r"[\d.,eE+-]*|NA")
_COMMENTS = re.compile(r"^#.*\n(?![\d\s\"-])", re.MULTILINE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a"))


@dataclass(frozen=True)
class Grid:
    """A file's rows, less the empty ones. `delimiter` is None where cells were already apart.

    For a part of a file, `marks` are the decimal marks that the whole file proves. `hidden` has the
    numbers of the rows that a workbook hides, and `notes` say what else of it was left out.
    """

    source: str
    rows: list[Row]
    delimiter: str | None
    marks: frozenset[str] = frozenset()
    hidden: frozenset[int] = frozenset()
    notes: tuple[str, ...] = ()


class Sheet:
    """A grid whose rows are read when they are first asked for. `start` gives it, and its rows."""

    def __init__(
        self, source: str, start: Callable[[], tuple[Grid, Iterable[Any]]], is_hidden: bool = False
    ) -> None:
        self.source, self.is_hidden, self._start = source, is_hidden, start
        self._grid: Grid | None = None

    def first(self, count: int) -> list[Row]:
        """Return its first rows."""
        return self.grid(count).rows

    def grid(self, count: int) -> Grid:
        """Return the grid of its first rows."""
        grid, self._grid = self._grid, None  # after an error it starts again, and so repeats that
        with readable(self.source):
            if grid is None:
                grid, rows = self._start()
                self._rows = filled(rows, self.source)
            grid.rows.extend(islice(self._rows, max(count - len(grid.rows), 0)))
        self._grid = grid
        return replace(grid, rows=grid.rows[:count])


@contextmanager
def readable(source: str) -> Iterator[None]:
    """Turn whatever a library's parser raises into our error."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")  # of styles
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"Can't read {source} as a table ({error}). Open it, take off any password, and save "
            "it as CSV or xlsx."
        ) from None


def read_bytes(path: Path) -> bytes:
    """Return a data file's content."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Can't read {path}: {error.strerror}. Give the path of a CSV file or a workbook."
        ) from None
    if len(content) > MAX_BYTES:
        raise too_big(path.name, f"{MAX_BYTES // 10**6} MB")
    return content


def tidy(cell: Any) -> Any:
    """Return a cell with text trimmed, accents composed, and None as empty text."""
    if isinstance(cell, str):
        return normalize("NFC", cell if cell.isprintable() else cell.translate(_INVISIBLE)).strip()
    return "" if cell is None else cell


def single_spaced(text: str) -> str:
    """Return text as it looks: with no invisible characters, and one space between its words."""
    return " ".join(tidy(text).split())


def too_big(source: str, limit: str) -> InputError:
    """Return the error for a file that is over a limit."""
    return InputError(
        f"{source} is over the limit of {limit}. Check that it is the right file, and that it "
        "holds one stock's data, summed as the model expects."
    )


def check_size(source: str, n_rows: int, n_columns: int, max_rows: int) -> None:
    """Refuse a table with too many rows or columns."""
    if n_rows > max_rows:
        raise too_big(source, f"{max_rows:,} rows")
    if n_columns > MAX_COLUMNS:
        raise too_big(source, f"{MAX_COLUMNS:,} columns")


def filled(rows: Iterable[tuple[int, Sequence[Any]]], source: str) -> Iterator[Row]:
    """Give the rows that hold anything, tidied, and less their empty last cells."""
    for number, raw in rows:
        end = len(raw)
        while end > 64 and raw[end // 2 : end].count(None) == end - end // 2:
            end //= 2  # a style alone can stretch a row to a sheet's last column
        cells = [tidy(cell) for cell in raw[:end]]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            check_size(source, 0, len(cells), 0)
            yield number, cells


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            yield number, shlex.split(line.replace("'", "")) if line.count('"') % 2 == 0 else []
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    for cells in reader:
        if reader.line_num > max(number + 3, 10):
            raise csv.Error(f"a quotation mark in row {number} is not closed")
        yield number, cells
        number = reader.line_num + 1


def text_cells(text: str | None, source: str, score: Score) -> Sheet:
    """Read a text file, with the delimiter that shows most of the columns that are wanted."""
    if text is None:
        raise InputError(
            f"{source} is neither text nor a workbook. If it is in another program's format, "
            "save it as CSV UTF-8 or xlsx."
        )
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:  # of several lines of comments, only the last may be the header
        head = "\n".join(text[:200_000].splitlines()[: 10 * HEADER_WITHIN])
        delimiter = _delimiter(_COMMENTS.sub("", head) or head, source, score)
    return Sheet(
        source,
        lambda: (
            Grid(source, [], delimiter),
            _in_place(_split(text, delimiter), delimiter, source),
        ),
    )


def _delimiter(text: str, source: str, score: Score) -> str:
    def merit(delimiter: str) -> tuple[int, int]:
        if delimiter not in text:
            return 0, 0
        try:
            rows = list(islice(filled(_split(text, delimiter), source), HEADER_WITHIN))
        except InputError:
            if delimiter != " ":  # a long note has many words
                raise
            return 0, 0
        except (csv.Error, ValueError):
            return 0, 0
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        found = score(rows)
        return found if found > 1 else 0, max(widths.values(), default=0)

    merits = {candidate: merit(candidate) for candidate in ("\t", ";", ",", "|")}
    delimiter = max(merits, key=merits.__getitem__)
    found, rows_alike = merits[delimiter]
    spaced = (0, 0) if found else merit(" ")
    if spaced[1] > rows_alike and (spaced[0] or _is_spaced(text, score)):
        return " "
    is_one_column = not found and delimiter == "," and _lone_header(text, score)
    return ";" if is_one_column else delimiter  # with decimal commas


def _is_spaced(text: str, score: Score) -> bool:
    """Whether the first line is no header as a whole, and has a number under each of its words."""
    lines = text[:20_000].replace('"', "").strip().splitlines()[:3]
    first, *rest = [line.split() for line in lines] or [[]]
    fit = (1 < len(first) <= len(x) <= len(first) + 1 for x in rest)  # R adds the rows' names
    are_numbers = all(fit) and all(_NUMERIC.fullmatch(x) for row in rest for x in row)
    return bool(rest) and are_numbers and not score([(1, [tidy(" ".join(first))])])


def _lone_header(text: str, score: Score) -> bool:
    lines = text[:20_000].splitlines()[:HEADER_WITHIN]
    headers = [line for line in lines if score([(1, [tidy(line.strip('"'))])])]
    return bool(headers) and "," not in headers[0]


def _in_place(rows: Iterator[Row], delimiter: str, source: str) -> Iterator[Row]:
    """Pass the rows on, but refuse a row of numbers whose cells may have moved to other columns."""
    head = list(islice(rows, 1000))
    usual = statistics.mode([len(cells) for _, cells in head if cells] or [0])
    for number, cells in chain(head, rows):
        if len(cells) not in (0, usual) and all(map(_NUMERIC.fullmatch, cells)):
            split = re.search(r"(?:^|,)([1-9]\d{0,2},\d{3})(?!\d)", ",".join(cells))
            if delimiter == " " and usual > 2 and number > 1:
                raise InputError(
                    f"{source}, row {number}: it has {len(cells)} cells, and most rows {usual}. "
                    "Between spaces a blank cell can't be seen, so write NA in it."
                )
            if delimiter == "," and split and len(cells) > usual and not cells[-1]:
                raise InputError(
                    f"{source}, row {number}: it has more cells than most rows. If {split[1]} is "
                    "one number, take out its comma; if not, take out the comma that ends the row."
                )
        yield number, cells
