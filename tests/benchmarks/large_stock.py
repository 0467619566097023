"""The time per gradient as the years grow, and the memory for 500 years and 20 indices.

python -m tests.benchmarks.large_stock
"""

import resource
import sys
import time

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.inference.backends import cache
from bayesfish.inference.density import Density
from tests.simulators import fished_stock

REPEATS = 5


def many_indices(years, count):
    table, biomass = fished_stock(1, years=years)
    noise = np.random.default_rng(1).normal(0, 0.2, (count, years))
    indices = {f"index_{i}": biomass[:-1] * np.exp(row) for i, row in enumerate(noise)}
    return pd.concat([table[["year", "catch"]], pd.DataFrame(indices)], axis=1)


def gradient_time(table):
    program = bf.SurplusProduction(table, empirical=False).program()
    density = Density(cache.compiled(program), program)
    arrays = (density.start(1), np.empty(density.size), np.empty(1), density.table)
    addresses, times = [array.ctypes.data for array in arrays], []
    for _ in range(REPEATS):
        began = time.perf_counter()
        for _ in range(2000):
            density._function(density.size, *addresses)
        times.append((time.perf_counter() - began) / 2000)
    return min(times)


def main():
    short, long = (gradient_time(many_indices(years, 3)) for years in (50, 500))
    print(f"Gradient: {short * 1e6:.0f} us for 50 years, {long * 1e6:.0f} us for 500")
    print(f"Ratio: {long / short:.1f} (target: 12 or less)", flush=True)
    began = time.perf_counter()
    fit = bf.SurplusProduction(many_indices(500, 20), empirical=False).fit(seed=1, progress=False)
    fit.summary()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"500 years and 20 indices: {gigabytes:.2f} GB (target: under 1.5)")
    runs, seconds = len(fit.settings["runs"]), time.perf_counter() - began
    print(f"Converged: {fit.converged}. Runs: {runs}. Seconds: {seconds:.0f}")
    return 0 if long / short <= 12 and gigabytes < 1.5 else 1


if __name__ == "__main__":
    sys.exit(main())
