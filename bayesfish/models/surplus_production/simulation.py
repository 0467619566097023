"""Simulate index data for a production model's own catches, years and gaps."""

from typing import Any

import numpy as np

from bayesfish.arguments import number, positive
from bayesfish.equations import production
from bayesfish.errors import InputError
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.priors import PER_INDEX, by_key, key
from bayesfish.models.surplus_production.quantities import expected_log_index, expected_log_outside

_TRIES = 2_000


def simulate_index(
    design: Design,
    priors: dict[str, Prior],
    catch_sd: float,
    parameters: dict[str, float],
    rng: np.random.Generator,
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return a value for each observation, and the truth behind them.

    The model takes it as known that the catches were taken, so a stock that can't supply them is
    drawn again. Outside information is not simulated, and does not steer the draw.
    """
    scalars = [name for name in priors if not name.startswith(PER_INDEX)]
    priors = priors | {
        name: Fixed(number(x, name, 0) if name.startswith("sigma_") else positive(x, name))
        for name, x in by_key(parameters, scalars, design.names, "parameter").items()
    }
    drawn = {name: prior.sample(_TRIES, rng) for name, prior in priors.items()}
    shape = (len(design.catch), _TRIES)
    catch = design.catch[:, None] * np.exp(catch_sd * rng.standard_normal(shape))
    dynamics = (catch / drawn["K"], drawn["r"], drawn["m"])
    noise = drawn["sigma_process"] * rng.standard_normal(shape)
    with np.errstate(all="ignore"):
        paths = production.trajectory(np.log(drawn["initial_depletion"]), *dynamics, noise)
        supplied = production.shortfall(paths[:-1], *dynamics) == 0
    if not supplied.all(axis=0).any():
        raise InputError(
            f"A stock with these parameters can't supply the catches: it is gone by "
            f"{design.years[0] + supplied.argmin(axis=0).max()}. Raise r, K or initial_depletion."
        )
    chosen = supplied.all(axis=0).argmax()
    truth: dict[str, Any] = {name: float(values[chosen]) for name, values in drawn.items()}
    q, sigma = (np.array([truth[key(p, x, design.names)] for x in design.names]) for p in PER_INDEX)
    rows = design.observations
    errors = (
        rng.standard_t(truth["nu"], len(rows)) if "nu" in truth else rng.standard_normal(len(rows))
    )
    log_index = expected_log_index(design, paths[:, chosen], q * truth["K"])
    log_index += errors * np.hypot(rows["se"].to_numpy(), sigma[rows["number"]])

    points = production.reference_points(truth["r"], truth["K"], truth["m"])
    truth |= {name: float(value) for name, value in points.items()}
    biomass = truth["K"] * np.exp(paths[: len(design.years), chosen])
    truth["B"], truth["depletion"] = biomass.tolist(), (biomass / truth["K"]).tolist()
    truth["B_next"] = float(truth["K"] * np.exp(paths[len(biomass), chosen]))
    truth["F"] = (catch[: len(biomass), chosen] / biomass).tolist()
    truth["B_over_B_MSY"] = (biomass / truth["B_MSY"]).tolist()
    truth["F_over_F_MSY"] = [F / truth["F_MSY"] for F in truth["F"]]
    return np.exp(log_index), truth


def simulate_outside(
    design: Design, truth: dict[str, Any], rng: np.random.Generator
) -> dict[str, Any]:
    """Return the options `F_estimates` and `depletion`, measured anew on a simulated stock."""
    path = np.log([*truth["B"], truth["B_next"]]) - np.log(truth["K"])
    options: dict[str, Any] = {"F_estimates": {}, "depletion": {}}
    for row in design.outside.to_dict("records"):
        log_F = np.log(truth["F"][row["start"]]) if row["kind"] == "F" else 0.0
        expected = expected_log_outside(row, path, log_F)
        estimate = {"median": rng.lognormal(expected, row["log_sd"]), "log_sd": row["log_sd"]}
        options["F_estimates" if row["kind"] == "F" else "depletion"][row["year"]] = estimate
    return options
