"""`graph` states the model, and `model` is its public face."""

from bayesfish.models.gillnet_selectivity.model import GillnetSelectivity

__all__ = ["GillnetSelectivity"]
