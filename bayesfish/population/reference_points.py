"""The reference points of a stock's steady states, by draw. `search` marks the missing ones."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np

from bayesfish.errors import InputError, require_known
from bayesfish.population.cohorts import Cohort
from bayesfish.population.recruitment import StockRecruitment
from bayesfish.population.search import F_GRID, MOST_F, fall_to, peak, where_finite

Formulas = dict[str, Callable[[], np.ndarray]]
NO_MATURITY = "Give age_maturity or length_maturity; or, in a table, a column maturity."
_PERCENT = re.compile(r"F_(\d{1,2}(?:\.\d+)?)%")


class ReferencePoints:
    """Works each point out when it is first asked for.

    Parameters
    ----------
    harvest, spawning : Cohort
        The recruit whose yield is counted; and the one whose spawning is, if maturity is known.
    inputs : mapping
        Whatever else is known by draw. With `R_per_S_low` and its like, there is an `F_low`.
    most_F : float
        The highest F at which a peak in yield is looked for.
    """

    def __init__(
        self,
        harvest: Cohort,
        spawning: Cohort | None,
        recruitment: StockRecruitment | None,
        inputs: Mapping[str, np.ndarray],
        most_F: float = MOST_F,
    ) -> None:
        self.harvest, self.spawning, self.recruitment = harvest, spawning, recruitment
        self.inputs, self.most_F = dict(inputs), most_F
        self._known: dict[str, np.ndarray] = {}
        self._grid, self.no_fishing = F_GRID * (most_F / MOST_F), np.zeros(len(harvest.M))
        self.formulas = self.of_yield() | (self.of_spawners() if spawning else {})
        self.formulas |= self.of_recruitment(recruitment) if recruitment else {}

    def __contains__(self, name: str) -> bool:
        return name in self.formulas

    def __getitem__(self, name: str) -> np.ndarray:
        if not isinstance(name, str) or name not in self._known:
            self._known[name] = self.work_out(name)
        return self._known[name]

    def work_out(self, name: str) -> np.ndarray:
        """Return a point, without keeping it."""
        if (percent := _PERCENT.fullmatch(str(name))) and float(percent[1]) > 0:
            if not self.spawning:
                raise InputError(f"{name} needs spawning biomass. {NO_MATURITY}")
            return fall_to(self.spawners, float(percent[1]) / 100 * self.unfished)
        if not self.recruitment and name in ("MSY", "F_MSY", "B_MSY", "F_crash", "F_med"):
            raise InputError(
                f"{name} depends on recruitment, which yield per recruit leaves out: F_max is not "
                "F_MSY. Give stock_recruit, a fit of StockRecruit."
            )
        require_known(name, {**self.formulas, **self.inputs}, "quantity")
        return self.formulas[name]() if name in self.formulas else self.inputs[name]

    def yield_at(self, F: np.ndarray) -> np.ndarray:
        """Return yield per recruit."""
        return F * self.harvest.biomass(F)

    def spawners(self, F: np.ndarray) -> np.ndarray:
        """Return spawning biomass per recruit."""
        assert self.spawning
        return self.spawning.spawners(F)

    @cached_property
    def unfished(self) -> np.ndarray:
        """Spawning biomass per recruit, without fishing."""
        return self.spawners(self.no_fishing)

    def spawning_share(self, F: np.ndarray) -> np.ndarray:
        """Return the spawning potential ratio."""
        return ratio(where_finite(self.spawners, F), self.unfished)

    @cached_property
    def _yields(self) -> np.ndarray:
        return np.array([self.yield_at(F) for F in self._grid])

    def _F_at_slope(self, share: float) -> np.ndarray:
        """Where the slope is a share of that at the origin, yield is furthest above such a line."""
        slope = share * self.harvest.biomass(self.no_fishing)
        heights = self._yields - slope * self._grid
        return peak(lambda F: self.yield_at(F) - slope * F, self._grid, heights)

    def of_yield(self) -> Formulas:
        """Return the formulas that need yield alone."""
        return {"F_0.1": partial(self._F_at_slope, 0.1), "F_max": partial(self._F_at_slope, 0.0)}

    def of_spawners(self) -> Formulas:
        """Return those that need maturity."""
        return {x: partial(self.work_out, x) for x in ("F_20%", "F_30%", "F_40%")}

    def of_recruitment(self, recruitment: StockRecruitment) -> Formulas:
        """Return those that need recruitment."""

        def total_yield(F: np.ndarray) -> np.ndarray:
            return self.yield_at(F) * recruitment.steady(self.spawners(F))

        def spawning_stock(F: np.ndarray) -> np.ndarray:
            return (phi := self.spawners(F)) * recruitment.steady(phi)

        def F_MSY() -> np.ndarray:
            reach = np.clip(2 * np.nan_to_num(self["F_crash"]).clip(0, MOST_F), 1e-9, self.most_F)
            found = peak(total_yield, F_GRID * reach / MOST_F)
            return np.where(self["F_crash"] < 0, -np.inf, found)

        def B0() -> np.ndarray:
            return np.where(self["F_crash"] > 0, spawning_stock(self.no_fishing), np.nan)

        def F_replacing(per_spawner: np.ndarray) -> np.ndarray:
            return fall_to(self.spawners, 1 / (recruitment.scale * per_spawner))

        lines = {x: y for x, y in self.inputs.items() if x.startswith("R_per_S_")}
        return {
            "MSY": lambda: where_finite(total_yield, self["F_MSY"]),
            "F_MSY": F_MSY,
            "B_MSY": lambda: where_finite(spawning_stock, self["F_MSY"]),
            "B0": B0,
            "F_crash": partial(F_replacing, recruitment.mean_a),
            "steepness": lambda: where_finite(recruitment.steepness, self["B0"]),
            **{x.replace("R_per_S", "F"): partial(F_replacing, y) for x, y in lines.items()},
        }


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Return a quotient, with NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.nan)
