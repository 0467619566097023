"""The fitted stock-recruit relation, and the rule for B_lim."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.classical import biomass_limit
from bayesfish.population.recruitment import StockRecruitment
from tests.aged_simulator import UNFISHED_RECRUITS, aged_stock, ar1
from tests.reference import reference_folder


def test_the_fitted_relation_is_calibrated():
    rng, count, years = np.random.default_rng(1), 600, 50
    SSB = np.geomspace(20, 1000, years) * rng.lognormal(0, 0.2, (count, years))
    errors = np.array([ar1(rng, years, 0.5, 0.4) for _ in range(count)])
    recruits = 6 * np.minimum(SSB, 150) * np.exp(errors)
    found = StockRecruitment.fitted("hockey-stick", np.full(count, 150), SSB, recruits, rng)
    for name, truth in {"a": 6, "sigma": 0.5, "rho": 0.4}.items():
        assert np.median(getattr(found, name)) == pytest.approx(truth, rel=0.06), name
    assert np.median(found.mean(SSB[:, -1])) == pytest.approx(recruits[:, -10:].mean(), rel=0.05)


def test_the_limit_by_hand():
    SSB, recruits = [90, 60, 30, 15, 20, 40, 50, 70], [8, 9, 7, 6, 2, 3, 8, 5]
    assert biomass_limit(SSB, recruits) == pytest.approx((30 + 40 + 60) / 3)
    assert biomass_limit(SSB, recruits, lag=0) == pytest.approx((30 + 50 + 60) / 3)
    assert biomass_limit([np.nan, *SSB], [1, np.nan, *recruits[1:]]) == biomass_limit(SSB, recruits)
    never_low = np.add(SSB, 100)
    assert biomass_limit(never_low, recruits) == pytest.approx(115 / 1.4)
    assert biomass_limit(never_low, recruits, unfished=250) == pytest.approx(50)
    assert biomass_limit(never_low, recruits, unfished=2500) == pytest.approx(100 + 130 / 3)


def test_a_high_limit_needs_recruits_that_fell_with_the_stock():
    SSB = np.linspace(100, 1000, 21)
    fell, held = np.minimum(SSB, 600), np.where(SSB < 500, 9, 10)
    assert biomass_limit(SSB, held, 0) == pytest.approx(550)
    assert biomass_limit(SSB, fell, 0, unfished=1000) == pytest.approx(595)
    assert biomass_limit(SSB, held, 0, unfished=1000) == pytest.approx(200)


@pytest.mark.parametrize(
    ("SSB", "recruits", "message"),
    [
        ([1, 2, 3], [1, 2, 3], "five year"),
        ([1] * 9, [1] * 8, "same years"),
        ([0] * 9, [1] * 9, "zero"),
    ],
)
def test_bad_pairs(SSB, recruits, message):
    with pytest.raises(bf.InputError, match=message):
        biomass_limit(SSB, recruits)


def test_simulated_stocks_above_half_of_their_unfished_SSB_are_above_their_limit():
    above = []
    for seed in range(3, 400, 4):
        fish, numbers, _ = aged_stock(seed)[1]["population"]
        SSB, recruits = numbers @ fish.spawn, numbers[:, 0]
        if SSB[-1] > fish.unfished * UNFISHED_RECRUITS / 2:
            above.append(
                SSB[-1] / biomass_limit(SSB, recruits, unfished=fish.unfished * recruits.mean())
            )
    assert len(above) > 20
    assert min(above) > 1


def test_the_limit_is_near_those_that_ices_agreed():
    stocks = pd.read_csv(reference_folder("stocks_at_age") / "ices_recruits.csv").groupby("stock")
    misses = [
        np.log(
            biomass_limit(x["SSB"], x["recruits"], x["age_of_recruits"].max()) / x["B_lim"].max()
        )
        for _, x in stocks
    ]
    assert len(misses) == 47
    assert np.exp(np.abs(misses).mean()) <= 1.35


def test_assessed_stocks_above_two_fifths_of_unfished_are_above_their_limit():
    paths = reference_folder("integrated").glob("*/results.csv")
    healthy = [x for x in map(pd.read_csv, paths) if x["depletion"].iloc[-1] > 0.4]
    assert len(healthy) > 12
    assert all(x["SSB"].iloc[-1] > biomass_limit(x["SSB"], x["recruits"], 0) for x in healthy)
