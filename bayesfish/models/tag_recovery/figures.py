"""Figures of a fit to tag recoveries with exact times."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bayesfish.core.fit import Fit
from bayesfish.core.parts.count_figures import shared_plots
from bayesfish.models.tag_recovery.checks import share_before
from bayesfish.models.tag_recovery.model import TagRecovery
from bayesfish.reporting.panels import INK, Panel, Plot, band, label


def figures(model: TagRecovery, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    recoveries = Plot(
        "Recoveries",
        "The black line adds up the tags that came back. The blue line and bands show the expected "
        "number, with 50% and 95% of the probability.",
        lambda: [Panel("Tags back, by time at large", partial(_recoveries, fit, model))],
        size=(5.2, 3.4),
    )
    caption = (
        "A method that ignores the study's end makes Z and M too high, and "
        "all of them take the reporting rate as known."
    )
    return {"recoveries": recoveries} | shared_plots(fit, "FMZq", caption)


def _recoveries(fit: Fit, model: TagRecovery, axes: Axes) -> None:
    design, posterior = model._design, fit.posterior
    start, length = (design.intervals[name].to_numpy() for name in ("start", "length"))
    times = np.sort(start[design.interval] + design.wait)
    last = 1.15 * times[-1] if design.open_ended else (start + length).max()
    grid = np.linspace(0, last or 1, 200)
    some = posterior.stack(one=["chain", "draw"]).isel(
        one=slice(None, None, 1 + posterior["Z"].size // 200)
    )
    expected = some["expected"].to_numpy()[: len(start)].T
    curves = [
        share_before(grid[:, None] - start, rates, length) @ counts
        for rates, counts in zip(model._loss_rates(some), expected, strict=True)
    ]
    band(axes, grid, np.array(curves))
    axes.step(grid, np.searchsorted(times, grid, "right"), color=INK, linewidth=1.1, where="post")
    axes.set(xlim=(0, grid[-1]), ylim=(0, None))
    label(axes, "Years at large", "Tags back")
