"""A recruit's life cut into whole years, so that year classes can be followed through time."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesfish.equations.per_recruit import entering
from bayesfish.errors import InputError
from bayesfish.population.cohorts import AgeClasses


def parts_of_a_year(width: float) -> int:
    """Return how many age classes make a year."""
    if abs(width * (parts := round(1 / width)) - 1) > 0.01:
        raise InputError(
            f"A projection moves a year at a time, and age classes of {width:g} years don't add up "
            "to one. Use classes of a year, a half, a quarter or a twelfth."
        )
    return parts


@dataclass(frozen=True)
class Fleets:
    """How the catch is divided. One F scales all fleets alike. Discards are a fleet of their own.

    `shares` are of the catch in weight, by fleet, draw and age. `lands` is by fleet.
    """

    shares: np.ndarray = field(default_factory=lambda: np.ones((1, 1, 1)))
    lands: tuple[bool, ...] = (True,)

    @cached_property
    def landed(self) -> np.ndarray:
        """The share of each age's catch that is landed."""
        return self.shares[list(self.lands)].sum(axis=0)


@dataclass(frozen=True)
class AgeSchedule:
    """Mortality, selectivity, weight and maturity, by draw, age and part of the year."""

    harvest: AgeClasses
    spawning: AgeClasses
    plus_group: bool  # whether the last year is repeated for ever
    fleets: Fleets = field(default_factory=Fleets)
    _last: list["Year"] = field(default_factory=list, init=False)

    @classmethod
    def of(cls, harvest: AgeClasses, spawning: AgeClasses, years: int, **more: Any) -> Self:
        """Fold classes that span some years, with as many in each year."""

        def folded(classes: AgeClasses) -> AgeClasses:
            def fold(x: Any) -> np.ndarray:
                # With the draws together in memory, sums over ages are several times as fast.
                whole = np.broadcast_to(x, classes.M.shape)
                return np.asfortranarray(whole.reshape(len(whole), years, -1))

            names = ("width", "M", "selection", "weight", "spawning_weight")
            arrays: dict[str, Any] = {name: fold(getattr(classes, name)) for name in names}
            if classes.before_spawning is not None:
                arrays["before_spawning"] = tuple(map(fold, classes.before_spawning))
            return replace(classes, plus_group=False, **arrays)

        return cls(folded(harvest), folded(spawning), harvest.plus_group, **more)

    def at(self, F: np.ndarray) -> "Year":
        """Return a year at an F. The last one is kept, since a projection asks for it again."""
        year = next((x for x in self._last if np.array_equal(x.F, F)), None) or Year(self, F.copy())
        self._last[:] = [year]
        return year

    @cached_property
    def spawns_late(self) -> bool:
        """Whether a year's fishing cuts that year's spawning more than the next year's."""
        none = np.zeros(len(self.harvest.M))
        unfished, fished = Year(self, none), Year(self, none + 1)
        later = unfished.per_recruit * unfished.spawners
        later[:, 1:] *= (fished.survival / unfished.survival)[:, :-1]
        now = unfished.per_recruit * fished.spawners
        return bool(np.median(now.sum(axis=1) / later.sum(axis=1)) < 1)


@dataclass(frozen=True)
class Year:
    """What one fish gives in a year of fishing at `F`, by draw and age."""

    schedule: AgeSchedule
    F: np.ndarray

    @cached_property
    def _hazard(self) -> np.ndarray:
        return self.schedule.harvest.hazard(self.F).sum(axis=-1)

    @cached_property
    def survival(self) -> np.ndarray:
        """The share that lives to the next year."""
        return np.exp(-self._hazard)

    @cached_property
    def per_recruit(self) -> np.ndarray:
        """The numbers at age in a steady state, from one recruit a year."""
        return entering(self._hazard, self.schedule.plus_group)

    @cached_property
    def catch(self) -> np.ndarray:
        """The weight caught by all fleets."""
        return self.F[:, None] * self.schedule.harvest.biomass(self.F)

    @cached_property
    def spawners(self) -> np.ndarray:
        """The mature biomass at spawning."""
        return self.schedule.spawning.spawners(self.F)
