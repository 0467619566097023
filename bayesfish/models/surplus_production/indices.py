"""Read the indices of abundance, or make them from effort; and their standard errors and timing."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from bayesfish.classical.data_limited import without_zeros
from bayesfish.data import dates, values
from bayesfish.data.cells import single_spaced
from bayesfish.data.headers import apart, guess, recognise, without_units
from bayesfish.data.request import hint, naming_hint
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.units import is_rate
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.errors import InputError, listing, warn

MAX_INDICES = 50
LEAST_INDEX_VALUES = 5
_WHOLE = (
    "<total> <vague> fishing_days days_at_sea standard(?:i[sz]ed)? nominal"  # labels of no fleet
)
_SPREAD = 0.25  # of a year: dates that differ by more are not one timing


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


def read(
    table: Table, catch: pd.Series, years: np.ndarray
) -> tuple[pd.DataFrame, bool, list[str], list[str]]:
    """Return the indices by year and name, and whether the only one is catch over effort.

    Then name those that are catch over effort, and those that are headed as a fishery's catch rate.
    """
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
    per_effort: dict[str, pd.Series] = {}
    if efforts and (alone or chosen):
        per_effort = _per_effort(table, chosen or efforts, catch, years)
        if not alone and "index" in per_effort:
            per_effort = {"catch_per_effort": per_effort["index"]}
        series = per_effort if alone else series | per_effort
    elif not columns:
        return pd.DataFrame(index=catch.index), False, [], []
    index = _usable(table, series, catch)
    is_effort = alone and list(series) == ["index"] and not (index == 0).any(axis=None)
    rates = [x for x, y in zip(names, columns, strict=True) if _is_a_catch_rate(apart(y.header))]
    return index, is_effort, list(per_effort), rates


def _is_a_catch_rate(header: str) -> bool:
    return bool(mentions("[cl]?pue cpuev?", header)) and not mentions("surveys? releve", header)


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
                table.request.ask(
                    f"{title} repeats {other!r} up to a factor, so it would count twice. Remove "
                    f"one, or leave it out with {naming_hint('ignore')}.",
                    "index",
                )
        kept[name] = amounts
    index = pd.DataFrame(kept, index=catch.index)
    if (count := int(index.count().sum())) < LEAST_INDEX_VALUES:
        raise InputError(
            f"{table.source} has {count} usable index values; at least five are needed to tell a "
            "trend from noise. Add more years of index or effort, or remove the column to assess "
            "the stock from its catches alone."
        )
    return index


def _owner(table: Table, column: Column, names: pd.Index) -> str | None:
    """Return the index that a column goes with: by its label, or else by its place."""
    own = recognise(column.header, table.roles) if column.chosen and not column.label else None
    label = own.label if own else column.label
    # "index_trawl_se" belongs to "trawl", "cv_cpue" to the only index, and "cv_ct" to none
    inner = recognise(label, table.roles) or guess(label, table.roles)
    if inner and inner.role == "catch" and inner.kind != "bare" and label not in names:
        table.spare.add(column)
        return None
    keys = [words(label), *([words(inner.label)] if inner and inner.role == "index" else [])]
    indices = [x for x in table.used() if x.role == "index"]
    by_words = {words(name): name for name in names}
    for x in indices if len(indices) == len(names) else ():
        by_words.setdefault(words(x.header), names[indices.index(x)])
    if label in names or (found := [by_words[key] for key in keys if key in by_words]):
        return label if label in names else found[0]
    if "" not in keys and not (column.chosen and not column.label):
        return None
    place, alike = table.columns.index(column), table.find(column.role)
    before = [x for x in table.columns[:place] if x.role in ("catch", "index")]
    later = [x for x in table.columns[place:] if x.role == "index"]
    if (
        column.role in ("se", "cv")
        and not (label or column.chosen)
        and later
        and before
        and before[-1].role == "catch"
    ):
        table.spare.add(column)
        return None  # it is the catch's
    if len(names) == 1:
        return str(names[0])
    alike = [
        x for x in alike if indices and table.columns.index(x) > table.columns.index(indices[0])
    ]
    if (
        column in alike
        and not any(x.label for x in alike)
        and len(alike) == len(indices) == len(names)
    ):
        return str(names[alike.index(column)])
    return None


def standard_errors(table: Table, index: pd.DataFrame, years: np.ndarray) -> pd.DataFrame:
    """Return the standard error of each log index, with NaN where there is none."""
    se = index * np.nan
    found = table.find("se") + table.find("cv") + table.find("absolute_se")
    for column in sorted(found, key=lambda x: not x.chosen):
        name = _owner(table, column, index.columns)
        if name is None or se[name].notna().any():
            table.spare.update([column] * (name is not None))
            continue  # judged among the unused columns
        errors = by_year(table, column, years).where(index[name].notna())
        measured = index[name].where(index[name] > 0)
        if column.role == "absolute_se":
            errors /= measured
        else:
            # A workbook that shows 30% holds 0.3, and no index is known to within 1%.
            errors /= 100 if "%" in column.header + column.units and errors.max() > 1 else 1
            _require_relative(table, column, errors, measured, years)
        if column.role != "se":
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


def _require_relative(
    table: Table, column: Column, errors: pd.Series, index: pd.Series, years: np.ndarray
) -> None:
    """Refuse errors that are in the index's units: by their header, their size or their pattern."""
    header = column.header.rpartition(" of ")[0] or column.header
    remedy = f"If it is in the index's units, give {naming_hint('absolute_se', header)}."
    if is_rate(column.units):
        raise InputError(f"{table.source}: {column.header!r} is in the index's units. {remedy}")
    if errors.max() > 3:
        raise table.error(
            column,
            int(np.flatnonzero(years == errors.idxmax())[0]),
            f"{errors.max():g} is too large for the standard error of a log index. Give it as a "
            f"fraction of the index (0.2 for 20%), not in percent. {remedy}",
        )
    logs = np.log(errors[errors > 0])
    is_doubtful = len(logs) > 5 and not column.chosen and not mentions("log", column.header)
    is_doubtful = is_doubtful and (errors / index).median() > 0.01  # no index is that precise
    if is_doubtful and (logs - np.log(index)).std() < 0.6 * logs.std():
        raise InputError(
            f"{column.source or table.source}: {column.header!r} rises and falls in proportion to "
            "its index, which "
            f"the standard error of a log index does not. {remedy} If it is that of the log, give "
            f"{naming_hint(column.role, header)}."
        )


def timed(
    table: Table, index: pd.DataFrame, se: pd.DataFrame, years: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, float]]:
    """Return the indices and their errors in the years that their timings name, and the timings."""
    timing: dict[str, float] = {}
    series, errors = dict(index.items()), dict(se.items())
    for column in table.find("timing") + table.find("month"):
        owner = _owner(table, column, index.columns)
        shared = owner is None and not column.label and len(table.find(column.role)) == 1
        for name in [x for x in index if (shared or x == owner) and x not in timing]:
            if (times := _times(table, column, years)) is None:
                continue
            times = times[index[name].notna()].dropna()
            if times.empty:
                continue
            fractions = times % 1 if times.max() > 1 else times
            timing[name] = round(float(fractions.median()), 6)
            table.note(f"{column.header!r} puts {name!r} at {timing[name]:.3g} of the year.")
            if np.ptp(fractions) > _SPREAD:
                warn(
                    f"{column.header!r} runs from {fractions.min():.2g} to {fractions.max():.2g} "
                    "of the year, and its median is used. If the survey changed its season, split "
                    "the index there."
                )
            moved = (times // 1).astype(int) if times.max() > 1 else times.index.to_series()
            if (moved != moved.index).any():
                if moved.duplicated().any() or len(moved) < index[name].count():
                    raise InputError(
                        f"{table.source}: {column.header!r} must give each value of its index a "
                        "year of its own. Fill it in, and give one value a year."
                    )
                for found in (series, errors):
                    found[name] = found[name][moved.index].set_axis(moved.to_numpy())
    return (*(pd.DataFrame(x) if x else index for x in (series, errors)), timing)  # type: ignore[return-value]


def _times(table: Table, column: Column, years: np.ndarray) -> pd.Series | None:
    """Return decimal years, or fractions of a year. A vague header with other values gives None."""
    seen = column.rough[np.isfinite(column.rough)]
    parts = (
        4
        if mentions("<quarters>", column.header)
        else 12 * bool(mentions("<months>", column.header))
    )
    if not column.is_numeric:
        times = _written(table, column)
    elif mentions("<day_of_year>", column.header) and ((seen >= 1) & (seen <= 366)).all():
        times = (table.numbers(column) - 0.5) / 366
    elif parts and ((seen >= 1) & (seen < parts + 1)).all():
        times = (table.numbers(column) - 1 + 0.5 * (seen % 1 == 0).all()) / parts
    elif not parts and (
        ((seen >= 0) & (seen <= 1)).all() or (np.abs(seen - years.mean()) < 500).all()
    ):
        times = table.numbers(column)
    else:
        times = None
    if times is None:
        if column.kind == "weak":
            return None
        raise InputError(
            f"{table.source}: {column.header!r} is taken for when an index was measured. Give "
            "decimal years, fractions of a year or dates; or months, with 'month' in the header; "
            "or give the option timing, and leave it out with "
            f"{naming_hint('ignore', column.header)}."
        )
    return pd.Series(times, years).sort_index()


def _written(table: Table, column: Column) -> np.ndarray | None:
    """Return named months and quarters as fractions of a year, and dates as decimal years."""
    cells = {cell for cell in column.cells if not values.is_missing(cell)}
    months = {x: (month - 0.5) / 12 for x in cells if (month := values.to_month(x))}
    months |= {x: (int(q[1]) - 0.5) / 4 for x in cells if (q := is_one_of("[qt]_([1-4])", str(x)))}
    if len(months) == len(cells):
        return np.array([months.get(cell, np.nan) for cell in table.use(column)])
    if not all(dates.is_date(str(x), rough=False) for x in cells):
        return None
    days = pd.Series(
        pd.to_datetime(dates.read_dates(replace(table, _used={}), column)[0], unit="D")
    )
    if column.kind == "weak" and days.dropna().dt.strftime("%m-%d").isin(["01-01", "12-31"]).all():
        return None  # they only name the year
    table.use(column)
    return (days.dt.year + (days.dt.day_of_year - 0.5) / 366).to_numpy(float)
