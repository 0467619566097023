"""The life history that must be given, and the default priors."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from bayesfish.errors import InputError, listing
from bayesfish.inference.priors import Beta, Fixed, LogNormal, Normal, Prior
from bayesfish.models.integrated.design import Design
from bayesfish.options import positive

_NEEDED = {
    "M": "natural mortality per year",
    "L_inf": "of the females' von Bertalanffy curve",
    "K": "of that curve, per year",
    "L50_mature": "the length at which half of the females are mature",
}
_USUAL_SD = {"M": 0.3, "L_inf": 0.08, "K": 0.2}  # in logs, of a number from the literature
USUAL = {"t0": 0.0, "a": 1e-5, "b": 3.0}
_STEEPNESS = Beta(alpha=7.5, beta=2.5)
# A free steepness goes wherever it hides some other fault. So the fit holds it near the usual one,
# and the reference points get its whole prior.
_FROM_REAL_STOCKS: dict[str, Prior] = {
    "peak_F_over_M": LogNormal(median=1.5, log_sd=0.9),
    "steepness": Beta(alpha=150, beta=50),
    "steepness_ahead": _STEEPNESS,
    "revision": Normal(mean=0, sd=0.2),
}


def life_history(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return what was given, with a usual error on a plain number for M, L_inf or K."""
    if lacking := [name for name in _NEEDED if name not in given]:
        said = listing(f"{name} ({_NEEDED[name]})" for name in lacking)
        raise InputError(
            f"The life history lacks {said}. Give each as a number or a prior, as in "
            f"{lacking[0]}=... (--set {lacking[0]}=...)."
        )
    numbers = (x for x in _USUAL_SD if isinstance(given[x], Real))
    usual = {x: LogNormal(median=positive(given[x], x), log_sd=_USUAL_SD[x]) for x in numbers}
    return {**given, **usual}


def default_priors(design: Design, given: Mapping[str, Any], empirical: bool) -> dict[str, Prior]:
    """Return the priors. Those of the life history that have no default only hold their places."""
    placed, maturity = LogNormal(median=1, log_sd=1), LogNormal(median=0.15, log_sd=0.5)
    found: dict[str, Prior] = {
        **dict.fromkeys(_NEEDED, placed),
        **({"L95_mature": placed} if "L95_mature" in given else {"maturity_ratio": maturity}),
        "t0": Normal(mean=USUAL["t0"], sd=0.5),
        "a": Fixed(USUAL["a"]),
        "b": Fixed(USUAL["b"]),
        "length_cv": LogNormal(median=0.08, log_sd=0.3),
        "length_cv_young": LogNormal(median=0.14, log_sd=0.35),
        "male_length": LogNormal(median=0.93, log_sd=0.08),
        "steepness": _STEEPNESS,
        "sigma_recruitment": LogNormal(median=0.55, log_sd=0.3),
        "rho_recruitment": Fixed(0.4),  # Thorson et al. (2014)
        "peak_F_over_M": LogNormal(median=1, log_sd=1.5),
        "initial_fishing": LogNormal(median=0.5, log_sd=0.9),
    }
    for gear in design.gears:
        small = design.small_length(gear)
        found[f"L50_{gear}"] = LogNormal(median=small, log_sd=0.3)
        found[f"selection_range_{gear}"] = LogNormal(median=0.18 * small, log_sd=0.5)
        found[f"dome_{gear}"] = LogNormal(median=0.3, log_sd=1.5)
    for name in design.observed:
        found[f"sigma_{name}"] = LogNormal(median=0.2, log_sd=0.6)
        found[f"rho_{name}"] = Beta(alpha=4, beta=4)
        if name != "indices":
            found[f"clumping_{name}"] = LogNormal(median=2, log_sd=1)
            found[f"misfit_{name}"] = LogNormal(median=0.08, log_sd=0.4)
    learnt = _FROM_REAL_STOCKS.items() if empirical else ()
    return found | {x: y for x, y in learnt if x != "steepness_ahead" or "steepness" not in given}
