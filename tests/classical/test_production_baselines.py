"""The production equations and classical estimators, against the paper and direct calculation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import bayesfish as bf
from bayesfish.equations import production
from tests.simulators import fished_stock, surplus

HALIBUT = bf.example("halibut").data


def test_catchability_of_the_halibut():
    assert 1 / bf.classical.catchability_from_tags(0.47, 494_078) == pytest.approx(
        778_000, rel=5e-4
    )


@pytest.mark.parametrize(
    ("options", "a", "L_u", "MSY"),
    [
        ({"class_width": 10, "leave_out": HALIBUT["year"] == 1916}, 4.61, 156.4, 28.23),
        (
            {"class_width": 10, "leave_out": HALIBUT["year"] == 1916, "cpue_unfished": 275},
            1.99,
            275,
            37.6,
        ),
        ({}, 5.15, 145.3, 27.16),
    ],
)
def test_schaefers_halibut(options, a, L_u, MSY):
    found = bf.classical.schaefer_1954(HALIBUT["catch"], HALIBUT["index"], 1 / 778, **options)
    assert found["estimate"]["a"] == pytest.approx(a, abs=0.005)
    assert found["estimate"]["L_u"] == pytest.approx(L_u, abs=0.05)
    assert found["estimate"]["MSY"] / 1000 == pytest.approx(MSY, abs=0.05 if L_u == 275 else 0.005)


@given(
    st.one_of(st.sampled_from([1, 2]), st.floats(0.3, 0.99), st.floats(1.01, 5)),
    st.floats(0.05, 1.5),
)
def test_reference_points_against_a_numerical_search(m, r):
    biomass = np.linspace(1, 0, 200_001)[:-1] * 1000
    yields = surplus(biomass, r, 1000, m)
    points = production.reference_points(r, 1000, m)
    assert points["MSY"] == pytest.approx(yields.max(), rel=1e-6)
    assert points["B_MSY"] == pytest.approx(biomass[yields.argmax()], rel=1e-3)
    F = (yields / biomass)[: yields.argmax()]
    slope = np.gradient(yields[: len(F)], F)
    assert production.F_01(r, m) == pytest.approx(F[np.argmax(slope < 0.1 * slope[0])], rel=1e-3)


def test_equilibrium_regressions_against_scipy():
    effort = HALIBUT["catch"] / HALIBUT["index"]
    line = stats.linregress(effort, HALIBUT["index"])
    found = bf.classical.equilibrium_schaefer(HALIBUT["catch"], effort)
    assert found["estimate"]["MSY"] == pytest.approx(-(line.intercept**2) / (4 * line.slope))
    line = stats.linregress(effort, np.log(HALIBUT["index"]))
    found = bf.classical.equilibrium_fox(HALIBUT["catch"], effort)
    assert found["estimate"]["MSY"] == pytest.approx(-np.exp(line.intercept - 1) / line.slope)
    assert found["se"]["E_MSY"] == pytest.approx(line.stderr / line.slope**2, rel=1e-5)


@pytest.mark.parametrize("m", [1, 2, 3])
def test_likelihood_fit_returns_noise_free_parameters(m):
    table, biomass = fished_stock(0, m=m, sigma_process=0, sigma_index=0)
    late = np.where(table["year"] > 1990, 3 * np.sqrt(biomass[:-1] * biomass[1:]), np.nan)
    indices = np.column_stack([table["index"], late])
    found = bf.classical.observation_error_fit(table["catch"], indices, m=m, timing=[0, 0.5])
    names = ["r", "K", "initial_depletion", "q[0]", "q[1]"]
    np.testing.assert_allclose(found["estimate"][names], [0.4, 1000, 0.9, 0.02, 3], rtol=1e-5)


def test_likelihood_fit_against_curve_fit():
    table, _ = fished_stock(3, years=25, sigma_process=0)

    def log_index(_, r, K, q):
        biomass = [0.9 * K]
        for catch in table["catch"][:-1]:
            biomass.append(biomass[-1] + surplus(biomass[-1], r, K, 2) - catch)
        return np.log(q * np.array(biomass))

    best, covariance = optimize.curve_fit(
        log_index, table["year"], np.log(table["index"]), [0.4, 1000, 0.02]
    )
    found = bf.classical.observation_error_fit(
        table["catch"], table["index"], initial_depletion=0.9
    )
    np.testing.assert_allclose(found["estimate"][["r", "K", "q"]], best, rtol=1e-4)
    np.testing.assert_allclose(
        found["se"][["r", "K", "q"]], np.sqrt(np.diag(covariance)), rtol=1e-2
    )


def test_baseline_table():
    table = bf.example("halibut").baseline()
    assert list(table) == ["method", "quantity", "estimate", "se", "lower", "upper"]
    assert table["method"].nunique() == 4
    assert all("optimistic" in name for name in table["method"] if "Equilibrium" in name)
    assert ((table["lower"] <= table["estimate"]) & (table["estimate"] <= table["upper"])).all()
    assert np.isfinite(table["upper"]).all()


def test_a_baseline_without_an_answer_is_left_out_with_the_reason():
    rising = pd.DataFrame({"year": range(2000, 2012), "index": np.linspace(1, 2, 12)})
    with pytest.warns(bf.AssessmentWarning) as caught:
        table = bf.SurplusProduction(rising.assign(catch=rising["index"] ** 2)).baseline()
    assert not table["method"].str.contains("Equilibrium").any()
    assert any("does not fall as effort rises" in str(warning.message) for warning in caught)
