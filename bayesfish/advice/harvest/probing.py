"""Kiefer and Wolfowitz's search for the best effort, as Chapman (1961) proposed it."""

import math
from dataclasses import dataclass

import numpy as np

from bayesfish.advice.harvest.state import RuleOfF, State
from bayesfish.errors import InputError
from bayesfish.options import number, whole

_LARGEST_STEP = math.log(1.5)


@dataclass(frozen=True, repr=False, kw_only=True)
class KieferWolfowitz(RuleOfF):
    """Search for the effort with the highest yield, using the catches alone.

    Effort is held above its level, then below it. The level then moves along the slope of log
    yield against log effort, by ever smaller steps. It starts at the last year's effort.

    Parameters
    ----------
    hold : int, optional
        The years at each effort. The later half are scored. Too short a hold mistakes fishing the
        stock down for yield, and drives effort up. By default 3/F_MSY.
    probe : float
        How far the first probes lie from the level, in logs. The n-th is `probe / n^(1/3)`.
    gain : float
        The n-th step is `gain / n` times the slope, and at most a factor of 1.5. Near the top of
        Schaefer's curve, 0.5 is Newton's step.
    change : float
        The most that effort may change in a year.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.KieferWolfowitz(hold=4)
    >>> len(bf.project(fit, rule, years=16).summary("catch"))
    16
    """

    hold: int | None = None
    probe: float = 0.2
    gain: float = 0.5
    change: float = 0.25
    _needs_no_estimate = True

    def __post_init__(self) -> None:
        self._set(
            hold=None if self.hold is None else whole(self.hold, "hold (years)", 1, 500),
            probe=number(self.probe, "probe (0.2 for about 20%)", 0.01, 1),
            gain=number(self.gain, "gain", 0.01, 10),
            change=number(self.change, "change (0.25 for 25%)", 0.01, 3),
        )

    @property
    def _words(self) -> str:
        return "the search for the best effort"

    def _F(self, state: State) -> np.ndarray:
        if not (first := state._population.F_of_effort(None, None)).any():
            raise InputError("The search starts from last year's effort, and there was none.")
        return state._spread(np.exp(self._log_effort(state))) * first

    def _log_effort(self, state: State) -> np.ndarray:
        """Replay the search on the catches so far. Effort is relative to the last year's."""
        record, most = state._record, math.log1p(self.change)
        hold = self.hold or math.ceil(3 / record.pace)
        level = effort = np.zeros(len(record.catch))
        for year in range(len(record.catches) + 1):
            done, within = divmod(year, 2 * hold)
            if done and not within:
                ends = (year - hold, year)
                high, low = (np.mean(record.catches[x - (hold + 1) // 2 : x], axis=0) for x in ends)
                slope = np.log((high + 1e-300) / (low + 1e-300)) / (2 * self._reach(done))
                level = level + np.clip(self.gain / done * slope, -_LARGEST_STEP, _LARGEST_STEP)
            aim = level + self._reach(done + 1) * (1 if within < hold else -1)
            effort = effort + np.clip(aim - effort, -most, most)
        return effort

    def _reach(self, cycle: int) -> float:
        return self.probe / cycle ** (1 / 3)
