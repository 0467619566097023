"""Figures of a fit.

A model's figures are in the module named after it, which has `figures(fit)`, with the main one
first, and `GLOSSARY`, which says what each quantity means.
"""

import importlib
import math
from collections.abc import Mapping
from types import ModuleType

from matplotlib.figure import Figure

from bayesfish.errors import require_known
from bayesfish.models.fit import Fit
from bayesfish.reporting.figures.panels import Plot, literal, render


def module_for(fit: Fit) -> ModuleType:
    """Return the module that draws this kind of fit."""
    return importlib.import_module(f"{__name__}.{fit.model._kind.replace('-', '_')}")


def plot(fit: Fit, kind: str | None) -> Figure:
    """Return one of a fit's figures."""
    return compose(module_for(fit).figures(fit), kind, fit.model.name, fit.converged)


def compose(figures: Mapping[str, Plot], kind: str | None, name: str, converged: bool) -> Figure:
    """Return one figure, with its panels side by side. pyplot and its settings are not touched."""
    kind = next(iter(figures)) if kind is None else kind
    require_known(kind, figures, "kind of plot")
    panels = list(figures[kind].panels())
    columns = min(len(panels), 2 if len(panels) in (2, 4) else 3) or 1
    rows = math.ceil(len(panels) / columns) or 1
    width, height = figures[kind].size
    figure = Figure(figsize=(columns * width, rows * (height + 0.3) + 0.3), layout="constrained")
    figure.suptitle(literal(name) + ("" if converged else " (not converged)"))
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        render(panel, axes)
        axes.set_title(literal(panel.title), loc="left", fontsize=10)
    return figure
