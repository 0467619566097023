"""The model of length frequencies in PyMC."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.core.parts.length_samples import LEAST_DISPERSION, liking
from bayesfish.equations.growth import growth_performance, own_value
from bayesfish.equations.length_frequency import class_shares, cohorts, hazard_at
from bayesfish.inference.declare import Tensors
from bayesfish.inference.distributions import observe_outcomes
from bayesfish.models.length_frequency.design import as_seen, log_sd


def build(data: Tensors, prior: Tensors, **_: bool) -> None:
    """Declare the cohorts' strengths, and the counts by sample and length class."""
    p = dict(prior)
    if "Z" not in p:
        p["Z"] = pm.Deterministic("Z", p["Z_over_K"] * p["K"])
    pm.Deterministic("phi_prime", growth_performance(p["L_inf"], p["K"], pt))
    p = as_seen(p, pt)
    reached = hazard_at(data["common_length"], p["L_inf"], pt) / p["K"]
    season = p["t_anchor"] + reached - data["cut"]
    age = data["years_past"] + (reached - season + pt.floor(season))
    number, mean, sd = cohorts(data["time"][:, None], age, data["slot_span"], p, pt)

    scores = pm.Normal("recruitment_score", dims="recruits")[data["slot_cohort"]]
    spread = log_sd(p["recruitment_cv"], pt) * data["slot_varies"]
    strength = own_value(1, spread, scores.reshape(data["years_past"].shape, ndim=2), pt)
    favoured = liking(pm.Normal("sample_score", dims="wave"), p["sample_cv"], data["waves"])
    parts = (number * strength, mean, sd)
    shares = class_shares(data["edges"], data["middles"], parts, favoured, p, pt)
    observe_outcomes(
        data, "count", pt.log(shares).reshape((-1,)), True, p["dispersion"] + LEAST_DISPERSION
    )
