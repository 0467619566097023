"""Figures of a fit to tag recoveries counted by period."""

from functools import partial

from bayesfish.core.fit import Fit
from bayesfish.core.parts.count_figures import FIT_CAPTION, panels_of, shared_plots
from bayesfish.models.grouped_tag_recovery.model import GroupedTagRecovery
from bayesfish.reporting.panels import Plot


def figures(model: GroupedTagRecovery, fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    releases = model._fished.reset_index(drop=True).groupby(["release_year", "released"])
    parts = {f"{n:,} released in {year}": rows["recovery_year"] for (year, n), rows in releases}
    panels = partial(panels_of, fit, "recovered", parts, "Tags back")
    caption = "The likelihood fit takes the reporting rate as known."
    recoveries = Plot("Recoveries", FIT_CAPTION, panels, size=(2.9, 2.2))
    return {"recoveries": recoveries} | shared_plots(fit, "FMq", caption)
