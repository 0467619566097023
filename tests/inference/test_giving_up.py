"""A fit that can't converge ends within its budget, and names the likely cause."""

import numpy as np
import pytest
import xarray as xr

from bayesfish.inference.convergence import Convergence, likely_cause
from bayesfish.inference.runs import BUDGET, Schedule


@pytest.mark.parametrize("seed", range(30))
def test_no_course_of_runs_takes_twice_the_budget(seed):
    """Each run may fill its trees, and may fail in either way."""
    rng, schedule, spent = np.random.default_rng(seed), Schedule(costly=False), 0
    settings = schedule.first(0, 4, 1000, "nutpie", rough=False)
    for _ in range(20):
        steps = min(2**settings.depth - 1, rng.choice([15, 15, 60, 1023]))
        spent += steps * settings.iterations
        found = Convergence(1.5, "r", rng.uniform(5, 300), "r", rng.integers(2))
        if not (settings := schedule.after(settings, found, steps)):
            break
    assert settings is None
    assert spent <= 2 * BUDGET * 4000


def test_a_run_is_not_repeated_shorter_when_it_was_too_short():
    schedule, slow = Schedule(costly=False), Convergence(1.1, "r", 50, "r", 0)
    second = schedule.after(schedule.first(0, 4, 1000, "nutpie", rough=False), slow, 15)
    assert second.thin == 4
    assert schedule.after(second, slow, 90) is None


def test_a_sound_run_is_lengthened_and_one_that_diverged_is_not():
    first = Schedule(costly=False).first(0, 4, 1000, "nutpie", rough=False)
    sound, diverged = (
        Schedule(costly=False).after(first, Convergence(1.02, "r", 300, "r", count), 15)
        for count in (0, 1)
    )
    assert (sound.thin, sound.length, sound.tune) == (2, 1000, first.tune)
    assert diverged.length == diverged.thin * 1000


def test_a_near_normal_fit_tries_short_trajectories_and_then_the_usual_ones():
    schedule, slow = Schedule(True, near_normal=True), Convergence(1.02, "r", 250, "r", 0)
    runs = [schedule.first(0, 4, 1000, "nutpie", rough=False)]
    while len(runs) < 3:
        runs.append(schedule.after(runs[-1], slow, 2 ** runs[-1].depth - 1))
    assert [(x.depth, x.thin) for x in runs] == [(4, 1), (5, 1), (5, 3)]
    assert Schedule(True, near_normal=True).first(0, 2, 300, "nutpie", rough=False).depth == 5


def cause_of(draws, diverging):
    posterior = xr.Dataset({name: (("chain", "draw"), x) for name, x in draws.items()})
    found = Convergence.measure(posterior.values(), int(diverging.sum()))
    return likely_cause(found, posterior, draws, diverging)


@pytest.fixture
def draws():
    rng = np.random.default_rng(1)
    return {name: rng.normal(size=(4, 500)) for name in ("r", "K", "sigma")}


def test_a_sound_run_has_no_cause(draws):
    assert cause_of(draws, np.zeros((4, 500), bool)) == ""


def test_chains_in_two_modes(draws):
    draws["K"][0] += 10
    assert "several answers: the chains put K at" in cause_of(draws, np.zeros((4, 500), bool))


def test_divergences_in_a_funnel(draws):
    assert "low values of sigma" in cause_of(draws, draws["sigma"] < -2.3)


def test_divergences_all_over_blame_no_parameter(draws):
    assert cause_of(draws, np.random.default_rng(2).random((4, 500)) < 0.02) == ""


@pytest.mark.parametrize(("tied", "said"), [(1, "hardly separate"), (0, "cause is r, whose")])
def test_slow_mixing(draws, tied, said):
    draws["r"] = np.repeat(draws["r"][:, :25], 20, axis=1)
    draws["K"] = 0.2 * draws["K"] - tied * draws["r"]
    cause = cause_of(draws, np.zeros((4, 500), bool))
    assert said in cause
    assert "sigma" not in cause
