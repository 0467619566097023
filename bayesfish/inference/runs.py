"""What goes into one run of a sampler, and what comes out."""

from dataclasses import dataclass

import numpy as np

from bayesfish.inference.density import Density
from bayesfish.inference.program import Arrays

_NEGLIGIBLE = 10.0  # the log of the odds against a mode, beyond which it can be left behind


@dataclass(frozen=True)
class Settings:
    """One run's settings. Each chain takes `draws * thin` steps after tuning, and keeps `draws`."""

    seed: int
    chains: int
    draws: int
    tune: int
    thin: int
    target_accept: float
    depth: int = 10  # the most doublings of one of nutpie's trajectories

    @property
    def iterations(self) -> int:
        """The number of iterations of all chains, with their tuning."""
        return self.chains * (self.tune + self.draws * self.thin)


@dataclass(frozen=True)
class Run:
    """Points by chain and draw, in the coordinates of `density`, and the sampler's statistics."""

    density: Density
    points: np.ndarray
    statistics: Arrays

    def weighty_points(self) -> np.ndarray:
        """Return where each chain ended, but for those that were caught in a mode of no weight.

        A mode's log weight is its mean log density plus its entropy, here that of independent
        normals. That is rough, but it only chooses where the next run starts.
        """
        with np.errstate(divide="ignore"):
            weight = self.statistics["lp"].mean(axis=1) + np.log(self.points.std(axis=1)).sum(-1)
        weighty = ~(weight < weight.max() - _NEGLIGIBLE)
        return self.points[weighty, -1]

    def thinned(self, thin: int) -> "Run":
        """Keep one draw in `thin`. A kept draw is marked divergent if any in its stretch was."""
        kept = slice(thin - 1, None, thin)
        statistics = {name: values[:, kept].copy() for name, values in self.statistics.items()}
        stretches = self.statistics["diverging"].reshape(len(self.points), -1, thin)
        statistics["diverging"] = np.asarray(stretches.any(axis=2))
        return Run(self.density, np.ascontiguousarray(self.points[:, kept]), statistics)
