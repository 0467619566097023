"""Each model has the whole interface, on one compiled function per structure."""

import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app
from tests import field_simulators as field
from tests import size_simulators as sizes
from tests.example_files import maturity
from tests.inference.test_compiled_density import (
    assert_equals_pymc,
    assert_keeps_the_distribution,
    density_of,
)
from tests.models.test_catch_models import aged, cohorts
from tests.models.test_stock_recruit import year_classes
from tests.models.test_tag_models import SEASONS, grid, times
from tests.recovery import UNCOMPILED, sampled
from tests.reservoir_simulator import records


def tags(size):
    design = pd.DataFrame({"release_time": [0, 1.2][:size], "released": 400, "time_at_large": 1.1})
    options = {"effort": SEASONS, "mixing_delay": 0.2, "reporting_rate": bf.Beta.between(0.6, 0.8)}
    table = bf.TagRecovery(design, **options).simulate({"q": 0.002, "M": 0.3}, seed=1)
    return bf.TagRecovery(table, **options)


def grouped(size):
    table = bf.GroupedTagRecovery(grid(2 + size, 500), reporting_rate=1).simulate(
        {"F": 0.3, "M": 0.2}, seed=1
    )
    return bf.GroupedTagRecovery(table, reporting_rate=1)


def curves(size):
    table = pd.concat(
        [aged(300, seed=i).assign(year=2000 + i) for i in range(1 + size)], ignore_index=True
    )
    return bf.CatchCurve(table, plus_group=9, M=bf.natural_mortality.then(40))


def depletion(size, counts=True):
    table = pd.DataFrame({"catch": [90, 70, 41, 33, 20, 9][: 2 + 2 * size], "effort": 2})
    return bf.Depletion(table, counts=counts, units="<b>kg</b>")


def everything(size):
    table = sizes.crowded(4 * size, 25)
    table["sex"] = np.resize(["<b>F</b>", "M", "unknown"][: 1 + size], len(table))
    options = {"curve": "chapman", "scatter": "proportional", "robust": True}
    options["priors"] = {"delta": bf.Uniform(-0.1, 0.1)}  # so few fish say little, and mix slowly
    return bf.Growth(table, by="sex", covariates="density", units="<b>cm</b>", **options)


def paired_hauls(size):
    table = sizes.hauls("paired", 2 * size)
    table["length"] = table["length"] // 3 * 3 + 1.5  # fewer classes are quicker
    table = table.groupby(["haul", "length"], as_index=False).sum()
    return bf.Selectivity(table, curve="logistic", overdispersion=True)


MODELS = {
    "growth": lambda size: bf.Growth(sizes.aged_fish(40 * size), curve="gompertz"),
    "growth, everything": everything,
    "growth of each fish": lambda size: bf.Growth(sizes.back_calculated(15 * size)),
    "increments": lambda size: bf.GrowthIncrement(sizes.tagged_fish(100 * size)),
    "growth, aged by class": lambda size: bf.Growth(
        field.aged_by_class(field.measured_fish(np.random.default_rng(1), 500 * size), 4, 5)
    ),
    "maturity": lambda size: bf.MaturityOgive(
        maturity(np.random.default_rng(1))[: 200 * size].assign(lake=lambda x: x.index % 2),
        by="lake",
    ),
    "weights": lambda size: bf.LengthWeight(
        sizes.weighed_fish(30 * size).assign(lake=lambda x: x.index % 3), by="lake"
    ),
    "covered codend": lambda size: bf.Selectivity(sizes.trial("covered", 300 * size)),
    "paired hauls": paired_hauls,
    "gillnets": lambda size: bf.GillnetSelectivity(sizes.gillnets(meshes=(5, 6, 7)[: 1 + size])),
    "recruits": lambda size: bf.StockRecruit(year_classes(15 * size), units="<b>t</b>"),
    "recruits in runs": lambda size: bf.StockRecruit(
        year_classes(15 * size, "ricker", rho=-0.5), curve="ricker", autocorrelated=True
    ),
    "reservoir": lambda size: bf.CultureFishery(records(years=6 * size)),
    "tags": tags,
    "tags, Z alone": lambda size: bf.TagRecovery(times(100 * size)),
    "grouped": grouped,
    "curve": lambda size: bf.CatchCurve(aged(100 * size**3)),
    "curves": curves,
    "cohorts": lambda size: bf.CohortMortality(cohorts()[: 21 * size]),
    "depletion": depletion,
    "depletion by weight": lambda size: depletion(size, counts=False),
}
each_model = pytest.mark.parametrize("make", MODELS.values(), ids=MODELS)


@each_model
def test_compiled_density(make):
    small, large = make(1), make(2)
    assert density_of(small).compiled is density_of(large).compiled
    for model in (small, large):
        assert_equals_pymc(model)
    assert_keeps_the_distribution(large)


@each_model
def test_a_fit_is_saved_reported_and_predicts_as_pymc_does(make, tmp_path):
    fit = sampled(make(2))  # one test, so that each model is sampled once
    assert_saved_and_reported(fit, tmp_path)
    assert_predicts_as_pymc(fit)


def assert_saved_and_reported(fit, tmp_path):
    model = fit.model
    fit.save(tmp_path / "fit.nc")
    again = bf.load(tmp_path / "fit.nc")
    assert (again.model.options, again.model.priors) == (model.options, model.priors)
    pd.testing.assert_frame_equal(again.model.data, model.data)
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    pd.testing.assert_frame_equal(again.checks(), fit.checks())
    again.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img") >= 3
    assert "<b>" not in page
    assert {name.partition("[")[0] for name in fit.summary().index} <= set(model.glossary)
    assert again.plot().axes
    assert list(model.simulate(seed=1)) == list(model.data)


def assert_predicts_as_pymc(fit):
    posterior = fit.posterior.isel(draw=slice(250))
    with fit.model.to_pymc():
        theirs = pm.sample_posterior_predictive(posterior, progressbar=False, **UNCOMPILED)
        prior = pm.sample_prior_predictive(20, **UNCOMPILED)
    for name, ours in fit.group("posterior_predictive").items():
        assert np.isfinite(prior["prior_predictive"][name]).all()
        gap = theirs["posterior_predictive"][name].mean(["chain", "draw"]) - ours.mean(
            ["chain", "draw"]
        )
        if name != "total_time":  # ours are for the counts that were seen, and PyMC's for new ones
            assert (abs(gap) <= 0.2 * ours.std(["chain", "draw"]) + 0.02).all(), name


@pytest.mark.parametrize("make", [grouped, curves])
def test_the_last_years_baseline_is_drawn_beside_the_posterior(make):
    fit = sampled(make(2))
    labels = [label.get_text() for label in fit.plot("baselines").axes[0].get_yticklabels()]
    assert labels[0] == "Posterior"
    assert {"Maximum likelihood", "Chapman-Robson"} & set(labels)
    assert fit.plot("baselines").axes[0].get_title("left") in ("F", "Z")


def test_predicted_times_have_the_right_mean_and_spread():
    fit = sampled(
        bf.TagRecovery(
            times(duration=3),
            released=1000,
            duration=3,
            M=0.2,
            reporting_rate=1,
            overdispersion=False,
            priors={"F": bf.Uniform(0.2999, 0.3001)},
        )
    )
    n, totals = len(fit.model.data), fit.group("posterior_predictive")["total_time"]
    single = times(400_000, duration=3)["time_at_large"]
    assert float(totals.mean()) == pytest.approx(n * single.mean(), rel=0.005)
    assert float(totals.std()) == pytest.approx(n**0.5 * single.std(), rel=0.05)


def test_all_parameters_fixed():
    with pytest.raises(bf.InputError, match="Every parameter is fixed"):
        bf.TagRecovery(times(), priors={"Z": 0.5}, overdispersion=False).fit()


def test_command_line(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(
            app, ["fit", *map(str, arguments), "--json", "-q", "--seed", "1"]
        )
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    ages = pd.concat([aged(Z=0.7).assign(site="=1+1"), aged(Z=0.6).assign(site="b")])
    ages.to_csv(tmp_path / "ages.csv", index=False)
    found = run(
        "catch-curve", tmp_path / "ages.csv", "--prior", "M=hamel_cope(max_age=27)", "-o", tmp_path
    )
    assert found["summary"]["F[b]"]["median"] == pytest.approx(0.4, abs=0.1)
    assert ",'=1+1," in (tmp_path / "by_sample.csv").read_text()

    tags(2).data.to_csv(tmp_path / "tags.csv", index=False)
    pd.DataFrame(SEASONS).to_csv(tmp_path / "effort.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'data = "tags.csv"\neffort = "effort.csv"\nmixing_delay = 0.2'
    )
    found = run(
        "tag-recovery", "--config", tmp_path / "study.toml", "--set", "reporting_rate=0.6..0.8"
    )
    assert found["summary"]["q"]["median"] == pytest.approx(
        sampled(tags(2)).summary()["median"]["q"]
    )
