"""A fit's report and tables. Those of a production model lead with advice."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.advice.harvest.advice import Advice
from bayesfish.advice.harvest.assessment import advice_of, fallback_of
from bayesfish.errors import recording, silently
from bayesfish.models.fit import Fit
from bayesfish.models.surplus_production import SurplusProduction
from bayesfish.reporting import output, tables


class Results:
    """All that is written of one fit, each part worked out once."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self._advises = fit, isinstance(fit.model, SurplusProduction)

    @cached_property
    def advice(self) -> Advice | None:
        """A production model's advice, unless it is withheld."""
        return advice_of(self.fit) if self._advises else None

    @cached_property
    def fallback(self) -> dict[str, Any] | None:
        """The rb rule's advice, where a production model's is withheld."""
        return fallback_of(self.fit) if self._advises else None

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The fit's tables, and the advice's."""
        found = tables.tables(self.fit) | (tables.advice_tables(self.advice) if self.advice else {})
        return found | ({"fallback": pd.DataFrame([self.fallback])} if self.fallback else {})

    def report(self) -> bytes:
        """Return the report."""
        from bayesfish.reporting import advice
        from bayesfish.reporting.figures import figures_of
        from bayesfish.reporting.report import fit_values, page

        with recording(silently):  # the report states every doubt itself
            if self.advice:
                return advice.report_html(self.advice)
        plots = figures_of(self.fit).values()
        values = fit_values(self.fit) | {"withheld": self._advises, "fallback": self.fallback}
        return page("fit.html", plots, **values)

    def contents(self) -> dict[str, bytes]:
        """Return the report and the tables, by file name."""
        return output.csv_files(self.tables, self.fit.model.name) | {"report.html": self.report()}

    def write(self, out: Path, sources: list[Path]) -> dict[str, str]:
        """Write the fit with its report and tables, and return their paths by name."""
        contents: output.Contents = {**self.contents(), "fit.nc": self.fit}
        return output.write_all(out, contents, sources, whole_run=True)


def report_html(fit: Fit) -> bytes:
    """Return a fit's report."""
    return Results(fit).report()
