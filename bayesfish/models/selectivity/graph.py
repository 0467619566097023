"""A towed gear's selection, stated in PyMC."""

import pytensor.tensor as pt

from bayesfish.equations import selectivity
from bayesfish.inference.coordinates import standard_scores
from bayesfish.inference.declare import Workspace
from bayesfish.inference.distributions import observe_shares


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    design, curve = model.options["design"], model.options["curve"]
    p = {name: model.prior(name) for name in model.options["parameters"]}
    if curve == "knife-edge":
        p["selection_range"] = model.data("edge")
    scores = {}
    for name in model.options["varying"]:
        sd, information = p[f"sigma_{name}"], model.data(f"guide_{name}")
        scores[name] = standard_scores(model, f"{name}_score", "haul", sd, information)[
            model.data("haul_number")
        ]
    if scores:
        p = selectivity.haul_values(p, scores, pt)
    length, other = model.data("cell_length"), model.data("is_other")
    observe_shares(model, selectivity.log_catch(design, curve, length, other, p, pt))
