"""A stocked water, whose fish grow more slowly as their biomass rises."""

from bayesfish.models.culture_fishery.model import CultureFishery

__all__ = ["CultureFishery"]
