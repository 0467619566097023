"""The default priors. Those that need a scale take it from a rough cohort analysis."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayesfish.inference.priors import Beta, Fixed, LogNormal, Prior
from bayesfish.models.catch_at_age.baselines import log_catchabilities
from bayesfish.models.catch_at_age.design import Design

# The first year's log N and log F: each one's sd, and the correlation between ages. Were the ages
# independent, they would together say much about the stock's size.
FIRST_N, FIRST_F = (2.5, 0.8), (1.7, 0.6)
_SIGMAS = {  # the median and the log sd
    "sigma_recruitment": (0.6, 0.7),
    "sigma_survival": (0.12, 0.7),
    "sigma_F": (0.2, 0.8),
    "sigma_catch": (0.25, 0.8),
    "sigma_index": (0.35, 0.7),
}


def default_priors(
    design: Design, options: Mapping[str, Any], given: Iterable[str], N: np.ndarray, F: np.ndarray
) -> dict[str, Prior]:
    """Return them for rough numbers and F. If one survey's sd is `given`, each has its own."""
    priors: dict[str, Prior] = {x: LogNormal(median=y, log_sd=z) for x, (y, z) in _SIGMAS.items()}
    if any(str(name).startswith("sigma_index_") for name in given):
        usual = priors.pop("sigma_index")
        priors |= {f"sigma_index_{label}": usual for label in design.labels["sigma_index"]}
    if len(design.F_states) > 1 and options["F_correlation"] != "none":
        priors["rho_F"] = Beta(alpha=2, beta=2)
    if options["correlated_errors"]:
        priors["rho_index"] = Beta(alpha=1.5, beta=2)
    log_q = log_catchabilities(design, N, F).groupby(design.indices["q"]).mean()
    for label, value in zip(design.labels["q"], log_q, strict=True):
        priors[f"q_{label}"] = LogNormal(median=_rounded(np.exp(value)), log_sd=4)
    if options["separable"]:
        priors["selectivity"] = LogNormal(median=0.7, log_sd=2)
    if options["unreported_catch"]:
        priors["catch_multiplier"] = LogNormal(median=1, log_sd=0.5)
    if options["recruitment"] != "random-walk":
        SSB, recruits = np.median(design.spawners(N, F, design.by_cell["M"])), np.median(N[:, 0])
        priors["a"] = LogNormal(median=_rounded(2 * recruits / SSB), log_sd=1.5)
        b = SSB / 2 if options["recruitment"] == "hockey-stick" else 1 / SSB
        priors["b"] = LogNormal(median=_rounded(b), log_sd=1.5)
    return priors | {"M_multiplier": Fixed(1)}


def states(design: Design, N: np.ndarray, F: np.ndarray) -> dict[str, np.ndarray]:
    """Return rough numbers and F as the model's states."""
    groups = np.where(design.is_fished, design.F_group, -1)
    own = [F[:, groups == number].mean(axis=1) for number in range(groups.max() + 1)]
    return {"log_N": np.log(N), "log_F": np.log(own[-len(design.F_states) :]).T}


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
