"""The fitted values of an integrated model, and the checks on it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.inference.checks import Check, agrees, at_most, judged, span
from bayesfish.inference.priors import Fixed, LogNormal, log_sd_of, median_of
from bayesfish.models.integrated.design import Design
from bayesfish.reporting.display import percent

TITLES = {
    "indices": "indices",
    "lengths": "lengths",
    "ages": "ages",
    "age_at_length": "ages at length",
}
_MISFIT = 0.25  # in sds of a single fish


def fitted(fit: Fit, design: Design, name: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Return a table's `Design.rows` with `observed` and `residual`; and the expected draws.

    An index is in logs, and is brought to the level of its data.
    """
    rows = design.rows(name).assign(observed=design.arrays[f"observed_{name}"])
    draws = fit.posterior[f"expected_{name}"].to_numpy().reshape(-1, len(rows))
    if name == "indices":
        level = pd.DataFrame((rows["observed"].to_numpy() - draws).T).groupby(rows["fleet"])
        draws = draws + level.transform("mean").to_numpy().T
    return rows.assign(residual=rows["observed"] - np.median(draws, axis=0)), draws


def doubts(fit: Fit) -> Iterator[Check]:
    """Give the checks that undermine any advice."""
    untaken = float(fit.draws("untaken").median())
    yield judged(
        "catches_supplied",
        "The stock supplies the catches",
        at_most(untaken, 0.1),
        f"In one year, the fitted stock can't supply {percent(untaken)} of the catch. Check that "
        "year's catch, the units of the lengths, and M.",
        "The largest share of a year's catch that the stock could not supply.",
    )


def check_fit(fit: Fit, design: Design) -> Iterator[Check]:
    """Give the other checks."""
    width = span(fit.rows()["depletion"])
    yield judged(
        "status_span",
        "The data say how depleted the stock is",
        at_most(width, 10),
        f"The 95% interval of depletion spans a factor of {width:.0f}. Add an index, or ages.",
        "The upper end of the 95% interval of the last depletion, over the lower.",
    )
    if len(design.observed) > 1:
        last = fit.group("sources")["depletion"].isel(year=-1).to_series()
        low, high = last.idxmin(), last.idxmax()
        yield judged(
            "source_conflict",
            "The kinds of data agree on the depletion",
            at_most(last[high] / last[low], 2.5),
            f"The {TITLES[low]} alone put SSB at {percent(last[low])} of the unfished one, and the "
            f"{TITLES[high]} alone at {percent(last[high])}. The fit is a compromise. Decide which "
            "data to trust, and fit again without the others.",
            "The highest last depletion that one table gives with the catch, over the lowest.",
        )
    for name in (x for x in design.observed if x != "indices"):
        rows, _ = fitted(fit, design, name)
        lasting = rows.groupby(["fleet", "degree"])["residual"].agg(["mean", "sem"])
        worst = (lasting["mean"].abs() - 2 * lasting["sem"]).fillna(0).clip(lower=0)
        yield judged(
            "composition_fit",
            f"The model follows the {TITLES[name]}",
            at_most(worst.max(), _MISFIT),
            f"The {TITLES[name]} of {worst.idxmax()[0]} differ from the model's in the same way in "
            "most years. Check growth, and whether those fish are a part of this stock.",
            "The largest misfit that lasts through the years, in sds of a single fish.",
        )
    M, firmer = fit.model.priors["M"], fit.model.constants.get("firmer_M", 1)
    if not isinstance(M, Fixed):
        held = LogNormal(median=median_of(M), log_sd=log_sd_of(M) / firmer)
        yield agrees("M", held if firmer > 1 else M, fit.draws("M").to_numpy())
    loose = ("M", "L50", "selection_range", "dome", "maturity_ratio", "steepness_ahead", "revision")
    weights = [f"{x}_{y}" for x in ("clumping", "rho") for y in design.observed]
    yield from fit.model.check_priors(fit, "peak_F_over_M", but=(*loose, *weights))
