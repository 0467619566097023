"""Read catch and effort through a depletion, or through the lives of year classes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.arguments import flag
from bayesfish.data import dates, values
from bayesfish.data.headers import Role, is_rate, words
from bayesfish.data.matrix_layout import stack
from bayesfish.data.reader import Source, read_table
from bayesfish.data.roles import AGE, CATCH, EFFORT, YEAR, role
from bayesfish.data.table import Column, Recogniser, Table
from bayesfish.errors import InputError, listing, warn

MAX_ROWS = 3000
_CATCH = Role("catch", (*CATCH.synonyms, "count", "caught", "removed", "numbers?"))
_PERIOD = role("period", "pass day week month date time sample occasion event run haul year")
_COHORT = role("cohort", "year_?class birth_year brood_year")


def read_depletion(
    source: Source, columns: Mapping[str, str] | None, decimal: str | None, sheet: str | None
) -> pd.DataFrame:
    """Return `period`, counted from 1, `catch` and `effort`, in the order of time."""
    recogniser = Recogniser((_CATCH, EFFORT, _PERIOD), columns)
    table = read_table(
        source, recogniser, decimal=decimal, sheet=sheet, max_rows=MAX_ROWS, measured=True
    )
    catch = _catch(table, "Every removal counts: type 0 if nothing was caught.")
    if table.find("effort") or len(table.columns) > 1 + len(table.find("period")):
        effort = _effort(table, catch)
    else:
        warn(f"{table.source} has no effort, so it is taken to be the same in every period.")
        effort = np.ones(len(catch))
    period = table.one("period")
    order = _order(table, period) if period else np.arange(len(catch))
    table.warn_unused("Depletion reads catch, effort and period.")
    if (effort > 0).sum() < 2 or not catch.any():
        raise InputError(
            f"{table.source} needs two or more periods of fishing, and some catch: only a fall in "
            "catch per effort shows how many fish there were."
        )
    return pd.DataFrame(
        {"period": np.arange(len(order)) + 1, "catch": catch[order], "effort": effort[order]}
    )


def _order(table: Table, column: Column) -> np.ndarray:
    """Sort by number or by date. Periods that have only names keep the order of the rows."""
    cells = table.use(column)
    if all(map(values.is_number, cells)):
        times = table.numbers(column)
    elif any(values.to_year(cell) and not values.is_number(cell) for cell in cells):
        (times,) = dates.read_dates(table, column)
    else:
        times = pd.factorize(pd.Series(table.labels(column)))[0]
    problem = "{} stands on two rows. Add them up; or, for several sites, fit each alone."
    table.refuse(column, pd.Index(times).duplicated(), problem)
    table.refuse(column, np.isnan(times), "the cell is blank. Give each row's period.")
    wraps = len(times) > 2 and (np.diff(times) < 0).sum() == 1 and times[-1] < times[0]
    if wraps and words(column.header) in ("day", "week", "month") and times.max() <= 366:
        warn(
            f"{table.source}: {column.header!r} starts again, so the rows are kept in their order."
        )
        return np.arange(len(times))
    return np.argsort(times)


def _catch(table: Table, blanks: str | None) -> np.ndarray:
    column = table.require("catch")
    if column.meaning and is_rate(column.meaning.units) and not column.chosen:
        raise InputError(
            f"{table.source}: {column.header!r} is a rate. Multiply it by the effort to get catch."
        )
    return table.amounts(column, blanks)


def _effort(table: Table, catch: np.ndarray) -> np.ndarray:
    column = table.require("effort")
    effort = table.amounts(column, "Give the effort, or 0 if there was no fishing.")
    table.refuse(
        column, (effort == 0) & (catch > 0), "effort is 0, but there is catch. Check both."
    )
    return effort


def read_cohorts(
    source: Source, columns: Mapping[str, str] | None, decimal: str | None, sheet: str | None
) -> pd.DataFrame:
    """Return `cohort`, `year`, `catch` and `effort`, with each cohort's years consecutive."""
    recogniser = Recogniser((YEAR, _COHORT, AGE, _CATCH, EFFORT), columns)
    table = read_table(source, recogniser, decimal=decimal, sheet=sheet, max_rows=MAX_ROWS)
    stack(table, "age", "catch")
    column = table.require("year")
    year, catch = table.years(column), _catch(table, None)
    frame = pd.DataFrame(
        {
            "cohort": _cohorts(table, year),
            "year": year,
            "catch": catch,
            "effort": _effort(table, catch),
        }
    )
    table.refuse(
        column,
        frame.duplicated(["cohort", "year"]).to_numpy(),
        "this cohort has two rows for {}. Add them up, or tell cohorts apart by cohort or age.",
    )
    table.warn_unused("CohortMortality reads cohort or age, year, catch and effort.")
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
            warn(
                f"{table.source}: most cohorts are years, but not {listing(dict.fromkeys(odd))}. "
                "Each label is taken as a cohort of its own. Check for a typing error."
            )
        return labels if None in years else np.array(years)
    if column := table.one("age"):
        plus = np.array([str(cell).endswith("+") for cell in column.cells])
        table.refuse(column, plus, "{} mixes year classes. Remove the plus group.")
        return year - table.counts(column, "Give each row's age.").astype(np.int64)
    return np.ones(len(year), dtype=np.int64)


def are_counts(catch: pd.Series, given: bool | None, otherwise: str) -> bool:
    """Return whether catches are whole fish: as the user says, or else as they look."""
    whole = bool((catch.dropna() % 1 == 0).all())
    if given is None and not whole:
        warn(
            f"The catches aren't whole numbers, so they are taken as {otherwise}. If they are "
            "catch rates, multiply them by the effort; if not, say counts=False."
        )
    if given is not None and flag(given, "counts") and not whole:
        raise InputError(
            "counts is true, but the catches aren't whole numbers. Give numbers of fish."
        )
    return whole if given is None else given
