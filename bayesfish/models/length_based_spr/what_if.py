"""What SPR and F/M would be under other assumptions, or at a target."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from bayesfish.equations.spawning_potential import STRAYS, catch_shares, ogive, spawning_potential
from bayesfish.inference.priors import Prior, log_sd_of, median_of
from bayesfish.inference.program import Arrays

_MOST_FROM_PRIOR = 0.6  # of the posterior's precision, that is taken out


@dataclass(frozen=True)
class WhatIf:
    """Quick refits of one year, from a grid's edges and one value of each parameter."""

    edges: np.ndarray
    values: Mapping[str, float]

    def _state(self, x: np.ndarray, factor: float, kept: float) -> tuple[np.ndarray, Arrays]:
        """Return the selection and the parameters, for the logs of F/M, SL50 and its reach."""
        F_over_M, SL50, reach = np.exp(x)
        p = {name: np.array(value) for name, value in self.values.items()}
        p |= {"F_over_M": F_over_M, "L_inf": factor * p["L_inf"]}
        middles, peak = (self.edges[1:] + self.edges[:-1]) / 2, self.values["SL95"]
        beyond = np.maximum(middles - peak, 0) / max(p["L_inf"] - peak, 0.1 * p["L_inf"])
        return ogive(middles, SL50, SL50 + reach) * kept ** (beyond**2), p

    def SPR(self, factor: float = 1.0, kept: float = 1.0) -> float:
        """Return SPR for a multiple of L_inf, or for a gear that has `kept` a share at L_inf."""

        v = self.values
        start = np.log([max(v["F_over_M"], 1e-3), v["SL50"], v["SL95"] - v["SL50"]])
        seen = catch_shares(self.edges, *self._state(start, 1, 1))

        def misfit(x: np.ndarray) -> float:
            shares = catch_shares(self.edges, *self._state(x, factor, kept))
            return float(((np.sqrt(shares + STRAYS) - np.sqrt(seen + STRAYS)) ** 2).sum())

        bounds = [(-7, 4), *((x - 1, x + 1) for x in start[1:])]
        best = scipy.optimize.minimize(misfit, start, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
        return float(spawning_potential(self.edges, *self._state(best, factor, kept)))


def without_prior(F_over_M: np.ndarray, prior: Prior) -> np.ndarray:
    """Return draws by year as a flat prior on their level would leave them, if logs are normal.

    The model that takes them has its own prior on fishing, and two would both pull to the middle.
    """
    level = np.log(F_over_M).mean(axis=1, keepdims=True)
    share = min(level.var() / max(log_sd_of(prior), 1e-9) ** 2, _MOST_FROM_PRIOR)
    shift = (level.mean() - np.log(median_of(prior))) * share / (1 - share)
    return F_over_M * np.exp(shift + (level - level.mean()) * ((1 - share) ** -0.5 - 1))


def F_over_M_leaving(SPR: float, edges: np.ndarray, draws: Arrays) -> np.ndarray:
    """Return the F/M that leaves an SPR, by draw and year. It is at most 7, where none does."""
    p = {name: x[:, :, None, None] for name, x in draws.items()}
    selected = ogive((edges[1:] + edges[:-1]) / 2, p["SL50"], p["SL95"])
    logs = np.full(p["SL50"].shape, -0.5)
    for step in 2.5 / 2 ** np.arange(1, 10):
        left = spawning_potential(edges, selected, p | {"F_over_M": np.exp(logs)})
        logs += step * np.sign(left - SPR)[..., None, None]
    return np.exp(logs[..., 0, 0])
