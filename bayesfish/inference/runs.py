"""What goes into one run of a sampler and what comes out; how much care it takes; when to give up.

Effort is counted in evaluations of the gradient, and not in seconds, so that a seed repeats a fit.
"""

import math
import secrets
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from bayesfish.hints import Dataset
from bayesfish.inference.convergence import MIN_ESS, Convergence
from bayesfish.inference.density import Density
from bayesfish.inference.program import Arrays
from bayesfish.options import Flag, Options, checked, one_of, require_at_most, whole

_NEGLIGIBLE = 10.0  # the log of the odds against a mode, beyond which it can be left behind
_SOUND = 1.05  # an R-hat beyond which a chain may have been badly tuned, or caught
_MOST_DRAWS = 400_000
MAX_RUNS = 4
MAX_THIN = 12
# The gradients that a fit plans for, per draw that it keeps. A run that goes well takes about 20.
BUDGET = 600
_LEAST_DRAWS = 4000  # a fit that keeps fewer draws needs the same ESS, so it has the same budget
MOST_NUMBERS = 100_000_000  # in the draws of one run
_STATISTICS = 30  # numbers that the sampler keeps beside each draw
_TARGET_ACCEPT = (0.95, 0.995, 0.999, 0.9997)
_COSTLY_DEPTH = 5  # the most doublings of a trajectory. Small steps get one more.


class Sampling(Options):
    """The options of the sampler, which `Model.fit` describes."""

    seed: Annotated[
        int | None, checked(whole), Flag("--seed N", "The same seed gives the same results.", int)
    ] = None
    chains: Annotated[int, checked(whole, 1, 64), Flag("--chains N", "Number of chains.", int)] = 4
    draws: Annotated[
        int, checked(whole, 10, 100_000), Flag("--draws N", "Draws kept per chain.", int)
    ] = 1000
    sampler: Annotated[str, one_of(["nutpie", "pymc"])] = "nutpie"

    def model_post_init(self, _: Any) -> None:
        """Refuse too many draws in all."""
        require_at_most(_MOST_DRAWS, chains=self.chains, draws=self.draws)

    def seeded(self) -> dict[str, Any]:
        """Return the options by name, with a seed chosen if there is none."""
        return dict(self) | ({"seed": secrets.randbelow(2**31)} if self.seed is None else {})


@dataclass(frozen=True)
class Settings:
    """One run's settings. Each chain keeps `draws` of `draws * thin` steps after tuning.

    Of those steps, it inherits `draws * inherited` from sound runs before it.
    """

    seed: int
    chains: int
    draws: int
    tune: int
    thin: int
    target_accept: float
    depth: int = 10  # the most doublings of one of nutpie's trajectories
    inherited: int = 0

    @property
    def length(self) -> int:
        """The steps that each chain takes after tuning."""
        return self.draws * (self.thin - self.inherited)

    @property
    def iterations(self) -> int:
        """The number of iterations of all chains, with their tuning."""
        return self.chains * (self.tune + self.length)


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

    def then(self, later: "Run") -> "Run":
        """Return each chain, lengthened by that of a later run."""
        statistics = {x: np.hstack([y, later.statistics[x]]) for x, y in self.statistics.items()}
        return Run(self.density, np.hstack([self.points, later.points]), statistics)

    def thinned(self, thin: int) -> "Run":
        """Keep one draw in `thin`. A kept draw is marked divergent if any in its stretch was."""
        kept = slice(thin - 1, None, thin)
        statistics = {name: values[:, kept].copy() for name, values in self.statistics.items()}
        stretches = self.statistics["diverging"].reshape(len(self.points), -1, thin)
        statistics["diverging"] = np.asarray(stretches.any(axis=2))
        return Run(self.density, np.ascontiguousarray(self.points[:, kept]), statistics)


@dataclass(frozen=True)
class Sample:
    """ArviZ's groups for the `last` run, its diagnosis, and the record of every run."""

    groups: dict[str, Dataset]
    convergence: Convergence
    runs: list[dict[str, Any]]
    last: Run | None = None


def require_room(chains: int, draws: int, size: int) -> None:
    """Refuse more than the usual draws, if each has so many numbers that memory would run out."""
    most = max(MOST_NUMBERS, _LEAST_DRAWS * size)
    require_at_most(most, chains=chains, draws=draws, numbers_in_each_draw=size)


@dataclass
class Schedule:
    """The runs of one fit. It is `costly` if each gradient takes long.

    Each draw has `size` coordinates, and a run holds all of its draws until it is thinned. A
    `near_normal` fit with the usual draws first tries trajectories of half the length.
    """

    costly: bool
    size: int = 1
    near_normal: bool = False
    spent: float = 0.0

    @property
    def most_runs(self) -> int:
        """The number of runs after which a fit ends, whatever it has."""
        return max(1, MAX_RUNS - self.costly + self.near_normal)

    def first(self, seed: int, chains: int, draws: int, sampler: str, rough: bool) -> Settings:
        """Return the first run's settings. A `rough` one takes less care."""
        tune = (200 if rough else 300) * (1 if sampler == "nutpie" else 3)
        target = 0.9 if rough else _TARGET_ACCEPT[0]
        settings = self._bounded(Settings(seed, chains, draws, tune, 1, target))
        is_short = self.near_normal and chains * draws >= _LEAST_DRAWS
        return replace(settings, depth=settings.depth - is_short)

    def after(self, last: Settings, found: Convergence, steps: float) -> Settings | None:
        """Take smaller steps after divergences. Lengthen a sound run that mixed slowly.

        The `last` run took so many `steps` per iteration. None means that no run within the budget
        would do better.
        """
        self.spent += steps * last.iterations
        if (
            self.near_normal
            and last.depth < _COSTLY_DEPTH
            and not (found.divergences or last.thin > 1)
        ):
            return self._bounded(last)
        target, thin = last.target_accept, last.thin
        if found.divergences:
            target = next((higher for higher in _TARGET_ACCEPT if higher > target), target)
        inherited = 0 if found.divergences or found.r_hat > _SOUND else last.thin
        if inherited:  # its ESS is well known, so a smaller margin does
            factor = np.clip(1.5 * MIN_ESS / max(found.ess, 1), 1.5, 4)
            thin = min(math.ceil(thin * factor), MAX_THIN)
        elif not found.mixed:
            factor = max(2, math.ceil(2 * MIN_ESS / max(found.ess, 1)))
            # A chain that divergences have stalled is freed by smaller steps, not by more of them.
            thin = min(thin * min(factor, 2 if found.divergences else 4), MAX_THIN)
        tune = last.tune if inherited else max(last.tune, 800 if self.costly else 500)
        # The error of a step grows with its square, but trajectories seldom grow as fast as that.
        steps *= ((1 - last.target_accept) / (1 - target)) ** (1 / 3)
        affordable = (self._left(last) / steps / last.chains - tune) // last.draws
        room = MOST_NUMBERS // (last.chains * last.draws * (self.size + _STATISTICS))
        thin = min(thin, int(affordable) + inherited, max(room, 1))
        if thin <= inherited or (thin < last.thin and not found.divergences):
            return None
        longer = replace(last, tune=tune, thin=thin, inherited=inherited)
        return self._bounded(replace(longer, target_accept=target))

    def _left(self, settings: Settings) -> float:
        return BUDGET * max(settings.chains * settings.draws, _LEAST_DRAWS) - self.spent

    def _bounded(self, settings: Settings) -> Settings:
        """Cut trajectories short where they could take the fit past twice its budget."""
        depth = int(math.log2(1 + 2 * self._left(settings) / settings.iterations))
        most = _COSTLY_DEPTH + (settings.target_accept > 0.99) if self.costly else 10
        return replace(settings, depth=min(depth, most))
