"""Length at age, stated in PyMC.

The curve is worked out once for each `cell`: the fish that share an age, a group and covariates.
"""

from functools import partial

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import growth
from bayesfish.inference.coordinates import deviations
from bayesfish.inference.declare import Workspace
from bayesfish.inference.distributions import observe_measured
from bayesfish.models.growth import geometry


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    curve, options = model.options["curve"], model.options
    names = ["L_inf", "K", "t0", "sigma", *(["delta"] if curve == "chapman" else [])]
    declared = {name: model.by_group(name) for name in names}
    spread = [model.prior(x) for x in ("sigma_L_inf", "sigma_K", "rho") if options["individual"]]
    typical = {name: pair[0] for name, pair in declared.items()}
    if spread:
        geometry.median_fish(model, "K", spread[1])
        typical["K"] = growth.own_value(typical["K"], spread[1], 0, pt)
        geometry.spread_of_length(model, typical["K"], spread[1])
    geometry.two_lengths(model, typical, spread[0] ** 2 / 2 if spread else 0)
    p = {name: pair[1] for name, pair in declared.items()}
    sigma = p.pop("sigma")

    for name in options["with_covariates"]:
        slopes = model.prior(f"{name}_slope", f"{name}_covariate")
        p[name] = p[name] * pt.exp((model.data(f"{name}_covariates") * slopes).sum(axis=1))
    for name in options["by_level"]:
        sd, information = model.prior(f"sigma_level_{name}"), model.data(f"guide_level_{name}")
        shift = deviations(model, f"{name}_level_score", "level", sd, information)
        p[name] = p[name] * pt.exp(shift)[model.data("level_number")]

    length = partial(growth.length_at_age, curve, model.data("age"), xp=pt)
    if options["individual"]:  # each row is then a cell
        first, second = (pm.Normal(name, dims="fish") for name in ("K_score", "L_inf_score"))
        geometry.each_fish(model, length, p, sigma, *spread)
        scores = {"L_inf": growth.correlated(first, second, spread[2], pt), "K": first}
        for (name, score), sd in zip(scores.items(), spread, strict=False):
            p[name] = p[name] * growth.own_value(1.0, sd, score, pt)[model.data("fish_number")]

    mean, cell = length(**p), model.data("cell_number")
    if options["scatter"] == "proportional":
        sigma = sigma * pt.maximum(mean, model.data("least_length"))
    observe_measured(model, "length", mean[cell], sigma[cell] if sigma.ndim else sigma)
