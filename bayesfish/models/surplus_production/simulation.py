"""Draw stocks from a production model's prior: to simulate their data, or to fit catches alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.equations import production, structural_error
from bayesfish.errors import InputError
from bayesfish.inference.priors import Prior
from bayesfish.models.surplus_production import quantities
from bayesfish.models.surplus_production.design import OUTSIDE, Design
from bayesfish.models.surplus_production.empirical import Empirical, draw_scatter
from bayesfish.models.surplus_production.priors import PER_INDEX, key

_TRIES = 2_000
_BATCH = 500_000  # states drawn at a time
_LEAST_KEPT = 0.002  # below this share of the draws, rejection is slower than NUTS


@dataclass(frozen=True)
class Stocks:
    """Draws from the priors. Each array's first axis is the draw."""

    parameters: dict[str, np.ndarray]
    catch_error: np.ndarray
    catch: np.ndarray
    path: np.ndarray
    shortfall: np.ndarray
    exploitation: np.ndarray  # its normal score
    errors: np.ndarray


def from_the_prior(
    design: Design,
    priors: dict[str, Prior],
    catch_sd: float,
    empirical: Empirical | None,
    count: int,
    rng: np.random.Generator,
) -> Stocks:
    """Return stocks from the priors, whether or not they could supply the catches."""
    drawn = {name: prior.sample(count, rng) for name, prior in priors.items()}
    catch_error = rng.standard_normal((len(design.catch), count))
    catch = design.catch[:, None] * np.exp(catch_sd * catch_error)
    dynamics = (catch / drawn["K"], drawn["r"], drawn["m"])
    noise = drawn["sigma_process"] * rng.standard_normal(catch.shape)
    score, errors = np.zeros(count), np.zeros((count, 3))
    with np.errstate(all="ignore"):
        path = production.trajectory(np.log(drawn["initial_depletion"]), *dynamics, noise)
        shortfall = production.shortfall(path[:-1], *dynamics)
        if empirical:
            score, usual = structural_error.apply(
                empirical.inputs, drawn["r"], drawn["K"], drawn["m"], path.T
            )
            errors = usual + draw_scatter(empirical.inputs, count, rng)
    return Stocks(drawn, catch_error.T, catch.T, path.T, shortfall.T, score, errors)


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
    stocks = from_the_prior(design, priors, catch_sd, empirical, _TRIES, rng)
    supplied = stocks.shortfall == 0
    if not (possible := np.flatnonzero(supplied.all(axis=1))).size:
        raise InputError(
            f"A stock with these parameters can't supply the catches: it is gone by "
            f"{design.years[0] + supplied.argmin(axis=1).max()}. Raise r, K or initial_depletion."
        )
    chosen = possible[0]
    if empirical:  # Gumbel noise picks each with a chance in proportion to the prior's density
        log_density = -(stocks.exploitation[possible] ** 2) / 2
        chosen = possible[(log_density + rng.gumbel(size=len(possible))).argmax()]
    truth: dict[str, Any] = {name: float(x[chosen]) for name, x in stocks.parameters.items()}
    q, sigma = (np.array([truth[key(p, x, design.names)] for x in design.names]) for p in PER_INDEX)
    rows, path = design.observations, stocks.path[chosen]
    misses = (
        rng.standard_t(truth["nu"], len(rows)) if "nu" in truth else rng.standard_normal(len(rows))
    )
    log_index = quantities.expected_log_index(design, path, q * truth["K"])
    log_index += misses * np.hypot(rows["se"].to_numpy(), sigma[rows["number"]])

    if empirical:
        values = truth | {"q": q, "log_depletion": path}
        real = quantities.with_errors(
            values,
            stocks.errors[chosen],
            empirical.inputs["reach"],
            empirical.early_sd * rng.normal(),
        )
        path, names = real.pop("log_depletion"), [key("q", x, design.names) for x in design.names]
        by_index = dict(zip(names, real.pop("q"), strict=True))
        truth = {name: float(x) for name, x in (truth | real | by_index).items()}
    points = production.reference_points(truth["r"], truth["K"], truth["m"])
    depletion, catch = np.exp(path), stocks.catch[chosen, : len(design.years)]
    found = points | production.status(depletion[: len(catch)], catch, truth["K"], points)
    found["B_next"] = truth["K"] * depletion[len(catch)]
    return np.exp(log_index), truth | {name: np.asarray(x).tolist() for name, x in found.items()}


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
        log_catch = np.log(truth["F"]) + np.log(truth["B"])
        expected = quantities.expected_log_outside(
            rows, path, log_K, np.log(truth["F_MSY"]), log_catch
        )
    by_kind = dict(zip(OUTSIDE.values(), options.values(), strict=True))
    for row, mean in zip(rows.to_dict("records"), expected, strict=True):
        estimate = {"median": rng.lognormal(mean, row["log_sd"]), "log_sd": row["log_sd"]}
        by_kind[row["kind"]][row["year"]] = estimate
    return options


def by_rejection(
    design: Design,
    priors: dict[str, Prior],
    catch_sd: float,
    empirical: Empirical | None,
    seed: int,
    shape: tuple[int, int],
) -> dict[str, tuple[tuple[str, ...], np.ndarray]] | None:
    """Return exact draws of a model without indices, or None if too few of the prior's are kept.

    Such a posterior is the prior less the stocks that collapse, and NUTS crosses that edge badly.
    """
    rng, count = np.random.default_rng(seed), _BATCH // len(design.catch)
    rows, wanted, tried = design.outside, shape[0] * shape[1], 0
    parts: list[dict[str, np.ndarray]] = []
    while (kept := sum(len(part["r"]) for part in parts)) < wanted:
        if kept < _LEAST_KEPT * tried:
            return None
        x, tried = from_the_prior(design, priors, catch_sd, empirical, count, rng), tried + count
        with np.errstate(all="ignore"):
            misfit = ((x.shortfall / production.SHORTFALL_SD) ** 2).sum(1) + x.exploitation**2
            if not rows.empty:
                reach = empirical.inputs["reach"][:, None] if empirical else 0.0
                factors = structural_error.log_factors(x.errors.T, reach)
                path = x.path + np.atleast_2d(factors["depletion"]).T
                log_K = np.log(x.parameters["K"]) + factors["K"]
                log_F_MSY = np.log(x.parameters["r"] / x.parameters["m"]) + factors["r"]
                miss = quantities.expected_log_outside(
                    rows, path, log_K, log_F_MSY, np.log(x.catch)
                )
                miss -= np.log(rows["value"].to_numpy())
                misfit += ((miss / rows["log_sd"].to_numpy()) ** 2).sum(1)
        keep = rng.exponential(2, count) > misfit
        values = x.parameters | {"log_depletion": x.path}
        values |= {"structural_error": x.errors} if empirical else {}
        values |= {"catch_error": x.catch_error} if catch_sd else {}
        parts.append({name: array[keep] for name, array in values.items()})
    dims = {"log_depletion": ("state",), "structural_error": ("error",), "catch_error": ("step",)}
    joined = {name: np.concatenate([part[name] for part in parts])[:wanted] for name in parts[0]}
    return {
        name: (dims.get(name, ()), x.reshape(shape + x.shape[1:])) for name, x in joined.items()
    }
