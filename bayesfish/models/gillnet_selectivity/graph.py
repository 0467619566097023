"""Gillnet selection, stated in PyMC: the meshes share out the fish of each length."""

import pytensor.tensor as pt

from bayesfish.equations import selectivity
from bayesfish.inference.declare import Workspace
from bayesfish.inference.distributions import observe_shares


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    curve = model.options["curve"]
    p = {x: model.prior(x) for x in ("mode", "sigma" if curve == "lognormal" else "spread")}
    length, size = model.data("cell_length"), model.data("mesh_ratio")
    observe_shares(model, selectivity.log_meshing(curve, length, size, p, pt))
