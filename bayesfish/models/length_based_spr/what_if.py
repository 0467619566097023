"""What SPR would be under other assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesfish.equations.spawning_potential import STRAYS, catch_shares, ogive, spawning_potential
from bayesfish.inference.program import Arrays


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
        from scipy.optimize import minimize

        v = self.values
        start = np.log([max(v["F_over_M"], 1e-3), v["SL50"], v["SL95"] - v["SL50"]])
        seen = catch_shares(self.edges, *self._state(start, 1, 1))

        def misfit(x: np.ndarray) -> float:
            shares = catch_shares(self.edges, *self._state(x, factor, kept))
            return float(((np.sqrt(shares + STRAYS) - np.sqrt(seen + STRAYS)) ** 2).sum())

        bounds = [(-7, 4), *((x - 1, x + 1) for x in start[1:])]
        best = minimize(misfit, start, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
        return float(spawning_potential(self.edges, *self._state(best, factor, kept)))
