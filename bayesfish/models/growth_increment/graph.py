"""The growth of tagged fish, stated in PyMC."""

import pytensor.tensor as pt

from bayesfish.equations import growth
from bayesfish.inference.declare import Tensors, by_group
from bayesfish.inference.distributions import observe_measured


def build(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables. Without `sigma_L_inf` it is Fabens's."""
    p = {name: by_group(prior[name], data) for name in ("L_inf", "K", "sigma")}
    release, time = data["length_release"], data["time_at_large"]
    if "sigma_L_inf" in prior:
        p |= {name: prior[name] for name in ("sigma_L_inf", "size_link")}
        batch = data["release_mean"], data["release_sd"]
        mean, sd = growth.recapture_length(release, time, batch, p, pt)
    else:
        mean, sd = release + growth.increment(release, time, p["L_inf"], p["K"], pt), p["sigma"]
    observe_measured(data, "length_recapture", mean, sd, prior.get("nu"))
