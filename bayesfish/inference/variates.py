"""Random draws from each observed distribution, in NumPy, so that a warm fit needs no PyMC.

Each takes a generator, the shape wanted, and the parameters of the PyMC operation of its name.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.random import Generator

from bayesfish.probability import correlated, truncated_exponential

Size = tuple[int, ...]


def outcomes(
    rng: Generator, size: Size, log_p: np.ndarray, group: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """Share each group's total among its cells, which lie along the last axis."""
    log_p, draws = np.broadcast_to(log_p, size), np.zeros(size, dtype=np.int64)
    groups, totals = (np.reshape(x, (-1, size[-1]))[0].astype(np.int64) for x in (group, total))
    for number in np.unique(groups):
        cells = np.flatnonzero(groups == number)
        shares = scipy.special.softmax(log_p[..., cells], axis=-1)
        draws[..., cells] = rng.multinomial(totals[cells[0]], shares)
    return draws


def clumped_outcomes(
    rng: Generator,
    size: Size,
    alpha: np.ndarray,
    group: np.ndarray,
    total: np.ndarray,
    *_: np.ndarray,
) -> np.ndarray:
    """Draw `outcomes` whose chances are Dirichlet."""
    # A gamma's log, in a form that doesn't underflow where alpha is tiny.
    log_p = np.log(rng.gamma(alpha + 1, size=size)) - rng.exponential(size=size) / alpha
    return outcomes(rng, size, log_p, group, total)


def total_wait(
    rng: Generator, size: Size, count: np.ndarray, rate: np.ndarray, length: np.ndarray
) -> np.ndarray:
    """Sum `count` exponential times below `length`: a beta with the sum's mean and variance."""
    mean, variance = truncated_exponential(rate * length)
    weight = np.maximum(count, 1) * mean * (1 - mean) / variance - 1
    return count * length * rng.beta(mean * weight, (1 - mean) * weight, size)


def removed_counts(
    rng: Generator, size: Size, start: np.ndarray, alpha: np.ndarray, beta: np.ndarray
) -> np.ndarray:
    """At each step along the last axis, take a beta-binomial count of what is left."""
    shares = rng.beta(alpha, beta, size)
    left, draws = np.round(np.broadcast_to(start, size)[..., 0]).clip(max=1e18), np.zeros(size)
    for step in range(size[-1]):
        draws[..., step] = rng.binomial(left.astype(np.int64), shares[..., step])
        left = left - draws[..., step]
    return draws


def removed_amounts(
    rng: Generator, size: Size, start: np.ndarray, alpha: np.ndarray, beta: np.ndarray
) -> np.ndarray:
    """At each step along the last axis, take a beta share of what is left."""
    gone = 1 - np.cumprod(1 - rng.beta(alpha, beta, size), axis=-1)
    return start * np.diff(gone, prepend=0)


def autoregressive(
    rng: Generator, size: Size, mean: np.ndarray, sd: np.ndarray | float, carried: np.ndarray
) -> np.ndarray:
    """Along the last axis, draw normal values with the correlation `carried` with the last."""
    scores, carried = rng.standard_normal(size), np.broadcast_to(carried, size)
    for step in range(1, size[-1]):
        scores[..., step] = correlated(scores[..., step - 1], scores[..., step], carried[..., step])
    return mean + sd * scores


VARIATES: dict[str, Callable[..., np.ndarray]] = {
    "normal": lambda rng, size, mu, sigma: mu + sigma * rng.standard_normal(size),
    "chosen": lambda rng, size, mu, sigma, _: mu + sigma * rng.standard_normal(size),
    "t": lambda rng, size, nu, mu, sigma: mu + sigma * rng.standard_t(nu, size),
    "gamma": lambda rng, size, shape, scale: rng.gamma(shape, scale, size),
    "negative_binomial": lambda rng, size, n, p: rng.poisson(
        rng.gamma(n, np.maximum(1 - p, 0) / p, size).clip(max=1e18)
    ),
    "autoregressive": autoregressive,
    **{
        f.__name__: f
        for f in (outcomes, clumped_outcomes, total_wait, removed_counts, removed_amounts)
    },
}
