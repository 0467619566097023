"""The length-based spawning potential ratio in PyMC."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.core.parts.length_samples import LEAST_DISPERSION, liking
from bayesfish.equations.spawning_potential import STRAYS, catch_shares, ogive, spawning_potential
from bayesfish.inference.declare import Tensors
from bayesfish.inference.distributions import observe_outcomes
from bayesfish.models.length_based_spr.design import as_seen, implied


def build(data: Tensors, prior: Tensors, *, by_year: bool) -> None:
    """Declare each year's fishing and spawning potential, and its counts by length."""
    p, dims = dict(prior), "year" if by_year else None
    if "sigma_F" in p:
        F_over_M = p["F_over_M_typical"] * pt.exp(p["sigma_F"] * pm.Normal("F_score", dims="year"))
        p["F_over_M"] = pm.Deterministic("F_over_M", F_over_M, dims="year")
    for name, x in implied(p, data["link"]).items():
        p[name] = pm.Deterministic(name, x, dims=dims if x.ndim else None)

    # The axes are year, group and length class.
    p |= {name: pt.atleast_1d(p[name])[:, None, None] for name in ("F_over_M", "SL50", "SL95")}
    edges = data["edges"]
    selected = ogive((edges[1:] + edges[:-1]) / 2, p["SL50"], p["SL95"], pt)
    SPR = spawning_potential(edges, selected, p, pt)
    pm.Deterministic("SPR", SPR if by_year else SPR[0], dims=dims)

    favoured = liking(pm.Normal("sample_score", dims="wave"), p["sample_cv"], data["waves"])
    shares = pt.zeros_like(favoured)[:, data["class_cell"]].inc(
        catch_shares(edges, selected, as_seen(p, pt), pt)
    )
    log_weights = (pt.log(shares + STRAYS) + favoured).reshape((-1,))
    observe_outcomes(data, "count", log_weights, True, p["dispersion"] + LEAST_DISPERSION)
