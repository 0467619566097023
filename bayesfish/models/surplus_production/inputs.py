"""The arrays that `graph` reads, and a rough reading of the data that steers the sampler.

That reading gives its coordinates and its starting points. It can't change the posterior.
"""

from functools import partial
from typing import Any

import numpy as np

from bayesfish.equations import production, structural_error
from bayesfish.equations.structural_error import ERRORS
from bayesfish.inference.priors import Fixed, LogNormal, Prior, median_of
from bayesfish.inference.program import REPARAMETERISED, Arrays, Inputs, Start
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.empirical import Empirical, conditioned
from bayesfish.models.surplus_production.priors import key
from bayesfish.models.surplus_production.quantities import expected_log_outside, kinds_of

_PLACES = ("start", "end", "timing")
# How fast the first index values' bearing on earlier years fades, per year.
_FADE = 0.85
_STIFFNESS = 4.0  # of the trend: the indices' variance over that of its yearly changes


def make_inputs(
    design: Design, priors: dict[str, Prior], catch_sd: float, empirical: Empirical | None
) -> Inputs:
    """Return the inputs for a design, its priors and the log sd of its catches."""
    rows, outside, steps = design.observations, design.outside, len(design.catch)
    q = [priors[key("q", name, design.names)] for name in design.names]
    data = {
        "catch": design.catch,
        "years": len(design.years),
        **({"catch_sd": catch_sd} if catch_sd else {}),
        "observed_shortfall": np.zeros(steps),
        **guide_inputs(design, priors, q),
    }
    first = design.years[0]
    coords: dict[str, Any] = {
        "year": design.years,
        "step": range(first, first + steps),
        "state": range(first, first + steps + 1),
    }
    if design.names:
        data |= {f"index_{column}": rows[column] for column in (*_PLACES, "number")}
        data |= {
            "observed_log_index": np.log(rows["value"]),
            "index_creep": rows["log_creep"],
            "index_variance": rows["se"] ** 2,
        }
        coords |= {"observation": range(len(rows))}
    if not outside.empty:
        data |= {f"outside_{column}": outside[column] for column in _PLACES}
        data |= {f"outside_{name}": x.astype(int) for name, x in kinds_of(outside).items()}
        data |= {
            "observed_log_outside": np.log(outside["value"]),
            "outside_sd": outside["log_sd"],
            "outside_step": outside["start"].clip(upper=steps - 1),
        }
        coords["outside"] = [f"{x.kind} in {x.year}" for x in outside.itertuples()]
    if empirical:
        data |= empirical.inputs | {"observed_exploitation": 0.0}
        data |= error_inputs(design, empirical) if not outside.empty else {}
        coords["error"] = ERRORS
    arrays = {name: np.asarray(values) for name, values in data.items()}
    begin, cautious = partial(start, arrays, priors), partial(cautious_inputs, design, arrays)
    return Inputs(arrays, coords, begin, cautious, ("shortfall", "exploitation"), coords["step"])


def _pull(design: Design, strength: float | np.ndarray) -> np.ndarray:
    """Return how firmly to hold each state near the trend. After the last index there is none."""
    return strength * (np.arange(len(design.catch) + 1) <= design.observations["start"].max())


def cautious_inputs(design: Design, data: Arrays, posterior: Any) -> Arrays:
    """Return the inputs for another run, after one that diverged and gave this `posterior`.

    The path is now guessed from those draws, by a regression of each state on the level that the
    indices imply. It is held more firmly in years of heavy fishing, which slows `sigma_process`.
    """
    if not design.names:
        return _without_index(design, 60.0)
    K, q, path = (
        posterior[name].to_numpy().reshape(posterior["K"].size, -1)
        for name in ("K", "q", "log_depletion")
    )
    level = (data["guide_log_index"] - np.log(q * K)) @ data["guide_weights"]
    path, spread = path.clip(-6, 2), level - level.mean()
    reach = (spread @ path / (spread @ spread + 1e-9)).clip(0, 1.5)
    F = np.quantile(np.append(design.catch, 0) / K / np.exp(path), 0.9, axis=0).clip(0, 1)
    return {
        "guide_trend": path.mean(axis=0) - reach * level.mean(),
        "guide_reach": reach,
        "guide_pull": _pull(design, 4 + 30 * np.maximum(F, np.append(0, F[:-1]))),
    }


def _without_index(design: Design, pull: float) -> Arrays:
    states = np.ones(len(design.catch) + 1)
    return {"guide_pull": pull * states, "guide_trend": np.log(0.6) * states}


def error_inputs(design: Design, empirical: Empirical) -> Arrays:
    """Return how the outside information moves the structural errors' scores, and their spread."""
    inputs, rows = empirical.inputs, design.outside
    factors = structural_error.log_factors(inputs["spread"], inputs["reach"][:, None])
    effects = expected_log_outside(
        rows, factors["depletion"].T, factors["K"], factors["r"], 0 * design.catch
    )
    gain, spread = conditioned(effects.T, rows["log_sd"].to_numpy(float))
    return {"guide_gain": gain, "guide_spread": spread}


def _reach(design: Design) -> np.ndarray:
    early = design.observations["start"].min() - np.arange(len(design.catch) + 1)
    return _FADE ** np.maximum(early, 0)


def _surveyed(design: Design) -> slice:
    years = design.observations["start"]
    return slice(years.min(), min(years.max() + 1, len(design.catch)))


def _is_wide(prior: Prior, log_sd: float) -> bool:
    return isinstance(prior, LogNormal) and prior.log_sd >= log_sd


def _common_trend(design: Design) -> tuple[np.ndarray, np.ndarray, float]:
    """Fit one smooth log trend to all indices. Return it, each index's level, and the scatter.

    The trend is relative to the mean stock of the years that were surveyed.
    """
    rows, states, n = design.observations, len(design.catch) + 1, len(design.names)
    y = (np.log(rows["value"]) - rows["log_creep"]).to_numpy()
    year, level = rows["start"].to_numpy(), states + rows["number"].to_numpy()
    normal, right = 1e-6 * np.eye(states + n), np.zeros(states + n)
    for one in (year, level):
        np.add.at(right, one, y - y.mean())
        for other in (year, level):
            np.add.at(normal, (one, other), 1.0)
    changes = np.diff(np.eye(states), axis=0)
    normal[:states, :states] += _STIFFNESS * changes.T @ changes
    fitted = np.linalg.solve(normal, right)
    scatter = float(np.std(y - fitted[year] - fitted[level]))
    mean = np.log(np.exp(fitted[_surveyed(design)]).mean())
    return fitted[:states] - mean, fitted[states:] + y.mean() + mean, max(1.2 * scatter, 0.01)


def guide_inputs(design: Design, priors: dict[str, Prior], q: list[Prior]) -> Arrays:
    """Return the inputs that `geometry` reads."""
    if not design.names:
        return _without_index(design, 20.0)
    rows = design.observations
    first, last = rows["start"].min(), rows["start"].max()
    trend, levels, scatter = _common_trend(design)
    surveyed, reach = _surveyed(design), _reach(design)
    catch = np.mean(design.catch[surveyed] / np.exp(trend[surveyed]))
    slope = (trend[last] - trend[first]) / max(last - first, 1)
    # A narrow prior makes a straight ridge of its own, which following ours would bend.
    wide = all(_is_wide(prior, 0.4) for prior in [priors["K"], *q])
    # Heavy catches before the first index set a least K, which cuts across the ridge.
    early = np.convolve(np.append(design.catch[:first], 0), np.full(10, 0.1)).max()
    follow = wide and early < 1.3 * catch and priors["sigma_process"] != Fixed(0)
    inputs = {
        REPARAMETERISED: float(follow),
        "guide_trend": reach * trend,
        "guide_reach": reach,
        "guide_state": np.where(rows["timing"] > 0.5, rows["end"], rows["start"]),
        "guide_log_index": levels,
        "guide_log_catch": np.log(catch) if follow else 0.0,
        "guide_weights": np.bincount(rows["number"]) / len(rows),
        "guide_fall": max(-slope, 0.0),
        "guide_rise": max(slope, 0.0),
        "guide_pull": _pull(design, 5.0),
        "guide_root_years": np.sqrt(last - first + 1.0),
        "guide_error": scatter / np.sqrt(len(rows)),
    }
    return {name: np.asarray(values) for name, values in inputs.items()}


def start(data: Arrays, priors: dict[str, Prior], rng: np.random.Generator) -> Start:
    """Start each chain from a different stock that is large enough to have supplied the catches."""
    r = priors["r"].quantile(rng.uniform(0.3, 0.7))
    depletion = rng.uniform(0.55, 0.85)
    MSY_over_K = production.reference_points(r, 1.0, median_of(priors["m"]))["MSY"]
    K = data["catch"].max() / MSY_over_K * rng.uniform(1, 2)
    K = np.clip(K, *priors["K"].quantile([0.001, 0.999]))
    # Not zeros: nutpie refuses a start where any element of the gradient is zero.
    coordinates = {x: rng.normal(0, 0.1, len(data["catch"])) for x in ("process", "catch_error")}
    if "spread" in data:
        coordinates["structural_share"] = rng.normal(0, 0.5, 3)
    if "guide_log_index" not in data:
        return Start({"r": r, "K": K}, coordinates)
    q = np.exp(data["guide_log_index"]) / (K * depletion)
    if data[REPARAMETERISED]:
        # Catches before the first index may need a far larger stock than those since.
        along = min(
            np.log(1 / depletion - 1), data["guide_log_catch"] - np.log(r * K * depletion**2)
        )
        coordinates |= {"K": np.array(along), "q": np.zeros_like(q)}
        if isinstance(priors["initial_depletion"], LogNormal):
            coordinates["initial_depletion"] = rng.normal(0, 0.1, ())
    return Start({"r": r, "K": K, "q": q}, coordinates)
