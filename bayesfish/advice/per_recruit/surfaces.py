"""Yield per recruit over F and first capture: curves, the isopleth diagram, and its two ridges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import describe_existing
from bayesfish.advice.per_recruit.grown import GrownStock
from bayesfish.advice.per_recruit.points import PerRecruitPoints, best_first_capture
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.errors import InputError, require_known
from bayesfish.options import points as checked
from bayesfish.population.search import F_GRID, peak, where_finite

_USUAL_COUNT = 41


@dataclass(frozen=True)
class Axis:
    """Labelled values, and what each comes to in the stock's draws."""

    labels: pd.Index
    meaning: Callable[[float], Any]

    def __iter__(self) -> Iterator[Any]:
        return map(self.meaning, self.labels)


def middle(draws: np.ndarray, otherwise: float = np.nan) -> float:
    """Return the median of the draws that exist."""
    finite = draws[np.isfinite(draws)]
    return float(np.median(finite)) if finite.size else otherwise


def usual_F(points: PerRecruitPoints) -> np.ndarray:
    """Return values of F that reach well past F_0.1 and the current F."""
    current = middle(points["F"], 0) if "F" in points else 0
    return np.linspace(0, max(4 * middle(points["F_0.1"], 1), 1.6 * current), _USUAL_COUNT)


def fishing_axis(stock: Stock, F: Any, E: Any) -> Axis:
    """Return F by draw, for values of F or of E."""
    M = stock.p["M"]
    if E is None:
        values = checked(F, "F", (), zero=True)
        return Axis(pd.Index(values, name="F"), lambda x: np.full(len(M), x))
    if F is not None or (values := checked(E, "E", (), zero=True)).max() >= 1 or not M.all():
        raise InputError("E is F/Z, so it is below 1, needs an M above 0, and takes F's place.")
    return Axis(pd.Index(values, name="E"), lambda x: M * x / (1 - x))


def has_lengths(stock: Stock) -> bool:
    """Whether first capture can be stated as a length."""
    return isinstance(stock, GrownStock) and "L_inf" in stock.p


def goes_by_length(stock: Stock) -> bool:
    """Whether first capture was stated as a length."""
    return isinstance(stock, GrownStock) and stock.by_length


def gear_axis(stock: Stock, age: Any, length: Any) -> Axis:
    """Return the stock at each first capture: by default, in the terms in which it was given."""
    if length is not None and (age is not None or not has_lengths(stock)):
        raise InputError("length_first_capture needs L_inf, and takes age_first_capture's place.")
    none = 0 * stock.p["M"]
    if length is None and (age is not None or not goes_by_length(stock)):
        usual = _usual_ages(stock) if age is None else np.array([])
        ages = checked(age, "age_first_capture", usual, zero=True)
        return Axis(pd.Index(ages, name="age_first_capture"), lambda x: stock.caught_from(x + none))
    assert isinstance(stock, GrownStock)
    usual = middle(stock.p["L_inf"]) * np.linspace(0.1, 0.9, _USUAL_COUNT)
    labels = pd.Index(checked(length, "length_first_capture", usual), name="length_first_capture")
    return Axis(labels, lambda x: stock.caught_from_length(x + none))


def _usual_ages(stock: Stock) -> np.ndarray:
    """Return ages that pass both today's first capture and the best under heavy fishing."""
    first, last = map(middle, stock.life_span())
    best = best_first_capture(stock, 4 * stock.p["M"] + 1)
    reach = max(middle(best, first), middle(stock.age_first_capture, first)) - first
    return np.linspace(first, min(first + 1.6 * reach, last) if reach > 0 else last, _USUAL_COUNT)


def _picker(points: PerRecruitPoints, quantity: str) -> Callable[[Stock, np.ndarray], np.ndarray]:
    require_known(quantity, points.per_recruit, "quantity per recruit")
    if quantity == "yield":
        return lambda stock, F: stock.yield_at(F)
    return lambda stock, F: points.at(F, stock)[quantity]


def curve(points: PerRecruitPoints, quantity: str, fishing: Axis) -> np.ndarray:
    """Return a quantity by F and draw."""
    pick = _picker(points, quantity)
    return np.array([pick(points.stock, F) for F in fishing])


def isopleth(
    points: PerRecruitPoints, quantity: str, fishing: Axis, gears: Axis, interval: float
) -> pd.DataFrame:
    """Describe a quantity by first capture and F. Only one row's draws are held at a time."""
    pick = _picker(points, quantity)
    rows = [
        describe_existing(np.array([pick(stock, F) for F in fishing]), fishing.labels, interval)
        for stock in gears
    ]
    return pd.concat(rows, keys=gears.labels)


def eumetric(stock: Stock, fishing: Axis, by: str | None) -> np.ndarray:
    """Return the best first capture, by F and draw."""
    by = by or ("length" if goes_by_length(stock) else "age")
    require_known(by, ["age", "length"][: 1 + has_lengths(stock)], "measure of first capture")
    ages = [best_first_capture(stock, F) for F in fishing]
    if by == "length" and isinstance(stock, GrownStock):
        return np.array([where_finite(stock.length, age) for age in ages])
    return np.array(ages)


def cacometric(gears: Axis) -> np.ndarray:
    """Return F_max, by first capture and draw."""
    return np.array([peak(stock.yield_at, F_GRID) for stock in gears])
