"""Read length classes, however they are written, and put them on an even grid."""

import re
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.headers import apart
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.errors import InputError, listing
from bayesfish.options import choice, positive

_FULL = 15  # fish on both sides of a gap, which chance does not leave
_OPEN = re.compile(r"(?:>=?|\u2265) ?([\d.,]+)|([\d.,]+) ?(?:\+|plus)")
_EVEN = "Make all classes equally wide, by adding narrow ones together."


@dataclass(frozen=True)
class Classes:
    """The midpoint of each row's class, the classes' width, and whether the last has no end."""

    middles: np.ndarray
    width: float
    is_open: bool


def read_classes(
    table: Table,
    counts: np.ndarray | None,
    samples: np.ndarray,
    most: int,
    labels: str | None,
    class_width: float | None,
) -> Classes:
    """Return by default at `most` so many classes. `counts` is None for single fish."""
    column = table.require("length")
    cells = table.use(column)
    distinct = [x for x in set(cells) if isinstance(x, str)]
    ranges = {x: ends for x in distinct if (ends := values.to_range(x))}
    opened = {x: found[1] or found[2] for x in distinct if (found := _OPEN.fullmatch(x))}
    plain = {x: ends[0] for x, ends in ranges.items()} | opened
    lengths = table.amounts(replace(column, cells=[plain.get(x, x) for x in cells]))
    if counts is not None:
        table.refuse(column, np.isnan(lengths) & (counts > 0), "the length is blank. Give it.")
    if opened:
        is_open = np.array([x in opened for x in cells])
        table.refuse(column, is_open & (lengths < np.nanmax(lengths)), "{} is not the last class.")
    known = np.unique(lengths[~np.isnan(lengths)].round(9))
    if len(known) < 3:
        raise InputError(f"{table.source} needs fish in three or more length classes.")
    if counts is None and not ranges:
        table.refuse(column, lengths == 0, "a length can't be 0. If none was taken, leave it out.")
        lengths, step = _on_a_grid(lengths)
    else:
        step = _step(table, known, lengths, np.ones(len(cells)) if counts is None else counts)
    _require_one_width(table, ranges, step)
    least, heap = (
        (1, known[0]) if table.request.are_settled else _coarsest(lengths, counts, samples, step)
    )
    is_lower = ranges or _are_lower_edges(
        table, column, known, step, labels, bool(opened), counts is None
    )
    if is_lower:
        lengths, known = lengths + step / 2, known + step / 2
    filled = lengths[~np.isnan(lengths) if counts is None else counts > 0]
    factor = _factor(filled if filled.size else known, step * least, class_width, most) * least
    if factor > 1:
        table.note(f"The lengths are put in classes of {factor * step:.6g}.")
    edge = heap - least * step / 2 * (not is_lower)  # of some class
    start = filled.min(initial=np.nanmax(lengths)) - step / 2 * (least == 1)
    start -= (start - edge + 1e-9) % (least * step) - 1e-9 if least > 1 else 0
    places = np.floor((lengths - start) / step + 1e-6) // factor
    return Classes((start + (places + 0.5) * factor * step).round(9), factor * step, bool(opened))


def _resolution(lengths: np.ndarray) -> float:
    """Return the step to which single fish were measured, or a ten-thousandth of the longest."""
    unit = 10.0 ** (np.floor(np.log10(lengths[-1])) - 4)
    return float(np.gcd.reduce(np.diff((lengths / unit).round().astype(int))) * unit) or unit


def _on_a_grid(lengths: np.ndarray) -> tuple[np.ndarray, float]:
    """Round single fish to the step that nine in ten were measured to, and return that too."""
    shares = pd.Series(lengths).value_counts(normalize=True)
    usual = shares.index[: max(int((shares.cumsum() < 0.9).sum()) + 1, 8)].to_numpy(float)
    step = _resolution(np.sort(usual))
    return usual[0] + ((lengths - usual[0]) / step).round() * step, step


def _coarsest(
    lengths: np.ndarray, counts: np.ndarray | None, samples: np.ndarray, step: float
) -> tuple[int, float]:
    """Return the most steps to which any sample's fish were rounded, and one such length.

    Classes that cut across those would make false modes.
    """
    first, factors = np.nanmin(lengths), {1: 0}
    fish = pd.Series(1.0 if counts is None else counts, range(len(lengths)))
    fish = fish.groupby([samples, ((lengths - first) / step).round()]).sum()
    pooled = fish.groupby(level=1).sum()
    for own in (pooled, *(x.droplevel(0) for _, x in islice(fish.groupby(level=0), 200))):
        heaps = own[own > 0].nlargest(8)
        places = heaps.index.to_numpy(int)
        if len(heaps) >= 4 and (gap := np.gcd.reduce(np.diff(places))) > 1:
            beside = own.reindex([*(places - 1), *(places + 1)]).sum()
            if heaps.sum() >= max(25 * own[own > 0].min(), 4 * beside):
                factors[int(gap)] = places[0]
    return int(np.lcm.reduce(list(factors))), first + step * factors[max(factors)]


def _step(table: Table, known: np.ndarray, lengths: np.ndarray, counts: np.ndarray) -> float:
    """Return the width of classes, of which empty ones may be missing."""
    gaps = np.diff(known)
    steps = (gaps / gaps.min()).round()
    step = float((known[-1] - known[0]) / steps.sum())
    fish = pd.Series(counts).groupby(lengths.round(9)).sum().to_numpy()
    are_few = np.median(fish) < 3 and not (fish % 1).any()
    thinnest = fish[fish > 0].min(initial=np.inf)
    fish = fish / thinnest if (fish % 1).any() or thinnest > 100 else fish  # they are raised
    is_odd = np.abs(gaps / step - steps) > 0.05
    if is_odd.any() and are_few:  # single fish, with a count of each length
        return _resolution(known)
    is_odd |= (steps > 1) & (np.minimum(fish[1:], fish[:-1]) >= _FULL)
    if len(steps) > 4:
        runs = np.lib.stride_tricks.sliding_window_view(steps, 5)
        is_odd[:-4] |= (runs[:, 0] > 1) & (np.ptp(runs, axis=1) == 0)
    if is_odd.any():
        at = int(np.argmax(is_odd & (gaps > gaps.min() * 1.05)))
        raise InputError(
            f"{table.source}: the length classes are uneven. From {known[at]:g} to "
            f"{known[at + 1]:g} is {gaps[at]:.4g}, but others are {gaps.min():.4g} apart. {_EVEN} "
            "If a class is missing because it is empty, give it with a count of 0."
        )
    return step


def _require_one_width(table: Table, ranges: dict[str, tuple[float, float]], step: float) -> None:
    """Refuse ranges of several widths, or wider than their step. 10-11, 12-13 are 2 wide."""
    by_width = {round(high - low, 6): label for label, (low, high) in sorted(ranges.items())}
    if len(by_width) > 1 or max(by_width, default=0) > 1.01 * step:
        raise InputError(
            f"{table.source}: the length classes are uneven, or overlap, as in "
            f"{listing(by_width.values(), 3)}. {_EVEN}"
        )


def _are_lower_edges(
    table: Table,
    column: Column,
    known: np.ndarray,
    step: float,
    labels: str | None,
    is_open: bool,
    are_fish: bool,
) -> bool:
    if labels is not None:
        return choice(labels, ["midpoint", "lower"], "classes") == "lower"
    header = apart(column.header)
    if column.headers is None and mentions("<midpoint>", header):
        return False
    is_SS = any(is_one_of("n_samps?", x.header) for x in table.columns)  # Stock Synthesis's layout
    if (
        known[0] == 0
        or is_open
        or is_SS
        or (not column.headers and mentions("<lower_edge>", header))
    ):
        table.note("The lengths are the lower edges of their classes.")
        return True
    if abs(known[0] / step - round(known[0] / step)) < 1e-6:
        said = 'The lengths are taken as midpoints. For lower edges, give classes="lower".'
        table.note(said)
        if step / 2 > (0.02 if are_fish or step <= 1 else 0.01) * known[-1]:
            table.request.ask(
                f"{table.source}: the lengths {listing((f'{x:g}' for x in known), 3)} may be the "
                "lower edges of their classes or the midpoints, which changes the answer. Give "
                'classes="lower" (--set classes=lower) or '
                'classes="midpoint" (--set classes=midpoint).'
            )
    return False


def _factor(lengths: np.ndarray, step: float, class_width: float | None, most: int) -> int:
    """Return how many classes are to be added together. A few giant fish don't widen them."""
    if class_width is None:
        reach = min(lengths.max(), 2 * np.quantile(lengths, 0.99)) - lengths.min()
        return int(np.ceil((reach / step + 1) / most - 1e-6))
    factor = positive(class_width, "class_width") / step
    if factor < 20 and abs(factor - max(round(factor), 1)) > 1e-3:
        raise InputError(f"class_width must be a multiple of {step:.6g}, the step of the lengths.")
    return round(factor)
