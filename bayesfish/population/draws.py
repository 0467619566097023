"""Choose among draws, and make new ones that can be repeated."""

import zlib

import numpy as np


def evenly(count: int, among: int) -> np.ndarray:
    """Return the places of `count` evenly spread draws. They repeat if there are too few."""
    return np.arange(count) * among // count


def generator(seed: int, source: str) -> np.random.Generator:
    """Return a source's own random numbers, which don't change when another input does."""
    return np.random.default_rng([seed, zlib.crc32(source.encode())])
