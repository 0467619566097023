"""Variants of a production model for diagnostics: fewer or more years, fewer indices, other priors.

A variant changes the design and keeps the priors, defaults included, so that only the data differ.
It keeps the model's structure too, so nothing is compiled. Its `data` and `options` are those of
the original, so its fits are not handed to users.
"""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import recording, silently
from bayesfish.models.fit import Fit
from bayesfish.models.surplus_production.design import Design, placed
from bayesfish.models.surplus_production.model import SurplusProduction
from bayesfish.models.surplus_production.priors import PER_INDEX, key, read_given

_SAYS_NOTHING = {"kind": "depletion", "value": 1.0, "log_sd": 1e4, "timing": 0.0}


def model_of(fit: Fit) -> SurplusProduction:
    """Return a production fit's model."""
    assert isinstance(fit.model, SurplusProduction)
    return fit.model


def refit(model: SurplusProduction, settings: Mapping[str, Any]) -> Fit:
    """Fit a variant with a fit's settings. Whether it converged is for the caller to report."""
    with recording(silently):
        named = {name: settings[name] for name in ("seed", "draws", "chains", "sampler")}
        return model.fit(progress=False, **named)


def last_kept(design: Design, peel: int) -> pd.Series:
    """Return, for each observation, the last calendar year that a peel keeps of its index.

    An index that runs a year past the catches does so in every peel. One that ended early is cut by
    the calendar, not by its own end.
    """
    ends = design.observations.groupby("index")["year"].transform("max")
    return ends.clip(lower=design.years[-1]) - peel


def peeled(model: SurplusProduction, peel: int) -> SurplusProduction:
    """Return the model as it would have been some years earlier."""
    design = model._design
    rows = design.observations[design.observations["year"] <= last_kept(design, peel)]
    years, outside = design.years[:-peel], design.outside.copy()
    # Outside information from later years is made void, since dropping it could need a compile.
    outside.loc[outside["year"] > years[-1], [*_SAYS_NOTHING, "year"]] = [
        *_SAYS_NOTHING.values(),
        years[0],
    ]
    return _with_data(model, years, design.catch[: len(years)], rows, outside)


def without_index(model: SurplusProduction, name: str) -> SurplusProduction:
    """Return the model without one of its indices."""
    design = model._design
    rows = design.observations[design.observations["index"] != name]
    return _with_data(model, design.years, design.catch[: len(design.years)], rows, design.outside)


def extended(model: SurplusProduction, catch: np.ndarray, rows: pd.DataFrame) -> SurplusProduction:
    """Return the model with later catches, and with each new `index`, `year`, `value` and `se`."""
    design, options = model._design, model._options
    creep = np.log1p(rows["index"].map(options["creep"])) * (rows["year"] - design.years[-1])
    rows = rows.assign(timing=rows["index"].map(options["timing"]), log_creep=creep)
    rows = pd.concat([design.observations, rows]).drop_duplicates(["index", "year"])
    catch = np.append(design.catch[: len(design.years)], catch)
    return _with_data(model, design.years[0] + np.arange(len(catch)), catch, rows, design.outside)


def with_priors(model: SurplusProduction, priors: Any, chosen: bool) -> SurplusProduction:
    """Return the model with some priors replaced: by `chosen` ones, or else by other defaults."""
    options = model._options | {"resilience": None, "shape": "pella-tomlinson"}
    new = read_given(priors, model._design, options | {"process_error": True})
    given = model._given_priors | (new if chosen else {})
    return _varied(model, _priors=model._priors | new, _given_priors=given)


def _with_data(
    model: SurplusProduction,
    years: np.ndarray,
    catch: np.ndarray,
    rows: pd.DataFrame,
    outside: pd.DataFrame,
) -> SurplusProduction:
    before = model._design.names
    names = [name for name in before if (rows["index"] == name).any()]
    keys = {name: name for name in model._priors if not name.startswith(PER_INDEX)}
    keys |= {key(p, x, before): key(p, x, names) for x in names for p in PER_INDEX}
    priors, given = (
        {new: some[old] for old, new in keys.items() if old in some}
        for some in (model._priors, model._given_priors)
    )
    design = placed(years, catch, names, rows, outside)
    return _varied(model, _design=design, _priors=priors, _given_priors=given)


def _varied(model: SurplusProduction, **changes: Any) -> SurplusProduction:
    variant = copy(model)
    vars(variant).update(changes, _compared=False)
    return variant
