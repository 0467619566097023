"""Try every regime, and pick the best of those that meet the manager's terms."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from bayesfish.advice.stocking.water import Regime, Standing, Values, Water

_CHUNK = 50_000  # regimes times draws at a time
_BATCH, _MOST_FOLLOWED = 8, 400  # regimes that are followed year by year
MOST_ASTRAY = 0.1


@dataclass(frozen=True)
class Terms:
    """What is to be made greatest, and within what limits."""

    objective: str
    marketable_weight: float | None
    probability: float
    max_biomass: float | None


def under(p: Values, regimes: list[Regime]) -> dict[str, np.ndarray]:
    """Return the draws once for each regime, with its values among them."""
    count = len(p["K"])
    columns = zip(Regime._fields, np.array(regimes, dtype=float).T, strict=True)
    repeated = {name: np.tile(x, len(regimes)) for name, x in p.items()}
    return repeated | {name: x.repeat(count) for name, x in columns}


def tried(water: Water, p: Values, ranges: Values, terms: Terms) -> pd.DataFrame:
    """Return each regime's expected outcomes, its chance of `marketable` fish, and if `allowed`.

    Regimes that would harvest the seed as it goes in are left out.
    """
    regimes = [Regime(*x) for x in product(*(ranges[name] for name in Regime._fields))]
    regimes = [x for x in regimes if x.seed_weight < x.harvest_weight]
    size, tables = max(_CHUNK // len(p["K"]), 1), []
    for start in range(0, len(regimes), size):
        some = regimes[start : start + size]
        found = {k: x.reshape(len(some), -1) for k, x in water.steady(under(p, some)).items()}
        table = pd.DataFrame({name: x.mean(axis=1) for name, x in found.items()})
        if terms.marketable_weight:
            table["marketable"] = (found["mean_weight"] >= terms.marketable_weight).mean(axis=1)
        tables.append(table)
    table = pd.concat(tables).set_axis(pd.MultiIndex.from_tuples(regimes, names=Regime._fields))
    allowed = table["biomass"] <= (terms.max_biomass or np.inf)
    return table.assign(allowed=allowed & (table.get("marketable", 1) >= terms.probability))


def astray(water: Water, p: Values, regimes: list[Regime], standing: Standing | None) -> np.ndarray:
    """Return each regime's share of draws whose yield is over 15% off its steady one in the end."""
    every = under(p, regimes)
    if standing:
        N, w = (np.tile(x, (len(regimes), 1)) for x in standing[:2])
        standing = standing._replace(N=N, w=w)
    steady, late = (
        water.steady(every)["yield"],
        water.path(every, 60, standing, None)["yield"][-10:],
    )
    return (
        (np.abs(late - steady) > 0.15 * steady).any(axis=0).reshape(len(regimes), -1).mean(axis=1)
    )


def without_swings(
    table: pd.DataFrame, terms: Terms, water: Water, p: Values, standing: Standing | None
) -> pd.DataFrame:
    """Disallow the best regimes, down to the first that settles, if one near the top does."""
    ranked = table.loc[table["allowed"], terms.objective].nlargest(_MOST_FOLLOWED).index
    swings = pd.Series(False, table.index)
    for start in range(0, len(ranked), _BATCH):
        some = ranked[start : start + _BATCH]
        swings.loc[some] = astray(water, p, [Regime(*x) for x in some], standing) > MOST_ASTRAY
        if not swings.loc[some].all():
            return table.assign(allowed=table["allowed"] & ~swings, swings=swings)
    return table.assign(swings=swings)


def best(table: pd.DataFrame, terms: Terms) -> Regime | None:
    """Return the best regime that is allowed, if any is.

    Of harvest weights that are as good to a thousandth, as when they take the same ages, the
    highest is taken.
    """
    scores = table.loc[table["allowed"], terms.objective]
    if scores.empty:
        return None
    top = Regime(*map(float, scores.idxmax()))
    alike = scores.loc[top[:-1]]
    good = alike.index[alike >= scores.max() - 1e-3 * abs(scores.max())]
    return top._replace(harvest_weight=float(good.max()))


def edges(regime: Regime, ranges: Values) -> dict[str, str]:
    """Say which of a regime's values are the "lowest" or "highest" of several that were tried."""
    return {
        name: "lowest" if value == ranges[name][0] else "highest"
        for name, value in regime._asdict().items()
        if len(ranges[name]) > 1 and value in (ranges[name][0], ranges[name][-1])
    }
