"""Read the catches and efforts of removals from one population."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data.roles import CATCH
from bayesfish.data.table import Table
from bayesfish.data.units import is_rate
from bayesfish.errors import InputError, warn

REMOVED = replace(CATCH, synonyms=f"{CATCH.synonyms} count caught removed numbers? jumlah")


def read_catch(table: Table, blanks: str | None) -> np.ndarray:
    """Return the catches. Given the remedy `blanks`, none may be blank."""
    column = table.require("catch")
    if is_rate(column.units) and not column.chosen:
        raise InputError(
            f"{table.source}: {column.header!r} is a rate. Multiply it by the effort to get catch."
        )
    return table.amounts(column, blanks)


def read_effort(table: Table, catch: np.ndarray) -> np.ndarray:
    """Return the efforts that took these catches."""
    column = table.require("effort")
    effort = table.amounts(column, "Give the effort, or 0 if there was no fishing.")
    table.refuse(
        column, (effort == 0) & (catch > 0), "effort is 0, but there is catch. Check both."
    )
    return effort


def are_counts(catch: pd.Series, given: bool | None, otherwise: str) -> bool:
    """Return whether catches are whole fish: as the user says, or else as they look."""
    whole = bool((catch.dropna() % 1 == 0).all())
    if given is None and not whole:
        warn(
            f"The catches aren't whole numbers, so they are taken as {otherwise}. If they are "
            "catch rates, multiply them by the effort; if not, say counts=False."
        )
    if given and not whole:
        raise InputError(
            "counts is true, but the catches aren't whole numbers. Give numbers of fish."
        )
    return whole if given is None else given
