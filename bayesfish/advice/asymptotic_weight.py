"""W_inf, from a growth fit and a length-weight fit."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.per_recruit.from_fits import groups_of
from bayesfish.core.capabilities import GrowthCurve, WeightCurve, require
from bayesfish.core.fit import Fit, describe
from bayesfish.core.parameters import by_draw, pooled
from bayesfish.equations.growth import log_weight
from bayesfish.errors import InputError, listing, warn


def asymptotic_weight(growth: Fit, length_weight: Fit, *, interval: float = 0.95) -> pd.DataFrame:
    """Return the `median`, `mean`, `sd`, `lower` and `upper` of `W_inf = a L_inf^b`, draw by draw.

    Parameters
    ----------
    growth : Fit
        Of `Growth`, `GrowthIncrement` or `LengthFrequency`.
    length_weight : Fit
        Of `LengthWeight`, in the same unit of length. If both have groups, they must be the same.
    interval : float
        The probability between `lower` and `upper`.

    Returns
    -------
    pandas.DataFrame
        W_inf in the unit of the weights, with a row for each group.

    Examples
    --------
    >>> growth, weights = (bf.example(x).fit(seed=1) for x in ("growth", "length-weight"))
    >>> bf.asymptotic_weight(growth, weights)["median"].round().tolist()
    [12018.0]
    """
    curve, weights = (
        require(growth, "growth", GrowthCurve),
        require(length_weight, "length_weight", WeightCurve),
    )
    _require_one_unit(curve, weights)
    if not (growth.converged and length_weight.converged):
        warn("One of the fits did not converge, so W_inf may be wrong.")
    for doubt in curve.doubts(growth):
        if not doubt.passed:
            warn(f"W_inf is even less sure than L_inf. {doubt.advice}")
    ours, theirs = ([f"[{x}]" for x in groups_of(fit)] or [""] for fit in (growth, length_weight))
    if ours != theirs and [""] not in (ours, theirs):
        raise InputError(
            f"The groups differ: {listing(ours)} and {listing(theirs)}. Use the same by in both."
        )
    L_inf = pooled(growth, "L_inf")
    draws = by_draw(length_weight.posterior)
    # The fits are independent, so any pairing of their draws will do.
    paired = np.resize(np.random.default_rng(0).permutation(len(draws["b"])), len(L_inf))
    W_inf = np.exp(log_weight(np.log(L_inf), draws["a"][paired], draws["b"][paired]))
    labels = [f"W_inf{suffix}" for suffix in (theirs if ours == [""] else ours)]
    return describe(W_inf, pd.Index(labels, name="quantity"), interval)


def _require_one_unit(curve: Any, weights: Any) -> None:
    ours, theirs = curve.large_length(), weights.large_length()
    units = {model.options["units"].lower() for model in (curve, weights)}
    if len(units - {""}) > 1 or ("" in units and not 1 / 5 < ours / theirs < 5):
        raise InputError(
            f"The lengths seem to be in different units: large fish measure {ours:.3g} in one fit "
            f"and {theirs:.3g} in the other. Convert one; or give both the same units=."
        )
    if not 1 / 2 < ours / theirs < 2:
        warn(
            f"Large fish measure {ours:.3g} in the growth fit and {theirs:.3g} in the other. Check "
            "the units: if they are right, W_inf is an extrapolation."
        )
