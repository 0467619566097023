"""The life history that must be given, and the default priors."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from bayesfish.errors import InputError, listing, require_known
from bayesfish.inference.priors import Beta, Fixed, LogNormal, Normal, Prior, log_sd_of, median_of
from bayesfish.inference.program import Arrays
from bayesfish.models.integrated.design import Design
from bayesfish.options import number, positive

Correlation = tuple[str, str, float]
COUPLED = ("M", "L_inf", "K", "t0", "a", "b", "L50_mature", "maturity_ratio")
# Bounds and scales for the graph's `_usual_status`, from `tests.benchmarks.integrated_stocks`. That
# of a high F is doubled, as stocks without an assessment are fished harder (Hilborn et al. 2020).
# Misfit of any kind moves M, so the fit holds it to a part of its prior's spread.
CONSTANTS: dict[str, Any] = {
    "low_F": [0.58, -0.89],
    "high_F": [1.0, 1.0],
    "high_depletion": [0.52, 0.4],
    "firmer_M": 2.0,
}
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
            f"The life history lacks {said}. Give each as a number, a prior or a fit, as in "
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
        # Pooled lengths can't tell which sex is larger, so a wider prior would give two modes.
        "male_length": LogNormal(median=0.92, log_sd=0.05),
        "steepness": _STEEPNESS,
        "sigma_recruitment": LogNormal(median=0.55, log_sd=0.3),
        "rho_recruitment": Fixed(0.4),  # Thorson et al. (2014)
        "peak_F_over_M": LogNormal(median=1, log_sd=1.5),
        "initial_fishing": LogNormal(median=0.5, log_sd=0.6),
    }
    for gear in design.gears:
        small = design.small_length(gear)
        found[f"L50_{gear}"] = LogNormal(median=small, log_sd=0.3)
        found[f"selection_range_{gear}"] = LogNormal(median=0.18 * small, log_sd=0.5)
        found[f"dome_{gear}"] = LogNormal(median=0.3, log_sd=1.5)
    for name in design.observed:
        found[f"sigma_{name}"] = LogNormal(median=0.25, log_sd=0.5)
        found[f"rho_{name}"] = Beta(alpha=12, beta=3)
        if name != "indices":
            found[f"clumping_{name}"] = LogNormal(median=2, log_sd=1)
            found[f"misfit_{name}"] = LogNormal(median=0.08, log_sd=0.4)
    learnt = _FROM_REAL_STOCKS.items() if empirical else ()
    return found | {x: y for x, y in learnt if x != "steepness_ahead" or "steepness" not in given}


def coupling(
    gears: Sequence[str],
    priors: Mapping[str, Prior],
    correlations: Sequence[Correlation],
    firmer_M: float,
) -> Arrays:
    """Return the centres of some priors, and what their correlations add to their precision.

    All but t0 are in logs. The sd of M is divided by `firmer_M`.
    """
    names = [*COUPLED, *(f"{x}_{y}" for x in ("L50", "selection_range") for y in gears)]
    centre, sd, matrix = np.zeros(len(names)), np.ones(len(names)), np.eye(len(names))
    for *pair, correlation in correlations:
        for name in map(str, pair):
            require_known(name, [x for x in names[1:] if x in priors], "parameter in correlations")
            at, prior = names.index(name), priors[name]
            if isinstance(prior, Normal) and name == "t0":
                centre[at], sd[at] = prior.mean, prior.sd
            elif isinstance(prior, LogNormal) and name != "t0":
                centre[at], sd[at] = np.log(prior.median), prior.log_sd
            else:
                family = "Normal" if name == "t0" else "LogNormal"
                raise InputError(f"{name} has a correlation, so give it a {family} prior.")
        places = [names.index(str(x)) for x in pair]
        matrix[places, places[::-1]] = correlation
    if np.ptp(matrix.diagonal()) or not np.linalg.eigvalsh(matrix).min() > 1e-12:
        raise InputError("No distribution has these correlations. Make them weaker.")
    precision = (np.linalg.inv(matrix) - np.eye(len(names))) / np.outer(sd, sd)
    if not isinstance(M := priors["M"], Fixed):
        centre[0] = np.log(median_of(M))
        precision[0, 0] += (firmer_M**2 - 1) / log_sd_of(M) ** 2
    return {"coupled_centre": centre, "coupled_precision": precision}


def checked_correlations(given: Any, name: str) -> list[Correlation]:
    """Return the option as triples."""
    try:
        return [(str(x), str(y), number(z, "A correlation", -1, 1)) for x, y, z in given]
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f'{name} must be a list, as in [("L_inf", "K", -0.7)].') from None
