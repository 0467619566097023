"""Weight at length, stated in PyMC."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import growth
from bayesfish.inference.declare import Workspace
from bayesfish.inference.distributions import observe_measured


def build(model: Workspace) -> None:
    """Declare the model's variables. The prior is on `a`, or on the weight at a middle length."""
    name, log_middle = model.options["scale"], model.data("log_middle")
    (scale, scale_by_row), (b, b_by_row) = model.by_group(name), model.by_group("b")
    log_length = model.data("log_length")
    if name == "W_middle":
        dims = "group" if model.options["grouped"] else None
        pm.Deterministic("a", pt.exp(growth.log_weight(-log_middle, scale, b, pt)), dims=dims)
        log_length = log_length - log_middle
    elif model.has_family("a", "LogNormal"):
        model.reparameterise({"a": model.coordinate("a") - b * log_middle}, 0.0)
    mean = growth.log_weight(log_length, scale_by_row, b_by_row, pt)
    observe_measured(model, "log_weight", mean, model.by_group("sigma")[1])
