"""Count the recoveries in spans of time: as they were rounded, and to show any clumps."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayesfish.data.table import Table

# How far the middle of a rounded time's span lies after that time, in steps.
ROUNDINGS = {"up": -0.5, "nearest": 0.0, "down": 0.5, "none": 0.0}
_PER_SPAN, _FEWEST_SPANS, _MOST_SPANS = 6, 6, 30  # recoveries; and spans of one release
_DECISIVE = 3.0  # a log likelihood ratio


def step_of(times: np.ndarray) -> float:
    """Return the step to which some times were rounded, or 0."""
    distinct = np.unique(times.round(9))
    if not 2 <= len(distinct) <= len(times) - 2:
        return 0.0
    places = (distinct - distinct[0]) / np.diff(distinct).min()
    places *= places[-1].round() / places[-1]
    is_regular = np.allclose(places, places.round(), rtol=0, atol=0.02) and places[-1] < 1e5
    return float(np.ptp(distinct) / places[-1]) if is_regular else 0.0


def rounding_of(table: Table, times: np.ndarray, is_steady: bool) -> str:
    """Return which way the times were rounded. Where that matters and they don't show it, ask.

    Rounding up leaves no zeros. Under steady mortality, rounding down leaves twice as many as
    rounding to the nearest does.
    """
    step = step_of(times)
    if not step:
        return "none"
    is_slight = step / times.mean() < 0.6 / np.sqrt(len(times))
    if is_slight or abs((times.min() / step + 0.5) % 1 - 0.5) > 0.02:
        return "nearest"
    places, Z = (times / step).round(), np.geomspace(1e-3, 10, 400)[:, None]
    values, counts = np.unique(places, return_counts=True)
    fits = {}
    for way in ["nearest", "down"] + ["up"] * bool(values[0]):
        low, high = (values + ROUNDINGS[way] - 0.5).clip(0), values + ROUNDINGS[way] + 0.5
        log_shares = np.log(np.expm1(-Z * (high - low)) / np.expm1(-Z * high[-1])) - Z * low
        fits[way] = (log_shares @ counts).max()
    best, second = sorted(fits, key=fits.__getitem__, reverse=True)[:2]
    if fits[best] - fits[second] < _DECISIVE or not (is_steady or best == "up"):
        table.request.ask(
            f"{table.source}: the times at large are rounded, and F and M depend on which way. "
            'Give rounding="down" (--set rounding=down) if the whole first step counts as 0, "up" '
            'if it counts as 1, or "nearest".'
        )
    else:
        table.note(f"The times at large are taken as rounded ({best}), to {step:.3g} years.")
    return best


@dataclass(frozen=True)
class Spans:
    """The `cells` in which recoveries are counted, and the `pieces` of steady mortality in them.

    Both have `release`, `start` and `length`. A cell has its tags `recovered`, and a piece is part
    of an interval of the design, with its `cell`.
    """

    cells: pd.DataFrame
    pieces: pd.DataFrame

    @classmethod
    def of(cls, intervals: pd.DataFrame, times: pd.Series, step: float) -> Self:
        """Take each recovery's time, by release. A rounded one is the middle of its `step`."""
        parts, counts = [], {}
        phase = times.max() + step / 2
        for release, rows in intervals.groupby("release"):
            own = times[times.index == release].to_numpy()
            count = int(np.clip(len(own) // _PER_SPAN, _FEWEST_SPANS, _MOST_SPANS))
            starts, ends = rows["start"].to_numpy(), (rows["start"] + rows["length"]).to_numpy()
            # This spacing loses the least information on the rate at which tags thin out.
            scale = 3 * max(times.mean() - times.min(), step, 1e-6)
            reach = -np.expm1((starts[0] - ends[-1]) / scale)
            edges = starts[0] - scale * np.log1p(-reach * np.arange(1, count) / count)
            edges = np.union1d(edges, starts[1:])
            if step:
                edges = np.unique(((edges - phase) / step).round()) * step + phase
            edges = edges[(edges > starts[0] + 1e-9) & (edges < ends[-1] - 1e-9)]
            cuts = np.union1d(edges, [*starts, *ends])
            middles = (cuts[1:] + cuts[:-1]) / 2
            row = np.searchsorted(starts, middles) - 1
            pieces = rows.iloc[row].assign(
                start=cuts[:-1], length=np.diff(cuts), span=np.searchsorted(edges, middles)
            )
            parts.append(pieces := pieces[(middles < ends[row]) & (np.diff(cuts) > 1e-9)])
            fished = np.unique(pieces["span"])
            places = np.searchsorted(fished, np.searchsorted(edges, own), "right") - 1
            counts[release] = np.bincount(places.clip(0), minlength=len(fished))
        pieces = pd.concat(parts, ignore_index=True)
        pieces["cell"] = pieces.groupby(["release", "span"]).ngroup()
        by_cell = pieces.assign(end=pieces["start"] + pieces["length"]).groupby("cell")
        cells = by_cell[["release", "start"]].first()
        cells["length"] = by_cell["end"].last() - cells["start"]
        return cls(cells.assign(recovered=np.concatenate(list(counts.values()))), pieces)
