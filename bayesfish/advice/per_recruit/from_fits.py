"""Take the inputs of yield per recruit from the fits that can give them, W_inf among them."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import Drawn, generator
from bayesfish.classical.recruitment import observed_pairs
from bayesfish.core.capabilities import (
    GrowthCurve,
    Maturity,
    Meshing,
    Mortality,
    Recruits,
    Retention,
    WeightCurve,
    offers,
    require,
)
from bayesfish.core.fit import Fit, describe, pooled
from bayesfish.core.parameters import by_draw
from bayesfish.equations.growth import log_weight
from bayesfish.errors import InputError, listing, require_known, warn
from bayesfish.hints import DataArray

_GIVEN_BY: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(["growth", "L_inf", "K", "t0", "delta"], (GrowthCurve,)),
    **dict.fromkeys(["length_weight", "W_inf", "a", "b"], (WeightCurve,)),
    **dict.fromkeys(["M", "F", "Z"], (Mortality,)),
    **dict.fromkeys(["age_first_capture", "length_first_capture", "selection_range"], (Retention,)),
    "selectivity": (Retention, Meshing),
    **dict.fromkeys(["maturity", "age_maturity", "length_maturity", "maturity_range"], (Maturity,)),
    "stock_recruit": (Recruits,),
}


def require_kind(name: str, given: Any) -> Fit:
    """Return `given`, which must be a fit of a model that estimates this input."""
    if name not in _GIVEN_BY:
        raise InputError(f"No fit gives {name}. Give a number or a prior.")
    require(given, name, *_GIVEN_BY[name])
    return given


def groups_of(fit: Fit) -> list[str]:
    """Return the labels of a fit's groups or samples."""
    dim = "sample" if offers(fit.model, Mortality) else "group"
    return [str(label) for label in fit.posterior.indexes.get(dim, ())]


def _estimate(fit: Fit, name: str) -> DataArray:
    model: Any = require_kind(name, fit).model
    (kind,) = _GIVEN_BY[name]
    if kind is Mortality:
        if name == "M" or "F" in model.unavailable():
            return fit.draws(name)
        return model.current_F(fit) + (fit.draws("M") if name == "Z" else 0)
    if kind is Retention:
        return model.retention(fit)[name]
    if kind is Maturity:
        found = model.maturity(fit)
    else:
        found = model.growth_curve(fit) if kind is GrowthCurve else model.weight_curve(fit)
    if name not in found:
        raise InputError(
            f"This {type(model).__name__} fit has no {name}. Give a number or a prior."
        )
    return found[name]


def drawn(name: str, fit: Fit, group: str | None) -> Drawn:
    """Return one input's draws: in the chosen group; in the last year; or in a typical sample."""
    x, labels, kind = _estimate(fit, name), groups_of(fit), type(fit.model).__name__
    if "year" in x.dims:
        x = x.isel(year=-1)
    elif "sample" in x.dims and group not in labels:
        x = fit.draws(f"{name}_typical")
    elif x.ndim > 2:
        if group is None and len(labels) > 1:
            raise InputError(
                f"The {kind} fit has the groups {listing(labels)}. Choose one with group=, or fit "
                "them together."
            )
        require_known(group or labels[0], labels, f"group of the {kind} fit")
        x = x[:, :, labels.index(group or labels[0])]
    return Drawn(fit, x.to_numpy())


def gear(fit: Fit, mesh_size: float | None) -> tuple[dict[str, Drawn], float | None]:
    """Return a selection curve's inputs; and for a gillnet, its mesh over the fit's smallest."""
    model: Any = require_kind("selectivity", fit).model
    p, size = (
        model.meshing(fit, mesh_size) if offers(model, Meshing) else (model.retention(fit), None)
    )
    if gear_curve(fit) == "knife-edge":
        del p["selection_range"]
    return {name: Drawn(fit, np.asarray(x)) for name, x in p.items()}, size


def gear_curve(fit: Fit) -> str:
    """Return the name of a fit's selection curve."""
    return fit.model.options.get("curve", "logistic")


def recruits(fit: Fit, seed: int) -> dict[str, Drawn]:
    """Return a stock-recruit curve's inputs, and a bootstrap of what the pairs themselves say."""
    stock, recruited = require(fit, "stock_recruit", Recruits).pairs()
    names = ["a", "b", "sigma", *["rho"] * fit.model.options["autocorrelated"]]
    found = {f"recruit_{name}": fit.draws(name).to_numpy() for name in names}
    shape = (*found["recruit_a"].shape, len(stock))
    picked = generator(seed, "pairs").integers(len(stock), size=shape)
    found |= observed_pairs(stock[picked], recruited[picked])
    return {name: Drawn(fit, x) for name, x in found.items()}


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
    if len(units - {""}) > 1 or ("" in units and not 1 / 2 < ours / theirs < 2):
        raise InputError(
            f"The lengths seem to be in different units: large fish measure {ours:.3g} in one fit "
            f"and {theirs:.3g} in the other. Convert one; or give both the same units=."
        )
    if not 1 / 2 < ours / theirs < 2:
        warn(
            f"Large fish measure {ours:.3g} in the growth fit and {theirs:.3g} in the other, so "
            "W_inf is an extrapolation."
        )
