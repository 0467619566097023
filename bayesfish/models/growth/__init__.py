"""`graph` states the model, and `model` is its public face."""

from bayesfish.models.growth.model import Growth

__all__ = ["Growth"]
