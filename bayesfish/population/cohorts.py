"""What one recruit gives at any F. Arrays run along draws, and then along any age classes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.equations.per_recruit import entering, mean_survival, weight_ahead


@dataclass(frozen=True)
class ClosedForm:
    """Beverton and Holt's recruit: von Bertalanffy growth, one M, and knife edges."""

    W_inf: np.ndarray
    K: np.ndarray
    t0: np.ndarray
    b: np.ndarray
    M: np.ndarray
    recruited: np.ndarray  # this and the rest are ages, none below it
    caught: np.ndarray
    mature: np.ndarray
    last: np.ndarray | None

    def numbers(self, F: np.ndarray) -> np.ndarray:
        """Return the number open to fishing, which is catch over F."""
        left = 0 if self.last is None else self._alive(F, self.last)
        return (self._alive(F, self.caught) - left) / (F + self.M)

    def biomass(self, F: np.ndarray) -> np.ndarray:
        """Return the biomass open to fishing, which is yield over F."""
        return self._between(F, self.caught, self.last)

    def spawners(self, F: np.ndarray) -> np.ndarray:
        """Return the mature biomass, averaged over the year."""
        both = np.maximum(self.mature, self.caught)
        return self._between(0.0, self.mature, both) + self._between(F, both, self.last)

    def _alive(self, F: np.ndarray | float, age: np.ndarray) -> np.ndarray:
        return np.exp(self.M * (self.recruited - age) - F * (age - self.caught))

    def _between(
        self, F: np.ndarray | float, start: np.ndarray, end: np.ndarray | None
    ) -> np.ndarray:
        def after(age: np.ndarray) -> np.ndarray:
            age = np.maximum(age, self.t0)
            return self._alive(F, age) * weight_ahead(F + self.M, self.K, age - self.t0, self.b)

        return self.W_inf * (after(start) if end is None else (after(start) - after(end)).clip(0))


@dataclass(frozen=True)
class AgeClasses:
    """Thompson and Bell's recruit. In each class, rates and weight are constant.

    `M` has every axis: the draws, any others, and last the classes.
    """

    width: np.ndarray  # years
    M: np.ndarray
    selection: np.ndarray
    weight: np.ndarray
    spawning_weight: np.ndarray  # times the share mature
    plus_group: bool
    # The shares of a class's F and M that come before spawning; None for spawning all the time.
    before_spawning: tuple[Any, Any] | None = None

    def by_class(self, F: np.ndarray) -> np.ndarray:
        """Return the number open to fishing in each class, which is its catch over F."""
        return self._years_lived(F) * self.selection

    def numbers(self, F: np.ndarray) -> np.ndarray:
        """Return the number open to fishing, which is catch over F."""
        return self.by_class(F).sum(axis=-1)

    def biomass(self, F: np.ndarray) -> np.ndarray:
        """Return the biomass open to fishing, which is yield over F."""
        return (self.by_class(F) * self.weight).sum(axis=-1)

    def spawners(self, F: np.ndarray) -> np.ndarray:
        """Return the mature biomass at spawning."""
        if self.before_spawning is None:
            return (self._years_lived(F) * self.spawning_weight).sum(axis=-1)
        alive = entering(self.hazard(F), self.plus_group)
        alive = alive * np.exp(-self.hazard(F, *self.before_spawning))
        return (alive * self.spawning_weight).sum(axis=-1)

    def hazard(self, F: np.ndarray, of_F: Any = 1, of_M: Any = 1) -> np.ndarray:
        """Return each class's total mortality, or that from some shares of its F and M."""
        F = F.reshape(-1, *[1] * (self.M.ndim - 1))
        return (F * of_F * self.selection + of_M * self.M) * self.width

    def _years_lived(self, F: np.ndarray) -> np.ndarray:
        hazard = self.hazard(F)
        return entering(hazard, self.plus_group) * mean_survival(hazard) * self.width


Cohort = ClosedForm | AgeClasses
