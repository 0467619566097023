"""What the refitting diagnostics share."""

from __future__ import annotations

import sys
from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import listing
from bayesfish.inference.convergence import Check, check_table
from bayesfish.models.display import Display, Section, verdict
from bayesfish.models.fit import Fit
from bayesfish.models.surplus_production import SurplusProduction
from bayesfish.models.surplus_production.refits import refit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BY_YEAR = ("B_over_B_MSY", "F_over_F_MSY", "B", "F")


class Diagnostic(Display):
    """The results of some refits, as plain tables that can be saved with the fit.

    The table `by_year` has each `run`'s medians, and whether it `converged`.
    """

    def __init__(self, fit: Fit, tables: dict[str, pd.DataFrame], about: dict[str, Any]) -> None:
        self._fit, self._tables, self._about = fit, tables, about

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """Return the main results."""

    def by_year(self) -> pd.DataFrame:
        """Return each refit's median biomass, F and status, and whether it converged."""
        return self._tables["by_year"].set_index(["run", "year"])

    def checks(self, details: bool = False) -> pd.DataFrame:
        """Return the checks on the refits, as `Fit.checks` does."""
        return check_table(self._checks, details)

    def plot(self, kind: str | None = None) -> Figure:
        """Return a matplotlib figure of the refits against the fit."""
        from bayesfish.reporting.figures.diagnostics import plot

        return plot(self, kind)

    @abstractmethod
    def _own_checks(self) -> list[Check]: ...

    @property
    def _title(self) -> str:
        return self._about["title"]

    @property
    def _checks(self) -> list[Check]:
        runs = self._tables["by_year"].query("not converged")["run"].unique()
        converged = Check(
            f"{self._title}: the refits converged",
            not len(runs),
            len(runs),
            f"{self._title}: these refits did not converge, so their part in it may be wrong: "
            f"{listing(runs)}. The model is near the limit of what the data can tell.",
            "0",
            "The number of refits that did not converge.",
        )
        return [*self._own_checks(), converged]

    def _stored(self) -> dict[str, Any]:
        tables = {name: table.to_dict("list") for name, table in self._tables.items()}
        return {"kind": type(self).__name__.lower(), "tables": tables, "about": self._about}

    def _sections(self) -> list[Section]:
        return [f"{self._fit.model.name}: {self._title}", self.summary(), verdict(self._checks)]


def run(fit: Fit, models: Mapping[Any, SurplusProduction], say: str | None) -> dict[Any, Fit]:
    """Fit each variant as the fit was. Progress is shown if there is something to `say`."""
    found = {}
    for number, (label, model) in enumerate(models.items(), 1):
        if say:
            print(f"{say}: refit {number} of {len(models)}", file=sys.stderr, flush=True)
        found[label] = refit(model, fit._settings)
    return found


def medians(fits: Mapping[Any, Fit]) -> pd.DataFrame:
    """Return the table `by_year`."""
    return pd.concat(
        pd.DataFrame(
            {
                "run": label,
                "year": fit._variable("B")["year"].to_numpy(),
                **{name: np.median(fit._variable(name), axis=(0, 1)) for name in BY_YEAR},
                "converged": fit.converged,
            }
        )
        for label, fit in fits.items()
    ).reset_index(drop=True)
