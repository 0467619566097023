"""A recruit's life cut into whole years, so that year classes can be followed through time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.advice.per_recruit.cohorts import AgeClasses
from bayesfish.errors import InputError


def parts_of_a_year(width: float) -> int:
    """Return how many age classes make a year."""
    if abs(width * (parts := round(1 / width)) - 1) > 0.01:
        raise InputError(
            f"A projection moves a year at a time, and age classes of {width:g} years don't add up "
            "to one. Use classes of a year, a half, a quarter or a twelfth."
        )
    return parts


@dataclass(frozen=True)
class Yearly:
    """What one fish gives in each year since it was recruited. Results are by draw and year.

    The classes have a row for each draw's each year. A plus group repeats the last year.
    """

    harvest: AgeClasses
    spawning: AgeClasses
    years: int
    plus_group: bool

    @classmethod
    def of(cls, harvest: AgeClasses, spawning: AgeClasses, years: int) -> "Yearly":
        """Fold classes that span some years, with as many in each year."""

        def folded(classes: AgeClasses) -> AgeClasses:
            names = ("width", "M", "selection", "weight", "spawning_weight")
            arrays = np.broadcast_arrays(*(getattr(classes, name) for name in names))
            rows: dict[str, Any] = {
                k: x.reshape(len(x) * years, -1) for k, x in zip(names, arrays, strict=True)
            }
            return replace(classes, plus_group=False, **rows)

        return cls(folded(harvest), folded(spawning), years, harvest.plus_group)

    def biomass(self, F: np.ndarray) -> np.ndarray:
        """Return the biomass open to fishing, which is yield over F."""
        return self.harvest.biomass(F.repeat(self.years)).reshape(len(F), -1)

    def spawners(self, F: np.ndarray) -> np.ndarray:
        """Return the mature biomass at spawning."""
        return self.spawning.spawners(F.repeat(self.years)).reshape(len(F), -1)

    def hazard(self, F: np.ndarray) -> np.ndarray:
        """Return the year's total mortality."""
        return self.harvest._hazard(F.repeat(self.years)).sum(axis=1).reshape(len(F), -1)
