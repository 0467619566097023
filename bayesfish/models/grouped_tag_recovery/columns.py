"""Read tag recoveries that are counted by release and recovery period: long, or as a matrix."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.arguments import number
from bayesfish.data import values
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import any_numbers, settle
from bayesfish.data.reader import Columns
from bayesfish.data.roles import EFFORT, RELEASED
from bayesfish.data.table import Table
from bayesfish.errors import InputError, listing, warn

MAX_PERIODS = 100
COLUMNS = Columns(
    (
        Role("release_year", "<release_year> release release_period <year> cohort"),
        Role("recovery_year", "<recovery_year>"),
        RELEASED,
        Role("recovered", "<recovered> count", several="parts"),
        replace(EFFORT, several="parts", hides=any_numbers),
    ),
    harmless="<total> <derived>",
    max_rows=20_000,
)
_PERIOD = re.compile(r"(?:x|y|yr|year|period|rec[a-z]*|returns?)?[\s_.]*(\d.*)", re.IGNORECASE)


def read_tag_counts(table: Table, effort: Any) -> pd.DataFrame:
    """Return the long form, with a row for every period from each release to the study's end."""
    release = table.years(table.require("release_year"))
    sizes = table.require("released")
    released = pd.Series(table.counts(sizes))
    first = released.groupby(release).transform("first")
    table.refuse(sizes, ~(first > 0).to_numpy(), "this release has no number released. Give one.")
    differs = (released.notna() & (released != first)).to_numpy()
    table.refuse(sizes, differs, "{} differs from this release's first row. Give it one number.")
    long = bool(table.find("recovery_year") or table.find("recovered"))
    given = (_long if long else _matrix)(table, release)
    frame = _complete(table.source, given, released.groupby(release).first())
    levels = _effort(table, effort, given if long else None, frame["recovery_year"])
    settle(table, "GroupedTagRecovery reads the releases, the recoveries and effort.")
    if levels is not None:
        frame["effort"] = frame["recovery_year"].map(levels)
        if (closed := frame.query("effort == 0 and recovered > 0")["recovery_year"]).size:
            raise InputError(
                f"{table.source} has recoveries in {closed.iloc[0]}, when effort is 0. Check both."
            )
    return frame


def _long(table: Table, release: np.ndarray) -> pd.Series:
    column = table.require("recovery_year")
    index = pd.MultiIndex.from_arrays([release, table.years(column)])
    counts = pd.Series(table.counts(table.require("recovered")), index)
    early = (index.get_level_values(1) < release) & (counts.to_numpy() > 0)
    table.refuse(column, early, "{} puts recoveries before their release. Correct the row.")
    table.refuse(column, index.duplicated(), "this release has two rows for {}. Add them up.")
    return counts


def _matrix(table: Table, release: np.ndarray) -> pd.Series:
    repeated = pd.Index(release).duplicated()
    table.refuse(table.require("release_year"), repeated, "{} has two rows. Add them up.")
    periods = {}
    for column in table.columns:
        found = None if column.meaning else _PERIOD.fullmatch(column.header)
        if found and (period := values.to_year(found[1])) is not None:
            if period in periods:
                raise InputError(f"{table.source} has two columns for {period}. Add them up.")
            periods[period] = counts = table.counts(column)
            problem = "{} tags are recovered before their release. Head each column by its period."
            table.refuse(column, (period < release) & (counts > 0), problem)
    if not periods:
        raise table.lacks("recovery_year", "'recovery_year' (or, for a matrix, '1960', '1961'...)")
    return pd.concat({year: pd.Series(x, release) for year, x in periods.items()}).swaplevel()


def _complete(source: str, given: pd.Series, released: pd.Series) -> pd.DataFrame:
    """Fill in the cells that were left out, and check the totals."""
    stated = given.dropna().index.get_level_values(1)
    if not given.sum() > 0:
        raise InputError(
            f"{source} has no recoveries. Without any, F can't be told from a failure to report "
            "tags, and nothing is known of M. Wait for some."
        )
    periods = range(released.index.min(), max(stated.max(), released.index.max()) + 1)
    if len(periods) > MAX_PERIODS:
        raise InputError(
            f"{source} runs from {periods[0]} to {periods[-1]}, over the limit of {MAX_PERIODS} "
            "periods. Number releases and recoveries alike, or use longer periods."
        )
    if absent := [period for period in periods if period not in stated]:
        raise InputError(
            f"{source} has no count for {listing(absent)}. Type 0 if no tag came back; if tags "
            "were not looked for, end the data before that."
        )
    cells = [(start, period) for start in released.index for period in periods if period >= start]
    counts = given.reindex(
        pd.MultiIndex.from_tuples(cells, names=["release_year", "recovery_year"])
    )
    if blank := [f"{start} in {period}" for start, period in counts.index[counts.isna()]]:
        warn(f"{source} has no count, so 0 is taken, for the release of {listing(blank)}.")
    totals = counts.groupby(level=0).sum()
    if (over := totals[totals > released]).size:
        raise InputError(
            f"{source} has more recoveries than releases: {over.iloc[0]:,.0f} tags of "
            f"{over.index[0]} came back, but {released[over.index[0]]:,.0f} were released. Check "
            "both numbers."
        )
    frame = counts.fillna(0).rename("recovered").reset_index()
    frame.insert(2, "released", frame["release_year"].map(released))
    return frame.astype("int64")


def _effort(
    table: Table, option: Any, given: pd.Series | None, recovery: pd.Series
) -> pd.Series | None:
    """Return effort by period, from its column or from the option. A matrix has it by row."""
    periods = np.unique(recovery)
    if column := table.one("effort"):
        rows = table.years(table.require("release_year" if given is None else "recovery_year"))
        stated = pd.Series(table.amounts(column))
        differs = stated.notna() & (stated != stated.groupby(rows).transform("first"))
        table.refuse(column, differs.to_numpy(), "{} differs from this period's first row.")
        levels = stated.groupby(rows).first().reindex(periods)
        if option is not None and not np.allclose(levels, _as_given(option, periods), atol=0):
            raise InputError(
                f"{table.source} has a column {column.header!r} that differs from the option "
                "effort. Drop one of them."
            )
    elif option is None:
        return None
    else:
        levels = _as_given(option, periods)
    if levels.isna().any():
        raise InputError(f"There is no effort for {listing(periods[levels.isna()])}. Give it.")
    return levels


def _as_given(effort: Any, periods: np.ndarray) -> pd.Series:
    if isinstance(effort, Mapping):
        by_period = {values.to_year(key): number(x, "effort", 0) for key, x in effort.items()}
        return pd.Series([by_period.get(period, np.nan) for period in periods], periods)
    if np.shape(effort) != periods.shape:
        raise InputError(f"effort must be {len(periods)} numbers, or map each period to a number.")
    return pd.Series([number(x, "effort", 0) for x in effort], periods)
