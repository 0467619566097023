"""Recruits from spawners, and the stock at which they just replace them (Patterson 1992).

In every curve `a` is recruits per spawner in a very small stock. `phi` is spawners per recruit.
"""

from types import ModuleType
from typing import Any

import numpy as np

Values = Any

CURVES = ("beverton-holt", "ricker", "hockey-stick")


def log_crowding(curve: str, stock: Values, b: Values, xp: ModuleType = np) -> Values:
    """How far the log of recruits per spawner falls short of `log(a)`."""
    if curve == "beverton-holt":
        return xp.log1p(b * stock)
    return b * stock if curve == "ricker" else xp.maximum(xp.log(stock / b), 0)


def recruits(curve: str, stock: Values, a: Values, b: Values) -> Values:
    """`a S/(1 + b S)`, `a S exp(-b S)` or `a min(S, b)`."""
    with np.errstate(divide="ignore"):
        return a * stock * np.exp(-log_crowding(curve, stock, b))


def most_recruits(curve: str, a: Values, b: Values) -> Values:
    """The curve's peak, or the level that it nears."""
    return {"beverton-holt": a / b, "ricker": a / (np.e * b), "hockey-stick": a * b}[curve]


def steady_recruits(curve: str, phi: Values, a: Values, b: Values) -> Values:
    """Recruits at equilibrium: none, unless `a phi` is over 1."""
    surplus = np.maximum(a * phi, 1)
    if curve == "hockey-stick":
        return np.where(surplus > 1, a * b, 0.0)
    return (surplus - 1 if curve == "beverton-holt" else np.log(surplus)) * a / (b * surplus)


def steepness(curve: str, unfished_stock: Values, b: Values) -> Values:
    """Recruits from a fifth of the unfished stock, over those from all of it."""
    return recruits(curve, unfished_stock / 5, 1, b) / recruits(curve, unfished_stock, 1, b)
