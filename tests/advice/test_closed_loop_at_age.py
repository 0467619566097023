"""Closed loops and pools whose true stock has ages."""

import numpy as np
import pytest

import bayesfish as bf
from bayesfish import rules
from tests.benchmarks.official_loop import TRIED, risks_at_F_p05

EXACT = {"assessment_sd": 0, "implementation_cv": 0}


@pytest.fixture(scope="module")
def fit():
    return bf.example("catch-at-age", empirical=False).fit(seed=1, progress=False)


def drawn(loop, name, rule="A"):
    return loop.projection(rule).draws(name).to_numpy()[0]


def test_without_errors_it_is_a_projection(fit):
    rule = rules.MSYApproach(limit=None)
    loop, future = (
        bf.closed_loop(fit, {"A": rule}, 15, simulations=1000, **EXACT),
        bf.project(fit, rule, 15),
    )
    for name in ("B", "catch"):
        ours, theirs = (np.median(x, axis=0) for x in (drawn(loop, name), future.draws(name)[0]))
        assert ours == pytest.approx(theirs, rel=0.08)
    first = np.sort(drawn(loop, "catch")[:, 0])
    assert first == pytest.approx(np.sort(future.draws("catch")[0, :, 0]))


@pytest.mark.parametrize("delay", [0, 2])
def test_the_quick_estimator_errs_as_stated(fit, delay):
    seen = []

    def rule(state):
        seen.append(state.B)
        return 0

    loop = bf.closed_loop(fit, {"A": rule}, 20, assessment_sd=0.3, assessment_rho=0.7, delay=delay)
    errors = np.log(seen[-1] / drawn(loop, "B")[:, -1]), np.log(seen[-2] / drawn(loop, "B")[:, -2])
    assert errors[0].std() == pytest.approx(0.3, abs=0.1 if delay else 0.03)
    assert np.corrcoef(*errors)[0, 1] == pytest.approx(0.7, abs=0.15 if delay else 0.07)
    assert not drawn(loop, "catch")[:, 1:].any()


def test_F_p05_has_its_risk_and_no_more_under_the_trigger_and_the_advice_error(fit):
    found = risks_at_F_p05(fit, seed=3)
    assert 0.035 < found["F_p05"] < 0.065
    assert 0.01 < found["as EqSim"] < 0.065


def test_the_scenarios_change_the_stock_and_not_its_reference_points(fit):
    tried = {"A": rules.ConstantCatch(0), "B": rules.ConstantCatch(10)}
    usual, poor, dying, over = (
        bf.closed_loop(fit, tried, 25, simulations=100, **EXACT, **x)
        for x in ({}, {"recruitment_factor": 0.5}, {"M_factor": 1.3}, {"catch_factor": 1.2})
    )
    assert 0.3 < np.median(drawn(poor, "B")[:, -1] / drawn(usual, "B")[:, -1]) < 0.52
    assert 0.3 < np.median(drawn(dying, "B")[:, -1] / drawn(usual, "B")[:, -1]) < 0.7
    assert (
        poor.summary()["final_B_over_B_MSY"]["A"] < 0.6 * usual.summary()["final_B_over_B_MSY"]["A"]
    )
    assert drawn(over, "catch", "B")[:, 1:] == pytest.approx(12)
    assert drawn(over, "catch", "B")[:, 0] == pytest.approx(drawn(usual, "catch", "B")[:, 0])


def test_the_risk_is_the_greatest_yearly_one_and_a_percentile_is_cautious(fit):
    tried = {
        "A": rules.ConstantF("F_lim"),
        "50": rules.ICES(percentile=50),
        "15": rules.ICES(percentile=15),
    }
    loop = bf.closed_loop(fit, tried, 20, simulations=200)
    table, yearly = loop.summary(), loop.projection("A").probabilities()["below_limit"]
    assert table["risk"]["A"] == pytest.approx(yearly[2:].max(), abs=0.05)
    assert table["P_collapse"]["A"] > table["risk"]["A"] > 0.3
    first = drawn(loop, "catch", "15")[:, 1].sum() / drawn(loop, "catch", "50")[:, 1].sum()
    assert first == pytest.approx(np.exp(-1.036 * 0.6), rel=0.01)
    assert len(loop.plot("biomass").axes) >= 3


def test_rb_follows_the_index_every_second_year(fit):
    loop = bf.closed_loop(
        fit, {"A": rules.RB()}, 8, simulations=20, index_sd=0, implementation_cv=0
    )
    catch, B = drawn(loop, "catch"), drawn(loop, "B")
    assert catch[:, 1::2] == pytest.approx(catch[:, 2::2])
    trend = B[:, 5:7].mean(axis=1) / B[:, 2:5].mean(axis=1)
    assert np.median(catch[:, 7] / catch[:, 6] / (0.5 * trend).clip(0.7, 1.2)) == pytest.approx(1)
    with pytest.raises(bf.InputError, match="RB needs a future index"):
        bf.project(fit, rules.RB())


@pytest.mark.long
@pytest.mark.parametrize("how", [{"estimator": "refit"}, {"model": bf.SurplusProduction}])
def test_refits_follow_the_true_stock(fit, how):
    seen = {}

    def rule(state):
        seen.setdefault(state.year, []).append(np.median(state.B / state.B_MSY))
        return 0

    options = {"simulations": 1, "every": 6, "index_sd": 0.1, "workers": 1, "progress": False}
    loop = bf.closed_loop(fit, {"A": rule}, 7, **options, **how)
    true = loop.projection("A").draws("B")[0, 0]
    rise = float(true.sel(year=2032) / true.sel(year=2026))
    assert rise > 1.5
    assert abs(np.log(seen[2032][0] / seen[2026][0] / rise)) < 0.6 * np.log(rise)
    assert loop.summary()["unconverged"].item() == 0


def test_a_pool_of_fits_at_age_is_their_mixture(fit):
    data = fit.model.data
    twice = bf.CatchAtAge(data.assign(stock_weight=2 * data["stock_weight"]), **fit.model.options)
    both = bf.pool({"One": fit, "Twice": twice.fit(seed=1, progress=False)}, [3, 1])
    members = both.members()
    assert members["B"]["Twice"] == pytest.approx(2 * members["B"]["One"], rel=0.05)
    B = bf.project(both, rules.StatusQuo("F"), 2).draws("B")[0, :, 0]
    assert float(B[750:].median() / B[:750].median()) == pytest.approx(2, rel=0.1)
    advice = bf.advise(both)
    assert advice.catch == pytest.approx(bf.advise(fit).catch, rel=0.1)
    assert b"The pooled fits" in advice.page()
    pooled, alone = (bf.closed_loop(x, rules.MSYApproach(), 10).summary() for x in (both, fit))
    assert pooled["yield"].item() == pytest.approx(alone["yield"].item(), rel=0.1)
    with pytest.raises(bf.InputError, match="only a single fit"):
        bf.closed_loop(both, rules.MSYApproach(), estimator="refit")


def test_what_is_for_ages_is_refused_without_them(fit, textbook):
    with pytest.raises(bf.InputError, match="M_factor: that is for a stock with ages"):
        bf.closed_loop(textbook, rules.ICES(), M_factor=1.2)
    with pytest.raises(bf.InputError, match="one kind of model"):
        bf.pool([fit, textbook])
    with pytest.raises(bf.InputError, match="model must make a production model"):
        bf.closed_loop(fit, rules.ICES(), model="schaefer", workers=1, progress=False)


def test_the_default_advice_is_precautionary(aged_fit):
    table = bf.closed_loop(aged_fit, TRIED, simulations=4000, seed=3).summary()
    assert table["risk_late"]["default"] < 0.05 < table["risk_late"]["F_MSY"]
