"""What a fit's F/M says of fishing pressure, for another model to use."""

import numpy as np

from bayesfish.equations.spawning_potential import ogive, spawning_potential
from bayesfish.inference.priors import Prior, log_sd_of, median_of
from bayesfish.inference.program import Arrays

_MOST_FROM_PRIOR = 0.6  # of the posterior's precision, that is taken out


def without_prior(F_over_M: np.ndarray, prior: Prior) -> np.ndarray:
    """Return draws by year as a flat prior on their level would leave them, if logs are normal.

    The model that takes them has its own prior on fishing, and two would both pull to the middle.
    """
    level = np.log(F_over_M).mean(axis=1, keepdims=True)
    share = min(level.var() / max(log_sd_of(prior), 1e-9) ** 2, _MOST_FROM_PRIOR)
    shift = (level.mean() - np.log(median_of(prior))) * share / (1 - share)
    return F_over_M * np.exp(shift + (level - level.mean()) * ((1 - share) ** -0.5 - 1))


def F_over_M_leaving(SPR: float, edges: np.ndarray, draws: Arrays) -> np.ndarray:
    """Return the F/M that leaves an SPR, by draw and year. It is at most 7, where none does."""
    p = {name: x[:, :, None, None] for name, x in draws.items()}
    selected = ogive((edges[1:] + edges[:-1]) / 2, p["SL50"], p["SL95"])
    logs = np.full(p["SL50"].shape, -0.5)
    for step in 2.5 / 2 ** np.arange(1, 10):
        left = spawning_potential(edges, selected, p | {"F_over_M": np.exp(logs)})
        logs += step * np.sign(left - SPR)[..., None, None]
    return np.exp(logs[..., 0, 0])
