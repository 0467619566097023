"""Figures of a fit to tag recoveries counted by period."""

from collections.abc import Iterator
from functools import partial

from bayesfish.models.count_checks import cells
from bayesfish.models.fit import Fit
from bayesfish.models.grouped_tag_recovery import GroupedTagRecovery
from bayesfish.reporting.figures import mortality
from bayesfish.reporting.figures.panels import MOST_PANELS, Panel, Plot

GLOSSARY = mortality.GLOSSARY


def figures(fit: Fit) -> dict[str, Plot]:
    """Return each kind of figure."""
    assert isinstance(fit.model, GroupedTagRecovery)
    table = fit.model._fished.reset_index(drop=True)

    def panels() -> Iterator[Panel]:
        arrays = cells(fit, "recovered")
        for year, rows in list(table.groupby("release_year"))[-MOST_PANELS:]:
            own = [array[..., rows.index] for array in arrays]
            draw = partial(mortality.data_and_fit, rows["recovery_year"], own, ("", "Tags back"))
            yield Panel(f"{rows['released'].iloc[0]:,} released in {year}", draw)

    caption = "Bars are 95% intervals. The likelihood fit takes the reporting rate as known."
    recoveries = Plot("Recoveries", mortality.FIT_CAPTION, panels, size=(2.9, 2.2))
    return {"recoveries": recoveries} | mortality.shared_plots(fit, "FMq", caption)
