"""Refit without the latest years: Mohn's rho, and how well each peel foresees the next index."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.diagnostics.base import BY_YEAR, Diagnostic, medians, run
from bayesfish.advice.harvest.pool import require_production
from bayesfish.arguments import flag, whole
from bayesfish.equations import production
from bayesfish.errors import InputError
from bayesfish.inference.convergence import Check
from bayesfish.models.display import Section
from bayesfish.models.fit import Fit
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.indices import LEAST_INDEX_VALUES
from bayesfish.models.surplus_production.refits import last_kept, model_of, peeled

# The range of Mohn's rho that passes, by whether the species is short-lived.
RHO_RANGE = {False: (-0.15, 0.20), True: (-0.22, 0.30)}
_FORESEEN = ["peel", "index", "year", "observed", "predicted", "last_observed"]


class Retrospective(Diagnostic):
    """The result of `Fit.retrospective`. In `by_year`, a run is the number of years peeled."""

    @property
    def mohns_rho(self) -> pd.Series:
        """The mean over peels of `(peel - full)/full`, on the medians of each peel's last year."""
        return self.summary().mean().rename("mohns_rho")

    @property
    def mase(self) -> pd.Series:
        """Each index's hindcast error in logs, over that of "the same as last time".

        An index with no value in the peeled years is left out.
        """
        table = self.hindcasts()
        logs = np.log(table[["predicted", "last_observed"]].div(table["observed"], axis=0)).abs()
        errors = logs.groupby("index").mean()
        return (errors["predicted"] / errors["last_observed"]).rename("mase")

    def summary(self) -> pd.DataFrame:
        """Return `(peel - full)/full` in each peel's last year."""
        ends = self._tables["by_year"].groupby("run").last().set_index("year")[list(BY_YEAR)]
        full = medians({0: self._fit}).set_index("year").loc[ends.index, list(BY_YEAR)]
        return (ends / full.where(full > 0) - 1).rename_axis("last year")

    def hindcasts(self) -> pd.DataFrame:
        """Return each index value that follows a peel, as `observed` and as `predicted` by it."""
        return self._tables["hindcasts"].set_index(_FORESEEN[:3]).astype(float)

    def _own_checks(self) -> list[Check]:
        return [*self._of_rho(), *self._of_mase()]

    def _of_rho(self) -> Iterator[Check]:
        low, high = RHO_RANGE[self._about["short_lived"]]
        for name, rho in self.mohns_rho[list(BY_YEAR[:2])].dropna().items():
            ratio = name.replace("_over_", "/")
            flatters = (rho > 0) == name.startswith("B")
            yield Check(
                f"Mohn's rho of {ratio}",
                low <= rho <= high,
                rho,
                f"Assessments of earlier years put {ratio} {abs(rho):.0%} "
                f"{'higher' if rho > 0 else 'lower'} than it now seems, outside the usual "
                f"{low:+.0%} to {high:+.0%}. If that goes on, today's status is too "
                f"{'hopeful' if flatters else 'gloomy'}. Look for a change in catchability, "
                "productivity or the reporting of catches.",
                f"from {low} to {high}",
                "The mean relative difference between a peel's last year and the full fit.",
            )

    def _of_mase(self) -> Iterator[Check]:
        if self._tables["hindcasts"].empty:
            advice = "No index has a value in the peeled years, so rho tests nothing. Peel more."
            meaning = "The number of index values in the peeled years."
            yield Check("The peels remove index values", False, 0, advice, "1 or more", meaning)
        for name, mase in self.mase.dropna().items():
            of = "" if self._fit._variable("q").sizes["index"] == 1 else f" ({name})"
            yield Check(
                f"Hindcast MASE{of}",
                mase < 1,
                mase,
                f"The model foresees next year's index{of} no better than repeating the last "
                f"value would (MASE {mase:.2f}), so trust its projections less. Over few years, "
                "a steady index often does this by chance.",
                "below 1",
                "The error in next year's index, over that of repeating the last value.",
            )

    def _sections(self) -> list[Section]:
        opening, table, verdict = super()._sections()
        table = pd.concat([table, self.mohns_rho.to_frame("Mohn's rho").T])
        return [opening, table, *[self.mase.to_frame("MASE")] * bool(len(self.mase)), verdict]


def most_peels(fit: Fit) -> int:
    """Return how many years can go while enough index values, and some catch, are left."""
    design = model_of(fit)._design
    years, peels = design.observations["year"], 0
    while (years <= last_kept(design, peels + 1)).sum() >= LEAST_INDEX_VALUES:
        left = design.catch[: max(len(design.years) - peels - 1, 0)]
        if len(left) < LEAST_INDEX_VALUES or not left.any():
            break
        peels += 1
    return peels


def retrospective(fit: Fit, peels: int, short_lived: bool, progress: bool) -> Retrospective:
    """Refit without the last one, two... years."""
    model = model_of(require_production(fit, "retrospective"))
    if not model._design.names:
        raise InputError("A retrospective tests how the fit follows an index, and this has none.")
    if whole(peels, "peels", 1) > (most := most_peels(fit)):
        raise InputError(
            f"{peels} peels would leave too little to fit. These data allow at most {most}."
        )
    about = {"title": "Retrospective", "short_lived": flag(short_lived, "short_lived")}
    models = {peel: peeled(model, peel) for peel in range(1, peels + 1)}
    fits = run(fit, models, "Retrospective" if progress else None)
    rows = [row for peel, x in fits.items() for row in _hindcasts(model._design, peel, x)]
    tables = {"by_year": medians(fits), "hindcasts": pd.DataFrame(rows, columns=_FORESEEN)}
    return Retrospective(fit, tables, about)


def _hindcasts(full: Design, peel: int, fit: Fit) -> Iterator[list[Any]]:
    """Predict each index's value of the year after a peel, knowing the catches up to it."""
    rows, posterior = full.observations, model_of(fit)._dynamics(fit)
    seen = model_of(fit)._design.observations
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
