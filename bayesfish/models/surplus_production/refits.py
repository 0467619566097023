"""Variants of a production model for diagnostics: fewer or more years, fewer indices, other priors.

A variant changes the design and keeps the priors, defaults included, so that only the data differ.
It keeps the model's structure too, so nothing is compiled. Its `data` and `options` are those of
the original, so its fits are not handed to users.
"""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.capabilities import Production, require
from bayesfish.core.fit import Fit
from bayesfish.equations import production
from bayesfish.models.surplus_production.catchability import conflicts
from bayesfish.models.surplus_production.design import Design, placed
from bayesfish.models.surplus_production.indices import LEAST_INDEX_VALUES
from bayesfish.models.surplus_production.priors import PER_INDEX, key, read_given

_SAYS_NOTHING = {"kind": "depletion", "value": 1.0, "log_sd": 1e4, "timing": 0.0}


def last_kept(design: Design, peel: int) -> pd.Series:
    """Return, for each observation, the last calendar year that a peel keeps of its index.

    An index that runs a year past the catches does so in every peel. One that ended early is cut by
    the calendar, not by its own end.
    """
    ends = design.observations.groupby("index")["year"].transform("max")
    return ends.clip(lower=design.years[-1]) - peel


class Variants:
    """Makes the variants of one model."""

    followed = ("B_over_B_MSY", "F_over_F_MSY", "B", "F")

    def __init__(self, model: Any) -> None:
        self.model, self._design = model, model.design
        self.indices, self.observations = model.design.names, model.design.observations

    def peeled(self, peel: int) -> Any:
        """Return the model as it would have been some years earlier."""
        design = self._design
        rows = design.observations[design.observations["year"] <= last_kept(design, peel)]
        years, outside = design.years[:-peel], design.outside.copy()
        # Outside information from later years is made void: dropping it could need a compile.
        outside.loc[outside["year"] > years[-1], [*_SAYS_NOTHING, "year"]] = [
            *_SAYS_NOTHING.values(),
            years[0],
        ]
        return _with_data(self.model, years, design.catch[: len(years)], rows, outside)

    @property
    def conflicting(self) -> list[str]:
        """The indices that conflict with another, and are up to date."""
        opposed = conflicts(self.observations) if len(self.indices) > 1 else ()
        return [name for name in self.model.current_indices() if name in opposed]

    def only(self, names: list[str]) -> Any:
        """Return the model with some of its indices, which have the weights that suit those."""
        design = self._design
        rows = design.observations[design.observations["index"].isin(names)]
        catch = design.catch[: len(design.years)]
        model = _with_data(self.model, design.years, catch, rows, design.outside)
        noise = {x: y for x, y in model.default_priors().items() if x.startswith("sigma_index")}
        return varied(model, priors=model.priors | noise)

    def without_index(self, name: str) -> Any:
        """Return the model without one of its indices."""
        return self.only([x for x in self.indices if x != name])

    def extended(self, catch: np.ndarray, rows: pd.DataFrame) -> Any:
        """Return the model with later catches, and each new `index`, `year`, `value` and `se`."""
        design, options = self._design, self.model.in_force
        creep = np.log1p(rows["index"].map(options.creep)) * (rows["year"] - design.years[-1])
        rows = rows.assign(timing=rows["index"].map(options.timing), log_creep=creep)
        rows = pd.concat([design.observations, rows]).drop_duplicates(["index", "year"])
        catch = np.append(design.catch[: len(design.years)], catch)
        return _with_data(
            self.model, design.years[0] + np.arange(len(catch)), catch, rows, design.outside
        )

    def with_priors(self, priors: Any, chosen: bool) -> Any:
        """Return the model with some priors replaced: by `chosen` ones, or by other defaults."""
        options = self.model.in_force.having(resilience=None, shape="pella-tomlinson")
        new = read_given(priors, self._design, options.having(process_error=True))
        given = self.model.given_priors | (new if chosen else {})
        return varied(self.model, priors=self.model.priors | new, given_priors=given)

    def most_peels(self) -> int:
        """Return how many years can go while enough index values, and some catch, are left."""
        design = self._design
        years, peels = design.observations["year"], 0
        while (years <= last_kept(design, peels + 1)).sum() >= LEAST_INDEX_VALUES:
            left = design.catch[: max(len(design.years) - peels - 1, 0)]
            if len(left) < LEAST_INDEX_VALUES or not left.any():
                break
            peels += 1
        return peels

    def hindcasts(self, peel: int, fit: Fit) -> Iterator[list[Any]]:
        """Predict each index's value of the year after a peel, knowing the catches up to it."""
        full, variant = self._design, require(fit, "hindcasts", Production)
        rows, seen, posterior = (
            full.observations,
            variant.design.observations,
            variant.dynamics(fit),
        )
        r, K, m = (posterior[name].to_numpy().ravel() for name in "rKm")
        known = posterior["log_depletion"].to_numpy().reshape(len(r), -1).T
        ahead = production.trajectory(known[-1], full.catch[len(known) - 1 :][:2, None] / K, r, m)
        path = np.concatenate([known[:-1], ahead])
        for row in rows[rows["year"] == last_kept(full, peel) + 1].to_dict("records"):
            if (before := seen[seen["index"] == row["index"]]["value"]).empty:
                continue
            level = production.within_year(path[row["start"]], path[row["end"]], row["timing"])
            q = posterior["q"].sel(index=row["index"]).to_numpy().ravel()
            predicted = np.median(q * K * np.exp(level + row["log_creep"]))
            yield [peel, row["index"], row["year"], row["value"], float(predicted), before.iloc[-1]]


def _with_data(
    model: Any,
    years: np.ndarray,
    catch: np.ndarray,
    rows: pd.DataFrame,
    outside: pd.DataFrame,
) -> Any:
    before = model.design.names
    names = [name for name in before if (rows["index"] == name).any()]
    keys = {name: name for name in model.priors if not name.startswith(PER_INDEX)}
    keys |= {key(p, x, before): key(p, x, names) for x in names for p in PER_INDEX}
    priors, given = (
        {new: some[old] for old, new in keys.items() if old in some}
        for some in (model.priors, model.given_priors)
    )
    design = placed(years, catch, names, rows, outside)
    return varied(model, _design=design, priors=priors, given_priors=given)


def varied(model: Any, **changes: Any) -> Any:
    """Return a copy of a model with other attributes. Its fits keep no textbook fit."""
    variant = copy(model)
    vars(variant).update(changes, _compared=False)
    return variant
