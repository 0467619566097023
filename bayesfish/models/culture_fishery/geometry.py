"""Coordinates in which a stocked water's posterior is rounder. None of them changes it."""

import pytensor.tensor as pt

from bayesfish.inference.coordinates import conditional_scores, straight_above_zero
from bayesfish.inference.declare import Tensor, Workspace
from bayesfish.models.culture_fishery import graph
from bayesfish.models.culture_fishery.dynamics import Dynamics, Rates, ridge_basis

_GUIDE_ERROR = 0.03  # about how far the observed sizes put a state from its true mean
_MOST_LOSS, _SOFTNESS = 8.0, 0.15  # in units of the asymptote at the mean biomass


def geometry(sampler: Workspace) -> None:
    """Straighten the ridges of deaths and of growth, and measure deviations in their spread."""
    data, prior = sampler.data, sampler.prior
    for name in "FM":
        information = data[f"guide_{name}"]
        straight_above_zero(sampler, f"sigma_{name}", information.mean())
        conditional_scores(sampler, f"{name}_score", prior[f"sigma_{name}"], information)
    ridge_coordinates(sampler, prior["terminal_F"])
    dynamics, p = graph.rates(data, prior, lambda name: sampler.model[f"{name}_score"])
    growth = {name: prior[name] for name in graph.growth_names(prior)}
    follow_the_biomass(sampler, dynamics, p, growth, graph.growth_sd(data, prior))


def ridge_coordinates(sampler: Workspace, terminal_F: Tensor) -> None:
    """Measure M_r, F by age and first numbers from what cohort analysis gives at this terminal F.

    Catches can't tell fish that died from fish that were left, which makes a long, bent ridge.
    """
    log_F = pt.log(terminal_F) + pt.zeros(sampler.data["guide_M_r_species"].shape[0])
    values = {}
    for name in ("M_r", "age_score", "N0_score"):
        if not sampler.has_family(name, "Fixed"):
            basis = ridge_basis(log_F[sampler.data[f"guide_{name}_species"]], pt)
            shift = (sampler.data[f"guide_{name}"] * basis).sum(axis=1)
            values[name] = sampler.coordinate(name) + (
                shift if sampler.coordinate(name).ndim else shift[0]
            )
    sampler.reparameterise(values, 0.0)


def follow_the_biomass(
    sampler: Workspace, dynamics: Dynamics, p: Rates, growth: dict[str, Tensor], sd: Tensor
) -> None:
    """Measure growth against the biomass that the observed sizes would make.

    The data fix c times the biomass, and the asymptote at the mean biomass. Each state is measured
    from about where its own biomass puts it, in its conditional spread.
    """
    (size, _), (crowding, c) = growth.items()
    B = dynamics.numbers(p, sampler.data["guide_w"])[1]
    scale = pt.log(B.sum() / sampler.data["guide_B"].sum())
    straight_above_zero(sampler, crowding, log_factor=scale)
    if sampler.has_family(crowding, "LogNormal"):
        sampler.reparameterise({crowding: sampler.coordinate(crowding) - scale}, 0.0)
    if sampler.has_family(size, "LogNormal"):
        _at_mean_biomass(sampler, size, c * (B.mean() - sampler.data["B_r"]))
    spread = pt.sqrt(sd**2 + _GUIDE_ERROR**2)
    spread /= pt.sqrt(1 + spread**2 * sampler.data["guide_growth"])
    states = dynamics.asymptotes(p, B) + spread * sampler.coordinate("log_w_inf")
    sampler.reparameterise({"log_w_inf": states}, pt.log(spread).sum())


def _at_mean_biomass(sampler: Workspace, size: str, loss: Tensor) -> None:
    """Trade the asymptote at B_r for that at the mean biomass, which is smaller by `loss`.

    Their ratio is bent smoothly at both ends, so that each may take any value above zero.
    """
    power, free = 1 if size == "L_inf" else 3, sampler.coordinate(size)
    share = loss * pt.exp(-free / power)
    bent = pt.tanh(share / _MOST_LOSS)
    steps = (1 + _MOST_LOSS * bent) / _SOFTNESS
    ratio = _SOFTNESS * pt.softplus(steps)
    slope = 1 - share * pt.sigmoid(steps) * (1 - bent**2) / ratio
    sampler.reparameterise({size: free + power * pt.log(ratio)}, pt.log(slope).sum())
