"""The coordinates in which the sampler sees a growth curve. None changes its posterior."""

from collections.abc import Callable, Mapping
from typing import Any

import pytensor.tensor as pt

from bayesfish.equations import growth
from bayesfish.inference.declare import Workspace

Tensor = Any


def two_lengths(model: Workspace, p: Mapping[str, Tensor]) -> None:
    """Trade L_inf and t0, which lie on a bent ridge with K, for the lengths at two ages.

    This is Schnute's (1981) form. L_inf's coordinate is the log length at the age `guide_young`,
    and t0's the log of the gain in log length over the next `guide_span` years. Where t0 has
    another kind of prior, L_inf's coordinate is the log length at the second age.
    """
    if not model.has_family("L_inf", "LogNormal"):
        return
    curve, young, span = model.options["curve"], model.data("guide_young"), model.data("guide_span")
    log_length, delta = model.coordinate("L_inf"), p.get("delta", 0.0)
    if not model.has_family("t0", "Normal"):
        share = growth.length_at_age(curve, young + span, 1.0, p["K"], p["t0"], delta, pt)
        model.reparameterise({"L_inf": log_length - pt.log(pt.maximum(share, 1e-6))}, 0.0)
        return
    power, gain = 1 - delta, pt.exp(model.coordinate("t0"))
    rate = p["K"] * power
    if curve == "gompertz":
        to_come = left = gain / growth.share_grown(rate, span, pt)
        log_jacobian = -pt.log(rate)
    else:
        odds = pt.expm1(power * gain) / growth.share_grown(rate, span, pt)
        to_come, left = pt.log1p(odds) / power, odds / (1 + odds)
        log_jacobian = pt.log(gain / p["K"] / (1 + odds) / growth.share_grown(power, gain, pt))
    values = {"L_inf": log_length + to_come, "t0": young + pt.log(left) / rate}
    model.reparameterise(values, log_jacobian.sum())


def each_fish(
    model: Workspace,
    length: Callable[..., Tensor],
    p: Mapping[str, Tensor],
    sigma: Tensor,
    sigma_L_inf: Tensor,
    sigma_K: Tensor,
    rho: Tensor,
) -> None:
    """Measure each fish's two scores from their mean given its lengths, in units of their spread.

    Log length is nearly linear in log L_inf and log K, which makes that a normal regression.
    """
    seen, least = model.data("observed_length", "row"), model.data("least_length")
    usual, faster = (
        pt.log(pt.maximum(length(**{**p, "K": p["K"] * factor}), least)) for factor in (1.0, 1.05)
    )
    by_K = (faster - usual) * (sigma_K / 0.04879)
    first, second = sigma_L_inf + by_K * rho, by_K * pt.sqrt(1 - rho**2)
    weight = (1 if model.options["scatter"] == "proportional" else seen**2) / sigma**2
    residual = model.data("guide_log_length") - usual + (sigma_L_inf**2 + by_K * sigma_K) / 2
    u, v = model.coordinate("L_inf_score"), model.coordinate("K_score")

    def total(x: Tensor, y: Tensor) -> Tensor:
        return pt.zeros_like(u)[model.data("fish_number")].inc(weight * x * y)

    # The precision is C C', with C = [[a, 0], [b, c]].
    a = pt.sqrt(1 + total(first, first))
    b = total(first, second) / a
    c = pt.sqrt(1 + total(second, second) - b**2)
    pull = total(first, residual) / a
    K_score = (v + (total(second, residual) - b * pull) / c) / c
    values = {"L_inf_score": (u + pull - b * K_score) / a, "K_score": K_score}
    model.reparameterise(values, -pt.log(a * c).sum())
