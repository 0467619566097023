"""The checks that any model gets, from its predictive draws and its priors."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayesfish.inference import prior_checks
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Fixed

if TYPE_CHECKING:
    from bayesfish.models.fit import Fit

_RARE = 0.01
_LEAST_HELD = 0.8


def observed_and_predicted(fit: Fit) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Give each observed variable's name, its values, and the predicted ones by draw."""
    for name, observed in fit._group("observed_data").items():
        predicted = fit._group("posterior_predictive")[name].to_numpy()
        yield str(name), observed.to_numpy().ravel(), predicted.reshape(-1, observed.size)


def check_any(fit: Fit) -> Iterator[Check]:
    """Give the checks."""
    from scipy.special import bdtr

    for name, observed, predicted in observed_and_predicted(fit):
        low, high = np.quantile(predicted, [0.05, 0.95], axis=0)
        held = (low <= observed) & (observed <= high)
        yield Check(
            f"Predictions hold the data ({name})",
            bool(held.mean() >= _LEAST_HELD or bdtr(held.sum(), held.size, 0.9) >= _RARE),
            float(held.mean()),
            f"Only {held.mean():.0%} of the values of {name} lie within their 90% predictive "
            "intervals, so the intervals are too narrow. Allow for more scatter, or for what the "
            "model leaves out.",
            f"{_LEAST_HELD} or more, or less by chance",
            "The share of the values that lie within their 90% predictive intervals.",
        )
    for name, prior in fit.model.priors.items():
        if not isinstance(prior, Fixed):
            draws = fit.draws(name).to_numpy()
            yield prior_checks.agrees(name, prior, draws)
            if name not in fit.model._given_priors:
                yield prior_checks.learned(name, prior, draws)
