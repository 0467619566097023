"""Yield per recruit from known values: the papers, the R packages, and the model's properties."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special

import bayesfish as bf
from tests.reference import reference_case

BREAM = {"W_inf": 286, "K": 0.37, "t0": -0.2, "M": 1.1}
BREAM |= {"age_first_capture": 1, "age_recruitment": 0.4}
COD = pd.DataFrame({"age": range(2, 7), "weight": [82, 175, 283, 400, 523], "selectivity": 1})


@st.composite
def stocks(draw):
    recruited = draw(st.floats(0, 1))
    return {
        "W_inf": draw(st.floats(1, 1e4)),
        "K": draw(st.floats(0.05, 2)),
        "t0": draw(st.floats(-1, 0.5)),
        "M": draw(st.floats(0.05, 2)),
        "b": draw(st.just(3) | st.floats(2.4, 3.6)),
        "age_recruitment": recruited,
        "age_first_capture": recruited + draw(st.floats(0, 3)),
        "age_maturity": draw(st.floats(0, 4)),
        "max_age": draw(st.none() | st.floats(4.5, 30)),
    }


def value(result, name):
    return result.draws(name).item()


def at(result, F, quantity="yield"):
    return result.curve(quantity, F=F)["median"].to_numpy()


def integrated(p, F, selection=None, M=None, mature=None, length=None):
    """Follow one recruit through life with an ODE solver."""
    selection = selection or (lambda t: t >= p["age_first_capture"])
    mature = mature or (lambda t: t >= p["age_maturity"])
    length = length or (lambda t: max(1 - np.exp(-p["K"] * (t - p["t0"])), 0))

    def rates(t, y):
        caught, weight = np.exp(y[0]) * selection(t), p["W_inf"] * length(t) ** p["b"]
        Z = (M(t) if M else p["M"]) + F * selection(t)
        return [-Z, F * caught * weight, F * caught, np.exp(y[0]) * weight * mature(t)]

    start, end = p["age_recruitment"], p.get("max_age") or 5 + 40 / p["M"]
    kinks = [p.get(name, 0) for name in ("age_first_capture", "age_maturity", "t0")]
    edges, y = np.unique(np.clip([start, *kinks, 1, 2, end], start, end)), np.zeros(4)
    for a, b in pairwise(edges):
        span = (a + 1e-12, b - 1e-12)
        y = integrate.solve_ivp(rates, span, y, "DOP853", rtol=1e-10, atol=1e-16).y[:, -1]
    return dict(zip(["yield", "catch", "spawning_biomass"], y[1:], strict=True))


def test_threadfin_bream():
    bream = bf.YieldPerRecruit(**BREAM)
    np.testing.assert_allclose(at(bream, [1, 1.5]), [7.3193, 7.7863], atol=5e-5)
    found = bream.summary()["median"][["F_max", "yield_at_F_max", "F_0.1"]]
    np.testing.assert_allclose(found, [2.2787, 7.9268, 0.8544], atol=5e-5)


@pytest.mark.parametrize(
    ("rate", "printed", "total"),
    [(0.8, [800, 160, 32, 6, 2], 106_102), (0.5, [500, 250, 125, 62, 31], 161_138)],
)
def test_hardys_cod(rate, printed, total):
    """The paper counts whole fish, so each of its catches is within one of ours."""
    cod, F = bf.YieldPerRecruit.at_age(COD, M=0, plus_group=False), -np.log(1 - rate)
    np.testing.assert_allclose(1000 * cod.catch_at_age(F)["median"], printed, atol=0.75)
    assert 1000 * at(cod, F)[0] == pytest.approx(total, abs=0.75 * 523)


@pytest.mark.parametrize("name", ["threadfin_bream_beverton_holt", "ponyfish_beverton_holt"])
def test_tropfishrs_exact_values(name):
    fits = [x for key, x in reference_case("per_recruit", name)[1].items() if "exact" in key]
    assert fits
    for fit in fits:
        p, theirs = fit["settings"], fit["results"]
        ages = {"age_recruitment": p["tr"], "age_first_capture": p["tc"]}
        ours = bf.YieldPerRecruit(W_inf=p["Winf"], K=p["K"], t0=p["t0"], M=p["M"], **ages)
        assert_yields_match(ours, theirs)
        biomass = at(ours, theirs["F"], "biomass")
        np.testing.assert_allclose(biomass, theirs["biomass_per_recruit"], rtol=1e-6)


def assert_yields_match(ours, theirs):
    np.testing.assert_allclose(at(ours, theirs["F"]), theirs["ypr"], rtol=1e-6)
    for name, key in {"F_0.1": "F01", "F_max": "Fmax"}.items():
        assert value(ours, name) == pytest.approx(theirs[key], rel=1e-5)
        assert value(ours, f"yield_at_{name}") == pytest.approx(theirs[f"ypr_at_{key}"], rel=1e-5)


@pytest.mark.parametrize(
    "case", ["ypr_exact_M_0.4", "ypr_exact_M_0.2", "sbpr", "sbpr_plus_group", "sbpr_start_of_year"]
)
def test_fishmethods_haddock(case):
    path, fits = reference_case("per_recruit", "haddock_georges_bank")
    p, theirs = fits[case]["settings"], fits[case]["results"]
    ours = bf.YieldPerRecruit.at_age(
        path,
        M=p["M"],
        plus_group=p["plus_group"],
        spawning_time=p.get("M_fraction_before_spawning"),
        F_before_spawning=p.get("F_fraction_before_spawning"),
    )
    if "ypr" in theirs:
        return assert_yields_match(ours, theirs)
    np.testing.assert_allclose(at(ours, theirs["F"], "spawning_biomass"), theirs["sbpr"], rtol=1e-6)
    for share in (20, 30, 40):
        assert value(ours, f"F_{share}%") == pytest.approx(theirs[f"F{share}"], rel=1e-4)


@given(stocks(), st.floats(0.01, 30))
def test_the_closed_form_equals_numerical_integration(p, F):
    ours = bf.YieldPerRecruit(**p)
    for name, theirs in integrated(p, F).items():
        assert at(ours, F, name)[0] == pytest.approx(theirs, rel=1e-6, abs=1e-11)


@given(st.floats(0.3, 4), st.floats(0.11, 0.9), st.floats(0.01, 0.95), st.floats(0.1, 2))
def test_the_relative_and_absolute_forms_agree(M_over_K, c, E, K):
    relative, M = bf.YieldPerRecruit.relative(M_over_K=M_over_K, c=c), M_over_K * K
    terms = [U * (1 - c) ** n / (1 + n * (1 - E) / M_over_K) for n, U in enumerate([1, -3, 3, -1])]
    ours = relative.curve(E=E)["median"].item()
    assert ours == pytest.approx(E * (1 - c) ** M_over_K * sum(terms), rel=1e-8)
    absolute = bf.YieldPerRecruit(
        W_inf=50, L_inf=30, K=K, t0=0.3, M=M, length_first_capture=30 * c, age_recruitment=0.1
    )
    assert at(absolute, M * E / (1 - E))[0] == pytest.approx(ours * 50 * np.exp(-M * 0.2))
    assert value(absolute, "E_0.1") == pytest.approx(value(relative, "E_0.1"), rel=1e-5)


@settings(max_examples=15)
@given(stocks())
def test_thompson_bell_converges_to_beverton_holt(p):
    F, exact = [0.1, 0.5, 2], bf.YieldPerRecruit(**p)
    for name in ("yield", "spawning_biomass"):
        coarse, fine = (
            np.abs(at(bf.YieldPerRecruit(**p, step=step), F, name) / at(exact, F, name) - 1).max()
            for step in (0.5, 0.005)
        )
        assert fine < min(coarse / 10 + 2e-4, 1e-3)


@given(stocks(), st.none() | st.floats(0.1, 2))
def test_F_01_is_below_F_max_and_nothing_is_negative(p, span):
    result = bf.YieldPerRecruit(**p, selection_range=span)
    F = value(result, "F_0.1")
    assert 0 < F < np.nan_to_num(value(result, "F_max"), nan=np.inf)
    y = at(result, [1e-7, F * 0.9999, F * 1.0001])
    assert (y[2] - y[1]) / (2e-4 * F) == pytest.approx(0.1 * y[0] / 1e-7, rel=1e-4)
    for name in ("yield", "catch", "biomass", "spawning_biomass"):
        assert (at(result, [0, 0.3, 10, 1e3, 1e8], name) >= 0).all()


@pytest.mark.parametrize("span", [0.05, 0.5, 2])
@pytest.mark.parametrize("max_age", [None, 9])
def test_a_selection_curve_with_M_at_age_and_gradual_maturity(span, max_age):
    p = {"W_inf": 900, "K": 0.3, "t0": -0.3, "M": 0.25, "b": 3.1, "max_age": max_age}
    p |= {"age_recruitment": 0.5, "age_first_capture": 2.2, "age_maturity": 3}
    pattern = {0: 0.6, 1: 0.4, 2: 0.2}
    ours = bf.YieldPerRecruit(**p, selection_range=span, maturity_range=1, M_at_age=pattern)
    theirs = integrated(
        p,
        0.8,
        lambda t: special.expit(np.log(9) * (t - 2.2) / span),
        lambda t: 1.25 * pattern[min(int(t), 2)],
        lambda t: special.expit(np.log(9) * (t - 3)),
    )
    for name, expected in theirs.items():
        assert at(ours, 0.8, name)[0] == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("max_age", [None, 6])
def test_spawning_once_a_year(max_age):
    ages = np.arange(2.25, max_age or 200)
    weight = 286 * (1 - np.exp(-0.37 * (ages + 0.2))) ** 3
    expected = weight @ np.exp(-1.1 * (ages - 0.4) - 0.7 * (ages - 1))
    ours = bf.YieldPerRecruit(**BREAM, age_maturity=1.5, spawning_time=0.25, max_age=max_age)
    assert at(ours, 0.7, "spawning_biomass")[0] == pytest.approx(expected, rel=1e-6)
    assert value(ours, "F_0.1") == value(bf.YieldPerRecruit(**BREAM, max_age=max_age), "F_0.1")


FISH = pd.DataFrame({"age": range(1, 9), "M": [0.6, 0.4, *[0.3] * 6]}).assign(
    weight=lambda x: 4 * (1 - np.exp(-0.35 * x["age"])) ** 3,
    selectivity=[0.1, 0.5, 0.9, *[1] * 5],
    maturity=[0, 0.3, 0.8, *[1] * 5],
)


def projected(F, recruits, years=3000):
    """Return the last year's yield and spawning stock. F is a column of values."""
    N, Z = np.full((len(F), 8), 100.0), FISH["M"].array + F * FISH["selectivity"].to_numpy()
    spawning = (FISH["weight"] * FISH["maturity"]).to_numpy() * np.exp(-0.3 * Z)
    for _ in range(years):
        S, left = (N * spawning).sum(axis=1), N * np.exp(-Z)
        caught = (N - left) * (1 - FISH["M"].to_numpy() / Z) @ FISH["weight"].to_numpy()
        N = np.column_stack([recruits(S), left[:, :-2], left[:, -2:].sum(axis=1)])
    return caught, S


@pytest.mark.parametrize(
    ("curve", "b", "recruits"),
    [
        ("beverton-holt", 0.01, lambda S: 3 * S / (1 + 0.01 * S)),
        ("ricker", 0.002, lambda S: 3 * S * np.exp(-0.002 * S)),
        ("hockey-stick", 100, lambda S: 3 * np.minimum(S, 100)),
    ],
)
def test_a_long_projection_at_F_MSY_yields_MSY(curve, b, recruits):
    curve = {"curve": curve, "a": 3, "b": b}
    p = bf.YieldPerRecruit.at_age(FISH, spawning_time=0.3, stock_recruit=curve).summary()["median"]
    F = np.array(
        [*(p["F_MSY"] * np.array([1, 0.95, 1.05, 0])), *(p["F_crash"] * np.r_[0.95, 1.05])]
    )
    caught, S = projected(F[:, None], recruits)
    np.testing.assert_allclose([caught[0], S[0], S[3]], p[["MSY", "B_MSY", "B0"]], rtol=1e-5)
    assert caught[0] > caught[1:].max()
    assert S[5] < 1e-3 < 1 < S[4]
    assert p["steepness"] == pytest.approx(recruits(0.2 * S[3]) / recruits(S[3]))


def test_a_hockey_stick_that_peaks_at_collapse_is_flagged():
    curve = {"curve": "hockey-stick", "a": 1.2, "b": 100}
    result = bf.YieldPerRecruit.at_age(FISH, stock_recruit=curve)
    assert value(result, "F_MSY") == pytest.approx(value(result, "F_crash"), rel=1e-5)
    assert result.checks().query("not passed")["check"].tolist()[-1] == "F_MSY is clear of F_crash"


def test_both_ridges_are_the_surfaces_peaks():
    bream = bf.YieldPerRecruit(**BREAM)

    def best(function, bounds):
        found = optimize.minimize_scalar(function, bounds=bounds, options={"xatol": 1e-8})
        return pytest.approx(found.x, rel=1e-4)

    def loss(F, age):
        return -at(bf.YieldPerRecruit(**BREAM | {"age_first_capture": age}), F)[0]

    ages = bream.eumetric(F=[0.02, 2])["median"]
    assert (ages[0.02], ages[2]) == (0.4, best(lambda age: loss(2, age), (0.4, 5)))
    ridge = bream.cacometric(age_first_capture=[0.7, 2.5])
    assert ridge["median"][0.7] == best(lambda F: loss(F, 0.7), (0, 10))
    assert ridge["exists"].tolist() == [1, 0]
    surface = bream.isopleth(F=[1, 2], age_first_capture=[0.5, 3])["median"]
    assert surface[3, 2] == pytest.approx(-loss(2, 3))


def test_a_larger_mesh_stretches_the_whole_curve():
    p = {"L_inf": 60, "K": 0.25, "t0": -0.4, "M": 0.3, "F": 0.6, "length_maturity": 30}
    today, later = (
        bf.YieldPerRecruit(**p, length_first_capture=20 * x, selection_range=4 * x)
        for x in (1, 1.3)
    )
    gain = today.gain(mesh=1.3, effort=0.5)
    for name in gain.index:
        expected = at(later, 0.3, name) / at(today, 0.6, name) - 1
        assert gain["median"][name] == pytest.approx(expected[0])
    pd.testing.assert_frame_equal(gain, today.gain(length_first_capture=26, effort=0.5))


def test_a_tables_selection_moves_along_the_ages():
    today = bf.YieldPerRecruit.at_age(FISH, F=0.5)
    later = bf.YieldPerRecruit.at_age(
        FISH.assign(selectivity=FISH["selectivity"].shift(fill_value=0))
    )
    gain = today.gain(age_first_capture=value(today, "age_first_capture") + 1)["median"]["yield"]
    assert gain == pytest.approx(at(later, 0.5)[0] / at(today, 0.5)[0] - 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Winf": 3}, "Did you mean 'W_inf'"),
        ({"M": 0}, "above zero"),
        ({"M": None}, "M is missing"),
        ({"M": [0.3, 0.2]}, "M_at_age"),
        ({"t0": None}, "Ages mean nothing"),
        ({"age_first_capture": 0.1}, "below age_recruitment"),
        ({"length_first_capture": 10}, "Keep one"),
        ({"age_first_capture": None, "length_first_capture": 250, "L_inf": 28}, "one unit"),
        ({"W_inf": None, "a": 0.01, "L_inf": 28}, "its own b"),
        ({"max_age": 0.9}, "before they are caught"),
        ({"spawning_time": 0.5}, "not maturity"),
        ({"stock_recruit": {"a": 1, "b": 1}}, "needs spawning biomass"),
        ({"growth": 3}, "fit of Growth, GrowthIncrement or"),
        ({"group": "F"}, "Unknown group"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(bf.InputError, match=message):
        bf.YieldPerRecruit(**BREAM | change)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (FISH.assign(maturity=50), {}, "50 is over 1"),
        (FISH.drop(3), {}, "gap after 3"),
        (COD, {"M": 0}, "never die"),
        (FISH.assign(age=[*range(1, 8), "8+"]), {"plus_group": False}, "marked as a plus"),
        (FISH, {"age_first_capture": 12}, "from 1 to below 9"),
    ],
)
def test_bad_tables(table, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.YieldPerRecruit.at_age(table, **options)


def test_F_max_never_stands_for_F_MSY():
    bream = bf.YieldPerRecruit(**BREAM)
    assert not bream.summary().index.str.contains("MSY").any()
    with pytest.raises(bf.InputError, match="F_max is not F_MSY"):
        bream.summary("F_MSY")


def test_with_recruitment_the_advice_minds_the_spawners():
    p = {"L_inf": 60, "K": 0.25, "t0": -0.4, "W_inf": 2, "M": 0.3, "F": 0.25, "age_recruitment": 1}
    p |= {"length_first_capture": 25, "length_maturity": 42}
    blind = bf.YieldPerRecruit(**p)
    result = bf.YieldPerRecruit(**p, stock_recruit={"a": 1.7, "b": 0.001})
    best = value(result, "best_length_first_capture")
    totals = result.isopleth("total_yield", F=0.25, length_first_capture=best + np.r_[-1, 0, 1])
    assert totals["median"].argmax() == 1
    assert best > value(blind, "best_length_first_capture") + 5
    assert "It is above F_crash" in repr(result)
    assert not result.checks().set_index("check")["passed"]["F_0.1 is below F_MSY"]


def test_a_plus_group_gains_as_its_ages_would_one_by_one():
    long = FISH.iloc[np.arange(120).clip(max=7)].assign(age=range(1, 121))
    short, long = (
        bf.YieldPerRecruit.at_age(x, F=0.8).gain(age_first_capture=8.5) for x in (FISH, long)
    )
    pd.testing.assert_frame_equal(short, long)


def test_a_tables_units_are_converted():
    yearly = FISH.assign(age=FISH["age"] / 12, M=12 * FISH["M"])
    monthly = FISH.rename(columns={"age": "age (months)", "M": "M (per month)"})
    with pytest.warns(bf.AssessmentWarning, match="scaled to a peak of 1"):
        ours = bf.YieldPerRecruit.at_age(monthly.eval("selectivity = 0.4 * selectivity"), Z=6)
    pd.testing.assert_frame_equal(ours.summary(), bf.YieldPerRecruit.at_age(yearly, Z=6).summary())
