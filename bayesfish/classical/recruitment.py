"""Least squares for stock and recruitment, and what the observed pairs say without a curve."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical import estimates
from bayesfish.classical.estimates import Coefficients
from bayesfish.equations import recruitment
from bayesfish.errors import InputError
from bayesfish.options import choice, positive, whole
from bayesfish.population import recruitment as relation

# The share of years whose recruits per spawner lie below each line.
REPLACEMENT_SHARES = {"low": 0.1, "med": 0.5, "high": 0.9}
_NO_BEND = "Recruits per spawner don't fall as the stock grows, so there is no b."
_NO_SLOPE = "Recruits don't rise with the stock, so there is no slope at the origin."


def stock_recruit_least_squares(
    stock: ArrayLike, recruits: ArrayLike, *, curve: str = "beverton-holt"
) -> pd.DataFrame:
    """Return `a`, `b` and `R_max` by least squares on log recruits, as FSA does.

    The curve is the median of recruitment.

    Parameters
    ----------
    stock, recruits : array_like
        Each spawning stock, and the recruits that came of it.
    curve : {"beverton-holt", "ricker", "hockey-stick"}
        See `StockRecruit`.

    Returns
    -------
    pandas.DataFrame
        `a`, `b` and `R_max`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> stock, recruits = [10, 20, 40, 80, 160, 320], [42, 66, 105, 128, 170, 178]
    >>> table = bf.classical.stock_recruit_least_squares(stock, recruits)
    >>> table["estimate"].round(3).to_dict()
    {'a': 5.157, 'b': 0.026, 'R_max': 201.664}
    """
    S, R = estimates.complete(stock=stock, recruits=recruits)
    curve = choice(curve, recruitment.CURVES, "curve")
    estimates.require(S.all() and R.all(), "Stock and recruits must be above zero.")
    y = np.log(R / S)
    line = estimates.regress(y, np.ones(len(S)), -S)

    def quantities(log_a: float, b: float) -> dict[str, float]:
        a, b = np.exp(log_a), b if curve == "ricker" else np.exp(b)
        return {"a": a, "b": b, "R_max": recruitment.most_recruits(curve, a, b)}

    if curve == "ricker":
        estimates.require(line.values[1] > 0, _NO_BEND)
        return estimates.positive_estimates(line, quantities, signed=["b"])
    fit = _hockey_stick(S, y) if curve == "hockey-stick" else _beverton_holt(S, y)
    return estimates.positive_estimates(fit, quantities)


def _beverton_holt(S: np.ndarray, y: np.ndarray) -> Coefficients:
    """Fit log a and log b."""

    def uncrowded(log_b: float) -> np.ndarray:
        return y + recruitment.log_crowding("beverton-holt", S, np.exp(log_b))

    grid = np.linspace(-np.log(S.max()) - 9, -np.log(S.min()) + 9, 200)
    best = int(np.argmin([uncrowded(log_b).var() for log_b in grid]))
    estimates.require(best > 0, _NO_BEND)
    estimates.require(best < len(grid) - 1, _NO_SLOPE)
    start = [uncrowded(grid[best]).mean(), grid[best]]
    problem = "The squares have no single least value."
    return estimates.least_squares(lambda x: uncrowded(x[1]) - x[0], [start], problem)


def _hockey_stick(S: np.ndarray, y: np.ndarray) -> Coefficients:
    """Fit log a and log b exactly: the break is at a stock seen, or where two means cross."""

    def uncrowded(b: float) -> np.ndarray:
        return y + recruitment.log_crowding("hockey-stick", S, b)

    seen = np.unique(S)
    crossings = [np.exp((y + np.log(S))[x < S].mean() - y[x >= S].mean()) for x in seen[:-1]]
    b = min([*seen, *np.clip(crossings, seen[:-1], seen[1:])], key=lambda b: uncrowded(b).var())
    estimates.require(b < seen[-1], _NO_BEND)
    estimates.require(b > seen[0], _NO_SLOPE)
    residuals = uncrowded(b) - uncrowded(b).mean()
    slopes = np.column_stack([np.ones(len(S)), b < S])
    covariance = residuals @ residuals / (len(S) - 2) * np.linalg.inv(slopes.T @ slopes)
    return Coefficients(np.array([uncrowded(b).mean(), np.log(b)]), covariance, len(S) - 2)


def biomass_limit(
    SSB: ArrayLike, recruits: ArrayLike, lag: int = 1, *, unfished: float | None = None
) -> float:
    """Return B_lim: the mean of the three lowest SSBs that gave at least the median recruits.

    Those say nothing of a limit if the stock has never been low. So where the lowest SSB is over
    40% of the highest, and of any `unfished` one, B_lim is the lowest SSB over 1.4, and at most 20%
    of the unfished SSB. From 25% to 40% it moves smoothly from the one value to the other. B_lim is
    also over 20% of an `unfished` SSB only if the recruits have been seen to fall with the stock.

    Parameters
    ----------
    SSB, recruits : array_like
        For the same consecutive years, oldest first, with NaN for a missing value.
    lag : int
        The years from spawning to the recruits.
    unfished : float, optional
        The SSB without fishing: the mean recruits times the unfished SSB per recruit.

    Returns
    -------
    float
        In the unit of `SSB`.

    Examples
    --------
    >>> SSB, recruits = [90, 60, 30, 15, 20, 40, 50, 70], [8, 9, 7, 6, 2, 3, 8, 5]
    >>> bf.classical.biomass_limit(SSB, recruits, lag=1)
    43.333333333333336
    """
    lag = whole(lag, "lag", 0)
    try:
        S, R = np.array([SSB, recruits], float)
    except (TypeError, ValueError):
        S = R = np.zeros(())
    if S.ndim != 1 or (S <= 0).any() or (R < 0).any() or np.isinf(S + R).any():
        raise InputError("Give SSB above zero and recruits for the same years, as two lists.")
    S, R = S[: max(len(S) - lag, 0)], R[lag:]
    known = np.isfinite(S + R)
    estimates.require(known.sum() >= 5, "B_lim needs five year classes whose SSB is known.")
    level = None if unfished is None else np.array(positive(unfished, "unfished"))
    return float(relation.biomass_limit(S[known], R[known], level))


def observed_pairs(stock: np.ndarray, recruits: np.ndarray) -> dict[str, np.ndarray]:
    """Return the replacement lines, and the lowest stock that gave median recruitment or better.

    Years run along the last axis.
    """
    lines = np.quantile(recruits / stock, list(REPLACEMENT_SHARES.values()), axis=-1)
    good = recruits >= np.median(recruits, axis=-1, keepdims=True)
    found = {f"R_per_S_{name}": x for name, x in zip(REPLACEMENT_SHARES, lines, strict=True)}
    return found | {"S_unimpaired": np.where(good, stock, np.inf).min(axis=-1)}
