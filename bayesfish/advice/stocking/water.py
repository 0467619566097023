"""A stocked water under a regime: its steady state, and its path year by year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesfish.equations import culture, selectivity
from bayesfish.equations.growth import increment

Values = Mapping[str, np.ndarray]


class Regime(NamedTuple):
    """Fish per hectare each year, their weight, F, and the weight of half selection."""

    density: float
    seed_weight: float
    F: float
    harvest_weight: float


class Standing(NamedTuple):
    """The cohorts in the water, by draw and cohort, at the start of a step and before its catch."""

    N: np.ndarray
    w: np.ndarray
    steps_left: np.ndarray  # by cohort


@dataclass(frozen=True)
class Water:
    """The dynamics of `CultureFishery`. A mapping `p` has the inputs and a regime's values."""

    B_r: float
    W_r: float
    steps_per_year: int
    years: int  # that a cohort lasts
    selection_range: float  # in log weight

    def _share_caught(self, p: Values, w: np.ndarray) -> np.ndarray:
        curve = {"L50": np.log(p["harvest_weight"]), "selection_range": self.selection_range}
        selected = np.exp(selectivity.log_retention("logistic", 3 * np.log(w), curve))
        return culture.share_caught(p["F"] * selected, 1 / self.steps_per_year)

    def _advance(
        self, p: Values, left: np.ndarray, w: np.ndarray, w_inf: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers and sizes one step on, from the fish that the catch has left."""
        grown = w + increment(w, 1 / self.steps_per_year, w_inf, p["K"])
        M = culture.natural_mortality(w, grown, p["M_r"], self.W_r, p["b"])
        return left * np.exp(-M / self.steps_per_year), grown

    def _asymptote(self, p: Values, B: np.ndarray) -> np.ndarray:
        return culture.crowded(np.cbrt(p["W_inf"]), p["c"], B + p["other_biomass"], self.B_r)

    def _life(self, p: Values, B: np.ndarray) -> np.ndarray:
        """Return one cohort's mean biomass, its yield and its catch, at a steady biomass."""
        N, w, w_inf = p["density"], np.cbrt(p["seed_weight"]), self._asymptote(p, B)
        totals = np.zeros((3, len(B)))
        for _ in range(self.years * self.steps_per_year):
            caught = N * self._share_caught(p, w)
            totals[0] += culture.biomass(N, w) / self.steps_per_year
            totals[1] += culture.biomass(caught, w)
            totals[2] += caught
            N, w = self._advance(p, N - caught, w, w_inf)
        return totals

    def steady(self, p: Values) -> dict[str, np.ndarray]:
        """Return the outcomes where the biomass is what the cohorts that grow in it add up to.

        With steps under a year, growth is taken at the year's mean biomass.
        """
        from scipy.optimize.elementwise import find_root

        def excess(log_B: np.ndarray, *values: np.ndarray) -> np.ndarray:
            return np.log(self._life(dict(zip(p, values, strict=True)), np.exp(log_B))[0]) - log_B

        seed = p["density"] * p["seed_weight"] / 1000
        heaviest = np.maximum(self._asymptote(p, 0 * seed), np.cbrt(p["seed_weight"]))
        ends = (
            seed / self.steps_per_year / 2,
            2 * self.years * culture.biomass(p["density"], heaviest),
        )
        found = find_root(
            excess, tuple(np.log(ends)), args=tuple(p.values()), tolerances={"xatol": 1e-7}
        )
        return outcomes(p, *self._life(p, np.exp(found.x)))

    def path(
        self, p: Values, years: int, standing: Standing | None, rng: np.random.Generator | None
    ) -> dict[str, np.ndarray]:
        """Return the outcomes by year and draw. With `rng`, growth and each cohort's M vary."""
        count, life = len(p["K"]), self.years * self.steps_per_year
        by_cohort = {name: x[:, None] for name, x in p.items()}
        N, w, left = standing or (np.zeros((count, 0)), np.zeros((count, 0)), np.zeros(0))
        frailty, totals = np.ones(N.shape), np.zeros((3, years, count))

        def luck(name: str, scale: float) -> np.ndarray:
            sd = scale * by_cohort[name] if rng and name in p else np.zeros((count, 1))
            return rng.lognormal(0, sd) if rng else sd + 1

        for tick in range(years * self.steps_per_year):
            if tick % self.steps_per_year == 0:
                new = by_cohort["density"], np.cbrt(by_cohort["seed_weight"]), luck("sigma_M", 1)
                N, w, frailty = (np.hstack(x) for x in zip((N, w, frailty), new, strict=True))
                left = np.append(left, life)
            N, w, frailty, left = (x[..., left > 0] for x in (N, w, frailty, left))
            B, caught = culture.biomass(N, w).sum(axis=1), N * self._share_caught(by_cohort, w)
            landed = (
                B / self.steps_per_year,
                culture.biomass(caught, w).sum(axis=1),
                caught.sum(axis=1),
            )
            totals[:, tick // self.steps_per_year] += landed
            food = luck("sigma_growth", np.sqrt(self.steps_per_year) / 3)
            w_inf = self._asymptote(by_cohort, B[:, None]) * food
            own = by_cohort | {"M_r": by_cohort["M_r"] * frailty}
            (N, w), left = self._advance(own, N - caught, w, w_inf), left - 1
        return outcomes(p, *totals)

    def next_standing(self, p: Values, last: Standing, F: np.ndarray) -> Standing:
        """Return the cohorts one step after the data's last, whose catch was taken at `F`."""
        by_cohort, (N, w, steps_left) = {name: x[:, None] for name, x in p.items()}, last
        w_inf = self._asymptote(by_cohort, culture.biomass(N, w).sum(axis=1, keepdims=True))
        left = N * (1 - culture.share_caught(F, 1 / self.steps_per_year))
        return Standing(*self._advance(by_cohort, left, w, w_inf), steps_left - 1)


def outcomes(
    p: Values, biomass: np.ndarray, landed: np.ndarray, caught: np.ndarray
) -> dict[str, np.ndarray]:
    """Return what a year brings, per hectare."""
    found = {
        "yield": landed,
        "mean_weight": 1000 * landed / np.where(caught > 0, caught, np.nan),
        "recapture_rate": caught / p["density"],
        "biomass": biomass + p["other_biomass"],
    }
    if "price" in p:
        each = p["seed_cost"] + p["seed_cost_per_kg"] * p["seed_weight"] / 1000
        found["profit"] = p["price"] * landed - p["density"] * each - p["fishing_cost"] * p["F"]
    return found
