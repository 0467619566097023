"""Each check passes on a sound stock, and fails on the fault that it is there to find."""

import itertools

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.inference.checks import runs_test
from tests.simulators import fished_stock

# Some of the faults make sampling hard too; these tests are about the other checks.
pytestmark = pytest.mark.filterwarnings("ignore:The fit did not converge")


def fit(table, **options):
    return bf.SurplusProduction(table, empirical=False, **options).fit(seed=1, progress=False)


def failures(result):
    checks = result.checks()
    assert list(checks) == ["check", "passed", "value", "advice"]
    assert ((checks["advice"] == "") == checks["passed"]).all()
    return dict(checks.loc[~checks["passed"], ["check", "advice"]].to_numpy())


def two_indices(drift):
    table, biomass = fished_stock(1, years=40)
    noise = np.random.default_rng(2).normal(0, 0.1, 40)
    other = biomass[:-1] * np.exp(noise + drift * np.arange(40))
    return table.rename(columns={"index": "index_a"}).assign(index_b=other)


def test_a_sound_stock_passes():
    assert failures(fit(two_indices(0))) == {}


@pytest.mark.long
def test_conflicting_indices_converge_and_are_flagged():
    # A third of all chains fall into the lesser mode, so four would now and then all do so.
    model = bf.SurplusProduction(two_indices(0.04), empirical=False)
    result = model.fit(seed=1, chains=8, progress=False)
    failed = failures(result)
    assert result.converged
    # The mode that follows index b instead is some 18 nats lighter.
    assert result.summary("sigma_index")["median"].idxmin() == "a"
    assert "'a' and 'b'" in failed["No conflict between indices"]
    assert "Residual runs (b)" in failed


def test_an_outlier_is_named(monkeypatch):
    monkeypatch.setattr(
        "bayesfish.inference.runs.MAX_RUNS", 1
    )  # more runs would not change this check
    table, _ = fished_stock(1)
    table.loc[20, "index"] *= 4
    assert "1990" in failures(fit(table))["Posterior predictive fit"]


def test_no_contrast_leaves_the_scale_open_until_outside_information_sets_it():
    noise = np.exp(np.random.default_rng(1).normal(0, 0.2, 20))
    flat = pd.DataFrame({"year": range(2000, 2020), "catch": 100.0, "index": noise})
    failed = failures(fit(flat))
    assert "F_estimates" in failed["Data determine the stock's size"]
    assert "Status is known within a factor of ten" in failed
    assert "Data inform r" in failed

    informed = fit(
        flat,
        F_estimates={2015: bf.LogNormal(median=0.2, cv=0.15)},
        depletion={2010: bf.LogNormal(median=0.3, cv=0.1)},
    )
    assert "Data determine the stock's size" not in failures(informed)
    assert informed.summary("B")["median"][2015] == pytest.approx(500, rel=0.15)
    assert informed.summary("depletion")["median"][2010] == pytest.approx(0.3, rel=0.15)


@pytest.mark.long
def test_priors_and_outside_information_at_odds_with_the_data():
    table, _ = fished_stock(1)
    priors = {"initial_depletion": bf.LogNormal(median=0.3, cv=0.15), "K": 1000, "q": 0.02}
    failed = failures(
        fit(table, priors=priors, F_estimates={1995: bf.LogNormal(median=0.05, cv=0.2)})
    )
    assert "far above" in failed["Prior for initial_depletion agrees with the data"]
    assert "Outside F in 1995 agrees with the data" in failed


def test_a_tight_outside_estimate_cannot_hide_its_conflict_by_pulling_the_fit():
    table, biomass = fished_stock(1)
    for factor, fails in [(1, False), (2.5, True)]:
        given = bf.LogNormal(median=factor * biomass[28] / 1000, cv=0.05)
        failed = failures(fit(table, depletion={1998: given}))
        assert ("Outside depletion in 1998 agrees with the data" in failed) == fails


@pytest.mark.long
def test_a_catch_that_the_stock_cannot_supply(stock):
    stock.loc[29, "catch"] = 1500
    assert "1999" in failures(fit(stock, priors={"q": 0.02}))["The stock could supply the catches"]


def test_runs_test_against_enumeration():
    def runs(signs):
        return 1 + np.count_nonzero(np.diff(signs))

    orders = [np.array(x) for x in itertools.product([-1, 1], repeat=10) if sum(x) == 2]
    for signs in orders[::17]:
        assert runs_test(signs) == pytest.approx(np.mean([runs(x) <= runs(signs) for x in orders]))


def test_a_jump_in_catchability_that_process_error_absorbs():
    table = fished_stock(1, years=40)[0]
    name = "Residuals show no change in catchability"
    assert name not in failures(fit(table))
    table.loc[table["year"] >= 2004, "index"] *= 2
    assert "jump up in about 2004" in failures(fit(table))[name]
