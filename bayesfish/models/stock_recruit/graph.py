"""Stock and recruitment, stated in PyMC."""

import pymc as pm
import pytensor.tensor as pt

from bayesfish.equations import recruitment
from bayesfish.inference.declare import Workspace
from bayesfish.inference.distributions import observe_autoregressive


def build(model: Workspace) -> None:
    """Declare the model's variables. The data `curve` picks one, so that one compile serves all."""
    a, b, stock = model.prior("a"), model.prior("b"), model.data("stock")
    crowding = sum(
        model.data("curve")[i] * recruitment.log_crowding(curve, stock, b, pt)
        for i, curve in enumerate(recruitment.CURVES)
    )
    log_median = pt.log(a * stock) - crowding
    pm.Deterministic("expected", pt.exp(log_median), dims="cell")
    carried = model.prior("rho") ** model.data("gap")
    observe_autoregressive(model, "log_recruits", log_median, model.prior("sigma"), carried)
    if model.has_family("a", "LogNormal"):
        # The data fix the curve's height, and a only together with b.
        model.reparameterise({"a": model.coordinate("a") + pt.mean(crowding)}, 0.0)
