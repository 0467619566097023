"""The life of one recruit: Beverton and Holt's integral, and Thompson and Bell's age classes."""

from typing import Any

import numpy as np
import scipy
from numpy.polynomial.laguerre import laggauss

from bayesfish.equations.growth import share_grown

Values = Any

_SMOOTH_FROM = 40  # the hazard or growth since t0 beyond which a few nodes are exact
_NODES = list(zip(*laggauss(8), strict=True))


def weight_ahead(Z: Values, K: Values, since_t0: Values, b: Values) -> Values:
    """The integral of survival times weight over the rest of a fish's life, in units of W_inf.

    Weight is `(1 - exp(-K t))^b`. For b = 3 this is Widodo's sum in (13), integrated by parts so
    that no terms cancel. For other b it is an incomplete beta function.
    """
    if np.all(b == 3):
        c, power, total = share_grown(K, since_t0), 1.0, 1 / Z
        for n in (1, 2, 3):
            power = power * c
            total = (power + n * K * total) / (Z + n * K)
        return total
    Z, K, t, b = np.broadcast_arrays(Z, K, since_t0, b)
    total, far = np.empty(Z.shape), np.maximum(Z, K) * t > _SMOOTH_FROM
    z, k, t_, b_ = (x[far] for x in (Z, K, t, b))
    total[far] = sum(weight * share_grown(k, t_ + v / z) ** b_ for v, weight in _NODES) / z
    z, k, t_, b_ = (x[~far] for x in (Z, K, t, b))
    whole = np.exp(z * t_ + scipy.special.betaln(z / k, b_ + 1)) / k
    total[~far] = whole * scipy.special.betainc(z / k, b_ + 1, np.exp(-k * t_))
    return total


def mean_survival(hazard: Values) -> Values:
    """The share alive, averaged over an interval with this total hazard."""
    hazard = np.maximum(hazard, 1e-300)
    return -np.expm1(-hazard) / hazard


def entering(hazard: np.ndarray, plus_group: bool) -> np.ndarray:
    """The numbers that enter each age class, from one in the first. Classes are the last axis.

    A plus group is the last class, repeated for ever.
    """
    numbers = np.ones_like(hazard)
    numbers[..., 1:] = np.exp(-np.cumsum(hazard[..., :-1], axis=-1))
    if plus_group:
        numbers[..., -1] /= -np.expm1(-hazard[..., -1])
    return numbers
