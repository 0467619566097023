"""From an integrated fit to its reference points, and to the stock that advice projects."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.core.stock import Stock
from bayesfish.equations.integrated import curve_of, escaping
from bayesfish.errors import InputError
from bayesfish.hints import Dataset
from bayesfish.inference.program import Arrays
from bayesfish.models.integrated.design import Design
from bayesfish.options import require_at_most
from bayesfish.population.ages import ALL_BUT_A_TWENTIETH, AgePopulation, Errors
from bayesfish.population.assessed import Agreed, with_points
from bayesfish.population.cohorts import AgeClasses
from bayesfish.population.recruitment import Relation, StockRecruitment, biomass_limit
from bayesfish.population.reference_points import ReferencePoints
from bayesfish.population.schedule import AgeSchedule
from bayesfish.probability import evenly

_DRAWS, _MOST_DRAWS = 1000, 10_000
# Of the unfished SSB. A good year class at a lower SSB may be an error of the estimate.
_LEAST_LIMIT = 0.15
_LEAST_STEEPNESS = 0.25  # at 0.2 a stock has no surplus at all


def flat(posterior: Dataset) -> Arrays:
    """Return each variable with its chains laid end to end."""
    return {str(x): y.to_numpy().reshape(-1, *y.shape[2:]) for x, y in posterior.items()}


def steady_points(x: Arrays, design: Design) -> ReferencePoints:
    """Return the steady states under the last years' mix of gears. F is that of the peak age."""
    gear, rate = design.arrays["catch_gear"], x["recent_rate"][:, :, None]
    u, weight = (
        (rate * x[name][:, gear]).sum(axis=1) for name in ("selectivity", "selected_weight")
    )
    F = np.asfortranarray(-np.log(escaping(u)))
    classes = AgeClasses(
        width=np.ones(1),
        M=x["M"][:, None] + 0 * F,
        selection=F / F.max(axis=1, keepdims=True),
        weight=np.asfortranarray(weight / u),
        spawning_weight=np.asfortranarray(x["spawning_weight"]),
        plus_group=True,
        before_spawning=(0, 0),
    )
    steepness = x.get("steepness_ahead", x["steepness"]).clip(_LEAST_STEEPNESS, 0.999)
    a, b = curve_of(steepness, x["SSB"][:, -1] / x["depletion"][:, -1])
    sigma = x["sigma_recruitment"]
    median = a * x["R0"] * np.exp(-(sigma**2) / 2)
    curve = StockRecruitment("beverton-holt", median, b, sigma, x["rho_recruitment"])
    return ReferencePoints(classes, classes, curve, {"F": x["F"][:, -1]}, ALL_BUT_A_TWENTIETH)


def with_status(posterior: Dataset, design: Design) -> Dataset:
    """Add MSY, and SSB and F over their levels at MSY."""
    points = steady_points(flat(posterior), design)
    assert points.recruitment
    F = np.minimum(points["F_MSY"], points.most_F)  # yield may rise with F for ever
    recruits = points.recruitment.steady(per_recruit := points.spawners(F))
    found = {"F_MSY": F, "B_MSY": recruits * per_recruit, "MSY": recruits * points.yield_at(F)}
    like = posterior["M"]
    whole = posterior.assign({x: (like.dims, y.reshape(like.shape)) for x, y in found.items()})
    return whole.assign(
        B_over_B_MSY=whole["SSB"] / whole["B_MSY"], F_over_F_MSY=whole["F"] / whole["F_MSY"]
    )


def require_valid(agreed: Agreed) -> None:
    """Refuse what is for catch at age alone."""
    if agreed.recruit_years is not None:
        raise InputError("recruit_years: that is for catch at age. Leave it out.")


def stock_of(model: Any, fit: Fit, draws: int | None, agreed: Agreed) -> Stock:
    """Return all that advice needs."""
    require_valid(agreed)
    require_at_most(_MOST_DRAWS, draws_of_a_stock_at_age=draws or _DRAWS)
    design, every = model.design, flat(fit.posterior)
    kept = evenly(draws or _DRAWS, len(every["M"]))
    x = {name: y[kept] for name, y in every.items()}
    points, last = steady_points(x, design), x["SSB"][:, -1]
    agreed.require_units_of(x["SSB"], last, design.years[-1])
    points.inputs["spawning_share_at_F"] = points.spawning_share(points["F"])
    curve, classes, N = points.recruitment, points.harvest, np.asfortranarray(x["numbers"])
    assert curve
    assert isinstance(classes, AgeClasses)
    latest = np.log(N[:, 0] / curve.median((N * x["spawning_weight"]).sum(axis=1)))
    population = AgePopulation(
        schedule=AgeSchedule.of(classes, classes, N.shape[1]),
        recruitment=curve,
        lag=0,
        steady_points=points,
        numbers=N,
        spawned=(),
        F_before=points["F"],
        recruit_errors=Errors(latest, curve.sigma, curve.rho),
        survival_errors=Errors(np.zeros(1)),
    )
    varies = design.years >= design.year_classes[0]
    SSB, recruits = x["SSB"][:, varies], x["recruits"][:, varies]
    unfished = last / x["depletion"][:, -1]
    limit = np.maximum(biomass_limit(SSB, recruits, unfished), _LEAST_LIMIT * unfished)
    own = np.log(last / (agreed.limit or limit)) - x.get("revision", 0)
    medians = {"SSB": np.median(SSB, axis=0), "recruits": np.median(recruits, axis=0), "used": True}
    scaled = curve.rescaled(*(np.median(y.mean(axis=1)) / y.mean(axis=1) for y in (SSB, recruits)))
    pairs = pd.DataFrame(medians, design.years[varies])
    return Stock(
        source=fit,
        name=model.name,
        description=model.describe(),
        units=model.in_force.units,
        population=with_points(population, float(own.std()), limit, agreed),
        catches=model.catches(),
        last_B=last,
        checks=fit.verdicts,
        notes=list(model.notes),
        past={y: pd.DataFrame(x[z], columns=design.years) for y, z in (("B", "SSB"), ("F", "F"))},
        relation=Relation(pairs, scaled, float(agreed.limit or np.median(limit))),
        agreed=agreed.names,
        fleets=design.fleet_shares(),
        F_name="Highest F",
        assumptions=("F is that of the age that is fished hardest.",),
    )
