"""What follows from each of several constant catches, on the same random numbers."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.futures import MOST_DRAWS_BY_YEARS, Future
from bayesfish.advice.harvest.rules import ConstantCatch

_MOST_KEPT = 40  # futures, unless they are large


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
