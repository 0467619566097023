"""The data and the starting points that `coordinates` needs, worked out without PyMC."""

import math
from dataclasses import dataclass

import numpy as np

from bayesfish.inference.priors import Prior, median_of
from bayesfish.inference.program import Arrays


@dataclass(frozen=True)
class SumAndShare:
    """The guide for `coordinates.sum_and_share`.

    The sum is `scale` times the first of the two `priors`' parameters, plus the second. `precision`
    is about how closely the data fix its log.
    """

    priors: dict[str, Prior]
    scale: float
    precision: float

    @property
    def helps(self) -> bool:
        """Whether both are sampled as logs, and neither prior makes a sharper ridge of its own."""
        for prior in self.priors.values():
            low, below, above, high = prior.quantile([0, 0.16, 0.84, 1])
            if low != 0 or high < math.inf or math.log(above / below) / 2 < self.precision:
                return False
        return len(self.priors) == 2

    def data(self) -> Arrays:
        """Return the inputs of the graph."""
        return {"guide_shares": np.array(float(self.helps)), "guide_log_scale": np.log(self.scale)}

    def start(self, rng: np.random.Generator) -> Arrays:
        """Return coordinates near the priors' medians."""
        if not self.helps:
            return {}
        first, second = np.array([*map(median_of, self.priors.values())]) * [self.scale, 1]
        centre = np.log([first + second, first / second])
        return dict(zip(self.priors, rng.normal(centre, 0.3), strict=True))


def unwhitened(scores: int, others: int) -> dict[str, np.ndarray]:
    """Return the data with which `coordinates.whitened` leaves so many coordinates as they are."""
    return {
        "guide_information": np.zeros(scores),
        "guide_pull": np.zeros(scores),
        "guide_axes": np.eye(scores),
        "guide_centre": np.zeros(others),
        "guide_root": np.eye(others),
        "guide_slopes": np.zeros((others, scores)),
        "guide_log_size": np.array(0.0),
    }
