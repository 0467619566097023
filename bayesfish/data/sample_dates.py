"""Read when length samples were taken, and pool them by month or by year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import dates, values
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import mentions
from bayesfish.errors import InputError, warn

_MOST_DATES = 24  # beyond which those of one month are pooled
_YEAR_ROUND = 6  # months with samples, in twelve


class UndatedError(InputError):
    """Lengths whose dates can't show growth."""


def read_days(table: Table, are_needed: bool) -> np.ndarray | None:
    """Return each row's day since 1970, from a date or from a year and a month; or None."""
    date, month, year = map(table.one, ("date", "month", "year"))
    column = date or month
    if column is None or all(map(values.is_calendar_year, column.distinct)):
        return None
    if year and not are_needed and any(map(values.is_missing, set(column.cells))):
        return None  # the years will do
    months = _months(table, column)
    if months is None:
        return _of_dates(table, column, month, year)
    table.refuse(column, np.isnan(months), "the month is blank. Give it, or remove the row.")
    years = table.years(year) if year else _running_years(table, column, months)
    first = ((years - 1970) * 12 + months - 1).astype("M8[M]").astype("M8[D]").astype(float)
    if (day := table.one("day")) is None:
        return first + 14
    numbers = table.counts(day, "Give the day of the month.")
    table.refuse(day, (numbers < 1) | (numbers > 31), "{} is not a day of the month.")
    return first + numbers - 1


def _of_dates(
    table: Table, column: Column, month: Column | None, year: Column | None
) -> np.ndarray:
    """Read dates. A column of years completes those such as 12-Jan, and must fit the others."""
    years, dated = table.years(year) if year else None, column
    if years is not None and all(dates.to_day(f"{x} 2000") is not None for x in column.distinct):
        cells = [f"{x} {y}" for x, y in zip(table.use(column), years, strict=True)]
        dated = replace(column, cells=cells)
    (days,) = dates.read_dates(table, dated, rough=True)
    table.refuse(column, np.isnan(days), "the date is blank. Give it, or remove the row.")
    if years is not None:  # a fishing year may run into the next
        apart = np.abs(dates.in_years(days) // 1 - years) > 1
        table.refuse(column, apart, "{} is not in that row's year. Write dates as 2020-03-31.")
    if month:
        table.use(month)
    return days


def read_years(table: Table) -> np.ndarray | None:
    """Return each row's year, in a table that has no finer dates; or None."""
    column = table.one("year") or table.one("date")
    return None if column is None else table.years(column)


def _months(table: Table, column: Column) -> np.ndarray | None:
    """Return the months of a column that holds nothing else. A quarter stands for its middle."""
    step = 3 if mentions("quarter qtr trimestre triwulan kuartal", column.header) else 1
    numbers = {float(x): step * x - step // 3 for x in range(1, 12 // step + 1)}
    known = {
        x: numbers.get(values.to_number(x, ".") or 0) or values.to_month(x) for x in column.distinct
    }
    if not all(known.values()):
        return None
    return np.array([known.get(x, np.nan) for x in table.use(column)])


def _running_years(table: Table, column: Column, months: np.ndarray) -> np.ndarray:
    """Without years, take months that each stand together to follow one another in time."""
    order = months[np.flatnonzero(np.diff(months, prepend=0))]
    turns = np.cumsum(np.diff(months, prepend=0) < 0)
    warn(
        f"{table.source}: {column.header!r} has months but no year, so the first is called "
        f"{dates.NO_YEAR}. If they are not of twelve months in a row, give the years."
    )
    return dates.NO_YEAR + turns * (len(order) == len(set(order)) and turns[-1] == 1)


def _month_numbers(days: pd.Series) -> np.ndarray:
    return days.to_numpy().astype("M8[D]").astype("M8[M]").astype(int)


def by_month(days: pd.Series, counts: pd.Series) -> pd.Series:
    """Return the days as they are if they are few, and else the mean day of each month's fish."""
    if days.nunique() <= _MOST_DATES:
        return days
    months = _month_numbers(days)
    total, fish = (x.groupby(months).transform("sum") for x in (days * counts, counts))
    return (total / fish).round()


def by_year(days: pd.Series) -> np.ndarray:
    """Return the year of each day.

    Lengths change with the season, so samples from all seasons are taken twelve months at a time,
    back from the last. Each such year has the name of its middle. What is left over at the start
    joins the next year, unless it covers nine months.
    """
    months = _month_numbers(days)
    back = months.max() - months
    if len(set(months)) < _YEAR_ROUND * max((back.max() + 1) / 12, 1):
        return 1970 + months // 12
    oldest = max((back.max() + 4) // 12 - 1, 0)
    return 1970 + (months.max() - 5) // 12 - np.minimum(back // 12, oldest)
