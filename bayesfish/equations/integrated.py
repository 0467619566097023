"""An age-structured stock whose fish are selected, weighed and measured by length.

This follows Stock Synthesis (Methot and Wetzel 2013). Ages run from 0 to a plus group, on the last
axis. Numbers are those of 1 January, in units of the unfished recruits.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from bayesfish.equations.growth import length_at_age
from bayesfish.equations.selectivity import LOGISTIC_RANGE, TO_L95, log_expit

Values = Any

_FALL = 0.3  # of L_inf: how far past full selection a `dome` of 1 has taken off 39%
_TINY = 1e-9


def _above_zero(x: Values, bend: Values, xp: ModuleType) -> Values:
    return -bend * log_expit(-x / bend, xp)


def lengths_at(age: Values, p: Mapping[str, Values], xp: ModuleType = np) -> tuple[Values, Values]:
    """Return the mean and the sd of the females' lengths."""
    mean = length_at_age("von-bertalanffy", age, p["L_inf"], p["K"], p["t0"], xp=xp)
    mean = _above_zero(mean, 0.03 * p["L_inf"], xp)
    young, old = p["length_cv_young"], p["length_cv"]
    return mean, mean * (young + (old - young) * mean / p["L_inf"])


def key(lengths: Values, mean: Values, sd: Values, xp: ModuleType = np) -> Values:
    """Return each age's shares at some even lengths. No spread is too narrow for their step."""
    precision = 1 / (2 * (sd**2 + ((lengths[1] - lengths[0]) / 2) ** 2))
    heights = xp.exp(-((lengths - mean[:, None]) ** 2) * precision[:, None]) + 1e-12
    return heights * (1 / heights.sum(axis=1))[:, None]


def pooled_key(
    lengths: Values, age: Values, p: Mapping[str, Values], xp: ModuleType = np
) -> Values:
    """Return the `key` of both sexes. Males differ from females more as they grow."""
    mean, sd = lengths_at(age, p, xp)
    ratio = p["male_length"] ** (mean / p["L_inf"])
    return (key(lengths, mean, sd, xp) + key(lengths, ratio * mean, ratio * sd, xp)) / 2


def spawning_weight(age: Values, p: Mapping[str, Values], xp: ModuleType = np) -> Values:
    """Return the weight of mature females for each fish. A spread of lengths flattens the ogive."""
    mean, sd = lengths_at(age, p, xp)
    scale = (p["L95_mature"] - p["L50_mature"]) / (TO_L95 * LOGISTIC_RANGE)
    heavy = mean + p["b"] * sd**2 / mean  # the mean length, if each fish counts by its weight
    odds = (heavy - p["L50_mature"]) / xp.sqrt(scale**2 + np.pi / 8 * sd**2)
    weight = p["a"] * mean ** p["b"] * (1 + p["b"] * (p["b"] - 1) * (sd / mean) ** 2 / 2)
    return weight * xp.exp(log_expit(odds, xp)) * (age > 0) / 2


def selection(lengths: Values, p: Mapping[str, Values], xp: ModuleType = np) -> Values:
    """Return each gear's selection by length: a logistic rise, and beyond it a normal fall."""
    L50, span, dome = (p[x][:, None] for x in ("L50", "selection_range", "dome"))
    span = xp.sqrt(span**2 + (lengths[1] - lengths[0]) ** 2 / 2)
    past = _above_zero((lengths - L50 - span) / (_FALL * p["L_inf"]), 0.2, xp)
    return xp.exp(log_expit(LOGISTIC_RANGE * (lengths - L50) / span, xp) - dome * past**2 / 2)


def harvest_rates(N: Values, catch: Values, landed: Values) -> Values:
    """Return the share of fully selected fish that each catch would take, by year and fleet.

    `landed` is by fleet and age: what a fish of 1 January offers to a catch at mid-year.
    """
    return catch / ((N[:, None] * landed).sum(axis=2) + _TINY * catch)


def pressure(N: Values, catch: Values, selected: Values, landed: Values) -> Values:
    """Return the share that all catches would take, by year and age."""
    return (harvest_rates(N, catch, landed)[:, :, None] * selected).sum(axis=1)


def escaping(u: Values) -> Values:
    """Return `1 - u`, bent so that some fish always escape: an eighth, where u is 1."""
    square = u * u
    return 1 / ((1 + u) * (1 + square) * (1 + square * square))


def curve_of(steepness: Values, unfished: Values) -> tuple[Values, Values]:
    """Return Beverton and Holt's `a` and `b`, for one recruit from an `unfished` SSB."""
    return 4 * steepness / (1 - steepness) / unfished, (5 * steepness - 1) / (
        1 - steepness
    ) / unfished


def next_numbers(
    N: Values,
    catch: Values,
    strength: Values,
    selected: Values,
    landed: Values,
    spawning: Values,
    is_youngest: Values,
    is_oldest: Values,
    survival: Values,
    a: Values,
    b: Values,
) -> Values:
    """Return the next year's numbers, as a tensor. `spawning` is that of each age a year later."""
    import pytensor.tensor as pt

    alive = N * survival * escaping(pressure(N, catch, selected, landed))
    SSB = (alive * spawning).sum(axis=1, keepdims=True)
    recruits = strength * a * SSB / (1 + b * SSB) + _TINY
    older = pt.zeros_like(N)[:, 1:].set(alive[:, :-1])
    return older + is_oldest * alive + is_youngest * recruits
