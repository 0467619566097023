"""Read dates as people type them, as days since 1970. The file must show which is the month."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from bayesfish.data import values
from bayesfish.data.table import Column, Table

_TIME = r"(?:[ T]\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/._](\d\d?)[-/._](\d\d?){_TIME}|(\d{{4}})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/._](\d\d?)[-/._](\d{{4}}|\d\d){_TIME}")
_MONTH = re.compile(r"(\d{4})[-/._M]?([01]\d)|(\d{4})[-/_M](\d)|(\d\d?)[-/._](\d{4})")
_EPOCH = datetime.date(1970, 1, 1)
_SPREADSHEETS = 25569  # the number by which they know that day
NO_YEAR = 2001  # stands in where a table has months alone
_MIDDLE = 15


def _date(year: Any, month: Any, day: Any) -> int | None:
    """A year of two digits is taken to lie in the past."""
    with suppress(ValueError):
        number = int(year)
        if len(str(year)) == 2:
            number += 2000 if number <= datetime.date.today().year % 100 else 1900
        return datetime.date(number, int(month), int(day)).toordinal() - _EPOCH.toordinal()
    return None


def _named(text: str) -> tuple[int | None, list[str]]:
    """Return the month that a text names, and its numbers, if it has nothing else."""
    parts = re.findall(
        r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b", " ", text)
    )
    names = [x for x in parts if not x.isdecimal()]
    return values.to_month(names[0]) if len(names) == 1 else None, [
        x for x in parts if x.isdecimal()
    ]


def to_day(cell: Any, day_first: bool | None = None) -> int | None:
    """Return a cell's date, or None. A form like 03/04/2020 is read only if the order is given."""
    if isinstance(cell, datetime.date) and not values.is_missing(cell):
        return cell.toordinal() - _EPOCH.toordinal()
    text = values.to_label(cell)
    if found := _YEAR_FIRST.fullmatch(text):
        return _date(*(part for part in found.groups() if part))
    if (found := _YEAR_LAST.fullmatch(text)) and day_first is not None:
        return _date(found[3], found[1 + day_first], found[2 - day_first])
    month, numbers = _named(text)
    if month and len(numbers) == 2:
        day, year = numbers[:: -1 if len(numbers[0]) == 4 else 1]
        return _date(year, month, day) if len(year) in (2, 4) else None
    return None


def to_rough_day(cell: Any, day_first: bool | None = None) -> int | None:
    """As `to_day`, but also for a month, a year with decimals, or a spreadsheet's number of a day.

    A month stands for its middle. R puts an X before a header that begins with a digit.
    """
    text = re.sub(r"^X(?=\d)", "", values.to_label(cell))
    if (day := to_day(text, day_first)) is not None:
        return day
    if (found := _MONTH.fullmatch(text)) and not re.fullmatch(r"\d{4}\.\d+", text):
        month, year = sorted((x for x in found.groups() if x), key=len)
        return _date(year, month, _MIDDLE) if values.is_calendar_year(year) else None
    named, numbers = _named(text)
    if named and [len(x) for x in numbers] in ([], [4], [2] * (not text[:1].isdecimal())):
        return _date(numbers[0] if numbers else NO_YEAR, named, _MIDDLE)
    number = values.to_number(text.replace(",", "."), ".") or 0
    if 1800 < number < 2200:
        first, after = (_date(int(number) + x, 1, 1) or 0 for x in (0, 1))
        return first + round(number % 1 * (after - first))
    return int(number) - _SPREADSHEETS if 15_000 < number < 70_000 else None


def is_rough_date(cell: Any) -> bool:
    """Whether a cell is a date in either order of day and month, or a month."""
    return any(to_rough_day(cell, order) is not None for order in (True, False))


def in_years(days: Any) -> np.ndarray:
    """Return dates as the year, and the share of it that has passed when the day begins."""
    dates = np.asarray(days).astype("M8[D]")
    years = dates.astype("M8[Y]")
    first, after = years.astype("M8[D]"), (years + np.timedelta64(1, "Y")).astype("M8[D]")
    return 1970 + years.astype(int) + (dates - first) / (after - first)


def as_text(days: Any) -> Any:
    """Return days as ISO dates, and NaN as empty text."""
    return np.where(np.isnan(days), "", np.nan_to_num(days).astype("M8[D]").astype(str))


def read_dates(table: Table, *columns: Column, rough: bool = False) -> list[np.ndarray]:
    """Return columns of dates, with NaN for blanks. A day past the 12th shows the order of all.

    `rough` dates are those of `to_rough_day`, and belong to samples over several months.
    """
    distinct = {cell for column in columns for cell in table.use(column)}
    day_first = _order(distinct, rough)
    known = (
        _rough_days(distinct, day_first) if rough else {x: to_day(x, day_first) for x in distinct}
    )
    unread = {cell for cell, day in known.items() if day is None and not values.is_missing(cell)}
    for column in columns if unread else ():
        table.refuse(
            column,
            np.array([cell in unread for cell in column.cells]),
            "{} is not a date, or the file doesn't show which is the day and which the month. "
            "Write dates as 2020-03-31.",
        )
    return [np.array([known[cell] for cell in column.cells], dtype=float) for column in columns]


def _rough_days(cells: set[Any], day_first: bool | None) -> dict[Any, int | None]:
    """Apply `to_rough_day`, but for two forms whose meaning only the whole column shows."""
    texts = {cell: values.to_label(cell) for cell in cells if not values.is_missing(cell)}
    dotted = {x: re.fullmatch(r"(\d{4})[.,](0[1-9]|1[012]?)", text) for x, text in texts.items()}
    if all(dotted.values()):  # 2020.03 is March, and a spreadsheet shows October as 2020.1
        texts = {x: f"{found[1]}-{found[2]:0<2}" for x, found in dotted.items() if found}
    short = [_named(text) for text in texts.values() if re.fullmatch(r"\D+\d\d", text)]
    months, numbers = {x for x, _ in short}, {x[0] for _, x in short}
    are_days = min(len(months), len(numbers)) > max(len(short) / 2, 2)  # Jan 12, Feb 17, Mar 14
    return {x: None if are_days else to_rough_day(texts.get(x), day_first) for x in cells}


def _order(cells: Iterable[Any], over_months: bool) -> bool | None:
    matches = (_YEAR_LAST.fullmatch(x.removeprefix("X")) for x in cells if isinstance(x, str))
    found = [x for x in matches if x]
    first, second = (any(int(x[place]) > 12 for x in found) for place in (1, 2))
    leading, short = ({int(x[place]) for x in found if len(x[3]) == 2} for place in (1, 3))
    if short and max(short) <= 31 and np.ptp(list(short)) > max(np.ptp(list(leading)), 10):
        return None  # the year seems to come first, as in 20/03/31
    if over_months and not (first or second):  # such as the first of each month
        as_first, as_second = (len({(int(x[place]), x[3]) for x in found}) for place in (1, 2))
        first, second = as_second >= 3 * as_first, as_first >= 3 * as_second
    return None if first == second else first
