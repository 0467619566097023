"""`graph` states the model, and `model` is its public face."""

from bayesfish.models.growth_increment.model import GrowthIncrement

__all__ = ["GrowthIncrement"]
