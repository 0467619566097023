"""The classical mortality estimators against R packages, methods' check figures and simulation."""

from decimal import Decimal, getcontext

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesfish as bf
from bayesfish import classical
from tests.reference import reference_case
from tests.simulators import follow

may_stop_abruptly = pytest.mark.filterwarnings("ignore:The oldest age has too many")
AGED = "rock_bass_cayuga brook_trout_tobin_harbor white_grunt_brazil flathead_catfish_coosa"
DEPLETED = "smallmouth_bass_little_silver fantail_darter blue_crab"


def assert_matches(table, results, names=None, rel=1e-5):
    found = {**table["estimate"], **table["se"].add_suffix("_se")}
    for name in names or found:
        assert found[name] == pytest.approx(results[name], rel=rel), name


def assert_calibrated(table, truth, bias=0.01, spread=0.05):
    """Over many cases: little bias, and standard errors that give the real scatter."""
    for name, value in truth.items():
        rows = table.loc[name]
        assert rows["estimate"].mean() == pytest.approx(value, rel=bias), name
        assert (rows["se"] ** 2).mean() ** 0.5 == pytest.approx(rows["estimate"].std(), rel=spread)
        covered = (rows["lower"] <= value) & (value <= rows["upper"])
        assert covered.mean() == pytest.approx(0.95, abs=0.025), name


def stacked(tables):
    return pd.concat(dict(enumerate(tables))).swaplevel().sort_index()


@pytest.mark.parametrize("name", AGED.split())
@may_stop_abruptly
def test_catch_curves_match_the_packages(name):
    path, fits = reference_case("catch_curve", name)
    used = fits["agesurv_cr"]["settings"]
    # The packages drop older fish without allowing for that, which `last_age` would.
    data = pd.read_csv(path).query(f"age <= {used['last_age']}")
    model = bf.CatchCurve(data, first_age=used["first_age"])
    table = model.baseline().set_index(["method", "quantity"])
    for method, fit in {
        "Chapman-Robson": "chapman_robson_hoenigetal",
        "Chapman-Robson, overdispersed": "agesurv_crcb",
        "Regression": "agesurv_lr",
        "Weighted regression": "agesurv_wlr",
    }.items():
        assert_matches(table.loc[method], fits[fit]["results"])


@pytest.mark.parametrize("name", DEPLETED.split())
def test_depletion_regressions_match_the_packages(name):
    path, fits = reference_case("depletion", name)
    data = pd.read_csv(path)[["catch", "effort"]]
    for method in (classical.leslie, classical.delury):
        assert_matches(method(**data), fits[method.__name__]["results"])
        assert_matches(method(**data, midpoint=True), fits[f"{method.__name__}_ricker"]["results"])
    table = bf.Depletion(path).baseline().set_index(["method", "quantity"])
    assert_matches(table.loc["Leslie"], fits["deplet_l"]["results"])
    assert_matches(table.loc["DeLury, effort to mid-period"], fits["deplet_d"]["results"])


@pytest.mark.parametrize("name", ["bluegill_jewett", "brown_trout_valley_creek"])
def test_petersen_matches_the_packages(name):
    path, fits = reference_case("mark_recapture", name)
    assert_matches(classical.petersen(**pd.read_csv(path).iloc[0]), fits["chapman"]["results"])


def test_times_at_large_match_fishmethods():
    path, fits = reference_case("tag_recovery", "alfonsino_times_at_large")
    releases = pd.read_csv(path).groupby("release_year")
    sums = releases.size(), releases["time_at_large"].sum()
    exact, gulland = (
        classical.exact_times(*sums),
        classical.gulland(*sums, releases["released"].first()),
    )
    wanted = fits["chapman_by_release"]["results"]
    np.testing.assert_allclose(exact[["estimate", "se"]].T, [wanted["Z"], wanted["Z_se"]], 1e-5)
    for name in "FMZ":
        wanted = fits["gulland_by_release"]["results"][name]
        np.testing.assert_allclose(gulland.loc[name, "estimate"], wanted, 1e-5)
    endless = bf.TagRecovery(path, reporting_rate=1, open_ended=True)
    table = endless.baseline().set_index(["method", "quantity"])
    assert_matches(table.loc["(n-1)/T"], fits["chapman_pooled"]["results"])
    assert_matches(table.loc["Gulland"], fits["gulland_pooled"]["results"], "FMZ")


@pytest.mark.parametrize(
    ("F_by", "fit"), [("period", "annual_F_constant_M"), ("constant", "constant_F_constant_M")]
)
def test_grouped_tags_match_fishmethods(F_by, fit):
    """Its optimiser limits the agreement to three or four digits."""
    path, fits = reference_case("tag_recovery", "hoenig_1998")
    wanted = fits[fit]["results"]
    table = bf.GroupedTagRecovery(path, reporting_rate=0.18, F_by=F_by).baseline()
    n = len(table) - 1
    np.testing.assert_allclose(table["estimate"], [*wanted["F"][:n], wanted["M"][0]], 1e-3)
    np.testing.assert_allclose(table["se"], [*wanted["F_se"][:n], wanted["M_se"][0]], 1e-3)


@pytest.mark.parametrize("name", ["patagonian_sprat", "longer_lived_example"])
def test_priors_on_M_match_the_packages(name):
    _, fits = reference_case("natural_mortality", name)
    given, wanted = fits["fsa"]["settings"], fits["fsa"]["results"] | fits["hamel_cope"]["results"]
    growth, M = {"L_inf": given["Linf"], "K": given["K"]}, bf.natural_mortality
    for key, prior in {
        "pauly_1980": M.pauly(**growth, temperature=given["temperature"]),
        "then_2015_tmax": M.then(given["tmax"]),
        "then_2015_growth": M.then(**growth),
        "hamel_cope_2022": M.hamel_cope(given["tmax"]),
    }.items():
        assert prior.median == pytest.approx(wanted[key], rel=1e-5)


def test_priors_on_M_carry_their_error():
    prior = bf.natural_mortality.hamel_cope(20)
    assert prior.quantile([0.025, 0.5, 0.975]) == pytest.approx([0.147, 0.27, 0.496], rel=2e-3)
    with pytest.raises(bf.InputError, match="or else both"):
        bf.natural_mortality.then(20, K=0.3)


def test_check_figures():
    variances = classical.chapman_tags(600, 599 / 0.5, 1000)["se"] ** 2
    assert [variances["F"], variances["M"]] == pytest.approx([2.10e-4, 1.267e-4], rel=1e-3)
    mean = stats.truncexpon(1.2 * 1.5, scale=1 / 1.2).mean()
    Z = classical.deemer_votaw(300, 300 * mean, 1.5).loc["Z"]
    assert [Z["estimate"], Z["se"] ** 2] == pytest.approx([1.2, 0.02075], rel=2e-4)


def test_M_is_not_certain_when_every_tag_comes_back():
    M = bf.classical.gulland(10, 5, 10).loc["M"]
    assert M["estimate"] == 0 < 0.3 < M["upper"]


def test_deemer_votaw_is_stable():
    getcontext().prec = 80
    hazards = np.geomspace(1e-8, 700, 300)
    exact = [
        (1 / x - 1 / (x.exp() - 1), 1 / x**2 - x.exp() / (x.exp() - 1) ** 2)
        for x in map(Decimal, hazards)
    ]
    means, variances = np.array(exact, dtype=float).T
    table = classical.deemer_votaw(1, 2 * means, 2)
    np.testing.assert_allclose(table["estimate"], hazards / 2, rtol=1e-6)
    np.testing.assert_allclose(table["se"], 1 / np.sqrt(4 * variances), rtol=1e-9)
    flat = classical.deemer_votaw(10, 6, 1).loc["Z"]
    assert flat["estimate"] == flat["lower"] == 0 < flat["upper"]


def test_variances_under_constant_effort():
    step, time = follow(np.random.default_rng(1), (4000, 1000), 0.2, [0.3], np.inf)
    n, T = (step == 0).sum(axis=1), time.sum(axis=1)
    for method in (classical.gulland, classical.chapman_tags):
        assert_calibrated(method(n, T, 1000), {"F": 0.3, "M": 0.2, "Z": 0.5})
    assert_calibrated(classical.exact_times(n, T), {"Z": 0.5})
    early = (step == 0) & (time < 3)
    assert_calibrated(
        classical.deemer_votaw(early.sum(axis=1), time.sum(axis=1, where=early), 3), {"Z": 0.5}
    )


def test_chapman_removes_gullands_bias():
    step, time = follow(np.random.default_rng(2), (100_000, 25), 0.2, [0.6], np.inf)
    sums = (step == 0).sum(axis=1), time.sum(axis=1), 25
    means = [
        f(*sums).loc["F", "estimate"].mean() for f in (classical.gulland, classical.chapman_tags)
    ]
    assert means == pytest.approx([0.6 * 1.055, 0.6], rel=0.005)


def test_variances_under_varying_effort():
    rng, effort = np.random.default_rng(3), np.array([0.5, 3, 1, 4])
    tables = []
    for _ in range(800):
        step, time = follow(rng, 20_000, 0.4, 0.2 * effort)
        sums = (np.bincount(step + 1, weights)[1:] for weights in (None, time))
        tables.append(classical.deemer_votaw_regression(*sums, 1, effort))
    assert_calibrated(stacked(tables), {"M": 0.4, "q": 0.2}, bias=0.02, spread=0.08)


@pytest.mark.long
def test_variances_of_the_regressions_on_catch():
    """Catches per effort get the errors that each assumes: equal, or equal in logs."""
    rng = np.random.default_rng(4)
    effort = np.array([1, 1, 4, 5, 4, 1, 0.5, 1, 3, 4, 1, 1.0])

    def noisy(step, cv):
        return np.bincount(step + 1)[1:] * np.exp(rng.normal(0, cv, (800, len(effort))))

    short, _ = follow(rng, 4_000_000, 0.4, 0.3 * effort, 0.2)
    tables = [classical.short_interval_regression(n, effort, 0.2) for n in noisy(short, 0.05)]
    assert_calibrated(stacked(tables), {"M": 0.4, "q": 0.3}, bias=0.02, spread=0.08)
    yearly, _ = follow(rng, 6_000_000, 0.2, 0.1 * effort)
    tables = [classical.beverton_holt_regression(n, effort) for n in noisy(yearly, 0.05)]
    assert_calibrated(stacked(tables), {"M": 0.2, "q": 0.1}, bias=0.02, spread=0.08)
    closed, _ = follow(rng, 4_000_000, 1e-12, 0.03 * effort)
    even = noisy(closed, 0) + effort * rng.normal(0, 3000, (800, len(effort)))
    for method, catches in {classical.leslie: even, classical.delury: noisy(closed, 0.05)}.items():
        tables = [method(n, effort, midpoint=True) for n in catches]
        assert_calibrated(stacked(tables), {"N0": 4e6, "q": 0.03}, bias=0.02, spread=0.08)


def test_beverton_holt_is_exact_without_noise_and_uses_chapmans_weights():
    effort = np.array([1, 3, 2, 5, 1, 4.0])
    Z = 0.3 + 0.2 * effort
    alive = 1e4 * np.exp(-np.append(0, Z.cumsum()))
    catch = -np.diff(alive) * 0.2 * effort / Z
    cohorts = [catch, np.where(effort == 2, np.nan, 3 * catch)]
    found = classical.beverton_holt_regression(cohorts, effort)["estimate"]
    assert list(found) == pytest.approx([0.3, 0.2], rel=1e-8)
    i = np.arange(1, 6)
    W, X = np.minimum.outer(i, i) * (6 - np.maximum.outer(i, i)), np.c_[np.ones(5), effort[:-1]]
    wanted = np.linalg.solve(X.T @ W @ X, X.T @ W @ -np.diff(np.log(catch / effort)))
    found = classical.beverton_holt_regression(catch, effort, iterate=False)["estimate"]
    assert list(found) == pytest.approx(wanted)


@pytest.mark.parametrize("ending", ["open", "truncated", "plus"])
def test_variances_of_chapman_robson(ending):
    ages = np.random.default_rng(5).exponential(1 / 0.4, (5000, 400)).astype(int)
    ages = np.minimum(ages, 5) if ending == "plus" else ages
    counts = np.array(
        [np.bincount(row, minlength=60)[: 60 if ending == "open" else 6] for row in ages]
    )
    table = classical.chapman_robson(counts, last_age=ending)
    assert_calibrated(table, {"S": np.exp(-0.4), "Z": 0.4})
    one = classical.chapman_robson(counts[7], last_age=ending, overdispersion=True)
    many = classical.chapman_robson(counts, last_age=ending, overdispersion=True)
    pd.testing.assert_frame_equal(one, many.xs(7, level="case"))


def test_truncated_chapman_robson_is_the_likelihoods_peak():
    for counts in ([50, 30, 31, 9], [1000, 999], [10**6, 3, 1]):
        ages = np.arange(len(counts))
        best = optimize.minimize_scalar(
            lambda Z, c=counts, a=ages: -stats.boltzmann.logpmf(a, Z, len(c)) @ c,
            bounds=(1e-6, 20),
            options={"xatol": 1e-10},
        )
        found = classical.chapman_robson(counts, last_age="truncated").loc["Z", "estimate"]
        assert found == pytest.approx(best.x, rel=1e-4, abs=1e-5)


@pytest.mark.long
def test_variances_of_petersen_and_of_grouped_tags():
    rng = np.random.default_rng(6)
    table = classical.petersen(300, 400, rng.hypergeometric(300, 1700, 400, 20_000))
    assert_calibrated(table, {"N": 2000})
    tables, effort = [], np.array([1, 2, 1.5])
    for _ in range(400):
        steps = [follow(rng, 3000, 0.3, 0.2 * effort[i:])[0] + i + 1 for i in (0, 1)]
        counts = np.array([np.bincount(step)[1:] for step in steps], dtype=float)
        counts[1, 0] = np.nan
        tables.append(classical.grouped_tags_fit(counts, [3000] * 2, F_by="effort", effort=effort))
    assert_calibrated(stacked(tables), {"q": 0.2, "M": 0.3}, bias=0.02, spread=0.1)


REFUSED = {
    "2 or more fish": lambda: classical.chapman_tags(1, 0.5, 100),
    "1 or more fish. Cases: 1": lambda: classical.gulland([3, 0], [2, 0], 100),
    "More tags were recovered": lambda: classical.gulland(30, 20, 10),
    "not rates": lambda: classical.chapman_robson([0.5, 0.3, 0.2]),
    "two or more ages": lambda: classical.chapman_robson([40, 0, 0]),
    "don't fall with age": lambda: classical.chapman_robson([5, 9, 20], last_age="truncated"),
    "fall with age": lambda: classical.catch_curve_regression([5, 9, 20]),
    "doesn't fall": lambda: classical.leslie([5, 9, 20], [1, 1, 1]),
    "sets no limit": lambda: classical.delury([7, 7, 7, 7], [1, 1, 1, 1]),
    "vary too little": lambda: classical.beverton_holt_regression([90, 50, 30, 20], [2] * 4),
    "puts q below zero": lambda: classical.deemer_votaw_regression(100, [30, 45], 1, [1, 2]),
    "no upper limit": lambda: classical.petersen(50, 50, 0),
    "can't tell them apart": lambda: classical.grouped_tags_fit([[30, 20]], [500]),
    "equally long": lambda: classical.exact_times([5, 6], [1, 2, 3]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_no_answer_is_an_error_that_names_the_cause(message):
    with pytest.raises(bf.InputError, match=message):
        REFUSED[message]()
