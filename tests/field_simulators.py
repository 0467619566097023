"""Data as the field gives them, with a `flaw` or without. This shares no code with bayesfish."""

import numpy as np
import pandas as pd
from scipy import stats

from tests.size_simulators import GILLNET_CURVES, bertalanffy, by_class, probit, trial

F, M = 0.3, 0.2  # of the tagged fish


def tag_years(rng, released, school=1.0, reported=1.0):
    """Return the years to each reported recovery. Schools have `school` fish on average."""
    sizes = 1 + rng.poisson(school - 1, released)
    caught, died = rng.exponential([1 / F, 1 / M], (released, 2)).T
    years = np.repeat(np.where(caught < died, caught, np.nan), sizes)[:released]
    return years[(years > 0) & (rng.random(released) < reported)]


def tags_by_year(rng, school):
    rows = []
    for release in range(3):
        years = tag_years(rng, 1200, school) // 1 + release
        rows += [(2000 + release, 2000 + x, 1200, (years == x).sum()) for x in range(release, 4)]
    return pd.DataFrame(rows, columns=["release_year", "recovery_year", "released", "recovered"])


def measured_fish(rng, n=5000):
    """Return a catch's ages and lengths: L_inf 80, K 0.3, and an sd of 5 at each age."""
    age = rng.geometric(0.35, n).clip(max=20)
    return pd.DataFrame({"age": age, "length": rng.normal(bertalanffy(age), 5).round(1).clip(1)})


def aged_by_class(fish, quota=8, width=2):
    """Return the same fish, with an age for only the first few of each class."""
    return fish.assign(
        age=fish["age"].where(fish.groupby(fish["length"] // width).cumcount() < quota)
    )


def ages_in_a_catch(rng, n=150, Z=0.6):
    """Return the fish aged from age 2 on, in a stock whose year classes vary."""
    ages = np.arange(2, 40)
    numbers = np.exp(-Z * ages) * rng.lognormal(0, 0.3, len(ages))
    counts = rng.multinomial(n, numbers / numbers.sum())
    return pd.DataFrame({"age": ages, "count": counts})[: np.flatnonzero(counts)[-1] + 1]


def pooled_hauls(rng, varies):
    """Return a covered codend's counts over 4 to 12 hauls. The typical L50 is 30, and range 6."""
    tables = []
    for _ in range(rng.integers(4, 13)):
        L50, span = rng.normal(30, 2 * varies), 6 * rng.lognormal(0, 0.15 * varies)
        size = int(400 * rng.lognormal(0, 0.5))
        tables.append(trial("covered", size, lambda x, p=(L50, span): probit(x, *p), seed=rng))
    return pd.concat(tables).groupby("length", as_index=False).sum()


def pooled_sets(rng, varies, meshes=(5, 6, 7, 8.5)):
    """Return gillnets' counts over 4 to 12 sets. Girth, sizes and each net's luck vary by set."""
    caught = {str(mesh): [] for mesh in meshes}
    for _ in range(rng.integers(4, 13)):
        girth, usual = rng.lognormal(0, 0.03 * varies), rng.normal(33, 2 * varies)
        for mesh in meshes:
            length = rng.normal(usual, 5, rng.poisson(300 * rng.lognormal(0, 0.4 * varies)))
            chance = GILLNET_CURVES["normal"](girth * (length // 1 + 0.5), mesh / 5)
            caught[str(mesh)] += list(length[rng.random(len(length)) < chance])
    table = by_class(**caught).melt("length", var_name="mesh", value_name="count")
    return table.astype({"mesh": float})


def recruits(rng, curve, stock, rho, sd):
    errors = [rng.normal(0, sd)]
    for _ in stock[1:]:
        errors.append(rho * errors[-1] + rng.normal(0, sd * np.sqrt(1 - rho**2)))
    years = 1990 + np.arange(len(stock))
    return pd.DataFrame({"year": years, "stock": stock, "recruits": curve(stock) * np.exp(errors)})


def fishery(rng, mid_year, years=30):
    """Return a Schaefer stock's catches and efforts, in steps of a month; and its last B/B_MSY."""
    r, K, q, B, rows = 0.5, 10_000.0, 0.001, 9000.0, []
    rates = np.interp(
        range(years), [0, 12, 20, years - 1], [0.05, 0.45, 0.3, rng.uniform(0.1, 0.5)]
    )
    for year, rate in enumerate(rates * rng.lognormal(0, 0.15, years)):
        start, catch = B, 0.0
        for _ in range(12):
            catch, B = catch + rate * B / 12, B + (r * B * (1 - B / K) - rate * B) / 12
        seen = catch / rate if mid_year else start
        rows.append((1990 + year, catch, q * seen * stats.lognorm.rvs(0.1, random_state=rng)))
        B *= rng.lognormal(0, 0.04)
    table = pd.DataFrame(rows, columns=["year", "catch", "index"])
    if mid_year:
        table["effort"] = table["catch"] / table.pop("index")
    return table, start / (K / 2)
