"""How often the real stocks with indices converge, and their time over that of the albacore.

    python -m tests.benchmarks.real_speed SEED {default,textbook} [STOCK ...]

Needs BAYESFISH_REFERENCE_DIR. One fit runs at a time. The albacore is fitted before each stock, and
the median of those times is the unit. It has the textbook model and JABBA's priors.
"""

import sys
import time
import warnings

import pandas as pd

import bayesfish as bf
from tests.benchmarks.length_speed import albacore
from tests.benchmarks.real_stocks.cases import kinds_of, stocks


def timed(model, seed):
    began = time.perf_counter()
    fit = model.fit(seed=seed, progress=False)
    return fit, time.perf_counter() - began


def main(seed, form, *names):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    chosen = [x for x in stocks() if "observed" in kinds_of(x) and x.name in (names or [x.name])]
    models = {
        x.name: bf.SurplusProduction(x.table("observed", 0), empirical=form == "default")
        for x in chosen
    }
    for model in (unit := albacore(), models[chosen[0].name]):
        model.fit(seed=0, draws=10, progress=False)
    rows = {}
    for number, (name, model) in enumerate(models.items()):
        fit, seconds = timed(model, int(seed))
        rows[name] = {"seconds": seconds, "converged": fit.converged}
        rows[name]["unit"] = timed(unit, number)[1]
        runs = fit.settings["runs"]
        history = [f"{x['divergences']}/{x['ess']:.0f}/{x['r_hat']:.3f}" for x in runs]
        print(f"{name}: {seconds:.1f} s;", *history, runs[-1]["cause"], flush=True)
    table = pd.DataFrame.from_dict(rows, orient="index")
    unit = table["unit"].median()
    print(f"\nConverged: {table['converged'].sum()} of {len(table)}. The albacore: {unit:.2f} s.")
    print("Albacore fits:", (table["seconds"].quantile([0.5, 0.9, 1]) / unit).round(1).to_dict())


if __name__ == "__main__":
    main(*sys.argv[1:])
