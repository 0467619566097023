"""Coverage of default catch at age on simulated stocks: sound ones, and ones with a flaw.

python -m tests.benchmarks.aged_errors [FIRST_SEED] [COUNT]

Each stock gets one short run in each case. The forecast is of SSB in the year after the data.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.aged_simulator import stock_at_age
from tests.benchmarks.hindcast import short_run


def cases(seed):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    table, truth = stock_at_age(seed)
    tables = {
        "sound": table,
        "forecast": table[table["year"] < table["year"].max()],
        "doubled catchability": stock_at_age(seed, jump=2)[0],
        "M a third too low": table.assign(M=table["M"] / 1.5),
    }
    rows = []
    for case, data in tables.items():
        fit = short_run(bf.CatchAtAge(data, F_ages=truth["F_ages"]), seed)
        SSB = fit.rows()["SSB"]
        if case == "forecast":
            SSB = bf.project(fit, bf.rules.StatusQuo("F"), 1, interim=[], seed=seed).draws("B")
        low, error, high = np.log(np.quantile(SSB, [0.05, 0.5, 0.95]) / truth["SSB"])
        rows.append({"case": case, "covered": low < 0 < high, "error": error, "width": high - low})
    return pd.DataFrame(rows)


def main(first=2000, count=40):
    with ProcessPoolExecutor(2, get_context("spawn")) as workers:
        table = pd.concat(workers.map(cases, range(int(first), int(first) + int(count))))
    groups = table.groupby("case", sort=False)
    print(groups.mean().assign(error_se=groups["error"].sem()).round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
