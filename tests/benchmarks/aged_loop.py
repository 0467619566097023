"""The default advice in closed loop, on simulated age-structured stocks.

python -m tests.benchmarks.aged_loop [COUNT] [FIRST_SEED]

Each stock has a history of 20 to 50 years, and is then managed for 30. The quota is set every third
year from all the data so far. Every procedure meets the same recruitment and survey errors. To save
time a fit is one short chain, and is used whether or not it converged.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import bayesfish as bf
from bayesfish.errors import recording, silently
from bayesfish.models.surplus_production import refits
from bayesfish.workers import Failure, opened
from tests.aged_simulator import HISTORIES, Species, ar1, pressure

YEARS, EVERY, BEFORE = 30, 3, 40
LIMIT = 0.3  # spawning biomass over that at MSY, below which a stock has collapsed
MOST_F = 2.0  # what the fleet can do


def by_model(table, quota, empirical):
    model = refits.varied(bf.SurplusProduction(table, empirical=empirical))
    fit = model.fit(seed=len(table), chains=1, draws=300, progress=False)
    given = {"previous_advice": quota} if empirical else {"rule": bf.rules.ICES()}
    return bf.advise(fit, allow_unconverged=True, **given).catch


def by_rb(table, quota):
    trigger = 1.4 * table["index"][table["year"] < 2000].min()
    return bf.classical.rb(table["index"], quota, trigger=trigger)


PROCEDURES = {
    "default": partial(by_model, empirical=True),
    "textbook, uncapped": partial(by_model, empirical=False),
    "rb": by_rb,
    "status quo catch": lambda table, quota: quota,
}


def managed(seed, procedure):
    """Return one stock's scores under one procedure."""
    rng = np.random.default_rng(seed)
    fish, history, past = Species(rng), HISTORIES[seed % 4], rng.integers(20, 51)
    before, during = pressure(rng, history, past)
    F = fish.F_MSY * np.append(np.full(BEFORE, before), during)
    F *= np.exp(ar1(rng, len(F), 0.15, 0.5))
    sd, count = rng.uniform(0.3, 0.8), len(F) + YEARS
    luck = np.exp(ar1(rng, count, sd, rng.uniform(0, 0.6)) - sd**2 / 2)
    seen = fish.weight * fish.ogive(rng.uniform(0.5, 1.2))
    errors = ar1(rng, count, rng.uniform(0.15, 0.5), 0.2) + rng.normal(0, 0.01) * np.arange(count)
    overshoot, numbers, rows, status = (
        rng.lognormal(-0.005, 0.1, count),
        fish.equilibrium(0),
        [],
        [],
    )
    for t in range(count):
        year = 2000 + t - len(F)
        if year < 2000:
            rate, quota = F[t], fish.catch(numbers, F[t])
        else:
            if (year - 2000) % EVERY == 0:
                table = pd.DataFrame(rows[BEFORE:], columns=["year", "catch", "index"])
                with recording(silently):
                    quota = PROCEDURES[procedure](table, quota)
            rate = _rate(fish, numbers, quota * overshoot[t])
        rows.append((year, fish.catch(numbers, rate), numbers @ seen * np.exp(errors[t])))
        survivors = numbers * np.exp(-fish.M - rate * fish.caught)
        numbers = np.append(fish.recruits(numbers @ fish.spawn) * luck[t], survivors[:-1])
        status.append(numbers @ fish.spawn / fish.B_MSY)
    MSY, future = fish.catch(fish.equilibrium(fish.F_MSY), fish.F_MSY), np.array(status[-YEARS:])
    return {
        "began below": status[-YEARS - 1] < LIMIT,
        "collapse": (future < LIMIT).any(),
        "late collapse": (future[YEARS // 2 :] < LIMIT).any(),
        "years below": (future < LIMIT).mean(),
        "yield over MSY": np.mean([row[1] for row in rows[-YEARS:]]) / MSY,
        "final status": future[-1],
    }


def _rate(fish, numbers, catch):
    if catch >= fish.catch(numbers, MOST_F):
        return MOST_F
    return brentq(lambda F: fish.catch(numbers, F) - catch, 0, MOST_F)


def main(count=40, first=5000):
    tasks = (
        ((seed, name), partial(managed, seed, name))
        for seed in range(first, first + count)
        for name in PROCEDURES
    )
    rows = []
    with opened(None) as route:
        for (seed, name), result in route.run(tasks):
            if isinstance(result, Failure):
                raise RuntimeError(f"{name}, seed {seed}: {result.message}")
            rows.append(result | {"procedure": name})
            print(seed, name, {x: round(float(y), 2) for x, y in result.items()}, flush=True)
    table = pd.DataFrame(rows)
    for title, some in {
        "All": table,
        "Began above the limit": table[~table["began below"]],
    }.items():
        means = some.drop(columns="began below").groupby("procedure").mean()
        print(f"\n{title}: {len(some) // len(PROCEDURES)} stocks\n{means.round(3).to_string()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
