"""`graph` states the model, and `model` is its public face."""

from bayesfish.models.length_weight.model import LengthWeight

__all__ = ["LengthWeight"]
