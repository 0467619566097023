"""Read what is measured of fish: ages, single sizes, and classes of length."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.leftovers import settle
from bayesfish.data.request import naming_hint
from bayesfish.data.table import Column, Table
from bayesfish.data.units import PER_YEAR
from bayesfish.data.values import to_range
from bayesfish.errors import InputError, warn

MAX_AGE = 300
_CODES = (88, 98, 99, 999, 9999)  # usual stand-ins for a fish that was not aged
MAX_FISH = 500_000
MAX_CELLS = 20_000


def ages_and_plus_group(table: Table, column: Column) -> tuple[np.ndarray, float | None]:
    """Return a column of ages in years, with NaN for blanks, and the age of any plus group."""
    bare = {
        cell: found[1] or found[2]
        for cell in set(table.use(column))
        if isinstance(cell, str)
        and (found := re.fullmatch(r"(\d+) ?\+|(?:>=|\u2265) ?(\d+)", cell))
    }
    marked = np.array([cell in bare for cell in column.cells])
    # Classes such as 0-1, 1-2 and 2-3 hold one age each, unlike 1-2 and 3-4.
    ranges = {x: y for x in column.distinct if isinstance(x, str) and (y := to_range(x))}
    starts = {low for low, _ in ranges.values()}
    if all(b == a + 1 for a, b in ranges.values()) and any(x + 1 in starts for x in starts):
        bare |= {cell: f"{low:g}" for cell, (low, _) in ranges.items()}
    typed = table.amounts(replace(column, cells=[bare.get(cell, cell) for cell in column.cells]))
    if not column.chosen:
        table.refuse(
            column,
            np.isin(typed, _CODES)
            & (typed > 1.5 * typed[~np.isin(typed, _CODES) & (typed > 0)].max(initial=0)),
            "{} looks like a code for a fish that was not aged. Leave such cells empty; or, if it "
            f"is an age, give {naming_hint('age', column.header)}.",
        )
    ages = typed / PER_YEAR[table.time_unit(column) or "years"]
    table.refuse(
        column,
        ages > MAX_AGE,
        "{} is too old for an age in years. State the unit, as in "
        f"{naming_hint('age (days)', column.header)}.",
    )
    plus = float(ages[marked].min()) if marked.any() else None
    if plus is not None and ages[marked].max() > plus:
        plus = None  # 0+, 1+, 2+: the usual names of age groups
    table.refuse(column, ages > (plus or np.inf), f"{{}} is older than the plus group, {plus}.")
    return ages, plus


def own_columns(table: Table, labels: Sequence[str], numbers: Sequence[str] = ()) -> dict[str, Any]:
    """Return the user's own columns by name, as text or as numbers, with NaN for blanks."""
    texts = {name: [x or None for x in table.labels(table.require(name))] for name in labels}
    return texts | {name: table.numbers(table.require(name)) for name in numbers}


def complete_rows(table: Table, parts: Mapping[str, Any], remedy: str) -> pd.DataFrame:
    """Return the rows that lack nothing."""
    frame = pd.DataFrame(parts)
    settle(table, remedy)
    if lacking := [name for name in frame if frame[name].isna().any()]:
        count = int(frame.isna().any(axis=1).sum())
        rows = "1 row lacks" if count == 1 else f"{count:,} rows lack"
        warn(f"{table.source}: {rows} {' or '.join(lacking)}, and won't be used.")
    frame = frame.dropna(ignore_index=True)
    if len(frame) < 4:
        raise InputError(f"{table.source} has {len(frame)} complete rows. It takes 4 or more.")
    return frame


def length_classes(table: Table) -> np.ndarray:
    """Return the classes' midpoints. A class may be written as a range, such as 20-22."""
    column = table.require("length")
    middles = replace(column, cells=[_middle(cell) for cell in table.use(column)])
    lengths = table.amounts(middles, "Give each row's length.")
    table.refuse(column, lengths == 0, "a length can't be 0. Give the middle of each class.")
    return lengths


def _middle(cell: Any) -> Any:
    return sum(ends) / 2 if (ends := values.to_range(cell)) else cell


def whole_fish(counts: pd.Series, samples: pd.Series) -> pd.Series:
    """Round numbers of fish. Rounding the sum from the last class back keeps each thin tail."""
    later = counts[::-1].groupby(samples).cumsum()[::-1]
    return (later.round() - (later - counts).round()).astype("int64")


def varying_labels(table: Table, name: str) -> dict[str, np.ndarray]:
    """Return the labels in a role, by its name, if there are several."""
    if (column := table.one(name)) is None:
        return {}
    labels = np.array(table.labels(column), dtype=object)
    table.refuse(column, labels == "", f"the cell is blank. Name each row's {name}.")
    return {name: labels} if len(set(labels)) > 1 else {}


def require_classes(table: Table, cells: int, caught: pd.Series) -> None:
    """Refuse too many counts, and too few of the lengths at which fish were `caught`."""
    if cells > MAX_CELLS:
        raise InputError(
            f"{table.source} makes {cells:,} counts, over the limit of {MAX_CELLS:,}. Use wider "
            "length classes."
        )
    if caught.nunique() < 3:
        raise InputError(f"{table.source} needs fish in three or more length classes.")
