"""No rise on indices that conflict or collapse, and no advice on lengths that contradict M."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish import classical, rules
from bayesfish.advice.harvest.cap import collapse
from bayesfish.errors import recording, silently
from tests.advice.test_assessed import run
from tests.recovery import failed, sampled
from tests.reference import reference_folder

AWKWARD = Path(__file__).parents[1] / "awkward_files"
CONFLICT = AWKWARD / "production_survey_collapses_and_cpue_holds.csv"


@pytest.fixture(scope="module")
def conflicted():
    return sampled(bf.SurplusProduction(CONFLICT))


def advised(fit, *rule, **options):
    with recording(silently):
        return bf.advise(fit, *rule, **options)


def test_a_smooth_cpue_does_not_outvote_a_survey(conflicted, tmp_path):
    noise = conflicted.summary("sigma_index")["median"]
    assert noise["cpue"] == noise["survey"]
    assert conflicted.probabilities()["overfished"] > 2 / 3
    with pytest.warns(bf.AssessmentWarning, match="drift apart"):
        advice = bf.advise(conflicted)
    survey = sampled(bf.SurplusProduction(pd.read_csv(CONFLICT).drop(columns="index_cpue")))
    assert advice.catch == advised(survey).catch < 1016 / 2
    assert advice.status == "The stock is probably below its limit."
    conflicted.save(tmp_path / "fit.nc")
    assert "should be zero" in run("report", tmp_path / "fit.nc").stdout
    page = (tmp_path / "fit.html").read_text()
    assert all(x in page for x in ("<td>All indices<", "<td>cpue alone<", "survey alone (used)"))


def test_a_pool_of_such_fits_is_as_cautious(conflicted):
    assert advised(bf.pool([conflicted, conflicted])).catch == advised(conflicted).catch


def test_a_given_prior_for_an_index_is_kept():
    model = bf.SurplusProduction(CONFLICT, priors={"sigma_index_cpue": 0.05})
    assert model.priors["sigma_index_cpue"] == bf.Fixed(0.05)


def test_indices_conflict_if_they_part_in_the_last_years_alone():
    rng, years = np.random.default_rng(1), np.arange(1970, 2020)
    table = pd.DataFrame({"year": years, "catch": 100})
    table[["index_a", "index_b"]] = rng.lognormal(0, 0.15, (50, 2))
    assert not bf.SurplusProduction(table).refits().conflicting
    table.loc[47:, "index_b"] /= 2.5
    assert bf.SurplusProduction(table).refits().conflicting == ["a", "b"]


@pytest.mark.long
def test_the_shrimp_gets_a_cut():
    path = reference_folder("real_files") / "shrimp_catch_and_indices.csv"
    fit = sampled(bf.SurplusProduction(path))
    assert "No conflict between indices" in failed(fit)
    assert advised(fit).catch < 1374 / 2
    assert "not overfished" not in repr(advised(fit)) + repr(fit)


def test_an_index_that_falls_to_zero_gets_a_cut(tmp_path):
    with pytest.warns(bf.AssessmentWarning, match="zero in 2022, 2023, 2024. That counts as half"):
        fit = sampled(bf.SurplusProduction(AWKWARD / "production_index_falls_to_zero.csv"))
    advice = bf.advise(fit)
    assert advice.catch == pytest.approx(237 * 0.5 / 1.4)
    assert "has collapsed, to 36% of its trigger" in repr(advice)
    assert bf.advise(fit, previous_advice=900).catch == advice.catch
    assert bf.advise(fit, index_trigger=2).catch == pytest.approx(237 * 0.426 / 2 / 2)
    assert fit.probabilities()["overfished"] > 0.8
    fit.save(tmp_path / "fit.nc")
    assert bf.advise(bf.load(tmp_path / "fit.nc")).catch == advice.catch


def test_what_counts_as_a_collapse():
    def share(*values):
        return (collapse({"index": pd.Series(values, dtype=float)}) or [None])[0]

    assert share(*[10] * 9, 8, 6, 4) == pytest.approx(4 / 14)
    assert share(*[10] * 9, 8, 6, 5.5) is None
    assert share(10, 10, 10, 8, 6, 4) is None
    assert share(10, 10, 10, 8, 4, 4) == pytest.approx(0.5 / 1.4)
    assert share(10, 10, 10) is None
    assert share(10, 0, *[10] * 9, 0) == share(*[10] * 9, *[0] * 7) == pytest.approx(0.5 / 1.4)


def test_zeros_that_stand_for_no_data_are_left_out():
    table = pd.DataFrame({"year": range(2000, 2012), "catch": [5, 5, 5, 5, 0, *[5] * 6, 0]})
    table["index"] = [0, 0, 8, 6, 0, 7, 0, 5, 4, 6, 5, 0]
    with recording(silently):
        with pytest.raises(bf.InputError, match=r"is 0 in 2006\. .*missing index=0.*accept index"):
            bf.SurplusProduction(table)
        assert bf.SurplusProduction(table, missing={"index": 0}).data["index"].count() == 7
        model = bf.SurplusProduction(table, accept="index")
    seen = model.design.observations.set_index("year")["value"]
    assert {2000, 2001, 2004}.isdisjoint(seen.index)
    assert seen[[2006, 2011]].tolist() == [2, 2]


def test_no_catch_for_some_effort_is_a_zero_that_is_saved():
    table = pd.DataFrame(
        {"year": range(2000, 2008), "catch": [9, 8, 7, 7, 5, 4, 4, 0], "effort": 2}
    )
    with recording(silently):
        again = bf.SurplusProduction(bf.SurplusProduction(table).data)
    assert again.design.observations["value"].iloc[-1] == 1


@pytest.mark.parametrize("fall", [[3], [6, 3], [9, 7, 5, 4, 3]])
def test_the_trigger_does_not_sink_with_the_index(fall):
    index = [14, 10, 12, 15, 13, 12, 14, 13, 12, *fall]
    trend, b = np.mean(index[-2:]) / np.mean(index[-5:-2]), 0.3 / 1.4
    assert classical.rb(index, 100) == pytest.approx(100 * trend * b / 2)
    assert classical.chr(index, 100, harvest_rate=20) == pytest.approx(3 * 20 * b / 2)


def test_the_trigger_and_the_harvest_rate_can_be_fixed(halibut):
    index = halibut.model.data["index"].to_numpy()
    advice = bf.advise(halibut, index_trigger=2 * index[-1], harvest_rate=300)
    catches, trend = advice.options()["catch"], index[-2:].mean() / index[-5:-2].mean()
    assert catches["chr rule"] == pytest.approx(index[-1] * 300 / 4)
    assert catches["rb rule"] == pytest.approx(halibut.model.catches()[1947] * trend / 4)
    assert "holds for two years" in repr(advice)
    with pytest.raises(bf.InputError, match="that index's units"):
        bf.advise(halibut, index_trigger=1e6)


@pytest.mark.parametrize("rule", [rules.ConstantCatch(2e7), rules.ConstantF(15)])
def test_a_rule_that_asks_for_more_than_the_stock_is_refused(halibut, rule):
    with pytest.raises(bf.InputError, match="the whole stock can supply"):
        bf.advise(halibut, rule)


def test_lengths_below_the_target_SPR_get_less_effort_and_no_smaller_mesh(tmp_path):
    life = ("--set=L_inf=Fixed(30)", "--set=K=0.4", "--natural-mortality=0.8", "--maturity=23")
    path = AWKWARD / "lengths_at_an_SPR_of_18_percent.csv"
    found = json.loads(run("assess", path, *life, "--seed=1", "--json", "-o", tmp_path).stdout)
    assert found["advice"][0] == f"Reduce fishing effort by about {1 - found['effort']:.0%}."
    assert found["mesh"] > 1
    table = pd.read_csv(tmp_path / "summary.csv", index_col="quantity")["median"]
    assert found["effort"] == pytest.approx(table["F_40%"] / table["F"], rel=0.15)


def test_the_best_first_capture_leaves_the_target_SPR():
    life = {"L_inf": 30, "K": 0.4, "t0": 0, "M": 0.8, "F": 1.2}
    free = bf.YieldPerRecruit(**life, length_first_capture=19).summary()["median"]
    life["length_maturity"] = 23
    best = bf.YieldPerRecruit(**life, length_first_capture=19).summary()["median"]
    assert free["best_mesh"] < 1 < best["best_mesh"]
    moved = bf.YieldPerRecruit(**life, length_first_capture=best["best_length_first_capture"])
    assert moved.summary()["median"]["spawning_share_at_F"] == pytest.approx(0.4)


def test_a_Z_that_is_mostly_below_M_gives_no_advice_on_the_mesh():
    M = bf.LogNormal.between(0.6, 0.9)
    result = bf.YieldPerRecruit(L_inf=60, K=0.25, t0=0, M=M, Z=0.7, length_first_capture=17)
    assert any(x.startswith("Mesh: no advice is given") for x in result.findings())


@pytest.mark.long
def test_lengths_that_contradict_M_get_no_advice(tmp_path):
    life = ("--natural-mortality=0.6..0.9", "--maturity=30..36", "--seed=1")
    # One season is the wrong model for these fish, and puts Z under M.
    life += ("--set=pulses=1", "--draws=100", "--chains=2", "--allow-unconverged")
    result = run("assess", AWKWARD / "lengths_two_spawning_seasons.csv", *life, "-o", tmp_path)
    for text in (result.stdout, (tmp_path / "report.html").read_text()):
        assert "No advice is given on effort or mesh" in text
        assert "need not be cut" not in text
    assert not (tmp_path / "options.csv").exists()
