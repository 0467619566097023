"""The life history of an assessment: priors from fits, and the checks that its lengths agree."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesfish.core.capabilities import Maturity, of_females, require
from bayesfish.equations.selectivity import TO_L95
from bayesfish.errors import InputError
from bayesfish.inference.priors import Fixed, Prior, lognormal_of, median_of
from bayesfish.inference.program import Arrays


def maturity_draws(fit: Any, units: str = "") -> Arrays:
    """Return `L50_mature` and `maturity_ratio` from the fit of an ogive."""
    if "length_maturity" not in (curve := require(fit, "maturity", Maturity).maturity(fit)):
        raise InputError(
            "This needs maturity by length, and the ogive is by age. Fit it by length."
        )
    half, span = of_females(fit, curve, units).values()
    return {"L50_mature": half, "maturity_ratio": TO_L95 * span / half}


def prior_of(draws: np.ndarray) -> Prior:
    """Return the lognormal of some draws, or their one value."""
    return lognormal_of(draws) if np.ptp(draws) > 1e-9 * draws[0] else Fixed(draws[0])


def require_sense(priors: Mapping[str, Prior], *large: float, reach: float = 0.5) -> None:
    """Refuse lengths that contradict each other. `large` has those of large fish in the data.

    Fish must mature below the quantile `reach` of L_inf.
    """
    L_inf, mature = (median_of(priors[x]) for x in ("L_inf", "L50_mature"))
    for length in (x for x in large if not 0.25 * L_inf < x < 1.4 * L_inf):
        raise InputError(
            f"Large fish measure {length:.3g} in the data, and L_inf is {L_inf:.3g}. Put both in "
            "one unit, and check that they are of one species and one kind of length."
        )
    if not 0.12 * L_inf < mature < priors["L_inf"].quantile(reach):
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
