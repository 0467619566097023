"""A table's columns, and their cells as typed values, with errors that say where."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from bayesfish.data import units, values
from bayesfish.data.headers import Meaning, Role, apart, without_units
from bayesfish.data.request import Request, hint, naming_hint
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.errors import InputError, listing

_CODE = re.compile(r"-\d+|-?99+(?:\.9+)?|[^\W\d]{1,3}|unknown")  # may stand for no data


@dataclass(eq=False, frozen=True)
class Column:
    """One column: its header as typed, what that means, and its raw cells with their rows.

    A column that was made from several has those as its `parts`. If they were stacked, `headers`
    has each cell's own. `source` is its file, where a table comes from several.
    """

    header: str
    meaning: Meaning | None
    cells: list[Any]
    rows: list[Any]
    chosen: bool = False  # named by the user
    parts: tuple["Column", ...] = ()
    headers: list[str] | None = None
    source: str = ""

    @property
    def role(self) -> str:
        """Its role, or empty text."""
        return self.meaning.role if self.meaning else ""

    @property
    def label(self) -> str:
        """What tells it from others in its role."""
        return self.meaning.label if self.meaning else ""

    @property
    def units(self) -> str:
        """What its header says of its units."""
        return self.meaning.units if self.meaning else ""

    @property
    def kind(self) -> str:
        """As `Meaning.kind`."""
        return self.meaning.kind if self.meaning else ""

    @cached_property
    def rough(self) -> np.ndarray:
        """Its numbers under the likelier decimal mark, to judge what it is. Text gives NaN."""
        mark = "," if values.decimal_marks(self.cells[:1000]) == {","} else "."
        known = {cell: values.to_number(cell, mark) for cell in set(self.cells)}
        return np.array([known[cell] for cell in self.cells], dtype=float)

    @cached_property
    def distinct(self) -> list[Any]:
        """Its values, each once, without the missing ones."""
        return [x for x in dict.fromkeys(self.cells) if not values.is_missing(x)]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it has numbers, and more of them than of other values."""
        filled = sum(map(set(self.distinct).__contains__, self.cells))
        return bool(2 * np.isfinite(self.rough).sum() > filled)

    def keeping(self, positions: list[int]) -> "Column":
        """Return it with only some of its cells."""
        cells, rows = ([whole[i] for i in positions] for whole in (self.cells, self.rows))
        headers = self.headers and [self.headers[i] for i in positions]
        return replace(self, cells=cells, rows=rows, headers=headers)


@dataclass
class Table:
    """Columns, the means to read them, and the `steps` that were taken to get them."""

    source: str
    columns: list[Column]
    request: Request
    delimiter: str | None = None
    transposed: bool = False
    marks: frozenset[str] = frozenset()  # proved by other parts of its file
    roles: tuple[Role, ...] = ()
    needs: tuple[str, ...] = ()  # as in `Columns`
    harmless: str = ""
    steps: tuple[str, ...] = ()
    is_joined: bool = False  # made of parts, so that its own headers are not the user's
    is_judged: bool = False  # whether its unused columns have been
    is_settled: bool = False  # and that left no question
    selected: frozenset[str] = (
        frozenset()
    )  # the keys of `where` that were applied, and their headers
    spare: set[Column] = field(default_factory=set)  # not needed, since others say the same
    typed: dict[Column, np.ndarray] = field(default_factory=dict)  # what `numbers` has given
    _used: dict[Column, str] = field(default_factory=dict)  # with the unit in which each was read

    def then(self, columns: list[Column], *steps: str) -> "Table":
        """Return the table after one more stage."""
        return replace(self, columns=columns, steps=(*self.steps, *filter(None, steps)))

    def note(self, step: str) -> None:
        """Add to the account of how the table was read."""
        self.steps += (step,)

    def find(self, role: str) -> list[Column]:
        """Return the columns that play a role."""
        return [column for column in self.columns if column.role == role]

    def one(self, role: str) -> Column | None:
        """Return the single column for a role: the one named by the user, or the only one."""
        found = self.find(role)
        exact = [c for c in found if words(c.header) == words(role)]
        best = [column for column in found if column.chosen] or exact or found
        if len(best) > 1:
            raise InputError(
                f"{self.source}: the columns {headers_of(best)} could each be {role}. Name one, as "
                f"in {naming_hint(role, best[0].header)}."
            )
        return best[0] if best else None

    def require(self, role: str) -> Column:
        """Return the single column for a role, which must be there."""
        if column := self.one(role):
            return column
        raise self.lacks(role, repr(role))

    def lacks(self, role: str, wanted: str) -> InputError:
        """Return the error for a missing column."""
        lacking = [x for x in self.needs if not self.find(x)] if role in self.needs else [role]
        free = [x.header for x in self.columns if not x.meaning and x.is_numeric]
        named = dict(
            zip(lacking, free if len(free) == len(lacking) else repeat("HEADER"), strict=False)
        )
        for own in (x for x in self.roles if x.name in lacking):  # a long header may hold the word
            named[own.name] = next((x for x in free if mentions(own.names, x)), named[own.name])
        said = f"Name {'them' if lacking[1:] else 'it'}, as in {hint('columns', named)}."
        if free[1:] and any(x.name == role and x.several == "parts" for x in self.roles):
            parts = ["ONE", "OTHER"] if free[3:] else free
            said += f" If it is in parts, list those, as in {naming_hint(role, *parts)}."
        wanted = " or ".join(map(repr, lacking)) if lacking[1:] else wanted
        error = InputError(
            f"{self.source} has no {wanted} column. Its headers are: {headers_of(self.columns)}. "
            + said
        )
        error.lacks_a_column = True
        return error

    def error(self, column: Column, position: int, problem: str) -> InputError:
        """Return an error about one cell."""
        down, across = ("column", "row") if self.transposed else ("row", "column")
        header = column.headers[position] if column.headers else column.header
        place = f"{down} {column.rows[position]}, {across} {header!r}"
        if (
            _CODE.fullmatch(cell := values.to_label(column.cells[position]))
            and "missing=" not in problem
        ):
            problem += f" If {cell} means no data, give {hint('missing', values.to_key(cell))}."
        return InputError(f"{column.source or self.source}, {place}: {problem}")

    def refuse(self, column: Column, wrong: np.ndarray, problem: str) -> None:
        """Raise an error about the first cell that is `wrong`. `{}` in `problem` stands for it."""
        if wrong.any():
            i = int(wrong.argmax())
            raise self.error(column, i, problem.replace("{}", str(column.cells[i])[:40], 1))

    def use(self, column: Column, unit: str = "") -> list[Any]:
        """Return a column's raw cells, and record that it was read."""
        self._used[column] = unit or self._used.get(column) or column.units
        if values.UNCOMPUTED in set(column.distinct):
            raise self.error(
                column,
                [str(cell) for cell in column.cells].index(values.UNCOMPUTED),
                "the cell has a formula that was never computed. Open the workbook in a "
                "spreadsheet program and save it.",
            )
        return column.cells

    def used(self) -> dict[Column, str]:
        """Return the columns that have been read, with their units."""
        return {column: self._used[column] for column in self.columns if column in self._used}

    def unused(self) -> list[Column]:
        """Return the columns that nothing has read."""
        return [column for column in self.columns if column not in self._used]

    def numbers(self, column: Column) -> np.ndarray:
        """Return a column as floats, with NaN where a value is missing."""
        cells, mark = self.use(column), self._decimal_mark(column)
        known = {cell: values.to_number(cell, mark) for cell in column.distinct}
        for cell in (x for x, value in known.items() if value is None):
            problem = f"{str(cell)[:40]!r} is not a number. Type the number alone."
            if values.is_number(cell):
                problem = f"{cell!r} does not use {mark!r} as its decimal mark, as the others do. "
                problem += "Write all numbers the same way."
            raise self.error(column, [str(x) for x in cells].index(str(cell)), problem)
        self.typed[column] = np.array([known.get(cell) for cell in cells], dtype=float)
        return self.typed[column].copy()

    def amounts(self, column: Column, blanks: str | None = None) -> np.ndarray:
        """Return `numbers` that are not negative. Given the remedy `blanks`, none may be blank."""
        result = self.numbers(column)
        self.refuse(
            column,
            result < 0,
            "{} is negative. If it is a log, undo the log.",
        )
        if blanks:
            self.refuse(column, np.isnan(result), f"the cell is blank. {blanks}")
        return result

    def counts(self, column: Column, blanks: str | None = None) -> np.ndarray:
        """Return `amounts` that are whole numbers."""
        result = self.amounts(column, blanks)
        remedy = "Give the numbers counted, not rates, shares or numbers raised to a total."
        otherwise = f"If these are no counts, give {naming_hint('ignore', column.header)}." * (
            not column.parts
        )
        broken = np.abs(result - result.round()) > 1e-9
        self.refuse(column, broken, f"{{}} is not a whole number. {remedy} {otherwise}")
        if "%" in column.header or "percent" in words(column.header):
            raise InputError(f"{self.source}: {column.header!r} holds percentages. {remedy}")
        self.refuse(column, result > 1e12, "{} is too large for a count. Check the column.")
        return result.round()

    def years(self, column: Column) -> np.ndarray:
        """Return a column as whole years. A season such as 1934-35 counts as its first year."""
        known = {cell: values.to_year(cell) for cell in set(self.use(column))}
        years = [known[cell] for cell in column.cells]
        if None in years:
            cell = column.cells[years.index(None)]
            what = "the year is blank." if values.is_missing(cell) else f"{cell!r} is not a year."
            remedy = "Use a whole year such as 1934 or a season such as 1934-35, or remove the row."
            raise self.error(column, years.index(None), f"{what} {remedy}")
        return np.array(years, dtype=np.int64)

    def labels(self, column: Column) -> list[str]:
        """Return a column as text, empty where a value is missing."""
        known = {cell: values.to_label(cell) for cell in set(self.use(column))}
        return [known[cell] for cell in column.cells]

    def time_unit(self, column: Column) -> str | None:
        """Return the unit of time that a header names, if any. One that is unknown is an error."""
        header = "" if column.headers else apart(column.header)
        said = column.units or without_units(header)[1]
        unit = units.named(said, units.PER_YEAR) or units.named(header, units.PER_YEAR)
        said = said or "".join(x for x in words(header).split("_")[1:] if x == "m")
        if not all(is_one_of("<not_a_unit> <time_unit>", x) for x in words(said).split("_") if x):
            raise InputError(
                f"{self.source}: in {column.header!r}, {said!r} is no unit of time that is known. "
                f"Write one of {listing(units.PER_YEAR)} in its place, or name the unit as in "
                f"{naming_hint(f'{column.role} (months)', column.header)}."
            )
        self.use(column, unit or "")
        return unit

    @cached_property
    def decimal_marks(self) -> frozenset[str]:
        """The decimal marks that its cells, or other parts of its file, prove."""
        every = (x for column in self.columns for x in (column, *column.parts))
        return self.marks | values.decimal_marks(x for column in every for x in column.cells)

    def _decimal_mark(self, column: Column) -> str:
        """Take the mark from the column, the user or the rest of the table. Never guess."""
        own = values.decimal_marks(column.distinct)
        if self.request.decimal and len(own) != 1:
            return self.request.decimal
        if own:
            return max(own, key=lambda m: sum(m in str(cell) for cell in column.cells))
        texts = {i: cell for i, cell in enumerate(column.cells) if isinstance(cell, str)}
        texts = {i: cell for i, cell in texts.items() if "." in cell or "," in cell}
        read = {i: (values.to_number(c, "."), values.to_number(c, ",")) for i, c in texts.items()}
        unclear = [i for i, (as_point, as_comma) in read.items() if as_point != as_comma]
        if not unclear:
            return "."
        if len(self.decimal_marks) == 1:
            return next(iter(self.decimal_marks))
        if not self.decimal_marks and not any("," in texts[i] for i in unclear):
            # A point is decimal, unless the file looks European or whole numbers stand beside it.
            whole = any(re.fullmatch(r"[1-9]\d*", str(cell)) for cell in column.cells)
            if self.delimiter == "," or (self.delimiter != ";" and not whole):
                return "."
        as_point, as_comma = read[unclear[0]]
        raise self.error(
            column,
            unclear[0],
            f"{texts[unclear[0]]!r} could be {as_point:g} or {as_comma:g}. Say which is the "
            f"decimal mark, with {hint('decimal', ',')} or {hint('decimal', '.')}.",
        )


def headers_of(columns: "list[Column] | tuple[Column, ...]") -> str:
    """List some columns for a message."""
    return listing((repr(column.header) for column in columns), 30)
