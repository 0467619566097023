"""Every reference point of a stock, by draw. `search` says how a missing one is marked."""

import re
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from bayesfish.advice.per_recruit.grown import GrownStock
from bayesfish.advice.per_recruit.recruits import Recruitment
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.advice.search import F_GRID, MOST_F, fall_to, peak, where_finite
from bayesfish.classical.recruitment import REPLACEMENT_SHARES
from bayesfish.errors import InputError, require_known

Formulas = dict[str, Callable[[], np.ndarray]]
_PERCENT = re.compile(r"F_(\d{1,2}(?:\.\d+)?)%")
_SHARES_OF_LIFE = np.append(0, np.geomspace(1e-3, 1, 14))[:, None]
NO_MATURITY = "Give age_maturity or length_maturity; or, in a table, a column maturity."
NO_CURRENT_F = "Give the current F or Z: a number, a prior, or a fit to tags or a catch curve."


def best_first_capture(
    stock: Stock, F: np.ndarray, worth: Callable[[Stock, np.ndarray], np.ndarray] = Stock.yield_at
) -> np.ndarray:
    """Return the age at first capture that is worth most at this F."""
    first, last = stock.life_span()
    ages = first + (last - first) * _SHARES_OF_LIFE
    return where_finite(lambda F: peak(lambda age: worth(stock.caught_from(age), F), ages), F)


class Points:
    """Works each quantity out when it is first asked for."""

    def __init__(
        self, stock: Stock, recruitment: Recruitment | None, sampled_age: float | None
    ) -> None:
        """`sampled_age` is the mean age of the fish that gave Z, if that is known."""
        self.stock, self.recruitment, self.sampled_age = stock, recruitment, sampled_age
        self._known: dict[str, np.ndarray] = {}
        self._grid = F_GRID * (stock.most_F / MOST_F)
        self._none = np.zeros(len(stock.p["M"]))
        self.formulas = self._of_yield() | self._of_gear() | self._of_current_F()
        if stock.spawns:
            self.formulas |= self._of_spawners()
        if recruitment:
            self.formulas |= self._of_recruitment(recruitment)
        self.inputs = dict(stock.p)
        if isinstance(stock, GrownStock) and "a" in stock.p:
            self.inputs["W_inf"] = stock.W_inf

    def having(self, p: dict[str, np.ndarray]) -> "Points":
        """Return the same points for other draws."""
        return Points(self.stock.having(p), self.recruitment, self.sampled_age)

    def __contains__(self, name: str) -> bool:
        return name in self.formulas

    def __getitem__(self, name: str) -> np.ndarray:
        if not isinstance(name, str) or name not in self._known:
            self._known[name] = self._work_out(name)
        return self._known[name]

    def _work_out(self, name: str) -> np.ndarray:
        if (percent := _PERCENT.fullmatch(str(name))) and float(percent[1]) > 0:
            if not self.stock.spawns:
                raise InputError(f"{name} needs spawning biomass. {NO_MATURITY}")
            return self._F_leaving(float(percent[1]) / 100 * self._unfished)
        if not self.recruitment and name in ("MSY", "F_MSY", "B_MSY", "F_crash", "F_med"):
            raise InputError(
                f"{name} depends on recruitment, which yield per recruit leaves out: F_max is not "
                "F_MSY. Give stock_recruit, a fit of StockRecruit."
            )
        if name == "F" and name not in self:
            raise InputError(NO_CURRENT_F)
        require_known(name, {**self.formulas, **self.inputs}, "quantity")
        return self.formulas[name]() if name in self.formulas else self.inputs[name]

    def at(self, F: np.ndarray, stock: Stock | None = None) -> dict[str, np.ndarray]:
        """Return what a recruit gives at an F, with today's gear or another `stock`'s."""
        stock = stock or self.stock
        biomass, numbers = (
            where_finite(x, F) for x in (stock.harvest.biomass, stock.harvest.numbers)
        )
        found = {"yield": F * biomass, "catch": F * numbers, "biomass": biomass}
        found["mean_weight"] = _ratio(biomass, numbers)
        if stock.spawns:
            found["spawning_biomass"] = phi = where_finite(stock.spawning.spawners, F)
            found["spawning_share"] = _ratio(phi, self._unfished)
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
        recruits = self.recruitment.steady(stock.p, stock.spawning.spawners(F))
        return self.recruitment.scale * stock.yield_at(F) * recruits

    @cached_property
    def per_recruit(self) -> list[str]:
        """The quantities that `at` gives."""
        return list(self.at(self._none))

    @cached_property
    def _yields(self) -> np.ndarray:
        return np.array([self.stock.yield_at(F) for F in self._grid])

    def _F_at_slope(self, share: float) -> np.ndarray:
        """Where the slope is a share of that at the origin, yield is furthest above such a line."""
        slope = share * self.stock.harvest.biomass(self._none)
        heights = self._yields - slope * self._grid
        return peak(lambda F: self.stock.yield_at(F) - slope * F, self._grid, heights)

    def _of_yield(self) -> Formulas:
        def yield_at(name: str) -> np.ndarray:
            return where_finite(self.stock.yield_at, self[name])

        def exploitation(name: str) -> np.ndarray:
            return where_finite(lambda F: F / (F + self.stock.p["M"]), self[name])

        return {
            "F_0.1": partial(self._F_at_slope, 0.1),
            "F_max": partial(self._F_at_slope, 0.0),
            "yield_at_F_0.1": partial(yield_at, "F_0.1"),
            "yield_at_F_max": partial(yield_at, "F_max"),
            "F_0.1_over_M": lambda: _ratio(self["F_0.1"], self.stock.p["M"]),
            "E_0.1": partial(exploitation, "F_0.1"),
            "E_max": partial(exploitation, "F_max"),
        }

    def _of_gear(self) -> Formulas:
        stock = self.stock

        def best_length() -> np.ndarray:
            assert isinstance(stock, GrownStock)
            return where_finite(stock.length, self["best_age_first_capture"])

        found: Formulas = {
            "age_first_capture": lambda: stock.age_first_capture,
            "best_age_first_capture": lambda: best_first_capture(
                stock, self["F" if "F" in self else "F_0.1"], self.worth
            ),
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
        if not {"F", "Z"} & set(self.stock.p):
            return {}
        return {
            "F": self._current_F,
            "F_over_F_0.1": partial(self._over, "F_0.1"),
            "yield_at_F": lambda: where_finite(self.stock.yield_at, self["F"]),
        }

    @cached_property
    def _unfished(self) -> np.ndarray:
        return self.stock.spawning.spawners(self._none)

    def _F_leaving(self, spawners: np.ndarray) -> np.ndarray:
        return fall_to(self.stock.spawning.spawners, spawners)

    def _of_spawners(self) -> Formulas:
        def share_at(name: str) -> np.ndarray:
            return _ratio(where_finite(self.stock.spawning.spawners, self[name]), self._unfished)

        found: Formulas = {x: partial(self._work_out, x) for x in ("F_20%", "F_30%", "F_40%")}
        for name in ("F_0.1", "F")[: 1 + ("F" in self)]:
            found[f"spawning_share_at_{name}"] = partial(share_at, name)
        return found | {"unfished_spawners_per_recruit": lambda: self._unfished}

    def _of_recruitment(self, recruitment: Recruitment) -> Formulas:
        stock, p, total_yield = self.stock, self.stock.p, partial(self.worth, self.stock)

        def spawning_stock(F: np.ndarray) -> np.ndarray:
            phi = stock.spawning.spawners(F)
            return recruitment.scale * phi * recruitment.steady(p, phi)

        def F_MSY() -> np.ndarray:
            reach = np.clip(2 * np.nan_to_num(self["F_crash"]).clip(0, MOST_F), 1e-9, MOST_F)
            found = peak(total_yield, F_GRID * reach / MOST_F)
            return np.where(self["F_crash"] < 0, -np.inf, found)

        def B0() -> np.ndarray:
            return np.where(self["F_crash"] > 0, spawning_stock(self._none), np.nan)

        def F_replacing(per_spawner: str) -> np.ndarray:
            return self._F_leaving(1 / (recruitment.scale * p[per_spawner]))

        found: Formulas = {
            "MSY": lambda: where_finite(total_yield, self["F_MSY"]),
            "F_MSY": F_MSY,
            "B_MSY": lambda: where_finite(spawning_stock, self["F_MSY"]),
            "B0": B0,
            "F_crash": partial(F_replacing, "recruit_a"),
            "steepness": lambda: where_finite(partial(recruitment.steepness, p), self["B0"]),
        }
        if "F" in self:
            found["F_over_F_MSY"] = partial(self._over, "F_MSY")
        if "S_unimpaired" in p:
            found |= {f"F_{x}": partial(F_replacing, f"R_per_S_{x}") for x in REPLACEMENT_SHARES}
            found["S_unimpaired"] = lambda: p["S_unimpaired"]
        return found


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)
