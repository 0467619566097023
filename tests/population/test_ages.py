"""The population by age, against plain loops and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from bayesfish.population.ages import AgePopulation, Errors
from bayesfish.population.assessed import long_run_points
from bayesfish.population.cohorts import AgeClasses
from bayesfish.population.recruitment import StockRecruitment
from bayesfish.population.reference_points import ReferencePoints
from bayesfish.population.schedule import AgeSchedule, Fleets

M, SELECTED = np.array([0.8, 0.4, 0.3, 0.2, 0.2]), np.array([0.1, 0.5, 1, 1, 0.8])
WEIGHT, MATURE = np.array([0.05, 0.3, 0.8, 1.4, 2.2]), np.array([0, 0.2, 0.9, 1, 1])
OF_F, OF_M = np.array([0, 0.1, 0.3, 0.5, 0.6]), np.array([0.2, 0.2, 0.3, 0.4, 0.4])
# Two fleets that land their catch, and the discards.
SHARES = np.array([[0, 0.2, 0.5, 0.6, 0.7], [0.1, 0.3, 0.4, 0.4, 0.3], [0.9, 0.5, 0.1, 0, 0]])


def steady(F, lag=1, count=1, curve="beverton-holt", b=1e-3, most_F=3, weight=WEIGHT, **errors):
    each = np.ones(count)
    classes = AgeClasses(
        np.ones(1), each[:, None] * M, SELECTED, weight, WEIGHT * MATURE, True, (OF_F, OF_M)
    )
    relation = StockRecruitment(curve, 4 * each, b * each, **errors)
    points = ReferencePoints(classes, classes, relation, {"F": F * each}, most_F)
    fleets = Fleets(SHARES[:, None], (True, True, False))
    schedule = AgeSchedule.of(classes, classes, 5, fleets=fleets)
    return AgePopulation.steady(schedule, points, lag, F * each)


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_each_year_follows_a_textbook_loop(lag):
    rates, older, SSB, wanted = [0.3] * 300 + [0.05, 1.1, 0.2, 0.6, 0.6], np.ones(4), [1.0] * 3, []
    for F in rates:
        Z = M + F * SELECTED
        SSB.append(older @ (WEIGHT * MATURE * np.exp(-OF_F * F * SELECTED - OF_M * M))[1:])
        numbers = np.append(4 * SSB[-1 - lag] / (1 + 1e-3 * SSB[-1 - lag]), older)
        caught = numbers * WEIGHT * F * SELECTED / Z * (1 - np.exp(-Z))
        wanted.append({"B": SSB[-1], "catch": caught.sum(), "landings": caught @ (1 - SHARES[2])})
        wanted[-1]["recruits"] = numbers[0]
        alive = numbers * np.exp(-Z)
        older = np.append(alive[:3], alive[3:].sum())
    stock = steady(0.3, lag)
    for F, year in zip(np.array(rates[299:])[:, None], wanted[299:], strict=True):
        assert {x: y.item() for x, y in stock.outcome(F).items()} == pytest.approx(year)
        stock = stock.after(F, None)


def test_errors_in_survival_can_last():
    errors, rng = Errors(np.zeros((20_000, 2)), 0.2, 0.7), np.random.default_rng(1)
    for _ in range(20):
        before, errors = errors.latest, errors.next(rng)
    assert errors.latest.std() == pytest.approx(0.2, rel=0.02)
    assert np.corrcoef(before[:, 0], errors.latest[:, 0])[0, 1] == pytest.approx(0.7, abs=0.02)
    stock, F = steady(0.3), np.full(1, 0.3)
    poor = replace(stock, survival_errors=Errors(np.full((1, 4), -0.2), 0.0, 0.5))
    assert poor.after(F, None).B_under(F) / stock.B_under(F) == pytest.approx(np.exp(-0.1))


def test_F_MSY_keeps_to_the_stated_limit_on_F():
    flat = {"weight": np.ones(5), "b": 1e3, "curve": "hockey-stick"}  # yield rises until collapse
    free = steady(0.3, most_F=1000, **flat).steady_points["F_MSY"]
    assert np.isfinite(free)
    assert steady(0.3, most_F=free.item() / 2, **flat).steady_points["F_MSY"] == np.inf


def test_without_errors_the_long_run_points_are_those_of_the_steady_state():
    stock, limit = steady(0.3), np.array([600.0])
    found = long_run_points(stock, limit, limit)
    best = optimize.minimize_scalar(
        lambda F: -steady(F).outcome(np.array([F]))["landings"].item(), bounds=(0, 1)
    )
    assert found["F_MSY"] == pytest.approx(best.x, rel=0.05)
    assert found["MSY"] == pytest.approx(-best.fun, rel=1e-3)
    for name in ("F_MSY_lower", "F_MSY_upper"):
        at_end = steady(found[name].item()).outcome(found[name])["landings"]
        assert at_end == pytest.approx(0.95 * found["MSY"], rel=0.01)
    assert steady(found["F_lim"].item()).B_under(found["F_lim"]) == pytest.approx(600, rel=0.02)
    high = 1.5 * found["B_MSY"]
    assert long_run_points(stock, limit, high)["B_MSY"] == pytest.approx(high, rel=0.02)


def test_F_p05_is_that_of_a_lognormal_SSB():
    """With one age that spawns, and recruits that never fall, log SSB is normal."""
    each, young = np.ones(500), np.array([0.0, 1.0])
    classes = AgeClasses(np.ones(1), np.full((500, 2), 0.2), 1 - young, young, young, False, (0, 0))
    relation = StockRecruitment("hockey-stick", 1e6 * each, 1e-3 * each, 0.5, 0.4)
    points = ReferencePoints(classes, classes, relation, {}, 3)
    stock = AgePopulation.steady(AgeSchedule.of(classes, classes, 2), points, 1, 0 * each)
    found = long_run_points(stock, 200 * each, 200 * each, F_MSY=0.1)
    median = np.log(1000 / 200) - 0.2
    assert found["F_lim"][0] == pytest.approx(median, rel=0.02)
    assert found["F_p05"][0] == pytest.approx(median + 0.5 * stats.norm.ppf(0.05), rel=0.04)
