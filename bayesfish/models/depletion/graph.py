"""A closed population's depletion, stated in PyMC: each period takes a share of what is left."""

import pymc as pm

from bayesfish.inference.declare import Tensors
from bayesfish.inference.distributions import observe_removals


def build(data: Tensors, prior: Tensors, *, counts: bool) -> None:
    """Declare the model's variables."""
    N0, q, effort = prior["N0"], prior["q"], data["effort"]
    cv = prior["catchability_cv"]
    observe_removals(data, "catch", "cell", N0, q * effort, cv, counts)
    pm.Deterministic("F", q * effort.sum())
