"""The classical estimates from lengths at age."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.core.parts.groups import Method

_TOLERANCE = 0.1  # years, by which a step between ages may miss one year


def successive(rows: pd.DataFrame, count: int) -> list[np.ndarray]:
    """Return the lengths in runs of `count` years: of each fish, or else the age classes' means."""
    if "fish" not in rows:
        rows = rows.groupby(np.floor(rows["age"]))[["age", "length"]].mean().assign(fish=0)
    rows = rows.reset_index(drop=True).sort_values(["fish", "age"])
    later = [rows.groupby("fish")[["age", "length"]].shift(-step) for step in range(count)]
    yearly = (np.abs(np.diff([x["age"] for x in later], axis=0) - 1) < _TOLERANCE).all(axis=0)
    return [x["length"].to_numpy()[yearly] for x in later]


def methods(curve: str) -> Iterator[tuple[str, Method]]:
    """Give the methods whose parameters are those of the curve."""
    yield (
        "Least squares",
        lambda x: classical.growth_least_squares(x["age"], x["length"], curve=curve),
    )
    if curve == "von-bertalanffy":
        yield "Ford-Walford", lambda x: classical.ford_walford(*successive(x, 2))
        yield "Chapman's increments", lambda x: classical.chapman_increments(*successive(x, 2))
        yield "Willers", lambda x: classical.willers(*successive(x, 3))
    if curve == "chapman":
        yield "Search for delta", lambda x: classical.delta_search(*successive(x, 2))
