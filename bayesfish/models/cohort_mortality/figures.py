"""Figures of a fit to year classes' catches."""

from functools import partial

from bayesfish.core.fit import Fit
from bayesfish.core.parts.count_figures import FIT_CAPTION, panels_of, shared_plots
from bayesfish.models.cohort_mortality.model import CohortMortality
from bayesfish.reporting.panels import Plot


def figures(model: CohortMortality, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    cohorts = model._seen.reset_index(drop=True).groupby("cohort")["year"]
    followed = {f"Year class {name}": years for name, years in cohorts if len(years) > 1}
    panels = partial(panels_of, fit, "catch", followed, "Catch")
    caption = "The regression takes catchability as the same in every year."
    catches = Plot("Catches by year class", FIT_CAPTION, panels, size=(2.9, 2.2))
    return {"catches": catches} | shared_plots(fit, "Mq", caption)
