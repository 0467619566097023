"""Read the sizes of single fish, and the classes of a length frequency."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.leftovers import settle
from bayesfish.data.table import Table
from bayesfish.errors import InputError, warn

MAX_FISH = 500_000
MAX_CELLS = 20_000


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
