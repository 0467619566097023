"""Whether tagged fish share one K, as the model assumes."""

import numpy as np

from bayesfish.core.fit import Fit
from bayesfish.core.parameters import by_draw
from bayesfish.core.parts.measured import Measured
from bayesfish.equations.growth import share_grown
from bayesfish.inference.checks import Check, below, judged

_LEAST_CV = 0.1  # a smaller spread biases K by under 3%
_SCORE = 2.05  # by chance, 2% are higher


def one_K(fish: Measured, fit: Fit) -> Check:
    """Estimate the spread of K from the scatter that L_inf and measuring errors can't explain."""
    rows, draws = fish.groups.frame, by_draw(fit.posterior, 20)
    p = {name: x.mean(axis=0) for name, x in fish.values(draws, fish.groups.number).items()}
    release, time = (rows[name].to_numpy() for name in ("length_release", "time_at_large"))
    grown, sd = share_grown(p["K"], time), fish.in_data(draws)[1].mean(axis=0)
    # What each of the three would add to a fish's variance, as a share of it.
    others = np.column_stack([sd**-2, (grown / sd) ** 2])
    own = ((p["L_inf"] - release) * p["K"] * time * (1 - grown) / sd) ** 2
    own = own - others @ np.linalg.lstsq(others, own)[0]
    information = max(own @ own, 1e-12)
    variance = (fish.residuals(fit) ** 2 - 1) @ own / information
    return judged(
        "Fish share one K",
        below(
            max(variance, 0) ** 0.5, round(max(_LEAST_CV, (_SCORE**2 * 2 / information) ** 0.25), 2)
        ),
        "The scatter is widest where K matters most. Either the fish differ in K, or they differ "
        "in L_inf and were tagged whatever their length at age. In both cases K may be 10% to 20% "
        "too low, and L_inf too high. Separate sexes or areas with by, fix size_link if you know "
        "it, or give a prior for K from ages.",
        "The cv of K between fish that the residuals imply.",
    )
