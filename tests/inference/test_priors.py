import dataclasses
import json

import numpy as np
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.inference.priors import above_zero, as_prior, to_json

EQUIVALENT = [
    (bf.LogNormal(median=0.3, log_sd=0.5), stats.lognorm(0.5, scale=0.3)),
    (bf.Normal(mean=1, sd=2), stats.norm(1, 2)),
    (above_zero(bf.Normal(mean=1, sd=2), "r"), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (bf.HalfNormal(sd=3), stats.halfnorm(scale=3)),
    (bf.Beta(mean=0.25, sd=0.25), stats.beta(0.5, 1.5)),
    (bf.Uniform(2, 5), stats.uniform(2, 3)),
]


@pytest.mark.parametrize(("prior", "scipy"), EQUIVALENT)
def test_quantiles_match_scipy_and_survive_json(prior, scipy):
    shares = [0.001, 0.2, 0.5, 0.975]
    np.testing.assert_allclose(prior.quantile(shares), scipy.ppf(shares))
    assert as_prior(json.loads(json.dumps(to_json(prior), allow_nan=False)), "x") == prior


def test_lognormal_by_cv_and_by_range():
    draws = bf.LogNormal(median=3, cv=0.5).sample(200_000, seed=1)
    assert draws.std() / draws.mean() == pytest.approx(0.5, rel=0.01)
    np.testing.assert_allclose(bf.LogNormal.between(0.2, 0.8).quantile([0.025, 0.975]), [0.2, 0.8])


def test_priors_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        bf.LogNormal(median=1, cv=1).median = 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bf.LogNormal(median=-1, cv=1), "above zero"),
        (lambda: bf.LogNormal(median=1), "exactly one of cv and log_sd"),
        (lambda: bf.LogNormal.between(2, 1), "lower below upper"),
        (lambda: bf.Normal(mean=float("nan"), sd=1), "finite"),
        (lambda: bf.Beta(mean=0.5, sd=0.6), "sd below 0.5"),
        (lambda: as_prior((0.2, 0.8), "r"), "LogNormal.between"),
        (lambda: as_prior({"distribution": "gamma"}, "r"), "Valid names: LogNormal"),
        (lambda: as_prior({"mean": 1, "cv": 1}, "r"), "Valid names: median, cv"),
        (lambda: above_zero(bf.Uniform(-1, 1), "r"), "r must be above zero"),
    ],
)
def test_bad_priors(make, message):
    with pytest.raises(bf.InputError, match=message):
        make()
