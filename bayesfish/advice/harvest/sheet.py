"""The tables of ICES's advice sheet, for a stock at age."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.futures import Future
from bayesfish.advice.harvest.rules import ConstantCatch, ConstantF, StatusQuo
from bayesfish.core.fit import describe
from bayesfish.errors import InputError, recording, silently

_OF_F = {  # each row's reference point
    "F_target": "F_target",
    "F_MSY": "F_MSY",
    "F_MSY_lower": "F_MSY_lower",
    "F_MSY_upper": "F_MSY_upper",
    "F_pa": "F_p05",
    "F_lim": "F_lim",
}
_NAMES = {"F": "F_bar", "B": "SSB"}
MEANINGS = {
    "F": "The mean F in the last year of catches",
    "F_target": "The F that the ICES rule aims at: the lowest of F_MSY, F_40% and F_p05, but at "
    "least a quarter of the lower of the first two",
    "F_MSY": "The F of the best long-run yield with a mean SSB of at least B_trigger and 0.2 B0",
    "F_MSY_lower": "The lowest F that gives 95% of that yield",
    "F_MSY_upper": "The highest F that does",
    "F_p05": "The F at which SSB is below B_lim in 5% of the years",
    "F_lim": "The F at which it is in half of them",
    "F_0.1": "The F at which yield per recruit rises a tenth as fast as at the start",
    "F_max": "The F of the highest yield per recruit",
    "F_30%": "The F that leaves 30% of the unfished SSB per recruit",
    "F_40%": "The F that leaves 40%",
    "F_low": "The F at which 90% of the past year classes would have replaced their parents",
    "F_med": "The F at which half of them would",
    "F_high": "The F at which 10% of them would",
    "spawning_share_at_F": "The spawning potential ratio (SPR) at the last F",
    "MSY": "The mean yield at F_MSY, over good and bad years. It is landings, if those are known",
    "B_MSY": "The mean SSB at F_MSY, but at least B_trigger; or with an agreed F_MSY, B_lim",
    "B_lim": "The SSB below which recruitment is impaired",
    "B_pa": "The estimate of SSB that is above B_lim with a probability of 95%",
    "B_trigger": "The SSB below which the ICES rule cuts F",
    "B0": "The SSB without fishing, at mean recruitment",
    "steepness": "Recruits from a fifth of the unfished SSB, over those from all of it",
}


def _with_discards(year: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return a year's `F_bar`, `SSB`, `recruits`, `catch`, and any `landings` and `discards`."""
    found = {_NAMES.get(x, x): year[x] for x in ("F", "B", "recruits", "catch")}
    if "landings" in year:
        found |= {"landings": year["landings"], "discards": year["catch"] - year["landings"]}
    return found


def assumptions(start: Future, catch: float, interval: float) -> pd.DataFrame:
    """Describe the years between the data and the advice, and the stock that they leave."""
    future = start.step(ConstantCatch(catch))
    rows = {
        (name, year): x
        for year, past in zip(future.years, future.past, strict=True)
        for name, x in _with_discards(past).items()
        if year < start.year or name in ("SSB", "recruits")
    }
    labels = pd.MultiIndex.from_tuples(rows, names=["quantity", "year"])
    table = describe(np.column_stack(list(rows.values())), labels, interval)
    return table[["median", "lower", "upper"]]


def _outcome(start: Future, catch: float) -> dict[str, float]:
    """Return the medians of a catch's year, and the next year's SSB if the catch is kept."""
    future = replace(start, past=()).run(ConstantCatch(catch), 2)
    found = {name: float(np.median(x)) for name, x in _with_discards(future.past[0]).items()}
    if "landings" in found:  # medians do not add up, so they only share out the catch
        share = found["landings"] / (found["landings"] + found["discards"] or 1)
        found |= {"landings": share * catch, "discards": (1 - share) * catch}
    found |= {"catch": catch, "SSB_next": float(np.median(future["B"][1]))}
    return found | {"P_below_limit": future.events()["below_limit"][1].mean()}


def _catch_leaving(start: Future, SSB: float | None) -> float:
    """Return the catch that leaves a median SSB, by default this year's; or NaN if none does."""
    from scipy.optimize import brentq

    def excess(catch: float) -> float:
        found = _outcome(start, catch)
        return found["SSB_next"] - (SSB or found["SSB"])

    most = float(np.median(start.population.catch_at(start.population.most_F)))
    return brentq(excess, 0, most, rtol=1e-4) if excess(0) > 0 > excess(most) else np.nan


def scenarios(
    start: Future, advised: float, last_catch: float, previous_advice: float | None
) -> pd.DataFrame:
    """Return ICES's catch scenarios. One that no catch can reach is a row of NaN."""
    catches = {"Advice": advised}
    for name, point in _OF_F.items():
        with suppress(InputError), recording(silently):  # an agreed F_MSY has no range
            catches[name] = start.quota(ConstantF(point))
    catches |= {"F = 0": 0.0, "Status quo F": start.quota(StatusQuo("F"))}
    for name in ("B_lim", "B_pa", "B_trigger"):
        catches[f"SSB = {name}"] = _catch_leaving(start, np.median(start.population.point(name)))
    catches["SSB unchanged"] = _catch_leaving(start, None)
    rows = [{} if np.isnan(x) else _outcome(start, x) for x in catches.values()]
    table = pd.DataFrame(rows, pd.Index(list(catches), name="scenario"))
    table["SSB_change"] = table["SSB_next"] / table["SSB"] - 1
    table["catch_change"] = table["catch"] / (last_catch or np.nan) - 1
    table["advice_change"] = table["catch"] / (previous_advice or np.nan) - 1
    order = ["catch", "landings", "discards", "F_bar", "SSB", "SSB_next", "SSB_change"]
    return table.filter([*order, "catch_change", "advice_change", "P_below_limit"])
