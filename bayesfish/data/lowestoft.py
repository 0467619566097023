"""Read the Lowestoft VPA files (Darby and Flatman 1994) in which ICES keeps a stock's data."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import selection, values
from bayesfish.data.age_parts import BIOMASS, Part, cells_of, survey_name
from bayesfish.data.headers import Meaning
from bayesfish.data.request import Request
from bayesfish.data.table import Column, Table
from bayesfish.errors import InputError

_WHOLE = re.compile(r"-?\d{1,4}(\.0*)?")
# For each layout code: whether the values vary by year, and whether by age.
_LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


class Lowestoft:
    """A file's lines, less the empty ones and the comments."""

    def __init__(self, text: str, source: str, request: Request) -> None:
        self.source, self._request = source, request
        self._reading = ("values", Meaning("index"))  # as the header of a column, and its meaning
        self._typed = dict(enumerate(text.replace("\x1a", "").splitlines(), 1))
        head = "\n".join(text[:5000].splitlines()[:9])
        by_commas = re.search(r'^\s*"?\d{4}"?\s*,\s*"?\d{4}\b', head, re.MULTILINE)
        between = r'[\s;",]+' if by_commas else r'[\s;"]+'
        split = (
            (n, re.sub(between, " ", x.partition("#")[0]).split()) for n, x in self._typed.items()
        )
        self._lines = [(number, cells) for number, cells in split if cells]
        self._top = top = next((at for at in range(9) if self._has_years(at)), 0)  # the years' line
        self.is_surveys = self._starts_survey(top)
        ages, code = self._wholes(top + 1, 2), self._wholes(top + 2, 1)
        is_headed = bool(self._has_years(top) and ages and code and max(*ages, *code) < 200)
        self.is_matrix = is_headed and not self.is_surveys
        self.is_yearly = self.is_matrix and code == [5]
        self.type_code = (self._wholes(top - 1, 2) or [0, 0])[1] if top else 0
        # ICA keeps an index of SSB by itself, under the headers YEAR, VPA and its name.
        self.is_SSB_index = bool(re.search(r"^\W*YEAR\W+VPA\W+\w+\W*$", head, re.MULTILINE))
        self.attributes = re.findall(
            r"^\s*#+\s*(?:@|attr\W+(?:\w+\W+)?)\s*(\w+)", text, re.MULTILINE
        )

    def matrix(self, role: str) -> Part:
        """Return its one quantity."""
        top, end = self._top, len(self._lines)
        years, ages = self._range(top, "year"), self._range(top + 1, "age")
        if (code := self._wholes(top + 2, 1)[0]) not in _LAYOUTS:
            raise self._error(top + 2, f"the layout code is {code}. It must be 1, 2, 3 or 5.")
        (by_year, by_age), self._reading = _LAYOUTS[code], ("values", Meaning(role))
        if code == 5 and end == top + 4:  # the years stand along one line
            table = self._block(top + 3, end, range(1), len(years)).T
        else:
            table = self._block(
                top + 3, end, years if by_year else range(1), len(ages) if by_age else 1
            )
        cells = cells_of(years[: len(table)], ages[: table.shape[1]], table)
        return Part(role, self.source, cells[["year"] * by_year + ["age"] * by_age + ["value"]])

    def surveys(self) -> Iterator[Part]:
        """Give each survey, per unit of effort."""
        if self.is_SSB_index:
            first = next(at for at, (_, x) in enumerate(self._lines) if "YEAR" in x[0])
            count = sum(values.is_calendar_year(x[0]) for _, x in self._lines[first:])
            table = self._block(first + 1, len(self._lines), range(count), 3)
            rows = pd.DataFrame(
                {"year": table[:, 0].astype(int), "age": BIOMASS, "value": table[:, 2]}
            )
            name = survey_name(self._lines[first][1][2])
            yield Part("index", self.source, rows, "SSB_" * ("ssb" not in name.lower()) + name)
            return
        starts = [at for at in range(len(self._lines)) if self._starts_survey(at)]
        for at, end in zip(starts, [*starts[1:], len(self._lines)], strict=True):
            name, years = survey_name(self._name(at)), self._range(at, "year")
            period = self._numbers([(at + 1, x) for x in self._lines[at + 1][1][2:4]])
            if not 0 <= period[0] <= period[1] <= 1:
                problem = "two flags must be followed by the survey's start and end, as fractions "
                raise self._error(at + 1, problem + "of the year, as in 1 1 0.25 0.5.")
            is_biomass = self._wholes(at + 2, 1)[0] < 0
            ages = range(BIOMASS, 0) if is_biomass else self._range(at + 2, "age")
            if not self._request.ignores(name, self._name(at)):
                self._reading = (name, Meaning("index"))
                table = self._block(at + 3, end, years, 1 + len(ages))
                rates = table[:, 1:] / np.where(table[:, :1] > 0, table[:, :1], np.nan)
                rows = cells_of(years, ages, rates).assign(timing=sum(period) / 2)
                yield Part("index", self.source, rows, name)

    def _name(self, at: int) -> str:
        """Return the name above a survey's years. It may start with the sign of a comment."""
        number, cells = self._lines[at - 1] if at else (0, [])
        if all(map(self._is_value, cells)):
            above = [self._typed[n].strip("#\t ") for n in range(number + 1, self._lines[at][0])]
            return next(filter(None, reversed(above)), "")
        return re.sub(r"\s#\s.*", "", self._typed[number]).strip('\t ,;"')

    def _starts_survey(self, at: int) -> bool:
        is_headed = self._has_years(at) and self._wholes(at + 1, 2) and self._wholes(at + 2, 1)
        flags = self._lines[at + 1][1][:4] if is_headed else []
        return len(flags) == 4 and all(map(values.is_number, flags)) and bool(self._name(at))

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

    def _numbers(self, cells: list[tuple[int, str]]) -> np.ndarray:
        """Type cells as in any table. A point is decimal, and a negative value is missing."""
        rows = [self._lines[x][0] for x, _ in cells]
        column = Column(*self._reading, [x for _, x in cells], rows, source=self.source)
        table = selection.without_codes(Table(self.source, [column], self._request, ","))
        every = (cell for _, line in self._lines[self._top :] for cell in line)
        table = replace(table, marks=frozenset(values.decimal_marks(every)))
        numbers = table.numbers(table.columns[0])
        return np.where(numbers < 0, np.nan, numbers)

    def _block(self, start: int, end: int, years: range, width: int) -> np.ndarray:
        """Read a row for each year. A row may go on in the next line; a lone one may repeat."""
        while end > start and not self._is_value(self._lines[end - 1][1][0]):
            end -= 1  # notes below the numbers, or the next survey's name
        rows: list[list[tuple[int, str]]] = []
        short = None
        for at in range(start, end):
            rows += [[]] * (not rows or len(rows[-1]) == width)
            number, cells = self._lines[at]
            by_tabs = list(filter(str.strip, self._typed[number].split("\t")))
            if len(by_tabs) == width < len(cells) and all(map(values.is_number, by_tabs)):
                cells = by_tabs  # with spaces between thousands
            room = width - len(rows[-1])
            rows[-1] += [(at, cell.strip()) for cell in cells[:room]]
            short = at if short is None and len(rows[-1]) < width else short
            surplus = cells[room:] if cells[room:] and self._is_value(cells[room]) else []
            if any((values.to_number(x, ".") or 0) > 0 for x in surplus) and set(cells) != {
                cells[0]
            }:
                self._request.ask_of_leftover(
                    f"{self.source}: rows from line {self._lines[start][0]} on have more than the "
                    f"{width} values that their header calls for, so ages may have shifted. "
                    "Correct the ages; or leave the last values out, as SAM does."
                )
        if len(years) == 1 and len({tuple(x for _, x in row) for row in rows}) == 1:
            rows = rows[:1]
        is_whole = len(rows) == len(years) and len(rows[-1]) == width
        if short is not None and not is_whole:
            problem = f"there are too few values. Give {width}, with -1 for any that is missing."
            raise self._error(short, problem)
        if not is_whole:
            wanted = f"the years {years[0]} to {years[-1]} take" if years[0] else "its layout takes"
            problem = f"{len(rows)} rows follow, and {wanted} {len(years)}. Correct one of the two."
            raise self._error(start - 1, problem)
        table = self._numbers([cell for row in rows for cell in row]).reshape(-1, width)
        if len(years) > 1 and (table[:, 0] == years).all():
            raise self._error(start, "each row starts with its year. Remove that column.")
        return table

    @staticmethod
    def _is_value(cell: str) -> bool:
        return values.is_missing(cell) or values.is_number(cell)

    def _error(self, at: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self._lines[at][0]}: {problem}")
