"""Read options that are typed as text: priors, and the names of saved fits."""

import inspect
import math
import re
from collections.abc import Callable
from typing import Any

from bayesfish.core import natural_mortality
from bayesfish.core.fit import load
from bayesfish.data.units import CENTIMETRES, size
from bayesfish.errors import InputError, warn
from bayesfish.inference.priors import FAMILIES, range_in

_PRIOR_OPTIONS = {
    *("M", "reporting_rate", "tagging_survival", "shedding", "M_r", "b", "terminal_F"),
    *("L_inf", "K", "M_over_K", "L50_mature", "L95_mature", "M_multiplier", "a"),
}
MAY_BE_FITS = ("F_estimates", "growth")
_PRIOR_FORMS = "0.3 (fixed), 0.2..0.8 (a 95% range) or 'LogNormal(median=0.3, cv=0.5)'"


def converted(given: dict[str, Any]) -> dict[str, Any]:
    """Return settings with their typed priors read, and the saved fits that they name opened."""
    settings = dict(given)
    settings |= {x: saved_fits(settings[x], load) for x in MAY_BE_FITS if x in settings}
    for name in ("priors", "F_estimates", "depletion", "biomass_estimates", "F_over_F_MSY"):
        if isinstance(settings.get(name), dict):
            settings[name] = {
                key: prior(x, f"{key} in {name}") for key, x in settings[name].items()
            }
    for name in settings.keys() & _PRIOR_OPTIONS:
        settings[name] = prior(settings[name], name)
    return settings


def saved_fits(given: Any, convert: Callable[[str], Any]) -> Any:
    """Convert each name of a saved fit: the value itself, or those in a mapping."""
    if isinstance(given, dict):
        return {key: saved_fits(x, convert) for key, x in given.items()}
    return convert(given) if isinstance(given, str) and given.lower().endswith(".nc") else given


def prior(given: Any, name: str, lengths: tuple[str, float] | None = None) -> Any:
    """Turn a prior typed as text into the plain values that the library reads.

    `lengths` has the unit of the stock's lengths and a large fish's length, where they are known.
    """
    if not isinstance(given, str):
        return given
    try:
        if not (call := re.fullmatch(r"(?:bf\.)?([\w.]+)\s*\((.*)\)", given.strip())):
            return range_in(given) or float(given)
        family = call[1].lower().removeprefix("natural_mortality.")
        unnamed = {
            "lognormal.between": ["lower", "upper"],
            "beta.between": ["lower", "upper"],
            "hamel_cope": ["max_age"],
            "then": ["max_age"],
            "uniform": ["lower", "upper"],
            "fixed": ["value"],
        }.get(family, [])
        arguments: dict[str, Any] = {"distribution": call[1].removesuffix(".between")}
        for argument in call[2].split(","):
            key, _, value = argument.rpartition("=")
            arguments[key.strip() or unnamed.pop(0)] = (
                value.strip(" '\"") if key.strip() == "units" else float(value)
            )
    except (ValueError, IndexError):
        raise InputError(
            f"Can't read {given!r} for {name}. Write {_PRIOR_FORMS}. The distributions are "
            f"{', '.join(FAMILIES)}."
        ) from None
    if family not in natural_mortality.__all__:
        return arguments
    del arguments["distribution"]
    if lengths and "L_inf" in arguments and "units" not in arguments:
        # The formula may have been given the stock's own L_inf, or that in centimetres.
        unit, large = lengths
        factor = size(unit, CENTIMETRES) or 1.0
        if (
            factor != 1
            and abs(math.log(abs(arguments["L_inf"]) / large + 1e-9)) < abs(math.log(factor)) / 2
        ):
            arguments["units"] = unit
            warn(f"In {given!r}, L_inf is taken to be in {unit}, and is converted to cm.")
        elif size(unit, CENTIMETRES):
            arguments["units"] = "cm"
    function = getattr(natural_mortality, family)
    try:
        return function(**arguments)
    except TypeError:
        valid = ", ".join(inspect.signature(function).parameters)
        raise InputError(f"Can't read {given!r} for {name}. {family} takes {valid}.") from None
