"""A table whose columns are recognised, and whose cells are read with errors that say where."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.data import values
from bayesfish.data.cells import Row, single_spaced
from bayesfish.data.headers import Meaning, Role, recognise, without_units, words
from bayesfish.errors import InputError, listing, require_known, warn


@dataclass(eq=False)
class Column:
    """One column: its header as typed, what that means, and its raw cells with their rows."""

    header: str
    meaning: Meaning | None
    cells: list[Any]
    rows: list[Any]
    chosen: bool = False  # named by the user


@dataclass
class Table:
    """Recognised columns, and the means to read them with errors that say where and why."""

    source: str
    columns: list[Column]
    delimiter: str | None = None
    decimal: str | None = None
    transposed: bool = False
    marks: frozenset[str] = frozenset()  # proved by other parts of its file
    _used: set[Column] = field(default_factory=set)

    def find(self, role: str) -> list[Column]:
        """Return the columns that play a role."""
        return [column for column in self.columns if column.meaning and column.meaning.role == role]

    def one(self, role: str) -> Column | None:
        """Return the single column for a role: the one named by the user, or the only one."""
        found = self.find(role)
        exact = [c for c in found if words(c.header) == role]
        best = [column for column in found if column.chosen] or exact or found
        if len(best) > 1:
            raise InputError(
                f"{self.source}: the columns {listing(repr(c.header) for c in best)} could each be "
                f"{role}. Remove or rename all but one, or {naming_hint(role)}."
            )
        return best[0] if best else None

    def require(self, role: str) -> Column:
        """Return the single column for a role, which must be there."""
        if column := self.one(role):
            return column
        raise self.lacks(role, repr(role))

    def lacks(self, role: str, wanted: str) -> InputError:
        """Return the error for a missing column."""
        found = listing((repr(column.header) for column in self.columns), 20)
        return InputError(
            f"{self.source} has no {wanted} column. Its headers are: {found}. Give the column "
            f"that header, or {naming_hint(role)}."
        )

    def error(self, column: Column, position: int, problem: str) -> InputError:
        """Return an error about one cell."""
        down, across = ("column", "row") if self.transposed else ("row", "column")
        return InputError(
            f"{self.source}, {down} {column.rows[position]}, {across} {column.header!r}: {problem}"
        )

    def numbers(self, column: Column) -> np.ndarray:
        """Return a column as floats, with NaN where a value is missing."""
        self._used.add(column)
        mark = self._decimal_mark(column)
        result = np.full(len(column.cells), np.nan)
        for i, cell in enumerate(column.cells):
            if (value := values.to_number(cell, mark)) is not None:
                result[i] = value
            elif values.is_number(cell):
                problem = f"{cell!r} does not use {mark!r} as its decimal mark, as the others do."
                raise self.error(column, i, f"{problem} Write all numbers the same way.")
            elif not values.is_missing(cell):
                remedy = "Type the number alone, or leave the cell empty if there is none."
                raise self.error(column, i, f"{str(cell)[:40]!r} is not a number. {remedy}")
        return result

    def amounts(self, column: Column, blanks: str | None = None) -> np.ndarray:
        """Return `numbers` that are not negative. Given the remedy `blanks`, none may be blank."""
        result = self.numbers(column)
        self.refuse(
            column,
            result < 0,
            "{} is negative. If it stands for 'no data', leave the cell empty; if it is a log, "
            "undo the log.",
        )
        if blanks:
            self.refuse(column, np.isnan(result), f"the cell is blank. {blanks}")
        return result

    def counts(self, column: Column, blanks: str | None = None) -> np.ndarray:
        """Return `amounts` that are whole numbers."""
        result = self.amounts(column, blanks)
        remedy = "Give the numbers counted, not rates, shares or numbers raised to a total."
        broken = np.abs(result - result.round()) > 1e-9
        self.refuse(column, broken, f"{{}} is not a whole number. {remedy}")
        if "%" in column.header or "percent" in words(column.header):
            raise InputError(f"{self.source}: {column.header!r} holds percentages. {remedy}")
        self.refuse(column, result > 1e12, "{} is too large for a count. Check the column.")
        return result.round()

    def refuse(self, column: Column, wrong: np.ndarray, problem: str) -> None:
        """Raise an error about the first cell that is `wrong`. `{}` in `problem` stands for it."""
        if wrong.any():
            i = int(wrong.argmax())
            raise self.error(column, i, problem.replace("{}", str(column.cells[i])[:40], 1))

    def years(self, column: Column) -> np.ndarray:
        """Return a column as whole years. A season such as 1934-35 counts as its first year."""
        self._used.add(column)
        years = [values.to_year(cell) for cell in column.cells]
        if None in years:
            cell = column.cells[years.index(None)]
            what = "the year is blank." if values.is_missing(cell) else f"{cell!r} is not a year."
            remedy = "Use a whole year such as 1934 or a season such as 1934-35, or remove the row."
            raise self.error(column, years.index(None), f"{what} {remedy}")
        return np.array(years, dtype=np.int64)

    def labels(self, column: Column) -> list[str]:
        """Return a column as text, empty where a value is missing."""
        self._used.add(column)
        known = {cell: values.to_label(cell) for cell in set(column.cells)}
        return [known[cell] for cell in column.cells]

    def use(self, column: Column) -> list[Any]:
        """Return a column's raw cells, for a reader of its own."""
        self._used.add(column)
        return column.cells

    def unused(self) -> list[Column]:
        """Return the columns that nothing has read."""
        return [column for column in self.columns if column not in self._used]

    def warn_unused(self, remedy: str) -> None:
        """Name the columns that nothing has read."""
        if unused := [repr(c.header) for c in self.unused()]:
            noun = "columns" if len(unused) > 1 else "column"
            warn(f"{self.source}: unused {noun} {listing(unused, 30)}. {remedy}")

    @cached_property
    def _marks(self) -> set[str]:
        own = values.decimal_marks(cell for column in self.columns for cell in column.cells)
        return own | self.marks

    def _decimal_mark(self, column: Column) -> str:
        """Take the mark from the user, the column or the rest of the table. Never guess."""
        if self.decimal:
            return self.decimal
        if own := values.decimal_marks(column.cells):
            return max(own, key=lambda m: sum(m in str(cell) for cell in column.cells))
        texts = {i: cell for i, cell in enumerate(column.cells) if isinstance(cell, str)}
        read = {i: (values.to_number(c, "."), values.to_number(c, ",")) for i, c in texts.items()}
        unclear = [i for i, (as_point, as_comma) in read.items() if as_point != as_comma]
        if not unclear:
            return "."
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if not self._marks and not any("," in texts[i] for i in unclear):
            # A point is decimal, unless the file looks European or whole numbers stand beside it.
            whole = any(re.fullmatch(r"[1-9]\d*", str(cell)) for cell in column.cells)
            if self.delimiter == "," or (self.delimiter != ";" and not whole):
                return "."
        as_point, as_comma = read[unclear[0]]
        raise self.error(
            column,
            unclear[0],
            f"{texts[unclear[0]]!r} could be {as_point:g} or {as_comma:g}. Say which is the "
            'decimal mark with decimal="." or decimal="," (--decimal).',
        )


def naming_hint(role: str) -> str:
    """Say how to name a column, in Python and on the command line."""
    return f'name it with columns={{"{role}": "HEADER"}} (--column {role}=HEADER)'


class Recogniser:
    """Gives headers their meaning: first the user's `columns`, then the roles' usual names."""

    def __init__(self, roles: Sequence[Role], columns: Mapping[str, str] | None) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError('columns must map names to headers, as in {"catch": "Landings (t)"}.')
        self.roles = roles
        self.chosen: dict[str, Meaning] = {}
        self._typed: dict[str, str] = {}
        valid = [role.name for role in roles]
        valid += [f"{role.name}_NAME" for role in roles if role.prefixes]
        for name, header in (columns or {}).items():
            head, _, label = str(name).partition("_")
            labelled = Meaning(head, label) if label and f"{head}_NAME" in valid else None
            if (meaning := labelled or recognise(str(name), roles)) is None:
                require_known(name, valid, "key of columns")
                raise AssertionError(name)  # each valid name is recognised
            if self._key(header) in self.chosen:
                raise InputError(f"columns gives {header!r} two roles. Give each its own column.")
            units = without_units(str(header))[1]
            self.chosen[self._key(header)] = Meaning(meaning.role, meaning.label, units)
            self._typed[self._key(header)] = str(header)

    @staticmethod
    def _key(header: Any) -> str:
        return single_spaced(str(header)).casefold()

    def column(self, header: str, cells: list[Any], rows: list[Any]) -> Column:
        """Return a column with its header's meaning."""
        chosen = self.chosen.get(self._key(header))
        return Column(header, chosen or recognise(header, self.roles), cells, rows, bool(chosen))

    def count(self, cells: Sequence[Any]) -> int:
        """Return how many different columns these cells would name, were they headers."""
        meanings = (self.column(c, [], []).meaning for c in cells if isinstance(c, str) and c)
        return len({(meaning.role, meaning.label) for meaning in meanings if meaning})

    def score(self, rows: list[Row]) -> int:
        """Return the most headers found in any one row, or down the first column."""
        lines = [*(cells for _, cells in rows), [cells[0] for _, cells in rows]]
        return max(map(self.count, lines))

    def require_chosen(self, source: str, headers: list[str]) -> None:
        """Refuse a `columns` that names a header which the table lacks."""
        for key in self.chosen.keys() - map(self._key, headers):
            require_known(self._typed[key], dict.fromkeys(headers), f"column of {source}")
