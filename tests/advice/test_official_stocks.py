"""Advice on real stocks at age, against the official points. Each fit is one short run."""

from functools import cache

import pytest

import bayesfish as bf
from bayesfish.errors import recording, silently
from tests.official_stocks import model_of, official

pytestmark = pytest.mark.long


@cache
def fit_of(name):
    with recording(silently):
        return model_of(name).fit(seed=1, chains=2, draws=199, progress=False)


def advised(name, *rule, **options):
    with recording(silently):
        return bf.advise(fit_of(name), *rule, allow_unconverged=True, **options)


def test_western_baltic_herring_gets_no_catch_and_one_consistent_set_of_points():
    advice = advised("herring_western_baltic")
    assert advice.catch == 0
    assert advice.status == "The stock is probably below its limit."
    assert advice.kobe_matrix().loc["both"].iloc[:, :2].max(axis=None) < 0.5
    assert '<section class="box stop" id="status">' in advice.page().decode()
    x = advice.reference_points()["median"]
    assert x["B_lim"] < x["B_pa"] <= x["B_trigger"] <= x["B_MSY"]
    assert x["F_p05"] < x["F_target"] < 0.05 < x["F_MSY"] < x["F_lim"]
    assert advised("herring_western_baltic", F_MSY=0.05).catch == 0


@pytest.mark.parametrize("name", ["yellowtail_cape_cod", "plaice_gulf_of_maine"])
def test_the_target_is_near_the_agreed_F_MSY(name):
    target = advised(name).reference_points()["median"]["F_target"]
    assert target == pytest.approx(official()["F_MSY"][name], rel=0.3)


def test_saithe_is_above_its_trigger_and_is_judged_by_its_agreed_F_MSY():
    own = advised("saithe_north_sea")
    assert own.options()["P_overfished"]["Advice"] < 0.1
    assert own.status.startswith("The stock is probably above its trigger")
    agreed = advised("saithe_north_sea", bf.rules.MSYApproach(0.363))
    assert agreed.options()["P_overfishing"]["Advice"] == pytest.approx(0.5, abs=0.01)
    assert agreed.reference_points()["median"][["F_MSY", "F_target"]].tolist() == [0.363, 0.363]
    assert own.catch > 0.4 * agreed.catch
