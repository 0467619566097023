"""Maximum likelihood for counts that are shared among cells, given each group's total."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from bayesfish.classical.estimates import Coefficients, least_squares, require

NO_PEAK = "The likelihood has no peak: the lengths caught don't pin the curve down."


def log_shares(log_weights: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Scale weights, along the last axis, so that each group's add up to one."""
    order = np.argsort(group, kind="stable")
    starts = np.unique(group[order], return_index=True)[1]
    return log_weights - np.logaddexp.reduceat(log_weights[..., order], starts, axis=-1)[..., group]


def multinomial_fit(
    log_weights: Callable[[np.ndarray], np.ndarray],
    counts: np.ndarray,
    group: np.ndarray,
    starts: Iterable[ArrayLike],
) -> Coefficients:
    """Fit coefficients of order one. Their covariance is from the expected information."""
    group = np.unique(group, return_inverse=True)[1]
    totals = np.bincount(group, counts)[group]

    def deviance_residuals(x: np.ndarray) -> np.ndarray:
        log_mean = log_shares(log_weights(x), group) + np.log(np.maximum(totals, 1e-300))
        gap = counts - np.exp(log_mean)
        deviance = 2 * (xlogy(counts, counts) - counts * log_mean - gap)
        return np.sign(gap) * np.sqrt(np.maximum(deviance, 0))

    best = least_squares(deviance_residuals, starts, NO_PEAK).values
    at = [log_shares(log_weights(best + h), group) for h in 1e-6 * np.eye(len(best))]
    centre = log_shares(log_weights(best), group)
    slopes = (np.array(at) - centre) / 1e-6
    information = slopes * (totals * np.exp(centre)) @ slopes.T
    require(np.linalg.eigvalsh(information).min() > 0.05, NO_PEAK)
    return Coefficients(best, np.linalg.inv(information), np.inf)
