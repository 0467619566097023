"""A towed gear's selection, stated in PyMC."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import selectivity
from bayesfish.inference.declare import Tensors
from bayesfish.inference.distributions import observe_shares
from bayesfish.models.selectivity.design import varying


def build(data: Tensors, prior: Tensors, *, design: str, curve: str) -> None:
    """Declare the model's variables."""
    p = {name: prior[name] for name in prior if name != "dispersion"}
    if curve == "knife-edge":
        pm.Deterministic("selection_range", 0 * p["L50"])
        p["selection_range"] = data["edge"]
    if curve in selectivity.DOMES:
        mode, spread = selectivity.dome_of(p["L50"], p["selection_range"])
        pm.Deterministic("mode", mode)
        pm.Deterministic("spread", spread)
    if scores := {name: pm.Normal(f"{name}_score", dims="haul") for name in varying(prior)}:
        pm.Deterministic("L50_haul", selectivity.haul_values(p, scores, pt)["L50"], dims="haul")
        p = selectivity.haul_values(p, {x: z[data["haul_number"]] for x, z in scores.items()}, pt)
    log_weight = selectivity.log_catch(design, curve, data["cell_length"], data["is_other"], p, pt)
    observe_shares(data, log_weight, prior.get("dispersion"))
