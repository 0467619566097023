"""The one table reader: from a file or a DataFrame to columns with their roles.

Its stages run one way: the cells (`cells`, `workbooks`), the table's extent (`extent`), its layout
(`matrix_layout`, `long_layout`), and the columns' roles (`headers`, `totals`). A model then takes
typed values from the `Table`. `plausible` judges those, and `leftovers` what it did not take.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import bundles, cells, extent, leftovers, selection, totals
from bayesfish.data.cells import HEADER_WITHIN, Grid
from bayesfish.data.headers import TOTAL, Meaning, Recogniser, Role, guess, without_units
from bayesfish.data.request import IGNORE, Request, naming_hint
from bayesfish.data.sources import File, Member, Source, opened
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.values import to_year
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.errors import InputError, listing, require_known, warn

MAX_ROWS = 2_000_000


@dataclass(frozen=True)
class Columns:
    """The table that a model reads.

    Attributes
    ----------
    roles : tuple of Role
        The first is the one that each row of data must have.
    layouts : tuple of callable
        Each turns a table from some other layout into the usual one, or leaves it as it is.
    needs : tuple of str
        The roles that the model can't do without, so that one message can ask for all.
    harmless : str
        The headers of columns that can't change this model's answer, beyond those for any model.
    measured : bool
        Whether data may be blank in the first role, as a time or a catch may, and a total may not.
    own : tuple of str
        Further columns that the user has named, such as those of groups. Each is its own role.
    bundled : bool
        Whether the roles may come in a table each.
    """

    roles: tuple[Role, ...]
    layouts: tuple[Callable[[Table, Recogniser], Table], ...] = ()
    needs: tuple[str, ...] = ()
    harmless: str = ""
    max_rows: int = MAX_ROWS
    measured: bool = False
    may_be_empty: bool = False
    own: tuple[str, ...] = ()
    bundled: bool = False


def read_table(source: Source | Member, wanted: Columns, request: Request | None = None) -> Table:
    """Read a table. What the user has named must be in it, unless it is a `Member` of several."""
    request, source = request or Request(), opened(source)
    for name in request.accept:
        require_known(name, [*(role.name for role in wanted.roles), "hidden"], "name in accept")
    own = {name: request.columns.get(name, [name])[0] for name in wanted.own}
    recogniser = Recogniser(
        wanted.roles, {x: y for x, y in request.columns.items() if x not in own}
    )

    def laid_out(table: Table) -> Table:
        table = _without_ignored(table)
        for layout in wanted.layouts:
            table = layout(table, recogniser)
        request.see(*(column.header for column in table.columns))
        return table

    if wanted.bundled and (members := bundles.members_by_role(source, request)):
        parts = {role: _found(x, wanted, recogniser, request) for role, x in members.items()}
        request.see(*parts)
        table = bundles.joined(parts, recogniser.chosen, laid_out)
    else:
        table = _found(source, wanted, recogniser, request)
    if not own:  # a model with groups may yet take the stocks as those
        leftovers.mind_the_stocks(table)
    table = selection.selected(laid_out(table))
    if not isinstance(source, Member):
        request.require_effect(table.source)
    table = _guessed(_with_own(_without_ignored(table), own), recogniser, sure=False)
    for role in wanted.roles:
        if role.several == "parts" and table.find(role.name):
            table = totals.combined(table, role)
    return _without_subtotals(_without_serial_numbers(table))


def first_look(source: Source | Member, wanted: Columns, request: Request) -> Table:
    """Return a table's first rows as they stand, with the roles that their headers show."""
    recogniser = Recogniser(wanted.roles, request.columns)
    return _found(opened(source), wanted, recogniser, request, HEADER_WITHIN)


def _found(
    source: Any, wanted: Columns, recogniser: Recogniser, request: Request, first: int = 0
) -> Table:
    """Run the first two stages, and keep the rows that the user wants; or else the `first` ones."""
    most = MAX_ROWS if request.where else wanted.max_rows
    source, sheet = (
        (source.source, source.sheet) if isinstance(source, Member) else (source, request.sheet)
    )
    if isinstance(source, File):
        source = source.table(recogniser.score, sheet).grid(first or most + 2)
    elif sheet is not None:
        raise InputError("These data are no workbook, so they have no sheets. Leave out `sheet`.")
    if isinstance(source, pd.DataFrame):
        cells.check_size("The DataFrame", len(source), len(source.columns), most)
        table = extent.from_frame(source.iloc[: first or None], recogniser, request)
    elif isinstance(source, Grid):
        cells.check_size(source.source, len(source.rows) - 1, 0, most)
        table = extent.from_grid(source, recogniser, request)
        for note in (x for x in source.notes if x not in request.steps):
            request.steps.append(note)
            warn(note)
    else:
        raise InputError(
            f"The data must be a file's path or a pandas DataFrame, not a {type(source).__name__}."
        )
    request.see(*(column.header for column in table.columns))
    table = replace(table, roles=wanted.roles, needs=wanted.needs, harmless=wanted.harmless)
    table = extent.trimmed(selection.without_codes(table), recogniser, wanted.measured)
    if not table.columns or not (table.columns[0].cells or wanted.may_be_empty):
        raise InputError(f"{table.source} holds no data. It needs a header and rows below it.")
    request.see(*(column.header for column in table.columns))
    table = _guessed(table.then([_in_context(x, table) for x in table.columns]), recogniser, True)
    table = table if first else selection.selected(table)
    cells.check_size(table.source, len(table.columns[0].cells), 0, wanted.max_rows)
    return table


def _in_context(column: Column, table: Table) -> Column:
    """Take its role from a header with two meanings: a season, or "longitud" beside a latitude."""
    is_season = column.role == "year" and bool(is_one_of("<season>", column.header))
    is_season = is_season and all((to_year(x) or 0) <= 4 for x in column.distinct[:20])
    is_place = is_one_of("longitud", column.header) and any(
        is_one_of("<latitude>", x.header) for x in table.columns
    )
    return (
        replace(column, meaning=None) if (is_season or is_place) and not column.chosen else column
    )


def _without_serial_numbers(table: Table) -> Table:
    """A header such as "number" may count the fish or number them. Its values must show which."""
    for column in (x for x in table.find("count") if not (x.chosen or x.parts)):
        is_vague = column.kind == "weak" or mentions("<identifier> n", column.header)
        others = pd.DataFrame({i: x.cells for i, x in enumerate(table.columns) if x is not column})
        if is_vague and others.duplicated().mean() > 0.25:
            if leftovers.is_serial(column):
                kept = [x for x in table.columns if x is not column]
                return table.then(kept, f"Left out, as it numbers the rows: {column.header!r}.")
            if 2 * len(column.distinct) > len(column.cells) or column.kind == "weak":
                table.request.ask(
                    f"{table.source}: rows that are otherwise alike differ in {column.header!r}. "
                    f"If it counts fish, give {naming_hint('count', column.header)}. If each row "
                    f"is one fish, give {naming_hint(IGNORE, column.header)}."
                )
    return table


def _guessed(table: Table, recogniser: Recogniser, sure: bool) -> Table:
    """Give vague headers the roles that no other column has.

    Amounts wait until the layout is `sure` to have no use for their columns.
    """
    taken = {x.role for x in table.columns if x.kind not in ("discards", "bare", "weak")}
    taken |= {x.role for x in table.columns if x.kind == "weak" and x.label != TOTAL}
    free = tuple(
        role
        for role in recogniser.roles
        if role.name not in taken and not (role.name == "index" and "effort" in taken)
    )
    amounts = tuple(role for role in recogniser.roles if role.stems and role.several == "parts")
    found = {
        x: guess(x.header, amounts if is_one_of("<sum>", without_units(x.header)[0]) else free)
        for x in table.columns
        if not x.meaning and any(x.cells)
    }
    found = {x: y for x, y in found.items() if y and (x.is_numeric or y.role in ("year", "timing"))}
    bare = [x for x, meaning in found.items() if meaning and meaning.kind == "bare"]
    bare += [x for x in table.columns if x.kind == "bare"]
    changes = {x: y for x, y in found.items() if x not in bare or (len(bare) > 1 and not sure)}
    if not sure and len(bare) == 1:  # one gear or area is not the whole
        changes[bare[0]] = None
    return table.then(
        [replace(x, meaning=changes[x]) if x in changes else x for x in table.columns]
    )


def _without_ignored(table: Table) -> Table:
    ignored = table.find(IGNORE)
    kept = [column for column in table.columns if column not in ignored]
    return table.then(kept, f"Left out, as asked: {headers_of(ignored)}." * bool(ignored))


def _with_own(table: Table, own: Mapping[str, str]) -> Table:
    roles = {_headed(table, header): Meaning(name) for name, header in own.items()}
    columns = [
        replace(x, meaning=roles[x], chosen=True) if x in roles else x for x in table.columns
    ]
    return table.then(columns)


def _headed(table: Table, header: str) -> Column:
    for plain in (str, words, lambda text: words(without_units(text)[0])):
        if len(found := [c for c in table.columns if plain(c.header) == plain(header)]) == 1:
            return found[0]
    require_known(header, [c.header for c in table.columns], f"column of {table.source}")
    raise InputError(f"{table.source} has two columns {header!r}. Rename one.")


def _without_subtotals(table: Table) -> Table:
    """Drop the rows of a group such as "All" whose amounts are the sum of the other groups'."""
    adding = [role.name for role in table.roles if role.several == "parts"]
    amount = next((x for x in table.columns if x.role in adding), None)
    for column in table.columns if amount else ():
        labels = {x for x in set(column.cells) if isinstance(x, str) and is_one_of("<total>", x)}
        if amount and labels and len(column.cells) == len(amount.cells):
            marked = np.array([cell in labels for cell in column.cells])
            total, rest = (np.nansum(amount.rough[x]) for x in (marked, ~marked))
            if np.isclose(total, rest, rtol=0.01):
                kept = np.flatnonzero(~marked).tolist()
                step = f"Left out as totals: the rows with {listing(labels)} in {column.header!r}."
                return table.then([x.keeping(kept) for x in table.columns], step)
    return table
