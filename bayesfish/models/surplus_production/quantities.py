"""What follows from a production model's draws: reference points, status and fitted indices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.equations import production
from bayesfish.models.surplus_production.design import Design

if TYPE_CHECKING:
    import xarray as xr


def derive(posterior: xr.Dataset, design: Design, catch_sd: float) -> xr.Dataset:
    """Add reference points, and biomass, F and status for each year with a catch."""
    import xarray as xr

    r, K, m, years = posterior["r"], posterior["K"], posterior["m"], design.years

    def by_year(variable: xr.DataArray, dim: str) -> xr.DataArray:
        return variable.sel({dim: years}).rename({dim: "year"})

    points = production.reference_points(r.to_numpy(), K.to_numpy(), m.to_numpy())
    # F_0.1 over r depends on m alone, which is usually fixed.
    shapes, place = np.unique(m, return_inverse=True)
    points["F_0.1"] = r.to_numpy() * production.F_01(1.0, shapes)[place].reshape(m.shape)
    result = posterior.assign({name: (r.dims, values) for name, values in points.items()})
    result["E_MSY"] = result["F_MSY"] / posterior["q"]

    depletion = xr.apply_ufunc(np.exp, posterior["log_depletion"])
    catch = xr.DataArray(design.catch[: len(years)], {"year": years})
    if "catch_error" in posterior:
        catch = xr.apply_ufunc(np.exp, catch_sd * by_year(posterior["catch_error"], "step")) * catch
        result["catch"] = catch
    result["depletion"] = by_year(depletion, "state")
    result["B"] = result["depletion"] * K
    result["F"] = 1 / result["B"] * catch
    result["B_over_B_MSY"] = result["B"] / result["B_MSY"]
    result["F_over_F_MSY"] = result["F"] / result["F_MSY"]
    result["B_next"] = depletion.sel(state=years[-1] + 1, drop=True) * K
    return result


def expected_log_index(design: Design, log_depletion: np.ndarray, qK: np.ndarray) -> np.ndarray:
    """Return the expected log of each index value. States and indices are the last axes."""
    rows = {name: column.to_numpy() for name, column in design.observations.items()}
    ends = log_depletion[..., rows["start"]], log_depletion[..., rows["end"]]
    level = production.within_year(*ends, rows["timing"])
    return np.log(qK)[..., rows["number"]] + rows["log_creep"] + level


def expected_log_outside(row: Mapping[Any, Any], log_depletion: np.ndarray, log_F: Any) -> Any:
    """Return the log of what a row of outside information measures. `log_F` is its year's."""
    start, end = log_depletion[..., row["start"]], log_depletion[..., row["end"]]
    level = production.within_year(start, end, row["timing"])
    return log_F + start - level if row["kind"] == "F" else level


def index_fit(posterior: xr.Dataset, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Return the expected log index and its scale, for up to 1,000 evenly spaced draws."""
    step = -(-posterior.sizes["chain"] * posterior.sizes["draw"] // 1000)

    def some(name: str) -> np.ndarray:
        values = posterior[name].to_numpy()
        return values.reshape(-1, *values.shape[2:])[::step]

    rows = design.observations
    expected = expected_log_index(design, some("log_depletion"), some("q") * some("K")[:, None])
    return expected, np.hypot(rows["se"].to_numpy(), some("sigma_index")[:, rows["number"]])
