"""Growth in length and weight (Chapman 1961, section 3)."""

from types import ModuleType
from typing import Any

import numpy as np

Values = Any

CURVES = ("von-bertalanffy", "chapman", "gompertz")
_LEAST_SHARE = 1e-12  # of L_inf, before t0


def length_at_age(
    curve: str,
    age: Values,
    L_inf: Values,
    K: Values,
    t0: Values,
    delta: Values = 0.0,
    xp: ModuleType = np,
) -> Values:
    """Mean length. t0 is the age at length zero; for Gompertz's curve, at the fastest growth.

    Chapman's curve is his (3.8): length to the power `1 - delta` follows von Bertalanffy's curve
    with the rate `K (1 - delta)`.
    """
    if curve == "gompertz":
        return L_inf * xp.exp(-xp.exp(-K * (age - t0)))
    share = share_grown(K * (1 - delta), age - t0, xp)
    if curve == "chapman":
        share = xp.exp(xp.log(xp.maximum(share, _LEAST_SHARE)) / (1 - delta))
    return L_inf * share


def age_at_length(
    curve: str, length: Values, L_inf: Values, K: Values, t0: Values, delta: Values = 0.0
) -> Values:
    """The inverse of `length_at_age`. It is infinite from L_inf on."""
    share = np.clip(length / L_inf, 0, 1)
    with np.errstate(divide="ignore"):
        if curve == "gompertz":
            return t0 - np.log(-np.log(share)) / K
        return t0 - np.log1p(-(share ** (1 - delta))) / (K * (1 - delta))


def share_grown(K: Values, time: Values, xp: ModuleType = np) -> Values:
    """The share of the way to L_inf that a fish covers in a time."""
    return -xp.expm1(-K * time)


def growing_time(time: Values, C: Values, ts: Values, xp: ModuleType = np) -> Values:
    """The clock on which Somers's seasonal growth is steady. It runs fastest at the season `ts`."""
    return time + C * xp.sin(2 * np.pi * (time - ts)) / (2 * np.pi)


def growth_performance(L_inf: Values, K: Values, xp: ModuleType = np) -> Values:
    """Pauly and Munro's phi prime."""
    return xp.log(K * L_inf**2) / np.log(10)


def increment(
    length: Values, time: Values, L_inf: Values, K: Values, xp: ModuleType = np
) -> Values:
    """Fabens's form of von Bertalanffy's curve, which needs no age."""
    return (L_inf - length) * share_grown(K, time, xp)


def own_value(mean: Values, log_sd: Values, score: Values, xp: ModuleType = np) -> Values:
    """One fish's value of a lognormal trait, from its normal score."""
    return mean * xp.exp(log_sd * score - log_sd**2 / 2)


def recapture_length(
    release: Values, time: Values, batch: tuple[Values, Values], p: Any, xp: ModuleType = np
) -> tuple[Values, Values]:
    """The mean and sd of a measured length at recapture, given the measured length at release.

    `batch` is the mean and sd of the lengths at release. `p` maps the names `L_inf`, `K`, `sigma`
    (the error of one measurement), `sigma_L_inf` (the cv of fishes' own L_inf) and `size_link`.

    A fish that is long at release probably has a large L_inf, and was probably measured too long.
    Both follow from treating its L_inf and its true and measured lengths as jointly normal. With a
    `size_link` of 1, age at release is independent of L_inf; with 0, length at release is.
    """
    (centre, sd), sigma = batch, p["sigma"]
    spread, grown = p["L_inf"] * p["sigma_L_inf"], share_grown(p["K"], time, xp)
    rho = p["size_link"] * p["sigma_L_inf"] * centre / sd
    rho = rho / xp.sqrt(xp.sqrt(1 + rho**4))  # stays below 1
    noise = sigma**2 / (sd**2 + sigma**2)
    true = release - noise * (release - centre)
    L_inf = p["L_inf"] + rho * spread * (release - centre) / sd
    variance = (
        (grown * spread) ** 2 * (1 - rho**2)
        + 2 * grown * (1 - grown) * rho * spread * sd * noise
        + sigma**2 * (1 + (1 - grown) ** 2 * (1 - noise))
    )
    return true + increment(true, time, L_inf, p["K"], xp), xp.sqrt(variance)


def log_weight(log_length: Values, a: Values, b: Values, xp: ModuleType = np) -> Values:
    """The log of `a length^b`."""
    return xp.log(a) + b * log_length
