"""A culture-based fishery, stated in PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import culture
from bayesfish.inference.coordinates import standard_scores, straight_above_zero
from bayesfish.inference.declare import Workspace
from bayesfish.inference.recurrence import Recurrence, linear
from bayesfish.models.culture_fishery import geometry
from bayesfish.models.culture_fishery.dynamics import Dynamics, Rates, log_sd

Tensor = Any


def _running(carried: Tensor, added: Tensor) -> Tensor:
    return Recurrence(linear)(added[0], carried[1:], added[1:])


def _summed(values: Tensor, place: Tensor, like: Tensor) -> Tensor:
    return pt.zeros(like.shape[0])[place].inc(values)


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    data, every = model.data, pt.ones(model.data("goes_on").shape[0])
    names = ("L_inf", "g") if model.options["by_length"] else ("W_inf", "c")
    own = {name: model.by_group(name) for name in (*names, "K", "M_r", "terminal_F")}
    x = {name: by_cell * every for name, (_, by_cell) in own.items()}
    x |= {name: model.prior(name) for name in ("b", "sigma_F", "sigma_M")}
    catch_sd, weight_sd = (log_sd(model.prior(f"sigma_{x}")) for x in ("catch", "weight"))
    for name, dims in {"F": "state", "M": "cohort"}.items():
        information = data(f"guide_{name}")
        straight_above_zero(model, f"sigma_{name}", information.mean())
        x[f"{name}_score"] = standard_scores(
            model, f"{name}_score", dims, x[f"sigma_{name}"], information
        )
    for name, dims in {"age": "age_class", "N0": "cohort", "W0": "cohort"}.items():
        x[f"{name}_score"] = pm.Normal(f"{name}_score", dims=dims)

    dynamics = Dynamics(data, pt, _running, _summed)
    p, sd = dynamics.rates(x), model.prior("sigma_growth") * data("state_scale")
    w, N, B = dynamics.lives(p, _asymptotes(model, dynamics, p, sd))
    geometry.ridge_coordinates(model, own["terminal_F"][0])
    growth = {name: own[name][0] for name in names}
    geometry.follow_the_biomass(model, dynamics, p, growth, sd)

    for name, value in {"N": N, "W": w**3, "F": p.F}.items():
        pm.Deterministic(name, value, dims="year_age")
    pm.Deterministic("B", B, dims="year")
    caught, weighed = data("caught_cell"), data("weighed_cell")
    catch = N[caught] * culture.share_caught(p.F[caught], data("step"), pt)
    for name, mean, error in (
        ("catch", pt.log(catch), catch_sd),
        ("weight", 3 * pt.log(w[weighed]), weight_sd),
    ):
        observed = data(f"observed_log_{name}", f"{name}_row")
        pm.Normal(f"log_{name}", mean, error, observed=observed, dims=f"{name}_row")


def _asymptotes(model: Workspace, dynamics: Dynamics, p: Rates, sd: Tensor) -> Tensor:
    """Declare the states: each is normal about what the biomass that earlier ones made allows."""

    def logp(states: Tensor, *parameters: Tensor) -> Tensor:
        rates = Rates(*parameters[:-1])
        mean = dynamics.asymptotes(rates, dynamics.lives(rates, states)[2])
        return pm.logp(pm.Normal.dist(mean, parameters[-1]), states).sum()

    def random(*parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        plain, rates = Dynamics(model.array), Rates(*parameters[:-1])
        return plain.settled(rates, rng.normal(0, parameters[-1]))

    signature = "(n),(n),(),(n),(n),(n),(s),(s),(s)->(s)"
    return pm.CustomDist(
        "log_w_inf", *p, sd, logp=logp, random=random, signature=signature, dims="state"
    )
