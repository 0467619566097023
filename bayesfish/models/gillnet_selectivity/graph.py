"""Gillnet selection, stated in PyMC: the meshes share out the fish of each length."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import selectivity
from bayesfish.inference.declare import Tensors
from bayesfish.inference.distributions import observe_shares


def build(data: Tensors, prior: Tensors, *, curve: str) -> None:
    """Declare the model's variables."""
    p = {x: prior[x] for x in ("mode", "sigma" if curve == "lognormal" else "spread")}
    if curve == "lognormal":
        pm.Deterministic("spread", selectivity.lognormal_spread(p["mode"], p["sigma"], pt))
    length, size = data["cell_length"], data["mesh_ratio"]
    observe_shares(
        data, selectivity.log_meshing(curve, length, size, p, pt), prior.get("dispersion")
    )
