"""The stock-recruit relation behind reference points and projections, and the limit B_lim."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayesfish.equations import recruitment

BUFFER = 1.4  # ICES's usual trigger over a limit, of SSB or of an index
_LOW = (0.25, 0.4)  # the lowest SSB over the unfished one: from clearly low, to never low
_IMPAIRED = (0.6, 0.8)  # recruits from the lowest third of SSBs over all: from clearly, to not
USUAL_LIMIT = 0.2  # over the unfished SSB
_RHO = np.linspace(-0.3, 0.9, 25)


@dataclass(frozen=True)
class StockRecruitment:
    """A curve of median recruits, with autocorrelated lognormal errors. Arrays run along draws."""

    curve: str
    a: np.ndarray
    b: np.ndarray
    sigma: np.ndarray | float = 0.0  # the errors' log sd in the long run
    rho: np.ndarray | float = 0.0
    scale: float = 1.0  # units of stock in one unit of recruits times one of weight

    @classmethod
    def fitted(
        cls,
        curve: str,
        b: np.ndarray,
        SSB: np.ndarray,
        recruits: np.ndarray,
        rng: np.random.Generator,
        chosen: np.ndarray | None = None,
    ) -> Self:
        """Draw `a`, `sigma` and `rho` from their posterior, given each draw's `b` and its pairs.

        Log a, log sigma and rho have flat priors. Given rho, the first two have a closed form, so
        only rho needs a grid. If some years are `chosen`, `a` is theirs alone. They may be too few
        to tell sigma and rho, so the other years count for those too, about their own mean.
        """
        count, years = SSB.shape
        y = np.log(recruits / SSB) + recruitment.log_crowding(curve, SSB, b[:, None])
        chosen = np.ones(years, bool) if chosen is None else chosen
        centre = y[:, chosen].mean(axis=1)
        for part in filter(np.any, (chosen, ~chosen)):
            y[:, part] -= y[:, part].mean(axis=1, keepdims=True)

        def summed(x: np.ndarray) -> np.ndarray:
            return x.sum(axis=1, keepdims=True)

        # Least squares for a constant, once each error is freed of its part in the one before.
        first, now, before, kept = y[:, :1], y[:, 1:], y[:, :-1], 1 - _RHO**2
        weight = kept + (years - 1) * (1 - _RHO) ** 2
        level = (kept * first + (1 - _RHO) * (summed(now) - _RHO * summed(before))) / weight
        squares = kept * first**2 + summed(now**2) - 2 * _RHO * summed(now * before)
        squares += _RHO**2 * summed(before**2) - weight * level**2
        height = (np.log(kept / weight) - (years - 1) * np.log(squares)) / 2
        best = (height + rng.gumbel(size=height.shape)).argmax(axis=1)
        at = np.arange(count), best
        step = np.sqrt(squares[at] / rng.chisquare(years - 1, count))
        own_weight = weight - (~chosen).sum() * (1 - _RHO) ** 2
        a = np.exp(rng.normal(centre + level[at] * chosen.all(), step / np.sqrt(own_weight[best])))
        return cls(curve, a, b, step / np.sqrt(kept[best]), _RHO[best])

    @cached_property
    def mean_a(self) -> np.ndarray:
        """The `a` of mean recruitment, which every steady state rests on."""
        return self.a * np.exp(self.sigma**2 / 2)

    def median(self, SSB: np.ndarray) -> np.ndarray:
        """Return the median recruits, scaled so that numbers times weight are units of stock."""
        return self.scale * recruitment.recruits(self.curve, SSB, self.a, self.b)

    def mean(self, SSB: np.ndarray) -> np.ndarray:
        """Return the mean recruits, scaled in the same way."""
        return self.scale * recruitment.recruits(self.curve, SSB, self.mean_a, self.b)

    def steady(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        """Return the mean recruits at equilibrium, scaled in the same way."""
        phi = self.scale * spawners_per_recruit
        return self.scale * recruitment.steady_recruits(self.curve, phi, self.mean_a, self.b)

    def rescaled(self, SSB: np.ndarray, recruits: np.ndarray) -> Self:
        """Return the curve of a stock whose SSB and recruits are multiplied by these factors."""
        b = self.b * SSB if self.curve == "hockey-stick" else self.b / SSB
        return replace(self, a=self.a * recruits / SSB, b=b)

    def steepness(self, unfished_stock: np.ndarray) -> np.ndarray:
        """Return the share of unfished recruitment that a fifth of the unfished stock gives."""
        return recruitment.steepness(self.curve, unfished_stock, self.b)


class Relation(NamedTuple):
    """Each year class's median `SSB`, `recruits` and whether it is `used`; their curve; B_lim."""

    pairs: pd.DataFrame
    curve: StockRecruitment
    B_lim: float


def biomass_limit(
    SSB: np.ndarray, recruits: np.ndarray, unfished: np.ndarray | None = None
) -> np.ndarray:
    """Return B_lim from pairs of SSB and recruits, which run along the last axis.

    It is the mean of the three lowest SSBs that gave at least the median recruits. For a stock that
    has never been low those show nothing of a limit. It is then ICES's, with the lowest SSB as
    B_pa. It is over a fifth of any `unfished` SSB only where the stock has been low, and its
    recruits have fallen with it. Between these cases it changes smoothly.
    """
    good = recruits >= np.median(recruits, axis=-1, keepdims=True)
    limit = np.sort(np.where(good, SSB, np.inf), axis=-1)[..., :3].mean(axis=-1)
    lowest, highest = SSB.min(axis=-1), SSB.max(axis=-1)
    bound = lowest / BUFFER
    if unfished is not None:
        highest = np.maximum(highest, unfished)
        bound = np.minimum(bound, USUAL_LIMIT * highest)
        is_low = np.quantile(SSB, 1 / 3, axis=-1, keepdims=True) >= SSB
        kept = recruits.mean(axis=-1, where=is_low) / recruits.mean(axis=-1)
        limit = _towards(limit, np.minimum(limit, USUAL_LIMIT * unfished), kept, _IMPAIRED)
    return _towards(limit, bound, lowest / highest, _LOW)


def _towards(
    start: np.ndarray, end: np.ndarray, x: np.ndarray, span: tuple[float, float]
) -> np.ndarray:
    """Go from `start` to `end`, on a log scale, as `x` goes through a span."""
    return start * (end / start) ** np.interp(x, span, (0, 1))
