"""Write the simulated example of each model: `python -m tests.example_files`.

The simulators share no code with bayesfish. `TRUTHS` is what the examples were made from.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from tests import size_simulators as sizes
from tests.aged_simulator import stock_at_age
from tests.integrated_simulator import long_table
from tests.length_simulator import Stock, length_samples
from tests.reservoir_simulator import records
from tests.simulators import fished_stock, follow

TRUTHS = {
    "surplus-production": {"r": 0.4, "K": 10_000},
    "tag-recovery": {"F": 0.3, "M": 0.2},
    "grouped-tag-recovery": {"M": 0.25},
    "catch-curve": {"Z": 0.5},
    "cohort-mortality": {"M": 0.25, "q": 0.0001},
    "depletion": {"N0": 2000, "q": 0.02},
    "growth": {"L_inf": 80, "K": 0.3, "t0": -0.5},
    "growth-increment": {"L_inf": 80, "K": 0.3},
    "length-weight": {"a": 0.01, "b": 3.2},
    "selectivity": {"L50": 30, "selection_range": 6},
    "gillnet-selectivity": {"mode": 25, "spread": 3},
    "maturity-ogive": {"L50": 36, "L95": 42},
    "stock-recruit": {"a": 4, "b": 0.002},
    "culture-fishery": {"K": 0.45, "c": 0.012, "M_r": 2.2},
    "length-frequency": {"L_inf": 60, "K": 0.5, "Z": 1.5},
    "length-based-spr": {"F_over_M": 1.0},
}
AT_AGE = 15  # the seed of the example of catch at age


def production(rng):
    table = fished_stock(rng, K=10_000.0, years=35, sigma_index=0.15, q=0.0002)[0]
    return table.assign(year=table["year"] + 20).round({"catch": 0, "index": 3})


def tags(rng):
    step, time = follow(rng, 400, 0.2, [0.3], np.inf)
    return pd.DataFrame({"time_at_large": np.ceil(time[step == 0] * 1000) / 1000, "released": 400})


def grouped_tags(rng):
    F, rows = [0.2, 0.4, 0.3, 0.5, 0.35], []
    for first in range(4):
        caught = np.bincount(follow(rng, 1000, 0.25, F[first:])[0] + 1)[1:]
        rows += [(2018 + first, 2018 + first + i, 1000, n) for i, n in enumerate(caught)]
    return pd.DataFrame(rows, columns=["release_year", "recovery_year", "released", "recovered"])


def maturity(rng):
    length = rng.gamma(16, 2.4, 400).round()
    return pd.DataFrame(
        {"length": length, "mature": length > rng.logistic(36, 6 / np.log(19), 400)}
    ).astype(int)


def ages(rng):
    age = np.arange(1, 31)
    numbers = np.exp(-0.5 * age) * rng.lognormal(0, 0.2, 30) / (1 + np.exp(-3 * (age - 2)))
    counts = np.trim_zeros(rng.multinomial(800, numbers / numbers.sum()), "b")
    return pd.DataFrame({"age": age[: len(counts)], "count": counts})


def cohorts(rng):
    effort, rows = np.array([1, 1.5, 3, 5, 6, 4, 2, 1.2, 2.5, 4.5, 6]) * 1000, []
    for first in range(6):
        own = effort[first : first + 6]
        caught = np.bincount(follow(rng, int(rng.lognormal(10, 0.5)), 0.25, 1e-4 * own)[0] + 1)[1:]
        seen = (caught * rng.gamma(100, 0.01, 6)).round().astype(int)
        rows += [(2007 + first, 2010 + first + i, seen[i], int(own[i])) for i in range(6)]
    return pd.DataFrame(rows, columns=["cohort", "year", "catch", "effort"])


def depletion(rng):
    effort = np.array([10, 12, 9, 10, 14, 11, 10, 12])
    step, _ = follow(rng, 2000, 1e-12, 0.02 * effort * rng.gamma(100, 0.01, 8))
    return pd.DataFrame({"catch": np.bincount(step + 1)[1:], "effort": effort})


def recruits(rng):
    stock = np.exp(np.linspace(np.log(3000), np.log(120), 30) + rng.normal(0, 0.2, 30))
    found = 4 * stock / (1 + 0.002 * stock) * rng.lognormal(0, 0.4, 30)
    return pd.DataFrame({"year": range(1990, 2020), "stock": stock, "recruits": found}).round()


def length_classes(rng, by, **design):
    """Return counts in classes of 2 cm, from the shortest fish to the longest."""
    fish = length_samples(Stock(), int(rng.integers(100)), **design)
    when = fish["date"] if by == "date" else fish["date"].str[:4].astype(int)
    counts = pd.crosstab(when.rename(by), (fish["length"] // 2 * 2 + 1).astype(int))
    every = pd.RangeIndex(counts.columns[0], counts.columns[-1] + 1, 2, name="length (cm)")
    return counts.reindex(columns=every, fill_value=0).stack().rename("count").reset_index()


def filled(table, *counts):
    """Drop the length classes beyond the smallest fish and the largest."""
    seen = table["length"][table[list(counts)].sum(axis=1) > 0]
    return table[table["length"].between(seen.min(), seen.max())]


MAKERS = {
    "integrated": long_table,
    "maturity-ogive": maturity,
    "surplus-production": production,
    "tag-recovery": tags,
    "grouped-tag-recovery": grouped_tags,
    "catch-curve": ages,
    "cohort-mortality": cohorts,
    "depletion": depletion,
    "growth": lambda rng: sizes.aged_fish(150, seed=rng).sort_values(["age", "length"]).round(1),
    "growth-increment": lambda rng: sizes.tagged_fish(120, seed=rng).round(
        {"length_release": 1, "length_recapture": 1, "time_at_large": 3}
    ),
    "length-weight": lambda rng: sizes.weighed_fish(100, seed=rng).round(1),
    "selectivity": lambda rng: filled(sizes.trial("covered", 1500, seed=rng), "codend", "cover"),
    "gillnet-selectivity": lambda rng: filled(sizes.gillnets(n=800, seed=rng), "count"),
    "stock-recruit": recruits,
    "culture-fishery": lambda rng: records(years=10, process=(0.2, 0.05, 0.1), seed=rng).round(1),
    "length-frequency": lambda rng: length_classes(rng, "date", fish=300),
    "length-based-spr": lambda rng: length_classes(rng, "year", months=36, fish=50),
    "catch-at-age": lambda _: stock_at_age(AT_AGE, years=16)[0].map(lambda x: float(f"{x:.4g}")),
}

if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "bayesfish" / "data" / "simulated"
    for kind, make in MAKERS.items():
        table = make(np.random.default_rng(1))
        table.to_csv(folder / f"{kind}.csv", index=False, float_format="%g", lineterminator="\n")
