"""The default priors, and which cohorts stand behind each sample.

Cohorts are counted from the one that reaches a common length in a sample's year. The season in
which they do that is what the modes show, while the season of birth is extrapolated. That year
begins at `cut`, which is best put half a year from the season.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from bayesfish.data import dates, units
from bayesfish.data.lengths import Frequencies
from bayesfish.inference.coordinates import unwhitened
from bayesfish.inference.priors import Beta, Fixed, LogNormal, Normal, Prior, Uniform
from bayesfish.inference.program import Arrays, Inputs, Start
from bayesfish.models.common import length_samples, rates

LEAST_DAYS = 25  # from the first sample to the last
MOST_YOUNGER = 10  # cohorts that have not reached the common length
# The causes of a mode's width, with the sampler's coordinates at which a search begins.
WIDTHS = {"length_cv": -2.0, "K_cv": 0.0, "spawning_sd": 0.0, "sigma": -0.8}
_COMMON = 0.35  # the share of the fish that are shorter than it
_OWN_YOUNGER, _SINGLE = 3, 6  # cohorts before and after it that have a strength of their own
_OWN_SECOND = 4  # cohorts after it whose second pulse is a mode of its own
SECOND_PULSE = {"second_season": Uniform(-1, 1), "second_lag": Beta(alpha=8, beta=8)}
_SPANS = (2, 4, 8, 1000)  # of the groups of older cohorts


def default_priors(
    lengths: Frequencies, unit: str, seasonal: bool, has_Z: bool
) -> dict[str, Prior]:
    """Return priors that follow the largest fish. A prior on Z takes the place of that on Z/K."""
    largest, small = lengths.quantile(0.999), lengths.quantile(0.2)
    size = units.size(unit, units.CENTIMETRES)
    # Larger species have a lower K. Without a unit, the lengths may be in cm or in mm.
    K = 0.4 * (1.05 * largest * (size or 1) / 40) ** -0.6
    K, season = float(np.clip(K, 0.1 if size else 0.3, 1.5)), Uniform(0, 1)
    return {
        "L_inf": LogNormal(median=1.05 * largest, log_sd=0.25),
        "K": LogNormal(median=K, log_sd=0.8 if size else 0.9),
        **(
            {"Z": LogNormal.between(*rates.Z_RANGE)}
            if has_Z
            else {"Z_over_K": LogNormal(median=3, log_sd=0.6)}
        ),
        "curve_error": Normal(mean=0, sd=0.04),
        "t_anchor": season,
        **({"C": Uniform(0, 1), "ts": season} if seasonal else {}),
        "fished_share": Beta(alpha=3, beta=3),
        "L50": LogNormal(median=small, log_sd=0.35),
        "selection_range": LogNormal(median=0.15 * small, log_sd=0.6),
        "sigma": LogNormal(median=0.012 * largest, log_sd=0.4),
        "length_cv": LogNormal(median=0.07, log_sd=0.4),
        "length_skew": Normal(mean=0.4, sd=0.4),
        "K_cv": LogNormal(median=0.1, log_sd=0.5),
        "spawning_sd": LogNormal(median=0.1, log_sd=0.8),
        "recruitment_cv": LogNormal(median=0.5, log_sd=0.6),
        "sample_cv": LogNormal(median=0.2, log_sd=0.8),
        "year_round": Beta(alpha=0.7, beta=0.8),
        "dispersion": length_samples.DISPERSION,
    }


def times(lengths: Frequencies) -> np.ndarray:
    """Return the samples' dates, in years."""
    return dates.in_years(lengths.fish.index.to_numpy(str))


def counts(lengths: Frequencies) -> np.ndarray:
    """Return the fish by sample and class. That no longer fish were caught is a count too."""
    return np.pad(lengths.fish.to_numpy(), ((0, 0), (0, int(not lengths.is_open))))


def as_seen(p: Mapping[str, Any], xp: ModuleType = np) -> dict[str, Any]:
    """Return the parameters with the curve that the lengths show.

    Modes are not quite of the model's shape. That moves the curve along its ridge of equal growth
    performance, however many fish are measured.
    """
    factor = xp.exp(p["curve_error"])
    return {**p, "L_inf": p["L_inf"] * factor, "K": p["K"] / factor**2}


def slots(time: np.ndarray, cut: float, two_pulses: bool, younger: int = MOST_YOUNGER) -> Arrays:
    """Return the arrays that depend on the `cut`, and on the number of `younger` cohorts.

    The second pulses of young cohorts have slots of their own, after the others.
    """
    span = np.array([1] * (younger + _SINGLE) + list(_SPANS))
    place = np.cumsum(span) - span - younger
    is_split = (place < _OWN_SECOND) & two_pulses
    is_second = np.repeat([0.0, 1.0], [len(place), is_split.sum()])
    span, place, is_split = (np.append(x, x[is_split]) for x in (span, place, is_split))
    year, part = np.divmod(time - cut, 1)
    label = year[:, None] - place - (np.floor(time.min()) - _SINGLE)
    has_strength = (span == 1) & (place >= -_OWN_YOUNGER)
    return {
        "cut": np.array(cut),
        "slot_span": span.astype(float),
        "slot_is_split": is_split.astype(float),
        "slot_is_second": is_second,
        "slot_varies": has_strength.astype(float),
        "years_past": part[:, None] + place,
        "slot_cohort": (label * has_strength).astype(int).ravel(),
    }


def second_size(p: Mapping[str, Any]) -> Any:
    """Return the recruits of a second season over the main one's: none, or over a quarter."""
    score = p.get("second_season", 0.0)
    return (score > 0) * (0.25 + 0.75 * abs(score))


def with_second_pulse(age: Any, data: Mapping[str, Any], p: Mapping[str, Any]) -> tuple[Any, Any]:
    """Return each slot's age and share of its year's recruits. Old slots hold both pulses."""
    if "second_season" not in p:
        return age, 1.0
    share = 1 - 1 / (1 + second_size(p))
    is_split, is_second = data["slot_is_split"], data["slot_is_second"]
    later = is_second + share * (1 - is_split)
    return age - p["second_lag"] * later, 1 - is_split * share + is_second * (2 * share - 1)


def on_the_other_clock(time: Any, p: Mapping[str, Any], way: int, xp: ModuleType = np) -> tuple:
    """Turn about the time for which fish have grown into a date (`way` 1) or back (-1).

    Return the slope too. While growth has stopped, all dates of birth give the same lengths.
    """
    pull, angle = way * 0.6 * p.get("C", 0.0), 2 * np.pi * (time - p.get("ts", 0.0))
    shift = xp.arctan2(pull * xp.sin(angle), 1 + pull * xp.cos(angle)) / np.pi
    return time - shift, (1 - pull**2) / (1 + pull**2 + 2 * pull * xp.cos(angle))


def log_sd(cv: Any, xp: ModuleType = np) -> Any:
    """Return the sd of the logs of cohorts' strengths. It stays above zero."""
    return xp.sqrt(xp.log1p(cv**2) + 1e-12)


def make_inputs(lengths: Frequencies, priors: dict[str, Prior]) -> Inputs:
    """Return the graph's arrays."""
    time, fish = times(lengths), counts(lengths)
    middles = lengths.middles[0] + lengths.width * np.arange(fish.shape[1])
    cohorts = int(np.ptp(np.floor(time))) + _SINGLE + _OWN_YOUNGER + 1
    free = [x for x in priors if not isinstance(priors[x], Fixed) and x != "recruitment_cv"]
    data = {
        **length_samples.graph_data(fish),
        "time": time,
        "middles": middles,
        "edges": middles - lengths.width / 2,
        "common_length": lengths.quantile(_COMMON),
        "guide_small": max(middles[0], lengths.quantile(0.02)),
        "guide_side": 0.0,
        "guide_low": -100.0,
        "guide_high": 100.0,
    }
    sizes = {"recruitment_score": cohorts, "sample_score": len(fish) * len(length_samples.WAVES)}
    return Inputs(
        data
        | slots(time, 0.0, "second_season" in priors)
        | unwhitened(cohorts, len(free) + sizes["sample_score"]),
        {
            "cell": range(fish.size),
            "recruits": range(cohorts),
            "wave": range(sizes["sample_score"]),
        },
        lambda rng: Start(coordinates={x: rng.normal(0, 0.1, n) for x, n in sizes.items()}),
        costly=True,
    )
