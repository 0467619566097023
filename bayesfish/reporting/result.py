"""What results share: they are printed, drawn, checked, and reported as one HTML page."""

import base64
import html
import io
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from bayesfish.files import PathLike, as_path, write_bytes
from bayesfish.hints import Figure
from bayesfish.inference.checks import Check, check_table
from bayesfish.inference.priors import as_prior
from bayesfish.reporting.display import Section, Sections, as_text, chance, change, percent, rounded
from bayesfish.reporting.drawing import Panel, Plot, compose, render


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


def page(template: str, plots: Iterable[Plot], **values: Any) -> bytes:
    """Return a report: one of any folder's `templates`, which extend `frame.html`, filled in."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(sorted(Path(__file__).parents[1].glob("*/templates"))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(symbols=_symbols, rounded=rounded, option=_option, percent=percent)
    environment.filters.update(chance=chance, change=change)
    drawn = [(plot, [(x.title, _image(x, plot.size)) for x in plot.panels()]) for plot in plots]
    figures = [(plot, images) for plot, images in drawn if images]
    text = environment.get_template(template).render(figures=figures, **values)
    return text.encode("utf-8", errors="replace")


def _image(panel: Panel, size: tuple[float, float]) -> str:
    """Return a panel as an SVG data address, the same whatever the user's matplotlib settings."""
    from matplotlib import rc_context, style
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with (
        style.context("default"),
        rc_context({"svg.hashsalt": "bayesfish"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing", UserWarning)  # in the user's units
        figure = Figure(figsize=size, layout="constrained")
        render(panel, figure.add_subplot())
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator"]))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _symbols(text: str) -> Markup:
    """Escape text, then set the field's symbols with subscripts."""
    safe = re.sub(r"\b([BF])_over_\1_", r"\1/\1_", str(escape(text)))
    names = "MSY_lower|MSY_upper|MSY|next|max|crash|low|med|high|lim|trigger|target|p05|pa|bar"
    below = rf"(?:{names}|0\.1)\b|\d+%"
    pattern = re.compile(rf"\b([BFE])_({below})")
    return Markup(pattern.sub(lambda x: f"{x[1]}<sub>{x[2].replace('_', ' ')}</sub>", safe))


def _option(value: Any) -> str:
    """Return an option's value for reading."""
    if isinstance(value, Mapping) and isinstance(value.get("distribution"), str):
        return repr(as_prior(value, "an option"))
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_option(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return ", ".join(value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        "none" if value in (None, "") else f"{value:g}" if isinstance(value, float) else str(value)
    )


def result_page(template: str, result: Any, **values: Any) -> bytes:
    """Return the report of a `Reported`, with its name, figures and checks."""
    usual = {"name": result.name, "converged": result.converged}
    usual["checks"] = result.checks(details=True).to_dict("records")
    return page(template, result.figures().values(), **usual | values)
