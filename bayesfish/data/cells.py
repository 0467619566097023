"""The first stage of reading: the raw cells of a text file."""

import codecs
import csv
import io
import re
import shlex
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any
from unicodedata import normalize

from bayesfish.errors import InputError, warn

MAX_BYTES = 50_000_000
MAX_COLUMNS = 2_000
HEADER_WITHIN = 100  # rows

# A row's number in the file, and its cells. Text is trimmed, and an empty cell is "".
Row = tuple[int, list[Any]]
# How well some first rows fit the table that is wanted: the number of columns recognised.
Score = Callable[[list[Row]], int]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NUMERIC = re.compile(r"[\d.,eE+-]*|NA")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a"))


@dataclass(frozen=True)
class Grid:
    """A file's rows, less the empty ones. `delimiter` is None where cells were already apart.

    For a part of a file, `marks` are the decimal marks that the whole file proves.
    """

    source: str
    rows: list[Row]
    delimiter: str | None
    marks: frozenset[str] = frozenset()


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


def filled(rows: Iterable[tuple[int, Sequence[Any]]], source: str, max_rows: int) -> Iterator[Row]:
    """Give the rows that hold anything, tidied, and less their empty last cells."""
    count = 0
    for number, raw in rows:
        end = len(raw)
        while end > 64 and raw[end // 2 : end].count(None) == end - end // 2:
            end //= 2  # a style alone can stretch a row to a sheet's last column
        cells = [tidy(cell) for cell in raw[:end]]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            count += 1
            check_size(source, count - 1, len(cells), max_rows)
            yield number, cells


def decode(content: bytes, source: str) -> str:
    """Return a text file's content, in whichever of the usual encodings it has."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if encoding == "utf-8-sig" and max(even, odd) > 10 * min(even, odd) + len(content[:2000]) // 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text, guessed = content.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text.rstrip("\0") or text.startswith("%PDF"):
        raise InputError(
            f"{source} is neither text nor a workbook. If it is in another program's format, "
            "save it as CSV or xlsx."
        )
    if guessed:
        warn(
            f"{source} is not UTF-8 and was read as Windows-1252. Numbers are not affected; if "
            "names look wrong, save the file as 'CSV UTF-8'."
        )
    return text.rstrip("\0")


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


def text_cells(content: bytes, source: str, score: Score, max_rows: int) -> Grid:
    """Read a text file, with the delimiter that shows most of the columns that are wanted."""
    text = decode(content, source)

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            head = filled(_split(text[:200_000], delimiter), source, max_rows)
            rows = list(islice(head, HEADER_WITHIN))
        except InputError:
            if delimiter != " ":  # a long note has many words
                raise
            return 0, 0
        except (csv.Error, ValueError):
            return 0, 0
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        found = score(rows)
        return found if found > 1 else 0, max(widths.values(), default=0)

    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        merits = {candidate: merit(candidate) for candidate in ("\t", ";", ",", "|")}
        delimiter = max(merits, key=merits.__getitem__)
        found, rows_alike = merits[delimiter]
        by_spaces = not found and merit(" ")[0] > 0 and merit(" ")[1] > rows_alike
        if by_spaces or (not rows_alike and _is_spaced(text, score)):
            delimiter = " "
        elif not found and delimiter == "," and _lone_header(text, score):
            delimiter = ";"  # one column, with decimal commas
    try:
        rows = _in_place(_split(text, delimiter), delimiter, source)
        return Grid(source, list(filled(rows, source, max_rows)), delimiter)
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(f"Can't read {source} as a table: {error}. Save it as CSV.") from None


def _is_spaced(text: str, score: Score) -> bool:
    """Whether the first line is no header as a whole, and has a number under each of its words."""
    first, *rest = [line.split() for line in text[:20_000].strip().splitlines()[:3]] or [[]]
    are_numbers = all(len(x) == len(first) > 1 and all(map(_NUMERIC.fullmatch, x)) for x in rest)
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
            if delimiter == " " and usual > 2:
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
