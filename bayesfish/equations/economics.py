"""Schaefer's (1954) unregulated fishery, for any production curve.

Effort grows at the rate `k3 (B - b)`, so `b` is the biomass at which fishing just pays. F is q
times effort, and time is continuous.
"""

import numpy as np

from bayesfish.equations.production import Values, growth_rate


def rates(B: Values, F: Values, r: Values, K: Values, m: Values, k3: Values, b: Values) -> Values:
    """The relative rates of change of biomass and of effort (eq. 13)."""
    return growth_rate(np.log(B / K), r, m) - F, k3 * (B - b)


def steady_F(B: Values, r: Values, K: Values, m: Values) -> Values:
    """The F that holds the stock at a biomass, or zero if that is above K."""
    return np.maximum(growth_rate(np.log(B / K), r, m), 0)


def frequency_squared(r: Values, K: Values, m: Values, k3: Values, b: Values) -> Values:
    """The square of the angular frequency near the equilibrium. It oscillates if this is positive.

    For Schaefer's curve that is `k1 < 4 k3 (K - b)/b`.
    """
    damping = r * (b / K) ** (m - 1)
    return k3 * b * steady_F(b, r, K, m) - damping**2 / 4


def rent(B: Values, r: Values, K: Values, m: Values, b: Values) -> Values:
    """Steady profit over the price: the yield, less what pays for the effort."""
    return steady_F(B, r, K, m) * (B - b)
