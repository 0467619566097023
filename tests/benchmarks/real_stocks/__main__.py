"""The default production model against full assessments, cross-validated by species.

python -m tests.benchmarks.real_stocks FOLDER [--seed N] [--write]

FOLDER keeps the finished fits. `--write` also estimates the constants from all of the stocks, and
replaces those that ship.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

from bayesfish.files import write_bytes
from bayesfish.models.surplus_production.empirical import CONSTANTS
from tests.benchmarks.real_stocks import constants, scores
from tests.benchmarks.real_stocks.cases import FOLDS, stocks
from tests.benchmarks.real_stocks.fits import fitted


def scored(cases, seed):
    """Return a row for each case and version: as fitted, textbook, and with outside information."""
    blind = pd.DataFrame({x["stock"].name: x["stock"].truth for x in cases}).T
    by_fold = [constants.estimate([x for x in cases if x["stock"].fold != i]) for i in range(FOLDS)]
    rows = []
    for number, case in enumerate(cases):
        stock, textbook = case["stock"], {x: np.log(y) for x, y in case["textbook"].items()}
        draws = scores.posterior(case, by_fold[stock.fold], seed)
        alone = [scores.posterior(case | x, by_fold[stock.fold], seed) for x in case["alone"]]
        found = {"default": scores.scores(draws, case, blind, alone)}
        found["textbook"] = scores.status_scores(textbook, stock, blind)
        for kind in ("F", "biomass"):
            if informed := scores.given_outside(draws, stock, kind, seed):
                found[f"with {kind}"] = scores.scores(informed, case, blind)
                found[f"with {kind}: the same stocks without"] = found["default"]
        about = {
            "case": number,
            "kind": case["kind"],
            "converged": float(case["converged"]) if case["in full"] else np.nan,
        }
        rows += [row | about | {"version": version} for version, row in found.items()]
    return pd.DataFrame(rows)


def by_check(cases, rows):
    """Set the errors of the fits that fail each check against those of the fits that pass it."""
    checks = pd.concat(
        {i: x["checks"][3 * (not x["in full"]) :] for i, x in enumerate(cases)}, names=["case"]
    ).reset_index()
    checks["check"] = checks["check"].str.replace(r" \(.*", "", regex=True)
    passed = checks.groupby(["check", "case"])["passed"].all().unstack("check")
    passed["THE VERDICT"] = (checks["passed"] | checks["note"]).groupby(checks["case"]).all()
    rows = rows.set_index("case")
    score = rows[["B crps", "F crps"]] / rows[["B crps", "F crps"]].mean()
    score, missed = score.mean(axis=1), 1 - rows[["B held", "F held"]].mean(axis=1)
    found = {}
    for name, column in passed.loc[rows.index].items():
        fails, passes = (column.index[column.eq(x)] for x in (False, True))
        se = score.std() * np.sqrt(1 / max(len(fails), 1) + 1 / max(len(passes), 1))
        ratio = score[fails].mean() / score[passes].mean()
        found[name] = [
            len(fails),
            len(passes),
            ratio,
            se,
            missed[fails].mean(),
            missed[passes].mean(),
        ]
    columns = ["fail", "pass", "CRPS ratio", "se", "missed if failed", "missed if passed"]
    return pd.DataFrame(found, columns).T.sort_values("CRPS ratio", ascending=False)


def show(title, table):
    print(f"\n{title}\n{table.round(3).to_string()}")


def main(folder, seed, write):
    cases = fitted(stocks(), folder, seed)
    for case in cases:
        case["predictors"] = constants.predictors(case)
    if write:
        write_bytes(CONSTANTS, (json.dumps(constants.estimate(cases), indent=2) + "\n").encode())
    report(cases, scored(cases, seed))


def report(cases, rows):
    groups, default = ["version", "kind"], rows.query("version == 'default'")
    show("All stocks", rows.groupby(groups).apply(scores.summary))
    low = rows.query("overfished and version in ['default', 'textbook']").groupby(groups)
    healthy = low[["called healthy", "surely healthy"]].mean()
    show(f"Stocks under {scores.OVERFISHED} B_MSY", low.apply(scores.summary).join(healthy))
    others = ["converged", "MSY held", "F_MSY held", "biomass held"]
    others += ["20 years before", "35 years before"]
    show("Convergence, and other 90% intervals", default.groupby("kind")[others].mean())
    show("Checks, on fits with an index", by_check(cases, default.query("kind != 'catches alone'")))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", action="store_true")
    main(**vars(parser.parse_args()))
