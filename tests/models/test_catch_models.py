"""Catch curves, year classes and depletions: real sampling, and what the data can't tell."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesfish as bf
from tests.classical.test_mortality_baselines import AGED, DEPLETED, may_stop_abruptly
from tests.recovery import assert_recovered, failed, sampled
from tests.reference import reference_case
from tests.simulators import follow


def aged(n=2000, Z=0.4, seed=1):
    """One row for each fish of a steady stock, from age 2."""
    return pd.DataFrame({"age": 2 + np.random.default_rng(seed).exponential(1 / Z, n) // 1})


def assert_holds(result, results, names):
    summary = result.summary()
    for name in names:
        assert summary["lower"][name] < results[name] < summary["upper"][name], name


@may_stop_abruptly
@pytest.mark.parametrize("overdispersion", [True, False])
@pytest.mark.parametrize("name", AGED.split())
def test_real_catch_curves_hold_the_packages_estimates(name, overdispersion):
    path, fits = reference_case("catch_curve", name)
    used = fits["agesurv_cr"]["settings"]
    options = {"first_age": used["first_age"], "overdispersion": overdispersion}
    theirs = pd.read_csv(path).query(f"age <= {used['last_age']}")
    for model in bf.CatchCurve(path, **options), bf.CatchCurve(theirs, open_ended=True, **options):
        assert_holds(sampled(model), fits["agesurv_crcb"]["results"], "SZ")


@pytest.mark.parametrize("ending", [{}, {"last_age": 6}, {"plus_group": 5}], ids=str)
def test_without_overdispersion_the_posterior_is_chapman_and_robsons(ending):
    model = bf.CatchCurve(aged(), first_age=2, overdispersion=False, **ending)
    result, classical = sampled(model), model.baseline().iloc[1]
    assert_recovered(result, 0.1, Z=0.4, S=np.exp(-0.4))
    Z = result.summary().loc["Z"]
    assert Z["median"] == pytest.approx(classical["estimate"], abs=0.15 * classical["se"])
    assert Z["sd"] == pytest.approx(classical["se"], rel=0.07)


def test_varying_recruitment_widens_the_interval():
    design = bf.CatchCurve(aged(5000), first_age=2)
    table = design.simulate({"Z": 0.25, "recruitment_cv": 0.5}, seed=1)
    assert table["count"].sum() == 5000
    wide, narrow = (
        sampled(bf.CatchCurve(table, first_age=2, overdispersion=x)) for x in (True, False)
    )
    assert_recovered(wide, 0.4, Z=0.25, recruitment_cv=0.5)
    assert wide.summary()["sd"]["Z"] > 2 * narrow.summary()["sd"]["Z"]
    assert "Turn overdispersion on" in failed(narrow)["Posterior predictive fit"]


def test_a_million_fish_are_a_few_dozen_cells():
    model = bf.CatchCurve(aged(10**6))
    assert model.options["first_age"] == 3
    assert len(model.program().coords["cell"]) < 50
    assert_recovered(sampled(model), 0.02, Z=0.4)


@pytest.mark.parametrize("by", ["year", "sample"])
@pytest.mark.long
def test_samples_are_drawn_towards_each_other(by):
    sizes = {2001: 600, 2002: 600, 2003: 600, 2004: 600, 2005: 600, 2006: 12}
    design = pd.concat(aged(n).assign(**{by: label}) for label, n in sizes.items())
    truth = {"Z": 0.5, "sigma_Z": 0.15, "recruitment_cv": 0.3} | (
        {"sample_cv": 0.05} if by == "year" else {}
    )
    table = bf.CatchCurve(design.reset_index(drop=True), first_age=2).simulate(truth, seed=1)
    result = sampled(bf.CatchCurve(table, first_age=2))
    assert_recovered(result, 0.25, Z_typical=0.5)
    Z, true = result.summary("Z", interval=0.998), table.attrs["truth"]["Z"]
    assert ((Z["lower"] < true) & (true < Z["upper"])).all()
    alone = sampled(
        bf.CatchCurve(table[table[by].astype(int) == 2006].reset_index(drop=True), first_age=2)
    )
    assert Z["sd"].iloc[-1] < 0.8 * alone.summary()["sd"]["Z"]


def test_a_prior_on_M_splits_Z():
    result = sampled(bf.CatchCurve(aged(Z=0.7), M=bf.natural_mortality.hamel_cope(27)))
    assert_recovered(result, 0.2, Z=0.7, F=0.5, M=0.2)
    np.testing.assert_allclose(result.draws("F") + result.draws("M"), result.draws("Z"))
    assert np.log(result.draws("M")).std() == pytest.approx(0.31, rel=0.1)
    conflict = sampled(bf.CatchCurve(aged(Z=0.2), M=bf.natural_mortality.hamel_cope(10)))
    assert conflict.draws("F").min() > 0
    assert "does not show that fishing is light" in failed(conflict)["Z exceeds M"]
    with pytest.raises(bf.InputError, match="Ages give Z alone"):
        sampled(bf.CatchCurve(aged())).summary("F")


@may_stop_abruptly
def test_ages_that_are_not_fully_caught_are_noticed():
    age = np.arange(1, 16)
    count = np.round(3000 * np.exp(-0.4 * age) * special.expit(1.2 * (age - 5)))
    table = pd.DataFrame({"age": age, "count": count})
    assert (
        "later first_age"
        in failed(sampled(bf.CatchCurve(table, first_age=1)))["Residuals don't bend"]
    )
    assert not failed(sampled(bf.CatchCurve(table, first_age=7)))
    assert "Enough ages to see a curve" in failed(
        sampled(bf.CatchCurve(table, first_age=7, last_age=8))
    )


@pytest.mark.parametrize("ending", ["cut off", "an unmarked plus group"])
def test_a_table_that_stops_early_is_not_taken_for_high_mortality(ending, tmp_path):
    fish = aged(4000, Z=0.2)
    table = fish[fish["age"] <= 9] if ending == "cut off" else fish.clip(upper=9)
    with pytest.warns(bf.AssessmentWarning, match="Chapman-Robson does not allow"):
        model = bf.CatchCurve(table)
    assert model.baseline()["estimate"][1] > 0.25
    result = sampled(model)
    assert_recovered(result, 0.15, Z=0.2)
    result.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(bf.load(tmp_path / "fit.nc").checks(), result.checks())
    assert sampled(bf.CatchCurve(table, open_ended=True)).draws("Z").median() > 0.3
    with pytest.warns(bf.AssessmentWarning, match="and this fit do not allow"):
        bf.CatchCurve(table, overdispersion=False)


@may_stop_abruptly
def test_counts_that_rise_with_age_are_noticed():
    table = pd.DataFrame({"age": range(5), "count": [10, 20, 40, 80, 160]})
    assert "Counts fall with age" in failed(
        sampled(bf.CatchCurve(table, first_age=0, accept="count"))
    )


def test_samples_with_very_different_life_spans():
    table = pd.concat([aged(500, Z).assign(sample=f"Z is {Z}") for Z in (0.15, 1)])
    result = sampled(bf.CatchCurve(table.reset_index(drop=True), first_age=2))
    assert list(result.summary("Z")["median"]) == pytest.approx([0.15, 1], rel=0.2)


def test_exact_ages_add_a_baseline():
    ages = 2 + np.random.default_rng(1).exponential(2.5, 500)
    table = bf.CatchCurve(pd.DataFrame({"age": ages}), first_age=2).baseline().set_index("method")
    assert table["estimate"]["(n-1)/T"] == pytest.approx(499 / (ages - 2).sum())


EFFORT = np.array([1, 1, 4, 5, 4, 1, 0.5, 1, 3, 4, 1, 1.0])


def cohorts(effort=EFFORT):
    rng, tables = np.random.default_rng(1), []
    for first, N0 in zip(range(6), (9e4, 2e4, 3e5, 5e4, 1e5, 7e4), strict=True):
        own = effort[first : first + 7]
        step, _ = follow(rng, int(N0), 0.25, 0.1 * own)
        catch = np.bincount(step + 1)[1:] * rng.gamma(100, 0.01, 7)
        years = 2000 + first + np.arange(7)
        tables.append(
            pd.DataFrame(
                {"cohort": 1997 + first, "year": years, "catch": catch.round(), "effort": own}
            )
        )
    return pd.concat(tables, ignore_index=True)


@pytest.mark.parametrize("counts", [True, False])
def test_M_and_q_come_back_from_year_classes(counts):
    table = cohorts()
    table["catch"] /= 1 if counts else 1000
    table.loc[9, "catch"] = np.nan
    result = sampled(bf.CohortMortality(table, counts=counts))
    assert_recovered(result, 0.3, M=0.25, q=0.1, F=0.1, catch_cv=0.1)
    assert result.summary("N0")["median"][1999] == pytest.approx(3e5 if counts else 300, rel=0.3)
    assert not failed(result)


@pytest.mark.long
def test_a_year_classs_own_simulation_comes_back():
    truth = {"M": 0.4, "q": 0.05, "catch_cv": 0.08, "sigma_q": 0.15}
    result = sampled(bf.CohortMortality(bf.CohortMortality(cohorts()).simulate(truth, seed=1)))
    assert_recovered(result, 0.7, **truth)
    single = bf.CohortMortality(cohorts().query("cohort == 1999").drop(columns="cohort"))
    assert (
        sampled(single).summary()["sd"]["M"]
        > sampled(bf.CohortMortality(cohorts())).summary()["sd"]["M"]
    )


def test_year_classes_under_steady_effort_give_Z_alone():
    result = sampled(bf.CohortMortality(cohorts(np.full(12, 2.0))))
    assert_recovered(result, 0.1, Z=0.45)
    assert "M" not in result.summary().index
    assert "not separable" in failed(result)["F and M are separable"]
    nearly = sampled(bf.CohortMortality(cohorts(2 + EFFORT / 100)))
    assert "hardly tell" in failed(nearly)["F and M are separable"]


@pytest.mark.parametrize("name", DEPLETED.split())
def test_real_depletions_hold_the_packages_estimates(name):
    path, fits = reference_case("depletion", name)
    for overdispersion in (True, False):
        result = sampled(bf.Depletion(path, overdispersion=overdispersion))
        assert_holds(result, fits["deplet_ml"]["results"], ["N0", "q"])


def test_depletion_equals_integration_on_a_grid():
    catch, effort = np.array([25, 12, 9]), np.array([1, 1, 2.0])
    model = bf.Depletion(pd.DataFrame({"catch": catch, "effort": effort}), overdispersion=False)
    N0, q = np.geomspace(46, 3000, 3000)[:, None], np.geomspace(1e-3, 5, 1000)
    density = special.gammaln(N0 + 1) - special.gammaln(N0 - 45) - (N0 - 46) * q * 4
    density += sum(
        c * np.log(np.exp(-q * a) - np.exp(-q * b))
        for c, a, b in zip(catch, [0, 1, 2], [1, 2, 4], strict=True)
    )
    for values, prior in ((N0, model.priors["N0"]), (q, model.priors["q"])):
        density += stats.norm.logpdf(np.log(values), np.log(prior.median), prior.log_sd)
    shares = np.exp(density - special.logsumexp(density)).sum(axis=1).cumsum()
    draws = sampled(model).draws("N0").to_numpy().ravel()
    assert draws.min() == 46
    whole = np.arange(47, 200)
    below = (draws < whole[:, None]).mean(axis=1)
    assert below == pytest.approx(np.interp(whole, N0[:, 0], shares), abs=0.04)


@pytest.mark.parametrize("counts", [True, False])
def test_a_depletions_own_simulation_comes_back(counts):
    design = pd.DataFrame(
        {"catch": np.where(EFFORT == 0.5, 0, 9), "effort": np.where(EFFORT == 0.5, 0, EFFORT)}
    )
    truth = {"N0": 5000, "q": 0.06, "catchability_cv": 0.12}
    table = bf.Depletion(design, counts=counts).simulate(truth, seed=1)
    assert_recovered(sampled(bf.Depletion(table, counts=counts)), 0.5, **truth)


@pytest.mark.parametrize("overdispersion", [True, False])
def test_a_first_pass_that_takes_everything(overdispersion):
    table = pd.DataFrame({"catch": [50, 0, 0], "effort": 1})
    N0 = sampled(bf.Depletion(table, overdispersion=overdispersion)).summary().loc["N0"]
    assert 50 == N0["lower"] <= N0["upper"] < 52


def test_removals_are_beta_binomial():
    catch = np.array([2500, 1200, 0, 700])
    table = pd.DataFrame({"catch": catch, "effort": [1, 1, 1e-4, 1]})
    for cv in (0.01, 0.3):
        fit = sampled(bf.Depletion(table, priors={"N0": 5000, "catchability_cv": cv}))
        hazard, v = float(fit.draws("q")[0, 0]) * table["effort"], cv**2 + 1e-7
        gammas = [stats.gamma(1 / v, scale=x * v) for x in hazard]
        # The share taken has the mean and variance that a gamma hazard gives it.
        shares = -np.expm1([-x.ppf((np.arange(50_000) + 0.5) / 50_000) for x in gammas])
        share = shares.mean(axis=1)
        weight, left = share * (1 - share) / shares.var(axis=1) - 1, 5000 - catch.cumsum() + catch
        wanted = stats.betabinom.logpmf(catch, left, weight * share, weight * (1 - share))
        np.testing.assert_allclose(fit.group("log_likelihood")["catch"][0, 0], wanted, atol=1e-3)


def test_rising_catches_set_no_limit():
    model = bf.Depletion(pd.DataFrame({"catch": [20, 26, 31, 40, 44], "effort": 1}))
    result = sampled(model)
    assert result.draws("N0").min() > 161
    assert "rises" in failed(result)["Catch per effort falls"]
    assert "Data set an upper limit on N0" in failed(result)
    with pytest.warns(bf.AssessmentWarning, match="doesn't fall"):
        assert model.baseline().empty


@pytest.mark.parametrize("N0", [bf.Uniform(0, 500), bf.Normal(mean=60, sd=30), 70], ids=repr)
@pytest.mark.long
def test_an_emptied_pool_under_other_priors(N0):
    table = pd.DataFrame({"catch": [40, 9, 1, 0], "effort": 1})
    result = sampled(bf.Depletion(table, priors={"N0": N0}))
    assert result.draws("N0").min() >= 50
    assert result.summary()["median"]["N0"] == pytest.approx(70 if N0 == 70 else 51, abs=1.5)
