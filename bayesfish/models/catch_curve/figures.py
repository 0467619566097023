"""Figures of a catch curve."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesfish.core.fit import Fit
from bayesfish.core.parts.count_checks import cells
from bayesfish.core.parts.count_figures import FIT_CAPTION, data_and_fit, shared_plots
from bayesfish.models.catch_curve.design import in_classes, samples_of
from bayesfish.models.catch_curve.model import CatchCurve
from bayesfish.reporting.panels import GREY, MOST_PANELS, Panel, Plot


def figures(model: CatchCurve, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    first, table = model.options["first_age"], model._fish
    width = model._width

    def panels() -> Iterator[Panel]:
        arrays = cells(fit, "count")
        shown = model._cells
        if model.options["plus_group"] is None:
            shown = shown[~shown["is_tail"]]
        for sample, rows in list(shown.groupby("sample"))[-MOST_PANELS:]:
            own = table[samples_of(table) == sample]
            counts = own["count"].groupby(in_classes(own["age"], first, width)).sum()
            unused = counts[(counts.index < 0) | (counts.index > rows["age"].max())]
            unused = unused[unused.index < 0] if model._cells["is_tail"].any() else unused
            used = [array[..., rows.index] for array in arrays]
            draw = partial(
                _curve,
                first + rows["age"] * width,
                used,
                unused.set_axis(first + unused.index * width),
            )
            yield Panel(str(sample) if model._by else "Fish by age", draw)

    plus = model.options["plus_group"] is not None and model.options["last_age"] is None
    tail = " The last point holds all older fish too." if plus else ""
    curve = Plot(
        "The catch curve",
        f"{FIT_CAPTION} Hollow points are ages that were not used.{tail}",
        panels,
        size=(4.4, 2.9) if model._by else (5.2, 3.6),
    )
    caption = (
        "Plain Chapman-Robson takes all year classes as equally strong, so "
        "its interval is usually too narrow. The regressions tend to make Z too low."
    )
    return {"curve": curve} | shared_plots(fit, "Z", caption)


def _curve(ages: pd.Series, used: list[np.ndarray], unused: pd.Series, axes: Axes) -> None:
    axes.plot(unused.index, unused, "o", color=GREY, markerfacecolor="none", markersize=4)
    data_and_fit(ages, used, ("Age", "Fish (log scale)"), axes, log=True)
