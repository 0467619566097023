"""Rules tested against a manager who must estimate the stock."""

import numpy as np
import pytest

import bayesfish as bf
from bayesfish import rules

QUIET = {"progress": False, "implementation_cv": 0}


def watching(seen):
    def rule(state):
        seen[state.year] = state.B.reshape(-1, 200)
        return state.catch_at(0.8 * state.F_MSY)

    return rule


@pytest.mark.parametrize("delay", [0, 1])
def test_the_quick_estimator_is_calibrated_and_learns(textbook, delay):
    seen = {}
    loop = bf.closed_loop(textbook, {"Mine": watching(seen)}, 20, delay=delay, **QUIET)
    truth = loop.projection("Mine").draws("B").sel(year=1967).to_numpy()[0]
    low, middle, high = np.quantile(seen[1967], [0.05, 0.5, 0.95], axis=1)
    assert 0.85 <= np.mean((low < truth) & (truth < high)) <= 0.95
    # With the delay it is 0.58, with an sd of 0.04 between seeds. Without learning it is 0.
    assert 0.4 < np.corrcoef(np.log(middle), np.log(truth))[0, 1] < 0.95


def test_a_full_refit_agrees_with_the_quick_estimator(textbook):
    found = {"quick": {}, "refit": {}}
    for estimator, seen in found.items():
        loop = bf.closed_loop(
            textbook,
            watching(seen),
            9,
            simulations=2,
            every=8,
            estimator=estimator,
            workers=1,
            **QUIET,
        )
    quick, refit = (np.quantile(x[1956], [0.25, 0.5, 0.75], axis=1) for x in found.values())
    assert quick == pytest.approx(refit, rel=0.08)
    assert loop.summary()["unconverged"].item() == 0
    catch = loop.projection("Custom(rule)").draws("catch").to_numpy()[0]
    assert catch[:, :8] == pytest.approx(np.full((2, 8), catch[0, 0]))


def test_pattersons_warning(textbook):
    MSY = textbook.summary()["median"]["MSY"]
    tried = {"MSY": rules.ConstantCatch(MSY), "F": rules.ConstantF("F_MSY")}
    tried["Escapement"] = rules.ConstantEscapement(amount="B_MSY")
    loop = bf.closed_loop(textbook, tried, 40, simulations=100)
    table = loop.summary()
    assert table["P_collapse"]["MSY"] > 0.4 > 0.05 > table["P_collapse"]["F"]
    assert table["yield"]["MSY"] < 0.9 * table["yield"]["F"]
    assert table["variation"]["Escapement"] > 2 * table["variation"]["F"]
    catch = loop.projection("F").draws("catch")
    assert table["variation"]["F"] == pytest.approx(
        float(abs(catch.diff("year")).mean() / catch.mean())
    )
    assert [len(loop.plot(kind).axes) for kind in (None, "biomass")] == [2, 3]


def test_a_survey_keeps_its_spacing(stock):
    seen, sparse = {}, stock.assign(index=stock["index"][2::3])
    fit = bf.SurplusProduction(sparse, empirical=False).fit(seed=1, progress=False)
    bf.closed_loop(fit, watching(seen), 8, simulations=50, **QUIET)
    apart = {year: np.median(B, axis=1).std() for year, B in seen.items()}
    assert apart[2002] < apart[2003] / 3  # the futures differ only once 2002's index is in
