"""What a harvest rule sees, and what every rule offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
import scipy

from bayesfish.population.base import Noise, Population


@dataclass(frozen=True)
class Record:
    """The years that a rule has run, and the one before. Arrays run along futures."""

    first_catch: float  # that of the last year of data
    quota: np.ndarray  # the last one set, or else the last catch
    catch: np.ndarray  # the last one taken
    catches: tuple[np.ndarray, ...] = ()  # those taken under the rule
    pace: float = 1.0  # the median F_MSY, which is about how fast the stock settles, per year
    index: tuple[np.ndarray, ...] = ()  # of biomass, by year; only a closed loop has one


class State:
    """What the manager knows at the start of a year. A rule of your own is a function of this.

    Each array has an element for every stock that is thought possible, so use `np.where` in place
    of `if`.

    Attributes
    ----------
    year : int
    B : numpy.ndarray
        Biomass; with ages, spawning biomass.
    B_MSY, F_MSY, MSY, K : numpy.ndarray
        K is the unfished B.
    last_catch : numpy.ndarray
    """

    def __init__(
        self,
        year: int,
        population: Population,
        record: Record,
        noise: Noise = None,
        doubt: float = 0.0,
    ) -> None:
        self._doubt = doubt  # the log sd about a future's only stock
        # With the year's `noise`, one catch for all possible stocks can be judged as they will be.
        self.year, self._population, self._record, self._noise = year, population, record, noise

    def __getattr__(self, name: str) -> np.ndarray:
        if name in ("B_MSY", "F_MSY", "MSY", "K"):
            return self.point(name)
        raise AttributeError(
            f"A rule's state has no {name}. It has year, B, B_MSY, F_MSY, MSY, K, last_catch, "
            "point(name) and catch_at(F)."
        )

    @property
    def B(self) -> np.ndarray:
        """Biomass; with ages, spawning biomass."""
        return self._population.B.copy()

    @property
    def last_catch(self) -> np.ndarray:
        """The catch taken in the year before."""
        return self._spread(self._record.catch)

    def point(self, name: str) -> np.ndarray:
        """Return a reference point, such as "F_0.1". "F_last" is the last F in the data."""
        return self._population.point(name).copy()

    def catch_at(self, F: np.ndarray | float) -> np.ndarray:
        """Return this year's catch at an F."""
        return self._population.catch_at(F + np.zeros(len(self._population.B)))

    @property
    def _is_exact(self) -> bool:
        """Whether each future's stock is known. If not, each has a run of possible stocks."""
        return len(self._record.catch) == len(self._population.B)

    def _spread(self, by_future: np.ndarray) -> np.ndarray:
        return by_future.repeat(len(self._population.B) // len(by_future))

    def _agreed(self, values: np.ndarray, quantile: float = 0.5) -> np.ndarray:
        """Return one figure for each future, from those of its possible stocks."""
        if self._is_exact:
            return values * np.exp(self._doubt * scipy.special.ndtri(quantile))
        return np.quantile(values.reshape(len(self._record.catch), -1), quantile, axis=1)

    def _median_status(self) -> np.ndarray:
        return self._agreed(self._population.B / self._population.point("B_MSY"))


class Rule(ABC):
    """A harvest rule: from what is known of the stock to a year's catch."""

    @property
    def _needs_no_estimate(self) -> bool:
        """Whether it fixes effort or catch, so that it can be followed without an assessment."""
        return False

    @property
    @abstractmethod
    def _words(self) -> str:
        """What it is called after "Under"."""

    @abstractmethod
    def _quota(self, state: State) -> np.ndarray:
        """Return each future's catch."""

    def _F(self, state: State) -> np.ndarray | None:
        """Return each possible stock's F, if the rule is stated by one."""
        return None

    def __repr__(self) -> str:
        assert is_dataclass(self)
        given = {x.name: getattr(self, x.name) for x in fields(self)}
        shown = [
            ("" if not x.kw_only else f"{x.name}=") + _written(given[x.name])
            for x in fields(self)
            if given[x.name] != x.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


class RuleOfF(Rule):
    """A rule that aims at an F. Where the stock is uncertain, it takes the median catch."""

    @abstractmethod
    def _F(self, state: State) -> np.ndarray: ...

    def _quota(self, state: State) -> np.ndarray:
        return state._agreed(state.catch_at(self._F(state)))


def _written(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    if callable(value):
        return getattr(value, "__name__", "function")
    return repr(value)
