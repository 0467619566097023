"""Checks of observed counts or amounts against a posterior's `expected` ones, by `cell`."""

import numpy as np

from bayesfish.core.fit import Fit
from bayesfish.inference.checks import Check, at_least, judged


def cells(fit: Fit, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the observed values, and the expected and the predicted ones by draw."""
    observed = fit.group("observed_data")[name].to_numpy()
    expected, predicted = fit.draws("expected"), fit.group("posterior_predictive")[name]
    shape = (-1, len(observed))
    return observed, expected.to_numpy().reshape(shape), predicted.to_numpy().reshape(shape)


def predictive_fit(fit: Fit, name: str, advice: str) -> Check:
    """Check the Freeman-Tukey misfit: the value is the share of predictions that fit as badly."""
    observed, expected, predicted = cells(fit, name)
    ours, theirs = (
        ((np.sqrt(x, dtype=np.float64) - np.sqrt(expected)) ** 2).sum(axis=1)
        for x in (observed, predicted)
    )
    p = float(np.mean(theirs >= ours * (1 - 1e-9)))
    return judged(
        "Posterior predictive fit",
        at_least(p, 0.025),
        advice,
        "The share of simulated data sets that fit at least as badly as the real one.",
    )


def two_sided(gaps: np.ndarray) -> float:
    """Return the two-sided p of a statistic, from its predicted values less the observed one."""
    return float(min(1, 2 * (gaps <= 0).mean(), 2 * (gaps >= 0).mean()))


def straight_line(
    fit: Fit, name: str, group: np.ndarray, x: np.ndarray, if_domed: str, if_hollow: str
) -> Check:
    """Check that log residuals don't bend along `x`, within groups. NaN in `x` leaves a cell out.

    The value is the two-sided share of predictions that bend as much.
    """
    observed, expected, predicted = cells(fit, name)
    offset = 0.5 if (predicted[0] % 1 == 0).all() else 1e-300
    usual, logs = np.median(expected, axis=0), np.log(predicted.astype(float) + offset)
    weights = 1 / (np.var(logs - np.log(expected + offset), axis=0) + 1e-12)
    contrast = np.zeros(len(x))
    for label in set(group):
        rows = np.flatnonzero((group == label) & (usual >= 2 * offset) & ~np.isnan(x))
        if len(rows) > 2:  # the part of the square that a straight line doesn't explain
            line = np.polyfit(x[rows], x[rows] ** 2, 1, w=weights[rows] ** 0.5)
            contrast[rows] = weights[rows] * (x[rows] ** 2 - np.polyval(line, x[rows]))
    gaps = (logs - np.log(observed + offset)) @ contrast
    p = two_sided(gaps)
    return judged(
        "Residuals don't bend",
        at_least(p, 0.05),
        if_domed if gaps.mean() > 0 else if_hollow,
        "The two-sided p for a bend in the log residuals, along age or cumulative effort.",
    )
