"""Catch advice, its tables, and the choice of a target."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesfish as bf
from bayesfish import rules
from tests.recovery import failed, flat
from tests.simulators import surplus


def at_status(fit, status):
    """Return the fit, with next year's biomass scaled so that its median over B_MSY is `status`."""
    tree = fit._tree.copy(deep=True)
    factor = status / np.median(flat(fit, "B_next") / flat(fit, "B_MSY"))
    tree["posterior"]["log_depletion"].values[..., -1] += np.log(factor)
    return bf.Fit(fit.model, tree, fit.settings), factor * flat(fit, "B_next")


@pytest.mark.parametrize(
    ("status", "share"), [(0.299, 0), (0.301, 0.602), (0.499, 0.998), (0.501, 1), (1.4, 1)]
)
def test_the_ices_rule_on_both_sides_of_both_thresholds(textbook, status, share):
    fit, B = at_status(textbook, status)
    catches = share * flat(textbook, "r") / 2 * B
    assert bf.advise(fit, rules.ICES()).catch == pytest.approx(np.percentile(catches, 35))
    assert bf.advise(fit, rules.ICES(percentile=15)).catch == pytest.approx(
        np.percentile(catches, 15)
    )
    assert ("should be zero" in repr(bf.advise(fit))) == (share == 0)


def test_after_an_interim_year_the_rule_goes_by_the_stock_that_is_left(textbook):
    advice = bf.advise(textbook, interim=90_000)
    assert advice.year == 1949
    assert advice.catch < 0.4 * bf.advise(textbook, interim=10_000).catch
    assert "The catch in 1948 is taken to be 90,000" in repr(advice)
    careful = rules.ICES(percentile=15)
    quota = bf.advise(textbook, careful).catch
    assert bf.advise(textbook, interim=careful).catch == bf.advise(textbook, interim=quota).catch


@given(st.lists(st.floats(0, 2e5), min_size=2, max_size=4), st.sampled_from([0, 0.2]))
def test_risk_never_falls_as_catch_rises(textbook, catches, cv):
    advice = bf.advise(textbook, implementation_cv=cv, draws=1000)
    assert (advice.options(sorted(catches)).filter(like="P_").diff()[1:] >= 0).all(axis=None)
    assert (advice.kobe_matrix(catches).groupby("statement").diff().dropna() <= 0).all(axis=None)


def test_the_tables_agree_with_a_plain_loop(textbook):
    fit, first = at_status(textbook, 0.6)
    r, K, sigma = (np.tile(flat(fit, x), 10) for x in ("r", "K", "sigma_process"))
    B, rng, gentle, plenty = np.tile(first, 10), np.random.default_rng(1), [], []
    for _ in range(10):
        gentle.append(r / 2 >= 19_000 / B)
        plenty.append(B >= K / 2)
        B = np.maximum(B + surplus(B, r, K, 2) - 19_000, 0.05 * B) * rng.lognormal(0, sigma)
    gentle, plenty, advice = np.array(gentle), np.array(plenty), bf.advise(fit)
    expected = np.mean([gentle, plenty, gentle & plenty], axis=2)
    assert advice.kobe_matrix([19_000]).to_numpy() == pytest.approx(expected, abs=0.025)
    row = advice.options([19_000]).iloc[0]
    assert [1 - row["P_overfishing"], 1 - row["P_overfished"]] == pytest.approx(
        [expected[0, 0], expected[1, 1]], abs=0.025
    )
    probability = expected[1, 3:5].mean()
    assert advice.years_to_rebuild([19_000, 40_000], probability=probability)["years"].tolist() == [
        4,
        np.inf,
    ]


def test_likely_yield_is_the_best_catch_within_the_risk(textbook):
    advice = bf.advise(textbook)
    best = advice.likely_yield(0.05)
    risks = advice.options([best["catch"], 1.005 * best["catch"]])["P_below_limit_if_held"]
    assert risks.iloc[0] == best["risk"] <= 0.05 < risks.iloc[1]
    reckless = advice.likely_yield(1, years=40)  # collapses then cost more than they bring
    assert reckless["catch"] < 1.1 * np.median(flat(textbook, "MSY"))
    with pytest.warns(bf.AssessmentWarning, match="Even without fishing"):
        assert bf.advise(at_status(textbook, 0.1)[0]).likely_yield()["catch"] == 0


def test_a_rule_that_endangers_the_stock_fails_a_check(textbook):
    advice = bf.advise(textbook, rules.ConstantCatch(90_000))
    assert (
        "lower catch options" in failed(advice)["The advised catch keeps the stock above the limit"]
    )


def test_a_fit_that_did_not_converge_gives_no_advice_unless_told_to(stock, tmp_path):
    with pytest.warns(bf.AssessmentWarning, match="did not converge"):
        fit = bf.SurplusProduction(stock).fit(seed=1, draws=20, progress=False)
    with pytest.raises(bf.InputError, match="allow_unconverged=True"):
        bf.advise(fit)
    fit.report(tmp_path / "none.html")
    assert "should be no more" not in (tmp_path / "none.html").read_text()
    with pytest.warns(bf.AssessmentWarning, match="regardless"):
        bf.advise(fit, allow_unconverged=True).report(tmp_path / "forced.html")
    page = (tmp_path / "forced.html").read_text()
    assert page.index("was overridden") < page.index("should be no more")


@pytest.mark.parametrize(
    ("facts", "number"),
    [
        ({"spawns_once": True, "data": "short"}, 1),
        ({"data": "insufficient"}, 2),
        ({"data": "short"}, 3),
        ({}, 4),
        ({"recruitment": "depends on stock", "short_lived": True, "economics": "no concern"}, 5),
        ({"depleted": True}, 5),
        ({"recruitment": "safe", "economics": "no concern"}, 6),
        ({"economics": "no concern"}, 7),
        ({"economics": "maximise"}, 8),
    ],
)
def test_pattersons_rules(textbook, facts, number):
    advice = bf.advise(textbook, facts=facts, draws=100)
    assert advice.target.number == number
    assert (advice.target.reason in repr(advice)) == bool(facts)


def test_figures(textbook):
    assert len(bf.advise(textbook).plot().axes) == 2
    assert len(bf.project(textbook, rules.ICES()).plot().axes) == 4


def test_the_same_seed_gives_the_same_advice(textbook):
    one, other = (bf.advise(textbook, interim=2e4, seed=5).options() for _ in range(2))
    pd.testing.assert_frame_equal(one, other)
