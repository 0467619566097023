"""Read the lengths and weights of single fish."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data.headers import Role
from bayesfish.data.leftovers import is_serial
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.request import naming_hint
from bayesfish.data.roles import COUNT, LENGTH, WEIGHT
from bayesfish.data.sizes import MAX_FISH, complete_rows, own_columns
from bayesfish.data.table import Table
from bayesfish.data.vocabulary import mentions

COLUMNS = Columns(
    (LENGTH, WEIGHT, replace(COUNT, several="", hides=None), Role("class_weight")),
    layouts=tuple(Across(key, "weight", ("length",)) for key in ("sex", "sample")),
    harmless="<occasion> <trait>",
    max_rows=MAX_FISH,
    measured=True,
)


def read_weights(table: Table, by: Sequence[str]) -> pd.DataFrame:
    """Return `length`, `weight` and the user's own columns."""
    own = own_columns(table, by)
    table.needs = ("length", *["weight"] * (not table.find("class_weight")))
    parts = {"length": table.amounts(table.require("length"))}
    counted = table.one("count")
    if whole := table.one("class_weight"):
        counts = table.counts(table.require("count"))
        parts["weight"] = table.amounts(whole) / np.where(counts > 0, counts, np.nan)
        table.note("Each class's weight is divided by its count.")
    else:
        parts["weight"] = table.amounts(column := table.require("weight"))
        if (
            counted
            and np.nanmax(counted.rough, initial=0) > 1
            and not (is_serial(counted) or mentions("mean average avg medio moyen", column.header))
        ):
            table.request.ask_of_leftover(
                f"{table.source}: by {counted.header!r}, a row has several fish. If "
                f"{column.header!r} is their sum, give "
                f"{naming_hint('class_weight', column.header)}. If it is their "
                f"mean, give {naming_hint('ignore', counted.header)}."
            )
        table.spare.update(table.find("count"))
    return complete_rows(table, parts | own, "To use one, name it in by.")
