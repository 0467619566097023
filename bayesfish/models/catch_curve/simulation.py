"""Simulate the ages in a catch, fish by fish."""

import math

import numpy as np

from bayesfish.core.parts import fates


def sample_ages(rng: np.random.Generator, n: int, Z: float, strengths: np.ndarray) -> np.ndarray:
    """Return the numbers by age among n living fish.

    Fish are recruited in proportion to `strengths`, from this year's class back, and each draws a
    life span. Those still alive are the stock. Above `MOST_FISH`, the ages are dealt out again.
    """
    wanted, counts = min(n, fates.MOST_FISH), np.zeros(len(strengths), dtype=np.int64)
    while (missing := wanted - counts.sum()) > 0:
        batch = min(20 * missing + 1000, fates.MOST_FISH)
        ages = rng.choice(len(strengths), batch, p=strengths / strengths.sum())
        counts += np.bincount(ages[fates.waits(rng, Z, batch) > ages][:missing], None, len(counts))
    return counts if wanted == n else rng.multinomial(n, counts / wanted)


def oldest_age(Z: float, limit: int) -> int:
    """Return an age that next to no fish reaches."""
    return min(math.ceil(20 / Z), limit)
