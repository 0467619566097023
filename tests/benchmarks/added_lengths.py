"""What three years of lengths add to a production model, on age-structured stocks.

python -m tests.benchmarks.added_lengths FOLDER [FIRST_SEED] [COUNT]

500 fish are measured in each of the last three years. With a `rough` life history, the priors for
L_inf, K and M/K have log sds of 0.05, 0.15 and 0.2, and their medians are off by as much. With an
`exact` one, those are a twentieth. A production fit is one run of two chains of 190 draws. FOLDER
keeps each finished stock.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.aged_simulator import aged_stock
from tests.benchmarks.real_stocks.scores import crps

SCALES = {"rough": 1.0, "exact": 0.05}


def spawning_potential(truth, seed, scale):
    fish, rng = truth["species"], np.random.default_rng([seed, 1])
    true = {"L_inf": 100, "K": fish.growth, "M_over_K": fish.M / fish.growth}
    life = {
        name: bf.LogNormal(median=true[name] * rng.lognormal(0, sd), log_sd=sd)
        for name, sd in zip(true, scale * np.array([0.05, 0.15, 0.2]), strict=True)
    }
    mature = 100 * (1 - np.exp(-fish.growth * (fish.maturing + 0.3)))
    model = bf.LengthBasedSPR(truth["lengths"], L50_mature=mature, **life)
    return model.fit(seed=seed, progress=False, draws=1000, chains=2)


def one_stock(seed):
    table, truth = aged_stock(seed, measured=500)
    row, true = {"history": truth["history"]}, np.log(truth["F_over_F_MSY"])
    for name in ("without", *SCALES):
        lengths = spawning_potential(truth, seed, SCALES[name]) if name in SCALES else None
        # The production model refuses a fit that did not converge, and then does without.
        row[f"{name} used"] = used = bool(lengths and lengths.converged)
        model = bf.SurplusProduction(table, F_estimates=lengths if used else None)
        fit = model.fit(seed=seed, progress=False, draws=190, chains=2)
        draws = np.log(fit.rows()["F_over_F_MSY"].ravel())
        low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
        row |= {f"{name} CRPS": crps(draws, true), f"{name} covered": bool(low <= true <= high)}
        row[f"{name} bias"] = median - true
    return row


def main(folder, first=1000, count=48):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    Path(folder).mkdir(parents=True, exist_ok=True)
    rows = []
    for seed in range(int(first), int(first) + int(count)):
        if not (path := Path(folder) / f"{seed}.json").exists():
            path.write_text(json.dumps(one_stock(seed)))
        rows.append(json.loads(path.read_text()))
    table = pd.DataFrame(rows).set_index("history")
    means, missed = table.mean(), False
    print(table.groupby("history").mean().T.assign(all=means).round(3).to_string())
    for name in SCALES:
        gains = (table["without CRPS"] - table[f"{name} CRPS"]) / means["without CRPS"]
        print(f"{name}: the CRPS falls by {gains.mean():.0%} (se {gains.sem():.0%}).")
        missed |= gains.mean() < 0.2 or means[f"{name} covered"] < 0.85
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
