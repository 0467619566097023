"""Checks on whether length frequencies can bear a growth curve."""

from collections.abc import Iterator

import numpy as np
import scipy

from bayesfish.core.fit import Fit
from bayesfish.inference.checks import Check, at_least, at_most, below, judged, normal_scores
from bayesfish.models.common.counts import predictive_fit
from bayesfish.reporting.display import percent, rounded

_DIP = 0.6  # of the lower peak, to which the density must fall between two modes
_OUTSIDE = "from ages, tags or other stocks of the species"
_REMEDIES = {
    "L_inf": f"Few fish come near L_inf. Give a prior for it {_OUTSIDE}.",
    "K": "The modes are faint, or hardly move. Sample smaller fish and more months, or give a "
    f"prior for K {_OUTSIDE}.",
}


def rivals(fit: Fit) -> list[tuple[float, float]]:
    """Return the weight and the median K of each mode of growth performance, the heaviest first."""
    performance, K = (fit.draws(name).to_numpy().ravel() for name in ("phi_prime", "K"))
    counts, edges = np.histogram(performance, 100)
    density = scipy.ndimage.gaussian_filter1d(counts.astype(float), 4, mode="constant")
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    valleys, count = scipy.ndimage.label(density < _DIP * peaks)
    floors = [np.where(valleys == x + 1, density, np.inf).argmin() for x in range(count)]
    own = np.searchsorted(edges[floors], performance)
    found = [(float(np.mean(own == x)), float(np.median(K[own == x]))) for x in np.unique(own)]
    return sorted(found, reverse=True)


def doubts(fit: Fit) -> Iterator[Check]:
    """Give the checks that say when the lengths don't settle the growth curve."""
    modes = rivals(fit)
    named = " or ".join(f"{rounded(K)} ({percent(weight)})" for weight, K in modes if weight > 0.01)
    yield judged(
        "one_mode",
        "One growth curve stands out",
        at_least(modes[0][0], 0.95),
        f"The lengths don't choose between growth curves: K is near {named}. The results weigh "
        f"them all, and a median between them may fit none. Give a prior for K {_OUTSIDE}.",
        "The probability of the likeliest way to join the modes.",
    )
    free = fit.model.parameter_set().free_draws(fit.posterior)
    for name in (x for x in _REMEDIES if x in free and x not in fit.model.given_priors):
        left = float(normal_scores(*free[name]).std())
        yield judged(
            "prior_weight",
            f"The lengths decide {name}, not its prior",
            below(left, 0.4),
            f"The default prior did much of the work for {name}: {left:.0%} of its spread is left. "
            f"{_REMEDIES[name]}",
            "The posterior's standard deviation, as a share of the prior's.",
        )
    if "K" in free and "K" not in fit.model.given_priors:
        yield _cohorts_show(fit)


def _cohorts_show(fit: Fit) -> Check:
    p = fit.posterior
    # The variance of birthdays in years, with an even spread taken as an sd of 0.4.
    blur = (1 - p["year_round"]) * p["spawning_sd"] ** 2 + p["year_round"] * 0.4**2
    return judged(
        "recruit_season",
        "Recruits come in a season",
        at_most(float(np.sqrt(blur.median())), 0.28),
        "The fish seem to recruit through most of the year, so the modes may be chance, and K "
        f"may be wrong. Z/K is surer than K or Z. Give a prior for K {_OUTSIDE}.",
        "The standard deviation of birthdays, in years.",
    )


def check_fit(fit: Fit, times: np.ndarray) -> Iterator[Check]:
    """Give the other checks."""
    seasons = np.sort(times % 1)
    gap = float(np.diff(seasons, append=seasons[0] + 1).max())
    yield judged(
        "year_coverage",
        "The samples cover the year",
        at_most(12 * gap, 6.1).unless(fit.model.options["seasonal"], "growth may be seasonal"),
        f"No sample falls in {12 * gap:.0f} months of the year. If growth is seasonal, K is that "
        "of the sampled season alone. Fit with seasonal=True.",
        "The longest part of the year without a sample, in months.",
    )
    yield predictive_fit(
        fit,
        "count",
        "The lengths fit poorly. The sexes may grow differently, "
        "or the gear may have changed. Compare the figure of the fit, and fit sexes or gears "
        "apart.",
    )
    yield from fit.model.check_priors(
        fit, but=("t_anchor", "ts", "C", "year_round", "second_season", "second_lag")
    )
