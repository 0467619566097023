"""Simulation-based calibration: whether a model's intervals hold the truth as often as they say."""

from bayesfish.models.calibration.result import Calibration
from bayesfish.models.calibration.trials import calibrate

__all__ = ["Calibration", "calibrate"]
