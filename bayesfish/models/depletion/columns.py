"""Read catch and effort through a depletion."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import dates, values
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import any_numbers, settle
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.removals import REMOVED, read_catch, read_effort
from bayesfish.data.request import hint, naming_hint
from bayesfish.data.roles import EFFORT
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.errors import InputError, warn

COLUMNS = Columns(
    (
        REMOVED,
        replace(EFFORT, several="parts", hides=any_numbers),
        Role("period", "<period>"),
        Role("cpue", "<index> cpe"),
    ),
    layouts=(Across("period", "catch", ("effort",)),),
    harmless="<date> <year> <month> time <derived> cpe <weight> <length>",
    max_rows=3000,
    measured=True,
)


def read_depletion(table: Table) -> pd.DataFrame:
    """Return `period`, counted from 1, `catch` and `effort`, in the order of time."""
    if not table.find("catch"):
        passes = hint("columns", {"catch_1": "HEADER", "catch_2": "OTHER"})
        error = table.lacks("catch", "'catch'")
        error.args = (f"{error} For a column for each pass, give {passes}.",)
        raise error
    catch = read_catch(table, "Every removal counts: type 0 if nothing was caught.")
    if marks := [x for x in table.columns if not x.meaning and mentions("<recovered>", x.header)]:
        raise InputError(
            f"{table.source} is a mark-recapture table, as {marks[0].header!r} shows. Depletion "
            "needs fish that were removed for good. If these were, give "
            f"{naming_hint('ignore', marks[0].header)}."
        )
    if not (table.find("effort") or table.find("cpue")) and (
        rates := [x for x in table.columns if mentions("<index> cpe", x.header) and x.is_numeric]
    ):
        raise InputError(
            f"{table.source} has {rates[0].header!r}, but no 'effort' column. Add the effort; or, "
            f"if that is the catch rate, give {naming_hint('cpue', rates[0].header)}."
        )
    effort = _effort(table, catch)
    periods = [x for x in table.find("period") if x.chosen or not is_one_of("<year>", x.header)]
    period = periods[0] if len(periods) == 1 else table.one("period")
    order = _order(table, period) if period else np.arange(len(catch))
    settle(table, "Depletion reads catch, effort and period.")
    if not (table.find("effort") or table.find("cpue")):
        warn(f"{table.source} has no effort, so it is taken to be the same in every period.")
    if (effort > 0).sum() < 2 or not catch.any():
        raise InputError(
            f"{table.source} needs two or more periods of fishing, and some catch: only a fall in "
            "catch per effort shows how many fish there were."
        )
    return pd.DataFrame(
        {"period": np.arange(len(order)) + 1, "catch": catch[order], "effort": effort[order]}
    )


def _effort(table: Table, catch: np.ndarray) -> np.ndarray:
    """Return the effort as it is given, as the catch rate implies it, or else all alike."""
    if table.find("effort"):
        return read_effort(table, catch)
    if not (column := table.one("cpue")):
        return np.ones(len(catch))
    rates = table.amounts(column, "Give the catch rate, or a column of effort.")
    table.refuse(column, rates == 0, "a catch rate of 0 does not show the effort. Add the effort.")
    table.note("The effort is the catch over its rate.")
    return catch / rates


def _order(table: Table, column: Column) -> np.ndarray:
    """Sort by number or by date. Periods that have only names keep the order of the rows."""
    cells = table.use(column)
    if all(map(values.is_number, cells)):
        times = table.numbers(column)
    elif any(values.to_year(cell) and not values.is_number(cell) for cell in cells):
        (times,) = dates.read_dates(table, column)
    else:
        times = pd.factorize(pd.Series(table.labels(column)))[0]
    problem = (
        "{} stands on two rows. Add them up; or, for several sites or years, use "
        "bayesfish batch --model depletion, with --stock-column for their names."
    )
    for other in [x for x in table.unused() if x.distinct[1:]][:1]:
        problem += f" Or keep one, as in {hint('where', {other.header: other.distinct[0]})}."
    table.refuse(column, pd.Index(times).duplicated(), problem)
    table.refuse(column, np.isnan(times), "the cell is blank. Give each row's period.")
    wraps = len(times) > 2 and (np.diff(times) < 0).sum() == 1 and times[-1] < times[0]
    if wraps and words(column.header) in ("day", "week", "month") and times.max() <= 366:
        warn(
            f"{table.source}: {column.header!r} starts again, so the rows are kept in their order."
        )
        return np.arange(len(times))
    return np.argsort(times)
