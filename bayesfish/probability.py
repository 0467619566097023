"""Probability that is not about fish: random numbers and some formulas."""

import zlib
from types import ModuleType
from typing import Any

import numpy as np

STEP = 1e-5  # for a slope by differences


def evenly(count: int, among: int) -> np.ndarray:
    """Return the places of `count` evenly spread draws. They repeat if there are too few."""
    return np.arange(count) * among // count


def generator(seed: int, source: str) -> np.random.Generator:
    """Return a source's own random numbers, which don't change when another input does."""
    return np.random.default_rng([seed, zlib.crc32(source.encode())])


def correlated(first: Any, second: Any, rho: Any, xp: ModuleType = np) -> Any:
    """From two independent normal scores, one whose correlation with the first is `rho`."""
    return rho * first + xp.sqrt(1 - rho**2) * second


def truncated_exponential(hazard: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and variance of an exponential time within an interval, as a share of it.

    `hazard` is the rate times the interval's length. Near zero the closed forms cancel, so a series
    is used.
    """
    x = np.asarray(hazard, dtype=np.float64)
    near = np.abs(x) < 0.05
    small, large = np.where(near, x, 0.0), np.where(near, 1.0, x)
    odds = np.exp(-large) / -np.expm1(-large)
    mean = 1 / 2 - small / 12 + small**3 / 720 - small**5 / 30240
    variance = 1 / 12 - small**2 / 240 + small**4 / 6048 - small**6 / 172800
    return (
        np.where(near, mean, 1 / large - odds),
        np.where(near, variance, 1 / large**2 - odds * (1 + odds)),
    )
