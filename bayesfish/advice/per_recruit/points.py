"""The reference points of a per-recruit stock: the usual ones, and those of its gear and F."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np

from bayesfish.advice.per_recruit.grown import GrownStock
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.errors import InputError
from bayesfish.population.recruitment import StockRecruitment
from bayesfish.population.reference_points import Formulas, ReferencePoints, ratio
from bayesfish.population.search import fall_to, peak, where_finite
from bayesfish.reporting.display import percent

Curve = Callable[[Mapping[str, np.ndarray]], StockRecruitment]  # from the inputs' draws
_SHARES_OF_LIFE = np.append(0, np.geomspace(1e-3, 1, 14))[:, None]
TARGET_SPR = 0.4
MOST_IMPOSSIBLE = 1 / 3  # the share of draws that are left out, beyond which the rest mislead
NO_CURRENT_F = "Give the current F or Z: a number, a prior, or a fit to tags or a catch curve."


def best_first_capture(
    stock: Stock, F: np.ndarray, worth: Callable[[Stock, np.ndarray], np.ndarray] = Stock.yield_at
) -> np.ndarray:
    """Return the age at first capture that is worth most at this F."""
    first, last = stock.life_span()
    ages = first + (last - first) * _SHARES_OF_LIFE
    return where_finite(lambda F: peak(lambda age: worth(stock.caught_from(age), F), ages), F)


class PerRecruitPoints(ReferencePoints):
    """`sampled_age` is the mean age of the fish that gave Z, if that is known."""

    def __init__(self, stock: Stock, curve: Curve | None, sampled_age: float | None) -> None:
        self.stock, self._curve, self.sampled_age = stock, curve, sampled_age
        spawning = stock.spawning if stock.spawns else None
        super().__init__(stock.harvest, spawning, curve(stock.p) if curve else None, stock.p)
        if isinstance(stock, GrownStock) and "a" in stock.p:
            self.inputs["W_inf"] = stock.W_inf

    def having(self, p: dict[str, np.ndarray]) -> "PerRecruitPoints":
        """Return the same points for other draws."""
        return PerRecruitPoints(self.stock.having(p), self._curve, self.sampled_age)

    def work_out(self, name: str) -> np.ndarray:
        """Return a point, without keeping it."""
        if name == "F" and name not in self:
            raise InputError(NO_CURRENT_F)
        return super().work_out(name)

    @property
    def _is_fished(self) -> bool:
        return bool({"F", "Z"} & set(self.stock.p))

    def at(self, F: np.ndarray, stock: Stock | None = None) -> dict[str, np.ndarray]:
        """Return what a recruit gives at an F, with today's gear or another `stock`'s."""
        stock = stock or self.stock
        biomass, numbers = (
            where_finite(x, F) for x in (stock.harvest.biomass, stock.harvest.numbers)
        )
        found = {"yield": F * biomass, "catch": F * numbers, "biomass": biomass}
        found["mean_weight"] = ratio(biomass, numbers)
        if stock.spawns:
            found["spawning_biomass"] = phi = where_finite(stock.spawning.spawners, F)
            found["spawning_share"] = ratio(phi, self.unfished)
            if self.recruitment:
                found["total_yield"] = where_finite(partial(self.worth, stock), F)
        return found

    @property
    def aim(self) -> str:
        """The quantity that a change of gear or effort should raise."""
        return "total_yield" if self.recruitment else "yield"

    def worth(self, stock: Stock, F: np.ndarray) -> np.ndarray:
        """Return the `aim`."""
        if not self.recruitment:
            return stock.yield_at(F)
        return stock.yield_at(F) * self.recruitment.steady(stock.spawning.spawners(F))

    @cached_property
    def per_recruit(self) -> list[str]:
        """The quantities that `at` gives."""
        return list(self.at(self.no_fishing))

    def of_yield(self) -> Formulas:
        """Add the yields, and the points of the gear and of the current F."""

        def yield_at(name: str) -> np.ndarray:
            return where_finite(self.yield_at, self[name])

        def exploitation(name: str) -> np.ndarray:
            return where_finite(lambda F: F / (F + self.stock.p["M"]), self[name])

        found: Formulas = {
            "yield_at_F_0.1": partial(yield_at, "F_0.1"),
            "yield_at_F_max": partial(yield_at, "F_max"),
            "F_0.1_over_M": lambda: ratio(self["F_0.1"], self.stock.p["M"]),
            "E_0.1": partial(exploitation, "F_0.1"),
            "E_max": partial(exploitation, "F_max"),
        }
        return super().of_yield() | found | self._of_gear() | self._of_current_F()

    def _best_age(self) -> np.ndarray:
        """Yield per recruit ignores recruitment, so the best age must leave the target SPR."""
        F = self["F" if "F" in self else "F_0.1"]
        best = best_first_capture(self.stock, F, self.worth)
        if self.recruitment or not self.spawning:
            return best
        F, start = (np.where(np.isfinite(x), x, 1.0) for x in (F, best))

        def lost(years_later: np.ndarray) -> np.ndarray:
            left = self.stock.caught_from(start + years_later).spawning.spawners(F)
            return 1 - ratio(left, self.unfished)

        return best + fall_to(lost, np.full(len(F), 1 - TARGET_SPR)).clip(0)

    @property
    def contradiction(self) -> str:
        """Say that M is above Z, if that is so often that the other draws can't be advised on."""
        lost = float(np.isnan(self["F"]).mean()) if "Z" in self.inputs else 0.0
        return (
            f"M is above Z in {percent(lost)} of the draws, which is impossible. Either M is too "
            "high, or Z too low, or there is hardly any fishing. Check M, and the growth and ages "
            "that Z rests on."
        ) * (lost > MOST_IMPOSSIBLE)

    def _of_gear(self) -> Formulas:
        stock = self.stock

        def best_length() -> np.ndarray:
            assert isinstance(stock, GrownStock)
            return where_finite(stock.length, self["best_age_first_capture"])

        found: Formulas = {
            "age_first_capture": lambda: stock.age_first_capture,
            "best_age_first_capture": self._best_age,
        }
        if isinstance(stock, GrownStock):
            if "L_inf" in stock.p:
                found["length_first_capture"] = lambda: stock.length_first_capture
                found["best_length_first_capture"] = best_length
            found["best_c"] = lambda: best_length() / stock.p.get("L_inf", 1.0)
            if stock.by_length:
                found["best_mesh"] = lambda: stock.mesh_for(best_length())
        return found

    def _current_F(self) -> np.ndarray:
        """Z less the same draw of M. A draw with Z below M is impossible, and has no F."""
        p = self.stock.p
        if "F" in p:
            return p["F"]
        M = p["M"] if self.sampled_age is None else self.stock.at_age(self.sampled_age)[1]
        return np.where(p["Z"] >= M, p["Z"] - M, np.nan)

    def _over(self, name: str) -> np.ndarray:
        return where_finite(lambda point: self["F"] / point, self[name])

    def _of_current_F(self) -> Formulas:
        if not self._is_fished:
            return {}
        return {
            "F": self._current_F,
            "F_over_F_0.1": partial(self._over, "F_0.1"),
            "yield_at_F": lambda: where_finite(self.yield_at, self["F"]),
        }

    def of_spawners(self) -> Formulas:
        """Add the shares of the unfished spawners that are left."""

        def share_at(name: str) -> np.ndarray:
            return self.spawning_share(self[name])

        found = super().of_spawners()
        for name in ("F_0.1", "F")[: 1 + self._is_fished]:
            found[f"spawning_share_at_{name}"] = partial(share_at, name)
        return found | {"unfished_spawners_per_recruit": lambda: self.unfished}

    def of_recruitment(self, recruitment: StockRecruitment) -> Formulas:
        """Add the current F over F_MSY, and the lowest stock with unimpaired recruitment."""
        found = super().of_recruitment(recruitment)
        if self._is_fished:
            found["F_over_F_MSY"] = partial(self._over, "F_MSY")
        if "S_unimpaired" in self.inputs:
            found["S_unimpaired"] = lambda: self.inputs["S_unimpaired"]
        return found
