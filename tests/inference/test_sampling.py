"""The fit looks after itself, and other routes to the posterior agree with the fast one."""

from dataclasses import replace

import numpy as np
import nutpie
import pytest
import xarray as xr

import bayesfish as bf
from bayesfish.inference import nutpie_bridge, runs, sampling
from bayesfish.inference.convergence import Convergence
from bayesfish.inference.runs import Run
from tests.models.test_stock_recruit import year_classes
from tests.recovery import sampled


def assert_same_posterior(one, other, names=("MSY", "r", "B_over_B_MSY", "sigma_process")):
    for name in names:
        a, b = one.summary().loc[name], other.summary().loc[name]
        assert abs(a["mean"] - b["mean"]) < 4 * a["sd"] * np.hypot(
            a["ess"] ** -0.5, b["ess"] ** -0.5
        )
        assert a["sd"] == pytest.approx(b["sd"], rel=0.25)


@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_plain_pymc_agrees(monkeypatch):
    """The model is a small one, since this sampler takes minutes to compile a large one."""
    monkeypatch.setattr(runs, "MAX_RUNS", 1)
    model = bf.StockRecruit(year_classes())
    other = model.fit(seed=1, sampler="pymc", draws=500, chains=2, progress=False)
    assert other.settings["sampler"] == "pymc"
    assert_same_posterior(sampled(model), other, ["a", "b", "sigma"])


def test_an_unknown_nutpie_is_served_through_python(monkeypatch):
    usual = sampled(bf.StockRecruit(year_classes()))
    monkeypatch.setattr(nutpie, "__version__", "9.0.0")
    with pytest.warns(bf.AssessmentWarning, match="nutpie 9.0.0 can't take"):
        other = usual.model.fit(seed=1, progress=False)
    assert other.converged
    assert_same_posterior(usual, other, ["a", "b", "sigma"])


@pytest.fixture
def spoil(monkeypatch, halibut):
    """Fit with a sampler whose first few runs are spoilt. One real run stands in for all."""
    real = []

    def fit(change, times):
        count = iter(range(times))

        def run(density, settings, progress):
            if not real:
                real.append(nutpie_bridge.run(density, settings, progress))
            places = np.linspace(
                0, real[0].points.shape[1] - 1, settings.draws * settings.thin
            ).astype(int)
            statistics = {name: x[:, places] for name, x in real[0].statistics.items()}
            statistics["diverging"][:] = False
            result = replace(real[0], points=real[0].points[:, places], statistics=statistics)
            if next(count, None) is not None:
                change(result)
            return result

        monkeypatch.setitem(sampling.SAMPLERS, "nutpie", run)
        return halibut.model.fit(seed=1, progress=False)

    return fit


def diverge(run):
    run.statistics["diverging"][0, 0] = True


def stray(run):
    run.points[0, :, 0] += 1


def test_divergences_bring_smaller_steps(spoil):
    fit = spoil(diverge, 1)
    first, second = fit.settings["runs"]
    assert fit.converged
    assert second["target_accept"] > first["target_accept"]


def test_poor_mixing_brings_longer_runs_up_to_a_bound(spoil):
    with pytest.warns(bf.AssessmentWarning, match="did not converge. The chains disagree"):
        fit = spoil(stray, 99)
    thins = [run["thin"] for run in fit.settings["runs"]]
    assert 2 < len(thins) <= runs.MAX_RUNS
    assert sum(run["gradients"] for run in fit.settings["runs"]) < 4000 * runs.BUDGET
    assert "the data allow several answers: the chains put" in fit.checks()["advice"].iloc[0]
    assert thins[0] < thins[1] <= thins[-1] <= runs.MAX_THIN
    assert not fit.converged
    assert fit.draws("r").shape == (4, 1000)
    assert "DID NOT CONVERGE" in repr(fit)


@pytest.mark.parametrize(("drop", "sd", "kept"), [(20, 1, False), (3, 1, True), (20, 3, True)])
def test_only_a_mode_of_no_weight_is_left_behind(drop, sd, kept):
    """The last chain is in a lower mode, which in 20 dimensions may make up for that in width."""
    points, lp = np.random.default_rng(1).normal(size=(3, 500, 20)), np.zeros((3, 500))
    points[2], lp[2] = 50 + sd * points[2], -drop
    starts = Run(None, points, {"lp": lp}).weighty_points()
    assert (starts.max() > 10) == kept


def test_thinning_hides_no_divergence():
    run = Run(None, np.zeros((1, 6, 1)), {"diverging": np.arange(6)[None] == 3})
    assert run.thinned(3).statistics["diverging"].tolist() == [[False, True]]


def test_a_lasting_divergence_is_reported(spoil):
    with pytest.warns(bf.AssessmentWarning, match="broke down in 1 of its steps"):
        fit = spoil(diverge, 99)
    assert int(fit.idata["sample_stats"]["diverging"].sum()) == 1


def test_stuck_chains_do_not_pass():
    stuck = xr.DataArray(np.ones((4, 1000)), name="r")
    assert not any(check.passed for check in Convergence.measure([stuck], 0).checks()[:2])


def test_an_unseeded_fit_keeps_a_seed_that_repeats_it(halibut):
    with pytest.warns(bf.AssessmentWarning, match="more draws"):
        first = halibut.model.fit(draws=20, chains=1, progress=False)
        again = halibut.model.fit(draws=20, chains=1, progress=False, seed=first.settings["seed"])
    xr.testing.assert_identical(first.draws("B"), again.draws("B"))
    assert len(first.settings["runs"]) == 1


@pytest.mark.parametrize(
    "options", [{"draws": 0}, {"chains": 1.5}, {"seed": -1}, {"sampler": "stan"}]
)
def test_bad_settings(halibut, options):
    with pytest.raises(bf.InputError, match=next(iter(options))):
        halibut.model.fit(**options)
