"""How often a check reveals a known bias, and how often it fails on sound data.

python -m tests.benchmarks.planted_flaws [FIRST_SEED] [COUNT] [CASE ...]

Each fit is one short run of one chain. A reservoir has a third as many data sets.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import bayesfish as bf
from tests.reservoir_simulator import B_R, CARP, records
from tests.size_simulators import tagged_fish


def school_times(planted, seed):
    """Return the days to recovery of 1,200 tags, or NaN. If `planted`, they go in fours."""
    rng, size = np.random.default_rng(seed), 4 if planted else 1
    caught, died = rng.exponential([1 / 0.3, 1 / 0.2], (1200 // size, 2)).T
    return np.repeat(np.where(caught < died, np.ceil(365.25 * caught), np.nan), size)


def tags(planted, seed):
    table = pd.DataFrame({"time_at_large (days)": school_times(planted, seed)}).dropna()
    return bf.TagRecovery(table, released=1200, reporting_rate=1), "F", 0.3


def grouped_tags(planted, seed):
    rows = []
    for release in range(3):
        years = school_times(planted, [seed, release]) // 365.25 + release
        rows += [(2000 + release, 2000 + x, 1200, (years == x).sum()) for x in range(release, 4)]
    table = pd.DataFrame(rows, columns=["release_year", "recovery_year", "released", "recovered"])
    return bf.GroupedTagRecovery(table, reporting_rate=1), "M", 0.2


def tag_growth(spread, planted, seed):
    K = 0.3 * np.random.default_rng([seed, 1]).lognormal(0, 0.25 * planted, 400)
    return bf.GrowthIncrement(tagged_fish(spread=spread, K=K, seed=seed)), "K", 0.3


def reservoir(planted, seed):
    F = (0, 0.3, 0.8, 1.5) if planted else (0, 0.4, 1.1, 1.1)
    table = records(F=F, process=(0.2, 0.05, 0.1), seed=seed)
    return bf.CultureFishery(table, B_r=B_R), "M_r", CARP["M_r"]


def hockey_stick(planted, seed):
    """The stock falls to a tenth. If `planted`, even the first was too low for full recruitment."""
    rng, errors = np.random.default_rng(seed), [0.0]
    stock = np.geomspace(300, 30, 30) * rng.lognormal(0, 0.1, 30)
    for _ in stock:
        errors.append(0.3 * errors[-1] + rng.normal(0, 0.3))
    curve = 1200 * (stock / (stock + 300) if planted else np.minimum(stock / 70, 1))
    pairs = {"year": range(1990, 2020), "stock": stock, "recruits": curve * np.exp(errors[1:])}
    return bf.StockRecruit(pd.DataFrame(pairs), curve="hockey-stick"), "R_max", 1200


CASES = {
    "tags": (tags, "Recoveries are independent"),
    "grouped-tags": (grouped_tags, "Posterior predictive fit"),
    "K-alone": (partial(tag_growth, 0.02), "Fish share one K"),
    "K-and-L_inf": (partial(tag_growth, 0.1), "Fish share one K"),
    "reservoir": (reservoir, "F levels off with age"),
    "hockey-stick": (hockey_stick, "Recruitment has levelled off"),
}


def one(case, planted, seed):
    make, check = CASES[case]
    model, name, truth = make(planted, seed)
    fit = model.fit(seed=seed, draws=200, chains=1, progress=False)
    low, median, high = np.quantile(fit.rows()[name], [0.05, 0.5, 0.95]) / truth
    fails = not next(x for x in fit.verdicts if x.check == check).passed
    return {"check fails": fails, "error": median - 1, "covered": low < 1 < high}


def main(first=1000, count=30, *cases):
    warnings.simplefilter("ignore", bf.AssessmentWarning)
    for case in cases or CASES:
        seeds = range(int(first), int(first) + int(count) // (3 if case == "reservoir" else 1))
        for planted in (False, True):
            means = pd.DataFrame([one(case, planted, seed) for seed in seeds]).mean().round(2)
            print(case, "planted" if planted else "sound", means.to_dict(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
