"""The integrated model, against a simulator that shares no code with it."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.inference.distributions import observe_series
from bayesfish.models.integrated import samples
from bayesfish.models.integrated.priors import COUPLED
from tests.benchmarks.integrated_stocks import usual_status
from tests.integrated_simulator import EXAMPLE, example
from tests.recovery import assert_recovered, flat, sampled


def test_a_series_has_the_density_of_one_multivariate_normal():
    years, rng = np.array([0, 1, 4, 5, 2, 3]), np.random.default_rng(1)
    rows = pd.DataFrame({"series": [0, 0, 0, 0, 1, 1], "year": years, "variance": 0.0})
    arrays = samples.series("x", rows.assign(value=rng.normal(size=6)))
    mean, sd = rng.normal(size=6), np.repeat([0.5, 0.8], [4, 2])
    with pm.Model(coords={"x_row": range(6)}) as model:
        data = {name: pt.constant(x) for name, x in arrays.items()}
        observe_series(data, "x", pt.constant(mean), 0.0, pt.constant(sd**2), 0.6, 0.3)
    is_same = np.equal.outer(*[rows["series"].to_numpy()] * 2)
    covariance = is_same * (0.3**2 + np.outer(sd, sd) * 0.6 ** np.abs(years[:, None] - years))
    wanted = stats.multivariate_normal.logpdf(arrays["observed_x"], mean, covariance)
    assert model.logp().eval(mode="FAST_COMPILE") == pytest.approx(wanted)


def test_the_means_of_a_random_sample_are_uncorrelated_with_a_variance_of_one_over_its_size():
    shares = np.diff(stats.gamma.cdf(np.append(np.arange(25), np.inf), 6))
    fish = np.random.default_rng(1).multinomial(100, shares, 20_000)
    means = fish / 100 @ samples.basis(shares, 7)[1:].T
    np.testing.assert_allclose(100 * means.T @ means / len(means), np.eye(6), atol=0.04)


@pytest.mark.long
def test_a_fit_recovers_the_status_from_all_tables_and_advises_by_fleet():
    stock = example(np.random.default_rng(2))
    model = bf.Integrated(stock.tables(sampled=8), **EXAMPLE | {"M": 0.32, "L_inf": 64, "K": 0.2})
    fit = sampled(model)
    assert_recovered(fit, 0.4, **stock.truth)
    assert_recovered(fit, 0.2, M=0.25, K=0.25)
    # The data hold M to a log sd under 0.15. The rest of its prior's spread reaches the status.
    M, F = (np.log(fit.rows()[x].ravel()) for x in ("M", "F_over_F_MSY"))
    assert 0.26 < M.std() < 0.3
    assert np.corrcoef(M, F)[0, 1] < -0.3
    for gear, selected in stock.gears.items():
        draws, true = fit.posterior["selectivity"].sel(gear=gear), selected.mean(axis=(0, 2))
        low, high = (draws.sel(age=2) / draws.sel(age=5)).quantile([0.001, 0.999])
        assert low < true[2] / true[5] < high, gear
    advice = bf.advise(fit)
    points = advice.reference_points()["median"]
    assert points["B_lim"] > 0.149 * points["B0"]
    assert advice.by_fleet()["catch"].sum() == pytest.approx(advice.catch)
    assert advice.by_fleet()["share"].idxmax() == "trawl"
    assert model.refits().peeled(2).catches().index[-1] == 2022


@pytest.fixture(scope="module")
def stock():
    return example(np.random.default_rng(1))


@pytest.fixture(scope="module")
def tables(stock):
    return stock.tables(sampled=3)


@pytest.fixture(scope="module")
def fits():
    """Fits of fish that are weighed in grams, and aged in whole years at any time of the year."""
    rng = np.random.default_rng(1)
    age = rng.uniform(1, 12, 300)
    length = 60 * (1 - np.exp(-0.25 * age)) * rng.lognormal(0, 0.06, 300)
    weight = 0.01 * length**3 * rng.lognormal(0, 0.1, 300)
    mature = 1 * (rng.logistic(34, 2, 300) < length)
    return {
        "growth": sampled(bf.Growth(pd.DataFrame({"age": age // 1, "length": length}))),
        "length_weight": sampled(
            bf.LengthWeight(pd.DataFrame({"length": length, "weight": weight}))
        ),
        "maturity": sampled(bf.MaturityOgive(pd.DataFrame({"length": length, "mature": mature}))),
    }


def test_fits_give_the_life_history_with_their_correlations(tables, fits):
    model = bf.Integrated(tables, M=bf.natural_mortality.hamel_cope(22), **fits)
    usual, arrays = model.design.usual, model.inputs().data
    assert usual["a"] * 40 ** usual["b"] == pytest.approx(0.64, rel=0.02)  # kg
    assert usual["L50_mature"] == pytest.approx(34, rel=0.05)
    assert model.priors["t0"].quantile(0.05) < 0 < model.priors["t0"].quantile(0.95)
    for option, names in {"growth": ["L_inf", "K"], "length_weight": ["a", "b"]}.items():
        own = [x for x in COUPLED[1:6] if x in fits[option].posterior]
        places = [COUPLED.index(x) for x in own]
        sd = np.array([getattr(model.priors[x], "log_sd", 0) or model.priors[x].sd for x in own])
        precision = arrays["coupled_precision"][np.ix_(places, places)] + np.diag(sd**-2)
        wanted = np.cov(np.log([flat(fits[option], x).ravel() for x in names]))
        np.testing.assert_allclose(np.linalg.inv(precision)[:2, :2], wanted, rtol=0.01)
    by_name = {"L_inf": fits["growth"], "a": fits["length_weight"], "L50_mature": fits["maturity"]}
    assert bf.Integrated(tables, M=model.priors["M"], **by_name).priors == model.priors
    again = bf.Integrated(model.data, priors=model.given_priors, **model.options)
    assert again.inputs().data["coupled_precision"] == pytest.approx(arrays["coupled_precision"])


def test_what_is_given_goes_before_a_fit(tables, fits):
    model = bf.Integrated(tables, M=0.25, K=bf.Fixed(0.3), L50_mature=30, growth=fits["growth"])
    assert model.priors["K"] == bf.Fixed(0.3)
    assert [x[:2] for x in model.options["correlations"]] == [["L_inf", "t0"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlations": [("L_inf", "K")]}, "must be a list"),
        ({"correlations": [("L_inf", "k2", 0.5)]}, "parameter in correlations"),
        ({"correlations": [("L_inf", "b", 0.5)]}, "give it a LogNormal"),
        ({"correlations": [("L_inf", "K", 0.9), ("K", "t0", 0.9)]}, "No distribution"),
        ({"L95_mature": 30}, "must be above L50_mature"),
        ({"K": 0.01}, "far too short or long"),
    ],
)
def test_a_life_history_that_makes_no_sense_is_refused(tables, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.Integrated(tables, **EXAMPLE | options)


def test_aged_fish_with_a_code_for_their_length_are_left_out(tables):
    key = tables["age_at_length"]
    coded = pd.concat([key, key[key["age"] > 5][:10].assign(length=3)], ignore_index=True)
    with pytest.warns(bf.AssessmentWarning, match="10 are far too short"):
        model = bf.Integrated(tables | {"age_at_length": coded}, **EXAMPLE)
    clean = bf.Integrated(tables, **EXAMPLE).design.arrays["observed_age_at_length"]
    np.testing.assert_allclose(model.design.arrays["observed_age_at_length"], clean)


def test_a_closed_fishery_is_assessed_to_its_last_year(tables):
    catch = tables["catch"].assign(catch=lambda x: x["catch"].where(x["year"] < 2021, 0))
    with pytest.raises(bf.InputError, match="0 after 2020"):
        bf.Integrated(tables | {"catch": catch}, **EXAMPLE)
    model = bf.Integrated(tables | {"catch": catch}, accept="catch", **EXAMPLE)
    assert model.catches().loc[2020:].gt(0).tolist() == [True, False, False, False, False]
    assert model.design.recent_years.tolist() == [2018, 2019, 2020]


def test_simulated_samples_show_fishing_and_growth(tables):
    model, steady = bf.Integrated(tables, **EXAMPLE), EXAMPLE | {"sigma_recruitment": 0.01, "t0": 0}
    light, hard = (model.simulate(steady | {"peak_F_over_M": x}, seed=1) for x in (0.1, 3))
    assert light.attrs["truth"]["depletion"] > 0.6 > 0.3 > hard.attrs["truth"]["depletion"]

    def mean(table, name, column, where="value > 0"):
        rows = table[table["table"] == name].query(where)
        return np.average(rows[column], weights=rows["value"])

    assert mean(light, "ages", "age") > 1.3 * mean(hard, "ages", "age")
    assert mean(light, "lengths", "length") > 1.1 * mean(hard, "lengths", "length")
    assert mean(light, "age_at_length", "age", "length == 30") == pytest.approx(2.8, abs=0.7)
    assert bf.Integrated(hard, **EXAMPLE).catches().equals(model.catches())
    with pytest.raises(bf.InputError, match="calibrate can't test"):
        model.replica({}, np.random.default_rng(1))


def test_the_usual_status_is_that_of_assessed_stocks_of_other_species():
    found, ours = usual_status(), bf.example("integrated").constants
    for name, factor in {"low_F": -1, "high_F": 2, "high_depletion": 1}.items():
        wanted = found.loc[name, "bound"], factor * found.loc[name, "scale"]
        assert ours[name] == pytest.approx(wanted, abs=0.03)


def test_a_gear_trial_gives_the_rise_of_that_gear(tables):
    trial = sampled(bf.example("selectivity"))
    model = bf.Integrated(tables, selectivity={"trawl": trial}, **EXAMPLE)
    assert model.priors["L50_trawl"].median == pytest.approx(
        np.median(flat(trial, "L50")), rel=0.01
    )
    assert model.options["correlations"][0][:2] == ["L50_trawl", "selection_range_trawl"]
    with pytest.raises(bf.InputError, match="L50_seine"):
        bf.Integrated(tables, selectivity={"seine": trial}, **EXAMPLE)


def test_a_fit_of_tags_gives_M(tables):
    tags = sampled(bf.example("tag-recovery"))
    model = bf.Integrated(tables, **EXAMPLE | {"M": tags})
    assert model.priors["M"].median == pytest.approx(np.median(flat(tags, "M")), rel=0.05)
