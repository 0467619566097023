"""A simulated reservoir, one cohort and one step at a time. This shares no code with bayesfish."""

import math

import numpy as np
import pandas as pd

CARP = {"W_inf": 6000.0, "K": 0.45, "c": 0.012, "M_r": 2.2}
B_R = 200.0


def reservoir(
    species=None,
    years=12,
    per_year=1,
    F=(0, 0.4, 1.1, 1.1, 1.1),
    errors=(0.1, 0.05),
    process=(0, 0, 0),
    stocking=lambda rng, year: 900 * rng.lognormal(0, 0.7),
    seed=1,
):
    """Return a table with the true `N` and `B` too. Stocking began before its first year.

    `errors` are the log sd of catch and weight; `process`, of F and W_inf by year and M by cohort.
    """
    rng, species, dt = np.random.default_rng(seed), species or {"": CARP}, 1 / per_year
    alive, rows = [], []
    for tick in range(-len(F) * per_year, years * per_year):
        if tick % per_year == 0:
            effort, food = rng.lognormal(0, process[:2])
            for name in species:
                if number := stocking(rng, tick // per_year):
                    frailty = rng.lognormal(0, process[2])
                    alive.append({"of": name, "age": 0, "N": number, "W": 12.0, "M": frailty})
        B = sum(fish["N"] * fish["W"] for fish in alive) / 1000
        for fish in alive:
            p = species[fish["of"]]
            catch = fish["N"] * (1 - math.exp(-F[fish["age"] // per_year] * effort * dt))
            row = {"species": fish["of"], "year": 2000 + tick * dt, "age": fish["age"] * dt}
            row["catch"], row["weight"] = [catch, fish["W"]] * rng.lognormal(0, errors)
            row["stocked"] = np.nan if fish["age"] else fish["N"]
            rows += [row | {"N": fish["N"], "B": B}] * (tick >= 0)
            top = p["W_inf"] ** (1 / 3) - p["c"] * (B - B_R)
            if top < (bend := 0.15 * p["W_inf"] ** (1 / 3)):
                top = bend**2 / (2 * bend - top)
            old, top = fish["W"] ** (1 / 3), top * food ** (1 / 3)
            new = top - (top - old) * math.exp(-p["K"] * dt)
            M = p["M_r"] * fish["M"] * ((old + new) / 2) ** -0.9
            fish |= {
                "age": fish["age"] + 1,
                "N": (fish["N"] - catch) * math.exp(-M * dt),
                "W": new**3,
            }
        alive = [fish for fish in alive if fish["age"] < len(F) * per_year]
    table = pd.DataFrame(rows)
    return table if "" not in species else table.drop(columns="species")


def records(*arguments, **options):
    """Return only what a manager would have."""
    return reservoir(*arguments, **options).drop(columns=["N", "B"])
