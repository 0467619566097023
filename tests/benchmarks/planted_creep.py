"""How often the checks see a rise in catchability that the model was not told of.

python -m tests.benchmarks.planted_creep [COUNT]

Each simulated stock is fitted clean, and with the rise planted in its CPUE. Half of the stocks
recover in the end, and half stay overfished.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.simulators import fished_stock

YEARS = 40
SINCE = np.arange(YEARS) - YEARS + 1
RISES = {
    "clean": np.ones(YEARS),
    "8% a year over the last ten": 1.08 ** (SINCE + 10).clip(0),
    "doubled six years ago": np.where(SINCE > -6, 2.0, 1.0),
}


def one(seed, rise, surveyed):
    table, biomass = fished_stock(
        seed, years=YEARS, sigma_process=0.05, sigma_index=0.15, recovers=seed % 2 == 0
    )
    table["index"] *= RISES[rise]
    if surveyed:
        noise = np.random.default_rng([seed, 1]).lognormal(0, 0.2, YEARS)
        table = table.rename(columns={"index": "index_cpue"})
        table["index_survey"] = biomass[:-1] * noise
    fit = bf.SurplusProduction(table, empirical=False).fit(seed=seed, draws=400, progress=False)
    checks = pd.concat([fit.checks(), fit.retrospective(progress=False).checks()])
    failed = checks.query("not passed")["check"]
    kinds = {"rho": "Mohn", "runs": "Residual runs", "change": "Residuals show no change"}
    found = {kind: failed.str.startswith(x).any() for kind, x in kinds.items()}
    found["any"] = any(found.values())
    error = fit.summary()["median"]["B_over_B_MSY"] / (biomass[-2] / 500) - 1
    return found | {"converged": fit.converged, "error of B/B_MSY": error}


def main(count=20):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    rates = {}
    for surveyed in (False, True):
        for rise in list(RISES)[: 2 if surveyed else 3]:
            key = ("CPUE and a clean survey" if surveyed else "CPUE alone", rise)
            found = pd.DataFrame(one(seed, rise, surveyed) for seed in range(100, 100 + count))
            rates[key] = found.mean()
            rates[key]["any, if it stays overfished"] = found["any"][1::2].mean()
            print(key, rates[key].round(2).to_dict(), flush=True)
    print(pd.DataFrame(rates).T.round(2).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
