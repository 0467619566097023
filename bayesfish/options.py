"""Sets of options, each declared once; and the checks on single values, which name the argument."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import Enum, auto
from functools import wraps
from numbers import Integral, Real
from typing import Annotated, Any, NamedTuple, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from bayesfish.errors import InputError, require_known

P = ParamSpec("P")
T = TypeVar("T")
_EITHER = "true or false"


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
        raise InputError(f"{name} must be {_EITHER}, not {value!r}.")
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


def mapping(value: object, name: str, remedy: str) -> dict[Any, Any]:
    """Return an option that must be a mapping. The `remedy` says of what."""
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must map {remedy}.")
    return dict(value)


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


def checked(check: Callable[..., Any], *limits: Any, hint: str = "") -> PlainValidator:
    """Annotate an option with a check, which gets the value, the option's name and any limits."""
    said = f" ({hint})" * bool(hint)
    return PlainValidator(lambda value, about: check(value, f"{about.field_name}{said}", *limits))


def one_of(valid: Collection[str]) -> PlainValidator:
    """Annotate an option that is a `choice`."""
    return checked(lambda value, name: choice(value, valid, name))


class Flag(NamedTuple):
    """Annotates an option that has a flag of its own on the command line.

    Attributes
    ----------
    spelling : str
        The flag, and then what stands for its value. A switch has no value. With `NAME=VALUE`
        the option is a mapping, and with a closing `...` a list.
    read : callable
        From the text of one value to that value.
    """

    spelling: str
    help: str
    read: Callable[[str], Any] = str


class Mark(Enum):
    """Annotates what an option may hold, where text has to be read or a saved fit kept."""

    PRIOR = auto()  # a prior, or a mapping of them
    FIT = auto()  # a fit, whose file may be named
    FILE = auto()  # a table, whose file may be named
    UNSAVED = auto()  # it is spent on the data or the priors, so a saved fit does not need it


Positive = Annotated[float, checked(positive)]
Names = Annotated[list[str], checked(names)]
Label = Annotated[str, checked(lambda value, _: "" if value is False else str(value))]
AnyPrior = Annotated[Any, Mark.PRIOR]


class Options(BaseModel):
    """A set of options. Each field gives its name, default and check, and any flag and marks."""

    model_config = ConfigDict(frozen=True, strict=True, defer_build=True)

    @classmethod
    def of(cls, given: Mapping[str, Any], of: str = "") -> Self:
        """Return the options, checked. They are those `of` something. None stands for not given."""
        for name in given:
            require_known(name, cls.model_fields, f"option of {of}" if of else "option")
        try:
            return cls.model_validate({name: x for name, x in given.items() if x is not None})
        except ValidationError as refusal:
            first = refusal.errors()[0]
        if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
            raise cause from None
        wanted = first["msg"].removeprefix("Input should ").replace("a valid boolean", _EITHER)
        raise InputError(f"{first['loc'][0]} must {wanted}, not {first['input']!r}.")

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """Return these options from among others."""
        return cls.of({name: x for name, x in given.items() if name in cls.model_fields})

    @classmethod
    def marked(cls, mark: Mark) -> list[str]:
        """Name the options that have a mark."""
        return [name for name, field in cls.model_fields.items() if mark in field.metadata]

    @property
    def given(self) -> dict[str, Any]:
        """The options that were given, by name."""
        return {name: x for name, x in self if name in self.model_fields_set}

    def having(self, **changes: Any) -> Self:
        """Return the same with some changes, which are not checked."""
        return self.model_copy(update=changes)
