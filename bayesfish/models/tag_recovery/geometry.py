"""The sampler's coordinates for tags with exact times. None changes the posterior."""

from bayesfish.core.model import Model
from bayesfish.inference.coordinates import sum_and_share
from bayesfish.inference.declare import Workspace


def geometry(_: Model, sampler: Workspace) -> None:
    """Trade F or q, and M, for their sum and share."""
    if "M" in sampler.prior:
        sum_and_share(sampler, "q" if "q" in sampler.prior else "F", "M")
