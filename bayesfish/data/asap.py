"""Read the data file of ASAP 3 (Legault and Restrepo 1999), which WHAM takes too."""

import math
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesfish.data.age_parts import BIOMASS, Part, cells_of, survey_name
from bayesfish.data.request import Request
from bayesfish.errors import InputError

_END = "-23456"  # ASAP's own test that it has read a file rightly
_IN_WEIGHT = 1  # the code of an index's units. 2 is numbers.


def is_asap(text: str) -> bool:
    """Whether a text is such a file."""
    return bool(re.match(r"\s*#\W*ASAP\b", text, re.IGNORECASE))


class Asap:
    """A file's numbers, which are known by their order alone."""

    def __init__(self, text: str, source: str, request: Request) -> None:
        self._source, self._request = source, request
        numbers, _, self._below = re.sub(r"(?m)#(?!\$).*", "", text).partition(_END)
        self._headings = re.findall(r"(?m)^# Index (\S+)\s*\n\d{4}\s", text)
        self._numbers, self._at = numbers.split(), 0
        count, first, ages, self._fleets, self._blocks, self._surveys = map(int, self._next(6))
        self._years, self._ages = range(first, first + count), range(1, ages + 1)

    def _next(self, *shape: int) -> np.ndarray:
        start, self._at = self._at, self._at + math.prod(shape)
        try:
            return np.array(self._numbers[start : self._at], float).reshape(shape)
        except ValueError:
            raise self._misfit() from None

    def _misfit(self) -> InputError:
        return InputError(
            f"{self._source} does not have the numbers that its years, ages, fleets and indices "
            "call for. Open it in ASAP 3, and save it again."
        )

    def _part(self, role: str, table: np.ndarray, kind: str = "") -> Part:
        return Part(role, self._source, cells_of(self._years, self._ages, table), kind=kind)

    def parts(self) -> Iterator[Part]:
        """Give the biology, the catch of all fleets together, and the indices that are in use."""
        shape, fleets = (len(self._years), len(self._ages)), self._fleets
        M, (is_fecundity, spawning), maturity = (
            self._next(*shape),
            self._next(2),
            self._next(*shape),
        )
        if is_fecundity:
            raise InputError(f"{self._source} has fecundity for maturity. Give the share mature.")
        weights = self._next(int(self._next(1)[0]), *shape)
        places = self._next(2 * fleets + 4).astype(int) - 1  # by fleet, in all, of SSB, in January
        if not set(places) <= set(range(len(weights))):
            raise self._misfit()
        self._next(fleets * shape[0] + self._blocks * (1 + 4 * (shape[1] + 6)) + 3 * fleets + 4)
        rows = self._next(2, fleets, shape[0], shape[1] + 1)  # kept or discarded; then the total
        own = weights[places[: 2 * fleets].reshape(-1, 2).T]
        caught = _raised(rows[..., :-1], own, rows[..., -1])
        self._next(fleets, *shape)
        with np.errstate(invalid="ignore"):
            mean = (caught * own).sum(axis=(0, 1)) / caught.sum(axis=(0, 1))
            landed = np.nan_to_num(caught[0].sum(axis=0) / caught.sum(axis=(0, 1)), nan=1)
        found = {"catch": caught.sum(axis=(0, 1)), "M": M, "maturity": maturity}
        found["catch_weight"] = np.where(mean > 0, mean, weights[places[-4]])
        found |= {"stock_weight": weights[places[-2]]} | (
            {"landed": landed} if caught[1].any() else {}
        )
        found |= {f"{x}_before_spawning": np.full(shape, spawning) for x in "FM"}
        yield from (self._part(role, table) for role, table in found.items())
        yield from self._indices(weights)

    def _indices(self, weights: np.ndarray) -> Iterator[Part]:
        count, years, ages = self._surveys, len(self._years), len(self._ages)
        settings = self._next(10, count).T.astype(int)
        self._next(count, ages + 6, 4)
        tables = self._next(
            count, years, ages + 4
        )  # the year, the total, its cv, ages, sample size
        if (tables[..., 0] != self._years).any():
            raise self._misfit()
        listed = re.findall(r"(?m)^(?:#\$)?(\S.*)", self._below)[self._fleets :]
        names = next((x for x in (listed, self._headings) if len(x) == count), range(1, count + 1))
        for typed, own, table in zip(names, settings, tables, strict=True):
            units, of_ages, place, month, _, _, first, last, is_aged, is_used = own
            name, total = survey_name(str(typed)), np.where(table[:, 1] < 0, np.nan, table[:, 1])
            if not is_used or self._request.ignores(name):
                self._request.steps.append(f"{self._source}: the index {name} is not used.")
                continue
            if is_aged:
                kept = slice(first - 1, last)
                weight, shares = weights[place - 1][:, kept], table[:, 3:-1][:, kept]
                shares = shares / np.where(weight > 0, weight, np.inf) ** (of_ages == _IN_WEIGHT)
                numbers = _raised(shares, weight ** (units == _IN_WEIGHT), total)
                numbers[~(numbers.sum(axis=1) > 0)] = np.nan
                rows = cells_of(self._years, self._ages[kept], numbers)
            elif units == _IN_WEIGHT:
                rows = pd.DataFrame({"year": self._years, "age": BIOMASS, "value": total})
            else:
                question = f"{self._source}: the index {name} counts fish of no known age."
                self._request.ask_of_leftover(f"{question} The model has no such index.", name)
                continue
            timing = 0.5 if month < 0 else max(month - 1, 0) / 12
            yield Part("index", self._source, rows.assign(timing=timing), name)


def _raised(shares: np.ndarray, weights: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Return numbers at age in these proportions, whose weights add up to a total."""
    shares = np.where(shares < 0, np.nan, shares)
    whole = (shares * weights).sum(axis=-1)
    return shares * (total / np.where((whole == 0) & (total <= 0), np.inf, whole))[..., None]
