"""A tagging study's time: from the user's units and dates to years since the first release."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.data import dates, values
from bayesfish.data.headers import Role
from bayesfish.data.table import Column, Table
from bayesfish.data.units import PER_YEAR
from bayesfish.errors import InputError
from bayesfish.options import choice, number

NOON = 0.5  # when in its day a release or a recapture is taken to fall
TIME_AT_LARGE = Role("time_at_large", "<time_at_large>", unit="time")
DATES = (Role("recapture_date", "<recapture_date>"), Role("release_date", "<release_date>"))


@dataclass(frozen=True)
class Clock:
    """How moments are written: as `dates`, or as numbers, of which `per_year` make a year.

    `origin` is the first release, as such a number or as a day.
    """

    dates: bool
    per_year: float
    origin: float

    def plain(self, moment: Any, name: str, closing: bool = False) -> float | str:
        """Return a moment as a JSON value. Among dates, a year is its first or `closing` day."""
        if not self.dates:
            return number(moment, f"{name} (the data have no dates)")
        if values.is_calendar_year(moment):
            moment = f"{values.to_year(moment)}-{'12-31' if closing else '01-01'}"
        if (day := dates.to_day(moment)) is None:
            raise InputError(f"The data have dates, so {name} must be one, such as '2020-03-31'.")
        return str(dates.as_text(day))

    def years(self, moment: Any, closing: bool = False) -> float:
        """Return the time to a `plain` moment: to the start of a date, or its end if `closing`."""
        if self.dates:
            moment = (dates.to_day(moment) or 0) + closing - NOON
        return (moment - self.origin) / self.per_year

    def written(self, years: float) -> str:
        """Return a time since the first release as the user would write it."""
        moment = self.origin + years * self.per_year
        return str(dates.as_text((moment + NOON + 1e-6) // 1)) if self.dates else f"{moment:.7g}"


def unit_of_time(table: Table, column: Column, given: str | None, from_header: bool) -> str:
    """Take the unit from the user, else from the header, else years."""
    header = table.time_unit(column) if from_header else None
    if given is None:
        return header or "years"
    unit = choice(f"{str(given).rstrip('sS')}s", PER_YEAR, "time_unit")
    if header not in (None, unit):
        raise InputError(
            f"{table.source}: {column.header!r} is in {header}, but time_unit is {unit}. Make them "
            "agree."
        )
    table.use(column, unit if from_header else "")
    return unit


def require_plausible(table: Table, years: np.ndarray, unit: str) -> None:
    """Refuse a study without recoveries, and times that are too long to be in that unit."""
    if np.isnan(years).all():
        raise InputError(
            f"{table.source} has no recoveries. Without any, F can't be told from a failure to "
            "report tags, and nothing is known of M. Wait for some."
        )
    if np.nanmean(years) > 30:
        raise InputError(
            f"{table.source}: read as {unit}, the times at large average {np.nanmean(years):.0f} "
            'years. State their unit, as in time_unit="days" (--set time_unit=days).'
        )
