"""Read the Lowestoft VPA files (Darby and Flatman 1994) in which ICES keeps a stock's data."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.age_parts import BIOMASS, Part, survey_name
from bayesfish.errors import InputError

_WHOLE = re.compile(r"-?\d{1,4}(\.0*)?")
# For each layout code: whether the values vary by year, and whether by age.
_LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


class Lowestoft:
    """A file's lines below its title, less the empty ones. `decimal` is the user's."""

    def __init__(self, text: str, source: str, decimal: str | None) -> None:
        self.source = source
        lines = list(enumerate(text.replace("\x1a", "").splitlines(), 1))[1:]
        by_commas = any(re.match(r'\s*"?\d{4}"?\s*,\s*"?\d{4}\b', line) for _, line in lines[:6])
        between = r'[\s;",]+' if by_commas else r'[\s;"]+'
        split = ((n, re.sub(between, " ", line.partition("#")[0]).split()) for n, line in lines)
        self._lines = [(number, cells) for number, cells in split if cells]
        marks = values.decimal_marks(x for _, cells in self._lines for x in cells)
        self._mark = decimal or ("," if marks == {","} else ".")

    @property
    def is_matrix(self) -> bool:
        """Whether it starts as a file of one quantity by year and age does."""
        ages, code = self._wholes(2, 2), self._wholes(3, 1)
        return bool(self._has_years(1) and ages and code and max(*ages, *code) < 200)

    @property
    def is_surveys(self) -> bool:
        """Whether it starts as a file of surveys does."""
        return self._starts_survey(1) and not self.is_matrix

    def matrix(self, role: str) -> Part:
        """Return its one quantity."""
        years, ages = self._range(1, "year"), self._range(2, "age")
        if (code := self._wholes(3, 1)[0]) not in _LAYOUTS:
            raise self._error(3, f"the layout code is {code}. It must be 1, 2, 3 or 5.")
        by_year, by_age = _LAYOUTS[code]
        if code == 5 and len(self._lines) == 5:  # the years stand along one line
            table = self._block(4, 5, range(1), len(years)).T
        else:
            rows = years if by_year else range(1)
            table = self._block(4, len(self._lines), rows, len(ages) if by_age else 1)
        cells = _cells(years[: len(table)], ages[: table.shape[1]], table)
        return Part(role, self.source, cells[["year"] * by_year + ["age"] * by_age + ["value"]])

    def surveys(self) -> Iterator[Part]:
        """Give each survey, per unit of effort."""
        starts = [at for at in range(1, len(self._lines)) if self._starts_survey(at)]
        for at, end in zip(starts, [*starts[1:], len(self._lines)], strict=True):
            name, years = survey_name(" ".join(self._lines[at][1])), self._range(at + 1, "year")
            period = self._numbers(at + 2, 4)[2:]
            if len(period) < 2 or not 0 <= period[0] <= period[1] <= 1:
                problem = "two flags must be followed by the survey's start and end, as fractions "
                raise self._error(at + 2, problem + "of the year, as in 1 1 0.25 0.5.")
            is_biomass = self._wholes(at + 3, 1)[0] < 0
            ages = range(BIOMASS, 0) if is_biomass else self._range(at + 3, "age")
            table = self._block(at + 4, end, years, 1 + len(ages))
            rates = table[:, 1:] / np.where(table[:, :1] > 0, table[:, :1], np.nan)
            rows = _cells(years, ages, rates).assign(timing=sum(period) / 2)
            yield Part("index", self.source, rows, name)

    def _starts_survey(self, at: int) -> bool:
        is_headed = self._has_years(at + 1) and self._wholes(at + 2, 2) and self._wholes(at + 3, 1)
        return bool(is_headed) and not all(map(values.is_number, self._lines[at][1]))

    def _wholes(self, at: int, count: int) -> list[int]:
        """Return the whole numbers with which a line starts, or none if there are too few."""
        cells = self._lines[at][1][:count] if at < len(self._lines) else []
        fits = len(cells) == count and all(map(_WHOLE.fullmatch, cells))
        return [int(float(cell)) for cell in cells] if fits else []

    def _has_years(self, at: int) -> bool:
        years = self._wholes(at, 2)
        return bool(years) and all(map(values.is_calendar_year, years))

    def _range(self, at: int, what: str) -> range:
        ends = self._wholes(at, 2)
        if not ends or not 0 <= ends[0] <= ends[1]:
            raise self._error(at, f"this must be the first {what} and then the last.")
        return range(ends[0], ends[1] + 1)

    def _numbers(self, at: int, most: int) -> list[float]:
        found = []
        for cell in self._lines[at][1][:most]:
            number = values.to_number(cell, self._mark)
            if number is None and not values.is_missing(cell):
                raise self._error(at, f"{cell[:40]!r} is not a number. Write -1 if it is missing.")
            found.append(np.nan if number is None or number < 0 else number)
        return found

    def _block(self, start: int, end: int, years: range, width: int) -> np.ndarray:
        """Read a row for each year. A row may go on in the next line. Its surplus is ignored."""
        while end > start and not any(map(self._is_value, self._lines[end - 1][1][:1])):
            end -= 1  # notes below the numbers
        rows: list[list[float]] = []
        short = None
        for at in range(start, end):
            if not rows or len(rows[-1]) == width:
                rows.append([])
            rows[-1] += self._numbers(at, width - len(rows[-1]))
            short = at if short is None and len(rows[-1]) < width else short
        is_whole = len(rows) == len(years) and len(rows[-1]) == width
        if short is not None and not is_whole:
            problem = f"there are too few values. Give {width}, with -1 for any that is missing."
            raise self._error(short, problem)
        if not is_whole:
            wanted = f"the years {years[0]} to {years[-1]} take" if years[0] else "its layout takes"
            problem = f"{len(rows)} rows follow, and {wanted} {len(years)}. Correct one of the two."
            raise self._error(start - 1, problem)
        table = np.array(rows)
        if len(years) > 1 and (table[:, 0] == years).all():
            raise self._error(start, "each row starts with its year. Remove that column.")
        return table

    @staticmethod
    def _is_value(cell: str) -> bool:
        return values.is_missing(cell) or values.is_number(cell)

    def _error(self, at: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self._lines[at][0]}: {problem}")


def _cells(years: range, ages: range, table: np.ndarray) -> pd.DataFrame:
    grid = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    return grid.to_frame(index=False).assign(value=table.ravel())
