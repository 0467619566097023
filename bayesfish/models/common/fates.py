"""Follow single fish through a fishery, to simulate data. No likelihood's equation is used."""

from collections.abc import Iterable

import numpy as np

from bayesfish.errors import InputError

# More fish than this are stood for by this many.
MOST_FISH = 5_000_000


def waits(rng: np.random.Generator, rate: float, n: int) -> np.ndarray:
    """Return how long each of n fish waits for an event that comes at a steady rate."""
    return rng.standard_exponential(n) / rate if rate > 0 else np.full(n, np.inf)


def captures(
    rng: np.random.Generator, lost_at: np.ndarray, steps: Iterable[tuple[float, float, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the step in which each fish is caught and the time, or -1 and NaN.

    `lost_at` is when each would leave the count in any other way. Each step has a start, a length
    and the rate at which the gear finds a fish.
    """
    step, time = np.full(len(lost_at), -1), np.full(len(lost_at), np.nan)
    free = np.arange(len(lost_at))
    for number, (start, length, F) in enumerate(steps):
        free = free[lost_at[free] > start]
        wait = waits(rng, F, len(free))
        caught = (wait < length) & (start + wait < lost_at[free])
        step[free[caught]], time[free[caught]] = number, start + wait[caught]
        free = free[~caught]
    return step, time


def tag_returns(
    rng: np.random.Generator,
    released: int,
    steps: Iterable[tuple[float, float, float]],
    truth: dict[str, float],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the step and the time of each reported tag, of fish that are released at time 0."""
    if released > 4 * MOST_FISH:
        raise InputError(f"{released:,} tagged fish are too many to follow. Simulate fewer.")
    alive = rng.random(released) < truth.get("tagging_survival", 1)
    lost_at = np.minimum(waits(rng, truth["M"], released), waits(rng, truth["shedding"], released))
    step, time = captures(rng, lost_at * alive, steps)
    reported = (step >= 0) & (rng.random(released) < truth.get("reporting_rate", 1))
    followed = leaders(rng, released, truth.get("clumping", 0))
    return step[followed][reported[followed]], time[followed][reported[followed]]


def leaders(rng: np.random.Generator, n: int, clumping: float) -> np.ndarray:
    """Return whose fate each of n fish shares. Each starts a school or joins an earlier fish."""
    fish = np.arange(n)
    joins = rng.random(n) * (n + clumping * fish) > n
    leader = np.where(joins, (rng.random(n) * fish).astype(int), fish)
    while (leader[leader] != leader).any():
        leader = leader[leader]
    return leader


def catches(
    rng: np.random.Generator, N0: float, M: float, F: np.ndarray, whole: bool
) -> np.ndarray:
    """Return the catch from N0 fish in each unit of time. Unless `whole`, N0 is an amount."""
    followed = min(round(N0), MOST_FISH) if whole else MOST_FISH // 5
    step, _ = captures(rng, waits(rng, M, followed), ((t, 1, rate) for t, rate in enumerate(F)))
    caught = np.bincount(step[step >= 0], minlength=len(F))
    if whole and followed < MOST_FISH:
        return caught.astype(float)
    return np.floor(caught * N0 / followed) if whole else caught * N0 / followed


def scatter(rng: np.random.Generator, cv: float, n: int) -> np.ndarray:
    """Return gamma factors with a mean of 1."""
    return rng.gamma(cv**-2, cv**2, n) if cv > 1e-6 else np.ones(n)
