"""Schaefer's unregulated fishery, maximum economic yield, and Caddy and Csirke's parabola."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesfish as bf
from tests.recovery import sampled


def medians(fishery, years, **start):
    return fishery.trajectory(years, **start)["median"].unstack("quantity")


def test_schaefers_two_fisheries():
    swinging = bf.UnregulatedFishery(r=1, K=1, q=1, k3=1, b=0.3)
    path = medians(swinging, 30, B=1, effort=0.1)
    assert [path["B"].min(), path["catch"].max() / 0.25] == pytest.approx([0.222, 1.54], rel=3e-3)
    steady = bf.UnregulatedFishery(r=1, K=1, q=1, k3=1 / 15, b=0.3)
    path = medians(steady, 300, B=1, effort=0.1)
    assert path["B"].min() >= 0.3
    assert path["catch"].max() / 0.25 == pytest.approx(1.03, abs=0.005)
    assert path.iloc[-1][["B", "effort"]].tolist() == pytest.approx([0.3, 0.7], rel=1e-4)
    assert [x.probabilities()["oscillates"] for x in (swinging, steady)] == [1, 0]
    assert len(swinging.plot().axes) == 4


def test_the_sardine():
    """Its curve is 1.253 U (1385 - U) tons. Whatever q is, U is q B."""
    q = 1 / 2200
    found = bf.UnregulatedFishery(r=1.253 * 1385 * q, K=1385 / q, q=q, b=150 / q).summary()[
        "median"
    ]
    ours = [found["MSY"], found["B_MSY"] * q, found["E_MSY"], found["yield_open"]]
    assert ours == pytest.approx([601_000, 692, 868, 232_000], rel=1e-3)
    assert found["yield_gain"] == pytest.approx(369_000, rel=1e-3)


@given(st.floats(0.05, 2), st.floats(0.02, 1.5), st.floats(1e-5, 1e-2))
def test_the_closed_forms_of_schaefers_curve(r, share, k3):
    K, q, price, b = 1000, 0.002, 7, 1000 * share
    fishery = bf.UnregulatedFishery(r=r, K=K, q=q, k3=k3, price=price, cost=b * price * q)
    found, chances, B = fishery.summary()["median"], fishery.probabilities(), min((K + b) / 2, K)
    effort = r * (1 - B / K) / q
    assert [found["B_MEY"], found["E_open"]] == pytest.approx(
        [B, max(r / K * (K - b) / q, 0)], rel=1e-6, abs=1e-6
    )
    assert found["profit_MEY"] == pytest.approx(price * q * effort * (B - b), abs=1e-6)
    assert chances["oscillates"] == (r / K < 4 * k3 * (K - b) / b)
    assert (
        chances["regulation_raises_yield"]
        == (found["b"] < found["B_MSY"])
        == (found["yield_gain"] > 0)
    )


def test_the_period_of_a_fox_fishery_is_that_of_its_path():
    fishery = bf.UnregulatedFishery(r=0.3, K=1, q=1, m=1, k3=4, b=0.2)
    B = medians(fishery, 50, B=0.201, effort=fishery.summary()["median"]["E_open"])["B"]
    crossings = B.index[1:][np.diff(B > 0.2)]
    assert 2 * np.diff(crossings).mean() == pytest.approx(
        fishery.summary()["median"]["period"], rel=0.01
    )


def test_k3_and_b_come_back_from_an_effort_series():
    rng, B, effort, rows = np.random.default_rng(1), 950.0, 20.0, []
    for year in range(1950, 2000):
        rows.append([year, 0.001 * effort * B, effort * rng.lognormal(0, 0.03)])
        B = (B + 0.5 * B * (1 - B / 1000) - rows[-1][1]) * rng.lognormal(0, 0.04)
        effort *= np.exp(5e-4 * (B - 350) + rng.normal(0, 0.04))
    fit = sampled(
        bf.SurplusProduction(
            pd.DataFrame(rows, columns=["year", "catch", "effort"]), empirical=False
        )
    )
    fishery = bf.UnregulatedFishery(fit)
    for name, truth in {"k3": 5e-4, "b": 350, "yield_open": 113.75}.items():
        low, high = fishery.summary(0.99).loc[name, ["lower", "upper"]]
        assert truth / 3 < low < truth < high < 3 * truth, name
    # The fit tells the stock's scale only loosely, and k3 times b is free of it.
    # Even with the true biomass, 50 years give it with a standard error of 8% (from 1,000 simulated
    # fisheries), so the bound is three of those. More draws can't narrow it: this one is 19% high.
    assert fishery.baseline()["estimate"].prod() == pytest.approx(0.175, rel=0.25)
    costed = bf.UnregulatedFishery(fit, price=1, cost=0.35, draws=200).summary()["median"]
    assert costed["k3"] * costed["b"] == pytest.approx(0.175, rel=0.25)


def test_without_noise_the_response_of_effort_is_exact():
    biomass = np.linspace(900, 200, 12)
    change = 5e-4 * ((biomass[1:] + biomass[:-1]) / 2 - 350)
    found = bf.classical.effort_response(20 * np.exp(np.append(0, change.cumsum())), biomass)
    assert found["estimate"].tolist() == pytest.approx([5e-4, 350])


def test_regulated_years_are_flagged(halibut):
    with pytest.warns(bf.AssessmentWarning, match="without regulation"):
        bf.UnregulatedFishery(halibut, years=(1935, 1947), draws=200)


def test_caddy_csirke():
    F = np.linspace(0.05, 0.5, 8)
    found = bf.classical.caddy_csirke(F * 2000 * (1 - F / 0.6), F + 0.25)["estimate"]
    assert found.to_dict() == pytest.approx(
        {"MSY": 300, "Z_MSY": 0.55, "M": 0.25, "F_MSY": 0.3, "r": 0.6, "K": 2000}
    )
    with pytest.raises(bf.InputError, match="no dome"):
        bf.classical.caddy_csirke(F**2, F + 0.25)
