"""Read the lengths and weights of single fish."""

from collections.abc import Sequence

import pandas as pd

from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.roles import LENGTH, WEIGHT
from bayesfish.data.sizes import MAX_FISH, complete_rows, own_columns, read_sizes
from bayesfish.data.table import Table

COLUMNS = Columns(
    (LENGTH, WEIGHT),
    layouts=tuple(Across(key, "weight", ("length",)) for key in ("sex", "sample")),
    max_rows=MAX_FISH,
    measured=True,
)


def read_weights(table: Table, by: Sequence[str]) -> pd.DataFrame:
    """Return `length`, `weight` and the user's own columns."""
    own = own_columns(table, by)
    parts = {name: read_sizes(table, name) for name in ("length", "weight")}
    return complete_rows(table, parts | own, "To use one, name it in by.")
