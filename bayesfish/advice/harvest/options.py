"""The catch options: constant catches on the same random numbers, and ICES's catch scenarios."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from bayesfish.advice.harvest.futures import MOST_DRAWS_BY_YEARS, Future
from bayesfish.advice.harvest.rules import ConstantCatch, ConstantF, StatusQuo
from bayesfish.core.fit import describe
from bayesfish.errors import InputError, recording, silently

_MOST_KEPT = 40  # futures, unless they are large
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
    "F": "F in the last year of catches",
    "F_target": "The F that the ICES rule aims at: the lowest of F_MSY, F_40% and 0.6 F_p05, but "
    "at least a quarter of the lower of the first two",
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


def statements(points: tuple[str, str]) -> tuple[str, str]:
    """Name the absence of overfishing, and of being overfished, by a biomass and an F."""
    return f"F <= {points[1]}", f"B >= {points[0]}"


class ConstantCatches:
    """Runs each catch from one `start`, and keeps what the next table or figure may need again."""

    def __init__(self, start: Future, years: int) -> None:
        self._start, self._years, self._now = start, years, len(start.past)
        self._kept: dict[float, Future] = {}
        self._room = min(_MOST_KEPT, 1 + MOST_DRAWS_BY_YEARS // (len(start.population.B) * years))

    def held(self, catch: float) -> Future:
        """Return the future in which a catch is kept for the usual years, and one more."""
        if catch not in self._kept:
            if len(self._kept) >= self._room:
                self._kept.popitem()
            self._kept[catch] = self._start.run(ConstantCatch(catch), self._years + 1)
        return self._kept[catch]

    def risks(self, catch: float) -> dict[str, float]:
        """Describe the year of a catch, the stock after it, and the stock if it is kept up."""
        future, now = self.held(catch), self._now
        events = {name: x[now:] for name, x in future.events().items()}
        found = {
            "F_over_F_MSY": np.median(future["F_over_F_MSY"][now]),
            "P_overfishing": events["overfishing"][0].mean(),
            "B_over_B_MSY": np.median(future["B_over_B_MSY"][now + 1]),
            "P_overfished": events["overfished"][1].mean(),
            "P_below_limit": events["below_limit"][1].mean(),
            "P_below_limit_if_held": events["below_limit"][1:].any(axis=0).mean(),
            "P_capped": events["capped"][0].mean(),
            "F_bar": np.median(future["F"][now]),
            "SSB": np.median(future["B"][now + 1]),
        }
        if "landings" in future.past[now]:
            found["landings"] = np.median(future["landings"][now])
        return found

    def kobe_matrix(self, catches: Iterable[float], years: int) -> pd.DataFrame:
        """Return the probability of each statement, by statement and catch, and by year."""
        stock, shown = self._start.population, slice(self._now, self._now + years)
        rows: dict[str, dict[float, np.ndarray]] = {}
        for catch in catches:
            future = self.held(catch).run(ConstantCatch(catch), years - self._years - 1)
            holds: dict[str, np.ndarray] = {}
            for points in dict.fromkeys([stock.status_points, ("B_MSY", "F_MSY")]):
                events = stock.events(future["B"][shown], future["F"][shown], points)
                gentle, plenty = ~events["overfishing"], ~events["overfished"]
                holds |= dict(zip(statements(points), (gentle, plenty), strict=True))
                holds.setdefault("both", gentle & plenty)
            for name, x in holds.items():
                rows.setdefault(name, {})[catch] = x.mean(axis=1)
        tables = {name: pd.DataFrame.from_dict(x, "index") for name, x in rows.items()}
        columns = pd.Index(self._start.year + np.arange(years), name="year")
        return pd.concat(tables, names=["statement", "catch"]).set_axis(columns, axis=1)

    def years_to_rebuild(self, catch: float, probability: float, within: int) -> float:
        """Return the years of a catch after which the stock is likely enough not overfished."""
        future = self.held(catch)
        risks = list(future.events()["overfished"][self._now :].mean(axis=1))
        while len(risks) <= within and 1 - min(risks) < probability:
            future = replace(future, past=()).step(ConstantCatch(catch))
            risks.append(future.events()["overfished"].mean())
        return next((i for i, x in enumerate(risks[: within + 1]) if 1 - x >= probability), np.inf)

    def likely_yield(self, risk: float, limit: np.ndarray, years: int) -> pd.Series:
        """Return the constant catch with the highest expected yield, within a risk."""
        now, stock = self._now, self._start.population
        tried: dict[float, dict[str, float]] = {}

        def within_risk(catch: float) -> bool:
            if catch not in tried:
                future = self._start.run(ConstantCatch(catch), years + 1)
                fell = (future["B"][now + 1 :] < limit).any(axis=0).mean()
                tried[catch] = {"expected_yield": future["catch"][now:-1].mean(), "risk": fell}
            return tried[catch]["risk"] <= risk

        def best() -> float:
            allowed = filter(within_risk, tried)
            return max(allowed, key=lambda catch: tried[catch]["expected_yield"], default=0.0)

        low, high = 0.0, float(np.quantile(stock.catch_at(stock.most_F), 0.99))
        if within_risk(low):
            for _ in range(40):
                if high - low < 1e-3 * high:
                    break
                middle = (low + high) / 2
                low, high = (middle, high) if within_risk(middle) else (low, middle)
            # Lost stocks can cost more than a higher catch brings, so the best may lie well below.
            within_risk(0.98 * low)
            centre, reach = low / 2, low / 2
            for _ in range(4 * (best() < low or tried[low]["expected_yield"] < 0.9 * low)):
                for catch in np.linspace(centre - reach, centre + reach, 9).clip(0, low):
                    within_risk(catch)
                centre, reach = best(), reach / 4
        return pd.Series({"catch": best(), **tried[best()]}, name="likely yield")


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

    def excess(catch: float) -> float:
        found = _outcome(start, catch)
        return found["SSB_next"] - (SSB or found["SSB"])

    most = float(np.median(start.population.catch_at(start.population.most_F)))
    return (
        scipy.optimize.brentq(excess, 0, most, rtol=1e-4)
        if excess(0) > 0 > excess(most)
        else np.nan
    )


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
