"""Coordinates for the sampler. The model is the same without them."""

from typing import Any

from bayesfish.inference.coordinates import laplace_states
from bayesfish.inference.declare import Workspace


def geometry(_: Any, sampler: Workspace) -> None:
    """Given the parameters, the states are nearly normal, and only meet their neighbours."""
    laplace_states(sampler, "log_N", "log_F")
