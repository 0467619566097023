"""The lengths of a stock's cohorts, all on one growth curve (after Fournier et al. 1990).

`p` maps the names `L_inf`, `K`, `Z`, `fished_share` (F/Z), `sigma`, `length_cv`, `length_skew`,
`K_cv`, `spawning_sd`, `year_round`, the gear's `L50` and `selection_range`, and any `C` and `ts`.
"""

import math
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import scipy

from bayesfish.equations.growth import growing_time, hazard_at
from bayesfish.equations.mortality import log_share_dying, scattered_survival
from bayesfish.equations.selectivity import LOGISTIC_RANGE, log_expit, log_retention

Values = Any

STRAYS = 1e-4  # the share of fish that may be of any length
_FADE = 0.1  # the years in which a newborn cohort comes in
_TINY = 1e-9
# Fish that are born all through the year fall into steps of length. These are K times their ages.
_STEPS = -np.log1p(-np.linspace(0, 1 - 1e-12, 65))


def growth_hazard(
    time: Values, age: Values, p: Mapping[str, Values], xp: ModuleType = np
) -> Values:
    """Return K times the time for which a cohort has grown. Its length is `1 - exp(-that)`."""
    if "C" not in p:
        return p["K"] * age
    now, birth = (growing_time(x, p["C"], p["ts"], xp) for x in (time, time - age))
    return p["K"] * (now - birth)


def cohorts(
    time: Values, age: Values, span: Values, p: Mapping[str, Values], xp: ModuleType = np
) -> tuple[Values, Values, Values]:
    """Return the survivors of equal cohorts, and the mean and sd of their lengths.

    Each element stands for `span` cohorts, of which the youngest has that `age`. Old cohorts are
    too close in length to be told apart, so several are taken as one normal curve.
    """
    age, K, Z = xp.maximum(age, 0), p["K"], p["Z"]
    plain, once, twice = (
        log_share_dying(rate * span, xp) - log_share_dying(rate, xp)
        for rate in (Z, Z + K, Z + 2 * K)
    )
    hazard = growth_hazard(time, age, p, xp) + plain - once
    number = xp.exp(plain - Z * age) * -xp.expm1(-((age / _FADE) ** 2))
    return _fished(number, hazard, xp.expm1(twice + plain - 2 * once), p["spawning_sd"], p, xp)


def _fished(
    number: Values, hazard: Values, by_age: Values, birth_sd: Values, p: Any, xp: ModuleType
) -> tuple[Values, Values, Values]:
    """Return a cohort's number, mean length and sd, given that number under Z at all ages.

    Fish that are too small for the gear die more slowly than Z says. And fast growers reach it
    first, so the survivors are slow ones (Lee's phenomenon). To first order, that lowers the mean
    by F times the covariance of a fish's length with the time for which it has been fished.
    """
    log_left, by_K = scattered_survival(hazard, p["K_cv"] ** 2 + _TINY, xp)
    left, by_birth = p["L_inf"] * xp.exp(log_left), (p["K"] * birth_sd) ** 2
    mean = p["L_inf"] - left
    variance = p["sigma"] ** 2 + (p["length_cv"] * mean) ** 2 + left**2 * (by_K + by_age + by_birth)

    entry = hazard_at(p["L50"], p["L_inf"], xp)
    by_L_inf, by_K = p["length_cv"] ** 2 * xp.expm1(entry), p["K_cv"] ** 2 * entry
    gear = p["selection_range"] / LOGISTIC_RANGE / (p["L_inf"] * xp.exp(-entry))
    blur = xp.sqrt(gear**2 + (by_L_inf * xp.expm1(entry) + by_K * entry + by_birth) / 3)
    log_entered = log_expit((hazard - entry) / blur, xp)
    F_over_K = p["fished_share"] * p["Z"] / p["K"]
    covariance = by_L_inf * mean + (by_K * hazard + by_birth) * left
    shifted = mean - F_over_K * xp.exp(log_entered) * covariance
    return number * xp.exp(F_over_K * blur * log_entered), shifted, xp.sqrt(variance)


def _born_all_year(p: Mapping[str, Values], xp: ModuleType) -> tuple[Values, Values, Values]:
    """Return the same as `cohorts` for recruits that come at an even rate."""
    starts, middles, widths = _STEPS[:-1:2], _STEPS[1::2], np.diff(_STEPS[::2])
    ratio = p["Z"] / p["K"]
    number = xp.exp(log_share_dying(ratio * widths, xp) - ratio * starts) / p["Z"]
    return _fished(number, middles, np.minimum(widths, 1) ** 2 / 12, 0.0, p, xp)


def _longer(edges: Values, parts: Any, p: Mapping[str, Values], xp: ModuleType) -> Values:
    """Return the fish above each edge. Upper tails stay exact beside vast numbers of small fish.

    Lengths are normal on a scale that is bent by `length_skew`. With 0.5, that is as much as the
    log bends at L_inf.
    """
    (number, mean, sd), bend = parts, (2 * p["length_skew"] + _TINY) / p["L_inf"]
    slope = xp.exp(-bend * mean)
    centre = -xp.expm1(-bend * mean) / bend - bend * slope * sd**2 / 2
    gaps = -xp.expm1(-bend * edges) / bend - centre[..., None]
    scores = gaps * (1 / (math.sqrt(2) * sd * slope))[..., None]
    return (number[..., None] * (scipy.special if xp is np else xp).erfc(scores)).sum(axis=-2)


def class_shares(
    edges: Values,
    middles: Values,
    parts: tuple[Values, Values, Values],
    log_liking: Values,
    p: Mapping[str, Values],
    xp: ModuleType = np,
) -> Values:
    """Return each sample's shares by length class. `parts` are `cohorts`, by sample and cohort.

    `edges` are the classes' lower ones, and the last class has no upper end. `log_liking` is how
    far a sample favours each class, beyond what the gear usually does.
    """
    longer = (1 - p["year_round"]) * _longer(edges, parts, p, xp)
    longer += p["year_round"] * _longer(edges, _born_all_year(p, xp), p, xp)
    selected = xp.exp(log_retention("logistic", middles, p, xp=xp) + log_liking)
    caught = xp.maximum(less_the_next(longer, xp), 0) * selected + 1e-100
    return (1 - STRAYS) * caught / caught.sum(axis=-1, keepdims=True) + STRAYS / middles.shape[0]


def less_the_next(values: Values, xp: ModuleType = np) -> Values:
    """Return each element less the next one on the last axis. The last stays as it is."""
    if xp is np:
        return -np.diff(values, append=0)
    return values[..., :-1].inc(-values[..., 1:])
