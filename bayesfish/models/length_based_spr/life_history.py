"""Take the life history from numbers, priors or a growth fit, and check it against the lengths."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesfish.core.capabilities import growth_draws
from bayesfish.core.fit import Fit
from bayesfish.data.lengths import Frequencies
from bayesfish.errors import InputError
from bayesfish.inference.priors import Fixed, Prior, lognormal_of, median_of
from bayesfish.options import number, positive

_REMEDY = {
    "L_inf": "Give it, as a number or a prior; or give growth, a fit of LengthFrequency or Growth.",
    "L50_mature": "Give the length at which half of the females are mature.",
}


def with_growth(
    given: dict[str, Any], growth: Any, units: str
) -> tuple[dict[str, Any], dict[str, float] | None]:
    """Return the priors with any fit turned into lognormals, and how its K goes with its L_inf.

    A fit that is given for one of the two gives both, unless the other is given too.
    """
    if isinstance(growth, Mapping) and set(growth) == {"slope", "L_inf"}:  # from a saved model
        return given, {
            "slope": number(growth["slope"], "slope"),
            "L_inf": positive(growth["L_inf"], "L_inf"),
        }
    named = [x for x in (given.get("L_inf"), given.get("K")) if isinstance(x, Fit)]
    fit: Any = next(iter(named), None) if growth is None else growth
    sources: dict[str, Any] = {
        name: given.get(name, fit) for name in ("L_inf", "K") if fit is not None
    }
    fits = {id(x): x for x in sources.values() if x is fit or isinstance(x, Fit)}
    curves = {key: growth_draws(x, "growth", units) for key, x in fits.items()}
    draws = {name: curves[id(x)][name] for name, x in sources.items() if id(x) in fits}
    found = given | {name: _prior(x) for name, x in draws.items()}
    for name, x in found.items():
        if isinstance(x, Fit):
            raise InputError(f"No fit gives {name}. Give a number or a prior.")
    if len(draws) < 2 or len(fits) > 1 or np.ptp(draws["L_inf"]) == 0:
        return found, None
    gaps = np.log(draws["L_inf"] / median_of(found["L_inf"]))
    slope = float(gaps @ np.log(draws["K"]) / (gaps @ gaps))
    del found["K"]
    link = {"slope": slope, "L_inf": median_of(found["L_inf"])}
    return found | {"K_given_L_inf": _prior(draws["K"] * np.exp(-slope * gaps))}, link


def _prior(draws: np.ndarray) -> Prior:
    return lognormal_of(draws) if np.ptp(draws) > 1e-9 * draws[0] else Fixed(draws[0])


def require_given(given: Mapping[str, Any]) -> None:
    """Ask for what has no default."""
    if lacking := [name for name in _REMEDY if name not in given]:
        said = " ".join(f"{name} is missing. {_REMEDY[name]}" for name in lacking)
        raise InputError(f"{said} The lengths alone can't stand in for it.")
    if "M" in given and ("M_over_K" in given or not {"K", "K_given_L_inf"} & set(given)):
        raise InputError("Give M with K or growth, or else give M_over_K; but not both.")


def require_sense(priors: Mapping[str, Prior], lengths: Frequencies) -> None:
    """Refuse lengths that contradict each other, as those in different units do."""
    L_inf, mature, large = *(median_of(priors[x]) for x in _REMEDY), lengths.quantile(0.95)
    if not 0.25 * L_inf < large < 1.4 * L_inf:
        raise InputError(
            f"Large fish measure {large:.3g} in the data, and L_inf is {L_inf:.3g}. Put both in "
            "one unit, and check that they are of one species and one kind of length."
        )
    if not 0.12 * L_inf < mature < L_inf:
        raise InputError(
            f"L50_mature is {mature:.3g} and L_inf {L_inf:.3g}. Fish mature at a third to nine "
            "tenths of L_inf. Put both in one unit, and give a length and not a share. If the "
            "catch holds only young fish, they can't show L_inf: give it."
        )
    if "L95_mature" in priors and (
        priors["L95_mature"].quantile(0.001) <= priors["L50_mature"].quantile(0.999)
    ):
        raise InputError(
            "L95_mature must be above L50_mature, and their priors overlap. Narrow them, or leave "
            "L95_mature out: it then follows L50_mature."
        )
