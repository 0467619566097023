"""Yield per recruit from priors and fits: pairing, missing points, the report and the command."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import bayesfish as bf
from bayesfish.cli import app
from tests import size_simulators as sizes
from tests.advice.test_per_recruit_curves import BREAM, FISH, at, integrated, value
from tests.models.test_catch_models import aged
from tests.models.test_stock_recruit import year_classes
from tests.models.test_tag_models import grid, times
from tests.recovery import failed, sampled

UNSURE_M = bf.LogNormal(median=1.1, log_sd=0.3)
STUDY = runpy.run_path(str(Path(__file__).parents[2] / "case_studies" / "simulated_stock.py"))


@pytest.fixture(scope="module")
def growth():
    return sampled(bf.Growth(sizes.aged_fish(60), units="cm"))


@pytest.fixture(scope="module")
def trawl():
    return sampled(bf.Selectivity(sizes.trial("covered", 300)))


def flat(result, name):
    return result.draws(name).to_numpy().ravel()


def test_an_uncertain_M_carries_through():
    summary = bf.YieldPerRecruit(**BREAM | {"M": UNSURE_M}).summary("F_0.1", interval=0.9)
    for column, share in {"lower": 0.05, "median": 0.5, "upper": 0.95}.items():
        one = bf.YieldPerRecruit(**BREAM | {"M": float(UNSURE_M.quantile(share))})
        assert summary[column].item() == pytest.approx(value(one, "F_0.1"), rel=1e-3)


def test_F_max_is_given_with_the_share_of_draws_in_which_it_exists():
    """It exists only while the unfished cohort's biomass is still growing at first capture."""
    result = bf.YieldPerRecruit(**BREAM | {"M": UNSURE_M, "age_first_capture": 1.7, "F": 3})
    limit = 3 * 0.37 / np.expm1(0.37 * 1.9)
    share = result.summary()["exists"]["F_max"]
    assert share == pytest.approx(stats.lognorm.cdf(limit, 0.3, scale=1.1), abs=0.01)
    F_max = flat(result, "F_max")
    assert np.isnan(F_max[flat(result, "M") > limit]).all()
    assert len(np.unique(F_max[F_max > 0])) == round(share * 4000)
    assert result.probabilities()["F above F_max"] == np.mean(F_max < 3)
    assert f"F_max exists in only {share:.0%} of the draws" in repr(result)


def test_draws_of_one_fit_stay_together_and_set_the_age_at_capture(growth, trawl, tmp_path):
    growth.save(tmp_path / "growth.nc")
    copy = bf.load(tmp_path / "growth.nc")
    result = bf.YieldPerRecruit(K=growth, L_inf=copy, t0=growth, M=0.3, age_first_capture=trawl)
    L_inf, K, t0 = (growth.draws(name) for name in ("L_inf", "K", "t0"))
    L50 = result.draws("length_first_capture")
    np.testing.assert_allclose(result.draws("age_first_capture"), t0 - np.log(1 - L50 / L_inf) / K)
    np.testing.assert_array_equal(np.sort(L50, axis=None), np.sort(trawl.draws("L50"), axis=None))
    assert not np.array_equal(L50, trawl.draws("L50"))
    assert "M is uncertain too" in failed(result)


@pytest.mark.parametrize("gear", ["probit", "normal", "lognormal"])
def test_a_draw_equals_the_integral_through_its_own_curves(gear, trawl):
    curve = sampled(bf.Growth(sizes.aged_fish(80), curve="gompertz"))
    weights = sampled(bf.LengthWeight(sizes.weighed_fish()))
    if gear != "probit":
        trawl = sampled(bf.GillnetSelectivity(sizes.gillnets(gear), curve=gear))
    result = bf.YieldPerRecruit(
        growth=curve, length_weight=weights, selectivity=trawl, mesh_size=7, M=0.3, F=0.8, draws=10
    )
    p = {name: flat(result, name)[3] for name in result._points.inputs}

    def share(t):
        return np.exp(-np.exp(-p["K"] * (t - p["t0"])))

    def selection(t):
        x = p["L_inf"] * share(t)
        if gear == "probit":
            return sizes.probit(x, p["length_first_capture"], p["selection_range"])
        z = (x / 1.4 - p["mode"]) / p["spread"] if gear == "normal" else 0
        return np.exp(-0.5 * (z or np.log(x / 1.4 / p["mode"]) / p["sigma"]) ** 2)

    assert p["W_inf"] == pytest.approx(p["a"] * p["L_inf"] ** p["b"])
    assert selection(flat(result, "age_first_capture")[3]) == pytest.approx(0.5)
    theirs = integrated(p, 0.8, selection, mature=np.ones_like, length=share)
    assert flat(result, "yield_at_F")[3] == pytest.approx(theirs["yield"], rel=2e-3)


def test_fish_with_their_own_curves_give_the_median_fish():
    fit = sampled(bf.Growth(sizes.back_calculated(30)))
    result = bf.YieldPerRecruit(growth=fit, M=0.3, age_first_capture=2)
    K, spread = fit.draws("K"), fit.draws("sigma_K")
    np.testing.assert_allclose(result.draws("K"), K * np.exp(-(spread**2) / 2))


def test_a_group_must_be_chosen():
    fit = sampled(bf.Growth(sizes.sexes(60), by="sex"))
    with pytest.raises(bf.InputError, match="groups F, M"):
        bf.YieldPerRecruit(growth=fit, M=0.3, age_first_capture=2)
    result = bf.YieldPerRecruit(growth=fit, M=0.3, age_first_capture=2, group="M")
    np.testing.assert_array_equal(result.draws("L_inf"), fit.draws("L_inf").sel(group="M"))


def test_F_is_Z_less_the_M_of_the_same_draw():
    ages, M = sampled(bf.CatchCurve(aged(Z=0.7))), bf.LogNormal(median=0.5, cv=0.4)
    result = bf.YieldPerRecruit(**BREAM | {"M": M, "F": ages})
    F = flat(ages, "Z") - flat(result, "M")
    np.testing.assert_allclose(flat(result, "F"), np.where(F >= 0, F, np.nan))
    above = flat(result, "F_0.1") < F
    assert result.probabilities()["F above F_0.1"] == pytest.approx(above[F >= 0].mean())
    assert "M is above Z" in failed(result)["Z is above M"]
    late = bf.YieldPerRecruit(**BREAM | {"M": 0.2, "F": ages, "age_first_capture": 5})
    assert "The catch curve's ages are fully selected" in failed(late)


def test_a_tag_fit_gives_F_and_M_together():
    tags = sampled(bf.TagRecovery(times(), released=1000, reporting_rate=1))
    result = bf.YieldPerRecruit(**BREAM | {"M": None, "F": tags})
    np.testing.assert_allclose(result.draws("F") + result.draws("M"), tags.draws("Z"))
    with pytest.warns(bf.AssessmentWarning, match="its own M"):
        bf.YieldPerRecruit(**BREAM, F=tags)
    with pytest.raises(bf.InputError, match="not a fit of TagRecovery"):
        bf.YieldPerRecruit(**BREAM | {"K": tags})


def test_the_current_F_is_that_of_the_chosen_sample():
    ages = pd.concat([aged(Z=Z).assign(sample=i + 1) for i, Z in enumerate([1.0, 0.4, 0.6])])
    fit = sampled(bf.CatchCurve(ages, open_ended=True))
    result = bf.YieldPerRecruit(**BREAM | {"M": 0.2}, F=fit, group=1)
    assert result.summary("Z")["median"].item() == pytest.approx(1, abs=0.15)


def test_the_current_F_from_tags_is_that_of_the_last_twelve_months():
    study = {"effort": [100, 100, 600], "released": 2000, "reporting_rate": 1}
    table = bf.TagRecovery(times(duration=3), **study).simulate({"q": 0.001, "M": 0.3}, seed=1)
    fit = sampled(bf.TagRecovery(table, **study))
    result = bf.YieldPerRecruit(**BREAM | {"M": None}, F=fit)
    np.testing.assert_allclose(result.draws("F"), 600 * fit.draws("q"))
    study = {"period_length": 0.5, "reporting_rate": 1}
    table = bf.GroupedTagRecovery(grid(4, 500), **study).simulate({"F": 0.3, "M": 0.2}, seed=1)
    fit = sampled(bf.GroupedTagRecovery(table, **study))
    result = bf.YieldPerRecruit(**BREAM | {"M": None}, F=fit)
    np.testing.assert_allclose(result.draws("F"), fit.draws("F")[..., 2:].mean("year"))


def test_a_gillnets_new_mesh_is_as_its_fit_says():
    nets = sampled(bf.GillnetSelectivity(sizes.gillnets("normal-fixed"), curve="normal-fixed"))
    p = {"L_inf": 60, "K": 0.25, "t0": 0, "M": 0.3, "F": 0.6, "selectivity": nets, "draws": 20}
    today, later = (bf.YieldPerRecruit(**p, mesh_size=size) for size in (5, 7))
    expected = np.median(flat(later, "yield_at_F") / flat(today, "yield_at_F")) - 1
    assert today.gain(mesh=1.4)["median"]["yield"] == pytest.approx(expected)
    np.testing.assert_allclose(flat(today, "best_mesh"), 1.4 * flat(later, "best_mesh"), rtol=1e-4)


def test_recruits_of_another_age_are_refused():
    fit = sampled(bf.StockRecruit(year_classes(), lag=3))
    with pytest.raises(bf.InputError, match="3 years after spawning"):
        bf.YieldPerRecruit.at_age(FISH, stock_recruit=fit)
    assert (
        bf.YieldPerRecruit.at_age(FISH, stock_recruit=fit, accept="lag").draws("MSY").median() > 0
    )


def test_importance_matches_the_shares_of_a_sum_of_logs():
    """Unfished spawners are in proportion to W_inf, and near enough a power of M."""
    inputs = {"W_inf": bf.LogNormal(median=286, log_sd=0.1), "age_maturity": 1}
    inputs["M"] = bf.LogNormal(median=1.1, log_sd=0.05)
    result, name = bf.YieldPerRecruit(**BREAM | inputs), "unfished_spawners_per_recruit"
    share = 0.1**2 / np.log(flat(result, name)).var()
    np.testing.assert_allclose(
        result.importance(name)[["W_inf", "M"]], [share, 1 - share], atol=0.07
    )
    assert result.importance().round(1).to_dict() == {"M": 1, "W_inf": 0}


def test_the_probability_of_a_gain_compares_like_draws():
    result = bf.YieldPerRecruit(**BREAM | {"M": UNSURE_M, "F": 1.5})
    chance = result.gain(effort=1.0001)["probability"]["yield"]
    assert chance == pytest.approx(1 - result.probabilities()["F above F_max"], abs=1e-3)
    assert 0.5 < chance < 0.9


def test_the_observed_pairs_give_F_med_and_its_kin():
    table = year_classes(200)
    recruits = sampled(bf.StockRecruit(table))
    result = bf.YieldPerRecruit.at_age(FISH, stock_recruit=recruits, F=0.3)
    summary, per_spawner = result.summary(), table["recruits"] / table["stock"]
    for name, share in {"F_med": 0.5, "F_high": 0.9}.items():
        phi = at(result, summary["median"][name], "spawning_biomass")[0]
        assert 1 / phi == pytest.approx(per_spawner.quantile(share), rel=0.02)
    beyond = flat(result, "R_per_S_low") * flat(result, "unfished_spawners_per_recruit") < 1
    assert 0 < summary["exists"]["F_low"] == pytest.approx(1 - beyond.mean())
    assert result.probabilities()["F above F_low"] == np.mean(
        beyond | (flat(result, "F_low") < 0.3)
    )
    grams = FISH.eval("weight = 1000 * weight")
    with pytest.raises(bf.InputError, match="stock_scale"):
        bf.YieldPerRecruit.at_age(grams, stock_recruit=recruits)
    scaled = bf.YieldPerRecruit.at_age(grams, stock_recruit=recruits, stock_scale=1e-3)
    for name in ("MSY", "F_MSY", "B_MSY", "F_med"):
        np.testing.assert_allclose(scaled.draws(name), result.draws(name), rtol=1e-5)


def test_doubts_about_a_fit_reach_the_result(trawl):
    with pytest.warns(bf.AssessmentWarning, match="did not converge"):
        short = bf.Growth(sizes.aged_fish(60)).fit(seed=1, draws=20, progress=False)
    with pytest.warns(bf.AssessmentWarning, match="Growth fit did not converge"):
        result = bf.YieldPerRecruit(growth=short, selectivity=trawl, M=UNSURE_M, draws=50)
    assert not result.converged
    assert "Growth fit passes its checks" in failed(result)


@pytest.mark.parametrize(
    "make",
    [
        lambda: bf.YieldPerRecruit(**BREAM | {"age_first_capture": 3}, name="<b>bream</b>"),
        lambda: bf.YieldPerRecruit.relative(M_over_K=UNSURE_M, c=bf.Beta.between(0.3, 0.6)),
        lambda: bf.YieldPerRecruit.at_age(FISH, M=0.3, Z=0.8, stock_recruit={"a": 3, "b": 0.01}),
    ],
)
def test_reports_and_figures(make, tmp_path):
    result = make()
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img") >= 5
    assert "<b>" not in page
    assert ">nan" not in page
    assert len(result.plot().axes) >= 4


def run(*arguments):
    return CliRunner().invoke(app, ["per-recruit", *map(str, arguments), "-q"])


@pytest.mark.long
def test_from_raw_samples_to_advice_by_one_command(tmp_path):
    study = STUDY["write_study"](tmp_path, STUDY["samples"](np.random.default_rng(1), M=0.3))
    study.write_text(study.read_text().replace("log_sd=0.31", "log_sd=0.02"))
    done = run(study, "-o", tmp_path / "out", "--json")
    assert done.exit_code == 0, done.output
    found, truth = json.loads(done.stdout), STUDY["true_F_01"](0.3)
    assert found["summary"]["F_0.1"]["lower"] < truth < found["summary"]["F_0.1"]["upper"]
    assert found["summary"]["F_0.1"]["median"] == pytest.approx(truth, rel=0.05)
    assert found["probabilities"]["F above F_0.1"] > 0.95
    assert "in place of 80" in (tmp_path / "out" / "report.html").read_text()
    assert pd.read_csv(tmp_path / "out" / "options.csv")["median"].max() > 0.15

    study.write_text(
        'M = 0.3\nlength_first_capture = "20..24"\n[growth]\nfit = "out/growth_fit.nc"'
    )
    again = run(study, "-o", tmp_path / "again")
    assert again.exit_code == 0, again.output
    assert "F_0.1 is about 0.2" in again.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[grwoth]\ndata = 'a.csv'", "Did you mean 'growth'"),
        ("growth = 'a.csv'", "is a section"),
        ("[growth]\ndata = 'a.csv'", "[growth]: "),
        ("[growth]\ncurve = 'gompertz'", "give data"),
        ("F = 1\n[catch_curve]\ndata = 'a.csv'", "Keep one"),
        ("M = 'high'", "Can't read 'high'"),
        ("[at_age]\nplus_group = true", "needs its table"),
    ],
)
def test_bad_studies(text, message, tmp_path):
    (tmp_path / "study.toml").write_text(text)
    done = run(tmp_path / "study.toml", "-o", tmp_path / "out")
    assert (done.exit_code, (tmp_path / "out").exists()) == (2, False)
    assert message in done.stderr
