"""What harvest rules and projections need of a stock, by biomass or by age."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

# The source of a year's process errors. With None, the stock follows its expected course.
Noise = np.random.Generator | None
# Over B_MSY: where a stock has no limit and trigger of its own, ICES takes these.
LIMIT, TRIGGER = 0.3, 0.5


class Population(ABC):
    """A stock at the start of a year. Arrays run along draws, and F is the model's own.

    Every population has the points `F_last`, `F_MSY`, `F_target`, `MSY`, `B_MSY`, `B_lim`,
    `B_trigger` and `K`.
    """

    # The points below which the stock is overfished, and above which there is overfishing.
    status_points = ("B_MSY", "F_MSY")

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
    def reference_points(self) -> dict[str, np.ndarray]:
        """Return those to show, by name. They are not finite in the draws that lack them."""

    @abstractmethod
    def catch_at(self, F: np.ndarray) -> np.ndarray:
        """Return this year's catch."""

    @abstractmethod
    def outcome(self, F: np.ndarray) -> dict[str, np.ndarray]:
        """Return this year's `B`, `catch` and any `landings`, once its fishing is known."""

    @abstractmethod
    def F_for(self, catch: np.ndarray) -> np.ndarray:
        """Return the F that takes a catch: over `most_F` if none can."""

    @abstractmethod
    def left_by(self, F: np.ndarray) -> np.ndarray:
        """Return the expected biomass that this year's fishing leaves to spawn."""

    @abstractmethod
    def F_leaving(self, biomass: np.ndarray) -> np.ndarray:
        """Return the F at which `left_by` is some biomass, or zero if it is less already."""

    def F_keeping(self, limit: np.ndarray, noise: Noise) -> np.ndarray:
        """Return the highest F that keeps next year's biomass at a limit, or zero if none does."""
        return self.F_leaving(limit)

    @abstractmethod
    def after(self, F: np.ndarray, noise: Noise) -> Self:
        """Return next year's stock."""

    @abstractmethod
    def taken(self, draws: np.ndarray) -> Self:
        """Return some of the draws."""

    def events(
        self, B: np.ndarray, F: np.ndarray, points: tuple[str, str] | None = None
    ) -> dict[str, np.ndarray]:
        """Return whether a biomass is `overfished` or `below_limit`, and an F `overfishing`.

        They are judged by the `status_points`, or by other `points`.
        """
        least_B, most_F = map(self.point, points or self.status_points)
        # A stock that is held at a reference point is not beyond it by rounding.
        return {
            "overfished": least_B * (1 - 1e-9) > B,
            "overfishing": most_F * (1 + 1e-9) < F,
            "below_limit": self.point("B_lim") * (1 - 1e-9) > B,
        }

    def with_year_classes(self, rng: np.random.Generator) -> Self:
        """Return the stock with the good and bad years of its past, if the draws lack them."""
        return self

    @abstractmethod
    def F_of_effort(self, effort: float | None, index: str | None) -> np.ndarray:
        """Return the F that an effort gives this year; by default, the last year's effort."""
