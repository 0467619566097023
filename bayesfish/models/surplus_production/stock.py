"""The stock that a fit has measured, for projections and advice."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.core.stock import Stock
from bayesfish.models.surplus_production.design import STALE, Design
from bayesfish.population.biomass import POINTS, BiomassPopulation
from bayesfish.population.draws import evenly

if TYPE_CHECKING:
    from bayesfish.models.surplus_production.model import SurplusProduction


def population_of(model: SurplusProduction, fit: Fit) -> BiomassPopulation:
    """Return a fit's stock at the start of the year after its last catch."""
    options, posterior = model.options, fit.posterior
    design, path = model.design, posterior["log_depletion"].to_numpy()
    names = ("r", "m", "sigma_process", "nu", *POINTS)
    p = {name: posterior[name].to_numpy().ravel() for name in names if name in posterior}
    p["F_last"] = posterior["F"].isel(year=-1).to_numpy().ravel()
    p["settles"] = np.full(len(p["r"]), float(options["empirical"]))
    p.setdefault("nu", np.full(len(p["r"]), np.inf))
    for index in design.names:
        for name in ("q", "sigma_index"):
            p[f"{name}[{index}]"] = posterior[name].sel(index=index).to_numpy().ravel()
        for name in ("creep", "timing"):
            p[f"{name}[{index}]"] = np.full(len(p["r"]), options[name][index])
    now, p["known_error"] = path[..., len(design.years)].ravel(), np.full(len(p["r"]), np.nan)
    stock = BiomassPopulation(p, now)
    if len(design.catch) == len(design.years):
        return stock
    catch = design.catch[-1]
    if "catch_error" in posterior:
        catch = catch * np.exp(
            model.catch_sd * posterior["catch_error"][..., -1].to_numpy().ravel()
        )
    expected = stock.expected(np.minimum(stock.F_for(catch), stock.most_F))
    return replace(stock, p=p | {"known_error": path[..., -1].ravel() - expected})


def current_indices(design: Design) -> dict[str, pd.Series]:
    """Return the indices that are up to date, each by year and without any creep."""
    found = {}
    for name, rows in design.observations.groupby("index", sort=False):
        if rows["year"].iloc[-1] >= design.years[-1] - STALE:
            values = np.where(rows["is_zero"] > 0, 0, rows["value"] / np.exp(rows["log_creep"]))
            found[str(name)] = pd.Series(values, rows["year"], name=name)
    return found


def stock_of(model: SurplusProduction, fit: Fit, draws: int | None) -> Stock:
    """Return all that advice needs."""
    design, population = model.design, population_of(model, fit)
    kept = evenly(draws or len(population.B), len(population.B))
    past = {
        name: pd.DataFrame(fit.posterior[name].to_numpy().reshape(-1, len(design.years))[kept])
        for name in ("B", "B_over_B_MSY", "F_over_F_MSY")
    }
    return Stock(
        source=fit,
        name=model.name,
        description=model.describe(),
        units=model.options["units"],
        population=population.taken(kept),
        catches=model.catches(),
        last_B=past["B"].to_numpy()[:, -1],
        checks=fit.verdicts,
        notes=list(model.notes),
        past={name: x.set_axis(design.years, axis=1) for name, x in past.items()},
        indices=model.current_indices(),
        under_way=len(design.catch) > len(design.years),
        caveats=model.caveats(),
    )
