"""What every report shares: it is one self-contained HTML page."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import jinja2
from markupsafe import Markup, escape
from matplotlib import rc_context, style
from matplotlib.figure import Figure

from bayesfish.inference.priors import Fixed, as_prior
from bayesfish.models.base import Model
from bayesfish.models.display import as_text, chance, change, percent, rounded
from bayesfish.models.fit import Fit
from bayesfish.reporting.figures import module_for
from bayesfish.reporting.figures.panels import Panel, Plot, render


def page(template: str, plots: Iterable[Plot], **values: Any) -> bytes:
    """Return a report: one of the templates that extend `frame.html`, filled in."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesfish.reporting"),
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


def priors_of(model: Model) -> list[dict[str, Any]]:
    """Return what `priors.html` shows."""
    return [
        {
            "name": name,
            "prior": repr(prior),
            "range": [] if isinstance(prior, Fixed) else list(prior.quantile([0.025, 0.975])),
            "given": name in model._given_priors,
        }
        for name, prior in model.priors.items()
    ]


def fit_values(fit: Fit) -> dict[str, Any]:
    """Return what `fit.html` shows."""
    model, module = fit.model, module_for(fit)
    return {
        "name": model.name,
        "description": model.describe(),
        "converged": fit.converged,
        "findings": model.findings(fit),
        "checks": fit.checks(details=True).to_dict("records"),
        "notes": [*model._notes, *fit._baseline[1]],
        "reading": model.reading,
        "summary": as_text(fit.summary()).to_dict("index"),
        "glossary": module.GLOSSARY,
        "baseline": fit._baseline[0].to_dict("records"),
        "priors": priors_of(model),
        "options": model.options,
        "learnt": model._constants.get("source"),
        "in_units": model._in_units,
        "settings": fit.settings,
        "data": model.data,
    }


def _image(panel: Panel, size: tuple[float, float]) -> str:
    """Return a panel as an SVG data address, the same whatever the user's matplotlib settings."""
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
    below = r"(?:MSY|0\.1|next|max|crash|low|med|high)\b|\d+%"
    return Markup(re.sub(rf"\b([BFE])_({below})", r"\1<sub>\2</sub>", safe))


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
