import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.equations.culture import crowded
from tests.inference.test_compiled_density import assert_keeps_the_distribution
from tests.recovery import UNCOMPILED, assert_recovered, failed, sampled
from tests.reference import reference_case
from tests.reservoir_simulator import B_R, CARP, records, reservoir

EXACT = {"errors": (0, 0)}
TWO = {"<b>carp</b>": CARP, "rohu": {"W_inf": 3000, "K": 0.6, "c": 0.008, "M_r": 3.0}}


def with_gaps(rng, year):
    return 500 * rng.lognormal(0, 0.7) * (year % 5 != 2)


def estimates(model):
    return model.baseline().set_index("quantity")["estimate"]


def by_name(species):
    return {f"{x}[{name}]" if name else x: y for name, p in species.items() for x, y in p.items()}


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ({}, {}),
        ({}, {"M_r": CARP["M_r"]}),
        ({"process": (0.4, 0, 0)}, {}),
        ({"per_year": 4, "years": 8}, {}),
        ({"F": (0, 0.38, 1.1)}, {"terminal_F": 1.1}),
        ({"species": TWO, "stocking": with_gaps}, {}),
    ],
)
def test_without_noise_the_baseline_is_exact(design, options):
    table = reservoir(**EXACT, **design)
    model = bf.CultureFishery(table.drop(columns=["N", "B"]), B_r=B_R, **options)
    found = model.cohort_analysis()
    expected = table.sort_values(list(found.index.names))[["N", "B"]]
    np.testing.assert_allclose(found[["N", "B"]], expected, rtol=1e-6)
    truth = pd.Series(by_name(design.get("species", {"": CARP}))).drop(options, errors="ignore")
    pd.testing.assert_series_equal(
        estimates(model).sort_index(), truth.sort_index(), rtol=1e-6, check_names=False
    )


def test_totals_lengths_and_months_are_the_same_stock():
    table = records(per_year=4, years=8, **EXACT)
    other = table.assign(
        length=np.cbrt(table["weight"] / 0.012),
        year=table["year"] // 1,
        month=1 + table["year"] % 1 * 12,
        age=12 * table["age"],
        **{name: 515 * table[name] for name in ("catch", "stocked")},
    )
    other = other.drop(columns="weight").rename(columns={"age": "age (months)"})
    found = estimates(bf.CultureFishery(other, area=515, a=0.012, B_r=B_R))
    truth = CARP | {"L_inf": (6000 / 0.012) ** (1 / 3), "g": 0.012 / 0.012 ** (1 / 3)}
    np.testing.assert_allclose(found[list(truth)], list(truth.values()), rtol=1e-6)


def test_with_no_competition_growth_is_von_bertalanffys():
    model = bf.CultureFishery(records(**EXACT))
    quiet = {name: 0 for name in model.priors if name.startswith("sigma")}
    table = model.simulate(CARP | quiet | {"c": 0}, seed=1).query("year - age >= 2000")
    t0 = np.log(1 - (12 / 6000) ** (1 / 3)) / 0.45
    np.testing.assert_allclose(
        table["weight"], 6000 * (1 - np.exp(-0.45 * (table["age"] - t0))) ** 3
    )
    found = estimates(bf.CultureFishery(records({"": CARP | {"c": 0}}, **EXACT)))
    assert (found["W_inf"], found["c"]) == (pytest.approx(6000), pytest.approx(0, abs=1e-9))


@pytest.mark.filterwarnings("ignore:No fish weighs 20 g")
@pytest.mark.parametrize("density", [900, 1e6])
def test_simulation_equals_the_independent_simulator_even_when_overstocked(density):
    table = records(stocking=lambda rng, year: density * rng.lognormal(0, 0.5), **EXACT)
    model = bf.CultureFishery(
        table, B_r=B_R, area=1, M_r=CARP["M_r"], terminal_F=1.1, accept="weight"
    )
    quiet = {name: 0 for name in model.priors if name.startswith("sigma")}
    with np.errstate(all="raise", under="ignore"):
        simulated = model.simulate(CARP | quiet, seed=1)
    pd.testing.assert_frame_equal(simulated, model.data, rtol=1e-5)
    assert (simulated["weight"] > 0).all()


@pytest.mark.parametrize(("sigma", "whole"), [(1e-4, 0.005), (0.012, 0.013), (0.2, 0.2)])
def test_simulated_errors_include_the_least_that_the_likelihood_allows(sigma, whole):
    model = bf.CultureFishery(records(**EXACT), terminal_F=1.1)
    quiet = CARP | {name: 0 for name in model.priors if name.startswith("sigma")}
    exact = model.simulate(quiet, seed=1)["weight"]
    noisy = [model.simulate(quiet | {"sigma_weight": sigma}, seed=i)["weight"] for i in range(60)]
    assert np.log(np.array(noisy) / exact.to_numpy()).std() == pytest.approx(whole, rel=0.04)


@pytest.mark.parametrize("function", ["pope", "exact"])
def test_the_whiting(function):
    path, fits = reference_case("cohort_analysis", "whiting_north_sea")
    analyse = bf.classical.pope if function == "pope" else bf.classical.vpa
    for key in ("cohort_1974", "cohort_1974_plus", "year_1974"):
        theirs, plus = (fits[f"{function}_{key}"][x] for x in ("results", "settings"))
        ours = analyse(theirs["catch"], M=0.2, terminal_F=0.5, plus_group=plus["plus_group"])
        near = 1e-8 if function == "pope" else 1e-4
        np.testing.assert_allclose(ours["F"], theirs["F"], atol=near)
        np.testing.assert_allclose(ours["N"], theirs["N"], rtol=near)
    whole = analyse(pd.read_csv(path), M=0.2, terminal_F=0.5)["N"]
    theirs = fits[f"{function}_cohort_1974"]["results"]["N"]
    np.testing.assert_allclose([whole[1974 + age, age] for age in range(7)], theirs, rtol=near)


def test_vpa_undoes_baranovs_equation():
    F, M = np.array([0, 0.05, 0.9, 3, 0.4]), np.array([0.5, 0.4, 0.3, 0.2, 0.2])
    N = 1e6 * np.exp(-np.cumsum(F + M) + F + M)
    found = bf.classical.vpa(N * F / (F + M) * (1 - np.exp(-F - M)), M=M, terminal_F=0.4)
    np.testing.assert_allclose(found, np.column_stack([N, F]), atol=1e-12, rtol=1e-10)
    with pytest.raises(bf.InputError, match="one for each of the 3 ages"):
        bf.classical.pope([1, 2, 3], M=[0.2, 0.3], terminal_F=0.5)


def test_cohort_analysis_reads_headers_as_years_and_ages():
    wide = pd.DataFrame({"Year": [2000, 2001], "1": [50, 60], "2": [30, 35], "3+": [10, 12]})
    long = wide.melt("Year", var_name="Age", value_name="Catch")
    options = {"M": 0.2, "terminal_F": 0.5}
    expected = bf.classical.vpa(wide.to_numpy()[:, 1:], **options)
    for table in (wide, long):
        np.testing.assert_allclose(bf.classical.vpa(table, **options), expected)
    with pytest.raises(bf.InputError, match="ages must rise"):
        bf.classical.vpa(wide[["Year", "2", "1"]], **options)


def test_units_in_headers_and_cohorts_that_stop_early():
    table = records(**EXACT)
    other = table.assign(catch=table["catch"] / 1000, weight=table["weight"] / 453.59237)
    other = other.rename(columns={"catch": "catch (thousands)", "weight": "weight (lb)"})
    pd.testing.assert_frame_equal(bf.CultureFishery(other).data, bf.CultureFishery(table).data)
    with pytest.raises(bf.InputError, match="per hectare already"):
        bf.CultureFishery(table.rename(columns={"catch": "catch_per_ha"}), area=515)
    with pytest.warns(bf.AssessmentWarning, match="stop early"):
        unfished_yet = bf.CultureFishery(table.query("year < 2011 or age == 0"), B_r=B_R)
    assert estimates(unfished_yet)["c"] == pytest.approx(CARP["c"], rel=0.05)


@pytest.mark.long
def test_known_parameters_come_back():
    table = reservoir(process=(0.3, 0.1, 0.15))
    fit = sampled(bf.CultureFishery(table.drop(columns=["N", "B"]), B_r=B_R))
    assert_recovered(fit, 0.2, **CARP)
    assert not failed(fit)
    B, truth = fit.summary("B", interval=0.998), table.groupby("year")["B"].first().to_numpy()
    assert ((B["lower"] < truth) & (truth < B["upper"])).all()


@pytest.mark.long
def test_two_species_by_length_with_gaps(tmp_path):
    table = records(TWO, stocking=with_gaps, F=(0, 0.4, 1.1, 1.1))
    table = table.assign(length=np.cbrt(table.pop("weight") / 0.012))
    table.loc[::5, "length"] = table.loc[7::13, "catch"] = np.nan
    fit = sampled(bf.CultureFishery(table, B_r=B_R, a=dict.fromkeys(TWO, 0.012)))
    assert_recovered(fit, 0.3, **by_name(TWO))
    assert assert_keeps_the_distribution(fit.model) > 0.1
    fit.save(tmp_path / "fit.nc")
    bf.load(tmp_path / "fit.nc").report(tmp_path / "report.html")
    assert "<b>" not in (tmp_path / "report.html").read_text()
    with pytest.raises(bf.InputError, match="species="):
        bf.Stocking(fit)
    plan = bf.Stocking(fit, species="rohu", density=500, F=1, harvest_weight=300, draws=4000)
    alone = bf.Stocking(fit, species="rohu", other_biomass=0).summary(**plan.best)
    assert plan.summary()["median"]["yield"] < 0.8 * alone["median"]["yield"]


@pytest.mark.long
def test_steady_stocking_cannot_tell_c():
    fit = sampled(bf.CultureFishery(records(stocking=lambda rng, year: 300)))
    assert "too little" in failed(fit)["Biomass varied enough to determine c"]


@pytest.mark.filterwarnings("ignore:The fit did not converge")
@pytest.mark.long
def test_a_wrong_weight_is_named(monkeypatch):
    monkeypatch.setattr("bayesfish.inference.runs.MAX_RUNS", 1)  # the fault slows sampling too
    table = records()
    table.loc[(table["year"] == 2005) & (table["age"] == 2), "weight"] *= 2.5
    assert "2005, age 2" in failed(sampled(bf.CultureFishery(table)))["No weight is far out"]


def test_crowding_is_a_straight_line_that_bends_smoothly_away_from_zero():
    B = np.linspace(0, 10_000, 10_001)
    w_inf, line = crowded(20.0, 0.01, B, 500), 20 - 0.01 * (B - 500)
    np.testing.assert_allclose(w_inf[line >= 3], line[line >= 3], rtol=1e-12)
    assert w_inf.min() > 0
    assert np.diff(w_inf).max() < 0
    assert np.abs(np.diff(w_inf, 2)).max() < 1e-4  # a corner would give 0.01


def test_pymcs_prior_grows_fish_as_the_equations_say():
    known = CARP | {"sigma_growth": 0.15, "sigma_M": 0}
    model = bf.CultureFishery(records(years=5, F=(0, 1, 1)), B_r=B_R, priors=known | {"c": 1e-4})
    with model.to_pymc():
        prior = pm.sample_prior_predictive(200, **UNCOMPILED)["prior"]
    usual = crowded(6000 ** (1 / 3), 1e-4, prior["B"].to_numpy(), B_R)
    errors = 3 * (prior["log_w_inf"].to_numpy() - np.log(usual))
    assert stats.kstest(errors.ravel(), stats.norm(0, 0.15).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign(catch=515 * x["catch"]), "both per hectare"),
        (lambda x: x.assign(weight=x["weight"].where(x["age"] > 0)), "size of the seed"),
        (lambda x: x.rename(columns={"catch": "catch (quintals)"}), "numbers of fish"),
        (lambda x: x.assign(stocked=900), "only on the row"),
        (lambda x: x.rename(columns={"catch": "catch (kg)"}), "numbers of fish"),
        (lambda x: x.rename(columns={"weight": "length"}), "Lengths need a"),
        (lambda x: pd.concat([x, x[:1]]), "stands twice"),
        (lambda x: x.query("year == 2003"), "one year"),
        (lambda x: x.assign(age=x["age"] * 0.4), "between two"),
        (lambda x: x.assign(weight=np.nan), "weights at two ages"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(bf.InputError, match=message):
        bf.CultureFishery(change(records()))
