"""A tagging study's time: from the user's units and dates to years since the first release."""

import re
from dataclasses import dataclass
from typing import Any

from bayesfish.arguments import number
from bayesfish.data import dates, values
from bayesfish.data.headers import words
from bayesfish.errors import InputError

PER_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
TIME_UNITS = "(?:days?|weeks?|months?|years?|yrs?)"
NOON = 0.5  # when in its day a release or a recapture is taken to fall


def unit_in(header: str) -> str | None:
    """Return the unit of time that a header names, if it names one."""
    said = re.search(rf"(?:^|_)({TIME_UNITS}|[dy]|mo|wks?)(?:_|$)", words(header))
    return next(unit for unit in PER_YEAR if unit[0] == said[1][0]) if said else None


def is_a_year(moment: Any) -> bool:
    """Whether a moment is a bare calendar year."""
    return values.is_number(moment) and 1800 < (values.to_year(moment) or 0) < 2200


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
        if is_a_year(moment):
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
