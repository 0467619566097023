"""Weight at length, stated in PyMC."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import growth
from bayesfish.inference.declare import Tensors, by_group
from bayesfish.inference.distributions import observe_measured


def build(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables. The prior is on `a`, or on the weight at a middle length."""
    scale, b = prior["W_middle" if "W_middle" in prior else "a"], prior["b"]
    log_length = data["log_length"]
    if "W_middle" in prior:
        a = pt.exp(growth.log_weight(-data["log_middle"], scale, b, pt))
        pm.Deterministic("a", a, dims="group" if "group_number" in data else None)
        log_length = log_length - data["log_middle"]
    mean = growth.log_weight(log_length, by_group(scale, data), by_group(b, data), pt)
    observe_measured(data, "log_weight", mean, by_group(prior["sigma"], data), prior.get("nu"))
