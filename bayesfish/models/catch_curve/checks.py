"""Checks on a catch curve's assumptions."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.errors import InputError
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.priors import Prior
from bayesfish.models.catch_curve.design import by_single_age
from bayesfish.models.common import counts

_LEAST_AGES = 4
_MIDDLE = 0.5


def check_curve(
    fit: Fit, cells: pd.DataFrame, classical: Callable[..., pd.DataFrame]
) -> Iterator[Check]:
    """Give the checks. `classical` returns Chapman and Robson's estimate for the pooled samples."""
    options, M = fit.model.in_force, fit.model.priors.get("M")
    ages = int((cells.groupby("age")["count"].sum() > 0).sum())
    yield judged(
        "age_count",
        "Enough ages to see a curve",
        at_least(ages, _LEAST_AGES),
        f"Only {ages} ages have fish, so one strong year class could pass for mortality, and the "
        "interval leans on the prior for recruitment_cv. Age more fish, or add other years.",
        "The number of age classes that have fish.",
    )
    yield _falls(cells)
    remedy = "Check the ageing" if options.overdispersion else "Turn overdispersion on"
    yield counts.predictive_fit(
        fit,
        "count",
        "The counts scatter more than the model allows, so the intervals are too narrow. "
        f"{remedy}.",
    )
    if ages >= _LEAST_AGES:
        yield counts.straight_line(
            fit,
            "count",
            cells["sample"].to_numpy(),
            cells["age"].where(~cells["is_tail"]).to_numpy(float),
            "The curve gets steeper with age. The first ages may not be fully caught: try a later "
            "first_age.",
            "The curve gets flatter with age. Mortality or recruitment may have risen, or old fish "
            f"may be safer: try a {'lower ' * (options.last_age is not None)}last_age, and "
            "compare.",
        )
    if M is not None:
        with suppress(InputError):
            yield _exceeds(M, classical(overdispersion=True).loc["Z"])


def _falls(cells: pd.DataFrame) -> Check:
    """The value is the mean age, as a share of the span of the ages that were counted singly."""
    single = by_single_age(cells)
    measurable = len(single) > 1 and single.any()
    centre = np.average(single.index, weights=single) / (len(single) - 1) if measurable else np.nan
    return Check(
        "Counts fall with age",
        not centre >= _MIDDLE,
        float(centre),
        "Older fish are as common as younger ones, which steady mortality can't give, so Z leans "
        "on its prior. The first ages may not be fully caught: try a later first_age.",
        f"below {_MIDDLE}, or too few ages to measure it",
        "Where the mean age lies, from 0 at the first age to 1 at the last.",
        key="counts_fall",
    )


def _exceeds(M: Prior, Z: pd.Series) -> Check:
    """The value is the chance that the prior's M is below the Z of the ages alone."""
    rng = np.random.default_rng(0)
    chance = float((M.sample(4000, rng) < rng.normal(Z["estimate"], Z["se"], 4000)).mean())
    return judged(
        "Z_above_M",
        "Z exceeds M",
        at_least(chance, 0.2),
        f"The ages alone put Z at {Z['estimate']:.2g}, below most of the prior for M, so the fit "
        "forces F towards zero. That does not show that fishing is light. Check M, the ageing, and "
        "whether recruitment has fallen.",
        "The probability that M, from its prior, is below the Z of the ages alone.",
    )
