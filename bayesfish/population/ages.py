"""An age-structured stock, moved on a year at a time."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesfish.errors import InputError, warn
from bayesfish.population.base import Noise, Population
from bayesfish.population.recruitment import StockRecruitment
from bayesfish.population.reference_points import ReferencePoints
from bayesfish.population.schedule import AgeSchedule, Fleets, Year
from bayesfish.population.search import fall_to

ALL_BUT_A_TWENTIETH = 3.0  # an instantaneous F
_ALIASES = {"K": "B0", "F_last": "F"}
_SHOWN = (
    *("F", "F_target", "F_MSY", "F_MSY_lower", "F_MSY_upper", "F_p05", "F_lim", "F_0.1", "F_max"),
    *("F_30%", "F_40%", "F_low", "F_med", "F_high", "spawning_share_at_F"),
    *("MSY", "B_MSY", "B_lim", "B_pa", "B_trigger", "B0", "steepness"),
)
_MOST_MISSING = 0.1  # the share of draws in which a rule's reference point may not exist


@dataclass(frozen=True)
class Errors:
    """The latest of some errors in log numbers, which follow an AR(1) with a long-run `sigma`."""

    latest: np.ndarray
    sigma: np.ndarray | float = 0.0
    rho: np.ndarray | float = 0.0

    def next(self, noise: Noise) -> Self:
        """Return next year's. Without noise they tend to the error that gives the mean numbers."""
        if noise is None or not np.any(self.sigma):
            step = (1 - self.rho) * self.sigma**2 / 2
        else:
            scores = noise.standard_normal(self.latest.shape[::-1]).T
            step = self.sigma * np.sqrt(1 - self.rho**2) * scores
        return type(self)(self.rho * self.latest + step, self.sigma, self.rho)


_NONE = Errors(np.zeros(1))


@dataclass(frozen=True)
class AgePopulation(Population):
    """Numbers by draw and year since recruitment. F is instantaneous.

    Attributes
    ----------
    lag : int
        The years from spawning to recruitment. With 0, the recruits themselves must not spawn.
    spawned : tuple
        The spawners whose recruits are still to come, oldest first.
    points : mapping
        Reference points that add to the `steady_points`, or take their place.
    lasting_errors, spawning_errors, weight_errors : Errors
        The same for all ages: in survival, in weight times maturity, and in the catch's weight.
    awaits_recruits : bool
        Whether the first age holds only its error, since it comes of this year's spawning.
    places : numpy.ndarray, optional
        Where these draws stand among those of the `steady_points`, if they were `taken`.
    """

    schedule: AgeSchedule
    recruitment: StockRecruitment
    lag: int
    steady_points: ReferencePoints
    numbers: np.ndarray
    spawned: tuple[np.ndarray, ...]
    F_before: np.ndarray
    recruit_errors: Errors
    survival_errors: Errors  # of all ages but the first
    lasting_errors: Errors = _NONE
    spawning_errors: Errors = _NONE
    weight_errors: Errors = _NONE
    points: Mapping[str, np.ndarray] = field(default_factory=dict)
    status_points: tuple[str, str] = Population.status_points
    awaits_recruits: bool = False
    is_steady: bool = False
    places: np.ndarray | None = None
    _filled: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def steady(
        cls,
        schedule: AgeSchedule,
        points: ReferencePoints,
        lag: int,
        F: np.ndarray,
        catch: float | None = None,
    ) -> Self:
        """Return the stock that an F has long been fishing, scaled to any known catch."""
        year, curve = schedule.at(F), points.recruitment
        assert curve is not None
        phi = (year.per_recruit * year.spawners).sum(axis=1)
        recruits = curve.steady(phi)
        if catch is not None:
            recruits = catch / (year.per_recruit * year.catch).sum(axis=1)
        numbers, spawned = recruits[:, None] * year.per_recruit, (recruits * phi,) * (lag - 1)
        errors = Errors(0 * F + curve.sigma**2 / 2, curve.sigma, curve.rho), _NONE
        return cls(schedule, curve, lag, points, numbers, spawned, F, *errors, is_steady=True)

    def with_year_classes(self, rng: np.random.Generator) -> Self:
        """Return a steady stock with each year class given a strength of its own."""
        if not self.is_steady:
            return self
        sigma, (count, ages) = self.recruitment.sigma, self.numbers.shape
        errors = [replace(self.recruit_errors, latest=rng.normal(0, sigma, count))]
        while len(errors) < ages:
            errors.append(errors[-1].next(rng))
        numbers = self.numbers * np.exp([x.latest - sigma**2 / 2 for x in errors]).T
        return replace(self, numbers=numbers, recruit_errors=errors[0], is_steady=False)

    def taken(self, draws: np.ndarray) -> Self:
        """Return some of the draws."""
        count, kept = len(self.numbers), ("steady_points", "_filled")

        def some(x: Any) -> Any:
            if isinstance(x, np.ndarray):
                return np.asfortranarray(x[draws]) if x.shape[:1] == (count,) else x
            if isinstance(x, Mapping):
                return {name: some(y) for name, y in x.items()}
            if is_dataclass(x) and not isinstance(x, type | Fleets):
                names = [y.name for y in fields(x) if y.init and y.name not in kept]
                return replace(x, **{name: some(getattr(x, name)) for name in names})
            return tuple(map(some, x)) if isinstance(x, tuple) else x

        places = np.arange(count) if self.places is None else self.places
        return replace(some(self), places=places[draws])

    def scaled(self, factor: np.ndarray) -> Self:
        """Return the stock with each draw's fish times a factor, and the same reference points."""
        numbers = self.numbers.copy("K")
        numbers[:, int(self.awaits_recruits) :] *= factor[:, None]
        return replace(self, numbers=numbers, spawned=tuple(factor * x for x in self.spawned))

    def under(self, recruitment: float, M: float) -> Self:
        """Return the stock with factors on its future recruits and M, and the same points."""
        own, curve = self.schedule, self.recruitment
        harvest, spawning = (replace(x, M=M * x.M) for x in (own.harvest, own.spawning))
        schedule = replace(own, harvest=harvest, spawning=spawning)
        return replace(self, schedule=schedule, recruitment=replace(curve, a=recruitment * curve.a))

    def by_age(self, F: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return this year's numbers, F and M, by draw and age."""
        classes = self.schedule.harvest
        rates = (F[:, None] * classes.selection[..., 0], classes.M[..., 0])
        return self._numbers(self.schedule.at(F)), *rates

    def _spawners(self, year: Year) -> np.ndarray:
        return (self.numbers * year.spawners).sum(axis=1) * np.exp(self.spawning_errors.latest)

    def _caught(self, numbers: np.ndarray, year: Year) -> np.ndarray:
        return numbers * year.catch * np.exp(self.weight_errors.latest)[:, None]

    def _numbers(self, year: Year) -> np.ndarray:
        if not self.awaits_recruits:
            return self.numbers
        numbers = self.numbers.copy("K")
        numbers[:, 0] *= self.recruitment.median(self._spawners(year))
        return numbers

    def after(self, F: np.ndarray, noise: Noise) -> Self:
        """Return next year's stock."""
        year = self.schedule.at(F)
        spawned = (*self.spawned, self._spawners(year))
        of_recruits, of_survival = self.recruit_errors.next(noise), self.survival_errors.next(noise)
        alive = self._numbers(year) * year.survival
        numbers = np.empty_like(alive, order="F")
        numbers[:, 0] = np.exp(of_recruits.latest)
        numbers[:, 0] *= self.recruitment.median(spawned[0]) if self.lag else 1
        numbers[:, 1:] = alive[:, :-1]
        numbers[:, -1] += self.schedule.plus_group * alive[:, -1]
        lasting = self.lasting_errors.next(noise)
        numbers[:, 1:] *= np.exp(of_survival.latest + lasting.latest[:, None])
        return replace(
            self,
            numbers=numbers,
            spawned=spawned[1:],
            F_before=F,
            recruit_errors=of_recruits,
            survival_errors=of_survival,
            lasting_errors=lasting,
            spawning_errors=self.spawning_errors.next(noise),
            weight_errors=self.weight_errors.next(noise),
            awaits_recruits=not self.lag,
            is_steady=False,
        )

    def B_under(self, F: np.ndarray) -> np.ndarray:
        """Return this year's spawning biomass."""
        return self._spawners(self.schedule.at(F))

    @cached_property
    def B(self) -> np.ndarray:
        """This year's spawning biomass, under last year's F or the target, whichever is lower."""
        return self.B_under(np.minimum(self.F_before, self.point("F_target")))

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        """Return this year's catch."""
        year = self.schedule.at(F)
        return self._caught(self._numbers(year), year).sum(axis=1)

    def outcome(self, F: np.ndarray) -> dict[str, np.ndarray]:
        """Return this year's `B`, `recruits` and `catch`; and with discards, its `landings`."""
        year, fleets = self.schedule.at(F), self.schedule.fleets
        caught = self._caught(numbers := self._numbers(year), year)
        found = {"B": self._spawners(year), "catch": caught.sum(axis=1)}
        found["recruits"] = numbers[:, 0].copy()
        if not all(fleets.lands):
            found["landings"] = (caught * fleets.landed).sum(axis=1)
        return found

    @property
    def most_F(self) -> np.ndarray:
        """Twice the higher of today's F and F_MSY, or what leaves a twentieth if that is more."""
        usual = np.maximum(self.point("F_last"), self.point("F_MSY"))
        return np.maximum(2 * usual, ALL_BUT_A_TWENTIETH)

    def F_for(self, catch: np.ndarray) -> np.ndarray:
        """Return the least F that takes a catch. Catch is concave in F, so secants rise to it."""
        most, low, at_low = self.most_F, 0 * catch, 0 * catch
        F = np.where(catch > 0, 1e-6, 0.0)
        lost = np.zeros(len(F), bool)
        for _ in range(40):
            taken = self.catch_at(F)
            open_ = ~lost & (np.abs(catch - taken) > 1e-8 * catch)
            if not open_.any():
                break
            with np.errstate(all="ignore"):
                further = F + (catch - taken) * (F - low) / (taken - at_low)
            lost |= open_ & ~((further >= 0) & (further <= most) & (taken != at_low))
            lost |= open_ & (taken < catch) & (further < F)  # past the most that a year can give
            low, at_low, F = F, taken, np.where(open_ & ~lost, further, F)
        return np.where(lost, np.inf, F)

    def left_by(self, F: np.ndarray) -> np.ndarray:
        """Return the spawning that follows this year's fishing: this year's, or the next's."""
        return (self if self.schedule.spawns_late else self.after(F, None)).B_under(F)

    def F_leaving(self, biomass: np.ndarray) -> np.ndarray:
        """Return the F that leaves some biomass to spawn."""
        return np.clip(np.nan_to_num(fall_to(self.left_by, biomass)), 0, self.most_F)

    def F_keeping(self, limit: np.ndarray, noise: Noise) -> np.ndarray:
        """Return the highest F that keeps next year's SSB at a limit, or zero if none does.

        For fish that spawn late in the year, it keeps this year's too.
        """

        def lowest(F: np.ndarray) -> np.ndarray:
            later = self.after(F, deepcopy(noise)).B_under(F)
            return np.minimum(later, self.B_under(F)) if self.schedule.spawns_late else later

        return np.clip(np.nan_to_num(fall_to(lowest, limit)), 0, self.most_F)

    def F_of_effort(self, effort: float | None, index: str | None) -> np.ndarray:
        """Return today's F."""
        if effort is not None or index is not None:
            raise InputError(
                "With ages there is no catchability, so effort can only be a multiple of "
                "today's. Use ConstantEffort(multiple=), or ConstantF."
            )
        return self.point("F_last")

    def point(self, name: str) -> np.ndarray:
        """Return a reference point, with the median in the few draws that lack it."""
        if name in self.points:
            return self.points[name]
        if name not in self._filled:
            x = self.steady_points[_ALIASES.get(name, name)]
            x = np.where(x == -np.inf, 0.0, x)
            missing = ~np.isfinite(x)
            lacking = f"{name} doesn't exist in {missing.mean():.1%} of the draws"
            if missing.mean() > _MOST_MISSING:
                raise InputError(f"{lacking}, so it can't be a target. Choose another, like F_0.1.")
            if missing.any():
                warn(f"{lacking}. They take the median of the others.")
            self._filled[name] = np.where(missing, np.median(x[~missing]), x)
        return self._filled[name] if self.places is None else self._filled[name][self.places]

    def reference_points(self) -> dict[str, np.ndarray]:
        """Return those to show, by name. They are not finite in the draws that lack them."""
        own, steady = self.points, self.steady_points
        shown = (x for x in _SHOWN if x in own or x in steady or x in steady.inputs)
        places = slice(None) if self.places is None else self.places
        return {name: own[name] if name in own else steady[name][places] for name in shown}
