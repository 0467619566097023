"""The integrated model on real assessments, beside the production model; and on simulated stocks.

python -m tests.benchmarks.integrated_stocks FOLDER [SEED] [short] [STOCK ...]
python -m tests.benchmarks.integrated_stocks FOLDER [SEED] simulated [COUNT]

FOLDER keeps each stock's results, so a run can go on. The life history is known as an analyst
knows it: the centre of each prior is drawn from that prior's own spread.
"""

import pickle
import resource
import sys
import time
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesfish as bf
from bayesfish.errors import recording, silently
from bayesfish.inference.sampling import prepared
from tests.benchmarks.length_speed import albacore_seconds
from tests.integrated_simulator import Simulated, random_life
from tests.reference import reference_folder

SPREADS = {"M": 0.3, "L_inf": 0.08, "K": 0.2}
KNOWN = {"t0": "t0", "a": "weight_a", "b": "weight_b", "L50_mature": "L50", "L95_mature": "L95"}
SCORED = ("F_over_F_MSY", "depletion")
EXTRAPOLATED = "hake_adriatic"  # its depletion is left out


def guessed(life, rng):
    return {name: life[name] * rng.lognormal(0, sd) for name, sd in SPREADS.items()}


def last(fit, names):
    return {x: fit.rows()[x].ravel() for x in names if x in fit.rows()}


def production(model, seed):
    """Fit the same catch, and the indices of three or more years."""
    rows = model.data.query("table == 'indices'").pivot_table("value", "year", "fleet")
    table = rows.loc[:, rows.count() > 2].add_prefix("index_").reindex(model.catches().index)
    table = table.assign(catch=model.catches()).rename_axis("year").reset_index()
    accept = ["catch", "index"]
    return last(bf.SurplusProduction(table, accept=accept).fit(seed=seed, progress=False), SCORED)


def real(name, seed, **sampling):
    about = (
        pd.read_csv(reference_folder("integrated") / "stocks.csv").set_index("stock_id").loc[name]
    )
    life = guessed(about, np.random.default_rng([seed, zlib.crc32(name.encode())]))
    folder = reference_folder("integrated") / name
    model = bf.Integrated(folder, **life, **{x: about[y] for x, y in KNOWN.items()})
    prepared(model.program(), "nutpie", False)  # fills the cache
    began = time.perf_counter()
    fit = model.fit(seed=seed, progress=False, **sampling)
    seconds = time.perf_counter() - began
    truth = pd.read_csv(folder / "results.csv").set_index("year").loc[model.catches().index[-1]]
    advice = bf.advise(fit, allow_unconverged=True)
    return {
        "truth": truth[list(SCORED)].to_dict(),
        "species": about["species"],
        "integrated": last(fit, [*SCORED, "peak_F_over_M", "revision", "M"]),
        "production": production(model, seed),
        "converged": fit.converged,
        "fits": seconds / albacore_seconds(),
        "GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,  # the most so far
        "runs": fit.settings["runs"],
        "change": advice.catch / model.catches().iloc[-1] - 1,
    }


def simulated(number, seed):
    """Fit catch and an index in one short run, with lengths and without."""
    rng = np.random.default_rng([seed, number])
    stock = Simulated(life := random_life(rng), rng)
    tables, known = stock.tables(), guessed(life, rng) | {"L50_mature": life["L50_mature"]}
    found = {"truth": stock.truth}
    for label, names in {"integrated": ["lengths"], "without lengths": []}.items():
        model = bf.Integrated({x: tables[x] for x in ["catch", "indices", *names]}, **known)
        found[label] = last(model.fit(seed=number, draws=199, chains=2, progress=False), SCORED)
    return found


def crps(draws, truth):
    draws, count = np.sort(draws), len(draws)
    return np.abs(draws - truth).mean() - (2 * np.arange(count) + 1 - count) @ draws / count**2


def scores(results, model, name):
    def clipped(x):
        return np.log(np.clip(x, np.exp(-3), np.exp(2.5)))

    own = [y for x, y in results.items() if (x, name) != (EXTRAPOLATED, "depletion")]
    pairs = [(clipped(x[model][name]), clipped(x["truth"][name])) for x in own]
    truths, medians = np.array([[truth, np.median(draws)] for draws, truth in pairs]).T
    held = [np.quantile(x, 0.05) <= y <= np.quantile(x, 0.95) for x, y in pairs]
    error = np.mean([crps(*x) for x in pairs])
    return {
        "stocks": len(pairs),
        "CRPS": error,
        "over blind": error / np.mean([crps(truths, x) for x in truths]),
        "coverage": np.mean(held),
        "bias": np.mean(medians - truths),
        "correlation": np.corrcoef(medians, truths)[0, 1],
    }


def table(results):
    first = next(iter(results.values()))
    models = [x for x in ("integrated", "production", "without lengths") if x in first]
    rows = {(x, y): scores(results, x, y) for x in models for y in SCORED if y in first[x]}
    return pd.DataFrame(rows).T.round(2).to_string()


def report(results):
    parts = {
        "All stocks": lambda x: True,
        "Under 40% of the unfished SSB": lambda x: x["depletion"] < 0.4,
        "F over F_MSY": lambda x: x["F_over_F_MSY"] > 1,
    }
    for title, is_in in parts.items():
        if len(own := {name: x for name, x in results.items() if is_in(x["truth"])}) > 2:
            print(title, table(own), sep="\n")


def usual_status():
    """Return the model's constants, from assessed stocks of other species than those scored."""
    folder = reference_folder("assessed_stocks")
    stocks = pd.read_csv(folder / "stocks.csv").set_index("stock_id")
    scored = pd.read_csv(reference_folder("integrated") / "stocks.csv")["species"]
    stocks, series = stocks[~stocks["species"].isin(scored)], pd.read_csv(folder / "series.csv")

    def recent(name, years, chosen):
        last = series.dropna(subset=name).groupby("stock_id").tail(years)
        means = last.groupby("stock_id")[name].mean().reindex(stocks.index[chosen])
        return np.log(means[means > 0])

    def scale_above(logs, bound):
        over = logs[logs > bound] - bound
        return stats.t.fit(np.append(over, -over), f0=4, floc=0)[2]

    F = recent("F_over_F_MSY", 3, stocks["f_measure"] != "1-SPR")
    B = recent("B_over_B_MSY", 1, stocks["b_reference"] == "B_MSY or proxy") + np.log(0.4)
    _, centre, scale = stats.t.fit(F, f0=4)
    rows = {
        "low_F": [len(F), np.exp(centre), scale],
        "high_F": [len(F), 1, scale_above(F, 0)],
        "high_depletion": [len(B), np.exp(B.median()), scale_above(B, B.median())],
    }
    return pd.DataFrame(rows, ["stocks", "bound", "scale"]).T.round(2)


def kept(path, work):
    if not path.exists():
        with recording(silently):
            path.write_bytes(pickle.dumps(work()))
    return pickle.loads(path.read_bytes())


def main(folder, seed=1, *names):
    (folder := Path(folder)).mkdir(exist_ok=True)
    if names[:1] == ("simulated",):
        numbers = range(int([*names, 50][1]))
        work = {x: partial(simulated, x, int(seed)) for x in numbers}
        return report({x: kept(folder / f"{x}-{seed}", y) for x, y in work.items()})
    print(usual_status())
    results = {}
    sampling = {"draws": 199, "chains": 2} if "short" in names else {}  # that is one run
    for name in [x for x in names if x != "short"] or pd.read_csv(
        reference_folder("integrated") / "stocks.csv"
    )["stock_id"]:
        x = results[name] = kept(
            folder / f"{name}-{seed}{'-short' * bool(sampling)}",
            partial(real, name, int(seed), **sampling),
        )
        runs = [(y["divergences"], round(y["ess"]), y["worst_ess"]) for y in x["runs"]]
        said = f"{x['fits']:.0f} fits, converged {x['converged']}"
        print(f"{name}: {said}, advice {x['change']:+.0%}, {runs}", flush=True)
    report(results)
    each = pd.DataFrame(results).T
    fits, closed = each["fits"], each["truth"][each["change"] == -1].to_dict()
    print(f"Converged {each['converged'].mean():.0%}. Closed: {closed}. {each['GB'].max():.1f} GB.")
    return print(f"Albacore fits: median {fits.median():.0f}, longest {fits.max():.0f}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
