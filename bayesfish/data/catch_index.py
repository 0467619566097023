"""Yearly catches with indices of abundance: the data of a production model."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from bayesfish.data.cells import single_spaced
from bayesfish.data.headers import Role, is_rate, recognise, without_units, words
from bayesfish.data.long_layout import widen
from bayesfish.data.reader import Source, read_table
from bayesfish.data.roles import CATCH, EFFORT, YEAR
from bayesfish.data.table import Column, Recogniser, Table, naming_hint
from bayesfish.data.values import is_number
from bayesfish.errors import InputError, listing, warn

MAX_YEARS = 1_000
MAX_INDICES = 50
MAX_ROWS = 60_000
LEAST_INDEX_VALUES = 5
LEAST_YEARS_ALONE = 10

_INDEX_WORDS = ("index", "cpue", "lpue", "survey")
ROLES = (
    YEAR,
    CATCH,
    Role(
        "se",
        ("log_se", "se_log", "logse", "log_sd", "sd_log", "standard_error", "std_error"),
        ("se",),
        ("se",),
    ),
    Role("cv", (), ("cv",), ("cv",)),
    Role(
        "index",
        (
            *_INDEX_WORDS,
            "abundance",
            "abundance_index",
            "biomass_index",
            "survey_index",
            "cpue_index",
            "index_of_abundance",
            "relative_abundance",
            "catch_rate",
            "catch_per_effort",
            "catch_per_unit_effort",
            "catch_per_unit_of_effort",
            "standardised_cpue",
            "standardized_cpue",
            "indice",
        ),
        _INDEX_WORDS,
        ("index", "cpue"),
    ),
    EFFORT,
    Role(
        "series",
        (
            "name",
            "index_name",
            "series_name",
            "survey_name",
            "fleet",
            "gear",
            "variable",
            "indicator",
        ),
    ),
    Role("value", ("values", "obs", "observation")),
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
    """

    catch: pd.Series
    index: pd.DataFrame
    se: pd.DataFrame
    from_effort: bool
    units: str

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


def read_catch_index(
    source: Source,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> CatchIndex:
    """Read and validate a table of catches and indices, long or wide."""
    recogniser = Recogniser(ROLES, columns)
    table = read_table(source, recogniser, decimal=decimal, sheet=sheet, max_rows=MAX_ROWS)
    headers = [column.header for column in table.columns]
    widen(table, recogniser)
    recogniser.require_chosen(table.source, headers + [column.header for column in table.columns])
    year_column = table.require("year")
    years = table.years(year_column)
    _require_once(table, year_column, years)

    catch_column = table.require("catch")
    units = catch_column.meaning.units if catch_column.meaning else ""
    if is_rate(units) and not catch_column.chosen:
        raise InputError(
            f"{table.source}: {catch_column.header!r} is a catch rate, not the stock's whole "
            f"catch. Head it 'index'; or, if it is the catch, {naming_hint('catch')}."
        )
    catch = _amounts(table, catch_column, years)
    index, from_effort = _indices(table, catch, years)
    se = _standard_errors(table, index, years)
    table.warn_unused(
        "If one is an index of abundance, head it index_NAME. Effort beside an index is used only "
        f"if you {naming_hint('effort')}."
        if table.find("effort")
        else "If one is an index of abundance, head it index_NAME."
    )
    span, index_span = _spans(table, catch_column, years, catch, index)
    return CatchIndex(
        catch[span], index.reindex(index_span), se.reindex(index_span), from_effort, units
    )


def _require_once(table: Table, column: Column, years: np.ndarray) -> None:
    repeats = np.flatnonzero(pd.Series(years).duplicated())
    if repeats.size:
        raise table.error(
            column,
            repeats[0],
            f"the year {listing(np.unique(years[repeats]))} is repeated. Give one row per year for "
            "one stock, or add a 'series' column that names the index in each row.",
        )


def _amounts(table: Table, column: Column, years: np.ndarray) -> pd.Series:
    amounts = table.numbers(column)
    if (negative := np.flatnonzero(amounts < 0)).size:
        i = negative[0]
        problem = f"the value for {years[i]} is negative ({amounts[i]:g})."
        remedy = "If it stands for 'no data', leave the cell empty; if it is a log, undo the log."
        raise table.error(column, i, f"{problem} {remedy}")
    return pd.Series(amounts, years).sort_index()


def _names(table: Table, columns: list[Column]) -> list[str]:
    """Name each index by its label, or else by as much of its header as tells it from the rest."""
    labels = [column.meaning.label if column.meaning else "" for column in columns]
    if labels == [""]:
        return ["index"]
    short = [label or without_units(c.header)[0] for label, c in zip(labels, columns, strict=True)]
    for names in (short, [column.header for column in columns]):
        if len({single_spaced(name).casefold() for name in names}) == len(names):
            return [single_spaced(name) for name in names]
    raise InputError(
        f"{table.source}: two index columns have the same header. Head each index_NAME, with a "
        "name of its own."
    )


def _indices(table: Table, catch: pd.Series, years: np.ndarray) -> tuple[pd.DataFrame, bool]:
    columns, effort = table.find("index"), table.one("effort")
    if any(column.chosen for column in columns) or (effort and effort.chosen and len(columns) == 1):
        # A choice among the plain headers settles it; labelled indices stay.
        columns = [c for c in columns if c.chosen or (c.meaning and c.meaning.label)]
    if len(columns) > MAX_INDICES:
        raise InputError(
            f"{table.source} has {len(columns)} indices, over the limit of {MAX_INDICES}. "
            "Combine or remove some."
        )
    for one, longer in permutations(columns, 2):
        if not longer.chosen and words(longer.header).startswith(f"{words(one.header)}_"):
            warn(
                f"{longer.header!r} is read as an index of its own. If it only describes "
                f"{one.header!r}, remove it; if not, {naming_hint('index_NAME')}."
            )
    names = _names(table, columns) if columns else []
    series = {name: _amounts(table, c, years) for name, c in zip(names, columns, strict=True)}
    from_effort = not any(amounts.notna().any() for amounts in series.values())
    if effort and (from_effort or effort.chosen):
        amounts = _amounts(table, effort, years)
        if (idle := amounts.index[(amounts == 0) & (catch > 0)]).size:
            warn(
                f"Effort is zero in {listing(idle)}, but the catch is not. That effort is left out."
            )
        per_effort = catch / amounts.where(amounts > 0)
        series = {"index": per_effort} if from_effort else series | {"catch_per_effort": per_effort}
    elif not columns:
        _require_catches_alone(table, catch)
        return pd.DataFrame(index=catch.index), False

    kept: dict[str, pd.Series] = {}
    for name, amounts in series.items():
        title = "The index" if name == "index" else f"Index {name!r}"
        if (zeros := amounts.index[amounts == 0]).size:
            warn(f"{title} is zero in {listing(zeros, 30)}. A zero has no log, so it is left out.")
        amounts = amounts.where(amounts > 0)
        if amounts.count() < 2 and len(series) > 1:
            warn(f"{title} has under two values, so it shows no trend and is left out.")
            continue
        for other in kept:
            if (ratio := np.log(amounts / kept[other]).dropna()).size > 4 and ratio.std() < 1e-3:
                warn(f"{title} repeats {other!r} up to a factor. Remove one, or it counts twice.")
        kept[name] = amounts
    index = pd.DataFrame(kept, index=catch.index)
    if (count := int(index.count().sum())) < LEAST_INDEX_VALUES:
        raise InputError(
            f"{table.source} has {count} usable index values; at least five are needed to tell a "
            "trend from noise. Add more years of index or effort, or remove the column to assess "
            "the stock from its catches alone."
        )
    return index, from_effort


def _require_catches_alone(table: Table, catch: pd.Series) -> None:
    """Refuse to go on without an index if any other column could be one."""
    if others := [c.header for c in table.unused() if any(map(is_number, c.cells))]:
        missing = table.lacks("index", "'index', 'cpue' or 'effort'")
        raise InputError(
            f"{missing} To assess the stock from its catches alone, remove "
            f"{listing(map(repr, others))}."
        )
    if catch.count() < LEAST_YEARS_ALONE:
        raise InputError(
            f"{table.source} has no index, and {catch.count()} years of catch. Catches alone need "
            f"at least {LEAST_YEARS_ALONE} years. Add earlier ones, or an 'index' column."
        )


def _standard_errors(table: Table, index: pd.DataFrame, years: np.ndarray) -> pd.DataFrame:
    se = index * np.nan
    by_words = {words(name): name for name in index}
    for column in table.find("se") + table.find("cv"):
        assert column.meaning
        label = column.meaning.label
        inner = recognise(label, ROLES)  # "index_trawl_se" belongs to "trawl"
        keys = (
            [words(label), words(inner.label)]
            if inner and inner.role == "index"
            else [words(label)]
        )
        name = label if label in index else next((by_words[k] for k in keys if k in by_words), None)
        if name is None and "" in keys and len(index.columns) == 1:
            name = index.columns[0]
        if name is None or se[name].notna().any():
            continue  # named among the unused columns
        if is_rate(column.meaning.units):
            raise InputError(
                f"{table.source}: {column.header!r} is in the index's units. Divide it by the "
                "index, and head it 'cv'."
            )
        errors = _amounts(table, column, years).where(index[name].notna())
        errors /= 100 if "%" in column.header else 1
        if errors.max() > 3:
            raise table.error(
                column,
                int(np.flatnonzero(years == errors.idxmax())[0]),
                f"{errors.max():g} is too large for the standard error of a log index. Give it as "
                "a fraction of the index (0.2 for 20%), not in percent or in the index's units.",
            )
        if column.meaning.role == "cv":
            errors = (errors**2).apply(np.log1p) ** 0.5
        blank = errors.isna() & index[name].notna()
        if blank.any() and errors.notna().any():
            warn(
                f"{column.header!r} is blank in {listing(errors.index[blank])}. The median of its "
                "other values is used there."
            )
            errors[blank] = errors.median()
        se[name] = errors
    return se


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
