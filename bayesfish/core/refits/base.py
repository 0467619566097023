"""What the refitting diagnostics share."""

import gc
import sys
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayesfish.core.capabilities import Refits, require
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.errors import listing, recording, silently
from bayesfish.inference.checks import Check, judged, none
from bayesfish.lazy import deferred
from bayesfish.reporting.display import Section
from bayesfish.reporting.result import Judged, Plotted, verdict

T = TypeVar("T")
_LARGE = 20e6  # bytes of draws


class Diagnostic(Plotted, Judged):
    """The results of some refits, as plain tables that can be saved with the fit.

    The table `by_year` has each `run`'s medians, and whether it `converged`.
    """

    figures = deferred("figures")

    def __init__(self, fit: Fit, tables: dict[str, pd.DataFrame], about: dict[str, Any]) -> None:
        self.fit, self.tables, self.about = fit, tables, about
        self.title: str = about["title"]
        self.name, self.converged = fit.model.name, fit.converged

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """Return the main results."""

    @property
    def _followed(self) -> list[str]:
        """The quantities of `by_year`. The first is of the stock's size, and the second of F."""
        return [x for x in self.tables["by_year"] if x not in ("run", "year", "converged")]

    def by_year(self) -> pd.DataFrame:
        """Return each refit's medians by year, and whether it converged."""
        return self.tables["by_year"].set_index(["run", "year"])

    @abstractmethod
    def own_checks(self) -> list[Check]:
        """Return the checks on what the refits found."""

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        runs = self.tables["by_year"].query("not converged")["run"].unique()
        converged = judged(
            f"{self.title}: the refits converged",
            none(len(runs)),
            f"{self.title}: these refits did not converge, so their part in it may be wrong: "
            f"{listing(runs)}. The model is near the limit of what the data can tell.",
            "The number of refits that did not converge.",
        )
        return [*self.own_checks(), converged]

    def stored(self) -> dict[str, Any]:
        """Return all but the fit, as JSON values."""
        tables = {name: table.to_dict("list") for name, table in self.tables.items()}
        return {"kind": type(self).__name__.lower(), "tables": tables, "about": self.about}

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        return [f"{self.fit.model.name}: {self.title}", self.summary(), verdict(self.verdicts)]


def run(
    fit: Fit, models: Mapping[Any, Model], say: str | None, take: Callable[[Any, Fit], T]
) -> tuple[pd.DataFrame, list[T]]:
    """Fit each variant as the fit was, and return the table `by_year` and what to `take` of each.

    The fits are not kept. Progress is shown if there is something to `say`.
    """
    runs, found = [], []
    for number, (label, model) in enumerate(models.items(), 1):
        if say:
            print(f"{say}: refit {number} of {len(models)}", file=sys.stderr, flush=True)
        refitted = refit(model, fit.settings)
        runs.append(medians(label, refitted))
        found.append(take(label, refitted))
        del refitted
        if fit.posterior.nbytes > _LARGE:
            gc.collect()  # a tree of draws refers to itself, so nothing else frees it
    return pd.concat(runs, ignore_index=True), found


def medians(label: Any, fit: Fit) -> pd.DataFrame:
    """Return one run's rows of the table `by_year`."""
    names = require(fit, "This", Refits).refits().followed
    found = {name: np.median(fit.draws(name), axis=(0, 1)) for name in names}
    years = fit.posterior["year"].to_numpy()
    return pd.DataFrame({"run": label, "year": years, **found, "converged": fit.converged})


def refit(model: Model, settings: Mapping[str, Any]) -> Fit:
    """Fit a variant with a fit's settings. Whether it converged is for the caller to report."""
    with recording(silently):
        named = {name: settings[name] for name in ("seed", "draws", "chains", "sampler")}
        return model.fit(progress=False, **named)
