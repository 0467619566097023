"""The growth of tagged fish, stated in PyMC."""

import pytensor.tensor as pt

from bayesfish.equations import growth
from bayesfish.inference.declare import Workspace
from bayesfish.inference.distributions import observe_measured


def build(model: Workspace) -> None:
    """Declare the model's variables."""
    declared = {name: model.by_group(name) for name in ("L_inf", "K", "sigma")}
    p = {name: pair[1] for name, pair in declared.items()}
    release, time = model.data("length_release"), model.data("time_at_large")
    if model.options["individual"]:
        p |= {name: model.prior(name) for name in ("sigma_L_inf", "size_link")}
        batch = model.data("release_mean"), model.data("release_sd")
        mean, sd = growth.recapture_length(release, time, batch, p, pt)
        if model.has_family("K", "LogNormal"):
            _apparent_K(model, p["size_link"] * p["sigma_L_inf"] ** 2)
    else:
        mean, sd = release + growth.increment(release, time, p["L_inf"], p["K"], pt), p["sigma"]
    observe_measured(model, "length_recapture", mean, sd)
    if model.has_family("L_inf", "LogNormal"):
        _typical_increment(model, declared["K"][0])


def _apparent_K(model: Workspace, linked_variance: pt.TensorVariable) -> None:
    """Have the sampler move in about the K that Fabens would find, which many tags fix closely."""
    shift = pt.tanh(linked_variance * model.data("guide_leverage"))
    model.reparameterise({"K": model.coordinate("K") + shift}, 0.0)


def _typical_increment(model: Workspace, K: pt.TensorVariable) -> None:
    """Have the sampler move in a typical fish's relative increment, in place of L_inf."""
    grown = growth.share_grown(K, model.data("guide_time"), pt)
    scaled = 5 * (1 + model.coordinate("L_inf") / grown)  # the softplus keeps L_inf above zero
    log_L_inf = pt.log(model.data("guide_length") * pt.softplus(scaled) / 5)
    log_jacobian = -pt.softplus(-scaled) - log_L_inf - pt.log(grown)
    model.reparameterise({"L_inf": log_L_inf}, log_jacobian.sum())
