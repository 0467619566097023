"""A production model's stock, moved on a year at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesfish.equations import production
from bayesfish.equations.production import Values
from bayesfish.errors import InputError, listing, require_known
from bayesfish.population.base import LIMIT, TRIGGER, Noise, Population

POINTS = ("F_MSY", "F_0.1", "MSY", "B_MSY", "K")
_MULTIPLES = {"F_target": (1, "F_MSY"), "B_lim": (LIMIT, "B_MSY"), "B_trigger": (TRIGGER, "B_MSY")}
_GONE = -100.0  # a log depletion that keeps the arithmetic finite


@dataclass(frozen=True)
class BiomassPopulation(Population):
    """`p` holds what lasts, and the rest is the state. F is catch over the year's first biomass.

    `p` has each index's `q`, `sigma_index`, `creep` and `timing` under names such as `q[trawl]`.
    `known_error` is the first year's process error, where an index from that year has told it.
    `settles` is 1 in draws with structural error.
    """

    p: Mapping[str, np.ndarray]
    log_depletion: np.ndarray
    years_on: int = 1  # since the last year with a catch

    @classmethod
    def stand_in(cls, indices: Sequence[str]) -> Self:
        """Return a stock of ones, on which to try whether a rule suits a production model."""
        of_indices = (f"{x}[{index}]" for x in ("q", "creep") for index in indices)
        names = ["r", "m", "settles", "F_last", *POINTS, *of_indices]
        return cls(dict.fromkeys(names, np.ones(1)), np.zeros(1))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return several stocks' draws as one, with the indices that all of them have."""
        names = [name for name in parts[0].p if all(name in part.p for part in parts)]
        p = {name: np.concatenate([part.p[name] for part in parts]) for name in names}
        return cls(p, np.concatenate([part.log_depletion for part in parts]), parts[0].years_on)

    def taken(self, draws: np.ndarray) -> Self:
        """Return some of the draws."""
        p = {name: values[draws] for name, values in self.p.items()}
        return replace(self, p=p, log_depletion=self.log_depletion[draws])

    @property
    def indices(self) -> list[str]:
        """The names of the indices."""
        return [name[2:-1] for name in self.p if name.startswith("q[")]

    def catchability(self, index: str) -> np.ndarray:
        """Return an index's q in this year."""
        return self.p[f"q[{index}]"] * (1 + self.p[f"creep[{index}]"]) ** self.years_on

    @cached_property
    def B(self) -> np.ndarray:
        """The biomass at the start of the year."""
        return self.p["K"] * np.exp(self.log_depletion)

    @cached_property
    def _r(self) -> np.ndarray:
        """This year's r: where the stock `settles`, no more than takes it down to K.

        Structural error can pair a high r with a stock far above K. The yearly step would make such
        a stock crash without any fishing.
        """
        now, r = self.log_depletion, self.p["r"]
        if not (above := (now > 1e-9) & (self.p["settles"] > 0)).any():
            return r
        now = np.where(above, now, 1.0)
        most = np.expm1(-now) / production.growth_rate(now, 1.0, self.p["m"])
        return np.where(above, np.minimum(r, most), r)

    @cached_property
    def _unfished_survival(self) -> np.ndarray:
        return production.survival(self.log_depletion, 0.0, self._r, self.p["m"])

    @cached_property
    def most_F(self) -> np.ndarray:
        """The F that leaves the least that the fit allows."""
        return np.maximum(self._unfished_survival - production.LEAST_SURVIVAL, 0)

    @property
    def process_sd(self) -> np.ndarray:
        """The sd of what is unknown of this year's process error."""
        return self.p["sigma_process"] * (np.isnan(self.p["known_error"]) | (self.years_on > 1))

    def point(self, name: str) -> np.ndarray:
        """Return a reference point."""
        known = [*POINTS, "F_last", *_MULTIPLES]
        require_known(name, known, "reference point of a production model")
        multiple, name = _MULTIPLES.get(name, (1, name))
        return multiple * self.p[name]

    def reference_points(self) -> dict[str, np.ndarray]:
        """Return those to show, by name."""
        return {name: self.point(name) for name in (*POINTS, *_MULTIPLES)}

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        """Return this year's catch."""
        return F * self.B

    def outcome(self, F: np.ndarray) -> dict[str, np.ndarray]:
        """Return this year's `B` and `catch`."""
        return {"B": self.B, "catch": self.catch_at(F)}

    def F_for(self, catch: np.ndarray) -> np.ndarray:
        """Return the F that takes a catch."""
        return catch / self.B

    def left_by(self, F: np.ndarray) -> np.ndarray:
        """Return next year's biomass, before process error."""
        return self.p["K"] * np.exp(self.expected(F))

    def F_leaving(self, biomass: np.ndarray) -> np.ndarray:
        """Return the F that leaves some biomass next year."""
        return np.clip(self._unfished_survival - biomass / self.B, 0, self.most_F)

    def expected(self, F: np.ndarray) -> np.ndarray:
        """Return next year's log depletion, before process error."""
        now, p = self.log_depletion, self.p
        return production.next_log_depletion(now, F * np.exp(now), self._r, p["m"])

    def after(self, F: np.ndarray, noise: Noise) -> Self:
        """Return next year's stock."""
        known = np.nan_to_num(self.p["known_error"]) * (self.years_on == 1)
        unknown = self.process_sd * noise.standard_normal(len(F)) if noise else 0.0
        log_depletion = np.maximum(self.expected(F) + (known + unknown), _GONE)
        return replace(self, log_depletion=log_depletion, years_on=self.years_on + 1)

    def F_of_effort(self, effort: float | None, index: str | None) -> np.ndarray:
        """Return q times effort. Without an index, the last year's F rises by the most creep."""
        if index is None and effort is not None and len(self.indices) != 1:
            raise InputError(
                "Effort is catch over an index. Say which, with index=: "
                f"{listing(self.indices) or 'but there is none in every fit'}."
            )
        if index is not None:
            require_known(index, self.indices, "index")
        named = self.indices if index is None else [index]
        if effort is not None:
            return effort * self.catchability(named[0])
        creep = np.max([self.p[f"creep[{name}]"] for name in named] or [np.zeros(1)], axis=0)
        return self.p["F_last"] * (1 + creep) ** self.years_on


@dataclass
class StateVariance:
    """A Kalman filter's variances of log biomass at a year's start and end, and the covariance."""

    start: np.ndarray
    both: np.ndarray
    end: np.ndarray

    @classmethod
    def ahead(cls, variance: np.ndarray, slope: np.ndarray, process_sd: Values) -> Self:
        """Begin a year whose end moves with its start by `slope`."""
        return cls(variance, slope * variance, slope**2 * variance + process_sd**2)

    def observe(self, timing: Values, variance: Values) -> tuple[Values, Values, Values]:
        """Take in a measurement. Return its miss's variance, and the gains at start and end."""
        with_start = production.within_year(self.start, self.both, timing)
        with_end = production.within_year(self.both, self.end, timing)
        total = production.within_year(with_start, with_end, timing) + variance
        self.start, self.end = self.start - with_start**2 / total, self.end - with_end**2 / total
        self.both = self.both - with_start * with_end / total
        return total, with_start / total, with_end / total
