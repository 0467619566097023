"""What harvest rules and projections need of a stock, whichever model gave it."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

# The biomass limit over B_MSY, below which ICES closes a fishery.
LIMIT = 0.3


class Population(ABC):
    """A stock at the start of a year. Arrays run along draws, and F is the model's own."""

    @property
    @abstractmethod
    def B(self) -> np.ndarray:
        """The biomass that `B_MSY` refers to, before this year's fishing is decided."""

    @property
    @abstractmethod
    def most_F(self) -> np.ndarray:
        """The F at which a year's catch is capped."""

    @abstractmethod
    def point(self, name: str) -> np.ndarray:
        """Return a reference point. `F_last` is the F of the last year of data."""

    @abstractmethod
    def catch_at(self, F: np.ndarray) -> np.ndarray:
        """Return this year's catch."""

    @abstractmethod
    def F_for(self, catch: np.ndarray) -> np.ndarray:
        """Return the F that takes a catch: over `most_F` if none can."""

    @abstractmethod
    def left_by(self, F: np.ndarray) -> np.ndarray:
        """Return the expected biomass that this year's fishing leaves to spawn."""

    @abstractmethod
    def F_leaving(self, biomass: np.ndarray) -> np.ndarray:
        """Return the F at which `left_by` is some biomass, or zero if it is less already."""

    @abstractmethod
    def after(self, F: np.ndarray, shock: np.ndarray) -> Self:
        """Return next year's stock. `shock` is process error, as a standard normal."""

    @property
    def limit(self) -> np.ndarray:
        """The biomass below which the stock is taken to be in danger."""
        return LIMIT * self.point("B_MSY")

    def reference_points(self) -> dict[str, np.ndarray]:
        """Return those to show, by name. They are not finite in the draws that lack them."""
        return {name: self.point(name) for name in ("F_MSY", "F_0.1", "MSY", "B_MSY", "K")}

    def B_under(self, F: np.ndarray) -> np.ndarray:
        """Return this year's biomass, once its fishing is known."""
        return self.B

    def unsettled(self, rng: np.random.Generator) -> Self:
        """Return the stock with the good and bad years of its past, if the draws lack them."""
        return self

    @abstractmethod
    def F_of_effort(self, effort: float | None, index: str | None) -> np.ndarray:
        """Return the F that an effort gives this year; by default, the last year's effort."""
