"""The sampler's coordinates for length frequencies."""

import numpy as np
import pytensor.tensor as pt

from bayesfish.equations.growth import hazard_at
from bayesfish.inference.coordinates import conditional_scores, sum_of_squares, whitened
from bayesfish.inference.declare import Tensor, Workspace
from bayesfish.models.common.length_samples import LEAST_DISPERSION, selection_at
from bayesfish.models.length_frequency.design import WIDTHS, as_seen, log_sd, on_the_other_clock

_EDGE = 0.03  # how softly a band of growth performance ends


def geometry(sampler: Workspace) -> None:
    """Move round the seasons without a break; and keep to the band that the data may name.

    The bands' weights add up to one everywhere, so their posteriors add up to the whole.
    """
    data, p = sampler.data, as_seen(sampler.prior, pt)
    whitened(sampler, "recruitment_score", "recruitment_cv", log_sd(p["recruitment_cv"], pt))
    effective = 1 / (1 / data["guide_fish"] + p["dispersion"] + LEAST_DISPERSION)
    conditional_scores(sampler, "sample_score", p["sample_cv"], effective * data["guide_wave"])
    selection_at(sampler, "L50", "selection_range", data["guide_small"])
    common = data["common_length"]
    hazard = hazard_at(common, p["L_inf"], pt)
    if all(sampler.has_family(name, "LogNormal") for name in WIDTHS):
        # The data fix the width of the modes far better than its causes, of which two are alike.
        sum_of_squares(sampler, {"length_cv": 1.2, "K_cv": 0.8, "spawning_sd": 1.0})
        pace = p["K"] * p["L_inf"] * pt.exp(-hazard)
        sum_of_squares(sampler, {"spawning_sd": pace / common, "sigma": 1 / common})
    if sampler.options["any_swing"]:
        # Box and Muller's map: a standard normal pair gives a uniform C and ts.
        x, y = sampler.coordinate("C"), sampler.coordinate("ts")
        half = (x**2 + y**2) / 2 + 1e-12
        ts, log_slope = _logit(pt.arctan2(y, x) / (2 * np.pi))
        log_C = pt.log(-pt.expm1(-half))
        sampler.reparameterise({"C": log_C + half, "ts": ts}, log_slope - log_C)
    if sampler.options["any_anchor"]:
        # The season in which a cohort has the common length, and not that of its birth.
        free = sampler.coordinate("t_anchor")
        season = pt.sigmoid(free) + data["cut"]
        birth, stretch = on_the_other_clock(season - hazard / p["K"], p, 1, pt)
        value, log_slope = _logit(birth)
        log_slope += pt.log(stretch)
        sampler.reparameterise(
            {"t_anchor": value}, log_slope - pt.softplus(free) - pt.softplus(-free)
        )
    if sampler.options["any_pulses"]:  # one season, two, or with a side of 0 either
        side, free = data["guide_side"], sampler.coordinate("second_season")
        value = side * pt.softplus(free) + (1 - side**2) * free
        sampler.reparameterise({"second_season": value}, -(side**2) * pt.softplus(-free))
    performance = pt.log(p["K"]) + 2 * pt.log(p["L_inf"])
    above, below = performance - data["guide_low"], data["guide_high"] - performance
    inside = pt.log(-pt.expm1((data["guide_low"] - data["guide_high"]) / _EDGE))
    sampler.reparameterise({}, inside - pt.softplus(-above / _EDGE) - pt.softplus(-below / _EDGE))


def _logit(time: Tensor) -> tuple[Tensor, Tensor]:
    """Return the logit of a time's part of its year, and the log of that map's slope."""
    part = pt.clip(time - pt.floor(time), 1e-12, 1 - 1e-12)
    return pt.log(part) - pt.log1p(-part), -pt.log(part) - pt.log1p(-part)
