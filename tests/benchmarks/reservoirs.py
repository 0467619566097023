"""Whether fits to varied simulated reservoirs converge by default, and hold the truth.

python -m tests.benchmarks.reservoirs [COUNT]
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.reservoir_simulator import B_R, records

DESIGNS = {
    "plain": {},
    "varying years": {"process": (0.3, 0.1, 0.15)},
    "noisy": {"errors": (0.3, 0.12), "process": (0.3, 0.1, 0.15)},
    "light fishing": {"F": (0, 0.1, 0.25, 0.3, 0.3, 0.3)},
    "F rising to the last age": {"F": (0, 0.3, 0.8, 1.5)},
    "two fished ages, six years": {"F": (0, 0.38, 1.1), "years": 6},
    "gaps": {"stocking": lambda rng, year: 900 * rng.lognormal(0, 0.7) * (year % 4 != 1)},
    "quarters": {"per_year": 4, "years": 8, "F": (0, 0.4, 1.1, 1.1)},
}


def one(seed):
    rng, design = np.random.default_rng([seed, 1]), list(DESIGNS)[seed % len(DESIGNS)]
    truth = {"W_inf": 6000, "K": 0.45, "c": 0.008, "M_r": 2.5}
    truth = {name: x * rng.lognormal(0, 0.3) for name, x in truth.items()}
    table = records({"": truth}, seed=seed, **DESIGNS[design])
    if design == "gaps":
        table.loc[rng.random(len(table)) < 0.3, "weight"] = np.nan
    began = time.perf_counter()
    fit = bf.CultureFishery(table, B_r=B_R).fit(seed=seed, progress=False)
    row = {"design": design, "converged": fit.converged, "runs": len(fit.settings["runs"])}
    row |= {"seconds": round(time.perf_counter() - began), "clean": fit.checks()["passed"].all()}
    summary = fit.summary(interval=0.9)
    for name, x in truth.items():
        row[name] = summary["lower"][name] < x < summary["upper"][name]
        row[f"{name} error"] = round(summary["median"][name] / x - 1, 2)
    print(*row.values(), fit.checks().query("not passed")["check"].tolist(), flush=True)
    return row


def main(count=80):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    table = pd.DataFrame(map(one, range(count))).set_index("design")
    print("Means; those of the parameters' names are the shares of 90% intervals that hold them.")
    print(table.groupby("design").mean().round(2).to_string(), table.mean().round(3), sep="\n")
    return 0 if table["converged"].mean() >= 0.95 else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
