"""Read dates as people type them, as days since 1970. The file must show which is the month."""

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import plausible, values
from bayesfish.data.request import naming_hint
from bayesfish.data.table import Column, Table

NO_YEAR = 2001  # stands in where a table has months alone
_SPREADSHEETS = 25569  # the number by which they know the first day of 1970
# The format for each shape of a `_plain` date: n is a number of one or two digits, Y one of four.
_DAYS = {"Y-n-n": "%Y-%m-%d", "YY": "%Y%m%d", "Y-mn-n": "%Y-m%m-%d", "n-mn-Y": "%d-m%m-%Y"}
_DAYS |= {"mn-n-Y": "m%m-%d-%Y", "n-mn-n": "%d-m%m-%y", "mn-n-n": "m%m-%d-%y"}
_MONTHS = {"Y-n": "%Y-%m", "Yn": "%Y%m", "n-Y": "%m-%Y", "Y-mn": "%Y-m%m", "mn-Y": "m%m-%Y"}
_MONTHS |= {"mn-n": "m%m-%y"}
_ORDERS = {
    "dmy": {"n-n-Y": "%d-%m-%Y", "n-n-n": "%d-%m-%y"},
    "mdy": {"n-n-Y": "%m-%d-%Y", "n-n-n": "%m-%d-%y"},
    "ymd": {"n-n-n": "%y-%m-%d"},
    "ydm": {"Y-n-n": "%Y-%d-%m"},
}
_FILLING = re.compile(r"^X(?=\d)|[ T]\d\d?:\d\d.*|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b")


@lru_cache(maxsize=10_000)
def _plain(text: str) -> tuple[str, str]:
    """Return a date with dashes between its parts and March as m3; and the shape of that."""
    parts = re.findall(r"(?<=\d)M\d+|\d+|[^\W\d_]+", _FILLING.sub("", text))
    months = [None if x[-1].isdecimal() else values.to_month(x) for x in parts]
    plain = "-".join(f"m{y}" if y else x.lower() for x, y in zip(parts, months, strict=True))
    plain += f"-{NO_YEAR}" * (len(parts) == 1 and any(months))
    return plain, re.sub(r"\d\d?", "n", re.sub(r"\d{4}", "Y", plain))


def _days(texts: list[str], order: str | None, rough: bool) -> np.ndarray:
    """Return the day of each text, or NaN. A month stands for its middle, if it may be `rough`."""
    formats = _DAYS | _ORDERS.get(order or "", {}) | (_MONTHS if rough else {})
    plain, shapes = np.array([_plain(x) for x in texts], dtype=object).reshape(-1, 2).T
    days = np.full(len(texts), np.nan)
    for shape in formats.keys() & set(shapes):
        found = pd.to_datetime(plain[shapes == shape], format=formats[shape], errors="coerce")
        if "%y" in formats[shape]:  # such a year lies in the past
            is_past = found.year <= datetime.date.today().year
            found = found.where(is_past, found - pd.DateOffset(years=100))
        since = found.to_numpy().astype("M8[D]").astype(float) + 14 * (shape in _MONTHS)
        days[shapes == shape] = np.where((found.year > 1800) & (found.year < 2200), since, np.nan)
    for i, text in enumerate(texts if rough else ()):
        number = values.to_number(text.removeprefix("X").replace(",", "."), ".") or 0
        if 1800 < number < 2200:
            first, after = (np.datetime64(str(int(number) + x), "D").astype(int) for x in (0, 1))
            days[i] = first + round(number % 1 * (after - first))
        elif 15_000 < number < 70_000:
            days[i] = int(number) - _SPREADSHEETS
    return days


def to_day(cell: Any) -> int | None:
    """Return a date that leaves no doubt, or None."""
    (day,) = _days([values.to_label(cell)], None, False)
    return None if np.isnan(day) else int(day)


@lru_cache(maxsize=10_000)
def is_date(text: str, rough: bool = True) -> bool:
    """Whether a text is a date in some order; or, if `rough`, a month, a year or a day's number."""
    return any(np.isfinite(_days([text], order, rough)[0]) for order in _ORDERS)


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
    """Return columns of dates, with NaN for blanks. All have one order of day, month and year.

    `rough` dates may be months, years with decimals, or a spreadsheet's numbers of days. They
    belong to samples over several months.
    """
    distinct = dict.fromkeys(cell for column in columns for cell in table.use(column))
    cells = [cell for cell in distinct if not values.is_missing(cell)]
    texts = _as_meant(map(values.to_label, cells))
    readings = _readings(texts, columns[0].units, rough)
    known = dict(zip(cells, next(iter(readings.values())), strict=True))
    found = [np.array([known.get(x, np.nan) for x in column.cells], float) for column in columns]
    doubtful = np.isnan(np.ptp(list(readings.values()), axis=0))
    wrong = {x for x, is_wrong in zip(cells, doubtful, strict=True) if is_wrong}
    remedy = "Write dates as 2020-03-31."
    if len(readings) > 1 and not wrong:
        wrong = {cells[int(np.ptp(list(readings.values()), axis=0).argmax())]}
        hints = (naming_hint(f"{columns[0].role} ({x})", columns[0].header) for x in readings)
        remedy = f"Give the order with {' or '.join(hints)}."
    for column, days in zip(columns, found, strict=True):
        problem = "{} is not a date, or the file doesn't show which is the day and which the month."
        table.refuse(column, np.array([x in wrong for x in column.cells]), f"{problem} {remedy}")
        plausible.mind_the_calendar(table, column, 1970 + days // 365.25)
    return found


def _as_meant(given: Iterable[str]) -> list[str]:
    """Rewrite two forms whose meaning only the whole column shows."""
    texts = list(given)
    dotted = [re.fullmatch(r"(\d{4})[.,](0[1-9]|1[012]?)", text) for text in texts]
    if all(dotted):  # 2020.03 is March, and a spreadsheet shows October as 2020.1
        return [f"{found[1]}-{found[2]:0<2}" for found in dotted if found]
    short = [plain.split("-") for plain, shape in map(_plain, texts) if shape == "mn-n"]
    kinds = min(len({x[i] for x in short}) for i in (0, 1))
    return [""] * len(texts) if kinds > max(len(short) / 2, 2) else texts  # Jan 12, Feb 17, Mar 14


def _readings(texts: list[str], said: str, over_months: bool) -> dict[str, np.ndarray]:
    """Return the days in each order that the header and the dates themselves leave possible."""
    stated = "".join(dict.fromkeys(re.sub(r"[^dmy]", "", said.lower())))
    found = {
        x: _days(texts, x, over_months) for x in _ORDERS if x == stated or stated not in _ORDERS
    }
    if "dmy" in found and np.isnan(found["dmy"]).sum() < np.isnan(found["ydm"]).sum() + 2:
        del found["ydm"]  # it is so rare that two dates must prove it
    fewest = min(np.isnan(days).sum() for days in found.values())
    found = {x: days for x, days in found.items() if np.isnan(days).sum() == fewest}
    if fewest or len({days.tobytes() for days in found.values()}) == 1:
        return dict([next(iter(found.items()))])
    if "ymd" in found:  # the rarest order: it must make the shortest study, or an orderly one
        others = [days for x, days in found.items() if x != "ymd"]
        is_sorted = [(np.diff(days) > 0).all() for days in (found["ymd"], *others)]
        if np.ptp(found["ymd"]) > min(map(np.ptp, others)) or is_sorted[0] < any(is_sorted):
            del found["ymd"]
        elif is_sorted[0] and not any(is_sorted[1:]):
            return {"ymd": found["ymd"]}
    months = {x: len(set(days.astype("M8[D]").astype("M8[M]"))) for x, days in found.items()}
    spread = {x: days for x, days in found.items() if 3 * months[x] > max(months.values())}
    return spread if over_months and "ymd" not in found else found
