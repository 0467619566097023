"""The state-space surplus production model, stated in PyMC."""

from collections.abc import Callable
from functools import partial

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesfish.equations import production, structural_error
from bayesfish.inference.declare import Workspace
from bayesfish.inference.markov import markov_path
from bayesfish.inference.recurrence import Recurrence
from bayesfish.models.surplus_production import geometry

_one_year = partial(production.next_log_depletion, xp=pt)


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    r, K, m = model.prior("r"), model.prior("K"), model.prior("m")
    first = pt.log(model.prior("initial_depletion"))

    catch = model.data("catch", dims="step")
    if model.options["catch_error"]:
        catch = catch * pt.exp(model.data("catch_sd") * pm.Normal("catch_error", dims="step"))
    dynamics = (catch / K, r, m)

    indices = None
    if model.options["indices"]:
        q, sigma_index = model.prior("q", dims="index"), model.prior("sigma_index", dims="index")
        log_qK, which = pt.log(q * K), model.data("index_number")
        offset = log_qK[which] + model.data("index_creep")
        variance = model.data("index_variance") + (sigma_index**2)[which]
        indices = geometry.read_the_indices(model, log_qK, offset, variance)

    # Log depletion at the start of each year, and at the end of the last.
    sigma = model.prior("sigma_process")
    if model.options["process_error"]:
        ahead = geometry.guide_the_path(model, indices, sigma, dynamics)
        bounds = geometry.cliffs(sigma, *dynamics)
        path = markov_path("process", _one_year, first, sigma, dynamics, ahead, bounds, "step")
    else:
        path = Recurrence(_one_year)(first, *dynamics)
    pm.Deterministic("log_depletion", path, dims="state")

    def observe(
        name: str, errors: Callable[..., object], expected: TensorVariable, sd: object, dims: str
    ) -> None:
        errors(
            name, mu=expected, sigma=sd, observed=model.data(f"observed_{name}", dims), dims=dims
        )

    def during(of: str, states: TensorVariable) -> TensorVariable:
        start, end = states[model.data(f"{of}_start")], states[model.data(f"{of}_end")]
        return production.within_year(start, end, model.data(f"{of}_timing"))

    # The catches were taken, so no year's stock fell short of its catch.
    shortfall = production.shortfall(path[:-1], *dynamics, xp=pt)
    observe("shortfall", pm.Normal, shortfall, production.SHORTFALL_SD, "step")

    if model.options["indices"]:
        heavy = model.options["student_t"]
        family = partial(pm.StudentT, nu=model.prior("nu")) if heavy else pm.Normal
        expected = offset + during("index", path)
        observe("log_index", family, expected, pt.sqrt(variance), "observation")

    def outside(log_depletion: TensorVariable, log_K: TensorVariable) -> TensorVariable:
        """Return the log of each F, depletion or biomass that is known from outside."""
        is_F, is_depletion = model.data("outside_is_F"), model.data("outside_is_depletion")
        log_catch = pt.log(pt.switch(is_F, catch[model.data("outside_step")], 1.0))
        level = during("outside", log_depletion)
        return production.measured(level, log_K, log_catch, is_F, is_depletion)

    def stock(errors: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        """Return the log depletion and log K of the stock itself, which has structural errors."""
        factors = structural_error.log_factors(errors, model.data("reach"))
        return path + factors["depletion"], pt.log(K) + factors["K"]

    real = path, pt.log(K)
    if model.options["empirical"]:
        given = {name: model.data(name) for name in structural_error.INPUTS}
        score, usual = structural_error.apply(given, r, K, m, path, pt)
        pm.Normal("exploitation", score, 1, observed=model.data("observed_exploitation"))
        share = pm.Beta("structural_share", given["skew"], 1 - given["skew"], dims="error")
        errors = usual + structural_error.scatter(given, share, pt)
        real = stock(pm.Deterministic("structural_error", errors, dims="error"))
        if model.options["outside"]:
            geometry.centre_the_errors(model, outside(*stock(usual)))

    if model.options["outside"]:
        observe("log_outside", pm.Normal, outside(*real), model.data("outside_sd"), "outside")
