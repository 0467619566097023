"""Checks on single arguments, with messages that name the argument."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bayesfish.errors import InputError, require_known

P = ParamSpec("P")
T = TypeVar("T")


def number(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {span}, not {value}.")
    return float(value)


def positive(value: object, name: str) -> float:
    """Return `value` as a finite float above zero."""
    result = number(value, name)
    if result <= 0:
        raise InputError(f"{name} must be above zero, not {value}.")
    return result


def whole(value: object, name: str, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an integer from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if not low <= int(value) <= high:
        span = f"at least {low}" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"{name} must be {span}, not {value}.")
    return int(value)


def require_at_most(most: float, **factors: int) -> None:
    """Refuse amounts whose product would take too much memory or time."""
    if math.prod(factors.values()) > most:
        said = " times ".join(f"{x:,} {name.replace('_', ' ')}" for name, x in factors.items())
        raise InputError(f"{said} are over the limit of {most:,.0f} in all. Use fewer.")


def flag(value: object, name: str) -> bool:
    """Return `value`, which must be True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value


def choice(value: object, valid: Collection[str], name: str) -> str:
    """Return the valid name that `value` spells, in any case and with any dash between words."""
    spellings = {re.sub(r"[\s_-]", "", known): known for known in valid}
    known = spellings.get(re.sub(r"[\s_-]", "", str(value).lower()), str(value))
    require_known(known, valid, name)
    return known


def names(value: object, name: str, what: str = "a column's header") -> list[str]:
    """Return nothing, one column's name, or several, as a list."""
    listed = [] if value is None else [value] if isinstance(value, str) else value
    if not isinstance(listed, list | tuple) or not all(isinstance(x, str) and x for x in listed):
        raise InputError(f"{name} must be {what} or a list of them, not {value!r}.")
    return list(listed)


def points(value: object, name: str, usual: ArrayLike, zero: bool = False) -> np.ndarray:
    """Return a number or a sequence, or else the `usual` one, as an array of positive floats."""
    try:
        array = np.atleast_1d(np.asarray(usual if value is None else value, dtype=np.float64))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    allowed = np.isfinite(array) & (array >= 0 if zero else array > 0)
    if array.ndim > 1 or not array.size or not allowed.all():
        least = "zero or more" if zero else "above zero"
        raise InputError(f"{name} must be a number or a list of numbers, each {least}.")
    return array


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of each layer over those before. None and {} stand for not given."""
    settings: dict[str, Any] = {}
    for layer in layers:
        for name, value in layer.items():
            if isinstance(value, dict) and isinstance(settings.get(name), dict):
                settings[name] = settings[name] | value
            elif value is not None and not (isinstance(value, dict) and not value):
                settings[name] = value
    return settings


def _require_options(function: Callable[..., Any], options: Iterable[str]) -> None:
    valid = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    for name in options:
        require_known(name, valid, f"option of {function.__qualname__}")


def refusing_unknown_options(function: Callable[P, T]) -> Callable[P, T]:
    """Make a misspelt keyword an `InputError` that lists the valid ones."""

    @wraps(function)
    def checked(*arguments: P.args, **options: P.kwargs) -> T:
        _require_options(function, options)
        return function(*arguments, **options)

    return checked
