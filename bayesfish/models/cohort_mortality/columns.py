"""Read catch and effort through the lives of year classes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.ages import ages_and_plus_group
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.removals import REMOVED, read_catch, read_effort
from bayesfish.data.roles import AGE, EFFORT, YEAR
from bayesfish.data.table import Table
from bayesfish.errors import InputError, listing

COLUMNS = Columns(
    (YEAR, Role("cohort", "<cohort>"), AGE, REMOVED, replace(EFFORT, several="parts")),
    layouts=(Across("age", "catch"),),
    harmless="<yearly> <age>",
    max_rows=3000,
)


def read_cohorts(table: Table) -> pd.DataFrame:
    """Return `cohort`, `year`, `catch` and `effort`, with each cohort's years consecutive."""
    column = table.require("year")
    year, catch = table.years(column), read_catch(table, None)
    frame = pd.DataFrame(
        {
            "cohort": _cohorts(table, year),
            "year": year,
            "catch": catch,
            "effort": read_effort(table, catch),
        }
    )
    table.refuse(
        column,
        frame.duplicated(["cohort", "year"]).to_numpy(),
        "this cohort has two rows for {}. Add them up, or tell cohorts apart by cohort or age.",
    )
    settle(table, "CohortMortality reads cohort or age, year, catch and effort.")
    for cohort, years in frame.groupby("cohort")["year"]:
        if gaps := sorted(set(range(years.min(), years.max())) - set(years)):
            raise InputError(
                f"{table.source}: the cohort {cohort} has no row for {listing(gaps)}. Add one with "
                "the effort, and leave its catch blank if that is unknown."
            )
    return frame.sort_values(["cohort", "year"], ignore_index=True)


def _cohorts(table: Table, year: np.ndarray) -> np.ndarray:
    if column := table.one("cohort"):
        labels = np.array(table.labels(column))
        table.refuse(column, labels == "", "the cell is blank. Name each row's cohort.")
        years = [values.to_year(label) for label in labels]
        odd = [label for label, year in zip(labels.tolist(), years, strict=True) if year is None]
        if 0 < len(odd) < len(labels) / 2:
            problem = f"most cohorts are years, but not {listing(dict.fromkeys(odd))}."
            table.request.ask(str(table.error(column, years.index(None), problem)), "cohort")
        return labels if None in years else np.array(years)
    if column := table.one("age"):
        plus = np.array([str(cell).endswith("+") for cell in column.cells])
        table.refuse(column, plus, "{} mixes year classes. Remove the plus group.")
        if table.time_unit(column) not in (None, "years"):
            raise InputError(
                f"{table.source}: {column.header!r} must be in whole years. Convert it."
            )
        ages_and_plus_group(table, column)  # refuses codes for no age
        return year - table.counts(column, "Give each row's age.").astype(np.int64)
    return np.ones(len(year), dtype=np.int64)
