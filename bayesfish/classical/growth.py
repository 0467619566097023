"""Least squares for length at age, and for weight at length."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical import estimates
from bayesfish.equations import growth
from bayesfish.options import choice

NO_ASYMPTOTE = "Growth doesn't slow with size in these data, so they give no L_inf."


def growth_least_squares(
    age: ArrayLike, length: ArrayLike, *, curve: str = "von-bertalanffy"
) -> pd.DataFrame:
    """Return `L_inf`, `K`, `t0` and any `delta` by unweighted least squares, as R's `nls` does.

    Parameters
    ----------
    age, length : array_like
        One value for each fish. K is per unit of age.
    curve : {"von-bertalanffy", "chapman", "gompertz"}
        See `Growth`.

    Returns
    -------
    pandas.DataFrame
        `L_inf`, `K`, `t0` and any `delta`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> length = [18.1, 30.5, 39.8, 46.0, 50.6, 53.4, 55.7]  # at successive ages
    >>> table = bf.classical.growth_least_squares(range(1, 8), length)
    >>> table["estimate"].round(3).to_dict()
    {'L_inf': 60.917, 'K': 0.352, 't0': 0.004}
    """
    t, L = estimates.complete(age=age, length=length)
    curve = choice(curve, growth.CURVES, "curve")
    names = ["L_inf", "K", "t0", "delta"][: 4 if curve == "chapman" else 3]
    estimates.require(
        len(set(t)) >= len(names), f"It takes fish of {len(names)} or more different ages."
    )
    estimates.require(L.any(), "The lengths are all zero.")
    size, span, first = L.max(), np.ptp(t), t.min()

    def quantities(*x: float) -> dict[str, float]:
        values = [size * np.exp(x[0]), np.exp(x[1]) / span, first + span * x[2]]
        return dict(zip(names, [*values, *(1 - np.exp(x[3:]))], strict=True))

    def shape(x: ArrayLike) -> np.ndarray:
        return growth.length_at_age(curve, t, **quantities(*np.asarray(x)), xp=np)

    starts = []
    for rate in np.log([0.3, 1, 2, 4, 10, 30]):
        for origin in (-1, -0.3, -0.1, -0.02, 0.2):
            x = np.array([0, rate, origin, 0][: len(names)])
            x[0] = np.log(max(L @ shape(x) / (shape(x) @ shape(x)), 1e-9))
            starts.append(x)
    problem = f"The squares have no single least value. {NO_ASYMPTOTE}"
    if curve == "chapman":
        problem = "The squares have no least value with delta below 1 and a finite L_inf."
    fit = estimates.least_squares(lambda x: (L - shape(x)) / size, starts, problem)
    estimates.require(fit.values[0] < np.log(100), NO_ASYMPTOTE)
    return estimates.positive_estimates(fit, quantities, signed=["t0", "delta"])


def length_weight_regression(length: ArrayLike, weight: ArrayLike) -> pd.DataFrame:
    """Return `a` and `b` of `weight = a length^b` by least squares in logs.

    `a` has no correction for bias: the curve gives the median weight.

    Parameters
    ----------
    length, weight : array_like
        One value for each fish. `a` is in their units.

    Returns
    -------
    pandas.DataFrame
        `a` and `b`, each with its `estimate`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> table = bf.classical.length_weight_regression([10, 20, 30, 40], [11, 78, 275, 650])
    >>> table["estimate"].round(3).to_dict()
    {'a': 0.012, 'b': 2.946}
    """
    L, W = estimates.complete(length=length, weight=weight)
    estimates.require(L.all() and W.all(), "Lengths and weights must be above zero.")
    fit = estimates.regress(np.log(W), np.ones(len(L)), np.log(L))
    return estimates.positive_estimates(
        fit, lambda log_a, b: {"a": np.exp(log_a), "b": b}, signed=["b"]
    )
