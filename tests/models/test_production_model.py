"""The model as a description: options, priors, its PyMC form and simulation. Nothing is fitted."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayesfish as bf
from tests.recovery import UNCOMPILED
from tests.simulators import fished_stock, surplus

TRUTH = {"r": 0.4, "K": 1000, "initial_depletion": 0.9, "q": 0.02}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"R": 0.3}}, r"Did you mean 'r'\? Valid names: r, K, initial_depletion"),
        ({"resiliance": "low"}, r"Did you mean 'resilience'\? Valid names: data, .*shape"),
        ({"resilience": "moderate"}, "very low, low, medium, high"),
        ({"shape": "shaefer"}, "schaefer, fox, pella-tomlinson"),
        ({"resilience": "low", "priors": {"r": 0.3}}, "one or the other"),
        ({"priors": {"m": 1.5}}, "the shape sets it"),
        ({"priors": {"K": bf.Uniform(1, 2)}}, "units of the catch"),
        ({"priors": {"sigma_index": 0}}, "only if each of its values has an se"),
        ({"priors": {"sigma_process": 0.1}, "process_error": False}, "process_error is off"),
        ({"timing": 6}, "from 0 to 1"),
        ({"creep": 2}, "0.02 for 2%"),
        ({"creep": {"trawl": 0.01}}, "Unknown index"),
        ({"F_estimates": {1900: bf.LogNormal(median=0.2, cv=0.2)}}, "from 1970 to 1999"),
        ({"F_estimates": {1980: 0.2}}, "needs its uncertainty"),
        ({"depletion": {1980: bf.LogNormal(median=40, cv=0.2)}}, "0.4 for 40%"),
    ],
)
def test_bad_options(stock, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.SurplusProduction(stock, **options)


def test_a_model_cannot_be_changed(stock):
    model = bf.SurplusProduction(stock)
    before = repr(model), model.data
    model.priors["r"] = bf.Fixed(1)
    model.options["shape"] = "fox"
    stock["catch"] *= 2
    with pytest.raises(AttributeError, match="can't be changed"):
        model.shape = "fox"
    assert repr(model) == before[0] == repr(pickle.loads(pickle.dumps(model)))
    pd.testing.assert_frame_equal(model.data, before[1])
    assert "resilience" in inspect.signature(bf.SurplusProduction).parameters


def test_default_priors_follow_units_resilience_and_shape(stock):
    priors = bf.SurplusProduction(stock).priors
    scaled = bf.SurplusProduction(stock.assign(catch=stock["catch"] * 1000)).priors
    assert scaled["K"].median == pytest.approx(1000 * priors["K"].median)
    assert scaled["q"].median == pytest.approx(priors["q"].median / 1000)
    steady = bf.SurplusProduction(stock.assign(catch=50)).priors
    new = bf.SurplusProduction(stock.assign(catch=[1] * 5 + [50] * 25)).priors
    assert steady["initial_depletion"].quantile(0.025) < 0.3
    assert new["initial_depletion"].quantile(0.025) > 0.6
    low = bf.SurplusProduction(stock, resilience="Very_Low").priors["r"]
    np.testing.assert_allclose(low.quantile([0.025, 0.975]), [0.015, 0.1])
    fox = bf.SurplusProduction(stock, shape="fox").priors["r"]
    assert fox.median == pytest.approx(priors["r"].median / 2)  # the same F_MSY


def test_density_against_a_direct_calculation():
    """Every part of the model at once, against SciPy on the natural scale."""
    table, biomass = fished_stock(2, years=12)
    table = table.rename(columns={"index": "index_a"}).assign(se_a=0.1)
    table.loc[12] = {"year": 1982}
    table["index_b"] = np.where(table["year"] > 1976, 0.02 * biomass, np.nan)
    F, depletion = bf.LogNormal(median=0.3, log_sd=0.2), bf.LogNormal(median=0.5, log_sd=0.3)
    model = bf.SurplusProduction(
        table,
        shape=1.4,
        empirical=False,
        priors={"K": bf.LogNormal(median=3000, cv=0.2), "q": bf.LogNormal(median=0.02, cv=0.2)},
        index_errors="student-t",
        catch_cv=0.1,
        timing={"a": 0.25},
        creep={"b": 0.03},
        F_estimates={1975: F},
        depletion={1979: depletion},
        biomass_estimates={1982: bf.LogNormal(median=2000, log_sd=0.4)},
    ).to_pymc()
    point = model.initial_point()
    rng = np.random.default_rng(1)
    point = {name: x + rng.normal(0, 0.1, x.shape) for name, x in point.items()}
    names = ["r", "K", "q", "sigma_index", "sigma_process", "log_depletion", "catch_error"]
    graphs = model.replace_rvs_by_values([model[name] for name in names])
    graphs += model.logp([model[x] for x in ("log_index", "log_outside", "process")], sum=False)
    function = model.compile_fn(graphs, inputs=model.value_vars, mode="FAST_COMPILE")
    r, K, q, sigma, sigma_process, path, errors, index, outside, process = function(point)

    B, catch = K * np.exp(path), table["catch"][:12].to_numpy() * np.exp(0.0997513 * errors)
    a = stats.t(4, np.log(q[0] * B[:-1] ** 0.75 * B[1:] ** 0.25), np.hypot(0.1, sigma[0]))
    b = stats.t(4, np.log(q[1] * 1.03 ** np.arange(-4, 2) * B[7:]), sigma[1])
    expected = [*a.logpdf(np.log(table["index_a"][:12])), *b.logpdf(np.log(table["index_b"][7:]))]
    np.testing.assert_allclose(index, expected, rtol=1e-5)
    fitted = np.log([catch[5] / np.sqrt(B[5] * B[6]), B[9] / K, B[12]])
    np.testing.assert_allclose(
        outside, stats.norm(fitted, [0.2, 0.3, 0.4]).logpdf(np.log([0.3, 0.5, 2000])), rtol=1e-5
    )

    # The path's own density, carried to the free variable by a numerical Jacobian.
    steps = [point | {"process": point["process"] + h} for h in 1e-6 * np.eye(12)]
    jacobian = np.array([function(step)[5][1:] - path[1:] for step in steps]) / 1e-6
    noise = np.log(B[1:] / (B[:-1] + surplus(B[:-1], r, K, 1.4) - catch))
    direct = stats.norm(0, sigma_process).logpdf(noise).sum() + np.linalg.slogdet(jacobian)[1]
    assert process == pytest.approx(direct, rel=1e-5)


def test_pymc_model_is_generative(stock):
    priors = TRUTH | {"K": 1500, "sigma_process": 0.05, "sigma_index": 0.1}
    with bf.SurplusProduction(stock, priors=priors).to_pymc():
        prior = pm.sample_prior_predictive(400, **UNCOMPILED)
        again = pm.sample_posterior_predictive(
            prior["prior"], progressbar=False, **UNCOMPILED | {"random_seed": 2}
        )
    B = 1500 * np.exp(prior["prior"]["log_depletion"].to_numpy()[0])
    expected = B[:, :-1] + surplus(B[:, :-1], 0.4, 1500, 2) - stock["catch"].to_numpy()
    assert stats.kstest(np.log(B[:, 1:] / expected).ravel(), stats.norm(0, 0.05).cdf).pvalue > 1e-3
    for draws in (prior["prior_predictive"], again["posterior_predictive"]):
        errors = draws["log_index"].to_numpy()[0] - np.log(0.02 * B[:, :-1])
        assert stats.kstest(errors.ravel(), stats.norm(0, 0.1).cdf).pvalue > 1e-3


def test_simulation_without_noise_equals_the_independent_simulator():
    table, biomass = fished_stock(0, sigma_process=0, sigma_index=0)
    simulated = bf.SurplusProduction(table).simulate(TRUTH | {"sigma_process": 0, "sigma_index": 0})
    pd.testing.assert_frame_equal(simulated, table)
    np.testing.assert_allclose(simulated.attrs["truth"]["B"], biomass[:-1])


def test_simulation_keeps_the_input_form(stock):
    table = stock.assign(effort=stock["catch"] / stock["index"]).drop(columns="index")
    table.loc[3:6, "effort"] = np.nan
    model = bf.SurplusProduction(table)
    simulated = model.simulate(seed=1)
    pd.testing.assert_frame_equal(simulated.isna(), table.isna())
    pd.testing.assert_frame_equal(simulated, model.simulate(seed=1))
    assert not simulated.equals(model.simulate(seed=2))
    with pytest.raises(bf.InputError, match="can't supply the catches"):
        model.simulate(TRUTH | {"K": 100})
    with pytest.raises(bf.InputError, match="Did you mean 'K'"):
        model.simulate({"k": 100})
