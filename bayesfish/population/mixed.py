"""Several stocks at age as one. Each has some of the draws, and its own ages and biology."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesfish.population.ages import AgePopulation
from bayesfish.population.base import Noise, Population


@dataclass(frozen=True)
class MixedPopulation(Population):
    """Draw `i` is the next one of the part `owner[i]`."""

    parts: Sequence[AgePopulation]
    owner: np.ndarray
    status_points = ("B_trigger", "F_target")

    def _each(self, work: Callable[..., Any], *arrays: np.ndarray) -> list[Any]:
        return [work(x, *(y[self.owner == i] for y in arrays)) for i, x in enumerate(self.parts)]

    def _joined(self, values: Sequence[np.ndarray]) -> np.ndarray:
        found = np.empty(len(self.owner))
        found[self.owner.argsort(kind="stable")] = np.concatenate(values)
        return found

    def _all(self, work: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
        return self._joined(self._each(work, *arrays))

    def _shared(self, each: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        names = (name for name in each[0] if all(name in x for x in each))
        return {name: self._joined([x[name] for x in each]) for name in names}

    @property
    def B(self) -> np.ndarray:
        return self._all(lambda x: x.B)

    @property
    def most_F(self) -> np.ndarray:
        return self._all(lambda x: x.most_F)

    def point(self, name: str) -> np.ndarray:
        return self._all(lambda x: x.point(name))

    def reference_points(self) -> dict[str, np.ndarray]:
        return self._shared(self._each(AgePopulation.reference_points))

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        return self._all(AgePopulation.catch_at, F)

    def outcome(self, F: np.ndarray) -> dict[str, np.ndarray]:
        return self._shared(self._each(AgePopulation.outcome, F))

    def F_for(self, catch: np.ndarray) -> np.ndarray:
        return self._all(AgePopulation.F_for, catch)

    def left_by(self, F: np.ndarray) -> np.ndarray:
        return self._all(AgePopulation.left_by, F)

    def F_leaving(self, biomass: np.ndarray) -> np.ndarray:
        return self._all(AgePopulation.F_leaving, biomass)

    def F_keeping(self, limit: np.ndarray, noise: Noise) -> np.ndarray:
        return self._all(lambda x, own: x.F_keeping(own, noise and noise.spawn(1)[0]), limit)

    def F_of_effort(self, effort: float | None, index: str | None) -> np.ndarray:
        return self._all(lambda x: x.F_of_effort(effort, index))

    def after(self, F: np.ndarray, noise: Noise) -> Self:
        parts = self._each(lambda x, own: x.after(own, noise and noise.spawn(1)[0]), F)
        return replace(self, parts=parts)

    def scaled(self, factor: np.ndarray) -> Self:
        """As for `AgePopulation`."""
        return replace(self, parts=self._each(AgePopulation.scaled, factor))

    def under(self, recruitment: float, M: float) -> Self:
        """As for `AgePopulation`."""
        return replace(self, parts=[x.under(recruitment, M) for x in self.parts])

    def taken(self, draws: np.ndarray) -> Self:
        place = self._all(lambda x: np.arange(len(x.numbers))).astype(int)[draws]
        used, owner = np.unique(self.owner[draws], return_inverse=True)
        return type(self)(
            [self.parts[x].taken(place[owner == i]) for i, x in enumerate(used)], owner
        )
