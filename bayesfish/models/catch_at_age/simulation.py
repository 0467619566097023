"""Draw a stock, its catches and its surveys from the model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayesfish.core.parameters import as_one_draw
from bayesfish.equations import catch_at_age
from bayesfish.models.catch_at_age.design import Design
from bayesfish.models.catch_at_age.priors import FIRST_F, FIRST_N


def _errors(rng: Generator, kind: str, shape: tuple[int, int], sd: Any, rho: Any) -> np.ndarray:
    return sd * catch_at_age.correlated(kind, rng.standard_normal(shape[::-1]).T, rho)


def log_F(rng: Generator, kind: str, parameters: Sequence[Any], years: int) -> np.ndarray:
    """Draw the states of F by year, from the first year's centre, the steps' sd and their rho."""
    first, sd, rho = parameters
    start = first + _errors(rng, "constant", (1, len(first)), *FIRST_F)
    return np.vstack([start, _errors(rng, kind, (years - 1, len(first)), sd, rho)]).cumsum(axis=0)


def log_N(rng: Generator, curve: str, p: Mapping[str, Any]) -> np.ndarray:
    """Draw the numbers, by year and age. `p` has the parameters of that variable of the graph."""
    x = np.zeros(p["Z"].shape)
    x[0] = p["first"] + _errors(rng, "constant", (1, x.shape[1]), *FIRST_N)
    for year, parents in enumerate(p["parents"], 1):
        older = catch_at_age.survivors(x[year - 1], p["Z"][year - 1], p["plus_group"])
        x[year, 1:], recruits = rng.normal(older, p["sigma_survival"]), x[year - 1, 0]
        if curve != "random-walk":
            SSB = np.exp(x[parents]) @ p["per_fish"][parents]
            recruits = catch_at_age.log_recruits(curve, SSB, p["a"], p["b"])
        x[year, 0] = rng.normal(recruits, p["sigma_recruitment"])
    return x


def simulate(model: Any, design: Design, truth: dict[str, Any], rng: Generator) -> pd.DataFrame:
    """Return a model's table with new observations, and add the last year's stock to `truth`."""
    data, options = design.arrays() | model.constants, model.options
    for name, labels in design.labels.items():  # the elements that have priors of their own
        for label in (x for x in labels if f"{name}_{x}" in truth):
            truth[f"{name}[{label}]"] = truth.pop(f"{name}_{label}")
    p: dict[str, Any] = {name: x[0] for name, x in as_one_draw(truth).items()}
    p |= {name: x[0] for name, x in p.items() if name not in design.labels}
    sd, rho = p["sigma_F"][design.sigma_of_F], p.get("rho_F", 0)
    first = np.array(data["first_log_F"])
    states = log_F(rng, options["F_correlation"], (first, sd, rho), len(design.years))
    F, M = design.F_at_age(states, p.get("selectivity")), data["M"] * p["M_multiplier"]
    spawning = (data["F_before_spawning"], data["M_before_spawning"])
    p |= {"Z": F + M, "per_fish": catch_at_age.alive(data["spawning_weight"], F, M, spawning)}
    p["log_N"] = log_N(rng, options["recruitment"], data | p | {"first": data["first_log_N"]})
    N, indices = np.exp(p["log_N"]), design.indices
    catch, index = design.expected(p | {"log_F": states})
    scores = rng.standard_normal(len(index))
    for row in np.flatnonzero(data["index_is_tied"]) if "rho_index" in p else ():
        rho = p["rho_index"][data["index_rho"][row]] ** data["index_gap"][row]
        mean, spread = catch_at_age.given_younger("ar1", rho, 1, scores[row - 1], None)
        scores[row] = mean + spread * scores[row]
    index *= np.exp(design.sd_of(indices, p["sigma_index"]) * scores)
    frame = model.data
    frame.loc[frame["catch"] > 0, "catch"] = catch * rng.lognormal(
        0, design.sd_of(design.catches, p["sigma_catch"])
    )
    for name, own in indices.assign(value=index).groupby("fleet"):
        frame.loc[frame[f"index_{name}"] > 0, f"index_{name}"] = own["value"].to_numpy()
    truth["SSB"], truth["recruits"] = design.spawners(N, F, M)[-1], N[-1, 0]
    truth["F_bar"] = F[-1, design.in_mean].mean()
    return frame
