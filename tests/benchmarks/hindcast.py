"""How well forecasts of SSB came true, on the real stocks at age.

python -m tests.benchmarks.hindcast FOLDER [SEED] [OPTION=VALUE ...]

Each stock is cut five and ten years before its end, fitted by one short run, and projected under
the catches that followed. The fit to all years stands for the truth. A model that ignored recent
data would agree with itself, so it is also scored against the full fits in `hindcast_plain.csv`.
That file has the forecasts of SAM's plain model from seed 1, with each biomass index taken as SSB.
FOLDER keeps each finished stock.
"""

import ast
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.official_stocks import model_of, official

PLAIN = Path(__file__).with_name("hindcast_plain.csv")
CUTS, AHEAD = (5, 10), 3
LEVELS = np.arange(5, 100, 5)  # percentiles of log SSB
KEYS = ["stock", "cut", "ahead"]


def short_run(model, seed):
    return model.fit(seed=seed, chains=2, draws=199, progress=False)


def forecasts(model, seed, fitted=short_run):
    """Return the percentiles of log SSB, from each cut's last year of catches on, and the truth."""
    truth = np.log(fitted(model, seed).summary("SSB")["median"])
    catches, rows = model.catches(), []
    for cut in CUTS:
        fit, last = fitted(model.refits().peeled(cut), seed), catches.index[-1] - cut
        *interim, final = catches.loc[last + 1 : last + AHEAD]
        future = bf.project(fit, bf.rules.ConstantCatch(final), 1, interim=interim, seed=seed)
        for ahead in range(AHEAD + 1):
            SSB = (future.draws("B") if ahead else fit.draws("SSB")).sel(year=last + ahead)
            levels = np.percentile(np.log(SSB), LEVELS)
            rows.append([model.name, cut, ahead, truth[last + ahead], *levels])
    return pd.DataFrame(rows, columns=[*KEYS, "truth", *map(str, LEVELS)]).round(3)


def scores(table, truth):
    """The CRPS is twice the mean quantile loss."""
    errors = table[list(map(str, LEVELS))].sub(truth, axis=0)
    loss = errors * ((errors > 0) - LEVELS / 100)
    found = {"CRPS": 2 * loss.mean(axis=1), "covered": (errors["5"] < 0) & (errors["95"] > 0)}
    return pd.DataFrame(found | {"error": errors["50"], "width": errors["95"] - errors["5"]})


def report(table):
    table, plain = table.set_index(KEYS), pd.read_csv(PLAIN, index_col=KEYS)
    before = scores(plain, plain["truth"])
    is_US = official()["repository"].str.contains("MGWG")
    for title, truth in (("its own", table["truth"]), ("the plain model's", plain["truth"])):
        now = scores(table, truth).dropna().astype(float).assign(plain_CRPS=before["CRPS"])
        now["region"] = [{True: "US", False: "Europe"}[is_US[x]] for x, *_ in now.index]
        ahead = now.query("ahead > 0")
        print(f"Against {title} full fits. CRPS over the plain model's, 1 to {AHEAD} years on:")
        print(f"{ahead['CRPS'].mean() / ahead['plain_CRPS'].mean():.3f}")
        for rows, key in ((now, "ahead"), (ahead, "region"), (ahead, "stock")):
            print(rows.groupby(key).mean(numeric_only=True).round(2).to_string(), end="\n\n")


def main(folder, seed=1, *settings):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    options = {x.partition("=")[0]: ast.literal_eval(x.partition("=")[2]) for x in settings}
    paths = {x: Path(folder) / f"{x} {seed} {' '.join(settings)}.csv" for x in official().index}
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, path in paths.items():
        if not path.exists():
            forecasts(model_of(name, **options), int(seed)).to_csv(path, index=False)
    report(pd.concat(map(pd.read_csv, paths.values())))


if __name__ == "__main__":
    main(*sys.argv[1:])
