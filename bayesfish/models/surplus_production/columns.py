"""Read yearly catches with indices of abundance."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesfish.data.headers import Role, apart
from bayesfish.data.leftovers import offer, settle
from bayesfish.data.long_layout import widen
from bayesfish.data.reader import Columns
from bayesfish.data.request import naming_hint
from bayesfish.data.roles import CATCH, EFFORT, YEAR
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.units import is_rate
from bayesfish.data.vocabulary import mentions
from bayesfish.errors import InputError, listing
from bayesfish.models.surplus_production import indices

MAX_YEARS = 1_000
LEAST_YEARS_ALONE = 10


def _is_an_error(table: Table, column: Column) -> bool:
    return bool(mentions("se sd std stdev stderr sem error", column.header))


def _is_no_effort(table: Table, column: Column) -> bool:
    is_effort = mentions("<toil>", apart(column.header)) and not mentions("per", column.header)
    return not is_effort


COLUMNS = Columns(
    (
        YEAR,
        CATCH,
        Role("se", "<se>", several="series", hides=_is_an_error),
        Role("cv", "<cv>", several="series"),
        Role("absolute_se", "se_natural std_error_for_estimate", hides=_is_an_error),
        Role("index", "<index>", several="series", hides=_is_no_effort, plausible=CATCH.plausible),
        replace(EFFORT, several="series", hides=lambda *given: not _is_no_effort(*given)),
        Role("timing", "<timing>", several="series"),
        Role("series", "<series>"),
        Role("part", "<part>"),
        Role("month", "<month>"),
        Role("value", "<value>"),
    ),
    layouts=(widen,),
    harmless="<yearly> <month> <date> time n nobs tows hauls sets stations samples condition",
    max_rows=60_000,
    bundled=True,
)


@dataclass(frozen=True)
class CatchIndex:
    """Validated catches and indices.

    Attributes
    ----------
    catch : pandas.Series
        By year, without gaps.
    index, se : pandas.DataFrame
        By year, one column per index, NaN where there is no value. They may run one year past the
        catches. `se` is the standard error of the log index, and NaN throughout if none was given.
        Neither has a column if there are only catches.
    from_effort : bool
        Whether the one index is catch over effort.
    units : str
        What the catch's header says.
    timing : dict
        The fraction of the year at which an index was measured, where the table says.
    per_effort, rates : list of str
        The indices that are a year's catch over its effort, and those that are headed as a CPUE.
    """

    catch: pd.Series
    index: pd.DataFrame
    se: pd.DataFrame
    from_effort: bool
    units: str
    timing: dict[str, float]
    per_effort: list[str]
    rates: list[str]

    def frame(self) -> pd.DataFrame:
        """Return the data as a table with the standard headers."""
        columns = {"catch": self.catch}
        for name in self.index:
            suffix = "" if list(self.index) == ["index"] else f"_{name}"
            columns[f"index{suffix}"] = self.index[name]
            if self.se[name].notna().any():
                columns[f"se{suffix}"] = self.se[name]
        frame = pd.DataFrame(columns).rename_axis("year").reset_index()
        if self.from_effort:
            frame["index"] = frame["catch"] / frame["index"]
            frame = frame.rename(columns={"index": "effort"})
        return frame


def read_catch_index(table: Table) -> CatchIndex:
    """Read and validate a table of catches and indices."""
    year_column = table.require("year")
    years = table.years(year_column)
    _require_once(table, year_column, years)
    column = table.require("catch")
    if is_rate(column.units) and not column.chosen:
        raise InputError(
            f"{table.source}: {column.header!r} is a catch rate, not the stock's whole catch. Head "
            f"it 'index'; or, if it is the catch, name it with {naming_hint('catch')}."
        )
    catch = indices.by_year(table, column, years)
    index, from_effort, per_effort, rates = indices.read(table, catch, years)
    if index.columns.empty:
        _require_catches_alone(table, catch)
    se = indices.standard_errors(table, index, years)
    index, se, timing = indices.timed(table, index, se, years)
    if se.notna().any(axis=None):
        table.spare.update(x for x in table.unused() if not x.meaning and _is_an_error(table, x))
    effort = f"Effort beside an index is used only if you name it with {naming_hint('effort')}."
    settle(table, effort * any(x.role == "effort" for x in table.unused()))
    span, index_span = _spans(table, column, years, catch, index)
    index, se = index.reindex(index_span), se.reindex(index_span)
    return CatchIndex(catch[span], index, se, from_effort, column.units, timing, per_effort, rates)


def _require_once(table: Table, column: Column, years: np.ndarray) -> None:
    repeats = np.flatnonzero(pd.Series(years).duplicated())
    if repeats.size:
        raise table.error(
            column,
            repeats[0],
            f"the year {listing(np.unique(years[repeats]))} is repeated. Give one row per year for "
            "one stock, or add a column 'fleet', 'series' or 'month' that tells its rows apart. "
            "For several stocks, add a column 'stock' and use bayesfish batch.",
        )


def _require_catches_alone(table: Table, catch: pd.Series) -> None:
    """Refuse to go on without an index if any other column could be one."""
    others = [x for x in table.unused() if x.is_numeric and len(x.distinct) > 1]
    if others and not table.request.ignore_rest:
        raise InputError(
            f"{table.source} has no 'index', 'cpue' or 'effort' column. Its headers are: "
            f"{headers_of(table.columns)}. {offer(table, others, ('index', 'effort'))} To assess "
            "the stock from its catches alone, give "
            f"{naming_hint('ignore', *(x.header for x in others))}."
        )
    if catch.count() < LEAST_YEARS_ALONE:
        raise InputError(
            f"{table.source} has no index, and {catch.count()} years of catch. Catches alone need "
            f"at least {LEAST_YEARS_ALONE} years. Add earlier ones, or an 'index' column."
        )


def _spans(
    table: Table, column: Column, years: np.ndarray, catch: pd.Series, index: pd.DataFrame
) -> tuple[pd.Index, pd.Index]:
    """Return the years of the catches and of the indices, having checked that none is lacking."""
    if not (catch > 0).any():
        raise InputError(
            f"{table.source} has no catch above zero. A production model learns the stock's size "
            "from its response to catches; check the catch column."
        )
    caught, surveyed = catch.dropna().index, index.dropna(how="all").index
    surveyed = surveyed if surveyed.size else caught
    first, last = min(caught[0], surveyed[0]), max(caught[-1], surveyed[-1] - 1)
    span = pd.Index(range(first, last + 1))
    if (absent := span.difference(catch.index)).size:
        raise InputError(
            f"{table.source} has no row for the year {listing(absent)}. Add each year from {first} "
            f"to {last} with its catch (0 if nothing was caught), or correct a mistyped year."
        )
    if (blank := span.difference(caught)).size:
        inside = caught[0] < blank[0] < caught[-1]
        remedy = "Enter your best estimate, or 0 if nothing was caught." + (
            "" if inside else " Or remove the row: an index may run only one year past the catches."
        )
        position = int(np.flatnonzero(years == blank[0])[0])
        raise table.error(column, position, f"the catch for {listing(blank)} is blank. {remedy}")
    if span.size > MAX_YEARS:
        raise InputError(
            f"{table.source} spans {span.size:,} years, over the limit of {MAX_YEARS:,}. Check "
            "that the year column holds years."
        )
    return span, pd.Index(range(first, max(last, surveyed[-1]) + 1))
