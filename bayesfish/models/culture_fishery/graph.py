"""A culture-based fishery, stated in PyMC."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import culture
from bayesfish.inference.declare import Tensor, Tensors, by_group, values_of
from bayesfish.inference.operations import Recurrence, linear
from bayesfish.models.culture_fishery.dynamics import Dynamics, Rates, log_sd

_SCORES = {"F": "state", "M": "cohort", "age": "age_class", "N0": "cohort", "W0": "cohort"}


def _running(carried: Tensor, added: Tensor) -> Tensor:
    return Recurrence(linear)(added[0], carried[1:], added[1:])


def _summed(values: Tensor, place: Tensor, like: Tensor) -> Tensor:
    return pt.zeros(like.shape[0])[place].inc(values)


def build(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables."""
    dynamics, p = rates(data, prior, lambda name: pm.Normal(f"{name}_score", dims=_SCORES[name]))
    w, N, B = dynamics.lives(p, _asymptotes(data, dynamics, p, growth_sd(data, prior)))
    for name, value in {"N": N, "W": w**3, "F": p.F}.items():
        pm.Deterministic(name, value, dims="year_age")
    pm.Deterministic("B", B, dims="year")
    if "own_cbrt_a" in data:
        _in_both_forms(data, prior)

    caught, weighed = data["caught_cell"], data["weighed_cell"]
    catch = N[caught] * culture.share_caught(p.F[caught], data["step"], pt)
    for name, mean in {"catch": pt.log(catch), "weight": 3 * pt.log(w[weighed])}.items():
        error, observed = log_sd(prior[f"sigma_{name}"]), data[f"observed_log_{name}"]
        pm.Normal(f"log_{name}", mean, error, observed=observed, dims=f"{name}_row")


def rates(data: Tensors, prior: Tensors, scores: Callable[[str], Tensor]) -> tuple[Dynamics, Rates]:
    """Return the dynamics, and each cell's rates, given the deviations' normal `scores`."""
    every, own = pt.ones(data["goes_on"].shape[0]), (*growth_names(prior), "K", "M_r", "terminal_F")
    x = {name: by_group(prior[name], data) * every for name in own}
    x |= {name: prior[name] for name in ("b", "sigma_F", "sigma_M", "sigma_catch", "sigma_weight")}
    x |= {f"{name}_score": scores(name) for name in _SCORES}
    dynamics = Dynamics(data.__getitem__, pt, _running, _summed)
    return dynamics, dynamics.rates(x)


def growth_names(prior: Tensors) -> tuple[str, str]:
    """Name the asymptote and its fall with biomass: by length or by weight."""
    return ("L_inf", "g") if "L_inf" in prior else ("W_inf", "c")


def growth_sd(data: Tensors, prior: Tensors) -> Tensor:
    """Return each state's sd."""
    return prior["sigma_growth"] * data["state_scale"]


def _in_both_forms(data: Tensors, prior: Tensors) -> None:
    """Declare growth by weight, if its priors are by length, or the other way round."""
    scale, (size, crowding) = data["own_cbrt_a"], (prior[name] for name in growth_names(prior))
    if "L_inf" in prior:
        found, L_inf, g = {"W_inf": (size * scale) ** 3, "c": crowding * scale}, size, crowding
    else:
        found = {"L_inf": (L_inf := size ** (1 / 3) / scale), "g": (g := crowding / scale)}
    for name, value in (found | {"L_inf_L": L_inf + g * data["B_r"]}).items():
        pm.Deterministic(name, value, dims="group" if "group_number" in data else None)


def _asymptotes(data: Tensors, dynamics: Dynamics, p: Rates, sd: Tensor) -> Tensor:
    """Declare the states: each is normal about what the biomass that earlier ones made allows."""

    def logp(states: Tensor, *parameters: Tensor) -> Tensor:
        rates = Rates(*parameters[:-1])
        mean = dynamics.asymptotes(rates, dynamics.lives(rates, states)[2])
        return pm.logp(pm.Normal.dist(mean, parameters[-1]), states).sum()

    def random(*parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        plain, rates = Dynamics(lambda name: values_of(data[name])), Rates(*parameters[:-1])
        return plain.settled(rates, rng.normal(0, parameters[-1]))

    signature = "(n),(n),(),(n),(n),(n),(s),(s),(s)->(s)"
    return pm.CustomDist(
        "log_w_inf", *p, sd, logp=logp, random=random, signature=signature, dims="state"
    )
