"""The population, with its reference points, that an assessment of numbers at age has measured."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.errors import InputError, listing
from bayesfish.options import number, positive
from bayesfish.population.ages import ALL_BUT_A_TWENTIETH, AgePopulation
from bayesfish.population.long_run import long_run_points
from bayesfish.population.recruitment import BUFFER

_Z95 = 1.645
# Poor year classes alone can take a stock below B_lim so often that F_p05 is zero, even while it is
# large. So the target is at least this share of the usual one. The trigger and the limit still act.
_LEAST_TARGET = 0.25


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
    target = np.clip(points["F_p05"][0], _LEAST_TARGET * usual, usual)
    points["F_target"] = (agreed.F_MSY or target) * each
    return replace(stock, points=points, status_points=("B_trigger", "F_target"))
