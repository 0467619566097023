"""Turn earlier fits into priors on the life history and the gears, with their correlations."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from bayesfish.core.capabilities import (
    Mortality,
    Retention,
    WeightCurve,
    growth_draws,
    of_females,
    require,
)
from bayesfish.core.fit import Fit
from bayesfish.data.units import CENTIMETRES, size
from bayesfish.errors import InputError
from bayesfish.inference.priors import Fixed, Normal
from bayesfish.inference.program import Arrays
from bayesfish.models.common.life_history import maturity_draws, prior_of
from bayesfish.models.integrated.priors import Correlation

_KILOGRAMS = 1e-5  # the usual weight of a fish, over the cube of its length in cm


def _growth(fit: Fit) -> Arrays:
    found = growth_draws(fit, "growth", females=True)
    if "t0" in found and not (fit.model.data["age"] % 1 > 0).any():
        # Fish of a whole age were caught at some time in that year of their lives.
        found["t0"] = found["t0"] + np.random.default_rng(0).random(len(found["t0"]))
    return found


def _weight(fit: Fit) -> Arrays:
    """Return `a` in kg. The shapes of fish differ by far less than grams and kilograms do."""
    model = require(fit, "length_weight", WeightCurve)
    a, b = of_females(fit, model.weight_curve(fit)).values()
    length, cm = model.large_length(), size(model.options["units"], CENTIMETRES) or 1
    over = np.median(a * length**b) / (_KILOGRAMS * (length * cm) ** 3)
    return {"a": a / 1000.0 ** np.round(np.log10(over) / 3), "b": b}


def _natural_mortality(fit: Fit) -> Arrays:
    if reason := require(fit, "M", Mortality).unavailable().get("M"):
        raise InputError(f"The fit that is given for M has none. {reason}")
    if not fit.converged or fit.draws("M").ndim > 2:
        raise InputError("The fit that is given for M has several, or did not converge.")
    return {"M": fit.draws("M").to_numpy().ravel()}


def _gear(gear: str, fit: Fit) -> Arrays:
    model = require(fit, "selectivity", Retention)
    if model.options.get("curve", "logistic") not in ("logistic", "probit"):
        raise InputError(f"The selectivity of {gear} needs a logistic or probit curve. Fit one.")
    half, span = of_females(fit, model.retention(fit)).values()
    return {f"L50_{gear}": half, f"selection_range_{gear}": span}


# Each option that takes a fit, what reads it, and the parameters for which that fit may be given.
_SOURCES: dict[str, tuple[Callable[[Fit], Arrays], tuple[str, ...]]] = {
    "growth": (_growth, ("L_inf", "K", "t0")),
    "length_weight": (_weight, ("a", "b")),
    "maturity": (maturity_draws, ("L50_mature", "L95_mature")),
    "M": (_natural_mortality, ("M",)),
}


def _draws(given: Mapping[str, Any], options: Any) -> Iterator[Arrays]:
    """Give each fit's draws of what it is given for, and of what nothing else gives."""
    if "L95_mature" in given:
        given = {**given, "maturity_ratio": given["L95_mature"]}
    for option, (read, names) in _SOURCES.items():
        named = [given[x] for x in names if isinstance(given.get(x), Fit)]
        whole = [] if option in names else [getattr(options, option)]
        for place, fit in enumerate({id(x): x for x in whole + named if x is not None}.values()):
            owner = None if place else fit
            yield {x: y for x, y in read(fit).items() if given.get(x, owner) is fit}
    for gear, fit in options.selectivity.items():
        yield {x: y for x, y in _gear(gear, fit).items() if x not in given}


def large_lengths(given: Mapping[str, Any], options: Any) -> list[float]:
    """Return the length of a large fish in each fit of weight, by which to judge its unit."""
    fits: list[Any] = [options.length_weight, given.get("a"), given.get("b")]
    return [require(x, "a", WeightCurve).large_length() for x in fits if isinstance(x, Fit)]


def with_fits(given: Mapping[str, Any], options: Any) -> tuple[dict[str, Any], list[Correlation]]:
    """Return the priors with each fit turned into lognormals, or a normal t0; and correlations."""
    found, correlations = dict(given), list(options.correlations)
    if isinstance(found.get("L95_mature"), Fit):
        del found["L95_mature"]
    for draws in _draws(given, options):
        free = {x: y if x == "t0" else np.log(y) for x, y in draws.items() if np.ptp(y) > 1e-12}
        for name, x in draws.items():
            t0 = Normal(mean=x.mean(), sd=x.std()) if name in free else Fixed(x[0])
            found[name] = t0 if name == "t0" else prior_of(x)
        for one, other in combinations(free, 2):
            correlations.append((one, other, float(np.corrcoef(free[one], free[other])[0, 1])))
    for name in (name for name, x in found.items() if isinstance(x, Fit)):
        raise InputError(f"The fit that is given has no {name}. Give a number or a prior.")
    return found, correlations
