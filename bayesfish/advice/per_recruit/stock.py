"""What the two ways of stating a stock share: by a growth curve, or by a table of ages."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesfish.population.cohorts import Cohort
from bayesfish.population.schedule import AgeSchedule


@dataclass(frozen=True, kw_only=True)
class Stock(ABC):
    """A stock's biology and gear. `p` holds the inputs by name and draw; the rest is structure."""

    p: Mapping[str, np.ndarray]
    spawns: bool  # whether maturity is known

    @property
    @abstractmethod
    def harvest(self) -> Cohort:
        """The recruit whose catch is counted."""

    @property
    @abstractmethod
    def spawning(self) -> Cohort:
        """The recruit whose spawning is counted."""

    @property
    @abstractmethod
    def age_first_capture(self) -> np.ndarray:
        """The age of half selection: infinite where the fish never grow that long."""

    @abstractmethod
    def caught_from(self, age: np.ndarray) -> Self:
        """Return the stock with its selection moved to another age at first capture."""

    @abstractmethod
    def life_span(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first age at which fish can be caught, and one at which hardly any live."""

    @abstractmethod
    def at_age(self, age: float) -> tuple[np.ndarray, np.ndarray]:
        """Return selection and M at an age."""

    @abstractmethod
    def schedule(self) -> AgeSchedule:
        """Return the same recruit, year by year."""

    @abstractmethod
    def describe(self) -> str:
        """Name the form of the model."""

    def having(self, p: Mapping[str, np.ndarray]) -> Self:
        """Return the same structure with other draws."""
        return replace(self, p=p)

    def yield_at(self, F: np.ndarray) -> np.ndarray:
        """Return yield per recruit."""
        return F * self.harvest.biomass(F)
