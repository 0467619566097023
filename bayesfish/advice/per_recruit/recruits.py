"""The stock-recruit curve, as the per-recruit curves see it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesfish.equations import recruitment


@dataclass(frozen=True)
class Recruitment:
    """A curve whose draws are the inputs `recruit_a` and `recruit_b`."""

    curve: str
    scale: float  # units of stock in one unit of recruits times one of weight

    def steady(self, p: Mapping[str, np.ndarray], spawners_per_recruit: np.ndarray) -> np.ndarray:
        """Return recruits at equilibrium."""
        phi = self.scale * spawners_per_recruit
        return recruitment.steady_recruits(self.curve, phi, p["recruit_a"], p["recruit_b"])

    def steepness(self, p: Mapping[str, np.ndarray], unfished_stock: np.ndarray) -> np.ndarray:
        """Return the share of unfished recruitment that a fifth of the unfished stock gives."""
        return recruitment.steepness(self.curve, unfished_stock, p["recruit_b"])
