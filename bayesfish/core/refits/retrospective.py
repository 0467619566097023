"""Refit without the latest years: Mohn's rho, and how well each peel foresees the next index."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from bayesfish.arguments import flag, whole
from bayesfish.core.capabilities import NumbersAtAge, Refits, offers, require
from bayesfish.core.fit import Fit
from bayesfish.core.refits.base import Diagnostic, medians, run
from bayesfish.errors import InputError
from bayesfish.inference.checks import Check, below, judged
from bayesfish.reporting.display import Section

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

        An index with no value in the peeled years is left out. A survey at age counts as the
        geometric mean of its ages.
        """
        table = self.hindcasts()
        logs = np.log(table[["predicted", "last_observed"]].div(table["observed"], axis=0)).abs()
        errors = logs.groupby("index").mean()
        return (errors["predicted"] / errors["last_observed"]).rename("mase")

    def summary(self) -> pd.DataFrame:
        """Return `(peel - full)/full` in each peel's last year; for F, its last with catches."""
        peels = self.tables["by_year"].set_index("year")
        full = medians(0, self.fit).set_index("year").loc[peels.index, self._followed]
        errors = (peels[self._followed] / full.where(full > 0) - 1).reset_index()
        if offers(self.fit.model, NumbersAtAge):  # after the catches, F is a forecast
            last = (
                require(self.fit, "This", NumbersAtAge).catches().index[-1]
                - peels["run"].to_numpy()
            )
            errors["F_bar"] = errors["F_bar"].where(errors["year"] <= last)
        ends = errors.groupby(peels["run"].to_numpy()).last()
        return ends.set_index("year").rename_axis("last year")

    def hindcasts(self) -> pd.DataFrame:
        """Return each index value that follows a peel, as `observed` and as `predicted` by it."""
        table = self.tables.get("hindcasts", pd.DataFrame(columns=_FORESEEN))
        return table.set_index(_FORESEEN[:3]).astype(float)

    def own_checks(self) -> list[Check]:
        """Return the checks on what the refits found."""
        return [*self._of_rho(), *(self._of_mase() if "hindcasts" in self.tables else ())]

    def _of_rho(self) -> Iterator[Check]:
        low, high = RHO_RANGE[self.about["short_lived"]]
        for name, rho in self.mohns_rho[self._followed[:2]].dropna().items():
            ratio = name.replace("_over_", "/")
            flatters = (rho > 0) == (name == self._followed[0])
            yield Check(
                f"Mohn's rho of {ratio}",
                low <= rho <= high,
                rho,
                f"Assessments of earlier years put {ratio} {abs(rho):.0%} "
                f"{'higher' if rho > 0 else 'lower'} than it now seems, outside the usual "
                f"{low:+.0%} to {high:+.0%}. If that goes on, the fit's last year is too "
                f"{'hopeful' if flatters else 'gloomy'}. Look for a change in catchability, "
                "productivity or the reporting of catches.",
                f"from {low} to {high}",
                "The mean relative difference between a peel's last year and the full fit.",
            )

    def _of_mase(self) -> Iterator[Check]:
        if self.tables["hindcasts"].empty:
            advice = "No index has a value in the peeled years, so rho tests nothing. Peel more."
            meaning = "The number of index values in the peeled years."
            yield Check("The peels remove index values", False, 0, advice, "1 or more", meaning)
        for name, mase in self.mase.dropna().items():
            of = (
                "" if len(require(self.fit, "mase", Refits).refits().indices) == 1 else f" ({name})"
            )
            yield judged(
                f"Hindcast MASE{of}",
                below(mase, 1),
                f"The model foresees next year's index{of} no better than repeating the last "
                f"value would (MASE {mase:.2f}), so trust its projections less. Over few years, "
                "a steady index often does this by chance.",
                "The error in next year's index, over that of repeating the last value.",
                note=offers(self.fit.model, NumbersAtAge),  # one of several often fails by chance
            )

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        opening, table, verdict = super().sections()
        table = pd.concat([table, self.mohns_rho.to_frame("Mohn's rho").T])
        return [opening, table, *[self.mase.to_frame("MASE")] * bool(len(self.mase)), verdict]


def retrospective(fit: Fit, peels: int, short_lived: bool, progress: bool) -> Retrospective:
    """Refit without the last one, two... years."""
    refits = require(fit, "retrospective", Refits).refits()
    if not refits.indices:
        raise InputError("A retrospective tests how the fit follows an index, and this has none.")
    if whole(peels, "peels", 1) > (most := refits.most_peels()):
        raise InputError(
            f"{peels} peels would leave too little to fit. These data allow at most {most}."
        )
    about = {"title": "Retrospective", "short_lived": flag(short_lived, "short_lived")}
    models = {peel: refits.peeled(peel) for peel in range(1, peels + 1)}
    say = "Retrospective" if progress else None
    by_year, rows = run(fit, models, say, lambda peel, x: list(refits.hindcasts(peel, x)))
    hindcasts = pd.DataFrame(chain(*rows), columns=_FORESEEN)
    return Retrospective(fit, {"by_year": by_year, "hindcasts": hindcasts}, about)
