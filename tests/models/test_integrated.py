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
from tests.integrated_simulator import EXAMPLE, example
from tests.recovery import assert_recovered, sampled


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
