"""The third stage of reading: turn one row for each year and series into one row for each year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import plausible, values
from bayesfish.data.headers import TOTAL, Meaning, Recogniser
from bayesfish.data.request import hint, key_of
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.vocabulary import is_one_of
from bayesfish.errors import listing, warn

_OF_AN_INDEX = ("index", "se", "cv", "absolute_se", "timing")
_SPREAD = (*_OF_AN_INDEX, "value", "catch", "effort")


def widen(table: Table, recogniser: Recogniser) -> Table:
    """Return the table in the wide layout if it is long.

    Columns such as `series`, `fleet` and `area` name each row. The numbers stand in a `value`
    column, or in columns of their own. Catches and efforts of months are added up.
    """
    table = table.then([_named_rows(column, table) for column in table.columns])
    year_column = table.one("year")
    if not year_column or not any(table.find(role) for role in ("series", "part", "month")):
        return table
    years = pd.Series(table.years(year_column))
    keys = [x for x in table.find("series") if table.find("value") or len(set(x.cells) - {""}) > 1]
    for column in table.find("part") + table.find("month"):
        if _groups(years, [*keys, column]) > _groups(years, keys):
            keys.append(column)
        elif table.find("value") and all(map(recogniser.meaning, map(str, set(column.cells)))):
            keys.insert(0, column)  # it says what each series is: a catch or an index
    if not keys or (len(table.find("index")) > 1 and not years.duplicated().any()):
        return table
    long = _Long(table, recogniser, years, keys)
    wide = [replace(long.blank(year_column), cells=list(long.place))]
    for column in table.columns:
        if column is not year_column and column not in keys:
            if column.role == "month":  # of each series
                column = replace(column, meaning=Meaning("timing"))
            wide += long.spread(column) if column.role in _SPREAD else [column]
    return table.then(
        wide,
        f"The rows of a year are told apart by {headers_of(keys)}.",
        "Rows of subtotals are left out." * bool(long.subtotals.any()),
    )


def _named_rows(column: Column, table: Table) -> Column:
    """A column "index" or "survey" may hold the names of the series."""
    names = column.role == "index" and any(column.cells) and not np.isfinite(column.rough).any()
    if names and not table.find("series") and len(table.find("index") + table.find("value")) > 1:
        return replace(column, meaning=Meaning("series"))
    return column


def _names(table: Table, column: Column) -> list[str]:
    """Return a column as text. "NA" may be Namibia or the North Atlantic."""
    pairs = zip(table.labels(column), column.cells, strict=True)
    return [label or "NA" * (str(cell) == "NA") for label, cell in pairs]


def _is_total(cell: object) -> bool:
    whole = (
        "<total>(?:_(?:<catch>|<landings>|fleets|gears|areas|countries|year))? annual anual annuel"
    )
    return bool(is_one_of(whole, str(cell)))


def _groups(years: pd.Series, keys: list[Column]) -> int:
    return len(set(zip(years, *(column.cells for column in keys), strict=True)))


class _Long:
    """A long table's rows, by year and name."""

    def __init__(
        self, table: Table, recogniser: Recogniser, years: pd.Series, keys: list[Column]
    ) -> None:
        self.table, self.recogniser, self.years = table, recogniser, years
        self.month = next((column for column in keys if column.role == "month"), None)
        self.keys = [column for column in keys if column.role != "month"]
        by_key = [_names(table, column) for column in self.keys] or [[""] * len(years)]
        # With one key, a total is a series beside its parts. With several, there are too many.
        marked = [np.array([_is_total(x) for x in column.cells]) for column in keys]
        nested = len(keys) > 1 or self.month is not None
        totals = pd.Series(np.any(marked, axis=0) & nested)
        self.subtotals = (totals & (~totals).groupby(years).transform("any")).to_numpy()
        labels = [" ".join(filter(None, row)) for row in zip(*by_key, strict=True)]
        spelling = {label.casefold(): label for label in reversed(labels)}  # the first one met
        self.names = pd.Series([spelling[label.casefold()] for label in labels])
        self.place = {year: i for i, year in enumerate(dict.fromkeys(years))}
        self.are_fleets = all(x.role == "part" or is_one_of("<fleet>", x.header) for x in self.keys)
        self.sums: dict[Column, pd.Series] = {}  # over the months
        if self.month:
            self._mind_short_years(self.month)

    def blank(self, column: Column) -> Column:
        """Return a column with an empty cell for each year."""
        first = column.keeping(list(self.years.drop_duplicates().index))
        return replace(first, cells=[""] * len(self.place))

    def spread(self, column: Column) -> list[Column]:
        """Return a column for each name that has values in this one; or one, if all agree."""
        filled = ~np.array([values.is_missing(cell) for cell in column.cells])
        if column.role in ("catch", "effort", "value"):
            self._require_subtotals(column)
            filled &= ~self.subtotals
        shared, parts = self._is_shared(column, filled), {}
        for i in np.flatnonzero(filled).tolist():
            name = "" if shared else self.names[i]
            if self.keys and not (name or shared):
                problem = "the name is blank. Say which series this value is of."
                raise self.table.error(self.keys[0], i, problem)
            if name not in parts:
                parts[name] = self._part(column, name)
            self._put(column, i, parts[name], shared)
        if self.month and column.role == "index":
            self._mind_timing(column, filled)
        for part in parts.values():
            if part.role == "catch" and part.label not in ("", TOTAL):  # no row means no catch
                own = self.years[self.names == part.header]
                is_late = own.max() >= self.years.max() - plausible.RECENT
                for year in set(self.years[filled]) - set(own) if len(own) else ():
                    if not (is_late and year > own.max()):  # or else none is reported yet
                        part.cells[self.place[year]] = 0
        if column.role == "index" and len(parts) > 1 and (whole := list(filter(_is_total, parts))):
            self.table.request.ask(
                f"{self.table.source}: the index of {whole[0]!r} holds the others, so they would "
                f"count twice. Keep it alone with {hint('where', {self.keys[0].header: whole[0]})}."
            )
        return list(parts.values())

    def _agree(self, column: Column, filled: np.ndarray) -> pd.Series:
        """Return, for each year with several values, whether they are all the same."""
        cells = pd.Series([values.to_number(x, ".") or str(x) for x in column.cells], dtype=object)
        by_year = cells[filled].groupby(self.years[filled])
        return (by_year.nunique() == 1)[by_year.size() > 1]

    def _is_shared(self, column: Column, filled: np.ndarray) -> bool:
        """Whether a column is the whole stock's, given once a year or repeated in its rows."""
        if column.role == "value":
            return False
        agree = self._agree(column, filled)
        apart = [x for x in self.table.columns if x.role in ("index", "value", "effort")]
        apart += [x for x in self.table.find("catch") if x is not column and column.role == "catch"]
        own = [x for x in apart if not self._agree(x, np.isfinite(x.rough)).all()]
        if column.role != "catch":
            indices = self.table.find("index") + self.table.find("value")
            alone = len(indices) > 1 or (not own and bool(self.years.duplicated().any()))
            is_split = self.are_fleets and alone and not self.table.find("value")
            return bool(column.label) or (is_split and column.role != "effort" and agree.all())
        if self.month and not self.keys and column.label != TOTAL:
            return False
        if agree.empty or (agree.all() and (own or not self.are_fleets)):
            return True
        if not agree.all() and (agree.mean() > 0.5 or (own and not self.are_fleets)):
            year = agree.index[~agree][0]
            raise self.table.error(
                column,
                int(np.flatnonzero(filled & (self.years == year))[-1]),
                f"the catch for {year} differs between its rows. Give the whole stock's catch in "
                "each of a year's rows, or in just one; or, if each row has its own part, head "
                "the column of names 'fleet'.",
            )
        return False

    def _part(self, column: Column, name: str) -> Column:
        blank, named = self.blank(column), self.recogniser.hint(name)
        if not name:
            return blank
        if (key := key_of(name)) in self.recogniser.chosen and column.role in (
            "value",
            "catch",
            "index",
        ):
            return replace(blank, header=name, meaning=self.recogniser.chosen[key], chosen=True)
        if column.role == "value":
            own_catch = bool(self.table.find("catch"))
            is_vague = named is None or named.kind in ("weak", "bare") or named.role not in _SPREAD
            if is_vague and own_catch:
                named = Meaning("index", name)
            elif named and named.role == "index" and not named.label:
                named = replace(named, label=name)
            return replace(blank, header=name, meaning=named, chosen=False)
        label = named.label if named and named.role == "index" and named.label else name
        meaning = Meaning(column.role, label, column.units, column.kind)
        is_sure = named is not None and named.kind not in ("weak", "bare")
        if column.role == "catch" and _is_total(name):
            meaning = replace(meaning, label=TOTAL)
        elif named and is_sure and named.role in _SPREAD and named.role != "index":
            is_other = column.role == "index" or named.role == column.role
            meaning = replace(named, units=named.units or column.units) if is_other else meaning
        alone = column.role == "index" or (
            column.role == "catch" and len(self.table.find("catch")) == 1
        )
        header = name if alone else f"{column.header} of {name}"
        return replace(blank, header=header, meaning=meaning, chosen=column.chosen)

    def _put(self, column: Column, i: int, target: Column, shared: bool) -> None:
        at, cell = self.place[self.years[i]], column.cells[i]
        if target.cells[at] != "" and not shared:
            if not (self.month and target.role in ("catch", "effort")):
                of = f" for {self.names[i]!r}" if self.keys else ""
                problem = f"the year {self.years[i]} is repeated{of}. Keep one value a year."
                raise self.table.error(column, i, problem)
            if column not in self.sums:
                amounts = pd.Series(self.table.amounts(column)).where(~self.subtotals, 0)
                groups = [self.years, self.names]
                lacking = amounts.isna().groupby(groups).transform("any") & (
                    target.role == "effort"
                )
                self.sums[column] = amounts.groupby(groups).transform("sum").mask(lacking)
            cell = float(self.sums[column][i])
        target.cells[at], target.rows[at] = cell, column.rows[i]

    def _require_subtotals(self, column: Column) -> None:
        """Refuse to leave out a total that is more than the other rows of its year."""
        amounts = pd.Series(column.rough)
        rest = amounts.where(~self.subtotals).groupby(self.years).transform("sum")
        self.table.refuse(
            column,
            self.subtotals & (amounts > 1.01 * rest).to_numpy(),
            "this total, {}, is more than the other rows of its year add up to. Remove either the "
            "totals or their parts.",
        )

    def _mind_short_years(self, month: Column) -> None:
        labels = pd.Series(self.table.labels(month))
        counts = labels[~self.subtotals].groupby(self.years).nunique()
        if short := list(counts.index[counts < counts.median()].difference([self.years.max()])):
            said = (
                f"{self.table.source}: {listing(short)} has fewer values of {month.header!r} than "
                "most years. If its catch is not complete, remove the year or complete it."
            )
            if counts[short].min() < (1 - plausible.MAJOR) * counts.median():
                self.table.request.ask(said, "catch")
            warn(said)
        parts = (self.names + f" {month.header} " + labels).str.strip()
        for column in (self.table.find("catch") or self.table.find("value"))[:1]:
            amounts = pd.Series(column.rough).mask(self.subtotals)
            by_part = amounts.groupby([self.years, parts]).sum(min_count=1).unstack()
            plausible.mind_the_end(self.table, "catch", by_part[parts.unique()])

    def _mind_timing(self, column: Column, filled: np.ndarray) -> None:
        if filled.any() and self._agree(column, filled).empty and not self.table.find("timing"):
            assert self.month
            warn(
                f"{column.header!r} is taken as of the start of its year. If {self.month.header!r} "
                f"says when it was measured, give that with the option timing."
            )
