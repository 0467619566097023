"""ICES's reference points for a stock at age: those that are agreed, and those from long runs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from bayesfish.errors import InputError, listing
from bayesfish.options import number, positive
from bayesfish.population.ages import ALL_BUT_A_TWENTIETH, AgePopulation
from bayesfish.population.recruitment import BUFFER, USUAL_LIMIT

_Z95 = 1.645
# Poor year classes alone can take a stock below B_lim so often that F_p05 is zero, even while it is
# large. So the target is at least this share of the usual one. The trigger and the limit still act.
_LEAST_TARGET = 0.25
# F_p05 takes the stock as known. Under real assessment errors, this share of it is as safe.
_SAFE_SHARE = 0.6
RISK = 0.05  # of being below B_lim in a year, which ICES allows
_SETTLING, _SCORED = 40, 100  # years
_PLACES = np.linspace(0, 1, 17)  # each F that is tried is the draw's F_crash times a place's square
_VARYING = ("survival_errors", "spawning_errors", "weight_errors")
_RANGE = 0.95  # of the greatest yield, within the range of F_MSY


@dataclass(frozen=True)
class Agreed:
    """What the user has laid down for a stock at age. None is what was left open."""

    F_MSY: Any = None
    B_lim: Any = None
    B_trigger: Any = None
    recruit_years: Any = None

    def __post_init__(self) -> None:
        if self.F_MSY is not None:
            number(positive(self.F_MSY, "F_MSY"), "F_MSY (0.3 for 30%)", 0, ALL_BUT_A_TWENTIETH)
        if self.biomasses.get("B_trigger", np.inf) < self.biomasses.get("B_lim", 0):
            raise InputError("B_trigger is below B_lim. Swap them, or correct one.")

    def require_none(self) -> None:
        """Refuse any of these, for a stock whose numbers at age were not estimated."""
        if given := [name for name, x in vars(self).items() if x is not None]:
            raise InputError(f"{listing(given)}: that is for catch at age. Leave it out.")

    def require_units_of(self, SSB: np.ndarray, last: np.ndarray, year: int) -> None:
        """Refuse biomasses that are far from an SSB by draw and year."""
        for name, level in self.biomasses.items():
            if not np.median(SSB.min(axis=1)) / 100 < level < 20 * np.median(SSB.max(axis=1)):
                raise InputError(
                    f"{name} is {level:g}, and SSB in {year} is about {np.median(last):,.4g}. "
                    "Give it in the units of SSB, which are those of numbers times weight."
                )

    @property
    def biomasses(self) -> dict[str, float]:
        """Those of B_lim and B_trigger that are given."""
        named = {"B_lim": self.B_lim, "B_trigger": self.B_trigger}
        return {name: positive(x, name) for name, x in named.items() if x is not None}

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the agreed points."""
        return ("F_MSY",) * (self.F_MSY is not None) + tuple(self.biomasses)

    @property
    def limit(self) -> float | None:
        """B_lim, as given or as it follows from a given trigger."""
        given = self.biomasses
        return given.get("B_lim") or given.get("B_trigger", 0) / BUFFER or None


def with_points(
    stock: AgePopulation, sd: float, estimated_limit: np.ndarray, agreed: Agreed
) -> AgePopulation:
    """Return the stock with ICES's reference points, by which its status is then judged.

    `sd` is that of the log of the last SSB over B_lim.
    """
    each = np.ones(len(estimated_limit))
    B_lim = estimated_limit if agreed.limit is None else agreed.limit * each
    B_pa = B_lim * max(np.exp(_Z95 * sd), BUFFER)
    B_trigger = agreed.biomasses.get("B_trigger", B_pa) * each
    points = {"B_lim": B_lim, "B_pa": np.minimum(B_pa, B_trigger), "B_trigger": B_trigger}
    points |= long_run_points(stock, B_lim, B_trigger, agreed.F_MSY)
    usual = min(np.median(points["F_MSY"]), np.median(stock.steady_points["F_40%"]))
    target = np.clip(_SAFE_SHARE * points["F_p05"][0], _LEAST_TARGET * usual, usual)
    points["F_target"] = (agreed.F_MSY or target) * each
    return replace(stock, points=points, status_points=("B_trigger", "F_target"))


def settled(stock: AgePopulation, F: np.ndarray, seed: int) -> tuple[np.ndarray, ...]:
    """Return each draw's mean yield and mean SSB in the long run, and its SSB by year.

    The means are corrected for the luck that the draw had with its recruits.
    """
    start = AgePopulation.steady(stock.schedule, stock.steady_points, stock.lag, F)
    errors = {name: getattr(stock, name) for name in _VARYING}
    errors = {name: replace(x, latest=0 * x.latest) for name, x in errors.items()}
    now, rng, years = replace(start, **errors), np.random.default_rng(seed), []
    for year in range(_SETTLING + _SCORED):
        if year >= _SETTLING:
            found = now.outcome(F)
            strength = np.exp(now.recruit_errors.latest - start.recruit_errors.latest)
            years.append((found.get("landings", found["catch"]), found["B"], strength))
        now = now.after(F, rng)
    yields, SSB, luck = np.stack(years, axis=1)
    return yields.sum(axis=0) / luck.sum(axis=0), SSB.sum(axis=0) / luck.sum(axis=0), SSB


def long_run_points(
    stock: AgePopulation, B_lim: np.ndarray, B_trigger: np.ndarray, F_MSY: float | None = None
) -> dict[str, np.ndarray]:
    """Return F_MSY with its range, MSY and B_MSY, by draw; and F_p05 and F_lim, the same in all.

    This follows ICES's EqSim. Each draw has its own stock-recruit curve, selectivity and B_lim. A
    hockey stick's greatest yield can lie at the edge of collapse, or far out on a flat top. So
    F_MSY must keep the mean SSB at B_trigger, and at a fifth of the unfished one.

    With an agreed `F_MSY`, MSY and B_MSY are those at that F, and there is no range.
    """
    points = stock.steady_points
    top = 0.999 * np.clip(np.nan_to_num(points["F_crash"]), 0.01, points.most_F)
    runs = [settled(stock, top * x**2, seed=0) for x in _PLACES]
    yields, mean_SSB, SSB = (np.array(x) for x in zip(*runs, strict=True))
    # Every F meets the same good and bad years, so each year has one F that takes it to the limit.
    F_p05, F_lim = np.quantile(top * _crossing(SSB, B_lim) ** 2, [RISK, 0.5])
    found = {"F_p05": F_p05 + 0 * top, "F_lim": F_lim + 0 * top}
    if F_MSY is None:
        places = _best(
            yields, _crossing(mean_SSB, np.maximum(B_trigger, USUAL_LIMIT * mean_SSB[0]))
        )
        found |= {name: top * x**2 for name, x in places.items()}
    else:
        found["F_MSY"] = F_MSY + 0 * top
    # Other years than those that F_MSY was chosen on, which would flatter it.
    MSY, B_MSY, _ = settled(stock, found["F_MSY"], seed=1)
    # Some draws stay under the trigger even unfished, or under the limit at an agreed F. That is no
    # level to aim at.
    return found | {"MSY": MSY, "B_MSY": np.maximum(B_MSY, B_lim if F_MSY else B_trigger)}


def _crossing(SSB: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Return the place at which SSB first falls to a level. The places are its first axis."""
    is_below, last = level > SSB, len(_PLACES) - 1
    first = np.where(is_below.any(axis=0), is_below.argmax(axis=0), last).clip(1)
    high, low = (np.take_along_axis(SSB, x[None], 0)[0] for x in (first - 1, first))
    share = np.clip((high - level) / np.maximum(high - low, 1e-12 * level), 0, 1)
    return (first - 1 + share) / last


def _best(yields: np.ndarray, most: np.ndarray) -> dict[str, np.ndarray]:
    """Return the places of the greatest yield and of the ends of its range, up to a place."""
    fine = np.linspace(0.05, 1, 381)
    allowed = fine[:, None] <= np.maximum(most, fine[0])
    curve = np.where(allowed, scipy.interpolate.CubicSpline(_PLACES, yields)(fine), -np.inf)
    near = curve >= _RANGE * curve.max(axis=0)
    return {
        "F_MSY": fine[curve.argmax(axis=0)],
        "F_MSY_lower": fine[near.argmax(axis=0)],
        "F_MSY_upper": fine[::-1][near[::-1].argmax(axis=0)],
    }
