"""The defaults under conditions that are usual in the field, and which the plain models leave out.

python -m tests.benchmarks.field_conditions [FIRST_SEED] [COUNT] [CASE ...]

Each case has COUNT data sets with its condition, and as many without. A fit is one short run. Where
a model asks its question, it gets the answer. The plain model is the one of the papers.
"""

import sys
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.errors import recording, silently
from bayesfish.workers import Failure, opened
from tests import field_simulators as simulated
from tests.field_simulators import F, M
from tests.length_simulator import length_samples, random_stock, true_SPR
from tests.reservoir_simulator import B_R, CARP, records
from tests.size_simulators import tagged_fish


@dataclass
class Case:
    model: partial  # with the data, and the options that both versions take
    truth: dict
    plain: dict  # the options of the plain model
    answer: dict = field(default_factory=dict)  # the option that the question names, with its value


PLAIN_TAGS = {"overdispersion": False, "open_ended": True, "rounding": "none"}


def _tags(years, **options):
    table = pd.DataFrame({"time_at_large": years})
    return partial(bf.TagRecovery, table, released=600, **options)


def study_ended(flaw, rng):
    years = simulated.tag_years(rng, 600)
    return Case(_tags(years[years < (3 if flaw else 99)], reporting_rate=1), {"M": M}, PLAIN_TAGS)


def whole_years(flaw, rng):
    years, rounded = simulated.tag_years(rng, 600), rng.choice([np.ceil, np.floor, np.round])
    model = _tags(rounded(years) if flaw else years, reporting_rate=1)
    return Case(model, {"F": F, "M": M}, PLAIN_TAGS)


def schools(flaw, rng):
    days = np.ceil(365.25 * simulated.tag_years(rng, 600, 4 if flaw else 1))
    return Case(_tags(days, reporting_rate=1, time_unit="days"), {"F": F, "M": M}, PLAIN_TAGS)


def schools_by_year(flaw, rng):
    table = simulated.tags_by_year(rng, 4 if flaw else 1)
    model = partial(bf.GroupedTagRecovery, table, reporting_rate=1)
    return Case(model, {"F": F, "M": M}, {"overdispersion": False})


def unreported_tags(flaw, rng):
    rate = rng.beta(24, 16) if flaw else 1
    answer = {"reporting_rate": bf.Beta(alpha=24, beta=16) if flaw else 1}
    model = _tags(simulated.tag_years(rng, 600, reported=rate))
    return Case(model, {"F": F}, PLAIN_TAGS | {"reporting_rate": 1}, answer)


def K_varies(flaw, rng, spread=0.02, by_age=True):
    K = 0.3 * rng.lognormal(-0.03125 * flaw, 0.25 * flaw, 400)
    model = partial(bf.GrowthIncrement, tagged_fish(spread=spread, by_age=by_age, K=K, seed=rng))
    return Case(model, {"K": 0.3, "L_inf": 80}, {"individual_K": False})


def aged_by_class(flaw, rng):
    fish = simulated.measured_fish(rng)
    aged = simulated.aged_by_class(fish).dropna() if flaw else fish[:250]
    counts = (fish["length"] // 2 * 2).value_counts().sort_index().reset_index()
    answer = {"length_frequency": counts} if flaw else {}
    return Case(partial(bf.Growth, aged), {"L_inf": 80, "K": 0.3}, {"stratified": False}, answer)


def raised_ages(flaw, rng):
    table = simulated.ages_in_a_catch(rng)
    table["count"] = (table["count"] * 10 ** (rng.uniform(0.7, 4) * flaw)).round().astype(int)
    model = partial(bf.CatchCurve, table, first_age=2)
    return Case(model, {"Z": 0.6}, {"accept": "count"}, {"sample_size": 150} if flaw else {})


def pooled_hauls(flaw, rng):
    model = partial(bf.Selectivity, simulated.pooled_hauls(rng, flaw))
    return Case(model, {"L50": 30, "selection_range": 6}, {"haul_error": False})


def pooled_sets(flaw, rng):
    model = partial(bf.GillnetSelectivity, simulated.pooled_sets(rng, flaw))
    return Case(model, {"mode": 25, "spread": 3}, {"haul_error": False})


def runs_of_recruits(flaw, rng):
    stock = np.geomspace(3000, 200, 35) * rng.lognormal(0, 0.2, 35)
    table = simulated.recruits(rng, lambda x: 3 * x / (1 + x / 400), stock, 0.7 * flaw, 0.5)
    return Case(partial(bf.StockRecruit, table), {"a": 3, "R_max": 1200}, {"autocorrelated": False})


def no_plateau(flaw, rng):
    def curve(stock):
        return 1200 * (stock / (stock + 300) if flaw else np.minimum(stock / 70, 1))

    stock = np.geomspace(300, 30, 30) * rng.lognormal(0, 0.1, 30)
    table = simulated.recruits(rng, curve, stock, 0.3, 0.31)
    b = bf.LogNormal(median=np.exp(np.log(stock).mean()), log_sd=1)
    plain = {"autocorrelated": False, "priors": {"b": b}}
    return Case(partial(bf.StockRecruit, table, curve="hockey-stick"), {"R_max": 1200}, plain)


def catch_over_effort(flaw, rng):
    table, status = simulated.fishery(rng, flaw)
    model = partial(bf.SurplusProduction, table, empirical=False)
    return Case(model, {"B_over_B_MSY": status}, {"timing": 0})


def two_fished_ages(flaw, rng):
    table = records(
        F=(0, 0.4, 1.1) if flaw else (0, 0.4, 1.1, 1.1), process=(0.2, 0.05, 0.1), seed=rng
    )
    answer = {"terminal_F": bf.LogNormal(median=1.1 * rng.lognormal(0, 0.2), log_sd=0.2)}
    plain = {"terminal_F": bf.LogNormal.between(0.12, 4)}
    model = partial(bf.CultureFishery, table, B_r=B_R)
    return Case(model, {"M_r": CARP["M_r"]}, plain, answer if flaw else {})


def two_seasons(flaw, rng):
    stock = random_stock(seed := int(rng.integers(2**31)), "two seasons" if flaw else "one season")
    model = partial(bf.LengthFrequency, length_samples(stock, seed), units="cm")
    return Case(model, {"K": stock.K, "Z": stock.M + stock.F}, {"pulses": 1})


def L_inf_as_a_number(flaw, rng):
    stock = random_stock(seed := int(rng.integers(2**31)))
    L_inf, fish = stock.L_inf * rng.lognormal(0, 0.1 * flaw), length_samples(stock, seed)
    life = {"L50_mature": stock.L50_mature, "M_over_K": stock.M / stock.K}
    model = partial(bf.LengthBasedSPR, fish, L_inf=L_inf, **life)
    truth = {"SPR": true_SPR(stock), "SL50": stock.L50, "SL95": stock.L95}
    return Case(model, truth, {"L_inf": bf.Fixed(L_inf)})


CASES = {
    x.__name__: x
    for x in (
        *(study_ended, whole_years, schools, schools_by_year, unreported_tags, K_varies),
        *(aged_by_class, raised_ages, pooled_hauls, pooled_sets, runs_of_recruits, no_plateau),
        *(catch_over_effort, two_fished_ages, two_seasons, L_inf_as_a_number),
    )
} | {
    "K_and_L_inf_vary": partial(K_varies, spread=0.1),
    "K_varies_tagged_by_length": partial(K_varies, spread=0.1, by_age=False),
}


def default_model(case):
    """Return the model with its defaults, and whether it asked. Another stop is an error."""
    try:
        return case.model(), False
    except bf.InputError as question:
        if not (case.answer and all(name in str(question) for name in case.answer)):
            raise
    return case.model(**case.answer), True


def one(name, flaw, seed):
    case, rows = CASES[name](flaw, np.random.default_rng([seed, flaw])), []
    with recording(silently):
        default, asked = default_model(case)
        for version, model in {"default": default, "plain": case.model(**case.plain)}.items():
            draws = model.fit(seed=seed, draws=199, chains=2, progress=False).rows()
            for quantity, truth in case.truth.items():
                low, median, high = np.quantile(draws[quantity], [0.05, 0.5, 0.95]) / truth
                row = {"case": name, "quantity": quantity, "flaw": flaw, "version": version}
                row |= {"held": low < 1 < high, "error": median - 1, "asked": asked}
                rows.append(row | {"width": np.log(high / low)})
    return rows


def table(rows):
    groups = rows.groupby(["case", "quantity", "flaw", "version"], sort=False)
    held, asked = (groups[x].mean().unstack(["flaw", "version"]) for x in ("held", "asked"))
    error, width = (groups[x].median().unstack(["flaw", "version"]) for x in ("error", "width"))
    columns = {
        "plain: error": error[True, "plain"],
        "plain: held": held[True, "plain"],
        "asked": asked[True, "default"],
        "error": error[True, "default"],
        "held": held[True, "default"],
        "without: held": held[False, "default"],
        "without: width": width[False, "default"] / width[False, "plain"],
    }
    return pd.DataFrame(columns).round(2)


def main(first=1000, count=40, *cases):
    seeds = range(int(first), int(first) + int(count))
    with opened(None) as route:
        for name in cases or CASES:
            keys = [(name, flaw, seed) for seed in seeds for flaw in (True, False)]
            rows = []
            for key, result in route.run((key, partial(one, *key)) for key in keys):
                if isinstance(result, Failure):
                    print(key, result.message)
                else:
                    rows += result
            print(table(pd.DataFrame(rows)).to_string(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
