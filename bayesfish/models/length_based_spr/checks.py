"""Checks on the assumptions behind a spawning potential ratio."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayesfish.core.fit import Fit
from bayesfish.data.lengths import Frequencies
from bayesfish.inference.checks import Check, at_least, at_most, judged
from bayesfish.inference.priors import Prior, median_of
from bayesfish.models.common import counts
from bayesfish.models.common.length_samples import LEAST_DISPERSION
from bayesfish.models.length_based_spr.what_if import WhatIf
from bayesfish.reporting.display import percent

_MISFIT = (
    "Recruitment or fishing may be far from steady, the gear may be dome-shaped, or the samples "
    "may come from few hauls. Compare the figure of the fit, and add years or seasons."
)


def check_longest(lengths: Frequencies, priors: Mapping[str, Prior]) -> Check:
    """The value is the share of the fish beyond the longest that the priors allow."""
    limit = priors["L_inf"].quantile(0.9) * (1 + 2 * median_of(priors["length_cv"]))
    share = float(lengths.pooled() @ (lengths.middles - lengths.width / 2 >= limit))
    return judged(
        "longest_fish",
        "No fish are longer than L_inf allows",
        at_most(share, 0.005),
        f"{100 * share:.2g}% of the fish are longer than {limit:.3g}, which hardly any can be with "
        "this L_inf. It is probably too low, and then SPR is too high. Check L_inf, its unit, and "
        "whether it is of total or fork length.",
        "The share of fish over two standard deviations above the 90% point of L_inf's prior.",
    )


def check_fit(fit: Fit, lengths: Frequencies, what_if: WhatIf) -> Iterator[Check]:
    """Give the other checks."""
    fewest = int(lengths.fish.sum(axis=1).iloc[-1])
    if not lengths.is_guessed:
        yield judged(
            "sample_size",
            "Enough fish in the last year",
            at_least(fewest, 100),
            f"Only {fewest} fish were measured, so SPR leans on the priors. Measure several "
            "hundred, over all seasons.",
            "The number of fish behind the last year's SPR.",
        )
    yield counts.predictive_fit(fit, "count", f"The lengths fit poorly. {_MISFIT}")
    size = 1 / (float(fit.draws("dispersion").median()) + LEAST_DISPERSION)
    yield judged(
        "effective_sample_size",
        "The lengths follow the model's shape",
        at_least(size, 50),
        f"The lengths stray so far from the model that the effective sample size is {size:.0f}. "
        f"{_MISFIT}",
        "The greatest effective sample size, at the median dispersion.",
    )
    yield _hangs_on_L_inf(fit.rows()["SPR"], what_if)
    yield from fit.model.check_priors(fit)


def _hangs_on_L_inf(SPR: np.ndarray, what_if: WhatIf) -> Check:
    usual, lower, higher = (what_if.SPR(factor) for factor in (1, 0.9, 1.1))
    least, most = np.quantile(SPR, [0.025, 0.975])
    return judged(
        "L_inf_sensitivity",
        "SPR holds if L_inf is 10% off",
        at_most(max(lower - usual, usual - higher), 0.1).unless(
            least <= higher and lower <= most, "both within the 95% interval"
        ),
        f"With L_inf 10% higher, SPR would be {percent(higher)}, and with it 10% lower "
        f"{percent(lower)}. The interval does not allow for that. Unless L_inf is well known for "
        "this stock, give it as a prior, such as LogNormal(median=..., cv=0.1).",
        "The larger change in the last year's SPR when L_inf is moved by 10%.",
    )
