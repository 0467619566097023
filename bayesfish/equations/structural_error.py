"""How a stock differs from the production model that follows its catches and indices.

Three quantities each get an error in logs: the last year's B/B_MSY (`status`), MSY and F_MSY. Each
error's mean comes from a regression of full assessments on the production model's own value.
"""

from collections.abc import Mapping
from types import ModuleType

import numpy as np

from bayesfish.equations.production import Values

ERRORS = ("status", "MSY", "F_MSY")
USUAL_F_MSY = 0.15  # where the regression for F_MSY is centred


def exploitation(log_status: Values, log_MSY: Values, weights: Values, log_catch: Values) -> Values:
    """A weighted mean of log F/F_MSY over the years, which are the last axis.

    `log_catch` is the mean of the log catches under the same weights.
    """
    return log_catch - log_MSY - (weights * log_status).sum(-1)


def predictors(
    log_status: Values, log_MSY: Values, log_F_MSY: Values, typical_catch: Values, xp: ModuleType
) -> list[Values]:
    """What each regression takes from the production model.

    Status levels off above B_MSY: there, a higher estimate says nothing more of a real stock.
    """
    levelled = -xp.log1p(xp.exp(-2 * log_status)) / 2
    return [levelled, log_MSY - xp.log(typical_catch), log_F_MSY - np.log(USUAL_F_MSY)]


def expected_errors(
    log_status: Values,
    log_MSY: Values,
    log_F_MSY: Values,
    given: Mapping[str, Values],
    xp: ModuleType = np,
) -> list[Values]:
    """The mean of each error. `given` has `typical_catch`, and an `intercept` and `slope` each."""
    x = predictors(log_status, log_MSY, log_F_MSY, given["typical_catch"], xp)
    own = [log_status, x[1], x[2]]
    return [given["intercept"][i] + given["slope"][i] * x[i] - own[i] for i in range(3)]


def log_factors(errors: Values, reach: Values) -> dict[str, Values]:
    """What the three errors add to the log of each quantity.

    `reach` is the share of the status's error that a year's depletion takes.
    """
    status, MSY, F_MSY = errors
    K = MSY - F_MSY
    return {"r": F_MSY, "K": K, "q": -K - status, "depletion": reach * status}
