"""What results share: they are printed, drawn, checked and reported in one way."""

import html
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from bayesfish.files import PathLike, as_path, write_bytes
from bayesfish.hints import Figure
from bayesfish.inference.checks import Check, check_table
from bayesfish.reporting.display import Section, Sections, as_text
from bayesfish.reporting.panels import Plot, compose


def verdict(checks: Sequence[Check]) -> str:
    """Say that all checks passed, or list those that failed. Then name any notes."""
    counted = [c for c in checks if not c.note]
    failed = [f"- {c.check}: {c.advice.strip()}" for c in checks if c.objects]
    heading = f"{len(failed)} of {len(counted)} checks failed:" if failed else "All checks passed."
    noted = [c.check for c in checks if c.note and not c.passed]
    notes = f"Also not met, but only noted: {'; '.join(noted)}."
    return "\n".join([heading, *failed, *[notes] * bool(noted)])


class Display(ABC):
    """Prints its sections as text, or as HTML in a notebook."""

    @abstractmethod
    def sections(self) -> Sequence[Section]:
        """Return the paragraphs and tables that are printed."""

    def __repr__(self) -> str:
        parts = (s if isinstance(s, str) else as_text(s).to_string() for s in self.sections())
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return "".join(
            f"<p style='white-space: pre-line'>{html.escape(section)}</p>"
            if isinstance(section, str)
            else as_text(section).to_html()
            for section in self.sections()
        )


class Plotted(Display):
    """A result with figures. It has a `name`, and says whether its fits `converged`."""

    name: Any
    converged: Any

    @abstractmethod
    def figures(self) -> Mapping[str, Plot]:
        """Return each kind of figure, the main one first."""

    def plot(self, kind: str | None = None) -> Figure:
        """Return a matplotlib figure: the main one, or the named `kind`.

        Parameters
        ----------
        kind : str, optional
            The model's docstring names its figures.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fit = bf.example("growth").fit(seed=1)
        >>> fit.plot().savefig("growth.png")
        """
        return compose(self.figures(), kind, self.name, self.converged)


class Judged(Display):
    """A result that has checks."""

    @cached_property
    @abstractmethod
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""

    def checks(self, details: bool = False) -> pd.DataFrame:
        """Return each `check`, whether it `passed`, its `value`, and `advice` where it failed.

        `details` adds the `threshold` for passing, the value's `meaning`, and whether the check is
        only a `note`, whose failure does not count against the result.

        Parameters
        ----------
        details : bool

        Returns
        -------
        pandas.DataFrame
            A row for each check.

        Examples
        --------
        >>> fit = bf.example("growth").fit(seed=1)
        >>> fit.checks()["check"].head(3).tolist()
        ['Chains agree (R-hat)', 'Enough draws (ESS)', 'No divergences']
        """
        return check_table(self.verdicts, details)


class Reported(Plotted, Judged):
    """A result with a report, and tables to go beside it."""

    @abstractmethod
    def sections(self) -> Sections:
        """Return the paragraphs and tables that are printed."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the results by table name, each with plain columns and no index."""

    @abstractmethod
    def page(self) -> bytes:
        """Return the report."""

    def report(self, path: PathLike) -> None:
        """Write the report, as one self-contained HTML file.

        Parameters
        ----------
        path : str or path
            It is replaced, if it exists.

        Examples
        --------
        >>> fit = bf.example("growth").fit(seed=1)
        >>> fit.report("growth.html")
        """
        write_bytes(as_path(path), self.page())
