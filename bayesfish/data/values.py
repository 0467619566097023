"""Read numbers and years as people type them."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import Any

import pandas as pd

from bayesfish.data.vocabulary import is_one_of

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "nat", "null", "none", "\\n"}
    | {"nd", "n.d.", "n/d", "no data", "missing", "#div/0!", "#nv", "?", ":", ".", "..", "..."}
    | {"-", "--", "\u2013", "\u2014", "\u2026"}
)

UNCOMPUTED = "=formula"  # stands for a formula that has no value in its workbook


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    mark, between = re.escape(mark), f"[{separator} ']"
    # Groups of three, or the Indian grouping in twos that ends in a three.
    grouped = rf"[1-9]\d{{0,2}}(?:{between}\d{{3}})+|[1-9]\d?(?:{between}\d\d)+{between}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SIMPLE = re.compile(r"-?[0-9]{1,99}(?:\.[0-9]*)?")
_RANGE = re.compile(
    r"[\[(]?([\d.,]+?) ?(?:-|\u2013|to|a|_|; ?|, |,(?=[\d.]+[])])) ?<? ?([\d.,]+)[])\[]?"
)
_RAISED = re.compile("[\u00b2\u00b3\u00b9\u2070-\u2089\u00bc-\u00be\u2460-\u2468]")
_SEASON = re.compile(r"(\d{4}) ?[-/\u2013\u2014] ?(\d{1,2}|\d{4})")
_DATE = re.compile(r"(\d{4})[-/.]\d\d?[-/.]\d\d?(?:[ T].*)?|\d\d?[-/.]\d\d?[-/.](\d{4})")
_YEAR = re.compile(r"(\d[., ]\d{3})|(\d{1,4})(?:[.,]0{1,2}|[.,]0{4,})?|(\d{4})[.,]000")


def _plain(text: str) -> str:
    if text.isascii():
        return text.removeprefix("'")  # a spreadsheet's sign for "keep as text"
    text = _RAISED.sub("^", text)  # a footnote's mark must not become a digit
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    return text.removeprefix("'")


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty or says that there is no value."""
    return cell.casefold() in _MISSING if isinstance(cell, str) else bool(pd.isna(cell) is True)


def to_number(cell: Any, mark: str) -> float | None:
    """Return a cell's finite number under one decimal mark, or None if it holds none."""
    if isinstance(cell, str) and mark == "." and _SIMPLE.fullmatch(cell):
        return float(cell)  # by far the commonest, in a table of a million rows
    if isinstance(cell, bool) or (isinstance(cell, int) and abs(cell) > 1e300):
        return None
    if isinstance(cell, float | int | Real):
        value = float(cell)
    elif _NUMBER[mark].fullmatch(text := _plain(str(cell))):
        value = float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
    else:
        return None
    return value if math.isfinite(value) else None


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def to_range(cell: Any) -> tuple[float, float] | None:
    """Return the ends of a class that is written as 10-12, 10 to 12 or [10,12)."""
    if isinstance(cell, str) and (found := _RANGE.fullmatch(cell)):
        low, high = (to_number(x.replace(",", "."), ".") for x in found.groups())
        if low is not None and high is not None and low < high:
            return low, high
    return None


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Return the decimal marks that these cells prove: `1,5` and `1.234,5` do, `1,234` doesn't."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks)):
            fitting = [mark for mark in _NUMBER if to_number(cell, mark) is not None]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks


def to_year(cell: Any) -> int | None:
    """Return the year of a number or a date, or the first year of a season such as 1934-35."""
    if isinstance(cell, datetime.date | pd.Period):
        return None if is_missing(cell) else cell.year
    if not isinstance(cell, str):
        value = to_number(cell, ".")
        return int(value) if value is not None and value.is_integer() and 0 <= value < 1e4 else None
    text = _plain(cell)
    if season := _SEASON.fullmatch(text):
        return int(season[1]) if str(int(season[1]) + 1).endswith(season[2]) else None
    if found := _DATE.fullmatch(text) or _YEAR.fullmatch(text):
        return int(re.sub(r"\D", "", next(group for group in found.groups() if group)))
    return None


def is_calendar_year(cell: Any) -> bool:
    """Whether a cell is a bare year of the calendar."""
    return is_number(cell) and 1800 < (to_year(cell) or 0) < 2200


def to_month(cell: Any) -> int | None:
    """Return the number of a month that is written by its name."""
    names = [f"<month_{number}>" for number in range(1, 13)]
    return next((i for i, name in enumerate(names, 1) if is_one_of(name, str(cell))), None)


def to_key(cell: Any) -> float | str:
    """Return a cell as it is compared with a value that the user gives."""
    number = to_number(cell, ".")
    number = to_number(cell, ",") if number is None else number
    if number is None:
        return str(cell).strip().casefold()
    return int(number) if number.is_integer() else number


def to_label(cell: Any) -> str:
    """Return a cell as a name, empty if it is missing. The number 2001.0 is named 2001."""
    if is_missing(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
