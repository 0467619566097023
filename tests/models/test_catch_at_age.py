"""Catch at age: its density against SAM's, its coordinates, and fits to simulated stocks."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pytensor.compile import Mode
from scipy import special, stats

import bayesfish as bf
from bayesfish.inference.backends import density_of
from bayesfish.models.catch_at_age import geometry
from bayesfish.models.catch_at_age.checks import shift
from bayesfish.models.catch_at_age.priors import FIRST_F, FIRST_N
from tests.aged_simulator import stock_at_age
from tests.core.test_interface import assert_predicts_as_pymc, assert_saved_and_reported
from tests.example_files import AT_AGE
from tests.inference.test_compiled_density import assert_equals_pymc, assert_keeps_the_distribution
from tests.recovery import assert_recovered, failed, sampled
from tests.reference import SAM_CONFIGURED, sam_case

TABLE, TRUTH = stock_at_age(AT_AGE, years=16)


def model_of(table=TABLE, **options):
    return bf.CatchAtAge(table, **{"F_ages": TRUTH["F_ages"]} | options)


def log_densities(model, values):
    """Return PyMC's terms at some values, without Jacobians."""
    pymc, names = model.to_pymc(), ["log_F", "log_N", "log_catch", "log_index"]
    terms = pymc.logp([pymc[name] for name in names], sum=False, jacobian=False)
    function = pymc.compile_fn(
        terms, mode=Mode("py", None), inputs=pymc.value_vars, on_unused_input="ignore"
    )
    point = {}
    for variable, value in pymc.rvs_to_values.items():
        if variable in pymc.free_RVs:
            x = np.array(values[variable.name], float)
            scale = {"": np.array, "_log__": np.log, "_logodds__": special.logit}
            point[value.name] = scale[value.name.removeprefix(variable.name)](x)
    return dict(zip(names, function(point), strict=True))


def first_year(model, name, states, sd, rho):
    covariance = sd**2 * (rho + (1 - rho) * np.eye(len(states)))
    return stats.multivariate_normal(model.constants[f"first_{name}"], covariance).logpdf(states)


@pytest.mark.parametrize("configuration", ["default", "configured"])
@pytest.mark.parametrize("stock", SAM_CONFIGURED)
def test_the_density_at_sams_states(stock, configuration):
    model, results, by_year, states = sam_case(stock, configuration)
    given, wanted = results["parameters"], results["log_density_at_states"]
    N, F = (states.pivot(columns="age", values=name) for name in "NF")
    sds = pd.DataFrame(given["sd_observation"])
    values = {
        "log_N": np.log(N),
        "log_F": np.log(F.loc[:, F.any()].T.drop_duplicates().T),
        "sigma_recruitment": given["sd_recruitment"],
        "sigma_survival": given["sd_survival"],
        "sigma_F": [x["value"] for x in given["sd_F"]],
        "rho_F": given["rho_F"],
        "sigma_catch": sds["value"][sds["fleet"] == "catch"],
        "sigma_index": sds["value"][sds["fleet"] != "catch"],
        "q": [x["value"] for x in given["catchability"]],
        "catch_multiplier": given.get("catch_multiplier", {}).get("value"),
    }
    found = log_densities(model, values)
    for name, prior in (("F", FIRST_F), ("N", FIRST_N)):
        start = first_year(model, f"log_{name}", values[f"log_{name}"].iloc[0], *prior)
        assert found[f"log_{name}"] - start == pytest.approx(wanted[f"{name}_process"], abs=1e-4)
    assert found["log_catch"].sum() == pytest.approx(wanted["catch"], abs=1e-4)
    surveys = pd.Series(found["log_index"]).groupby(model._design.indices["fleet"], sort=False)
    np.testing.assert_allclose(surveys.sum(), wanted["surveys"], atol=1e-4)
    assert found["log_catch"].size + found["log_index"].size == results["n_observations"]
    SSB = model._design.spawners(N.to_numpy(), F.to_numpy(), model._design.by_cell["M"])
    np.testing.assert_allclose(SSB, by_year["ssb"], rtol=1e-5)


@pytest.mark.parametrize("stock", SAM_CONFIGURED)
def test_popes_baseline_is_near_sam_where_the_cohorts_are_complete(stock):
    model, _, sam, _ = sam_case(stock)
    found, years = model.baseline().set_index("quantity")["estimate"], sam.index[5:-10]
    ratios = found[[f"SSB[{year}]" for year in years]].to_numpy() / sam["ssb"][years]
    assert np.exp(np.log(ratios).abs().median()) < 1.3


def with_biomass(table):
    years = table.assign(x=table["index_spring"] * table["stock_weight"]).groupby("year")["x"]
    index = years.sum(min_count=1).dropna()
    more = pd.DataFrame({"year": index.index, "index_eggs": index, "index_acoustic": 2 * index})
    return pd.concat([table, more.assign(timing_acoustic=0.4)])


def everything(table):
    table = table.assign(F_before_spawning=0.3, M_before_spawning=0.4)
    return model_of(
        with_biomass(table),
        separable=True,
        recruitment="ricker",
        M_multiplier=bf.LogNormal(median=1, cv=0.2),
        unreported_catch=(2020, 2021),
        total_biomass="acoustic",
        shared_sigma={"catch": [(1, 2), (3, 6)]},
    )


def test_the_options_against_a_loop_over_the_years():
    model, rng = everything(TABLE), np.random.default_rng(1)
    x = {
        name: model.data.dropna(subset="age")
        .pivot(index="year", columns="age", values=name)
        .to_numpy()
        for name in model.data.columns[2:]
    }
    values = {name: prior.quantile(0.4) for name, prior in model.priors.items()}
    N, level = rng.lognormal(7, 0.3, (16, 6)), rng.normal(-1, 0.2, (16, 1))
    values |= {"log_N": np.log(N), "log_F": level, "selectivity": [0.1, 0.4, 0.8, 1.1]}
    values |= {"sigma_F": [0.2], "sigma_catch": [0.3, 0.1], "catch_multiplier": [1.5, 2]}
    values |= {"sigma_index": [0.3] * 4, "q": [0.1] * 12, "M_multiplier": 1.2}
    F, M = np.exp(level) * [0.1, 0.4, 0.8, 1.1, 1, 1], 1.2 * x["M"]
    SSB = (N * np.exp(-0.3 * F - 0.4 * M) * x["stock_weight"] * x["maturity"]).sum(axis=1)
    wanted = first_year(model, "log_N", np.log(N[0]), *FIRST_N)
    for t in range(1, 16):
        left = N[t - 1] * np.exp(-F[t - 1] - M[t - 1])
        young = values["a"] * SSB[t - 1] * np.exp(-values["b"] * SSB[t - 1])
        sd = [values["sigma_recruitment"], *[values["sigma_survival"]] * 5]
        expected = [young, *left[:4], left[4:].sum()]
        wanted += stats.norm.logpdf(np.log(N[t]), np.log(expected), sd).sum()
    found = log_densities(model, values)
    assert found["log_N"] == pytest.approx(wanted)
    catch = N * F / (F + M) * (1 - np.exp(-F - M))
    catch[11:13] /= [[1.5], [2]]
    terms = stats.norm.logpdf(np.log(x["catch"]), np.log(catch), [0.3, 0.3, 0.1, 0.1, 0.1, 0.1])
    np.testing.assert_allclose(found["log_catch"], terms.ravel())
    biomass = (N * np.exp(-0.4 * (F + M)) * x["stock_weight"]).sum(axis=1)
    for name, expected in (("eggs", SSB), ("acoustic", biomass)):
        seen = model.data[f"index_{name}"].dropna()
        terms = stats.norm.logpdf(np.log(seen), np.log(0.1 * expected[-len(seen) :]), 0.3)
        np.testing.assert_allclose(
            found["log_index"][model._design.indices["fleet"] == name], terms
        )


@pytest.mark.parametrize("make", [model_of, pytest.param(everything, marks=pytest.mark.long)])
def test_the_compiled_density_and_its_coordinates(make):
    model = make(TABLE.query("year > 2016"))
    assert_equals_pymc(model)
    program, _ = geometry.guided(density_of(model.program(), print), model._design)
    assert assert_keeps_the_distribution(density_of(program, print)) > 1


def test_a_fit_finds_the_truth_and_is_saved_and_reported(aged_fit, tmp_path):
    assert_recovered(aged_fit, 0.4, SSB=TRUTH["SSB"], F_bar=TRUTH["F_bar"])
    assert aged_fit.summary("F").loc[2024].index.tolist() == [1, 2, 3, 4, 5, 6]
    reported = aged_fit.model.catches()
    np.testing.assert_allclose(aged_fit.summary("catch")["median"], reported, rtol=0.3)
    assert not [name for name in failed(aged_fit) if "shift" in name or "steady" in name]
    assert_saved_and_reported(aged_fit, tmp_path)
    assert_predicts_as_pymc(aged_fit)


@pytest.mark.long
def test_a_fit_with_every_option_converges():
    summary = sampled(everything(TABLE)).summary(interval=0.998)
    assert (summary["lower"].filter(like="multiplier") < 1).all()
    assert (summary["upper"].filter(like="multiplier") > 1).all()


@pytest.mark.filterwarnings("ignore:.*did not converge")  # the run is short
def test_a_rise_in_catchability_fails_a_check_that_names_the_survey_and_the_year():
    fit = model_of(stock_at_age(AT_AGE, 16, jump=2)[0]).fit(seed=1, draws=100, chains=1)
    assert "From 2017 on, spring finds more" in failed(fit)["Catchability is steady (spring)"]


def test_the_chance_of_a_shift_is_even_for_noise():
    noise = np.random.default_rng(1).normal(size=(150, 20))
    assert stats.kstest([shift(pd.Series(x))[0] for x in noise], "uniform").pvalue > 0.01


@pytest.mark.parametrize("kind", ["ar1", "constant"])
def test_the_prior_draws_have_the_stated_steps_of_F(kind):
    pymc = model_of(F_correlation=kind, priors={"rho_F": 0.6, "sigma_F": 0.3}).to_pymc()
    draws = pm.draw(pymc["log_F"], 300, random_seed=1, mode="FAST_COMPILE")
    apart = np.abs(np.subtract.outer(range(5), range(5)))
    wanted = 0.3**2 * 0.6 ** (apart if kind == "ar1" else apart > 0)
    np.testing.assert_allclose(np.cov(np.diff(draws, axis=1).reshape(-1, 5).T), wanted, atol=0.007)


def test_simulated_data_without_errors_in_them_give_back_their_stock():
    exact = {"sigma_catch": 1e-6, "sigma_survival": 1e-6, "sigma_index": 1e-6}
    table = model_of(plus_group=False).simulate(exact, seed=3)
    truth, M = table.attrs["truth"], table["M"][0]
    index = table.pivot(index="year", columns="age", values="index_spring")[1][2024]
    catch, N = table.query("year == 2024")["catch"].iloc[0], truth["recruits"]
    Z = -np.log(index / truth["q[spring_1]"] / N) / 0.2
    assert catch == pytest.approx(N * (1 - M / Z) * (1 - np.exp(-Z)), rel=1e-2)


def test_options_in_plain_words():
    model = model_of(shared_F=["2-3", (4, 6)], shared_q={"autumn": []}, shared_sigma={"F": (2, 6)})
    assert model._design.F_states == ["1", "2-3", "4-6"]
    labels = {name: list(x) for name, x in model.vectors().items()}
    assert labels["sigma_F"] == ["1", "2-6"]
    assert (labels["q"][5], labels["q"][-1]) == ("autumn_6", "spring_5-6")
    with pytest.warns(bf.AssessmentWarning, match="mean F is that of ages"):
        bf.CatchAtAge(TABLE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"F_ages": (2, 9)}, "within 1 to 6"),
        ({"F_ages": (4, 2)}, "lower one first"),
        ({"F_ages": 3}, "first and a last"),
        ({"shared_F": [(2, 4), (4, 6)]}, "overlap"),
        ({"shared_q": {"sprng": (4, 6)}}, "spring"),
        ({"shared_F": (1, 6), "separable": True}, "no selectivity"),
        ({"total_biomass": "spring"}, "index of biomass"),
        ({"unreported_catch": (1990, 2012)}, "2009 to 2024"),
        ({"recruitment": "shepherd"}, "ricker"),
        ({"plus_group": 9}, "an age of 3 to 6"),
        ({"unknown_catch": (2020, 2024)}, "2010 to 2023"),
        ({"split_survey": {"spring": 2024}}, "spring_from_2024 has values in 1 years"),
        ({"correlated_errors": "sprng"}, "spring"),
        ({"timing": 6}, "fraction of the year"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(bf.InputError, match=message):
        model_of(**options)


def test_a_peel_keeps_the_surveys_lead_and_drops_one_that_is_too_short():
    table = TABLE.assign(
        catch=TABLE["catch"].where(TABLE["year"] < 2024),
        index_autumn=TABLE["index_autumn"].where(TABLE["year"].between(2020, 2023)),
    )
    refits = model_of(table, priors={"q_autumn_1": 0.1, "sigma_F": 0.3}).refits()
    one, two = refits.peeled(1), refits.peeled(2)
    ends = {
        name: one.data.dropna(subset=name)["year"].max()
        for name in table.filter(regex="^(catch$|index)")
    }
    assert ends == {"catch": 2022, "index_spring": 2023, "index_autumn": 2022}
    assert (one.priors["q_autumn_1"], two.priors["sigma_F"]) == (bf.Fixed(0.1), bf.Fixed(0.3))
    assert "index_autumn" not in two.data
    assert refits.without_index("spring").design.years[-1] == 2023
