"""Figures of a fit.

A model's figures are in the module named after it, which has `figures(fit)`, with the main one
first, and `GLOSSARY`, which says what each quantity means.
"""

import importlib
import inspect
import math
from collections.abc import Mapping
from functools import partial
from types import ModuleType

from matplotlib.figure import Figure

from bayesfish.errors import require_known
from bayesfish.models.fit import Fit
from bayesfish.reporting.figures.panels import Panel, Plot, literal, render


def module_for(fit: Fit) -> ModuleType:
    """Return the module that draws this kind of fit, or that of the model which it extends."""
    return importlib.import_module(f"{__name__}.{fit.model._family.replace('-', '_')}")


def figures_of(fit: Fit) -> dict[str, Plot]:
    """Return a fit's figures: first any that its model adds, and then the usual ones."""
    own = {
        title: Plot(title, _caption(draw), partial(list, [Panel("", draw)]), (5.2, 3.4))
        for title, draw in fit.model.figures(fit).items()
    }
    return own | module_for(fit).figures(fit) | own


def _caption(draw: object) -> str:
    return (inspect.getdoc(draw) or "") if inspect.isfunction(draw) else ""


def plot(fit: Fit, kind: str | None) -> Figure:
    """Return one of a fit's figures."""
    return compose(figures_of(fit), kind, fit.model.name, fit.converged)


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
