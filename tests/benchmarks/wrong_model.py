"""The textbook production model on age-structured stocks.

python -m tests.benchmarks.wrong_model FOLDER [COUNT] [FIRST_SEED]

A stock is called healthy if its median B/B_MSY is 1 or more. FOLDER keeps the finished fits.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.advice.harvest.assessment import DECISIVE
from tests.aged_simulator import aged_stock

RATIOS = ("B_over_B_MSY", "F_over_F_MSY")


def outcome(fit, truth):
    summary, checks = fit.summary(interval=0.9), fit.checks(details=True).set_index("key")
    row = {"history": truth["history"], "overfished": truth[RATIOS[0]] < 1}
    row |= {"converged": fit.converged, "no failed check": checks["passed"].all()}
    row["no decisive failure"] = (
        fit.converged and checks["passed"][checks.index.isin(DECISIVE)].all()
    )
    row["wrong side"] = (summary["median"][RATIOS[0]] < 1) != row["overfished"]
    for name in RATIOS:
        row[f"{name[0]} error"] = np.log(summary["median"][name] / truth[name])
        row[f"{name[0]} held"] = summary["lower"][name] < truth[name] < summary["upper"][name]
    return row


def scores(rows):
    found = {"stocks": len(rows)} | rows[["converged", "no failed check"]].mean().to_dict()
    for x in "BF":
        found[f"{x} bias"] = np.expm1(rows[f"{x} error"].median())
        found[f"{x} error"] = np.expm1(rows[f"{x} error"].abs().median())
        found[f"{x} coverage"] = rows[f"{x} held"].mean()
    wrong = rows["wrong side"]
    return found | {
        "wrong side": wrong.mean(),
        "and unwarned": (wrong & rows["no failed check"]).mean(),
        "and no decisive failure": (wrong & rows["no decisive failure"]).mean(),
    }


def main(folder, count=120, first=0):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    stocks = {str(seed): aged_stock(seed) for seed in range(int(first), int(first) + int(count))}
    batch = bf.fit_many(
        {k: x[0] for k, x in stocks.items()}, out=folder, reports=False, empirical=False
    )
    rows = pd.DataFrame(outcome(batch[name], truth) for name, (_, truth) in stocks.items())
    groups = {"all": rows, "overfished": rows.query("overfished")}
    groups |= {"healthy": rows.query("not overfished"), "passed": rows[rows["no failed check"]]}
    groups |= dict(iter(rows.groupby("history")))
    table = pd.DataFrame({name: scores(x) for name, x in groups.items()}).T
    print(table.round(3).to_string())
    return int(table["and unwarned"]["overfished"] >= 0.1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
