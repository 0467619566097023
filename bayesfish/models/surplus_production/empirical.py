"""What assessed stocks teach, worked out for one stock's catches, indices and priors.

The constants in `assessed_stocks.json` come from `python -m tests.benchmarks.real_stocks`.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from bayesfish.equations import structural_error
from bayesfish.equations.structural_error import ERRORS
from bayesfish.inference.priors import Prior, log_sd_of
from bayesfish.inference.program import Arrays
from bayesfish.models.surplus_production.design import Design

CONSTANTS = Path(__file__).with_name("assessed_stocks.json")
_FADE = 20  # years before the first index in which the status's error gives way to another
_RECENT = 5  # years
_LAG, _LAG_SHARE = 10, 0.3  # the years whose mean is blended into the last status, and its share


def shipped() -> dict[str, Any]:
    """Return the constants, with their source."""
    return json.loads(CONSTANTS.read_text())


def new_fishery(catch: np.ndarray) -> float:
    """Return 1 if the first five years' catch is under 5% of the best five years', 0 if equal."""
    sums = np.convolve(catch, np.ones(_RECENT), "valid")
    return float(-np.log(max(sums[0] / sums.max(), np.exp(-3))) / 3)


def high_catch(catch: np.ndarray) -> float:
    """Return a high but not exceptional catch: the upper quartile."""
    return float(np.quantile(catch[catch > 0], 0.75))


def typical_catch(catch: np.ndarray) -> float:
    """Return the catch that MSY is drawn towards: halfway between a high one and a recent one."""
    return (high_catch(catch) + float(catch[-_RECENT:].mean())) / 2


def year_weights(catch: np.ndarray) -> np.ndarray:
    """Return weights that pick out the years of high catch, and ignore those of none."""
    squares = (catch / catch.max()) ** 2
    return squares / squares.sum()


@dataclass(frozen=True)
class Empirical:
    """The prior on exploitation and the structural error, as the arrays that the graph takes.

    The errors are `keep @ expected + spread @ z`, where z has mean 0 and sd 1. Without firm priors
    `keep` is the identity and `spread` is diagonal. The years that the error in status does not
    reach have an independent one, whose log sd by state is `early_sd`.
    """

    inputs: Arrays
    early_sd: np.ndarray

    @classmethod
    def of(cls, constants: Mapping[str, Any], design: Design, given: Mapping[str, Prior]) -> Self:
        """Apply the constants to a stock. `given` has the priors that the analyst chose."""
        catch = design.catch[: len(design.years)]
        learnt = constants["with_index" if design.names else "catch_only"]
        lines, plain = [learnt[x] for x in ERRORS], constants["exploitation"]
        weights, states = year_weights(catch), np.arange(len(design.catch) + 1)
        first = design.observations["start"].min() if design.names else len(catch) - 1
        reach = np.clip(1 + (states - first) / _FADE, 0, 1)
        keep, spread = _held(np.array([x["sd"] for x in lines]), given, reach[0])
        last, skew = states == len(catch) - 1, np.array([x["skew"] for x in lines])
        recent = (states >= len(catch) - _LAG) & (states < len(catch))
        logit_mean, logit_sd = structural_error.logit_moments(skew)
        # The firmer prior leans against an index's bias, and the error in MSY takes that back.
        # Where the analyst's priors leave no room for that error, the plain prior holds.
        firm, share = learnt.get("exploitation", plain), np.clip(keep[1, 1], 0, 1)
        inputs = {
            **{f"exploitation_{x}": share * firm[x] + (1 - share) * plain[x] for x in plain},
            "year_weights": np.pad(weights, (0, len(states) - len(catch))),
            "mean_log_catch": weights[catch > 0] @ np.log(catch[catch > 0]),
            "last_state": len(catch) - 1,
            "recent_weights": (1 - _LAG_SHARE) * last + _LAG_SHARE * recent / recent.sum(),
            "skew": skew,
            "logit_mean": logit_mean,
            "logit_sd": logit_sd,
            "typical_catch": typical_catch(catch),
            "intercept": [x["mean"] + x.get("new_fishery", 0) * new_fishery(catch) for x in lines],
            "slope": [x["slope"] for x in lines],
            "keep": keep,
            "spread": spread,
            "reach": reach,
        }
        return cls(
            {name: np.asarray(values) for name, values in inputs.items()},
            _early_sd(lines[0]["sd"], reach, design, given),
        )

    def switched_off(self) -> Self:
        """Return inputs under which the same compiled function gives the textbook posterior."""
        none = np.zeros((3, 3))
        changes = {"exploitation_sd": np.array(1e6), "keep": none, "spread": none}
        return type(self)(self.inputs | changes, 0 * self.early_sd)


def draw_scatter(inputs: Arrays, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return random errors less their means, by draw."""
    share = rng.beta(inputs["skew"], 1 - inputs["skew"], (count, 3))
    return structural_error.scatter(inputs, share.clip(1e-15, 1 - 1e-15))


def _early_sd(sd: float, reach: np.ndarray, design: Design, given: Mapping[str, Prior]) -> Any:
    """Return the rest of the status's error, less what outside information near each year tells."""
    known = list(zip(design.outside["start"], design.outside["log_sd"], strict=True))
    known += [(0, log_sd_of(x)) for name, x in given.items() if name == "initial_depletion"]
    left = 1 - reach**2
    for state, width in known:
        nearness = np.clip(1 - np.abs(np.arange(len(reach)) - state) / _FADE, 0, 1)
        left = left * (1 - nearness**2 * sd**2 / (sd**2 + width**2))
    return sd * np.sqrt(left)


def _held(sd: np.ndarray, given: Mapping[str, Prior], first_reach: float) -> tuple[Any, Any]:
    """Return `keep` and `spread`, such that no parameter strays further than its prior allows.

    Each of the analyst's priors counts as a measurement of zero for its parameter's error, with
    that prior's log sd. So a vague prior changes little, and a fixed parameter has no error.
    """
    rows = structural_error.log_factors(np.eye(3), first_reach)
    rows["initial_depletion"] = rows.pop("depletion")
    held = [(rows.get("q" if x.startswith("q_") else x), prior) for x, prior in given.items()]
    effects = np.array([row for row, _ in held if row is not None]).reshape(-1, 3)
    widths = [log_sd_of(prior) for row, prior in held if row is not None]
    gain, spread = conditioned(effects * sd, np.array(widths))
    return np.eye(3) - sd[:, None] * gain @ effects, sd[:, None] * spread


def conditioned(effects: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Condition a standard normal z on `effects @ z`, measured with errors whose sds are `noise`.

    Return the matrix from the measurements to z's mean, and the square root of its covariance.
    """
    gain = effects.T @ np.linalg.pinv(effects @ effects.T + np.diag(noise**2), hermitian=True)
    values, vectors = np.linalg.eigh(np.eye(3) - gain @ effects)
    return gain, vectors * np.sqrt(values * (values > 1e-12)) @ vectors.T
