"""Figures of a fit to year classes' catches."""

from collections.abc import Iterator
from functools import partial

from bayesfish.models.cohort_mortality import CohortMortality
from bayesfish.models.count_checks import cells
from bayesfish.models.fit import Fit
from bayesfish.reporting.figures import mortality
from bayesfish.reporting.figures.panels import MOST_PANELS, Panel, Plot

GLOSSARY = mortality.GLOSSARY | {
    "catch_cv": "Scatter in the catches, beyond that of counting fish",
    "sigma_q": "How much log catchability varies from year to year",
}


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    assert isinstance(fit.model, CohortMortality)
    table = fit.model._seen.reset_index(drop=True)

    def panels() -> Iterator[Panel]:
        arrays = cells(fit, "catch")
        followed = [(name, rows) for name, rows in table.groupby("cohort") if len(rows) > 1]
        for cohort, rows in followed[-MOST_PANELS:]:
            own = [array[..., rows.index] for array in arrays]
            draw = partial(mortality.data_and_fit, rows["year"], own, ("", "Catch"))
            yield Panel(f"Year class {cohort}", draw)

    caption = "Bars are 95% intervals. The regression takes catchability as the same in every year."
    catches = Plot("Catches by year class", mortality.FIT_CAPTION, panels, size=(2.9, 2.2))
    return {"catches": catches} | mortality.shared_plots(fit, "Mq", caption)
