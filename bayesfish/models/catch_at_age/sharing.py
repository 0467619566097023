"""Which ages share an F, a catchability or a standard deviation."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from bayesfish.arguments import whole
from bayesfish.data.age_parts import span, survey_name
from bayesfish.errors import InputError, require_known

Ranges = list[list[int]]


def age_range(given: Any, name: str, ages: np.ndarray | None = None) -> list[int]:
    """Return the first and the last age, from a pair or from text such as 2-4."""
    if isinstance(given, str) and (found := re.fullmatch(r"\s*(\d+) ?(?:-|,|\.\.) ?(\d+)", given)):
        given = [int(x) for x in found.groups()]
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{name} must give a first and a last value, as in (2, 4), not {given!r}.")
    first, last = (whole(x, f"Each end of {name}") for x in given)
    if first > last:
        raise InputError(f"{name} runs from {first} down to {last}. Give the lower one first.")
    if ages is not None and not ages.min() <= first <= last <= ages.max():
        raise InputError(f"{name} is {first} to {last}. It must lie within {span(ages)}.")
    return [first, last]


def ranges(given: Any, name: str, ages: np.ndarray) -> Ranges:
    """Return any number of ranges of ages, which must not overlap."""
    is_many = isinstance(given, list | tuple) and not any(np.isreal(x) is True for x in given)
    found = sorted(age_range(x, name, ages) for x in (given if is_many else [given]))
    if (np.diff(np.ravel(found))[1::2] <= 0).any():
        raise InputError(f"The ranges of {name} overlap. Put each age in one at most.")
    return found


def by_fleet(given: Any, name: str, fleets: Collection[str]) -> dict[str, Any]:
    """Return an option by fleet. One that is not a mapping holds for every fleet."""
    if not isinstance(given, Mapping):
        return {} if given is None else dict.fromkeys(fleets, given)
    found = {survey_name(str(fleet)): value for fleet, value in given.items()}
    for fleet in found:
        require_known(fleet, fleets, f"name in {name}")
    return found


def groups(ages: np.ndarray, shared: Ranges) -> tuple[np.ndarray, list[str]]:
    """Return each age's group, and the groups' labels. An age outside the ranges stands alone."""
    leaders = ages.copy()
    for first, last in shared:
        leaders[(first <= ages) & (ages <= last)] = first
    numbers = np.unique(leaders, return_inverse=True)[1]
    members = (ages[numbers == number] for number in range(numbers.max() + 1))
    return numbers, [f"{x.min()}" + f"-{x.max()}" * bool(np.ptp(x)) for x in members]
