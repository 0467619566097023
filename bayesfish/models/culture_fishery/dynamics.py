"""The lives of all cohorts at once, given each step's asymptotes, for NumPy and PyTensor alike.

Given the asymptotes, size and log numbers are linear recurrences along the cells, which are sorted
by cohort. A state is one species in one step. Its asymptote depends only on earlier states.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from bayesfish.classical.culture import Reconstruction, usual_sizes
from bayesfish.data.cohorts import Cohorts
from bayesfish.equations import culture
from bayesfish.equations.growth import share_grown
from bayesfish.inference.program import Arrays

Values = Any

_LEAST_ERROR = 0.005  # in logs: catches and weights are never exact

RIDGE_KNOTS = np.linspace(-3, 1.5, 6)  # in log terminal F
_UNKNOWN_NUMBERS = 2.0  # the prior's log sd, for a cohort with no number stocked
_FIRST_WEIGHT = 1.0  # the same for a cohort's first weight, about the mean at that age
# The sd of the change in log F from one age to the next: at least this, and this for each unit
# change in log weight. Fish that have nearly stopped growing are caught alike.
_AGE_DRIFT, _SIZE_DRIFT = 0.3, 0.8
_SIZE_RISE = 0.4  # its mean, likewise: larger fish are usually the more catchable


def log_sd(sigma: Values) -> Values:
    """Return the whole error of a catch or a weight, given its parameter."""
    return (sigma**2 + _LEAST_ERROR**2) ** 0.5


def ridge_basis(log_F: Values, xp: ModuleType = np) -> Values:
    """Return smooth steps at the knots, with a row for each F."""
    return xp.tanh(0.6 * (log_F[:, None] - RIDGE_KNOTS))


class Rates(NamedTuple):
    """The parameters: by cell, or scalars, but for the last two, which are by state."""

    K: Values
    M_r: Values
    b: Values
    F: Values
    log_N0: Values
    w0: Values
    w_inf: Values
    c: Values


def running(carried: np.ndarray, added: np.ndarray) -> np.ndarray:
    """Return `x[i] = carried[i] x[i - 1] + added[i]`."""
    path, x = np.empty(len(added)), 0.0
    for i, (slope, offset) in enumerate(zip(carried.tolist(), added.tolist(), strict=True)):
        path[i] = x = slope * x + offset
    return path


def _summed(values: np.ndarray, place: np.ndarray, like: np.ndarray) -> np.ndarray:
    return np.bincount(place, values, len(like))


@dataclass(frozen=True)
class Dynamics:
    """`data` gives the program's arrays by name. The rest are what differs between libraries."""

    data: Callable[[str], Values]
    xp: ModuleType = np
    running: Callable[..., Values] = running
    summed: Callable[..., Values] = _summed

    def lives(self, p: Rates, log_w_inf: Values) -> tuple[Values, Values, Values]:
        """Return the cube root of weight and the numbers in each cell, and B at each time."""
        data, xp = self.data, self.xp
        goes_on, share = data("goes_on"), share_grown(p.K, data("step"), xp)
        gained = share * xp.exp(log_w_inf)[data("state_before")]
        w = self.running(goes_on * (1 - share), goes_on * gained + (1 - goes_on) * p.w0)
        return w, *self.numbers(p, w)

    def numbers(self, p: Rates, w: Values) -> tuple[Values, Values]:
        """Return the numbers in each cell and B at each time, given the sizes."""
        data, xp = self.data, self.xp
        goes_on, before = data("goes_on"), data("cell_before")
        M = culture.natural_mortality(w[before], w, p.M_r, data("W_r"), p.b, xp)
        lost = goes_on * (p.F[before] + M) * data("step")
        N = xp.exp(self.running(goes_on, (1 - goes_on) * p.log_N0 - lost))
        return N, self.summed(culture.biomass(N, w), data("cell_time"), data("guide_B"))

    def asymptotes(self, p: Rates, B: Values) -> Values:
        """Return the log cube root of the asymptotic weight that each state's biomass allows."""
        at = B[self.data("state_time")]
        return self.xp.log(culture.crowded(p.w_inf, p.c, at, self.data("B_r"), self.xp))

    def settled(self, p: Rates, noise: Values) -> Values:
        """Return the states, given their deviations. Each pass makes one more time's exact."""
        log_w_inf = self.asymptotes(p, self.data("guide_B")) + noise
        for _ in self.data("guide_B"):
            log_w_inf = self.asymptotes(p, self.lives(p, log_w_inf)[2]) + noise
        return log_w_inf

    def rates(self, x: Mapping[str, Values]) -> Rates:
        """Return the rates from the variables, of which the species' own run along the cells."""
        data, xp, cohort = self.data, self.xp, self.data("cell_cohort")
        changes = data("age_mean") + data("age_sd") * x["age_score"]
        by_age = self.running(data("age_goes_on"), changes)
        log_F = by_age[data("cell_age")] + (x["sigma_F"] * x["F_score"])[data("cell_state")]
        if "L_inf" in x:
            w_inf, c = x["L_inf"] * data("cbrt_a"), x["g"] * data("cbrt_a")
        else:
            w_inf, c = x["W_inf"] ** (1 / 3), x["c"]
        return Rates(
            K=x["K"],
            M_r=x["M_r"] * xp.exp(x["sigma_M"] * x["M_score"])[cohort],
            b=x["b"],
            F=data("is_fished") * x["terminal_F"] * xp.exp(log_F),
            log_N0=(data("log_N0") + data("N0_sd") * x["N0_score"])[cohort],
            w0=(data("w0") * xp.exp(data("w0_sd") * x["W0_score"]))[cohort],
            w_inf=w_inf[data("state_cell")],
            c=c[data("state_cell")],
        )


def graph_data(cohorts: Cohorts, guide: Reconstruction) -> Arrays:
    """Return the arrays that depend on the table alone."""
    cells, first, step = cohorts.cells, cohorts.is_first, cohorts.step
    state = cells.groupby(["species", "time"]).ngroup().to_numpy()
    state_cell = np.unique(state, return_index=True)[1]
    before, cohort = np.arange(len(cells)) - ~first, cohorts["cohort"]
    caught, weighed = cohorts["catch"] > 0, cohorts["weight"] > 0
    stocked, usual = cohorts["stocked"][first], usual_sizes(cohorts)
    # From the oldest age down, for each species.
    age = cells.groupby([cells["species"], -cells["age_class"]]).ngroup().to_numpy()
    age_cell = np.unique(age, return_index=True)[1]
    younger = np.diff(cohorts["species"][age_cell], prepend=-1) == 0
    growth = 3 * np.diff(np.log(usual[age_cell]), prepend=0)
    known = ~np.isnan(stocked)
    return {
        "step": np.array(step),
        "goes_on": (~first).astype(float),
        "is_fished": (cohorts["catch"] != 0).astype(float),
        "cell_before": before,
        "cell_cohort": cohort,
        "cell_time": cohorts["time"],
        "cell_state": state,
        "cell_age": age,
        "state_before": state[before],
        "state_cell": state_cell,
        "state_time": cohorts["time"][state_cell],
        "state_scale": np.full(len(state_cell), 1 / (3 * np.sqrt(step))),
        "age_goes_on": younger.astype(float),
        "age_mean": younger * _SIZE_RISE * growth,
        "age_sd": younger * np.hypot(_AGE_DRIFT * step, _SIZE_DRIFT * growth) / np.sqrt(step),
        "log_N0": np.log(np.where(known, stocked, guide.cells["N"][first])),
        "N0_sd": _UNKNOWN_NUMBERS * ~known,
        "w0": usual[first],
        "w0_sd": np.array(_FIRST_WEIGHT / 3),
        "caught_cell": np.flatnonzero(caught),
        "weighed_cell": np.flatnonzero(weighed),
        "observed_log_catch": np.log(cohorts["catch"][caught]),
        "observed_log_weight": np.log(cohorts["weight"][weighed]),
        "guide_B": guide.biomass(cohorts),
    }
