"""Growth in length and weight (Chapman 1961, section 3)."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from bayesfish.equations.mortality import scattered_survival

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


def hazard_at(length: Values, L_inf: Values, xp: ModuleType = np) -> Values:
    """Return K times the age at a length, or nearly. It stays finite for any L_inf."""
    share = length / L_inf
    return -xp.log1p(-share / (1 + (share / 0.95) ** 8) ** 0.125)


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
    release: Values, time: Values, batch: Sequence[Values], p: Any, xp: ModuleType = np
) -> tuple[Values, Values]:
    """The mean and sd of a measured length at recapture, given the measured length at release.

    `batch` is the mean and sd of the lengths at release. `p` maps the names `L_inf`, `K`, `sigma`
    (the error of one measurement), `size_link`, and `sigma_L_inf` and any `sigma_K`, the cvs of
    fishes' own values.

    A fish that is long at release probably has a large L_inf and K, and was probably measured too
    long. That follows from treating those and its true and measured lengths as jointly normal. With
    a `size_link` of 1, age at release is independent of L_inf and K; with 0, length at release is.

    With `sigma_K`, `batch` ends in how steeply the log density of the lengths falls at each one.
    That gives the mean L_inf and K of the fish of a length, whatever the distribution of lengths
    (Tweedie's formula).
    """
    (centre, sd, *steepness), sigma, K_cv = batch, p["sigma"], p.get("sigma_K", 0.0)

    def by_log_K(length: Values) -> tuple[Values, Values]:
        """How a fish's length rises with its log K, and the slope of that along length."""
        hazard = hazard_at(length, p["L_inf"], xp)
        return p["L_inf"] * hazard * xp.exp(-hazard), 1 - hazard

    # The correlations of a fish's L_inf and K with its length at release. They stay below 1.
    link_L, link_K = p["size_link"] * p["sigma_L_inf"], p["size_link"] * K_cv
    rho_L, rho_K = link_L * centre / sd, link_K * by_log_K(centre)[0] / sd
    kept = 1 / xp.sqrt(xp.sqrt(1 + (rho_L**2 + rho_K**2) ** 2))
    rho_L, rho_K = kept * rho_L, kept * rho_K
    L_score, K_score = rho_L * (release - centre) / sd, 0.0
    if steepness:
        rise, slope = by_log_K(release)
        L_score = kept * link_L * (release * steepness[0] - 1)
        K_score = kept * link_K * (rise * steepness[0] - slope)

    noise, spread = sigma**2 / (sd**2 + sigma**2), p["L_inf"] * p["sigma_L_inf"]
    true, L_inf = release - noise * (release - centre), p["L_inf"] + spread * L_score
    pace = p["K"] * xp.exp(K_cv * K_score - (K_cv * rho_K) ** 2 / 2) * time
    own = K_cv**2 * (1 - rho_K**2)
    log_left, by_K = scattered_survival(pace, own + _LEAST_SHARE, xp)
    left = xp.exp(log_left)
    # What one sd of a fish's L_inf and of its K would each add to its length.
    with_L, with_K = (1 - left) * spread, (L_inf - true) * left * pace * K_cv
    variance = (
        with_L**2 * (1 - rho_L**2)
        + ((L_inf - true) * left) ** 2 * by_K
        - 2 * with_L * with_K * rho_L * rho_K
        + 2 * left * (with_L * rho_L + with_K * rho_K) * sd * noise
        + sigma**2 * (1 + left**2 * (1 - noise))
    )
    mean = L_inf - (L_inf - true + rho_L * rho_K * spread * K_cv * pace) * left
    return mean, xp.sqrt(xp.maximum(variance, sigma**2))


def log_weight(log_length: Values, a: Values, b: Values, xp: ModuleType = np) -> Values:
    """The log of `a length^b`."""
    return xp.log(a) + b * log_length
