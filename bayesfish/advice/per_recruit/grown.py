"""A stock stated by a growth curve: in closed form where there is one, and else in age classes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.equations import growth, selectivity
from bayesfish.errors import InputError
from bayesfish.population.cohorts import AgeClasses, ClosedForm, Cohort
from bayesfish.population.schedule import AgeSchedule, parts_of_a_year

_CLASSES = 100  # without a step: narrow for young fish, and wider for old ones
_NEVER = 1e6  # years
_MOST_CELLS = 10_000_000
_MOST_YEARS = 150  # followed one by one, before the plus group
Share = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class GrownStock(Stock):
    """`p` has growth, weight, `M`, `age_recruitment`, and first capture and maturity.

    Each of the last two is an age or a length. Selection at length is that of the mean length at
    each age. Methods on ages take arrays by draw, or by draw and class.
    """

    curve: str = "von-bertalanffy"
    gear: str = "knife-edge"
    gillnet_size: float | None = None  # the mesh in use, over the smallest of its fit
    M_at_age: tuple[tuple[float, float], ...] = ()  # ages, and M from each on over the oldest's
    step: float | None = None
    spawning_time: float | None = None

    def _get(self, name: str, like: np.ndarray, otherwise: float | None = None) -> np.ndarray:
        if otherwise is not None and name not in self.p:
            return np.array(otherwise)
        return self.p[name][:, None] if np.ndim(like) == 2 else self.p[name]

    def _growth(self, like: np.ndarray) -> list[np.ndarray]:
        names = {"L_inf": 1.0, "K": None, "t0": None, "delta": 0.0}
        return [self._get(name, like, otherwise) for name, otherwise in names.items()]

    def length(self, age: np.ndarray) -> np.ndarray:
        """Return the length at an age, as a share of L_inf if that is unknown."""
        L_inf, K, t0, delta = self._growth(age)
        return growth.length_at_age(self.curve, age, L_inf, K, t0, delta).clip(1e-12 * L_inf)

    def age_at(self, length: np.ndarray) -> np.ndarray:
        """Return the age at a length."""
        return growth.age_at_length(self.curve, length, *self._growth(length))

    @cached_property
    def W_inf(self) -> np.ndarray:
        """1 if no weight was given."""
        if "a" in self.p:
            return np.exp(growth.log_weight(np.log(self.p["L_inf"]), self.p["a"], self.p["b"]))
        return self.p.get("W_inf", np.ones(len(self.p["K"])))

    def _weight(self, age: np.ndarray) -> np.ndarray:
        share = self.length(age) / self._get("L_inf", age, 1.0)
        return self.W_inf[:, None] * share ** self._get("b", age)

    @property
    def by_length(self) -> bool:
        """Whether the gear was stated by length."""
        return "length_first_capture" in self.p

    def _age_of(self, event: str) -> np.ndarray:
        given = self.p.get(f"age_{event}")
        return self.age_at(self.p[f"length_{event}"]) if given is None else given

    @cached_property
    def age_first_capture(self) -> np.ndarray:
        """The age of half selection: infinite where the fish never grow that long."""
        return self._age_of("first_capture")

    @property
    def length_first_capture(self) -> np.ndarray:
        """The length of half selection."""
        given = self.p.get("length_first_capture")
        return self.length(self.age_first_capture) if given is None else given

    def caught_from(self, age: np.ndarray) -> Self:
        """Return the stock with its selection moved to another age at first capture."""
        if self.by_length:
            return self.caught_from_length(self.length(age))
        return replace(self, p={**self.p, "age_first_capture": age + 0 * self.p["K"]})

    def caught_from_length(self, length: np.ndarray) -> Self:
        """Return the stock with its selection moved to another length at first capture."""
        if not self.by_length:
            return self.caught_from(self.age_at(length))
        mesh = self.p.get("mesh", 1) * self.mesh_for(length)
        return replace(self, p={**self.p, "length_first_capture": length + 0 * mesh, "mesh": mesh})

    @property
    def _fixed_reach(self) -> np.ndarray | float:
        """From half selection to the mode, for a gillnet whose spread is fixed."""
        if self.gear != "normal-fixed":
            return 0.0
        return -selectivity.meshing_L50(self.gear, 0, self.p)

    def mesh_for(self, length: np.ndarray) -> np.ndarray:
        """Return the multiple of the mesh that gives a length at first capture."""
        return (length + self._fixed_reach) / (self.length_first_capture + self._fixed_reach)

    def with_mesh(self, multiple: float) -> Self:
        """Return the stock under another mesh. Selected lengths are in proportion to it."""
        length = multiple * (self.length_first_capture + self._fixed_reach) - self._fixed_reach
        return self.caught_from_length(length)

    def _selected(self, age: np.ndarray) -> np.ndarray:
        if not self.by_length:
            return self._ogive("first_capture", "selection_range", age)
        p, length = {name: self._get(name, age) for name in self.p}, self.length(age)
        mesh = self._get("mesh", age, 1.0)
        if self.gillnet_size is not None:
            return np.exp(selectivity.log_meshing(self.gear, length, self.gillnet_size * mesh, p))
        p["L50"] = p["length_first_capture"] / mesh
        return np.exp(selectivity.log_retention(self.gear, length / mesh, p))

    def _mature(self, age: np.ndarray) -> np.ndarray:
        if "maturity_range" in self.p:
            return self._ogive("maturity", "maturity_range", age)
        return age >= self._age_of("maturity")[:, None] - 1e-9

    def _ogive(self, event: str, span: str, age: np.ndarray) -> np.ndarray:
        by = "age" if f"age_{event}" in self.p else "length"
        p = {"L50": self._get(f"{by}_{event}", age), "selection_range": self._get(span, age)}
        x = age if by == "age" else self.length(age)
        return np.exp(selectivity.log_retention("logistic", x, p))

    def _summed_M(self, age: np.ndarray) -> np.ndarray:
        """Return the integral of M up to an age, from any origin."""
        if not self.M_at_age:
            return self._get("M", age) * age
        ages, levels = np.array(self.M_at_age).T
        ages = np.concatenate([[-1.0], ages[1:], [2 * _NEVER]])
        summed = np.append(0, np.cumsum(np.diff(ages) * levels))
        return self._get("M", age) * np.interp(age, ages, summed)

    def at_age(self, age: float) -> tuple[np.ndarray, np.ndarray]:
        """Return selection and M over the year that begins at an age."""
        edges = np.zeros((len(self.p["K"]), 1)) + np.array([age, age + 1])
        return self._selection(edges, 12)[:, 0], np.diff(self._summed_M(edges))[:, 0]

    def life_span(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first age at which fish can be caught, and one at which hardly any live."""
        first = np.maximum(self.p["age_recruitment"], self.age_at(self.length(self.p["t0"]) * 1e-6))
        return first, self._within_life(first + 12 / self.p["M"])

    def _within_life(self, age: np.ndarray) -> np.ndarray:
        return np.clip(age, self.p["age_recruitment"], self.p.get("max_age", _NEVER))

    @property
    def is_closed(self) -> bool:
        """Whether Beverton and Holt's form gives the yield."""
        plain = self.curve == "von-bertalanffy" and self.gear == "knife-edge"
        return plain and not self.M_at_age and self.step is None

    @cached_property
    def harvest(self) -> Cohort:
        """The recruit whose catch is counted."""
        recruited, caught = self.p["age_recruitment"], self._within_life(self.age_first_capture)
        if self.is_closed:
            mature = self._within_life(self._age_of("maturity")) if self.spawns else caught
            K, t0, b, M = (self.p[name] for name in ("K", "t0", "b", "M"))
            last = self.p.get("max_age")
            return ClosedForm(self.W_inf, K, t0, b, M, recruited, caught, mature, last)
        if self.gear == "knife-edge" and self.step is None:
            return self._classes(np.column_stack([recruited, self._edges(caught)]))
        return self._classes(self._edges(recruited))

    @cached_property
    def spawning(self) -> Cohort:
        """The recruit whose spawning is counted."""
        if self.spawning_time is not None:
            return self._spawning_years(self.spawning_time)
        if self.is_closed and "maturity_range" not in self.p:
            return self.harvest
        return self._mature_classes(self._edges(self.p["age_recruitment"]))

    def _mature_classes(self, edges: np.ndarray) -> AgeClasses:
        classes = self._classes(edges)
        if "maturity_range" in self.p:
            mature = _mean(self._mature, edges, 1 if self.step else 2)
        else:
            mature = _share_beyond(self._age_of("maturity"), edges)
        return replace(classes, spawning_weight=classes.weight * mature)

    def _horizon(self, start: np.ndarray) -> np.ndarray:
        """Return the years after which growth or the fish are all but gone."""
        rates = self.p["K"] * (1 - self.p.get("delta", 0)) + self.p["M"]
        years = 14 / rates + 2 * (self.p["t0"] - start).clip(0)
        events = [self.p[x] for x in ("age_maturity", "age_first_capture") if x in self.p]
        for age in events + [age for age, _ in self.M_at_age[-1:]]:
            years = np.maximum(years, 2 * (np.nan_to_num(age, posinf=0) - start))
        return years

    def _steps(self, start: np.ndarray, width: float) -> np.ndarray:
        """Return evenly spaced ages, to the end of life or to the plus group."""
        span = self.p["max_age"] - start if "max_age" in self.p else self._horizon(start)
        count = int(np.ceil(span.max() / width - 1e-9)) + 1
        if count * len(start) > _MOST_CELLS:
            raise InputError(
                f"Classes of {width:g} years over a life of {span.max():.3g} are too many for "
                f"{len(start):,} draws. Take fewer draws or a longer step, or give max_age."
            )
        return start[:, None] + width * np.arange(max(count, 2))

    def _edges(self, start: np.ndarray) -> np.ndarray:
        if self.step is not None:
            return self._within_life(self._steps(start, self.step).T).T
        horizon = self._horizon(start)
        span = self.p["max_age"] - start if "max_age" in self.p else horizon
        scale = horizon[:, None] / np.log(_CLASSES)
        shares = np.arange(_CLASSES) / _CLASSES * np.expm1(-span[:, None] / scale)
        return start[:, None] + np.column_stack([-scale * np.log1p(shares), span])

    def _selection(self, edges: np.ndarray, parts: int) -> np.ndarray:
        if self.gear == "knife-edge":
            return _share_beyond(self.age_first_capture, edges)
        return _mean(self._selected, edges, parts)

    def _classes(self, edges: np.ndarray, parts: int | None = None) -> AgeClasses:
        width = np.diff(edges)
        weight = _mean(self._weight, edges, 1)
        return AgeClasses(
            width=width,
            M=np.diff(self._summed_M(edges)) / np.maximum(width, 1e-12),
            selection=self._selection(edges, parts or (1 if self.step else 2)),
            weight=weight,
            spawning_weight=weight,
            plus_group="max_age" not in self.p,
        )

    def _spawning_years(self, time: float) -> AgeClasses:
        """Return classes that each run from one spawning to the next."""
        spawnings = self._steps(self._first_spawning(time), 1.0)
        edges = np.column_stack([self.p["age_recruitment"], spawnings, spawnings[:, -1] + 1])
        return self._spawning_at(edges, slice(1))

    def _first_spawning(self, time: float) -> np.ndarray:
        return np.ceil(self.p["age_recruitment"] - time - 1e-9) + time

    def _spawning_at(self, edges: np.ndarray, barren: slice) -> AgeClasses:
        """Return classes that each open with a spawning, but for the `barren` ones."""
        start = edges[:, :-1]
        weight = self._weight(start) * self._mature(start)
        weight = weight * (start <= self._get("max_age", start, np.inf))
        weight[:, barren] = 0
        return replace(self._classes(edges, 24), spawning_weight=weight, before_spawning=(0, 0))

    def schedule(self) -> AgeSchedule:
        """Return the same recruit year by year, in classes fine enough to give the same yield."""
        start = self.p["age_recruitment"]
        span = self.p["max_age"] - start if "max_age" in self.p else self._horizon(start)
        years = int(np.clip(np.ceil(span.max() - 1e-9), 1, _MOST_YEARS))
        parts = int(np.clip(_CLASSES // years, 2, 48))
        if self.step is not None:
            parts = parts_of_a_year(self.step)
        edges = start[:, None] + np.arange(years * parts + 1) / parts
        harvest = self._mature_classes(self._within_life(edges.T).T)
        if self.spawning_time is None:
            return AgeSchedule.of(harvest, harvest, years)
        spawnings = self._first_spawning(self.spawning_time)[:, None] + np.arange(years)
        ends = np.stack([spawnings, edges[:, parts::parts]], axis=2).reshape(len(start), -1)
        spawning = self._spawning_at(np.column_stack([start, ends]), slice(None, None, 2))
        return AgeSchedule.of(harvest, spawning, years)

    def describe(self) -> str:
        """Name the form of the model."""
        form = "Beverton-Holt" if self.is_closed else "Thompson-Bell"
        gear = "gillnet" if self.gillnet_size else self.gear
        return f"{form} yield per recruit, with {gear} selection"


def _mean(share: Share, edges: np.ndarray, parts: int) -> np.ndarray:
    """Average a function of age over each class, at the middles of equal parts."""
    start, width = edges[:, :-1], np.diff(edges)
    return sum((share(start + width * (i + 0.5) / parts) for i in range(parts)), 0 * start) / parts


def _share_beyond(age: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.clip((edges[:, 1:] - age[:, None]) / np.maximum(np.diff(edges), 1e-12), 0, 1)
