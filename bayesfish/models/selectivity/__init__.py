"""`graph` states the model, and `model` is its public face."""

from bayesfish.models.selectivity.model import Selectivity

__all__ = ["Selectivity"]
