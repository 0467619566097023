"""The coordinates in which the sampler sees a growth curve. None changes its posterior."""

from collections.abc import Callable, Mapping
from functools import partial

import pytensor.tensor as pt

from bayesfish.equations import growth
from bayesfish.inference.coordinates import conditional_scores
from bayesfish.inference.declare import Tensor, Workspace, by_group
from bayesfish.models.growth import graph
from bayesfish.models.growth.design import by_level


def geometry(sampler: Workspace) -> None:
    """Straighten the ridge of L_inf, K and t0, and measure deviations in their spread."""
    data, prior = sampler.data, sampler.prior
    typical, spread = dict(prior), [prior[name] for name in graph.SPREAD if name in prior]
    if spread:
        median_fish(sampler, "K", spread[1])
        typical["K"] = growth.own_value(typical["K"], spread[1], 0, pt)
        spread_of_length(sampler, typical["K"], spread[1])
    two_lengths(sampler, typical, spread[0] ** 2 / 2 if spread else 0)
    for name in by_level(prior):
        sd, information = prior[f"sigma_level_{name}"], data[f"guide_level_{name}"]
        conditional_scores(sampler, f"{name}_level_score", sd, information)
    if spread:
        p = graph.parameters(data, prior, sampler.model.__getitem__)
        length = partial(growth.length_at_age, sampler.options["curve"], data["age"], xp=pt)
        each_fish(sampler, length, p, by_group(prior["sigma"], data), *spread)


def two_lengths(sampler: Workspace, p: Mapping[str, Tensor], shift: Tensor) -> None:
    """Trade L_inf and t0, which lie on a bent ridge with K, for the lengths at two ages.

    This is Schnute's (1981) form. L_inf's coordinate is the log length `guide_span` years after
    the age `guide_young`. If t0's prior is normal, its coordinate is the arcsinh of the log of the
    gain in log length over that span: full-grown fish leave that log a long tail. `shift` is the
    log of the mean fish's L_inf over the median fish's.
    """
    if not sampler.has_family("L_inf", "LogNormal"):
        return
    curve, young, span = (
        sampler.options["curve"],
        sampler.data["guide_young"],
        sampler.data["guide_span"],
    )
    log_length, delta = sampler.coordinate("L_inf") + shift, p.get("delta", 0.0)
    if not sampler.has_family("t0", "Normal"):
        share = growth.length_at_age(curve, young + span, 1.0, p["K"], p["t0"], delta, pt)
        sampler.reparameterise({"L_inf": log_length - pt.log(pt.maximum(share, 1e-6))}, 0.0)
        return
    # With the maps off this coordinate is t0 itself, and a few years would overflow the gain.
    free = sampler.coordinate("t0") * sampler.on
    power, gain = 1 - delta, pt.exp(pt.sinh(free))
    rate = p["K"] * power
    if curve == "gompertz":
        to_come = left = gain / growth.share_grown(rate, span, pt)
        log_jacobian = -pt.log(rate)
    else:
        odds = pt.expm1(power * gain) / growth.share_grown(rate, span, pt)
        to_come, left = pt.log1p(odds) / power, odds / (1 + odds)
        log_jacobian = pt.log(gain / p["K"] / (1 + odds) / growth.share_grown(power, gain, pt))
    values = {"L_inf": log_length - gain + to_come, "t0": young + pt.log(left) / rate}
    sampler.reparameterise(values, (log_jacobian + pt.log(pt.cosh(free))).sum())


def median_fish(sampler: Workspace, name: str, sd: Tensor) -> None:
    """Have the sampler see the median of a trait that varies between fish, in place of its mean."""
    if sampler.has_family(name, "LogNormal"):
        sampler.reparameterise({name: sampler.coordinate(name) + sd**2 / 2}, 0.0)


def spread_of_length(sampler: Workspace, K: Tensor, sigma_K: Tensor) -> None:
    """Trade the spread of L_inf, and its correlation with K, for those of length at a middle age.

    Young fish fix the spread of L_inf times K alone. The ridge that this leaves is too narrow for
    the diagonal mass matrix that many fish call for. A `guide_middle` of 0 turns the trade off.
    """
    if sampler.has_family("sigma_L_inf", "Fixed") or sampler.has_family("rho", "Fixed"):
        return
    log_sd, angle = sampler.coordinate("sigma_L_inf"), sampler.coordinate("rho") / 2
    grown = (K * (sampler.data["guide_young"] + sampler.data["guide_span"] / 2)).mean()
    through_K = sampler.data["guide_middle"] * sigma_K * grown * pt.exp(-grown) / -pt.expm1(-grown)
    log_alone = log_sd - pt.log(pt.cosh(angle))
    ratio = pt.sinh(angle) - through_K * pt.exp(-log_alone)
    own = log_alone + pt.log1p(ratio**2) / 2
    sampler.reparameterise({"sigma_L_inf": own, "rho": 2 * pt.arcsinh(ratio)}, log_sd - own)


def each_fish(
    sampler: Workspace,
    length: Callable[..., Tensor],
    p: Mapping[str, Tensor],
    sigma: Tensor,
    sigma_L_inf: Tensor,
    sigma_K: Tensor,
    rho: Tensor,
) -> None:
    """Measure each fish's two scores from their mean given its lengths, in units of their spread.

    Log length is nearly linear in log K, which makes K's score a normal regression. It is exactly
    linear in log L_inf, whose score is then found at the fish's own K.
    """
    seen, fish = sampler.data["observed_length"], sampler.data["fish_number"]
    weight = (1 if sampler.options["scatter"] == "proportional" else seen**2) / sigma**2
    u, v = sampler.coordinate("K_score"), sampler.coordinate("L_inf_score")
    with_K, alone = sigma_L_inf * rho, sigma_L_inf * pt.sqrt(1 - rho**2)

    def residual(score: Tensor, shift: float = 0.0) -> Tensor:
        factor = pt.exp(sigma_K * score - sigma_K**2 / 2 + shift)
        own = length(**{**p, "K": p["K"] * (factor[fish] if factor.ndim else factor)})
        log_own = pt.log(pt.maximum(own, sampler.data["least_length"])) - sigma_L_inf**2 / 2
        return sampler.data["guide_log_length"] - log_own

    def total(x: Tensor) -> Tensor:
        return pt.zeros_like(u)[fish].inc(weight * x)

    usual = residual(0.0)
    slope = with_K + sigma_K * (usual - residual(0.0, 0.05)) / 0.05
    information, by_slope = total(pt.ones_like(usual)), total(slope)
    L_precision = 1 + alone**2 * information
    absorbed = by_slope * alone**2 / L_precision
    K_precision = 1 + total(slope**2) - absorbed * by_slope
    K_score = (total(slope * usual) - absorbed * total(usual)) / K_precision + u / pt.sqrt(
        K_precision
    )
    pull = alone * (total(residual(K_score)) - with_K * K_score * information)
    values = {"K_score": K_score, "L_inf_score": pull / L_precision + v / pt.sqrt(L_precision)}
    sampler.reparameterise(values, -pt.log(K_precision * L_precision).sum() / 2)
