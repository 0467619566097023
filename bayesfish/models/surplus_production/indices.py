"""Read the indices of abundance, or make them from catch and effort."""

from itertools import permutations

import numpy as np
import pandas as pd

from bayesfish.classical.data_limited import without_zeros
from bayesfish.data.cells import single_spaced
from bayesfish.data.headers import without_units
from bayesfish.data.request import hint, naming_hint
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.vocabulary import is_one_of, words
from bayesfish.errors import InputError, listing, warn

MAX_INDICES = 50
LEAST_INDEX_VALUES = 5
_WHOLE = (
    "<total> <vague> fishing_days days_at_sea standard(?:i[sz]ed)? nominal"  # labels of no fleet
)


def by_year(table: Table, column: Column, years: np.ndarray) -> pd.Series:
    """Return a column's amounts, in the order of the years."""
    amounts = table.numbers(column)
    if (negative := np.flatnonzero(amounts < 0)).size:
        i = negative[0]
        problem = f"the value for {years[i]} is negative ({amounts[i]:g})."
        raise table.error(column, i, f"{problem} If it is a log, undo the log.")
    return pd.Series(amounts, years).sort_index()


def _names(table: Table, columns: list[Column]) -> list[str]:
    """Name each index by its label, or else by as much of its header as tells it from the rest."""
    labels = [column.label for column in columns]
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


def read(table: Table, catch: pd.Series, years: np.ndarray) -> tuple[pd.DataFrame, bool]:
    """Return the indices by year and name, and whether the only one is catch over effort."""
    columns, efforts = table.find("index"), table.find("effort")
    chosen = [x for x in efforts if x.chosen]
    if any(x.chosen and not x.label for x in columns) or (chosen and len(columns) == 1):
        # A choice among the plain headers settles it; labelled indices stay.
        columns = [c for c in columns if c.chosen or c.label]
    nominal = [x for x in columns if is_one_of("nominal raw unstandardi[sz]ed", x.label)]
    columns = [x for x in columns if x.chosen or x not in nominal] or columns
    if len(columns) > MAX_INDICES:
        raise InputError(
            f"{table.source} has {len(columns)} indices, over the limit of {MAX_INDICES}. "
            "Combine or remove some."
        )
    for one, longer in permutations(columns, 2):
        if not longer.chosen and words(longer.header).startswith(f"{words(one.header)}_"):
            warn(
                f"{longer.header!r} is read as an index of its own. If it only describes "
                f"{one.header!r}, remove it; if not, name it with {naming_hint('index_NAME')}."
            )
    names = _names(table, columns) if columns else []
    series = {name: by_year(table, c, years) for name, c in zip(names, columns, strict=True)}
    errors = [x for x in table.find("se") + table.find("cv") if (x.rough > 0).any()]
    if len(columns) == len(errors) == 1:  # VAST writes 0 for a year without a survey, and no error
        unmeasured = pd.Series(~(errors[0].rough > 0) & (columns[0].rough == 0), years)
        series[names[0]] = series[names[0]].mask(unmeasured)
        if unmeasured.any():
            table.note(f"An index of 0 without an error is no data: {listing(years[unmeasured])}.")
    for name, column in zip(names, columns, strict=True):
        _ask_of_zeros(table, column, series[name], catch)
    alone = not any(amounts.notna().any() for amounts in series.values())
    if efforts and (alone or chosen):
        per_effort = _per_effort(table, chosen or efforts, catch, years)
        if not alone and "index" in per_effort:
            per_effort = {"catch_per_effort": per_effort["index"]}
        series = per_effort if alone else series | per_effort
    elif not columns:
        return pd.DataFrame(index=catch.index), False
    index = _usable(table, series, catch)
    return index, alone and list(series) == ["index"] and not (index == 0).any(axis=None)


def _ask_of_zeros(table: Table, column: Column, amounts: pd.Series, catch: pd.Series) -> None:
    """Between other values, a zero is as often a year without a survey as one without fish."""
    seen = amounts > 0
    doubtful = (amounts == 0) & seen.cummax() & seen[::-1].cummax()[::-1] & (catch != 0)
    if doubtful.any():
        table.request.ask(
            f"{table.source}: {column.header!r} is 0 in {listing(amounts.index[doubtful])}. If it "
            f"was not measured then, give {hint('missing', {column.header: 0})}.",
            "index",
        )


def _per_effort(
    table: Table, efforts: list[Column], catch: pd.Series, years: np.ndarray
) -> dict[str, pd.Series]:
    """Return catch over effort: for each fleet that has both, or else for the whole catch."""
    whole_catch = table.require("catch")
    parts = [x for x in whole_catch.parts or [whole_catch] if x.kind != "discards"]
    fleets = {words(part.label): part for part in parts}
    own = [x for x in efforts if x.label and words(x.label) in fleets]
    if own and all(x.label for x in efforts):
        pairs = {x.label: (x, by_year(table, fleets[words(x.label)], years)) for x in own}
        table.note("Each fleet's index is its own catch over its effort.")
    else:
        whole = [x for x in efforts if not x.label or is_one_of(_WHOLE, x.label)]
        if not whole:
            raise InputError(
                f"{table.source}: no part of the catch goes with {headers_of(efforts)}. Head each "
                "fleet's columns catch_NAME and effort_NAME. If one effort took the whole catch, "
                f"give {naming_hint('effort', efforts[0].header)}."
            )
        column = whole[0] if len(whole) == 1 else table.require("effort")
        pairs = {"index": (column, catch)}
        table.note("The index is the catch over the effort.")
    found = {}
    for name, (column, caught) in pairs.items():
        amounts = by_year(table, column, years)
        if (idle := amounts.index[(amounts == 0) & (caught > 0)]).size:
            warn(
                f"Effort is zero in {listing(idle)}, but the catch is not. That effort is left out."
            )
        found[name] = caught / amounts.where(amounts > 0)
    return found


def _with_true_zeros(title: str, amounts: pd.Series, catch: pd.Series) -> pd.Series:
    """Blank the zeros that stand for no data: before the index began, or in a pause in fishing."""
    seen = amounts > 0
    idle = (amounts == 0) & (~seen.cummax() | ((catch == 0) & seen[::-1].cummax()[::-1]))
    if idle.any():
        warn(
            f"{title} is zero in {listing(amounts.index[idle], 30)}, before its first value or "
            "when nothing was caught. That is taken to mean no data."
        )
    if (zeros := amounts.index[(amounts == 0) & ~idle]).size:
        warn(
            f"{title} is zero in {listing(zeros, 30)}. That counts as half of its lowest other "
            "value. If it was not measured then, leave those cells empty."
        )
    return amounts.mask(idle)


def _usable(table: Table, series: dict[str, pd.Series], catch: pd.Series) -> pd.DataFrame:
    kept: dict[str, pd.Series] = {}
    for name, amounts in series.items():
        title = "The index" if name == "index" else f"Index {name!r}"
        amounts = _with_true_zeros(title, amounts, catch)
        if (amounts > 0).sum() < 2 and len(series) > 1:
            warn(f"{title} has under two values, so it shows no trend and is left out.")
            continue
        for other in kept:
            if (
                ratio := np.log(without_zeros(amounts) / without_zeros(kept[other])).dropna()
            ).size > 4 and ratio.std() < 1e-3:
                warn(f"{title} repeats {other!r} up to a factor. Remove one, or it counts twice.")
        kept[name] = amounts
    index = pd.DataFrame(kept, index=catch.index)
    if (count := int(index.count().sum())) < LEAST_INDEX_VALUES:
        raise InputError(
            f"{table.source} has {count} usable index values; at least five are needed to tell a "
            "trend from noise. Add more years of index or effort, or remove the column to assess "
            "the stock from its catches alone."
        )
    return index
