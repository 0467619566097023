"""What follows from a production model's draws: status, fitted indices and the stock."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.classical.data_limited import STALE
from bayesfish.core.fit import Fit
from bayesfish.core.parameters import by_draw
from bayesfish.core.stock import Stock
from bayesfish.equations import production, structural_error
from bayesfish.hints import DataArray, Dataset
from bayesfish.models.surplus_production.design import RATES, Design
from bayesfish.population.biomass import POINTS, BiomassPopulation
from bayesfish.probability import evenly


def with_errors(
    values: Mapping[Any, Any], errors: Any, reach: Any, early: Any = 0.0
) -> dict[str, Any]:
    """Return the parameters and the path with structural errors added.

    The first axis of `errors` is the error. That of `reach` is the state, and so is that of any
    error of the `early` years.
    """
    # Rounded, so that a fixed parameter keeps its very value.
    logs = {x: y.round(12) for x, y in structural_error.log_factors(errors, reach).items()}
    logs["initial_depletion"] = (np.ravel(reach)[0] * errors[0]).round(12)
    logs["depletion"] = logs["depletion"] + early
    if np.ndim(early):
        logs["initial_depletion"] = logs["initial_depletion"] + np.asarray(early[0])
    scaled = {"r", "K", "q", "initial_depletion"} & set(values)
    found = {name: values[name] * np.exp(x) for name, x in logs.items() if name in scaled}
    return found | {"log_depletion": values["log_depletion"] + logs["depletion"]}


def derive(posterior: Dataset, design: Design, catch_sd: float) -> Dataset:
    """Add reference points, and biomass, F and status for each year with a catch."""
    import xarray as xr

    r, K, m, years = posterior["r"], posterior["K"], posterior["m"], design.years

    def by_year(variable: DataArray, dim: str) -> DataArray:
        return variable.sel({dim: years}).rename({dim: "year"})

    points = production.reference_points(r.to_numpy(), K.to_numpy(), m.to_numpy())
    # F_0.1 over r depends on m alone, which is usually fixed.
    shapes, place = np.unique(m, return_inverse=True)
    points["F_0.1"] = r.to_numpy() * production.F_01(1.0, shapes)[place].reshape(m.shape)
    result = posterior.assign({name: (r.dims, values) for name, values in points.items()})
    if design.names:
        result["E_MSY"] = result["F_MSY"] / posterior["q"]

    depletion = xr.apply_ufunc(np.exp, posterior["log_depletion"])
    catch = xr.DataArray(design.catch[: len(years)], {"year": years})
    if "catch_error" in posterior:
        catch = xr.apply_ufunc(np.exp, catch_sd * by_year(posterior["catch_error"], "step")) * catch
        result["catch"] = catch
    result = result.assign(production.status(by_year(depletion, "state"), catch, K, result))
    result["B_next"] = depletion.sel(state=years[-1] + 1, drop=True) * K
    return result


def expected_log_index(design: Design, log_depletion: np.ndarray, qK: np.ndarray) -> np.ndarray:
    """Return the expected log of each index value. States and indices are the last axes."""
    rows = {name: column.to_numpy() for name, column in design.observations.items()}
    ends = log_depletion[..., rows["start"]], log_depletion[..., rows["end"]]
    level = production.within_year(*ends, rows["timing"])
    return np.log(qK)[..., rows["number"]] + rows["log_creep"] + level


def kinds_of(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return what each row of outside information is, as `production.measured` takes it."""
    kinds = {"is_F": RATES, "is_depletion": ["depletion"], "is_relative": RATES[1:]}
    return {name: rows["kind"].isin(own).to_numpy() for name, own in kinds.items()}


def expected_log_outside(
    rows: pd.DataFrame, log_depletion: np.ndarray, log_K: Any, log_F_MSY: Any, log_catch: np.ndarray
) -> np.ndarray:
    """Return the log of what each row of outside information measures, along the last axis."""
    start, end, timing = (rows[x].to_numpy() for x in ("start", "end", "timing"))
    level = production.within_year(log_depletion[..., start], log_depletion[..., end], timing)
    kinds = kinds_of(rows)
    caught = np.where(kinds["is_F"], log_catch[..., start * kinds["is_F"]], 0.0)
    log_K, log_F_MSY = (np.asarray(x)[..., None] for x in (log_K, log_F_MSY))
    return production.measured(level, log_K, caught, log_F_MSY, kinds)


def index_fit(posterior: Dataset, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Return the expected log index and its scale, for about 1,000 evenly spaced draws."""
    x, rows = (
        by_draw(posterior[["log_depletion", "q", "K", "sigma_index"]], 1000),
        design.observations,
    )
    expected = expected_log_index(design, x["log_depletion"], x["q"] * x["K"])
    return expected, np.hypot(rows["se"].to_numpy(), x["sigma_index"][:, rows["number"]])


def population_of(model: Any, fit: Fit) -> BiomassPopulation:
    """Return a fit's stock at the start of the year after its last catch."""
    options, posterior = model.in_force, fit.posterior
    design, path = model.design, posterior["log_depletion"].to_numpy()
    names = ("r", "m", "sigma_process", "nu", *POINTS)
    p = {name: posterior[name].to_numpy().ravel() for name in names if name in posterior}
    p["F_last"] = posterior["F"].isel(year=-1).to_numpy().ravel()
    p["settles"] = np.full(len(p["r"]), float(options.empirical))
    p.setdefault("nu", np.full(len(p["r"]), np.inf))
    for index in design.names:
        for name in ("q", "sigma_index"):
            p[f"{name}[{index}]"] = posterior[name].sel(index=index).to_numpy().ravel()
        for name in ("creep", "timing"):
            p[f"{name}[{index}]"] = np.full(len(p["r"]), getattr(options, name)[index])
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


def stock_of(model: Any, fit: Fit, draws: int | None) -> Stock:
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
        units=model.in_force.units,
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
