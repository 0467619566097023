"""The cap on the default advice, the rules beside it, and the fallback."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish import classical, rules
from bayesfish.advice.harvest import information
from tests.advice.test_advice import at_status
from tests.recovery import flat, sampled
from tests.simulators import fished_stock

LENGTHS = {"L_c": 26, "L_inf": 58}


def test_a_rise_is_capped_and_the_advice_says_so(halibut, tmp_path):
    plenty, last = at_status(halibut, 3)[0], halibut.model.data["catch"].iloc[-1]
    advice, free = bf.advise(plenty), bf.advise(plenty, rules.ICES())
    assert advice.catch == pytest.approx(1.2 * last)
    assert advice.options()["catch"]["ICES rule"] == free.catch > 1.5 * last
    advice.report(tmp_path / "advice.html")
    said = f"Without the cap, the ICES rule gives {float(f'{free.catch:.3g}'):,.0f}"
    assert said in repr(advice)
    assert said in (tmp_path / "advice.html").read_text()
    assert "cap binds" not in repr(free)
    assert bf.advise(plenty, previous_advice=900).catch == pytest.approx(1080)
    assert bf.advise(plenty, rules.ICES(), previous_advice=900).catch == free.catch


def test_a_named_rule_keeps_the_ices_option_even_where_both_close_the_fishery(halibut):
    advice = bf.advise(at_status(halibut, 0.1)[0], rules.ConstantCatch(0))
    assert advice.options()["catch"]["ICES rule"] == 0


def test_a_cut_is_not_limited(halibut):
    low = at_status(halibut, 0.35)[0]
    assert bf.advise(low).catch == bf.advise(low, rules.ICES()).catch < 0.4 * 28_700
    assert "cap" not in repr(bf.advise(low))


def test_a_closed_fishery_gets_words():
    table = fished_stock(1, years=30)[0][["year", "catch"]]
    table.loc[26:, "catch"] = [10, 0, 0, 0]
    fit = sampled(bf.SurplusProduction(table))
    advice = bf.advise(fit)
    assert "The fishery is closed" in repr(advice)
    assert "above the catch of 1996" in repr(advice)
    assert advice.catch == pytest.approx(12)
    assert bf.advise(fit, previous_advice=20).catch == pytest.approx(24)
    assert "should stay closed" in repr(bf.advise(at_status(fit, 0.1)[0]))


def test_the_index_rules_are_among_the_options(halibut):
    data = halibut.model.data.set_index("year")
    means = {1930: 30, 1940: 35, 1946: 36, 1947: 33}  # f is 1 at 34

    def options(K):
        lengths = {"L_mean": means, "K": K, **LENGTHS}
        return bf.advise(halibut, previous_advice=15_000, lengths=lengths).options()["catch"]

    slow, fast = options(0.1), options(0.4)
    trend = data["index"].iloc[-2:].mean() / data["index"].iloc[-5:-2].mean()
    rate = (data["catch"] / data["index"])[[1940, 1946]].mean()
    assert slow["rb rule"] == pytest.approx(0.7 * 15_000)
    assert slow["rfb rule"] == pytest.approx(15_000 * trend * 33 / 34 * 0.95)
    assert fast["chr rule"] == pytest.approx(data["index"][1947] * rate * 0.5)
    with pytest.raises(bf.InputError, match="mean length by year"):
        bf.advise(halibut, lengths=LENGTHS)


def test_a_fit_that_cannot_be_used_offers_the_rb_rule_on_its_newest_index(stock, tmp_path):
    table = stock.assign(index_old=stock["index"][:-2] ** 0.5, index_new=stock.pop("index")[-8:])
    with pytest.warns(bf.AssessmentWarning, match="did not converge"):
        fit = bf.SurplusProduction(table).fit(seed=1, draws=20, progress=False)
    catch = classical.rb(table["index_new"], table["catch"].iloc[-1])
    said = f"As a fallback, ICES's rb rule gives {catch:.3g}"
    with pytest.raises(bf.InputError, match=said):
        bf.advise(fit)
    fit.report(tmp_path / "report.html")
    assert said.replace("'", "&#39;") in (tmp_path / "report.html").read_text()


def test_the_worth_of_a_measurement_is_what_weighting_the_draws_by_it_gives(halibut):
    table = information.worth(bf.advise(halibut)._stock.population)
    B, K, r = (np.log(flat(halibut, name)) for name in ("B_next", "K", "r"))
    rng, sd = np.random.default_rng(1), np.sqrt(np.log1p(0.09))
    for name, measured in {"Depletion": B - K, "r, from": r, "An absolute": B}.items():
        seen = rng.normal(rng.choice(measured, (200, 1)), sd)
        weights = np.exp(-(((measured - seen) / sd) ** 2) / 2)
        left = np.mean([np.cov(B + r, aweights=w) for w in weights]) / (B + r).var()
        found = table["catch_at_F_MSY"].filter(like=name)
        assert found.item() == pytest.approx(1 - np.sqrt(left), abs=0.03)
    assert table.index[0] == pd.Series(table[:3].sum(axis=1)).idxmax()
