"""Read the columns that go with an index: its standard error and its timing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import dates, values
from bayesfish.data.headers import guess, recognise
from bayesfish.data.request import naming_hint
from bayesfish.data.table import Column, Table
from bayesfish.data.units import is_rate
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.errors import InputError, listing, warn
from bayesfish.models.surplus_production.indices import by_year

_SPREAD = 0.25  # of a year: dates that differ by more are not one timing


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
