"""The state-space surplus production model, stated in PyMC."""

from collections.abc import Callable
from functools import partial

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesfish.equations import production
from bayesfish.inference.declare import Workspace
from bayesfish.inference.markov import look_ahead, markov_path
from bayesfish.inference.recurrence import Recurrence
from bayesfish.models.surplus_production import coordinates

_one_year = partial(production.next_log_depletion, xp=pt)


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    r, K, m = model.prior("r"), model.prior("K"), model.prior("m")
    first = pt.log(model.prior("initial_depletion"))
    q, sigma_index = model.prior("q", dims="index"), model.prior("sigma_index", dims="index")
    log_qK = pt.log(q * K)

    catch = model.data("catch", dims="step")
    if model.options["catch_error"]:
        catch = catch * pt.exp(model.data("catch_sd") * pm.Normal("catch_error", dims="step"))
    dynamics = (catch / K, r, m)

    which = model.data("index_number")
    offset = log_qK[which] + model.data("index_creep")
    variance = model.data("index_variance") + (sigma_index**2)[which]

    # Log depletion at the start of each year, and at the end of the last.
    sigma = model.prior("sigma_process")
    if model.options["process_error"]:
        own = coordinates.read_the_indices(model, log_qK, offset, variance)
        ahead = look_ahead(coordinates.rough_year, sigma, dynamics, own)
        steadied = coordinates.steady(model, ahead, catch / K, sigma)
        path = markov_path("process", _one_year, first, sigma, dynamics, steadied, dims="step")
        coordinates.follow_the_ridge(model, r / m, sigma)
        coordinates.centre_the_start(model, ahead)
    else:
        path = Recurrence(_one_year)(first, *dynamics)
    pm.Deterministic("log_depletion", path, dims="state")

    def observe(
        name: str, errors: Callable[..., object], expected: TensorVariable, sd: object, dims: str
    ) -> None:
        errors(
            name, mu=expected, sigma=sd, observed=model.data(f"observed_{name}", dims), dims=dims
        )

    def log_depletion(of: str) -> TensorVariable:
        start, end = path[model.data(f"{of}_start")], path[model.data(f"{of}_end")]
        return production.within_year(start, end, model.data(f"{of}_timing"))

    # The catches were taken, so no year's stock fell short of its catch.
    observe("shortfall", pm.Normal, production.shortfall(path[:-1], *dynamics, xp=pt), 0.05, "step")

    expected, sd = offset + log_depletion("index"), pt.sqrt(variance)
    errors = partial(pm.StudentT, nu=model.prior("nu")) if model.options["student_t"] else pm.Normal
    observe("log_index", errors, expected, sd, "observation")

    if model.options["outside"]:
        # Each is the log of a depletion, or of an F: the year's catch over its mid-year biomass.
        is_F, level = model.data("outside_is_F"), log_depletion("outside")
        log_F = pt.log(pt.switch(is_F, catch[model.data("outside_start")], 1.0) / K) - level
        expected = pt.switch(is_F, log_F, level)
        observe("log_outside", pm.Normal, expected, model.data("outside_sd"), "outside")
