"""Lay a production model's observations and outside information out in time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.classical.data_limited import without_zeros
from bayesfish.errors import InputError, listing, require_known, warn
from bayesfish.inference.priors import LogNormal, as_prior
from bayesfish.models.surplus_production.columns import CatchIndex
from bayesfish.options import number

# The options that give outside information, and what each measures.
OUTSIDE = {
    "F_estimates": "F",
    "depletion": "depletion",
    "biomass_estimates": "biomass",
    "F_over_F_MSY": "F/F_MSY",
}
RATES = ("F", "F/F_MSY")  # the kinds that are measured over a year
_LARGEST = {"F_estimates": 5, "depletion": 2, "F_over_F_MSY": 30}
_COLUMNS = {
    "index": str,
    "year": int,
    **dict.fromkeys(["value", "is_zero", "se", "timing", "log_creep"], float),
}


@dataclass(frozen=True)
class Design:
    """The catches, and when each observation was made.

    Attributes
    ----------
    years : numpy.ndarray
        The years with a reported catch.
    catch : numpy.ndarray
        The catch in each step of the model. An index from within the year after the last catch
        needs one more step, in which the last catch is repeated.
    names : list of str
        The indices. There may be none.
    observations : pandas.DataFrame
        Index values, with `index`, `number`, `year`, `value`, `se` and `log_creep`. Where one
        `is_zero`, its `value` is half of the lowest other one.
    outside : pandas.DataFrame
        Outside information, with `kind` (one of `OUTSIDE`), `year`, `value` and `log_sd`.

    Both tables place each row between the states `start` and `end`, a share `timing` of the way.
    """

    years: np.ndarray
    catch: np.ndarray
    names: list[str]
    observations: pd.DataFrame
    outside: pd.DataFrame


def per_index(
    value: Any, names: list[str], option: str, low: float, high: float
) -> dict[str, float]:
    """Return an option for each index, from one number or a mapping whose default is zero."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, number(value, option, low, high))
    for name in value:
        require_known(name, names, f"index in {option}")
    return {name: number(value.get(name, 0.0), f"{option} of {name}", low, high) for name in names}


def timing_of(given: Any, data: CatchIndex, empirical: bool) -> dict[str, float]:
    """Return each index's timing: as the user gives it, or else as the table does.

    A fishery's catch rate follows the year's mean biomass. The textbook model puts a CPUE at the
    start of the year, as JABBA does.
    """
    names, option = list(data.index), "timing (a fraction of the year)"
    yearly = [x for x in names if x in data.per_effort + data.rates * empirical]
    stated = dict.fromkeys(yearly, 0.5) | data.timing
    if given is not None:
        stated = stated | dict(given) if isinstance(given, Mapping) else given
    timing = per_index(stated, names, option, 0, 1)
    if other := [name for name, own in data.timing.items() if abs(own - timing[name]) > 0.05]:
        warn(f"The table gives {listing(other)} another timing than the option, which is used.")
    return timing


def by_year(value: Any, years: pd.Index, option: str) -> dict[int, LogNormal]:
    """Return outside information by year. Years may be text, as in TOML."""
    example = f"{{{years[len(years) // 2]}: LogNormal(median=0.4, cv=0.2)}}"
    if not isinstance(value, Mapping | None):
        raise InputError(f"{option} must map years to estimates, as in {example}.")
    result = {}
    for key, given in (value or {}).items():
        if not str(key).isdecimal() or int(key) not in years:
            raise InputError(f"{option} has {key!r}. Give a year from {years[0]} to {years[-1]}.")
        estimate = as_prior(given, f"{option} in {key}")
        if not isinstance(estimate, LogNormal):
            raise InputError(
                f"{option} in {key} needs its uncertainty as a lognormal, such as {example} or "
                f"LogNormal.between(lower, upper), not {estimate!r}."
            )
        if estimate.median > _LARGEST.get(option, np.inf):
            raise InputError(f"{option} in {key} is {estimate.median:g}. Give 0.4 for 40%.")
        result[int(key)] = estimate
    return dict(sorted(result.items()))


def lay_out(
    data: CatchIndex,
    timing: dict[str, float],
    creep: dict[str, float],
    known: Mapping[str, dict[int, LogNormal]],
) -> Design:
    """Put the data and the validated options together. `known` has each option of `OUTSIDE`."""
    years, catch, names = data.catch.index.to_numpy(), data.catch.to_numpy(), list(data.index)
    parts = [
        pd.DataFrame(
            {
                "index": name,
                "year": data.index.index,
                "value": without_zeros(data.index[name]).to_numpy(),
                "is_zero": 1.0 * (data.index[name] == 0).to_numpy(),
                "se": data.se[name].fillna(0.0).to_numpy(),
                "timing": timing[name],
                "log_creep": (data.index.index - years[-1]) * np.log1p(creep[name]),
            }
        )
        for name in names
    ]
    none = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    observations = pd.concat(parts).dropna(subset="value") if parts else none
    for option in ("F_estimates", "F_over_F_MSY"):
        for year in (year for year in known[option] if data.catch[year] == 0):
            raise InputError(f"{option} has {year}, when nothing was caught. Remove that year.")
    for year, estimate in known["biomass_estimates"].items():
        _require_catch_units(year, estimate, data.catch)
    rows = [
        (kind, year, x.median, x.log_sd, 0.5 * (kind in RATES))
        for option, kind in OUTSIDE.items()
        for year, x in known[option].items()
    ]
    outside = pd.DataFrame(rows, columns=["kind", "year", "value", "log_sd", "timing"])
    design = placed(years, catch, names, observations, outside)
    if len(design.catch) > len(years):
        warn(
            f"An index is measured during {years[-1] + 1}, which has no catch. To place it, that "
            f"year's catch is taken to equal that of {years[-1]}."
        )
    return design


def _require_catch_units(year: int, biomass: LogNormal, catch: pd.Series) -> None:
    """Refuse a biomass that is out by a factor such as a thousand."""
    if biomass.quantile(0.999) < catch.get(year, 0) / 2:
        problem = f"far below that year's catch of {catch[year]:g}"
    elif biomass.quantile(0.001) > 1000 * catch.max():
        problem = f"over 1,000 times the largest catch, {catch.max():g}"
    else:
        return
    raise InputError(
        f"biomass_estimates in {year} is {biomass.median:g}, {problem}. Give the whole stock's "
        "biomass, in the units of the catch."
    )


def placed(
    years: np.ndarray,
    catch: np.ndarray,
    names: list[str],
    observations: pd.DataFrame,
    outside: pd.DataFrame,
) -> Design:
    """Number the indices, and place each row between two states."""
    observations = observations.assign(number=observations["index"].map(names.index).astype(int))
    observations = observations.sort_values(["number", "year"], ignore_index=True)
    outside = outside.copy()
    if ((observations["year"] > years[-1]) & (observations["timing"] > 0)).any():
        catch = np.append(catch, catch[-1])
    for table in (observations, outside):
        table["start"] = (table["year"] - years[0]).astype(int)
        table["end"] = table["start"] + (table["timing"] > 0)
    return Design(years, catch, names, observations, outside)
