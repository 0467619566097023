"""The compiled density is PyMC's own, for any data of the same structure."""

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.compile import Mode

import bayesfish as bf
from bayesfish.inference.backends import cache
from bayesfish.inference.density import Density
from tests.simulators import awkward_stock, fished_stock

SEVERAL = awkward_stock(2).assign(index_more=lambda table: 1 + table["year"] % 3)
STRUCTURES = {
    "default": {},
    "observation error": {"process_error": False, "empirical": False},
    "everything": {
        "shape": "pella-tomlinson",
        "index_errors": "student-t",
        "catch_cv": 0.1,
        "timing": 0.5,
        "creep": 0.01,
        "F_estimates": {1975: bf.LogNormal(median=0.2, cv=0.3)},
        "depletion": {1977: bf.LogNormal.between(0.3, 0.9)},
        "biomass_estimates": {1979: bf.LogNormal(median=600, cv=0.3)},
        "priors": {
            "r": bf.Normal(mean=0.3, sd=0.3),
            "K": bf.Uniform(500, 9000),
            "initial_depletion": bf.Beta(alpha=4, beta=2),
            "sigma_process": bf.HalfNormal(sd=0.1),
            "nu": bf.LogNormal(median=5, cv=1),
        },
    },
}


def density_of(model):
    program = model.program()
    return Density(cache.compiled(program), program)


@pytest.mark.parametrize("options", STRUCTURES.values(), ids=STRUCTURES)
def test_density_and_gradient_equal_pymcs(options):
    tables = [fished_stock(1, years=9)[0], SEVERAL]
    models = [bf.SurplusProduction(table, **options) for table in tables]
    densities = [density_of(model) for model in models]
    assert densities[0].compiled is densities[1].compiled
    assert len(tables[1]) > len(tables[0])
    assert len(tables[1].columns) > len(tables[0].columns)
    for model in models:
        assert_equals_pymc(model)


def assert_equals_pymc(model):
    density, rng = density_of(model), np.random.default_rng(1)
    pymc = model.to_pymc()
    logp = pt.stack([term.sum() for term in pymc.logp(sum=False)]).sum()
    slopes = pt.concatenate([x.ravel() for x in pt.grad(logp, pymc.value_vars)])
    # Rewrites would make one long sum of the terms, and in Python PyTensor takes only 31.
    function = pymc.compile_fn([logp, slopes], mode=Mode("py", None))
    for seed in range(4):
        values = density.named(density.start(seed) + rng.normal(0, 0.2, density.size), "value")
        logp, gradient = function({pymc.rvs_to_values[pymc[k]].name: v for k, v in values.items()})
        found = density.in_pymc_coordinates()(density.join(values))
        assert found[0] == pytest.approx(logp, rel=1e-9)
        np.testing.assert_allclose(found[1], gradient, rtol=1e-7, atol=1e-7)


def test_the_samplers_coordinates_keep_the_distribution():
    assert assert_keeps_the_distribution(bf.SurplusProduction(SEVERAL)) > 0.1
    informed = bf.SurplusProduction(SEVERAL, F_estimates=STRUCTURES["everything"]["F_estimates"])
    assert assert_keeps_the_distribution(informed) > 0.1


def assert_keeps_the_distribution(model):
    """The density there is PyMC's times the Jacobian, which is found here by differences.

    Return how far the coordinates move a point.
    """
    density = model if isinstance(model, Density) else density_of(model)
    plain, rng, gaps = density.in_pymc_coordinates(), np.random.default_rng(1), []
    steps = 1e-6 * np.eye(density.size)

    def to_pymc(points):
        return density.join(density.named(points, "value"))

    for seed in range(5):
        point = density.start(seed) + rng.normal(0, 0.3, density.size)
        jacobian = (to_pymc(point + steps) - to_pymc(point - steps)) / 2e-6
        logp, gradient = density(point)
        gaps.append(logp - plain(to_pymc(point))[0] - np.linalg.slogdet(jacobian)[1])
        slopes = [(density(point + h)[0] - density(point - h)[0]) / 2e-6 for h in steps]
        np.testing.assert_allclose(gradient, slopes, rtol=1e-4, atol=1e-4)
    assert np.ptp(gaps) < 1e-6
    return np.abs(to_pymc(point) - point).max()


def test_data_shape_and_prior_values_are_not_part_of_the_structure(stock):
    def structure(table, **options):
        return bf.SurplusProduction(table, **options).program().structure()

    options = {
        "shape": "fox",
        "timing": 0.5,
        "creep": 0.02,
        "priors": {"r": bf.LogNormal(median=1, cv=1)},
    }
    assert structure(stock) == structure(SEVERAL, **options)
    assert structure(stock) != structure(stock, priors={"r": bf.Uniform(0.1, 1)})


def test_an_impossible_point_has_no_density(stock):
    density = density_of(bf.SurplusProduction(stock))
    assert density(np.full(density.size, 1e4))[0] == -np.inf
