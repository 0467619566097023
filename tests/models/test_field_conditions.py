"""The defaults under conditions that the plain models leave out. A benchmark has the coverage."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests import field_simulators as simulated
from tests.benchmarks.field_conditions import CASES, default_model
from tests.recovery import assert_recovered, failed, sampled

ASKS = ("unreported_tags", "aged_by_class", "raised_ages", "two_fished_ages")
SLOW = ("two_seasons", "two_fished_ages")


@pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")  # the runs are short
@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.long] * (x in SLOW)) for x in CASES]
)
def test_the_default_holds_the_truth_and_asks_only_where_it_must(name):
    case = CASES[name](True, np.random.default_rng(1))
    model, asked = default_model(case)
    assert asked == (name in ASKS)
    draws = model.fit(seed=1, draws=199, chains=2, progress=False).rows()
    for quantity, truth in case.truth.items():
        assert 0.002 < np.mean(draws[quantity] < truth) < 0.998, quantity


def test_unaged_rows_undo_the_bias_of_ageing_by_class():
    fish = simulated.aged_by_class(simulated.measured_fish(np.random.default_rng(1)))
    fit = sampled(bf.Growth(fish))
    assert_recovered(fit, 0.15, L_inf=80, K=0.3, sigma=5)
    assert not failed(fit)
    assert sampled(bf.Growth(fish.dropna(), stratified=False)).summary()["lower"]["L_inf"] > 80


def test_random_samples_and_real_counts_are_seldom_questioned():
    rng, stops = np.random.default_rng(1), 0
    for size in np.tile([40, 150, 600], 20):
        for make, table in (
            (bf.Growth, simulated.measured_fish(rng, size).round()),
            (bf.CatchCurve, simulated.ages_in_a_catch(rng, size)),
        ):
            stops += bool(bf.inspect(table, make).error)
    assert stops <= 1


@pytest.mark.parametrize(
    ("header", "options", "timing"),
    [
        ("effort", {}, 0.5),
        ("effort", {"empirical": False}, 0.5),
        ("effort", {"timing": 0}, 0),
        ("cpue", {}, 0.5),
        ("cpue", {"empirical": False}, 0),
        ("index", {}, 0),
    ],
)
def test_a_fisherys_catch_rate_is_of_mid_year(header, options, timing):
    table = simulated.fishery(np.random.default_rng(1), True)[0].rename(columns={"effort": header})
    assert bf.SurplusProduction(table, **options).options["timing"] == {"index": timing}


def test_early_years_keep_an_error_unless_they_are_known():
    catches = simulated.fishery(np.random.default_rng(1), True)[0][["year", "catch"]]

    def spread(**options):
        fit = bf.SurplusProduction(catches, **options).fit(seed=1, progress=False)
        return np.log(fit.draws("B_over_B_MSY")).std(["chain", "draw"]).to_series()

    assert spread().min() > 0.6
    known = spread(depletion={1995: bf.LogNormal(median=0.7, cv=0.1)})
    assert known[1995] < 0.15 < 0.5 < known[2015]


def test_a_number_for_L_inf_has_an_error_unless_it_is_fixed():
    number, fixed = (bf.example("length-based-spr", L_inf=x).priors for x in (60, bf.Fixed(60)))
    assert (number["L_inf"].log_sd, fixed["L_inf"]) == (pytest.approx(0.1), bf.Fixed(60))


def test_an_index_that_is_given_twice_stops():
    table = simulated.fishery(np.random.default_rng(1), False)[0]
    with pytest.raises(bf.InputError, match="would count twice"):
        bf.SurplusProduction(table.eval("index_b = 3 * index").rename(columns={"index": "index_a"}))


def test_passes_need_no_effort():
    passes = pd.DataFrame({"pass": [1, 2, 3], "catch": [90, 50, 31]})
    assert bf.Depletion(passes).data["effort"].tolist() == [1, 1, 1]
    with pytest.raises(bf.InputError, match="has no effort"):
        bf.Depletion(passes.rename(columns={"pass": "week"}))
