"""What the estimators share: checked arrays, least squares, likelihoods and the delta method."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.errors import InputError, listing

NO_PEAK = "The likelihood has no peak: the lengths caught don't pin the curve down."


@dataclass(frozen=True)
class Coefficients:
    """Fitted values with their covariance and the residual degrees of freedom."""

    values: np.ndarray
    covariance: np.ndarray
    freedom: float


def amounts(**named: ArrayLike) -> list[np.ndarray]:
    """Return float arrays of one length, none negative or infinite. NaN marks a missing value."""
    arrays = []
    for name, given in named.items():
        try:
            array = np.asarray(given, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{name} must hold numbers only.") from None
        if array.ndim == 0 or (array < 0).any() or np.isinf(array).any():
            raise InputError(f"{name} must be a sequence of finite numbers, none negative.")
        arrays.append(array)
    if len({len(array) for array in arrays}) > 1:
        sizes = ", ".join(f"{name} has {len(a)}" for name, a in zip(named, arrays, strict=True))
        raise InputError(f"The sequences must be equally long, but {sizes}.")
    return arrays


def cases(**named: ArrayLike) -> list[np.ndarray]:
    """Return numbers or sequences as complete float arrays of one shape, none negative."""
    arrays = [complete(**{name: np.atleast_1d(given)})[0] for name, given in named.items()]
    try:
        arrays = list(np.broadcast_arrays(*arrays))
    except ValueError:
        raise InputError(f"{', '.join(named)} must be numbers or equally long.") from None
    return arrays if any(map(np.ndim, named.values())) else [array[0] for array in arrays]


def complete(**named: ArrayLike) -> list[np.ndarray]:
    """Return `amounts` that run along one axis and have no missing value."""
    arrays = amounts(**named)
    for name, array in zip(named, arrays, strict=True):
        if array.ndim > 1 or np.isnan(array).any():
            raise InputError(f"{name} must be one sequence, with no missing values.")
    return arrays


def require(holds: ArrayLike, problem: str) -> None:
    """Raise an `InputError` unless something holds for each case, and name those that fail."""
    if (failing := np.flatnonzero(~np.asarray(holds))).size:
        raise InputError(problem + (f" Cases: {listing(failing)}." if np.ndim(holds) else ""))


def require_counts(**named: np.ndarray) -> None:
    """Refuse fractions where numbers of fish belong."""
    for name, counts in named.items():
        if (counts != np.round(counts)).any():
            raise InputError(f"{name} must be whole numbers of fish, not rates or shares.")


def regress(
    y: np.ndarray, *predictors: np.ndarray, weights: np.ndarray | None = None
) -> Coefficients:
    """Fit `y` to the predictors by least squares. No intercept is added.

    Weights are relative, and a point with none does not count.
    """
    design = np.column_stack(predictors)
    if weights is not None:
        kept, roots = weights > 0, np.sqrt(weights[weights > 0])
        y, design = y[kept] * roots, design[kept] * roots[:, None]
    freedom = len(y) - len(predictors)
    if freedom < 1:
        raise InputError(f"There are {len(y)} usable points; it takes {len(predictors) + 1}.")
    scale = np.linalg.norm(design, axis=0)
    if not scale.all() or np.linalg.matrix_rank(design / scale, tol=1e-9) < len(predictors):
        raise InputError("The data vary too little to fit a slope.")
    inverse = np.linalg.pinv(design / scale) / scale[:, None]
    values = inverse @ y
    variance = np.sum((y - design @ values) ** 2) / freedom
    return Coefficients(values, variance * inverse @ inverse.T, freedom)


def least_squares(
    residuals: Callable[[np.ndarray], np.ndarray], starts: Iterable[ArrayLike], problem: str
) -> Coefficients:
    """Minimise a sum of squares over coefficients of order one, from the best of some `starts`.

    `problem` is the error's message where there is no single minimum.
    """
    with np.errstate(all="ignore"):
        points = [np.asarray(start, dtype=float) for start in starts]
        start = min(points, key=lambda x: np.nan_to_num(np.sum(residuals(x) ** 2), nan=np.inf))
        first = residuals(start)
        freedom = len(first) - len(start)
        require(freedom > 0, f"There are {len(first)} usable points; it takes {len(start) + 1}.")
        require(np.isfinite(first).all(), problem)
        found = scipy.optimize.least_squares(
            residuals, start, jac="3-point", ftol=1e-14, xtol=1e-12, gtol=None, max_nfev=400
        )
    require(found.success and np.linalg.cond(found.jac) < 1e6, problem)
    inverse = np.linalg.pinv(found.jac)
    return Coefficients(found.x, 2 * found.cost / freedom * inverse @ inverse.T, freedom)


def positive_estimates(
    fit: Coefficients, quantities: Callable[..., Mapping[str, float]], signed: Collection[str] = ()
) -> pd.DataFrame:
    """Tabulate functions of the coefficients. Intervals are even in logs, but for the `signed`."""

    def logs(values: np.ndarray) -> np.ndarray:
        return np.array([x if k in signed else np.log(x) for k, x in quantities(*values).items()])

    centre = quantities(*fit.values)
    # Step along independent directions of the error, which suits any units and any correlation.
    sd = np.sqrt(np.diag(fit.covariance))
    scale = np.where(sd > 0, sd, 1.0)
    variances, axes = np.linalg.eigh(fit.covariance / np.outer(scale, scale))
    steps = 1e-6 * (scale[:, None] * axes * np.sqrt(variances.clip(0))).T
    slopes = [(logs(fit.values + step) - logs(fit.values - step)) / 2e-6 for step in steps]
    log_se = np.linalg.norm(slopes, axis=0)
    estimate = np.array(list(centre.values()))
    plain = np.isin(list(centre), list(signed))
    se = np.where(plain, log_se, estimate * log_se)
    table = tabulate(dict(zip(centre, zip(estimate, se, strict=True), strict=True)), fit.freedom)
    reach = scipy.special.stdtrit(fit.freedom, 0.975) * np.outer(se, [-1, 1])
    table.loc[plain, ["lower", "upper"]] = (estimate[:, None] + reach)[plain]
    return table


def tabulate(
    estimates: Mapping[str, tuple[ArrayLike, ArrayLike]],
    freedom: ArrayLike = np.inf,
    in_logs: bool = True,
) -> pd.DataFrame:
    """Tabulate each quantity's estimate and standard error, for one case or for many.

    Intervals are even in logs, or else even and cut off at zero.
    """
    tables = {}
    for name, pair in estimates.items():
        estimate, se = np.atleast_1d(*pair)
        reach = scipy.special.stdtrit(freedom, 0.975) * se
        lower, upper = np.maximum(estimate - reach, 0), estimate + reach
        if in_logs:
            with np.errstate(all="ignore"):
                factor = np.exp(reach / estimate)
                lower = np.where(estimate > 0, estimate / factor, lower)
                upper = np.where(estimate > 0, estimate * factor, upper)
        tables[name] = pd.DataFrame(
            {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
        )
    table = pd.concat(tables, names=["quantity", "case"])
    return table if np.ndim(pair[0]) else table.droplevel("case")


def rates_table(values: ArrayLike, variances: ArrayLike, freedom: float = np.inf) -> pd.DataFrame:
    """Tabulate M and q from a regression on effort, unless it puts one of them below zero."""
    rows = dict(zip("Mq", np.column_stack([values, np.sqrt(variances)]), strict=True))
    for name, (value, _) in rows.items():
        require(value > 0, f"It puts {name} below zero: effort varies too little for the noise.")
    return tabulate({name: (x, se) for name, (x, se) in rows.items()}, freedom, in_logs=False)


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
        deviance = 2 * (scipy.special.xlogy(counts, counts) - counts * log_mean - gap)
        return np.sign(gap) * np.sqrt(np.maximum(deviance, 0))

    best = least_squares(deviance_residuals, starts, NO_PEAK).values
    at = [log_shares(log_weights(best + h), group) for h in 1e-6 * np.eye(len(best))]
    centre = log_shares(log_weights(best), group)
    slopes = (np.array(at) - centre) / 1e-6
    information = slopes * (totals * np.exp(centre)) @ slopes.T
    require(np.linalg.eigvalsh(information).min() > 0.05, NO_PEAK)
    return Coefficients(best, np.linalg.inv(information), np.inf)
