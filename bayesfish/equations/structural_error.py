"""How a stock differs from the production model that follows its catches and indices.

Three quantities each get an error in logs: the last year's B/B_MSY (`status`), MSY and F_MSY. Each
error's mean comes from a regression of full assessments on the production model's own value.
"""

from collections.abc import Mapping
from types import ModuleType

import numpy as np

from bayesfish.equations import production
from bayesfish.equations.production import Values

ERRORS = ("status", "MSY", "F_MSY")
USUAL_F_MSY = 0.15  # where the regression for F_MSY is centred


def exploitation(log_status: Values, log_MSY: Values, weights: Values, log_catch: Values) -> Values:
    """A weighted mean of log F/F_MSY over the years, which are the last axis.

    `log_catch` is the mean of the log catches under the same weights.
    """
    return log_catch - log_MSY - (weights * log_status).sum(-1)


def expected_errors(
    log_status: Values,
    log_recent_status: Values,
    log_MSY: Values,
    log_F_MSY: Values,
    given: Mapping[str, Values],
    xp: ModuleType = np,
) -> Values:
    """The mean of each error, along a new last axis.

    `given` has the `typical_catch`, and each regression's `intercept` and `slope`. Status levels
    off above B_MSY: there, a higher estimate says little more of a real stock.
    """
    levelled = -xp.log1p(xp.exp(-2 * log_recent_status)) / 2
    others = [log_MSY - xp.log(given["typical_catch"]), log_F_MSY - np.log(USUAL_F_MSY)]
    own, predictors = (xp.stack([status, *others], axis=-1) for status in (log_status, levelled))
    return given["intercept"] + given["slope"] * predictors - own


def logit_moments(skew: Values) -> tuple[Values, Values]:
    """The mean and sd of the logit of a `Beta(skew, 1 - skew)`, which is each error's shape.

    It has a sharper peak and longer tails than a normal. A skew under 0.5 lengthens the lower tail.
    """
    return -np.pi / np.tan(np.pi * skew), np.pi / np.sin(np.pi * skew)


def apply(
    inputs: Mapping[str, Values], r: Values, K: Values, m: Values, path: Values, xp: ModuleType = np
) -> tuple[Values, Values]:
    """Return the exploitation's normal score, and the errors' means along a last axis.

    The last axis of `path` is the state.
    """
    points = production.reference_points(r, K, m, xp)
    log_MSY, log_share = xp.log(points["MSY"]), xp.log(points["B_MSY"] / K)
    mean = exploitation(path, log_MSY - log_share, inputs["year_weights"], inputs["mean_log_catch"])
    status = path[..., inputs["last_state"]] - log_share
    recent = (inputs["recent_weights"] * path).sum(-1) - log_share
    expected = expected_errors(status, recent, log_MSY, xp.log(points["F_MSY"]), inputs, xp)
    score = (mean - inputs["exploitation_mean"]) / inputs["exploitation_sd"]
    return score, times(inputs["keep"], expected)


def scatter(inputs: Mapping[str, Values], share: Values, xp: ModuleType = np) -> Values:
    """Return the errors less their means, from three draws of `Beta(skew, 1 - skew)`."""
    logit = xp.log(share) - xp.log1p(-share)
    return times(inputs["spread"], (logit - inputs["logit_mean"]) / inputs["logit_sd"])


def times(matrix: Values, vectors: Values) -> Values:
    """Return a matrix's product with each vector, in operations that the compiler knows."""
    return (matrix * vectors[..., None, :]).sum(-1)


def log_factors(errors: Values, reach: Values) -> dict[str, Values]:
    """What the three errors add to the log of each quantity.

    `reach` is the share of the status's error that a year's depletion takes.
    """
    status, MSY, F_MSY = (errors[i] for i in range(3))
    K = MSY - F_MSY
    return {"r": F_MSY, "K": K, "q": -K - status, "depletion": reach * status}
