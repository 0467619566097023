"""Mortality and abundance from falling catches per effort. Equations are Chapman's (1961)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical import estimates
from bayesfish.classical.estimates import Coefficients
from bayesfish.options import flag


def leslie(catch: ArrayLike, effort: ArrayLike, *, midpoint: bool = False) -> pd.DataFrame:
    """Return a closed population's N0 and q, from catch per effort against the catch so far.

    The catch so far is counted to each period's start, or to its `midpoint`, as Ricker did. N0 is
    in the units of the catch. The tests match FSA's `depletion`.

    Parameters
    ----------
    catch, effort : array_like
        By period, in the order of time.
    midpoint : bool
        Whether to count to the middle of each period, and not to its start.

    Returns
    -------
    pandas.DataFrame
        `N0` and `q`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.leslie(catch=[200, 162, 126, 104, 80], effort=[1] * 5)
    >>> table["estimate"].round(3).to_dict()
    {'N0': 993.207, 'q': 0.202}
    """
    C, f = _periods(catch, effort)
    fit = estimates.regress(C / f, np.ones(len(C)), -_so_far(C, midpoint))
    return _depletion_table(fit, lambda level: level, C.sum())


def delury(catch: ArrayLike, effort: ArrayLike, *, midpoint: bool = False) -> pd.DataFrame:
    """Return N0 and q as `leslie` does, from log catch per effort against the effort so far.

    A period without catch is left out. Counting to each period's start makes N0 too low when a
    period takes much of the stock, and `midpoint` mends that.

    Parameters
    ----------
    catch, effort : array_like
        By period, in the order of time.
    midpoint : bool
        Whether to count to the middle of each period, and not to its start.

    Returns
    -------
    pandas.DataFrame
        `N0` and `q`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.delury(catch=[200, 162, 126, 104, 80], effort=[1] * 5)
    >>> table["estimate"].round(3).to_dict()
    {'N0': 884.603, 'q': 0.228}
    """
    C, f = _periods(catch, effort)
    seen = C > 0
    fit = estimates.regress(
        np.log(C[seen] / f[seen]), np.ones(seen.sum()), -_so_far(f, midpoint)[seen]
    )
    return _depletion_table(fit, np.exp, C.sum())


def _periods(catch: ArrayLike, effort: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    C, f = estimates.complete(catch=catch, effort=effort)
    estimates.require(not C[f == 0].any(), "There is catch in a period without effort.")
    return C[f > 0], f[f > 0]


def _so_far(values: np.ndarray, midpoint: bool) -> np.ndarray:
    return np.cumsum(values) - (values / 2 if flag(midpoint, "midpoint") else values)


def _depletion_table(
    fit: Coefficients, first_rate: Callable[[Any], Any], removed: float
) -> pd.DataFrame:
    level, q = fit.values
    falls = q > 0 and first_rate(level) / q < 1e12 * removed  # a flat line's slope is only rounding
    estimates.require(falls, "Catch per effort doesn't fall, so it sets no limit on N0.")
    table = estimates.positive_estimates(
        fit, lambda level, q: {"N0": first_rate(level) / q, "q": q}
    )
    estimates.require(
        table.loc["N0", "upper"] >= removed,
        "It puts N0 below the total catch, so catchability can't have been constant.",
    )
    return table


def beverton_holt_regression(
    catch: ArrayLike, effort: ArrayLike, *, iterate: bool = True
) -> pd.DataFrame:
    """Return M and q from year classes' catches under varying effort (2.36-2.42).

    The yearly fall in log catch per effort is regressed on effort. Successive falls share an error,
    so the fit is by generalised least squares (2.40).

    Parameters
    ----------
    catch : array_like
        One year class's catches in consecutive years, or a matrix with a row for each. A fall needs
        a catch above zero in both of its years; NaN is a year not seen.
    effort : array_like
        By year, or a matrix like `catch`.
    iterate : bool
        Allow for the non-linear term of (2.38), and for its share in the standard errors.

    Returns
    -------
    pandas.DataFrame
        `M` per year, and `q` per unit of effort, each with its `estimate`, `se`, `lower` and
        `upper`.

    Examples
    --------
    >>> catch, effort = [1650, 2640, 690, 1210, 340, 330], [100, 250, 100, 300, 150, 250]
    >>> table = bf.classical.beverton_holt_regression(catch, effort)
    >>> table["estimate"].round(3).to_dict()
    {'M': 0.138, 'q': 0.002}
    """
    C, f = np.atleast_2d(*estimates.amounts(catch=catch), *estimates.amounts(effort=effort))
    estimates.require(
        C.ndim == 2 and f.shape in (C.shape, (1, C.shape[1])), "effort must line up with catch."
    )
    f = np.broadcast_to(f, C.shape)
    usable = (C > 0) & (f > 0)
    row, year = np.nonzero(usable[:, :-1] & usable[:, 1:])
    estimates.require(len(row) > 2, f"There are {len(row)} pairs of consecutive years; it takes 3.")
    scale = f[usable].mean()
    now, after = f[row, year] / scale, f[row, year + 1] / scale
    falls = np.log(C[row, year] / now) - np.log(C[row, year + 1] / after)
    # The inverse of this covariance is Chapman's weight matrix, for each unbroken run of years.
    linked = np.diag((np.diff(row) == 0) & (np.diff(year) == 1), 1)
    whiten = np.linalg.inv(np.linalg.cholesky(2 * np.eye(len(row)) - linked - linked.T))
    design = whiten @ np.column_stack([np.ones(len(row)), now])
    fit = estimates.regress(whiten @ falls, *design.T)
    rates, covariance = fit.values, fit.covariance

    def residuals(rates: np.ndarray) -> np.ndarray:
        Z, Z_after = rates[0] + rates[1] * now, rates[0] + rates[1] * after
        return whiten @ (
            falls - Z - np.log(scipy.special.exprel(-Z) / scipy.special.exprel(-Z_after))
        )

    if flag(iterate, "iterate"):
        # The iteration's fixed point, which plain repetition may fail to reach.
        with np.errstate(all="ignore"):
            rates = scipy.optimize.root(
                lambda rates: design.T @ residuals(rates), rates, tol=1e-12
            ).x
            settled = np.abs(design.T @ residuals(rates)).max() < 1e-7
        estimates.require(
            settled, "Its iteration doesn't settle: effort varies too little for the noise."
        )
        slopes = [(residuals(rates - h) - residuals(rates + h)) / 2e-6 for h in 1e-6 * np.eye(2)]
        influence = np.linalg.solve(design.T @ np.transpose(slopes), design.T)
        covariance = influence @ influence.T * np.sum(residuals(rates) ** 2) / fit.freedom
    return estimates.rates_table(
        rates / [1, scale], np.diag(covariance) / [1, scale**2], fit.freedom
    )
