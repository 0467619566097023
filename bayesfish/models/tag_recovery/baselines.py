"""Apply the classical tag estimators that suit a study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.core.model import Estimator
from bayesfish.errors import InputError
from bayesfish.models.tag_recovery.design import Design

# With fewer, an interval's estimate and its weight are too closely tied.
_LEAST_PER_INTERVAL = 10


def baselines(design: Design, effective: pd.Series) -> Iterator[tuple[str, Estimator]]:
    """Give each method's name and estimator. `effective` is each release's reportable number."""
    rows = design.intervals[~design.intervals["early"]]
    if not design.effort_varies and rows["effort"].nunique() == 1:
        yield from _constant_effort(design, rows, effective)
        return
    busy = rows[rows["recovered"] >= _LEAST_PER_INTERVAL]

    def weighted() -> pd.DataFrame:
        if busy["effort"].nunique() < 2:
            raise InputError(
                f"It takes two levels of effort with {_LEAST_PER_INTERVAL} or more recoveries each."
            )
        sums = busy[["recovered", "total_time", "length", "effort"]]
        return classical.deemer_votaw_regression(**sums)

    yield "Deemer-Votaw regression", weighted
    largest = rows.groupby("release")["recovered"].sum().idxmax()
    own = rows[rows["release"] == largest]
    own = own[:-1] if design.open_ended else own
    # Each interval follows a pause without effort, which is mostly of no length.
    pause = (own["start"] - (own["start"] + own["length"]).shift(fill_value=0)).clip(lower=0)
    series = [
        np.column_stack(pair).ravel()
        for pair in [
            (0 * pause, own["recovered"]),
            (0 * pause, own["effort"]),
            (pause, own["length"]),
        ]
    ]
    which = " (largest release)" if rows["release"].nunique() > 1 else ""
    yield (
        f"Short-interval regression{which}",
        lambda: classical.short_interval_regression(*series).drop("N0"),
    )


def _constant_effort(
    design: Design, rows: pd.DataFrame, effective: pd.Series
) -> Iterator[tuple[str, Estimator]]:
    # Count times from when each release first met the fishery, mixed.
    since = rows["start"] - rows.groupby("release")["start"].transform("first")
    sums = rows.assign(total_time=rows["total_time"] + since * rows["recovered"]).groupby("release")
    sums = sums[["recovered", "total_time", "length"]].sum()
    n, T = sums["recovered"].sum(), sums["total_time"].sum()
    caveat = "" if design.open_ended else " (ignores the study's end)"
    if effective.notna().all() and not rows.groupby("release")["start"].first().any():
        N = effective.iloc[sums.index].sum()
        yield f"Gulland{caveat}", lambda: classical.gulland(n, T, N)
        yield f"Chapman{caveat}", lambda: classical.chapman_tags(n, T, N)
    if design.open_ended:
        yield "(n-1)/T", lambda: classical.exact_times(n, T)
        return
    alike = sums.groupby(sums["length"].round(9))[["recovered", "total_time"]].sum()
    length = alike["recovered"].idxmax()
    which = " (largest release)" if len(alike) > 1 else ""
    yield f"Deemer-Votaw{which}", lambda: classical.deemer_votaw(**alike.loc[length], length=length)
