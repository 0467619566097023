"""The length models on stocks from the individual-based simulator, beside ELEFAN.

python -m tests.benchmarks.length_stocks FOLDER [FIRST_SEED] [COUNT] [RECRUITMENT] [DRAWS]

Each stock has twelve monthly samples of about 200 fish. Growth has the default priors. SPR takes
that fit, the true maturity, and a prior for M/K with a log sd of 0.2, whose median is off by
as much. By default a fit is one run of two chains of 190 draws; 1000 DRAWS give the usual fit.
FOLDER keeps each finished stock, so the run can be stopped and resumed.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.length_simulator import length_samples, random_stock, true_SPR


def one_stock(seed, recruitment, draws):
    stock, began = random_stock(seed, recruitment), time.perf_counter()
    fish = length_samples(stock, seed)
    how = {"seed": seed, "draws": draws, "chains": 4 if draws > 200 else 2, "progress": False}
    growth = bf.LengthFrequency(fish, units="cm").fit(**how)
    seconds = time.perf_counter() - began
    M_over_K = stock.M / stock.K * np.random.default_rng([seed, 3]).lognormal(0, 0.2)
    life = {"L50_mature": stock.L50_mature, "M_over_K": bf.LogNormal(median=M_over_K, log_sd=0.2)}
    spawning = bf.LengthBasedSPR(fish, growth=growth, units="cm", **life).fit(**how)
    found = pd.concat([growth.summary(interval=0.9), spawning.summary(interval=0.9).loc[["SPR"]]])
    truth = {"L_inf": stock.L_inf, "K": stock.K, "Z": stock.M + stock.F, "SPR": true_SPR(stock)}
    classical = growth.model.baseline().query("method == 'ELEFAN'").set_index("quantity")
    row = {
        "seed": seed,
        "seconds": seconds,
        "converged": growth.converged,
        "doubted": not all(x.passed for x in growth.model.doubts(growth)),
        "ELEFAN_error": np.log(classical["estimate"]["K"] / stock.K),
    }
    for name, value in (truth | {"L50": stock.L50}).items():
        row[f"{name}_covered"] = bool(found["lower"][name] <= value <= found["upper"][name])
        row[f"{name}_error"] = np.log(found["median"][name] / value)
    return row


def main(folder, first=1000, count=100, recruitment="one season", draws=190):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    Path(folder).mkdir(parents=True, exist_ok=True)
    rows = []
    for seed in range(int(first), int(first) + int(count)):
        if not (path := Path(folder) / f"{seed} {recruitment} {draws}.json").exists():
            path.write_text(json.dumps(one_stock(seed, recruitment, int(draws))))
        rows.append(json.loads(path.read_text()))
    table = pd.DataFrame(rows)
    errors = table.filter(like="_error")
    covered = table.filter(like="_covered").mean()
    print(f"{len(table)} stocks, {recruitment}\n{covered.round(2).to_string()}")
    print(pd.DataFrame({"bias": errors.median(), "median size": errors.abs().median()}).round(3))
    print(table[["converged", "doubted"]].mean().to_string())
    print("K covered, by doubt:", table.groupby("doubted")["K_covered"].mean().round(2).to_dict())
    print("seconds:", table["seconds"].quantile([0.5, 0.9, 1]).round().tolist())
    ratio = errors["K_error"].abs().median() / errors["ELEFAN_error"].abs().median()
    print(f"Median error in K over ELEFAN's: {ratio:.2f}")
    return int(covered.drop("L50_covered").min() < 0.8 or ratio > 2 / 3)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
