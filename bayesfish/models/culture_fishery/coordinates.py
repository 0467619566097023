"""Coordinates in which a stocked water's posterior is rounder. None of them changes it."""

from typing import Any

import pytensor.tensor as pt

from bayesfish.inference.declare import Workspace
from bayesfish.models.culture_fishery.dynamics import Dynamics, Rates, ridge_basis

Tensor = Any

_GUIDE_ERROR = 0.03  # about how far the observed sizes put a state from its true mean


def follow_the_ridge(model: Workspace, terminal_F: Tensor) -> None:
    """Measure M_r, F by age and first numbers from what cohort analysis gives at this terminal F.

    Catches can't tell fish that died from fish that were left, which makes a long, bent ridge.
    """
    log_F = pt.log(terminal_F) + pt.zeros(model.data("guide_M_r_species").shape[0])
    values = {}
    for name in ("M_r", "age_score", "N0_score"):
        if not model.has_family(name, "Fixed"):
            basis = ridge_basis(log_F[model.data(f"guide_{name}_species")], pt)
            shift = (model.data(f"guide_{name}") * basis).sum(axis=1)
            values[name] = model.coordinate(name) + (
                shift if model.coordinate(name).ndim else shift[0]
            )
    model.reparameterise(values, 0.0)


def follow_the_biomass(
    model: Workspace,
    dynamics: Dynamics,
    p: Rates,
    growth: dict[str, Tensor],
    sds: tuple[Tensor, Tensor],
) -> None:
    """Measure growth against the biomass that the observed sizes would make.

    The data fix c times the biomass, and the asymptote at the mean biomass. Each state is measured
    from about where its own biomass puts it, in its conditional spread.
    """
    (size, _), (crowding, c) = growth.items()
    B, (sd, weight_sd) = dynamics.numbers(p, model.data("guide_w"))[1], sds
    if model.has_family(crowding, "HalfNormal") or model.has_family(crowding, "LogNormal"):
        scale = pt.log(B.sum() / model.data("guide_B").sum())
        model.reparameterise({crowding: model.coordinate(crowding) - scale}, 0.0)
    if model.has_family(size, "LogNormal"):
        shift = c * (B.mean() - model.data("B_r")) * model.data("guide_slope")
        model.reparameterise({size: model.coordinate(size) + pt.tanh(shift / 2) * 2}, 0.0)
    spread = pt.sqrt(sd**2 + _GUIDE_ERROR**2)
    spread /= pt.sqrt(1 + (spread / weight_sd) ** 2 * model.data("guide_growth"))
    states = dynamics.asymptotes(p, B) + spread * model.coordinate("log_w_inf")
    model.reparameterise({"log_w_inf": states}, pt.log(spread).sum())
