"""Coverage of catch at age on simulated stocks, and how often it finds a rise in catchability.

python -m tests.benchmarks.stocks_at_age FOLDER [FIRST_SEED] [COUNT]

Each stock has up to 25 years, and one or two surveys. It gets SAM's plain model. Then the
catchability of its first survey is doubled for the last eight years, and it gets one short run.
FOLDER keeps each finished stock.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.aged_simulator import stock_at_age


def one_fit(seed, jump, **sampling):
    table, truth = stock_at_age(seed, jump=jump)
    began = time.process_time()
    model = bf.CatchAtAge(table, F_ages=truth["F_ages"], empirical=False)
    fit = model.fit(seed=seed, progress=False, **sampling)
    failed = [x.check for x in fit.verdicts[3:] if x.objects]
    row = {"surveys": table.filter(like="index_").shape[1], "planted": jump != 1, "seed": seed}
    row |= {"converged": fit.converged, "runs": len(fit.settings["runs"])}
    row |= {"seconds": time.process_time() - began, "any check": bool(failed)}
    row["shift found"] = any(x.startswith(("Catchability", "No shift")) for x in failed)
    row["size unknown"] = any(x.startswith("The data determine") for x in failed)
    for name in ("SSB", "F_bar"):
        low, median, high = np.quantile(fit.rows()[name], [0.05, 0.5, 0.95]) / truth[name]
        row |= {f"{name} covered": bool(low < 1 < high), f"{name} log error": np.log(median)}
    return row | {"failed": failed, "sampling": fit.settings["runs"]}


def main(folder, first=1000, count=60):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    Path(folder).mkdir(parents=True, exist_ok=True)
    rows = []
    for seed in range(int(first), int(first) + int(count)):
        if not (path := Path(folder) / f"{seed}.json").exists():
            fits = [one_fit(seed, 1), one_fit(seed, 2, draws=190, chains=2)]
            path.write_text(json.dumps(fits))
        rows += json.loads(path.read_text())
    table = pd.DataFrame(rows).drop(columns=["seed", "failed", "sampling"])
    for keys in (["planted", "surveys"], "planted"):
        groups = table.groupby(keys)
        print(groups.mean().assign(stocks=groups.size()).T.round(2).to_string())
    covered = table.query("not planted")[["SSB covered", "F_bar covered"]].mean()
    return int(not covered.between(0.8, 0.97).all())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
