"""A built-in model's PyMC form, and subclasses that change its equations."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest

import bayesfish as bf
from bayesfish.core.examples import find_example
from bayesfish.core.kinds import MODELS, description_of, saved_model
from bayesfish.inference.declare import Workspace
from bayesfish.inference.storage import FORMAT_VERSION
from bayesfish.models.surplus_production import graph
from tests.core.test_own_models import least_squares
from tests.core.test_saved_fits import FOLDER
from tests.recovery import needed, sampled

RNG = np.random.default_rng(2)
STOCK, WARMTH = RNG.uniform(50, 1000, 42), RNG.normal(0, 1, 42)
BORN = 3 * STOCK * np.exp(-0.002 * STOCK - 0.3 * WARMTH + RNG.normal(0, 0.2, 42))
# Recruits stand two years after their parents, and the rows are in no order.
TABLE = pd.DataFrame({"year": range(1980, 2022), "stock": STOCK, "temperature": WARMTH})
TABLE = TABLE.assign(recruits=np.append([np.nan] * 2, BORN[:-2])).sample(frac=1, random_state=1)


class WarmRecruits(bf.StockRecruit):
    needs = ("temperature",)

    def default_priors(self):
        return super().default_priors() | {"effect": bf.Normal(mean=0, sd=1)}

    def build(self, data, prior):
        a = prior["a"] * pm.math.exp(prior["effect"] * data["temperature"])
        super().build(data, {**prior, "a": a})


@pytest.fixture(scope="module")
def warm():
    return sampled(WarmRecruits(TABLE, curve="ricker", lag=2))


def test_a_covariate_is_laid_along_the_years_of_spawning(warm, tmp_path):
    expected = least_squares(np.log(BORN / STOCK)[:-2], WARMTH[:-2], STOCK[:-2], np.ones(40))[0]
    row = warm.summary().loc["effect"]
    assert abs(row["mean"] - expected) < 0.2 * row["sd"] < 0.01
    plain = sampled(bf.StockRecruit(TABLE.drop(columns="temperature"), curve="ricker", lag=2))
    assert bf.compare({"warm": warm, "plain": plain}).loc["plain", "difference"] < -10
    warm.save(tmp_path / "fit.nc")
    again = bf.load(tmp_path / "fit.nc")
    assert type(again.model) is WarmRecruits
    pd.testing.assert_frame_equal(again.model.data, warm.model.data)
    again.report(tmp_path / "report.html")


def test_what_rests_on_the_parents_equations_is_not_inherited(warm):
    inputs = {"L_inf": 60, "K": 0.3, "t0": 0, "W_inf": 2, "M": 0.2, "age_first_capture": 3}
    with pytest.raises(bf.InputError, match="has others"):
        bf.YieldPerRecruit(**inputs, age_maturity=3, age_recruitment=2, stock_recruit=warm)
    with pytest.raises(bf.InputError, match="draw_data"):
        warm.model.simulate()
    with pytest.raises(bf.InputError, match="draw_data"):
        bf.calibrate(warm.model, 2, workers=1)
    with pytest.raises(bf.InputError, match="no curve"):
        warm.predict()


def test_a_covariate_must_cover_the_years_of_a_yearly_model():
    with pytest.raises(bf.InputError, match="no temperature for 1990"):
        WarmRecruits(TABLE.eval("temperature = temperature.where(year != 1990)"), lag=2).fit()
    with pytest.raises(bf.InputError, match="one row for each year"):
        WarmRecruits(TABLE.drop(columns="year"))


def test_other_defaults_keep_the_parents_compiled_graph_and_simulator():
    class Sure(bf.StockRecruit):
        def default_priors(self):
            return super().default_priors() | {"sigma": 0.2}

    model = Sure(TABLE.drop(columns="temperature"), lag=2)
    assert model.program().source
    assert model.simulate(seed=1).attrs["truth"]["sigma"] == 0.2


class WarmStock(bf.SurplusProduction):
    needs = ("temperature",)

    def default_priors(self):
        return super().default_priors() | {"effect": bf.Normal(mean=0, sd=0.5)}

    def build(self, data, prior):
        r = prior["r"] * pm.math.exp(prior["effect"] * data["temperature"])
        super().build(data, {**prior, "r": r})


@pytest.mark.long
def test_a_covariate_of_production_is_recovered_and_gives_no_advice(tmp_path):
    rng, B, rows = np.random.default_rng(1), 900.0, []
    for year, F in enumerate(np.r_[np.linspace(0.05, 0.4, 20), np.full(15, 0.1)], 1980):
        warmth = rng.normal()
        rows.append((year, F * B, 0.01 * B * rng.lognormal(0, 0.05), warmth))
        B = (B + 0.4 * np.exp(0.5 * warmth) * B * (1 - B / 1000) - F * B) * rng.lognormal(0, 0.03)
    table = pd.DataFrame(rows, columns=["year", "catch", "index", "temperature"])
    priors = {"effect": bf.Normal(mean=0, sd=0.4)}
    fit = sampled(WarmStock(table, empirical=False, priors=priors))
    assert fit.summary().loc["effect", "median"] == pytest.approx(0.5, abs=0.15)
    assert "B_over_B_MSY" in fit.summary().index
    fit.report(tmp_path / "report.html")
    with pytest.raises(bf.InputError, match="has others"):
        bf.advise(fit)


@pytest.mark.parametrize("kind", MODELS)
def test_to_pymc_has_the_main_quantities_with_the_fits_values_and_named_dimensions(kind, halibut):
    saved = bf.load(max(FOLDER.glob(f"format_*/{kind}.nc")))
    fit = halibut if kind == halibut.model.kind else saved
    model, draw = fit.model.to_pymc(), fit.posterior.isel(chain=0, draw=0)
    for variable in model.free_RVs + model.deterministics + model.observed_RVs:
        assert len(model.named_vars_to_dims.get(variable.name, ())) == variable.ndim, variable
    main = [name for name in fit.model.main if name in draw]
    assert main
    assert set(main) <= set(model.named_vars)
    if hasattr(fit.model, "dynamics"):  # the PyMC model's own r and K lack the structural error
        free, main = fit.model.dynamics(fit).isel(chain=0, draw=0), main[:-2]
    elif "M_error" in draw:  # nor has its SSB the errors that real stocks add
        own = fit.model.derive(fit.posterior.drop_vars(["revision", "M_error"]))
        free = draw = own.isel(chain=0, draw=0)
    else:
        free = draw
    derived = [model[name] for name in main if model[name] in model.deterministics]
    # A production fit's `process` is in the sampler's coordinates, which a second run changes.
    given = [model["log_depletion"] if x.name == "process" else x for x in model.free_RVs]
    function = pytensor.function(given, derived, mode="FAST_COMPILE", on_unused_input="ignore")
    values = function(*(free[x.name].values for x in given))
    for variable, value in zip(derived, values, strict=True):
        np.testing.assert_allclose(value, draw[variable.name], rtol=1e-6)


def test_the_production_model_is_the_same_without_its_guided_path(stock):
    """Both give the process errors the same density, times the Jacobian between them."""
    guided = bf.SurplusProduction(stock[:8], empirical=False).program()
    plain = replace(guided, build=partial(graph.build, process_error=True))
    functions = []
    for program in (guided, plain):
        model = Workspace(program, symbolic=False).model
        path = model.replace_rvs_by_values([model["log_depletion"]])
        functions.append(model.compile_fn([model.logp(), *path], mode="FAST_COMPILE"))
    point = model.initial_point() | {"process": np.random.default_rng(1).normal(0, 1, 8)}
    point |= {"K_log__": np.log(1000.0), "q_log__": np.log([0.02])}
    r, K, sigma = (np.exp(point[f"{name}_log__"]) for name in ("r", "K", "sigma_process"))

    def errors(z):
        B = K * np.exp(functions[0](point | {"process": z})[1])
        grown = (B + r * B * (1 - B / K))[:-1]
        return np.log(B[1:] / (grown - stock["catch"][:8].to_numpy())) / sigma

    z = point["process"]
    jacobian = [(errors(z + h) - errors(z - h)) / 2e-6 for h in 1e-6 * np.eye(8)]
    ours, theirs = functions[0](point), functions[1](point | {"process": errors(z)})
    np.testing.assert_allclose(ours[1], theirs[1])
    assert ours[0] == pytest.approx(theirs[0] + np.linalg.slogdet(jacobian)[1], abs=1e-5)
    assert abs(errors(z) - z).max() > 0.1


def test_a_subclasss_default_priors_act_as_the_analysts(stock):
    class Known(bf.SurplusProduction):
        def default_priors(self):
            return super().default_priors() | {"r": 0.2}

    class Split(bf.CatchCurve):
        def default_priors(self):
            return super().default_priors() | {"M": bf.LogNormal(median=0.2, cv=0.2)}

    ours, given = Known(stock), bf.SurplusProduction(stock, priors={"r": 0.2})
    assert ours.priors == given.priors
    np.testing.assert_equal(ours.inputs().data, given.inputs().data)
    ages = bf.example("catch-curve").data
    assert Split(ages).priors == bf.CatchCurve(ages, M=bf.LogNormal(median=0.2, cv=0.2)).priors


def test_what_was_learnt_for_the_built_in_equations_is_refused_with_others(stock):
    with pytest.raises(bf.InputError, match="empirical=False"):
        WarmStock(stock.assign(temperature=1.0))
    with pytest.raises(bf.InputError, match="can't replace read"):
        type("Recent", (bf.StockRecruit,), {"read": lambda self, data: data})


def reloaded(model):
    description = json.loads(json.dumps(description_of(model)))
    return saved_model(model.data, description, FORMAT_VERSION)


@pytest.mark.parametrize("kind", MODELS)
def test_any_models_subclass_is_restored(kind):
    model = type("Plain", (MODELS[kind],), {})(find_example(kind).path, **needed(kind))
    assert description_of(reloaded(model)) == description_of(model)


def test_a_prior_that_a_subclass_passes_on_as_an_option_is_restored():
    class Passing(bf.CatchCurve):
        def __init__(self, data, **options):
            super().__init__(data, **options)

    model = Passing(find_example("catch-curve").path, M="0.2..0.4")
    assert reloaded(model).with_free() == model.with_free()
    assert reloaded(model).priors["M"] == bf.LogNormal.between(0.2, 0.4)


def test_a_subclass_is_restored_with_the_data_and_options_that_it_had():
    class Doubled(bf.StockRecruit):
        def __init__(self, data, lag=1, boost=None, **options):
            self.lag = lag
            super().__init__(data.assign(stock=2 * data["stock"]), **options)

    table = bf.example("stock-recruit").data
    again = reloaded(Doubled(table, lag=3))
    assert (again.lag, again.options["lag"]) == (3, 0)
    pd.testing.assert_series_equal(again.data["stock"], 2 * table["stock"])
    with pytest.warns(bf.AssessmentWarning, match="keys are text"):
        model = Doubled(table, boost={1990: 3.0})
    with pytest.raises(bf.InputError, match="keys are text"):
        reloaded(model)


def test_methods_from_a_second_parent_are_kept():
    class Brief(bf.StockRecruit):
        def describe(self):
            return "Brief"

    both = type("Both", (WarmRecruits, Brief), {})
    assert (both.describe, both.curve) == (Brief.describe, bf.Model.curve)
