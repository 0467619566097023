"""Read a column of ages."""

import re
from dataclasses import replace

import numpy as np

from bayesfish.data.request import naming_hint
from bayesfish.data.table import Column, Table
from bayesfish.data.units import PER_YEAR
from bayesfish.data.values import to_range

MAX_AGE = 300
_CODES = (88, 98, 99, 999, 9999)  # usual stand-ins for a fish that was not aged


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
