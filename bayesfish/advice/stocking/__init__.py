"""How many fish to stock, of what size, and how to harvest them."""

from bayesfish.advice.stocking.calculator import Stocking

__all__ = ["Stocking"]
