"""Read length frequencies: single fish, counts in rows, or a matrix of lengths and dates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import dates, values
from bayesfish.data.extent import NUMBERED
from bayesfish.data.fish import require_classes, whole_fish
from bayesfish.data.headers import Meaning, Plausible, Recogniser, Role
from bayesfish.data.leftovers import settle
from bayesfish.data.length_classes import Classes, read_classes
from bayesfish.data.matrix_layout import Across, stack
from bayesfish.data.reader import Columns
from bayesfish.data.request import naming_hint
from bayesfish.data.roles import COUNT, LENGTH, YEAR
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.values import is_missing
from bayesfish.data.vocabulary import mentions
from bayesfish.errors import InputError, listing, warn
from bayesfish.options import whole

_CLASS = (
    "<length> (?:size_|length_|l_)?(?:class(?:es)?|bins?|groups?|intervals?) kelas clase classe"
)
_EDGE = "(?:<lower_edge>|<midpoint>)(?:_(?:edge|limit|bound|point))?"
_LENGTHS = f"{_CLASS} {_EDGE}(?:_<length>)? (?:{'|'.join(_CLASS.split())})_{_EDGE}"
_LEAST_SIZE, _MOST_SIZE = 30, 2000  # of a sample whose size is inferred
_RAISED = 10  # fish in a sample's thinnest class, from which its numbers can't be counts
_NEVER_MEASURED = 200_000  # fish in one sample
_GIANT = 2.0  # times the length of the next fish
_MOST_DATES = 24  # beyond which those of one month are pooled
_YEAR_ROUND = 6  # months with samples, in twelve


def _as_in_LBSPR(table: Table, recogniser: Recogniser) -> Table:
    """Read a column for each year, with or without a header: of single fish, or beside classes."""
    first, *rest = columns = table.columns
    is_headed = all(dates.is_date(x.header) for x in columns)
    if any(x.meaning for x in columns) or not (is_headed or first.header.startswith(NUMBERED)):
        return table
    steps = np.diff(first.rough)
    if (
        not is_headed
        and rest
        and len(steps) > 3
        and steps.min() > 0
        and np.median(steps) < 1.01 * steps.min()
    ):
        classes = replace(first, meaning=Meaning("length")).keeping(
            [*range(len(steps) + 1)] * len(rest)
        )
        found, years = [classes, stack(table, "count", rest)], rest
    else:
        years = [
            x.keeping(np.flatnonzero([not is_missing(y) for y in x.cells]).tolist())
            for x in columns
        ]
        medians = [np.nanmedian(x.rough) for x in years if x.is_numeric]
        if not is_headed and (len(medians) < len(years) or max(medians) > 1.5 * min(medians)):
            return table  # they are no lengths of one stock
        found = [stack(table, "length", years)]
    labels = [
        x.header.removeprefix("X") if is_headed else i
        for i, x in enumerate(years, 1)
        for _ in x.cells
    ]
    when = replace(found[-1], header="date", meaning=Meaning("date"), cells=labels, parts=())
    when = when if is_headed else replace(when, header="year", meaning=Meaning("year"))
    said = f"There is {'a' if is_headed else 'no'} header, and a column for each sample."
    return table.then([*found, *[when] * (is_headed or len(years) > 1)], said)


COLUMNS = Columns(
    (
        replace(LENGTH, synonyms=_LENGTHS, plausible=Plausible()),
        replace(COUNT, synonyms="<count> catch(?:_no)? (?:hl_)?no_at_lngt number_measured"),
        Role("date", "(?:(?:sample|sampling|landing|catch)_)?<date>(?:_(?:of_)?sampl[a-z]+)?"),
        YEAR,
        Role("month", "<month>"),
        Role("day", "<day>"),
        Role("sample_size", "n_samps?"),
    ),
    layouts=(_as_in_LBSPR, *(Across(key, "count") for key in ("year", "date", "length"))),
    harmless="<occasion> <trait>",
    measured=True,
)


@dataclass(frozen=True)
class Frequencies:
    """Counts by sample and class.

    Attributes
    ----------
    numbers : pandas.DataFrame
        As they were given, with a row for each `date` or `year`, and a column for each midpoint
        from the shortest fish to the longest.
    fish : pandas.DataFrame
        The same as whole fish, with raised numbers scaled back to the size of their sample.
    is_open : bool
        Whether the last class holds all longer fish too.
    sizes : pandas.Series, optional
        Each sample's size, where the table states it.
    is_guessed : bool
        Whether the sizes behind `fish` are guesses.
    """

    numbers: pd.DataFrame
    fish: pd.DataFrame
    width: float
    is_open: bool
    sizes: pd.Series | None = None
    is_guessed: bool = False

    @property
    def amount(self) -> str:
        """How many fish there are, in words."""
        return "raised numbers" if self.is_guessed else f"{self.fish.to_numpy().sum():,} fish"

    @property
    def middles(self) -> np.ndarray:
        """The midpoints of the classes."""
        return self.numbers.columns.to_numpy(float)

    def pooled(self) -> np.ndarray:
        """Return the share of each class, with all samples counting alike."""
        return self.numbers.div(self.numbers.sum(axis=1), axis=0).mean().to_numpy()

    def quantile(self, share: float) -> float:
        """Return the length below which a share of the `pooled` fish lies."""
        edges = np.append(self.middles - self.width / 2, self.middles[-1] + self.width / 2)
        return float(np.interp(share, np.append(0, self.pooled().cumsum()), edges))

    def table(self) -> pd.DataFrame:
        """Return the numbers with a row for each count."""
        rows: Any = self.numbers.stack()
        rows = rows.rename("count").reset_index()
        return rows if self.sizes is None else rows.join(self.sizes, self.numbers.index.name)


def read_lengths(
    table: Table,
    by: str,
    most_classes: int,
    *,
    classes: str | None,
    class_width: float | None,
    plus_group: bool,
    sample_size: int | None,
) -> Frequencies:
    """Return the counts by "date" or by "year". A table without either is of the year 0."""
    counts = _counts(table)
    days = read_days(table, by == "date")
    when = read_years(table) if days is None else days
    when = np.zeros(len(table.columns[0].cells), int) if when is None else when
    found = read_classes(table, counts, when, most_classes, classes, class_width)
    if counts is None and (unmeasured := int(np.isnan(found.middles).sum())):
        warn(f"{table.source}: {unmeasured:,} fish have no length, and are left out.")
    rows = pd.DataFrame({"length": found.middles, "count": 1.0 if counts is None else counts})
    rows = rows.assign(when=when)
    if column := table.one("sample_size"):  # that of each row of a matrix, in each of its cells
        if sample_size is not None:
            raise InputError(f"{table.source} has a column {column.header!r}. Drop sample_size.")
        stated = pd.Series(table.amounts(column, "Give the sample's size."))
        stated = stated.groupby([when, table.require("length").cells]).transform("sum")
        rows["sample_size"] = stated.groupby(when).transform("max")
    rows = _with_samples(table, rows, by, days is not None)
    settle(table, "Length frequencies have a length, a count, and a date or a year.")
    numbers = _matrix(table, rows, by, found)
    size = None if sample_size is None else whole(sample_size, "sample_size", 10, 1e9)
    is_open = plus_group or (
        found.is_open and numbers.columns[-1] >= np.nanmax(found.middles) - 1e-6
    )
    sizes = rows.drop_duplicates("when").groupby(by)["sample_size"].sum() if column else None
    fish, is_guessed = _as_fish(
        table, numbers, size if sizes is None else sizes.clip(lower=10), counts is None
    )
    return Frequencies(numbers, fish, found.width, bool(is_open), sizes, is_guessed)


def _counts(table: Table) -> np.ndarray | None:
    """Return the counts, of which a blank is zero; or None if each row is one fish."""
    if column := table.one("count"):
        counts = table.amounts(column)
        if blanks := int(np.isnan(counts).sum()):
            table.note(f"Blank counts are taken as no fish: {blanks:,} of them.")
        counts = np.nan_to_num(counts)
        table.refuse(column, counts > 1e12, "{} is too large for a count. Check it.")
        return counts
    length = table.require("length")
    steps = np.diff(np.unique(length.rough[~np.isnan(length.rough)])).round(6)
    repeats = pd.Series(length.cells).value_counts()
    if len(repeats) > 4 and repeats.nunique() == 1 and len(set(steps)) <= 1:
        table.request.ask(
            f"{table.source} lists length classes, but has no 'count' column, and no column for "
            f"each date. Its headers are: {headers_of(table.columns)}. Write dates as 2020-03-31, "
            f"or name the numbers of fish with {naming_hint('count')}."
        )
        return np.ones(len(length.cells))  # so that any other question is asked too
    table.note("Each row is one fish.")
    return None


def _with_samples(table: Table, rows: pd.DataFrame, by: str, is_dated: bool) -> pd.DataFrame:
    """Add the `date` or the `year`, and drop the rows without fish."""
    if not is_dated and by == "date":
        raise UndatedError(
            f"{table.source} has no dates finer than years. Its headers are: "
            f"{headers_of(table.columns)}. Growth shows in samples from several months: give their "
            f"dates, or name that column with {naming_hint('date')}. With known growth, "
            "LengthBasedSPR takes lengths by year."
        )
    caught = rows[(rows["count"] > 0) & rows["length"].notna()]
    if caught.empty:
        raise InputError(f"{table.source} has no fish: each count is blank or 0.")
    if empty := sorted(set(rows["when"]) - set(caught["when"])):
        names = dates.as_text(np.array(empty)) if is_dated else empty
        table.note(f"Left out, as they have no fish: {listing(names)}.")
    if not is_dated:
        return caught.assign(year=caught["when"])
    if by == "year":
        table.note("The samples are added up by year.")
        return caught.assign(year=by_year(caught["when"]))
    pooled = by_month(caught["when"], caught["count"])
    if pooled.nunique() < caught["when"].nunique():
        table.note("The samples are added up by month.")
    distinct = np.unique(pooled)
    return caught.assign(date=pooled.map(dict(zip(distinct, dates.as_text(distinct), strict=True))))


def _matrix(table: Table, rows: pd.DataFrame, by: str, found: Classes) -> pd.DataFrame:
    lengths = np.unique(rows["length"])
    if len(lengths) > 1 and lengths[-1] > _GIANT * lengths[-2] + found.width:
        raise InputError(
            f"{table.source}: a length near {lengths[-1]:.4g} is over twice that of all other "
            "fish. Correct it, or its unit, or remove it."
        )
    places = ((rows["length"] - lengths[0]) / found.width).round().astype(int)
    require_classes(table, rows[by].nunique() * (places.max() + 1), places)
    numbers = rows["count"].groupby([rows[by], places]).sum().unstack(fill_value=0)
    numbers = numbers.reindex(columns=range(places.max() + 1), fill_value=0)
    middles = pd.Index((lengths[0] + numbers.columns * found.width).round(9), name="length")
    are_whole = np.allclose(numbers, numbers.round(), rtol=0, atol=1e-9)
    return (numbers.round().astype("int64") if are_whole else numbers).set_axis(middles, axis=1)


def _as_fish(
    table: Table, numbers: pd.DataFrame, size: Any, are_fish: bool
) -> tuple[pd.DataFrame, bool]:
    """Scale raised numbers back, and say if by a guess: that the thinnest class holds one fish."""
    totals, least = numbers.sum(axis=1), numbers[numbers > 0].min(axis=1)
    sizes = (totals / least).clip(_LEAST_SIZE, _MOST_SIZE)
    # A sample of real counts that has empty classes has nearly empty ones too.
    looks_raised = (least >= _RAISED)[(numbers == 0).any(axis=1)]
    is_raised = looks_raised.mean() > 0.5 or (totals.median() > _NEVER_MEASURED and not are_fish)
    is_guessed = size is None and bool(is_raised or (numbers.dtypes != "int64").any())
    if size is not None:
        sizes[:] = size
    elif not is_guessed:
        is_long = (numbers > 0).sum(axis=1) >= 10  # or else a common factor may be chance
        sizes = totals / np.where(is_long, np.gcd.reduce(numbers.to_numpy(), axis=1), 1)
        if (sizes < totals).any():
            table.note("Where a sample's counts have a common factor, they are divided by it.")
    else:
        warn(
            f"{table.source}: the numbers are raised, or are rates, so they don't say how many "
            "fish were measured. The model estimates their precision, and guesses at most "
            f"{sizes.median():,.0f} in a sample. If you know the number, give it as sample_size."
        )
    scaled: Any = numbers.mul(sizes / totals, axis=0).stack()
    samples = pd.Series(scaled.index.get_level_values(0), scaled.index)
    return whole_fish(scaled, samples).unstack(), is_guessed


class UndatedError(InputError):
    """Lengths whose dates can't show growth."""


def read_days(table: Table, are_needed: bool) -> np.ndarray | None:
    """Return each row's day since 1970, from a date or from a year and a month; or None."""
    date, month, year = map(table.one, ("date", "month", "year"))
    column = date or month
    if column is None or all(map(values.is_calendar_year, column.distinct)):
        return None
    if year and not are_needed and any(map(values.is_missing, set(column.cells))):
        return None  # the years will do
    months = _months(table, column)
    if months is None:
        return _of_dates(table, column, month, year)
    table.refuse(column, np.isnan(months), "the month is blank. Give it, or remove the row.")
    years = table.years(year) if year else _running_years(table, column, months)
    first = ((years - 1970) * 12 + months - 1).astype("M8[M]").astype("M8[D]").astype(float)
    if (day := table.one("day")) is None:
        return first + 14
    numbers = table.counts(day, "Give the day of the month.")
    table.refuse(day, (numbers < 1) | (numbers > 31), "{} is not a day of the month.")
    return first + numbers - 1


def _of_dates(
    table: Table, column: Column, month: Column | None, year: Column | None
) -> np.ndarray:
    """Read dates. A column of years completes those such as 12-Jan, and must fit the others."""
    years, dated = table.years(year) if year else None, column
    if years is not None and all(dates.to_day(f"{x} 2000") is not None for x in column.distinct):
        cells = [f"{x} {y}" for x, y in zip(table.use(column), years, strict=True)]
        dated = replace(column, cells=cells)
    (days,) = dates.read_dates(table, dated, rough=True)
    table.refuse(column, np.isnan(days), "the date is blank. Give it, or remove the row.")
    if years is not None:  # a fishing year may run into the next
        apart = np.abs(dates.in_years(days) // 1 - years) > 1
        table.refuse(column, apart, "{} is not in that row's year. Write dates as 2020-03-31.")
    if month:
        table.use(month)
    return days


def read_years(table: Table) -> np.ndarray | None:
    """Return each row's year, in a table that has no finer dates; or None."""
    column = table.one("year") or table.one("date")
    return None if column is None else table.years(column)


def _months(table: Table, column: Column) -> np.ndarray | None:
    """Return the months of a column that holds nothing else. A quarter stands for its middle."""
    step = 3 if mentions("quarter qtr trimestre triwulan kuartal", column.header) else 1
    numbers = {float(x): step * x - step // 3 for x in range(1, 12 // step + 1)}
    known = {
        x: numbers.get(values.to_number(x, ".") or 0) or values.to_month(x) for x in column.distinct
    }
    if not all(known.values()):
        return None
    return np.array([known.get(x, np.nan) for x in table.use(column)])


def _running_years(table: Table, column: Column, months: np.ndarray) -> np.ndarray:
    """Without years, take months that each stand together to follow one another in time."""
    order = months[np.flatnonzero(np.diff(months, prepend=0))]
    turns = np.cumsum(np.diff(months, prepend=0) < 0)
    warn(
        f"{table.source}: {column.header!r} has months but no year, so the first is called "
        f"{dates.NO_YEAR}. If they are not of twelve months in a row, give the years."
    )
    return dates.NO_YEAR + turns * (len(order) == len(set(order)) and turns[-1] == 1)


def _month_numbers(days: pd.Series) -> np.ndarray:
    return days.to_numpy().astype("M8[D]").astype("M8[M]").astype(int)


def by_month(days: pd.Series, counts: pd.Series) -> pd.Series:
    """Return the days as they are if they are few, and else the mean day of each month's fish."""
    if days.nunique() <= _MOST_DATES:
        return days
    months = _month_numbers(days)
    total, fish = (x.groupby(months).transform("sum") for x in (days * counts, counts))
    return (total / fish).round()


def by_year(days: pd.Series) -> np.ndarray:
    """Return the year of each day.

    Lengths change with the season, so samples from all seasons are taken twelve months at a time,
    back from the last. Each such year has the name of its middle. What is left over at the start
    joins the next year, unless it covers nine months.
    """
    months = _month_numbers(days)
    back = months.max() - months
    if len(set(months)) < _YEAR_ROUND * max((back.max() + 1) / 12, 1):
        return 1970 + months // 12
    oldest = max((back.max() + 4) // 12 - 1, 0)
    return 1970 + (months.max() - 5) // 12 - np.minimum(back // 12, oldest)
