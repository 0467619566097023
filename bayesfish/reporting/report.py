"""What every report shares: it is one self-contained HTML page."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from markupsafe import Markup, escape

from bayesfish.inference.priors import as_prior
from bayesfish.reporting.display import chance, change, percent, rounded
from bayesfish.reporting.panels import Panel, Plot, render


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
