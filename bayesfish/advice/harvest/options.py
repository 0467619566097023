"""What follows from each of several constant catches, on the same random numbers."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.futures import Future
from bayesfish.advice.harvest.rules import ConstantCatch

STATEMENTS = ("F <= F_MSY", "B >= B_MSY", "both")


def risks(start: Future, catch: float, years: int) -> dict[str, float]:
    """Describe the year of a catch, the stock after it, and the stock if it is kept up."""
    future, now = start.run(ConstantCatch(catch), years + 1), len(start.past)
    events = {name: x[now:] for name, x in future.events().items()}
    return {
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


def kobe_matrix(start: Future, catches: Iterable[float], years: int) -> pd.DataFrame:
    """Return the probability of each statement, by statement and catch, and by year."""
    rows, now = {}, len(start.past)
    for catch in catches:
        events = start.run(ConstantCatch(catch), years).events()
        gentle, plenty = ~events["overfishing"][now:], ~events["overfished"][now:]
        rows[catch] = np.mean([gentle, plenty, gentle & plenty], axis=2)
    index = pd.MultiIndex.from_product([STATEMENTS, rows], names=["statement", "catch"])
    values = np.stack(list(rows.values()), axis=1).reshape(len(index), years)
    return pd.DataFrame(values, index, pd.Index(start.year + np.arange(years), name="year"))


def years_to_rebuild(start: Future, catch: float, probability: float, within: int) -> float:
    """Return the years of a catch after which the stock is likely enough to be at B_MSY."""
    future = start
    for years in range(within + 1):
        future = replace(future, past=()).step(ConstantCatch(catch))
        if 1 - future.events()["overfished"].mean() >= probability:
            return years
    return np.inf


def likely_yield(start: Future, risk: float, limit: np.ndarray, years: int) -> pd.Series:
    """Return the constant catch with the highest expected yield within a risk of some biomass."""
    now = len(start.past)
    tried: dict[float, dict[str, float]] = {}

    def within_risk(catch: float) -> bool:
        if catch not in tried:
            future = start.run(ConstantCatch(catch), years + 1)
            fell = (future["B"][now + 1 :] < limit).any(axis=0).mean()
            tried[catch] = {"expected_yield": future["catch"][now:-1].mean(), "risk": fell}
        return tried[catch]["risk"] <= risk

    def best() -> float:
        allowed = filter(within_risk, tried)
        return max(allowed, key=lambda catch: tried[catch]["expected_yield"], default=0.0)

    low, high = 0.0, float(np.quantile(start.stock.catch_at(start.stock.most_F), 0.99))
    if within_risk(low):
        for _ in range(40):
            if high - low < 1e-3 * high:
                break
            middle = (low + high) / 2
            low, high = (middle, high) if within_risk(middle) else (low, middle)
        # Lost stocks can cost more than a higher catch brings, so the best may lie well below.
        centre, reach = low / 2, low / 2
        for _ in range(4):
            for catch in np.linspace(centre - reach, centre + reach, 9).clip(0, low):
                within_risk(catch)
            if (centre := best()) == low and reach < low / 2:
                break
            reach /= 4
    return pd.Series({"catch": best(), **tried[best()]}, name="likely yield")
