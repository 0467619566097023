"""Figures of a depletion fit."""

from collections.abc import Iterator
from functools import partial

from bayesfish.models.count_checks import cells
from bayesfish.models.depletion import Depletion
from bayesfish.models.fit import Fit
from bayesfish.reporting.figures import mortality
from bayesfish.reporting.figures.panels import Panel, Plot, pair

GLOSSARY = {
    "N0": "The stock before fishing began",
    "q": mortality.GLOSSARY["q"],
    "N_left": "The stock when fishing ended",
    "share_removed": "The total catch over N0",
    "F": "Fishing mortality over all the periods together",
    "catchability_cv": "How much catchability varies between periods",
}


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    assert isinstance(fit.model, Depletion)
    rows = fit.model._fished

    def panels() -> Iterator[Panel]:
        rates = [array / rows["effort"].to_numpy() for array in cells(fit, "catch")]
        draw = partial(
            mortality.data_and_fit, rows["period"], rates, ("Period", "Catch per effort")
        )
        yield Panel("Catch per effort", draw)
        labels = ("N0 (log scale)", "q (log scale)")
        yield Panel("q against N0", partial(pair, fit, ("N0", "q"), labels, log=True))

    depletion = Plot(
        "The depletion",
        f"{mortality.FIT_CAPTION} In the cloud, each dot is a pair of values that fits the data.",
        panels,
    )
    caption = (
        "Bars are 95% intervals. Leslie's q is the share taken per unit of effort, which is below "
        "the instantaneous q when a period takes much of the stock."
    )
    return {"depletion": depletion} | mortality.shared_plots(fit, ["N0", "q"], caption)
