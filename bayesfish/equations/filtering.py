"""The Kalman filter for a state that is measured at any time within its year."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesfish.equations.production import Values, within_year

STEP = 1e-5  # for a slope by differences


@dataclass
class Doubt:
    """The variances of a state at a year's start and end, and their covariance."""

    start: np.ndarray
    both: np.ndarray
    end: np.ndarray

    @classmethod
    def ahead(cls, variance: np.ndarray, slope: np.ndarray, process_sd: Values) -> Self:
        """Begin a year whose end moves with its start by `slope`."""
        return cls(variance, slope * variance, slope**2 * variance + process_sd**2)

    def observe(self, timing: Values, variance: Values) -> tuple[Values, Values, Values]:
        """Take in a measurement. Return its miss's variance, and the gains at start and end."""
        with_start = within_year(self.start, self.both, timing)
        with_end = within_year(self.both, self.end, timing)
        total = within_year(with_start, with_end, timing) + variance
        self.start, self.end = self.start - with_start**2 / total, self.end - with_end**2 / total
        self.both = self.both - with_start * with_end / total
        return total, with_start / total, with_end / total
