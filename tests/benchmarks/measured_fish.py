"""The time and peak memory to read, fit and summarise 50,000 measured fish, against 5,000.

python -m tests.benchmarks.measured_fish
"""

import multiprocessing
import resource
import sys
import time

import pandas as pd

import bayesfish as bf
from tests import size_simulators as simulated


def decimal_ages(n):
    """No two fish share an age, so none shares the work of finding its mean length."""
    table = simulated.aged_fish(n, curve=lambda age: 0 * age)
    age = table["age"] + table.index / n
    return pd.DataFrame({"age": age, "length": table["length"] + simulated.bertalanffy(age)})


CASES = {
    "Growth": (bf.Growth, simulated.aged_fish),
    "Growth, decimal ages": (bf.Growth, decimal_ages),
    "GrowthIncrement": (bf.GrowthIncrement, simulated.tagged_fish),
    "LengthWeight": (bf.LengthWeight, simulated.weighed_fish),
    "Selectivity": (bf.Selectivity, lambda n: simulated.trial("covered", n)),
    "GillnetSelectivity": (bf.GillnetSelectivity, lambda n: simulated.gillnets(n=n // 2)),
}


def measure(case, n):
    model_class, make = CASES[case]
    model_class(make(500)).fit(seed=1, progress=False)  # loads the compiled model
    table, began = make(n), time.perf_counter()
    fit = model_class(table).fit(seed=1, progress=False)
    fit.summary(), fit.checks()
    seconds = time.perf_counter() - began
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, fit.converged


def main(*cases):
    rows = {}
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case in cases or CASES:
            few, many = (pool.apply(measure, (case, n)) for n in (5000, 50_000))
            rows[case] = [few[0], many[0], many[0] / few[0], many[1], few[2] and many[2]]
            print(f"{case}: {few[0]:.1f} s and {many[0]:.1f} s", flush=True)
    columns = ["5,000 (s)", "50,000 (s)", "ratio", "peak (GB)", "converged"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    print(f"{table.round(2).to_string()}\nTarget: a ratio of 10 or less")
    return 0 if (table["ratio"] <= 10).all() and table["converged"].all() else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
