"""What the selectivity models share: counts by cell, given their groups' totals."""

from collections.abc import Mapping
from types import ModuleType
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish.classical.estimates import log_shares
from bayesfish.core.fit import Fit
from bayesfish.core.model import ModelOptions, Units
from bayesfish.hints import Axes, Dataset
from bayesfish.inference import variates
from bayesfish.inference.checks import Check
from bayesfish.inference.declare import Workspace
from bayesfish.inference.priors import LogNormal, Normal, Prior
from bayesfish.models.common.counts import cells, predictive_fit
from bayesfish.options import checked, whole
from bayesfish.reporting.drawing import BLUE, GREY, ORANGE, Panel, Plot, label

TRIAL_TERMS = {
    "dispersion": "Among n fish, counts vary about 1 + n dispersion times as much as by chance",
    **{
        f"{x}_error": f"How far log {x} of the pooled hauls or sets lies from that of the gear"
        for x in ("L50", "selection_range", "mode", "spread", "sigma")
    },
}
_BETWEEN_HAULS = 0.06, 0.3  # the usual sds of the logs of a curve's place and of its width


def dispersion(overdispersion: bool) -> dict[str, Prior]:
    """Return the prior of the counts' extra scatter, if it is wanted."""
    return {"dispersion": LogNormal(median=0.01, log_sd=2)} if overdispersion else {}


class TrialOptions(ModelOptions):
    """The options of both models of selectivity."""

    overdispersion: bool = False
    haul_error: bool = True
    hauls: Annotated[int, checked(whole, 1, 100_000)] = 6
    units: Units = ""


def pooling_priors(asked: TrialOptions, place: str, width: str) -> dict[str, Prior]:
    """Return the priors for how far the pooled hauls' curve lies from the gear's, in logs."""
    sds = dict(zip((place, width), _BETWEEN_HAULS, strict=True)) if asked.haul_error else {}
    return {f"{x}_error": Normal(mean=0, sd=sd / asked.hauls**0.5) for x, sd in sds.items()}


def as_pooled(p: Mapping[str, Any], xp: ModuleType = np) -> dict[str, Any]:
    """Return the parameters of the curve that the pooled hauls show."""
    return {x: y * xp.exp(p[f"{x}_error"]) if f"{x}_error" in p else y for x, y in p.items()}


def move_as_pooled(sampler: Workspace) -> None:
    """Have the sampler move in that curve, which the counts fix."""
    for name in sampler.prior:
        if f"{name}_error" in sampler.prior and sampler.has_family(name, "LogNormal"):
            own = sampler.coordinate(name) - sampler.prior[f"{name}_error"]
            sampler.reparameterise({name: own}, 0.0)


def pooling_note(asked: TrialOptions) -> list[str]:
    """Say what the intervals assume of the hauls."""
    return [
        f"The intervals allow for the usual differences between {asked.hauls} pooled hauls or "
        "sets. If there were more or fewer, give their number as hauls."
    ] * asked.haul_error


def check_counts(fit: Fit) -> Check:
    """Check that the counts scatter as the model allows."""
    remedy = "" if "dispersion" in fit.posterior else ", and set overdispersion=True"
    return predictive_fit(
        fit,
        "count",
        "The counts stray from the curve more than chance allows, so the intervals are too "
        f"narrow. Look for a pattern in the residuals, try another curve{remedy}.",
    )


class GearTrial:
    """Poisson counts whose unknown totals are conditioned on, which leaves them multinomial.

    The `cells` have `length`, `count` and `log_offset`. Only the groups that hold fish are kept.
    """

    def __init__(self, cells: pd.DataFrame, keys: list[str]) -> None:
        by = [cells[key] for key in keys] or np.zeros(len(cells))
        group = cells.groupby(by, sort=False).ngroup()
        filled = cells["count"].groupby(group).transform("sum") > 0
        self.cells = cells[filled].assign(group=pd.factorize(group[filled])[0])
        self._grouped_by_length = "length" in keys

    def inputs(self, data: Mapping[str, Any]) -> dict[str, Any]:
        """Return a model's data with those that `observe_shares` takes."""
        cells = self.cells.reset_index(drop=True)
        counts = cells.groupby("group")["count"]
        return {
            "observed_count": cells["count"],
            "cell_length": cells["length"].astype(float),
            "cell_group": cells["group"],
            "group_total": counts.sum(),
            "fullest": counts.idxmax()[cells["group"]],
            "log_offset": cells["log_offset"],
            **data,
        }

    def pointwise(self, log_likelihood: Dataset) -> np.ndarray:
        """Return the log likelihood by length class, if its cells share a total."""
        cells = log_likelihood["count"].to_numpy()
        if not self._grouped_by_length:
            return cells
        group = self.cells["group"].to_numpy()
        order = np.argsort(group, kind="stable")
        return np.add.reduceat(cells[..., order], np.unique(group[order], return_index=True)[1], -1)

    def simulated(
        self, log_weights: np.ndarray, truth: Mapping[str, Any], rng: np.random.Generator
    ) -> pd.Series:
        """Share out each group's fish anew. The weights lack the cells' offsets."""
        cells = self.cells
        group, total = cells["group"].to_numpy(), cells.groupby("group")["count"].transform("sum")
        log_p = log_shares(log_weights + cells["log_offset"].to_numpy(), group)
        layout = group, total.to_numpy()
        if "dispersion" in truth:
            alpha = np.exp(log_p).clip(1e-12) / truth["dispersion"]
            counts = variates.clumped_outcomes(rng, log_p.shape, alpha, *layout)
        else:
            counts = variates.outcomes(rng, log_p.shape, log_p, *layout)
        return pd.Series(counts, cells.index)


def count_residuals(fit: Fit, trial: GearTrial, rows: str | None) -> Plot:
    """Show how far each count is from its expected value: by length, and by `rows` if given."""

    def draw(axes: Axes) -> None:
        observed, expected, predicted = cells(fit, "count")
        sd = np.sqrt(np.mean((predicted - expected) ** 2, axis=0) + 0.1)
        table = trial.cells.assign(z=(observed - expected.mean(axis=0)) / sd)
        table = table[table["is_other"] == 0] if "is_other" in table else table
        colours = np.where(table["z"] > 0, BLUE, ORANGE)
        if rows is None:
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.scatter(table["length"], table["z"], 14, colours, linewidth=0)
        else:
            area = 16 * table["z"].abs().clip(upper=10)
            axes.scatter(table["length"], table[rows], area, colours, alpha=0.6, linewidth=0)
        label(axes, fit.model.axis_label(), rows.capitalize() if rows else "Residual (sd)")

    caption = (
        "Blue marks more fish than the curve expects, and orange fewer"
        + ("; a dot's area is the size of the gap" if rows else "")
        + ". A run of one colour means that the curve has the wrong shape."
    )
    return Plot("Residuals", caption, lambda: [Panel("By length", draw)])
