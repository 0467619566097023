"""Figures of a depletion fit."""

from collections.abc import Iterator
from functools import partial

from bayesfish.core.figures import pair
from bayesfish.core.fit import Fit
from bayesfish.core.parts.count_checks import cells
from bayesfish.core.parts.count_figures import FIT_CAPTION, data_and_fit, shared_plots
from bayesfish.models.depletion.model import Depletion
from bayesfish.reporting.panels import Panel, Plot


def figures(model: Depletion, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    rows = model._fished

    def panels() -> Iterator[Panel]:
        rates = [array / rows["effort"].to_numpy() for array in cells(fit, "catch")]
        draw = partial(data_and_fit, rows["period"], rates, ("Period", "Catch per effort"))
        yield Panel("Catch per effort", draw)
        labels = ("N0 (log scale)", "q (log scale)")
        yield Panel("q against N0", partial(pair, fit, ("N0", "q"), labels, log=True))

    depletion = Plot(
        "The depletion",
        f"{FIT_CAPTION} In the cloud, each dot is a pair of values that fits the data.",
        panels,
    )
    caption = (
        "Leslie's q is the share taken per unit of effort, which is below "
        "the instantaneous q when a period takes much of the stock."
    )
    return {"depletion": depletion} | shared_plots(fit, ["N0", "q"], caption)
