"""W_inf, from a growth fit and a length-weight fit."""

import numpy as np
import pandas as pd

from bayesfish.equations.growth import log_weight
from bayesfish.errors import InputError, listing, warn
from bayesfish.models.fit import Fit, describe
from bayesfish.models.growth import Growth
from bayesfish.models.growth_increment import GrowthIncrement
from bayesfish.models.length_weight import LengthWeight


def asymptotic_weight(growth: Fit, length_weight: Fit, *, interval: float = 0.95) -> pd.DataFrame:
    """Return the `median`, `mean`, `sd`, `lower` and `upper` of `W_inf = a L_inf^b`, draw by draw.

    Parameters
    ----------
    growth : Fit
        Of `Growth` or `GrowthIncrement`.
    length_weight : Fit
        Of `LengthWeight`, in the same unit of length. If both have groups, they must be the same.
    interval : float
        The probability between `lower` and `upper`.
    """
    curve, weights = (getattr(fit, "model", None) for fit in (growth, length_weight))
    if not isinstance(curve, Growth | GrowthIncrement) or not isinstance(weights, LengthWeight):
        raise InputError("Give a fit of Growth or GrowthIncrement, and then one of LengthWeight.")
    _require_one_unit(curve, weights)
    if not (growth.converged and length_weight.converged):
        warn("One of the fits did not converge, so W_inf may be wrong.")
    for doubt in curve._doubts(growth):
        if not doubt.passed:
            warn(f"W_inf is even less sure than L_inf. {doubt.advice}")
    ours, theirs = ([suffix for suffix, _ in model._groups()] for model in (curve, weights))
    if ours != theirs and [""] not in (ours, theirs):
        raise InputError(
            f"The groups differ: {listing(ours)} and {listing(theirs)}. Use the same by in both."
        )
    L_inf = curve._sampled(growth._group("posterior"))["L_inf"]
    draws = weights._sampled(length_weight._group("posterior"))
    # The fits are independent, so any pairing of their draws will do.
    paired = np.resize(np.random.default_rng(0).permutation(len(draws["b"])), len(L_inf))
    W_inf = np.exp(log_weight(np.log(L_inf), draws["a"][paired], draws["b"][paired]))
    labels = [f"W_inf{suffix}" for suffix in (theirs if ours == [""] else ours)]
    return describe(W_inf, pd.Index(labels, name="quantity"), interval)


def _require_one_unit(curve: Growth | GrowthIncrement, weights: LengthWeight) -> None:
    ours, theirs = np.quantile(curve._observed(), 0.95), weights.data["length"].quantile(0.95)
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
