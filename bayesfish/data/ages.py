"""Read the ages in a catch: counts by age, or one row for each fish."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.data.clock import PER_YEAR, unit_in
from bayesfish.data.matrix_layout import stack
from bayesfish.data.reader import Source, read_table
from bayesfish.data.roles import AGE, CATCH, YEAR, role
from bayesfish.data.table import Column, Recogniser, Table, naming_hint
from bayesfish.errors import InputError, listing, warn

MAX_AGE = 300
MAX_SAMPLES = 100
ROLES = (
    AGE,
    role(
        "count",
        "counts? count_n n num numbers? freq frequency "
        "(?:n|no|number)_(?:of_)?(?:fish|aged|caught) numbers?_at_age catch catch_at_age "
        f"{' '.join(CATCH.synonyms)}",
    ),
    YEAR,
    role("sample", "sample_(?:id|name) group site area lake"),
)


def read_ages(
    source: Source, columns: Mapping[str, str] | None, decimal: str | None, sheet: str | None
) -> tuple[pd.DataFrame, float | None]:
    """Return `age` and `count`, after any `year` or `sample`; and any plus group's age."""
    table = read_table(source, Recogniser(ROLES, columns), decimal=decimal, sheet=sheet)
    stack(table, "year" if table.find("age") else "age", "count")
    column = table.require("age")
    ages, plus = ages_and_plus_group(table, column)
    frame = pd.DataFrame(_samples(table) | {"age": ages})
    keys = list(frame)
    if counted := table.one("count"):
        frame["count"] = table.counts(counted, "Type 0 if there were no fish of that age.")
        table.refuse(column, np.isnan(ages), "the age is blank. Give it, or remove the row.")
        if (repeated := frame["age"][frame.duplicated(keys)]).size:
            warn(
                f"{table.source}: the age {listing(f'{x:g}' for x in repeated.unique())} has "
                "several rows, which are added up. To keep samples apart, add a column sample."
            )
    else:
        least = 3 if len(table.columns) > len(keys) else 6  # a few single fish may all differ
        if len(frame) >= least and _is_a_list_of_ages(frame):
            raise InputError(
                f"{table.source} lists each age once, but has no 'count' column. Give the numbers "
                f"of fish, not shares or rates, under that header, or {naming_hint('count')}."
            )
        if unaged := int(np.isnan(ages).sum()):
            warn(f"{table.source}: {unaged:,} fish have no age, and are left out.")
        frame["count"] = 1
    table.warn_unused("CatchCurve reads age, count, and year or sample.")
    return frame.groupby(keys, as_index=False).sum().astype({"count": "int64"}), plus


def ages_and_plus_group(table: Table, column: Column) -> tuple[np.ndarray, float | None]:
    """Return a column of ages in years, with NaN for blanks, and the age of any plus group."""
    marked = _unmark(column)
    ages = table.amounts(column) / PER_YEAR[unit_in(column.header) or "years"]
    table.refuse(column, ages > MAX_AGE, "{} is too old for an age. Give ages in years.")
    plus = float(ages[marked].min()) if marked.any() else None
    if plus is not None and ages[marked].max() > plus:
        plus = None  # 0+, 1+, 2+: the usual names of age groups
    table.refuse(column, ages > (plus or np.inf), f"{{}} is older than the plus group, {plus}.")
    return ages, plus


def _unmark(column: Column) -> np.ndarray:
    """Take the mark off ages such as 10+, and return where it stood."""
    bare = {
        cell: found[1] or found[2]
        for cell in set(column.cells)
        if isinstance(cell, str)
        and (found := re.fullmatch(r"(\d+) ?\+|(?:>=|\u2265) ?(\d+)", cell))
    }
    marked = np.array([cell in bare for cell in column.cells])
    column.cells = [bare.get(cell, cell) for cell in column.cells]
    return marked


def _is_a_list_of_ages(frame: pd.DataFrame) -> bool:
    """Whether the rows are age classes, which a sample of single fish would hardly be."""
    repeats = frame.groupby(list(frame)).size()
    return repeats.nunique() == 1 and (frame["age"] % 1).nunique() == 1


def _samples(table: Table) -> dict[str, np.ndarray]:
    """Return the column that tells samples apart. A year and a sample together make one label."""
    year, sample = table.one("year"), table.one("sample")
    found = {}
    if sample:
        labels = np.array(table.labels(sample), dtype=object)
        table.refuse(sample, labels == "", "the cell is blank. Name each row's sample.")
        if year:
            labels = labels + " " + table.years(year).astype(str).astype(object)
        found["sample"] = labels
    elif year:
        found["year"] = table.years(year)
    for name, labels in found.items():
        if len(set(labels)) > MAX_SAMPLES:
            raise InputError(
                f"{table.source} has {len(set(labels)):,} values of {name}, over the limit of "
                f"{MAX_SAMPLES}. Pool some; or, if that column only numbers the fish, remove it."
            )
    return found
