"""Stock and recruitment, stated in PyMC.

The data `curve` picks one of the curves, so that one compile serves all.
"""

from collections.abc import Callable

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import recruitment
from bayesfish.inference.declare import Tensor, Tensors
from bayesfish.inference.distributions import observe_autoregressive


def build(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables."""
    a, b = prior["a"], prior["b"]
    log_median = pt.log(a * data["stock"]) - log_crowding(data, b)
    pm.Deterministic("expected", pt.exp(log_median), dims="cell")
    pm.Deterministic("R_max", _chosen(data, lambda curve: recruitment.most_recruits(curve, a, b)))
    carried = prior["rho"] ** data["gap"]
    observe_autoregressive(data, "log_recruits", log_median, prior["sigma"], carried)


def log_crowding(data: Tensors, b: Tensor) -> Tensor:
    """Return the log of the factor by which recruits per spawner are below a."""
    return _chosen(data, lambda curve: recruitment.log_crowding(curve, data["stock"], b, pt))


def _chosen(data: Tensors, value: Callable[[str], Tensor]) -> Tensor:
    return sum(data["curve"][i] * value(curve) for i, curve in enumerate(recruitment.CURVES))
