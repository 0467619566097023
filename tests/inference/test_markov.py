"""The coordinates of a Markov path: exact for any guess, and white where the model is linear."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from bayesfish.inference.markov import Bounds, Evidence, backward_filter, markov_path

SIGMA, FIRST = 0.2, 0.3
RATES = np.array([0.5, 1.4, 0.9, 1.2, 0.7])
SEEN = np.array([0.0, 0.1, 0.5, 0.0, -0.2, 0.4])
PRECISION = np.array([0.0, 30.0, 4.0, 0.0, 100.0, 9.0])


def straight(x, rate):
    return rate * x + 0.1


def bent(x, rate):
    return rate * x - 0.5 * x**2


def path_model(step, lower=-0.1, upper=0.4):
    guess = np.linspace(-0.4, 0.6, 6)
    own = Evidence(*map(pt.constant, (guess, PRECISION, PRECISION * (SEEN - guess))))
    first, sigma, rates = map(pt.constant, (np.float64(FIRST), np.float64(SIGMA), RATES))
    with pm.Model(coords={"step": range(5)}) as model:
        ahead = backward_filter(step, sigma, [rates], own)
        bounds = Bounds(np.full(5, lower), np.float64(upper), np.float64(0.2))
        path = markov_path("z", step, first, sigma, [rates], ahead, bounds, "step")
        pm.Deterministic("path", path)
    outputs = [model.logp(), *model.replace_rvs_by_values([model["path"]])]
    function = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    return model, lambda z: function({"z": z})


def test_the_density_is_that_of_normal_errors_times_the_jacobian():
    _, at = path_model(bent)
    for z in np.random.default_rng(0).normal(size=(3, 5)):
        logp, x = at(z)
        jacobian = [(at(z + h)[1] - at(z - h)[1])[1:] / 2e-6 for h in 1e-6 * np.eye(5)]
        plain = stats.norm.logpdf(x[1:], bent(x[:-1], RATES), SIGMA).sum()
        np.testing.assert_allclose(logp, plain + np.linalg.slogdet(jacobian)[1], atol=1e-6)


def test_a_linear_models_posterior_is_standard_normal_far_from_its_bounds():
    _, at = path_model(straight, -1e4, 1e4)
    gaps = []
    for z in np.random.default_rng(0).normal(size=(6, 5)):
        logp, x = at(z)
        gaps.append(logp - (PRECISION * (x - SEEN) ** 2).sum() / 2 + (z**2).sum() / 2)
    assert np.ptp(gaps) < 1e-3


def test_draws_from_the_prior_ignore_the_observations():
    model, _ = path_model(straight)
    x = pm.draw(model["path"], 2000, random_seed=1, mode="FAST_COMPILE")
    errors = (x[:, 1:] - straight(x[:, :-1], RATES)) / SIGMA
    np.testing.assert_allclose(errors.mean(axis=0), 0, atol=0.1)
    np.testing.assert_allclose(np.cov(errors.T), np.eye(5), atol=0.13)
