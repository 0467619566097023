"""A closed population's depletion, stated in PyMC: each period takes a share of what is left."""

import pytensor.tensor as pt

from bayesfish.inference.declare import Workspace
from bayesfish.inference.distributions import observe_removals


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    N0, q, effort = model.prior("N0"), model.prior("q"), model.data("effort")
    cv = model.prior("catchability_cv")
    observe_removals(model, "catch", "cell", N0, q * effort, cv, model.options["counts"])
    if not model.has_family("N0", "Fixed"):
        _above_the_catch(model)


def _above_the_catch(model: Workspace) -> None:
    """Keep the sampler's N0 above the total catch, and centre its q on what would take that."""
    free = model.coordinate("N0")
    values = {"N0": model.data("guide_least") + pt.softplus(free)}
    if model.has_family("N0", "LogNormal") and model.has_family("q", "LogNormal"):
        hazard = -pt.log1p(-model.data("guide_catch") * pt.exp(-values["N0"]))
        values["q"] = model.coordinate("q") + pt.log(hazard / model.data("effort").sum())
    model.reparameterise(values, log_jacobian=-pt.softplus(-free))
