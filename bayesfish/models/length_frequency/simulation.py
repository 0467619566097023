"""Simulate length frequencies from the model's own equations."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.parts import length_samples
from bayesfish.data.lengths import Frequencies
from bayesfish.equations.growth import own_value
from bayesfish.equations.length_frequency import class_shares, cohorts
from bayesfish.models.length_frequency import design

_AGES = 80


def simulate(lengths: Frequencies, p: dict[str, Any], rng: np.random.Generator) -> pd.DataFrame:
    """Return samples of the same dates and sizes, from the same first class up.

    Every cohort has its own strength and its own curve.
    """
    time, fish, p = design.times(lengths), design.counts(lengths), design.as_seen(p)
    born, age = np.divmod(time[:, None] - p["t_anchor"], 1)
    born = (born - born.min() + np.arange(_AGES)[::-1]).astype(int)
    strength = own_value(1, design.log_sd(p["recruitment_cv"]), rng.standard_normal(born.max() + 1))
    span = np.append(np.ones(_AGES - 1), 1000)
    number, mean, sd = cohorts(time[:, None], age + np.arange(_AGES), span, p)

    longest = p["L_inf"] * (1 + 4 * p["length_cv"]) + 4 * p["sigma"]
    size = max(int((longest - lengths.middles[0]) / lengths.width) + 2, fish.shape[1])
    middles = lengths.middles[0] + lengths.width * np.arange(
        fish.shape[1] if lengths.is_open else size
    )
    parts = (number * strength[born], mean, sd)
    liked = partial(class_shares, middles - lengths.width / 2, middles, parts)
    shares = liked(length_samples.random_liking(liked(0.0, p), p["sample_cv"], rng), p)
    return length_samples.simulated(lengths, middles, shares, p["dispersion"], rng)
