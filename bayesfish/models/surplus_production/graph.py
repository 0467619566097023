"""The state-space surplus production model, stated in PyMC."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import production, structural_error
from bayesfish.inference.declare import Tensor, Tensors
from bayesfish.inference.operations import Recurrence

one_year = partial(production.next_log_depletion, xp=pt)


def random_path(first: Tensor, sigma: Tensor, dynamics: tuple[Tensor, ...]) -> Tensor:
    """Return log depletion with process error. `geometry.guided_path` is the same distribution."""
    errors = sigma * pm.Normal("process", dims="step")
    return Recurrence(lambda x, e, *rest: one_year(x, *rest) + e)(first, errors, *dynamics)


def build(
    data: Tensors, prior: Tensors, *, process_error: bool, path: Callable[..., Tensor] = random_path
) -> None:
    """Declare the model's variables."""
    r, K, m, first = prior["r"], prior["K"], prior["m"], pt.log(prior["initial_depletion"])
    catch = true_catch(data, pm.Normal("catch_error", dims="step") if "catch_sd" in data else None)
    if "q" in prior:
        offset, variance = index_terms(data, prior)

    # Log depletion at the start of each year, and at the end of the last.
    sigma, dynamics = prior["sigma_process"], (catch / K, r, m)
    x = path(first, sigma, dynamics) if process_error else Recurrence(one_year)(first, *dynamics)
    x = pm.Deterministic("log_depletion", x, dims="state")

    # The catches were taken, so no year's stock fell short of its catch.
    short = production.shortfall(x[:-1], *dynamics, xp=pt)
    pm.Normal("shortfall", short, production.SHORTFALL_SD, **_seen(data, "shortfall", "step"))

    if "q" in prior:
        family = partial(pm.StudentT, nu=prior["nu"]) if "nu" in prior else pm.Normal
        mean, seen = offset + _during(data, "index", x), _seen(data, "log_index", "observation")
        family("log_index", mu=mean, sigma=pt.sqrt(variance), **seen)

    # The real stock differs from those equations by structural errors in status, MSY and F_MSY.
    log_K = pt.log(K)
    if "skew" in data:
        score, usual = structural_error.apply(data, r, K, m, x, pt)
        pm.Normal("exploitation", score, 1, observed=data["observed_exploitation"])
        share = pm.Beta("structural_share", data["skew"], 1 - data["skew"], dims="error")
        errors = usual + structural_error.scatter(data, share, pt)
        errors = pm.Deterministic("structural_error", errors, dims="error")
        r, log_K, x = real_stock(data, r, log_K, x, errors)

    if "outside_sd" in data:
        mean = outside(data, catch, r / m, log_K, x)
        pm.Normal("log_outside", mean, data["outside_sd"], **_seen(data, "log_outside", "outside"))

    points = production.reference_points(r, K := pt.exp(log_K), m, pt)
    points = {name: pm.Deterministic(name, value) for name, value in points.items()}
    for name, value in production.status(pt.exp(x[:-1]), catch, K, points).items():
        pm.Deterministic(name, value[: data["years"]], dims="year")


def true_catch(data: Tensors, scores: Tensor) -> Tensor:
    """Return the catches, with any errors of these normal scores."""
    return data["catch"] if scores is None else data["catch"] * pt.exp(data["catch_sd"] * scores)


def index_terms(data: Tensors, prior: Tensors) -> tuple[Tensor, Tensor]:
    """Return each log index value's mean at a depletion of 1, and its variance."""
    which = data["index_number"]
    offset = pt.log(prior["q"] * prior["K"])[which] + data["index_creep"]
    return offset, data["index_variance"] + (prior["sigma_index"] ** 2)[which]


def real_stock(
    data: Tensors, r: Tensor, log_K: Tensor, x: Tensor, errors: Tensor
) -> tuple[Tensor, ...]:
    """Return r, log K and log depletion with structural errors."""
    logs = structural_error.log_factors(errors, data["reach"])
    return r * pt.exp(logs["r"]), log_K + logs["K"], x + logs["depletion"]


def outside(data: Tensors, catch: Tensor, F_MSY: Tensor, log_K: Tensor, x: Tensor) -> Tensor:
    """Return the log of each F, depletion or biomass that is known from outside."""
    kinds = {name: data[f"outside_{name}"] for name in ("is_F", "is_depletion", "is_relative")}
    log_catch = pt.log(pt.switch(kinds["is_F"], catch[data["outside_step"]], 1.0))
    return production.measured(_during(data, "outside", x), log_K, log_catch, pt.log(F_MSY), kinds)


def _during(data: Tensors, of: str, x: Tensor) -> Tensor:
    return production.within_year(
        x[data[f"{of}_start"]], x[data[f"{of}_end"]], data[f"{of}_timing"]
    )


def _seen(data: Tensors, name: str, dims: str) -> dict[str, Any]:
    return {"observed": data[f"observed_{name}"], "dims": dims}
