"""Simulate index data for a production model's own catches, years and gaps."""

from typing import Any

import numpy as np

from bayesfish.equations import production
from bayesfish.equations.structural_error import ERRORS
from bayesfish.errors import InputError
from bayesfish.inference.priors import Prior
from bayesfish.models.surplus_production.design import OUTSIDE, Design
from bayesfish.models.surplus_production.empirical import Empirical, apply
from bayesfish.models.surplus_production.priors import PER_INDEX, key
from bayesfish.models.surplus_production.quantities import (
    expected_log_index,
    expected_log_outside,
    with_errors,
)

_TRIES = 2_000


def simulate_index(
    design: Design,
    priors: dict[str, Prior],
    catch_sd: float,
    empirical: Empirical | None,
    rng: np.random.Generator,
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return a value for each observation, and the truth behind them.

    The model takes it as known that the catches were taken, so a stock that can't supply them is
    drawn again. Outside information is not simulated, and does not steer the draw.
    """
    drawn = {name: prior.sample(_TRIES, rng) for name, prior in priors.items()}
    shape = (len(design.catch), _TRIES)
    catch = design.catch[:, None] * np.exp(catch_sd * rng.standard_normal(shape))
    dynamics = (catch / drawn["K"], drawn["r"], drawn["m"])
    noise = drawn["sigma_process"] * rng.standard_normal(shape)
    with np.errstate(all="ignore"):
        paths = production.trajectory(np.log(drawn["initial_depletion"]), *dynamics, noise)
        supplied = production.shortfall(paths[:-1], *dynamics) == 0
    if not (possible := np.flatnonzero(supplied.all(axis=0))).size:
        raise InputError(
            f"A stock with these parameters can't supply the catches: it is gone by "
            f"{design.years[0] + supplied.argmin(axis=0).max()}. Raise r, K or initial_depletion."
        )
    chosen = possible[0]
    if empirical:
        r, K, m = (drawn[name][possible] for name in "rKm")
        z = rng.standard_normal(3)
        scores, errors = apply(empirical.inputs, r, K, m, paths.T[possible], z)
        # Adding Gumbel noise picks each with a chance in proportion to the prior on exploitation.
        best = (rng.gumbel(size=len(scores)) - scores**2 / 2).argmax()
        chosen = possible[best]
    truth: dict[str, Any] = {name: float(values[chosen]) for name, values in drawn.items()}
    q, sigma = (np.array([truth[key(p, x, design.names)] for x in design.names]) for p in PER_INDEX)
    rows, path = design.observations, paths[:, chosen]
    misses = (
        rng.standard_t(truth["nu"], len(rows)) if "nu" in truth else rng.standard_normal(len(rows))
    )
    log_index = expected_log_index(design, path, q * truth["K"])
    log_index += misses * np.hypot(rows["se"].to_numpy(), sigma[rows["number"]])

    if empirical:
        truth |= {f"error_in_{name}": x[best] for name, x in zip(ERRORS, errors, strict=True)}
        real = with_errors(truth | {"q": q, "log_depletion": path}, empirical.inputs["reach"])
        path, names = real.pop("log_depletion"), [key("q", x, design.names) for x in design.names]
        by_index = dict(zip(names, real.pop("q"), strict=True))
        truth = {name: float(x) for name, x in (truth | real | by_index).items()}
    return np.exp(log_index), truth | _derived(truth, path, catch[: len(design.years), chosen])


def _derived(truth: dict[str, Any], path: np.ndarray, catch: np.ndarray) -> dict[str, Any]:
    points = production.reference_points(truth["r"], truth["K"], truth["m"])
    biomass = truth["K"] * np.exp(path[: len(catch)])
    by_year = {
        "B": biomass,
        "depletion": biomass / truth["K"],
        "B_next": truth["K"] * np.exp(path[len(catch)]),
        "F": catch / biomass,
        "B_over_B_MSY": biomass / points["B_MSY"],
        "F_over_F_MSY": catch / biomass / points["F_MSY"],
    }
    return {name: np.asarray(x).tolist() for name, x in (points | by_year).items()}


def simulate_outside(
    design: Design, truth: dict[str, Any], rng: np.random.Generator
) -> dict[str, Any]:
    """Return the options that give outside information, measured anew on a simulated stock."""
    log_K, rows = np.log(truth["K"]), design.outside
    options: dict[str, Any] = {option: {} for option in OUTSIDE}
    if rows.empty:
        return options
    path = np.log([*truth["B"], truth["B_next"]]) - log_K
    with np.errstate(divide="ignore"):
        expected = expected_log_outside(rows, path, log_K, np.log(truth["F"]) + np.log(truth["B"]))
    by_kind = dict(zip(OUTSIDE.values(), options.values(), strict=True))
    for row, mean in zip(rows.to_dict("records"), expected, strict=True):
        estimate = {"median": rng.lognormal(mean, row["log_sd"]), "log_sd": row["log_sd"]}
        by_kind[row["kind"]][row["year"]] = estimate
    return options
