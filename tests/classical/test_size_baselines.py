"""The classical estimates of growth and selection, against R packages and exact data."""

import warnings

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish import classical
from tests import size_simulators as simulated
from tests.reference import reference_case

OURS = {"Linf": "L_inf", "SR": "selection_range", "p": "split", "sd": "spread"}
GILLNET_FITS = [
    *((f"{x}_equal", "holt_gillnet") for x in ("norm.loc", "norm.sca", "lognorm")),
    *((f"{x}_mesh_loglinear", "holt_gillnet") for x in ("norm.loc", "norm.sca", "lognorm")),
    *((f"{x}_equal", "trammel_net") for x in ("norm.loc", "norm.sca", "lognorm")),
]


def quietly(make, *arguments, **options):
    """The reference files have columns that go unused."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.AssessmentWarning)
        return make(*arguments, **options)


def expected(results, suffix=""):
    """Return a package's estimates and standard errors under our names."""
    known = [*OURS, "K", "t0", "a", "b", "L50", "mode"]
    rows = {
        OURS.get(x, x) + suffix: [results[x], results.get(f"{x}_se")] for x in known if x in results
    }
    return pd.DataFrame(rows, ["estimate", "se"], dtype=float).T


def reference_models():
    """Give the topic, case, fit, model, options and suffix of each comparison."""
    for name in ("atlantic_croaker", "pacific_hake_means", "spot_virginia"):
        yield "growth", name, "von_bertalanffy_all", bf.Growth, {}, ""
    for name in ("atlantic_croaker", "pacific_hake_means"):
        for sex in "FM":
            yield "growth", name, f"von_bertalanffy_{sex}", bf.Growth, {"by": "sex"}, f"[{sex}]"
    for name in ("rainbow_trout_kenai_tags", "rig_tags"):
        yield "growth", name, "fabens", bf.GrowthIncrement, {"individual": False}, ""
    pooled = {"columns": {"ignore": "location"}}
    for name, options in (("ruffe_length_weight", {}), ("chinook_length_weight", pooled)):
        yield "growth", name, "length_weight", bf.LengthWeight, options, ""
    logistic = {"curve": "logistic"}
    for name in ("threadfin_bream_covered_codend", "haddock_covered_codend"):
        yield "selectivity", name, "probit", bf.Selectivity, {}, ""
        yield "selectivity", name, "logit", bf.Selectivity, logistic, ""
    paired = "selectivity", "haddock_paired_hauls"
    yield *paired, "paired_logit_select", bf.Selectivity, logistic, ""
    yield (
        *paired,
        "paired_logit_equal_split",
        bf.Selectivity,
        logistic | {"priors": {"split": 0.5}},
        "",
    )
    curves = {"norm.loc": "normal-fixed", "norm.sca": "normal", "lognorm": "lognormal"}
    for fit, name in GILLNET_FITS:
        curve, power = fit.split("_")[:2]
        options = {"curve": curves[curve], "fishing_power": power}
        yield "selectivity", name, fit, bf.GillnetSelectivity, options, ""


each_reference = pytest.mark.parametrize(
    "case", list(reference_models()), ids=lambda case: f"{case[1]} {case[2]}"
)


def open_case(topic, name, fit, make, options, suffix):
    path, fits = reference_case(topic, name)
    return quietly(make, path, **options), expected(fits[fit]["results"], suffix)


@each_reference
def test_baselines_match_the_packages(case):
    model, theirs = open_case(*case)
    table = quietly(model.baseline)
    ours = table[table["method"] == table["method"][0]].set_index("quantity").loc[theirs.index]
    np.testing.assert_allclose(ours["estimate"], theirs["estimate"], rtol=1e-3)
    given = theirs["se"].notna()
    # For the trammel nets, the package takes its errors from an optimiser that stopped early.
    np.testing.assert_allclose(
        ours["se"][given], theirs["se"][given], rtol=1e-2 if case[1] == "trammel_net" else 1e-3
    )


AGES = np.arange(1.0, 11)
EXACT = simulated.bertalanffy(AGES)


def assert_estimates(table, rel=1e-6, **truth):
    assert table["estimate"].to_dict() == pytest.approx(truth, rel=rel)


def test_exact_lengths_give_back_their_curve():
    pairs = EXACT[:-1], EXACT[1:]
    assert_estimates(classical.growth_least_squares(AGES, EXACT), L_inf=80, K=0.3, t0=-0.5)
    assert_estimates(classical.ford_walford(*pairs), L_inf=80, K=0.3)
    assert_estimates(classical.chapman_increments(*pairs, weights=AGES[1:]), L_inf=80, K=0.3)
    assert_estimates(classical.willers(EXACT[:-2], EXACT[1:-1], EXACT[2:]), K=0.3)
    assert_estimates(classical.fabens(*pairs, np.ones(9)), L_inf=80, K=0.3)
    # Over a step of one year, Gulland and Holt's slope is exactly 2 tanh(K/2).
    assert_estimates(classical.gulland_holt(*pairs, np.ones(9)), L_inf=80, K=2 * np.tanh(0.15))
    gompertz = 80 * np.exp(-np.exp(-0.4 * (AGES - 2)))
    assert_estimates(
        classical.growth_least_squares(AGES, gompertz, curve="gompertz"), L_inf=80, K=0.4, t0=2
    )


@pytest.mark.parametrize("delta", [-0.5, 0.3, 0.67])
def test_delta_is_that_of_chapmans_differential_equation(delta):
    length = simulated.chapman(AGES, 80, 0.6, delta, L0=5)
    truth = {"L_inf": 80, "K": 0.6, "delta": delta}
    assert_estimates(classical.delta_search(length[:-1], length[1:]), 1e-4, **truth)
    assert_estimates(
        classical.growth_least_squares(AGES, length, curve="chapman").drop("t0"), 1e-4, **truth
    )


def test_the_search_for_delta_is_not_drawn_to_one_by_noise():
    rng = np.random.default_rng(1)
    now = rng.uniform(10, 70, 2000)
    later = 80 - (80 - now) * np.exp(-0.3) + rng.normal(0, 0.5, 2000)
    assert classical.delta_search(now, later)["estimate"]["delta"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("length", [5 * AGES, AGES**2, 50 - AGES])
def test_growth_that_does_not_slow_has_no_estimate(length):
    with pytest.raises(bf.InputError, match="no L_inf"):
        classical.growth_least_squares(AGES, length)
    with pytest.raises(bf.InputError, match="no L_inf"):
        classical.ford_walford(length[:-1], length[1:] + 1e-3 * AGES[1:] * np.sign(np.diff(length)))


@pytest.mark.parametrize("design", ["covered", "paired", "known", "single"])
def test_selection_baselines_are_right_and_so_are_their_errors(design):
    tables = [
        quietly(bf.Selectivity, simulated.trial(design, 20_000, seed=i), accept="count").baseline()
        for i in range(25)
    ]
    results = pd.concat(tables).query("quantity in ['L50', 'selection_range']")
    assert results["method"].nunique() == 1 + (design in ("paired", "known"))
    for (_, quantity), rows in results.groupby(["method", "quantity"]):
        assert rows["estimate"].mean() == pytest.approx(30 if quantity == "L50" else 6, abs=0.2)
        assert 0.6 < rows["estimate"].std() / rows["se"].mean() < 1.5


def test_a_perfect_split_has_no_maximum():
    with pytest.raises(bf.InputError, match="no peak"):
        classical.covered_codend_fit([1, 2, 3, 4], [0, 0, 9, 9], [9, 9, 0, 0])
