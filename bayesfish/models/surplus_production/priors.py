"""A production model's default priors, and how the user's replace them."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from bayesfish.core.parameters import gather
from bayesfish.equations import production
from bayesfish.errors import InputError, require_known
from bayesfish.inference.priors import Fixed, LogNormal, Prior, median_of, within
from bayesfish.models.surplus_production.catchability import equal_weights
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.empirical import high_catch, new_fishery
from bayesfish.models.surplus_production.options import RESILIENCE, ProductionOptions

_ANY_RESILIENCE = (0.07, 1.1)
# With structural error, these are for the dynamics alone, and the stock's own r is far less sure.
# Their tails would add nothing but the near-collapses that are hardest to sample.
_EMPIRICAL_R, _EMPIRICAL_PROCESS = (0.12, 0.6), (0.04, 0.2)
PER_INDEX = ("q", "sigma_index")


def key(parameter: str, index: str, names: list[str]) -> str:
    """Return the name of one index's parameter: `q` if it is the only index, else `q_NAME`."""
    return parameter if len(names) == 1 else f"{parameter}_{index}"


def by_key(
    given: Mapping[str, Any], scalars: list[str], names: list[str], what: str
) -> dict[str, Any]:
    """Check the names, and spread a plain `q` or `sigma_index` over indices without their own."""
    own = {f"{p}_{index}": key(p, index, names) for p in PER_INDEX for index in names}
    for name in given:
        if name not in own:
            require_known(name, dict.fromkeys([*scalars, *PER_INDEX, *own.values()]), what)
    result = {key(p, index, names): given[p] for p in PER_INDEX if p in given for index in names}
    return result | {own.get(name, name): x for name, x in given.items() if name not in PER_INDEX}


def read_given(
    given: Any,
    design: Design,
    options: ProductionOptions,
    defaults: Callable[[], Iterable[str]] = list,
) -> dict[str, Any]:
    """Return the user's priors, validated, under their standard names.

    Any further `defaults` are a subclass's, and are left as they were given.
    """
    given = gather(given)
    conflicts = {
        "r": options.resilience and "resilience sets it. Give one or the other",
        "m": options.shape != "pella-tomlinson"
        and 'the shape sets it. Use shape="pella-tomlinson"',
        "nu": options.index_errors == "normal" and 'it needs index_errors="student-t"',
    }
    for name, conflict in conflicts.items():
        if name in given and conflict:
            raise InputError(f"There is a prior for {name}, but {conflict}.")
    scalars = ["r", "K", "initial_depletion", "sigma_process", "m", "nu"]
    own = [name for name in given if name not in scalars and not name.startswith(PER_INDEX)]
    priors = {name: given.pop(name) for name in own if name in defaults()}
    for name, value in by_key(given, scalars, design.names, "prior").items():
        priors[name] = within("positive" + " or zero" * name.startswith("sigma_"), value, name)
    if not options.process_error and priors.get("sigma_process", Fixed(0)) != Fixed(0):
        raise InputError("There is a prior for sigma_process, but process_error is off. Drop one.")
    for index, rows in design.observations.groupby("index"):
        name = key("sigma_index", str(index), design.names)
        if priors.get(name) == Fixed(0) and not (rows["se"] > 0).all():
            raise InputError(f"{name} can be 0 only if each of its values has an se above zero.")
    return priors


def with_defaults(
    given: dict[str, Prior], design: Design, options: ProductionOptions
) -> dict[str, Prior]:
    """Return every prior. Each default follows the data's units and the priors before it."""
    priors: dict[str, Prior] = {}

    def choose(name: str, default: Prior) -> float:
        priors[name] = given.get(name, default)
        return median_of(priors[name])

    shape, catch, empirical = options.shape, design.catch, options.empirical
    estimated = shape == "pella-tomlinson"
    m = choose(
        "m",
        LogNormal.between(0.7, 3.5) if estimated else Fixed(production.SHAPES.get(shape, shape)),
    )
    # Scaled so that F_MSY, which is r/m, has the same prior for every shape.
    low, high = RESILIENCE.get(options.resilience, _EMPIRICAL_R if empirical else _ANY_RESILIENCE)
    r = choose("r", LogNormal.between(low * m / 2, high * m / 2))
    # Centred where MSY is a high but not exceptional catch.
    centre = high_catch(catch) / production.reference_points(r, 1.0, m)["MSY"]
    centre = max(centre, 3 * catch.max()) if empirical else centre  # one year may dwarf the rest
    K = choose("K", LogNormal(median=centre, log_sd=0.6 if empirical else 1.0))
    # A stock whose catches start from next to nothing was next to unfished.
    new = new_fishery(catch[: len(design.years)]) if empirical else 0.0
    if choose("initial_depletion", LogNormal.between(0.25 * 2.8**new, 1.2)) > 2:
        raise InputError("initial_depletion is biomass over K. Give 0.4 for 40%.")
    usual = _EMPIRICAL_PROCESS if empirical else (0.03, 0.25)
    choose("sigma_process", LogNormal.between(*usual) if options.process_error else Fixed(0))
    if options.index_errors == "student-t":
        choose("nu", Fixed(4))
    # Each q's prior is so wide that all of them together say next to nothing about K.
    log_sd = min(5 * math.sqrt(len(design.names)), 25)
    equal = equal_weights(design.observations) if empirical and len(design.names) > 1 else {}
    for index, rows in design.observations.groupby("index", sort=False):
        typical = math.exp(np.log(rows["value"]).mean())
        choose(
            key("q", str(index), design.names), LogNormal(median=typical / (K / 2), log_sd=log_sd)
        )
        noise = Fixed(equal[index]) if index in equal else LogNormal.between(0.04, 0.8)
        choose(key("sigma_index", str(index), design.names), noise)
    if priors["K"].quantile(0.999) < design.catch.max() / 2:
        raise InputError(
            f"The prior for K, {priors['K']!r}, lies far below the largest catch, "
            f"{design.catch.max():g}. Give K in the units of the catch."
        )
    return {name: priors[name] for name in ["r", "K", *priors]}
