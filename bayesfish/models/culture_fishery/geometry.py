"""Coordinates in which a stocked water's posterior is rounder. None of them changes it."""

from typing import Any

import pytensor.tensor as pt

from bayesfish.inference.coordinates import straight_above_zero
from bayesfish.inference.declare import Workspace
from bayesfish.models.culture_fishery.dynamics import Dynamics, Rates, ridge_basis

Tensor = Any

_GUIDE_ERROR = 0.03  # about how far the observed sizes put a state from its true mean
_MOST_LOSS, _SOFTNESS = 8.0, 0.15  # in units of the asymptote at the mean biomass


def ridge_coordinates(model: Workspace, terminal_F: Tensor) -> None:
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
    model: Workspace, dynamics: Dynamics, p: Rates, growth: dict[str, Tensor], sd: Tensor
) -> None:
    """Measure growth against the biomass that the observed sizes would make.

    The data fix c times the biomass, and the asymptote at the mean biomass. Each state is measured
    from about where its own biomass puts it, in its conditional spread.
    """
    (size, _), (crowding, c) = growth.items()
    B = dynamics.numbers(p, model.data("guide_w"))[1]
    scale = pt.log(B.sum() / model.data("guide_B").sum())
    straight_above_zero(model, crowding, log_factor=scale)
    if model.has_family(crowding, "LogNormal"):
        model.reparameterise({crowding: model.coordinate(crowding) - scale}, 0.0)
    if model.has_family(size, "LogNormal"):
        _at_mean_biomass(model, size, c * (B.mean() - model.data("B_r")))
    spread = pt.sqrt(sd**2 + _GUIDE_ERROR**2)
    spread /= pt.sqrt(1 + spread**2 * model.data("guide_growth"))
    states = dynamics.asymptotes(p, B) + spread * model.coordinate("log_w_inf")
    model.reparameterise({"log_w_inf": states}, pt.log(spread).sum())


def _at_mean_biomass(model: Workspace, size: str, loss: Tensor) -> None:
    """Trade the asymptote at B_r for that at the mean biomass, which is smaller by `loss`.

    Their ratio is bent smoothly at both ends, so that each may take any value above zero.
    """
    power, free = 1 if model.options["by_length"] else 3, model.coordinate(size)
    share = loss * pt.exp(-free / power)
    bent = pt.tanh(share / _MOST_LOSS)
    steps = (1 + _MOST_LOSS * bent) / _SOFTNESS
    ratio = _SOFTNESS * pt.softplus(steps)
    slope = 1 - share * pt.sigmoid(steps) * (1 - bent**2) / ratio
    model.reparameterise({size: free + power * pt.log(ratio)}, pt.log(slope).sum())
