"""Gather an unregulated fishery's inputs, and estimate from a fit's effort any not given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.pool import require_production
from bayesfish.advice.pairing import Drawn, Input, Paired, generator, pair
from bayesfish.arguments import whole
from bayesfish.classical.economics import response_line
from bayesfish.classical.estimates import regress
from bayesfish.core.capabilities import production_of
from bayesfish.core.fit import Fit
from bayesfish.errors import InputError, listing, require_known
from bayesfish.inference.priors import above_zero, as_prior

_BIOLOGY = ("r", "K", "q", "m")
_LEAST_CHANGES = 5


@dataclass(frozen=True)
class Gathered:
    """The draws; and from a fit, each year's `effort` and `cpue` for those years that were used."""

    paired: Paired
    history: pd.DataFrame | None
    estimated: bool  # whether k3 came from that history


def gather(fit: Fit | None, given: Mapping[str, Any]) -> Gathered:
    """Return r, K, q, m, b, and any k3, price and cost, by draw. A k3 or b that is lost is NaN."""
    given = {name: x for name, x in given.items() if x is not None}
    seed, history = whole(given["seed"], "seed"), None
    inputs: dict[str, Input] = {}
    if fit is None:
        given.setdefault("m", 2)
        if missing := [name for name in _BIOLOGY if name not in given]:
            raise InputError(f"{missing[0]} is missing. Give r, K and q, or a production fit.")
        if unused := [name for name in ("index", "years") if name in given]:
            raise InputError(f"{unused[0]} picks from a fit's data. Give a fit, or leave it out.")
    else:
        if twice := [name for name in _BIOLOGY if name in given]:
            raise InputError(f"The fit gives {twice[0]}. Give one or the other.")
        inputs, history = _from_fit(require_production(fit, "UnregulatedFishery"), given)
    for name in (*_BIOLOGY, "k3", "b", "price", "cost"):
        if name in given:
            inputs[name] = above_zero(as_prior(given[name], name), name)
    if "cost" in given and ("b" in given or "price" not in given):
        raise InputError("cost sets b, which is cost/(price q). Give it with price, and without b.")
    has_b = "b" in given or "cost" in given
    if fit is None and not has_b:
        raise InputError("b is missing. Give the biomass at which fishing pays, or price and cost.")
    if "k3" in given and not has_b:
        raise InputError("k3 and b are estimated together. Give b too, or price and cost.")
    draws = whole(given["draws"], "draws", 10, 100_000) if "draws" in given else None
    paired = pair(inputs, draws, seed)
    p = paired.values
    if "cost" in p:
        p["b"] = p["cost"] / (p["price"] * p["q"])
    estimated = fit is not None and history is not None and "k3" not in given
    if estimated:
        assert fit is not None
        p |= _response(fit, history, p, generator(seed, "effort"))
    return Gathered(paired, history, estimated)


def _from_fit(fit: Fit, given: Mapping[str, Any]) -> tuple[dict[str, Input], pd.DataFrame]:
    design = production_of(fit).design
    if not design.names:
        raise InputError("This fit has only catches. The fishery's economics need effort or CPUE.")
    if "index" not in given and len(design.names) > 1:
        raise InputError(
            f"Say which index is catch per effort, with index=: {listing(design.names)}."
        )
    require_known(index := given.get("index", design.names[0]), design.names, "index")
    rows = design.observations[design.observations["index"] == index].set_index("year")
    # With creep, effort is measured in that of the last year, as q is.
    cpue = (rows["value"] / np.exp(rows["log_creep"])).reindex(design.years)
    history = pd.DataFrame({"cpue": cpue, "effort": design.catch[: len(cpue)] / cpue})
    if "years" in given:
        span = given["years"]
        if np.shape(span) != (2,):
            raise InputError("years is the first and last year without regulation: (1915, 1931).")
        history = history.loc[whole(span[0], "The first year") : whole(span[1], "The last year")]
    draws = {name: fit.draws(name).to_numpy() for name in "rKm"}
    draws["q"] = fit.draws("q").sel(index=index).to_numpy()
    draws["place"] = np.arange(draws["q"].size).reshape(draws["q"].shape)
    return {name: Drawn(fit, x) for name, x in draws.items()}, history


def _response(
    fit: Fit, history: pd.DataFrame, p: Mapping[str, np.ndarray], rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Regress on each draw's biomass, and draw from that line's posterior under flat priors."""
    effort = history["effort"].where(history["effort"] > 0).to_numpy()
    usable = np.isfinite(change := np.diff(np.log(effort)))
    if usable.sum() < _LEAST_CHANGES:
        raise InputError(
            f"k3 takes {_LEAST_CHANGES} pairs of neighbouring years with effort, and there are "
            f"{usable.sum()}. Widen years, or give k3 and b."
        )
    biomass = fit.draws("B").sel(year=history.index[1:]).to_numpy()
    biomass = biomass.reshape(-1, len(change))[p["place"]]
    drawn = []
    for i, between in enumerate(biomass):
        if "b" in p:
            line = regress(change[usable], between[usable] - p["b"][i])
        else:
            line = response_line(effort, between)
        error = np.linalg.cholesky(line.covariance) @ rng.standard_normal(len(line.values))
        drawn.append(line.values + error * np.sqrt(line.freedom / rng.chisquare(line.freedom)))
    values = np.array(drawn)
    values[(values <= 0).any(axis=1)] = np.nan
    return {"k3": values[:, -1], **({} if "b" in p else {"b": values[:, 0] / values[:, 1]})}
