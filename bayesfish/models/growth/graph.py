"""Length at age, stated in PyMC.

The curve is worked out once for each `cell`: the fish that share an age, a group and covariates.
"""

from collections.abc import Callable

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import growth
from bayesfish.inference.declare import Tensor, Tensors, by_group
from bayesfish.inference.distributions import observe_chosen, observe_measured
from bayesfish.models.growth.design import by_level
from bayesfish.models.growth.strata import share_aged
from bayesfish.probability import correlated

SPREAD = ("sigma_L_inf", "sigma_K", "rho")  # between fish


def build(data: Tensors, prior: Tensors, *, curve: str, scatter: str) -> None:
    """Declare the model's variables."""
    names = [name for name in ("L_inf", "K", "t0", "sigma", "delta") if name in prior]
    sigma = {name: by_group(prior[name], data) for name in names}["sigma"]
    spread = [prior[name] for name in SPREAD if name in prior]
    p = parameters(data, prior, lambda name: pm.Normal(name, dims="level"))
    if spread:  # each fish has its own curve, and each row is a cell
        first, second = (pm.Normal(name, dims="fish") for name in ("K_score", "L_inf_score"))
        scores = {"L_inf": correlated(first, second, spread[2], pt), "K": first}
        for (name, score), sd in zip(scores.items(), spread, strict=False):
            p[name] = p[name] * growth.own_value(1.0, sd, score, pt)[data["fish_number"]]
    mean, cell = growth.length_at_age(curve, data["age"], **p, xp=pt), data["cell_number"]
    if scatter == "proportional":
        sigma = sigma * pt.maximum(mean, data["least_length"])
    own = mean[cell], sigma[cell] if sigma.ndim else sigma
    if "chance_aged" in data:  # the fish were chosen by their lengths
        usual = share_aged(data["class_edges"], data["chance_aged"], mean, sigma + 0 * mean, pt)
        observe_chosen(data, "length", *own, data["log_chance_aged"] - pt.log(usual)[cell])
    else:
        observe_measured(data, "length", *own, prior.get("nu"))


def parameters(data: Tensors, prior: Tensors, scores: Callable[[str], Tensor]) -> dict[str, Tensor]:
    """Return each cell's curve, from its group, its covariates and its level's normal `scores`."""
    p = {x: by_group(prior[x], data) for x in ("L_inf", "K", "t0", "delta") if x in prior}
    for name in (x for x in ("L_inf", "K") if f"{x}_slope" in prior):
        p[name] *= pt.exp((data[f"{name}_covariates"] * prior[f"{name}_slope"]).sum(axis=1))
    for name in by_level(prior):
        shift = prior[f"sigma_level_{name}"] * scores(f"{name}_level_score")
        p[name] *= pt.exp(shift)[data["level_number"]]
    return p
