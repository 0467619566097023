"""The age-structured stock that per-recruit curves and a stock-recruit curve imply."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesfish.advice.harvest.population import Population
from bayesfish.advice.per_recruit.points import Points
from bayesfish.advice.per_recruit.yearly import Yearly
from bayesfish.advice.search import fall_to
from bayesfish.equations import recruitment
from bayesfish.equations.per_recruit import entering
from bayesfish.errors import InputError, warn

_ALIASES = {"K": "B0", "F_last": "F"}
_SHOWN = (
    *("F", "F_MSY", "F_0.1", "F_max", "F_30%", "F_40%", "F_low", "F_med", "F_high"),
    *("spawning_share_at_F", "MSY", "B_MSY", "B_lim", "B_trigger", "steepness"),
)
_MOST_MISSING = 0.1  # the share of draws in which a rule's reference point may not exist
_ALL_BUT_A_TWENTIETH = 3.0  # an instantaneous F


@dataclass(frozen=True)
class Life:
    """What stays the same from year to year."""

    points: Points
    yearly: Yearly
    lag: int  # years from spawning to recruitment, at least one
    known: dict[str, np.ndarray] = field(default_factory=dict)

    def recruits(self, spawners: np.ndarray) -> np.ndarray:
        """Return the median recruits, scaled so that numbers times weight are units of stock."""
        curve, p = self.points.recruitment, self.points.stock.p
        assert curve is not None
        a, b = p["recruit_a"], p["recruit_b"]
        return curve.scale * recruitment.recruits(curve.curve, spawners, a, b)

    def deviation(self, last: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """Return how far log recruits lie from the curve, a year after `last`."""
        p = self.points.stock.p
        rho = p.get("recruit_rho", 0.0)
        return rho * last + p["recruit_sigma"] * np.sqrt(1 - rho**2) * shock

    def point(self, name: str) -> np.ndarray:
        """Return a reference point, with the median in the few draws that lack it."""
        if name not in self.known:
            x = self.points[_ALIASES.get(name, name)]
            x = np.where(x == -np.inf, 0.0, x)
            missing = ~np.isfinite(x)
            lacking = f"{name} doesn't exist in {missing.mean():.1%} of the draws"
            if missing.mean() > _MOST_MISSING:
                raise InputError(f"{lacking}, so it can't be a target. Choose another, like F_0.1.")
            if missing.any():
                warn(f"{lacking}. They take the median of the others.")
            self.known[name] = np.where(missing, np.median(x[~missing]), x)
        return self.known[name]

    @cached_property
    def spawns_late(self) -> bool:
        """Whether a year's fishing cuts that year's spawning more than the next year's."""
        none = np.zeros(len(self.points.stock.p["M"]))
        hazard = self.yearly.hazard(none)
        spawning = entering(hazard, self.yearly.plus_group) * self.yearly.spawners(none)
        now = entering(hazard, self.yearly.plus_group) * self.yearly.spawners(none + 1)
        later = spawning.copy()
        later[:, 1:] *= np.exp(hazard - self.yearly.hazard(none + 1))[:, :-1]
        return bool(np.median(now.sum(axis=1) / later.sum(axis=1)) < 1)


@dataclass(frozen=True)
class AgeStructured(Population):
    """Numbers by draw and year since recruitment. F is instantaneous, on fully selected fish."""

    life: Life
    numbers: np.ndarray
    spawned: tuple[np.ndarray, ...]  # the spawners whose recruits are still to come, oldest first
    F_before: np.ndarray
    deviation: np.ndarray
    # Taken off log recruits, so that their mean is on the curve behind the reference points.
    correction: np.ndarray | float = 0.0

    @classmethod
    def steady(cls, life: Life, last_catch: float | None) -> Self:
        """Return the stock that today's F has long been fishing, scaled to any known catch."""
        points, yearly, F = life.points, life.yearly, life.points["F"]
        assert points.recruitment is not None
        each = entering(yearly.hazard(F), yearly.plus_group)
        phi = (each * yearly.spawners(F)).sum(axis=1)
        recruits = points.recruitment.scale * points.recruitment.steady(points.stock.p, phi)
        if last_catch is not None:
            recruits = last_catch / (F * (each * yearly.biomass(F)).sum(axis=1))
        return cls(life, recruits[:, None] * each, (recruits * phi,) * (life.lag - 1), F, 0 * F)

    def unsettled(self, rng: np.random.Generator) -> Self:
        """Return the stock with each year class given a strength of its own."""
        sigma = self.life.points.stock.p["recruit_sigma"]
        deviations = [sigma * rng.standard_normal(len(self.numbers))]
        while len(deviations) < self.numbers.shape[1]:
            shock = rng.standard_normal(len(self.numbers))
            deviations.append(self.life.deviation(deviations[-1], shock))
        numbers = self.numbers * np.exp(deviations - sigma**2 / 2).T
        return replace(self, numbers=numbers, deviation=deviations[0], correction=sigma**2 / 2)

    @cached_property
    def B(self) -> np.ndarray:
        """This year's spawning biomass, under last year's F or F_MSY, whichever is lower."""
        return self.B_under(np.minimum(self.F_before, self.point("F_MSY")))

    @property
    def most_F(self) -> np.ndarray:
        """Twice the higher of today's F and F_MSY, or what leaves a twentieth if that is more."""
        usual = np.maximum(self.point("F_last"), self.point("F_MSY"))
        return np.maximum(2 * usual, _ALL_BUT_A_TWENTIETH)

    def B_under(self, F: np.ndarray) -> np.ndarray:
        """Return this year's spawning biomass."""
        return (self.numbers * self.life.yearly.spawners(F)).sum(axis=1)

    def point(self, name: str) -> np.ndarray:
        """Return any quantity of the per-recruit summary. `K` is the unfished spawning biomass."""
        return self.life.point(name)

    def reference_points(self) -> dict[str, np.ndarray]:
        """Return those to show, by name. They are not finite in the draws that lack them."""
        points = self.life.points
        return {name: points[name] for name in _SHOWN if name in points or name in points.inputs}

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        """Return this year's catch."""
        return F * (self.numbers * self.life.yearly.biomass(F)).sum(axis=1)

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
        return self.B_under(F) if self.life.spawns_late else self.after(F, 0 * F).B_under(F)

    def F_leaving(self, biomass: np.ndarray) -> np.ndarray:
        """Return the F that leaves some biomass to spawn."""
        return np.clip(np.nan_to_num(fall_to(self.left_by, biomass)), 0, self.most_F)

    def after(self, F: np.ndarray, shock: np.ndarray) -> Self:
        """Return next year's stock."""
        life, spawned = self.life, (*self.spawned, self.B_under(F))
        deviation = life.deviation(self.deviation, shock)
        alive = self.numbers * np.exp(-life.yearly.hazard(F))
        recruits = life.recruits(spawned[0]) * np.exp(deviation - self.correction)
        numbers = np.column_stack([recruits, alive[:, :-1]])
        numbers[:, -1] += life.yearly.plus_group * alive[:, -1]
        return replace(self, numbers=numbers, spawned=spawned[1:], F_before=F, deviation=deviation)

    def F_of_effort(self, effort: float | None, index: str | None) -> np.ndarray:
        """Return today's F."""
        if effort is not None or index is not None:
            raise InputError(
                "With ages there is no catchability, so effort can only be a multiple of "
                "today's. Use ConstantEffort(multiple=), or ConstantF."
            )
        return self.point("F_last")
