"""A stock stated by a table of weight, selection and maturity at age."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayesfish.advice.per_recruit.columns import MAX_CLASSES
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.population.cohorts import AgeClasses
from bayesfish.population.schedule import AgeSchedule, parts_of_a_year


@dataclass(frozen=True, kw_only=True)
class TabledStock(Stock):
    """`p` has the oldest class's `M`; and `age_first_capture` if the table's selection is moved."""

    table: pd.DataFrame  # its M is relative to the oldest class's
    plus_group: bool
    before_spawning: tuple[float, float] | None

    @cached_property
    def _edges(self) -> np.ndarray:
        ages = self.table["age"].to_numpy()
        return np.append(ages, 2 * ages[-1] - ages[-2])

    @cached_property
    def _own_first_capture(self) -> float:
        """The knife edge that spares as much as the table does, before selection peaks."""
        selection = self.table["selectivity"].to_numpy()
        spared = np.diff(self._edges) * (1 - selection / selection.max())
        return self._edges[0] + spared[: selection.argmax()].sum()

    @property
    def age_first_capture(self) -> np.ndarray:
        """The age of the knife edge that spares as many young fish."""
        return self.p.get("age_first_capture", np.full(len(self.p["M"]), self._own_first_capture))

    @cached_property
    def harvest(self) -> AgeClasses:
        """The table's classes. A plus group is drawn out until moved selection has settled."""
        table, edges, selection = self.table, self._edges, self.table["selectivity"].to_numpy()
        if "age_first_capture" in self.p:
            shift, width = self.age_first_capture[:, None] - self._own_first_capture, np.diff(edges)
            known = np.append(edges, edges[-1] + 1e4)
            summed = np.append(0, np.cumsum(np.diff(known) * np.append(selection, selection[-1])))
            more = int(np.clip(np.ceil(shift.max() / width[-1]), 0, MAX_CLASSES)) * self.plus_group
            table = table.iloc[np.arange(len(table) + more).clip(max=len(table) - 1)]
            edges = np.append(edges, edges[-1] + width[-1] * np.arange(1, more + 1))
            selection = np.diff(np.interp(edges - shift, known, summed)) / np.diff(edges)
        return AgeClasses(
            width=np.diff(edges),
            M=self.p["M"][:, None] * table["M"].to_numpy(),
            selection=selection,
            weight=table["weight"].to_numpy(),
            spawning_weight=(table["spawning_weight"] * table["maturity"]).to_numpy(),
            plus_group=self.plus_group,
            before_spawning=self.before_spawning,
        )

    @property
    def spawning(self) -> AgeClasses:
        """The table's classes."""
        return self.harvest

    def caught_from(self, age: np.ndarray) -> Self:
        """Return the stock with its selection moved to another age at first capture."""
        return replace(self, p={**self.p, "age_first_capture": age + 0 * self.p["M"]})

    def life_span(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the start of the first class and the end of the last."""
        return self._edges[0] + 0 * self.p["M"], self._edges[-1] + 0 * self.p["M"]

    def at_age(self, age: float) -> tuple[np.ndarray, np.ndarray]:
        """Return selection and M in the class that holds an age."""
        i = max(int(np.searchsorted(self.table["age"], age, "right")) - 1, 0)
        return self.harvest.selection[..., i] + 0 * self.p["M"], self.harvest.M[:, i]

    def schedule(self) -> AgeSchedule:
        """Return the same recruit year by year. A plus group is drawn out to a year of its own."""
        classes, count = self.harvest, len(self.harvest.width)
        parts = parts_of_a_year(classes.width[0])
        years = -(-(count - self.plus_group) // parts) + self.plus_group
        places = np.arange(years * parts)
        lives, places = (places < count) | self.plus_group, places.clip(max=count - 1)
        whole = replace(
            classes,
            width=classes.width[places] * lives,
            M=classes.M[:, places],
            selection=classes.selection[..., places],
            weight=classes.weight[places],
            spawning_weight=classes.spawning_weight[places] * lives,
        )
        return AgeSchedule.of(whole, whole, years)

    def describe(self) -> str:
        """Name the form of the model."""
        ages = f"ages {self._edges[0]:g} to {self._edges[-2]:g}{'+' * self.plus_group}"
        return f"Thompson-Bell yield per recruit, {ages}"
