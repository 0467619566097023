"""A fit's report and tables. Those of a stock assessment lead with advice."""

from functools import cached_property
from typing import Any

import pandas as pd

from bayesfish.advice.harvest.advice import Advice
from bayesfish.advice.harvest.assessment import advice_of, advice_tables, fallback_of
from bayesfish.core.capabilities import Advised, offers
from bayesfish.core.fit import FROM_ADVICE, Fit
from bayesfish.core.results import fit_tables, fit_values
from bayesfish.errors import InputError, recording, silently


class Results:
    """All that is written of one fit, each part worked out once."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.advises = fit, offers(fit.model, Advised)
        self.advice: Advice | None = None  # unless it is withheld
        self.refusal = ""  # why a fit that converged gives none. It is still saved and reported.
        try:
            self.advice = advice_of(fit) if self.advises else None
        except InputError as error:
            self.refusal = str(error)

    @cached_property
    def fallback(self) -> dict[str, Any] | None:
        """The rb rule's advice, where a production model's is withheld."""
        return fallback_of(self.fit) if self.advises else None

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The fit's tables, and the advice's."""
        found = fit_tables(self.fit) | (advice_tables(self.advice) if self.advice else {})
        return found | ({"fallback": pd.DataFrame([self.fallback])} if self.fallback else {})

    def report(self) -> bytes:
        """Return the report."""
        from bayesfish.reporting.report import result_page

        with recording(silently):  # the report states every doubt itself
            if self.advice:
                return self.advice.page()
        template = "withheld.html" if self.advises else "fit.html"
        return result_page(
            template, self.fit, **fit_values(self.fit), fallback=self.fallback, refusal=self.refusal
        )


def _report(fit: Fit) -> bytes:
    with recording(silently):
        return Results(fit).report()


FROM_ADVICE["report"] = _report
