"""What three years of lengths add to a production model, on age-structured stocks.

python -m tests.benchmarks.added_lengths FOLDER [FIRST_SEED] [COUNT]

500 fish are measured in each of the last three years. The priors for L_inf, K and M/K have log sds
of 0.05, 0.15 and 0.2, and their medians are off by as much. Fits have the default settings but for
one run of two chains of 190 draws for the production model. FOLDER keeps each finished stock.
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


def spawning_potential(truth, seed):
    fish, rng = truth["species"], np.random.default_rng([seed, 1])
    known = {
        "L_inf": (100, 0.05),
        "K": (fish.growth, 0.15),
        "M_over_K": (fish.M / fish.growth, 0.2),
    }
    life = {
        x: bf.LogNormal(median=y * rng.lognormal(0, sd), log_sd=sd) for x, (y, sd) in known.items()
    }
    mature = 100 * (1 - np.exp(-fish.growth * (fish.maturing + 0.3)))
    model = bf.LengthBasedSPR(truth["lengths"], L50_mature=mature, **life)
    return model.fit(seed=seed, progress=False, draws=700)


def one_stock(seed):
    table, truth = aged_stock(seed, measured=500)
    row, true = {"history": truth["history"]}, np.log(truth["F_over_F_MSY"])
    lengths = spawning_potential(truth, seed)
    row["usable"] = lengths.converged  # or else the production model refuses it, and does without
    for name, given in {"without": None, "with": lengths if lengths.converged else None}.items():
        model = bf.SurplusProduction(table, F_estimates=given)
        fit = model.fit(seed=seed, progress=False, draws=190, chains=2)
        draws = np.log(fit.rows()["F_over_F_MSY"].ravel())
        low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
        row |= {f"CRPS {name}": crps(draws, true), f"covered {name}": bool(low <= true <= high)}
        row[f"bias {name}"] = median - true
    logs = [np.log(x["median"]) for x in model.options["F_over_F_MSY"].values()]
    return row | {"bias of the lengths alone": np.mean(logs or np.nan) - true}


def main(folder, first=1000, count=100):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    Path(folder).mkdir(parents=True, exist_ok=True)
    rows = []
    for seed in range(int(first), int(first) + int(count)):
        if not (path := Path(folder) / f"{seed}.json").exists():
            path.write_text(json.dumps(one_stock(seed)))
        rows.append(json.loads(path.read_text()))
    table = pd.DataFrame(rows).set_index("history")
    means = table.mean()
    print(table.groupby("history").mean().T.assign(all=means).round(3).to_string())
    gains = (table["CRPS without"] - table["CRPS with"]) / means["CRPS without"]
    print(f"{len(table)} stocks: the CRPS falls by {gains.mean():.0%} (se {gains.sem():.0%}).")
    return int(gains.mean() < 0.2 or means["covered with"] < 0.85)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
