import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy import stats

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.core import calibration
from bayesfish.core.calibration import Calibration, Trial
from bayesfish.core.kinds import MODELS
from tests.models.test_stock_recruit import year_classes
from tests.recovery import failed

QUICK = {"draws": 100, "chains": 1, "workers": 1, "progress": False}  # too few draws to converge


@pytest.fixture
def model():
    return bf.StockRecruit(year_classes(15))


@pytest.mark.long
def test_an_error_planted_in_the_likelihood_is_found(model, monkeypatch):
    sound = bf.calibrate(model, 40, **QUICK)
    assert set(failed(sound)) == {"Enough data sets", "The fits converge"}

    def slipped(self, inputs=bf.StockRecruit.inputs):  # log(a) is out by 1 in the likelihood
        right = inputs(self)
        right.data["observed_log_recruits"] = right.data["observed_log_recruits"] + 1
        return right

    monkeypatch.setattr(bf.StockRecruit, "inputs", slipped)
    wrong = bf.calibrate(model, 40, **QUICK)
    assert "Ranks of a are even" in failed(wrong)
    assert wrong.summary()["bias"]["a"] > 0.5


def test_scores_equal_those_of_a_normal_posterior_that_is_too_narrow(model):
    errors = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    place = {"truth": 100.0, "sd": 0.5}
    found = [
        Trial("converged", "", 1, {"a": place | {"median": 100 + x, "mean": 100 + x, "rank": rank}})
        for x, rank in zip(errors, stats.norm.cdf(-errors / 0.5), strict=True)
    ]
    result = Calibration(model, found + [Trial("error", "Lost.")] * 250, {}, {})
    scores = result.summary().loc["a"]
    assert scores["coverage"] == pytest.approx(2 * stats.norm.cdf(1.645 / 2) - 1, abs=0.002)
    assert scores["too_low"] == pytest.approx(scores["too_high"])
    assert scores["error"] == pytest.approx(0.006745, rel=0.01)
    assert result.converged == 0.8
    assert set(failed(result)) == {
        "The fits converge",
        "90% intervals hold a",
        "Ranks of a are even",
    }


def test_refused_data_are_counted_and_reported(tmp_path):
    tags = bf.TagRecovery(bf.example("tag-recovery").data, name="<b>Few</b>", reporting_rate=1)
    result = bf.calibrate(tags, 3, parameters={"F": 1e-9}, **QUICK)
    assert result.fits()["outcome"].tolist() == ["refused"] * 3
    assert (result.converged, result.passed) == (0, False)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "3 were refused" in page
    assert "<b>" not in page


def test_a_run_goes_on_from_its_folder_unless_the_model_changed(model, tmp_path, monkeypatch):
    first = bf.calibrate(model, 2, out=tmp_path, **QUICK)
    ran, real = [], calibration._trial
    monkeypatch.setattr(
        "bayesfish.core.calibration._trial", lambda *x: ran.append(x[-1]) or real(*x)
    )
    more = bf.calibrate(model, 3, out=tmp_path, **QUICK)
    assert ran == [2]
    pd.testing.assert_frame_equal(more.ranks().query("data_set < 2"), first.ranks())
    bf.calibrate(bf.StockRecruit(model.data, curve="ricker"), 1, out=tmp_path, **QUICK)
    assert ran == [2, 0]


@pytest.mark.parametrize("kind", [x for x in MODELS if x != "integrated"])  # it has no replica
def test_each_model_knows_the_truth_of_its_main_quantities_and_keeps_its_priors(kind):
    model = bf.example(kind)
    replica, truth = model.replica({}, np.random.default_rng(1))
    assert replica.priors == model.priors
    assert not replica.data.equals(model.data)
    assert set(model.main) & set(replica.quantities(xr.Dataset())) <= set(truth)


def test_waters_whose_fish_wither_are_drawn_again():
    model, rng = bf.example("culture-fishery"), np.random.default_rng(1)
    crowded = {"W_inf": 5000, "c": 0.01, "M_r": 1.5}  # fast growth then overshoots
    assert model.simulate(crowded | {"K": 2}, seed=1)["weight"].min() < 1
    assert all(model.replica(crowded, rng)[0].data["weight"].min() > 3 for _ in range(5))


@pytest.mark.parametrize(
    ("kind", "truth", "remedy"),
    [("growth", {"t0": 30}, "a lower t0"), ("growth-increment", {"L_inf": 1e-3, "K": 50}, "L_inf")],
)
def test_truths_that_never_give_real_fish_are_refused_with_that_models_remedy(kind, truth, remedy):
    with pytest.raises(bf.InputError, match=remedy):
        bf.example(kind).replica(truth, np.random.default_rng(1))


def test_command(tmp_path):
    arguments = [
        "calibrate",
        "stock-recruit",
        "-n",
        "3",
        "--truth",
        "a=4",
        "--workers",
        "1",
        "-q",
        "--json",
        "-o",
    ]
    result = CliRunner().invoke(app, [*arguments, str(tmp_path)])
    assert result.exit_code == 1  # too few data sets
    assert json.loads(result.stdout)["converged"] == 1
    assert pd.read_csv(tmp_path / "ranks.csv").query("quantity == 'a'")["truth"].tolist() == [4] * 3
    assert (tmp_path / "report.html").read_text().count("<img") >= 3


@pytest.mark.parametrize(
    ("options", "message"),
    [({"simulations": 0}, "simulations"), ({"parameters": {"Z": 1}}, "'Z'"), ({"n": 5}, "'n'")],
)
def test_bad_arguments(model, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.calibrate(model, **options)
