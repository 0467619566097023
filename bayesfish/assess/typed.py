"""Read options that are typed as text: priors, and the names of saved fits."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from bayesfish.core import natural_mortality
from bayesfish.core.fit import load
from bayesfish.data.units import CENTIMETRES, size
from bayesfish.errors import InputError, warn
from bayesfish.expressions import Call, parsed
from bayesfish.inference.priors import FAMILIES, range_in
from bayesfish.options import Mark, Options

_UNNAMED = {  # the arguments that need no names
    **dict.fromkeys(["between", "uniform"], ("lower", "upper")),
    **dict.fromkeys(["hamel_cope", "then"], ("max_age",)),
    "fixed": ("value",),
}
_PRIOR_FORMS = "0.3 (fixed), 0.2..0.8 (a 95% range) or 'LogNormal(median=0.3, cv=0.5)'"


def converted(
    given: Mapping[str, Any], *sets: type[Options], lengths: tuple[str, float] | None = None
) -> dict[str, Any]:
    """Return some sets' options with their typed priors read, and their saved fits opened."""
    found = dict(given)
    for name in found.keys() & {x for own in sets for x in own.marked(Mark.FIT)}:
        found[name] = saved_fits(found[name], load)
    for name in found.keys() & {x for own in sets for x in own.marked(Mark.PRIOR)}:
        if isinstance(several := found[name], dict) and "distribution" not in several:
            found[name] = {key: prior(x, f"{key} in {name}") for key, x in several.items()}
        found[name] = prior(found[name], name, lengths)
    return found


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
        if "(" not in given:
            return range_in(given) or float(given)
        if not isinstance(call := parsed(given), Call):
            raise ValueError
        called = call.name.removeprefix("bf.")
        family = called.lower().removeprefix("natural_mortality.")
        unnamed = _UNNAMED.get(family.rpartition(".")[2], ())[: len(call.given)]
        arguments = dict(zip(unnamed, call.given, strict=True)) | call.named
    except ValueError:
        raise InputError(
            f"Can't read {given!r} for {name}. Write {_PRIOR_FORMS}. The distributions are "
            f"{', '.join(FAMILIES)}."
        ) from None
    if family not in natural_mortality.__all__:
        return {"distribution": called.removesuffix(".between"), **arguments}
    if lengths and isinstance(arguments.get("L_inf"), int | float) and "units" not in arguments:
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
