"""The economics of a production model."""

from bayesfish.advice.economics.calculator import UnregulatedFishery

__all__ = ["UnregulatedFishery"]
