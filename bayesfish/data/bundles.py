"""Tables that belong together, one for each role, as JABBA's catch, CPUE and se do."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from bayesfish.data.cells import Grid
from bayesfish.data.headers import TOTAL, Meaning, apart, kind_of
from bayesfish.data.request import IGNORE, Request, naming_hint
from bayesfish.data.sources import File, Member, members
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.errors import InputError, listing, require_known

# The words by which a file's or a sheet's name shows its role. The first that fits counts.
_NAMES = {
    "se": "<se>",
    "cv": "<cv>",
    "index": "<index> indices surveys table_for_ss3",
    "effort": "<effort>",
    "catch": "<catch> <landings> <discards>",
}
_ORDER = ("catch", "index", "se")


def _role(name: str) -> str | None:
    return next((role for role, known in _NAMES.items() if mentions(known, apart(name))), None)


def members_by_role(source: Any, request: Request) -> dict[str, Member] | None:
    """Return each role's table, or None if the `opened` source is one table."""
    if isinstance(source, File) and source.inside is None:
        named = [x for x, y in source.sheets.items() if not y.is_hidden]
        if request.sheet or not {"catch", "index"} <= set(map(_role, named)):
            return None
    elif not isinstance(source, File | Mapping | list) or not source:
        return None
    found = members(source, request)
    if not all(isinstance(x.source, File | pd.DataFrame | Grid) for x in found):
        return None
    roles = {x: _role(x.name) for x in found}
    for member in found if isinstance(source, Mapping) else ():
        require_known(roles[member] or member.name, _NAMES, "table")
    in_order = all(x in (None, y) for x, y in zip(roles.values(), _ORDER, strict=False))
    if isinstance(source, list) and in_order and not all(roles.values()):
        if len(found) > len(_ORDER):
            raise InputError("Give at most three tables: the catches, the indices, and their se.")
        return dict(zip(_ORDER, found, strict=False))
    usual = [x for x in found if x.may_be_data and not x.is_copy]
    kept = usual + [x for x in found if x.may_be_data and roles[x] not in {*map(roles.get, usual)}]
    plain_last = sorted(kept, key=lambda x: (kind_of(x.name) != "discards", x.name == roles[x]))
    by_role = {role: x for x in plain_last if (role := roles[x])}
    if "catch" not in by_role or len(by_role) < sum(bool(roles[x]) for x in kept):
        spare = [x.label for x in kept if roles[x] and x not in by_role.values()]
        raise InputError(
            f"The data have the tables: {listing(x.label for x in kept) or 'none'}. A stock takes "
            "one with 'catch' in its name, and at most one each with 'cpue', 'effort' and 'se'. "
            + f"Put parts of one quantity side by side in one table; or leave {listing(spare)} "
            f"out, with {naming_hint(IGNORE, *spare)}. "
            * bool(spare)
            + "For a file for each stock, use bayesfish batch."
        )
    for member in (x for x in kept if not roles[x]):
        request.ask_of_leftover(
            f"The name of {member.label} does not say what it holds.", member.label
        )
    if unused := [x.label for x in found if x not in by_role.values()]:
        request.steps.append(f"Not used: {listing(unused, 30)}.")
    return by_role


def joined(
    given: Mapping[str, Table], chosen: Mapping[str, Meaning], laid_out: Callable[[Table], Table]
) -> Table:
    """Join tables by year. A column with no role of its own takes that of its table.

    `chosen` has the roles that the user named. The header "se" stands for that whole table. A table
    with several rows for a year is `laid_out` first.
    """
    tables = {}
    for role, table in given.items():
        if pd.Index(table.years(table.require("year"))).has_duplicates:
            table = laid_out(table)
        tables[role] = table
    years = {role: x.years(x.require("year")).tolist() for role, x in tables.items()}
    every = sorted({year for own in years.values() for year in own})
    columns = [Column("year", Meaning("year"), list(every), list(every))]
    indices = {_series(x): x for x in tables["index"].unused()} if "index" in tables else {}
    for role, table in tables.items():
        repeated = pd.Index(years[role]).duplicated()
        table.refuse(table.require("year"), repeated, "{} is repeated. Give one row per year.")
        place, own = {year: i for i, year in enumerate(years[role])}, table.unused()
        by_place = len(own) == len(indices) and not indices.keys() & set(map(_series, own))
        for key, column in zip(indices if by_place else map(_series, own), own, strict=True):
            owner = indices.get(key, column) if role in ("se", "cv") else column
            name = owner.header
            meaning = owner.meaning if owner.role == IGNORE else _meaning(column, role, name)
            if role == "catch" and column.is_numeric and not meaning and not _has_total(table):
                remedy = f"If it is a fleet, give {naming_hint(f'catch_{name}', name)}."
                question = f"{table.source}: {name!r} may or may not be catch. {remedy}"
                table.request.ask_of_leftover(question, name)
            column = replace(column, meaning=meaning, source=table.source)
            if column.role == role in ("se", "cv") and role in chosen:
                column = replace(column, meaning=Meaning(chosen[role].role, name), chosen=True)
            is_amount = column.meaning and column.role != IGNORE
            cells = table.numbers(column).tolist() if is_amount else column.cells
            kept = [place.get(y) for y in every]
            cells, rows = (
                [x[i] if i is not None and i < len(x) else "" for i in kept]
                for x in (cells, column.rows)
            )
            header = f"{role} of {name}" if role in ("se", "cv") else column.header
            columns.append(replace(column, header=header, cells=cells, rows=rows))
    said = "; ".join(f"{role} from {table.source}" for role, table in tables.items())
    steps = (
        f"The tables are joined by year: {said}.",
        *(y for x in tables.values() for y in x.steps),
    )
    selected = frozenset[str]().union(*(x.selected for x in tables.values()))
    return replace(tables["catch"], columns=columns, steps=steps, selected=selected, _used={})


def _series(column: Column) -> str:
    """Return what an index's header has in common with that of its standard error."""
    own = words(column.header).split("_")
    return "_".join([x for x in own if x not in ("se", "cv")] or own)


def _has_total(table: Table) -> bool:
    return any(x.label in ("", TOTAL) for x in table.find("catch"))


def _meaning(column: Column, role: str, name: str) -> Meaning | None:
    if not column.is_numeric or column.chosen:
        return column.meaning if column.chosen else None
    if role in ("se", "cv"):
        return Meaning(role, name)
    if role == "catch" and is_one_of("<statistic>", name):  # SE may be Sweden
        return None
    if column.role in (role, "se", "cv", "absolute_se", "timing", "month", "effort", "index"):
        return column.meaning
    is_other = is_one_of("<about> <grouping> <harmless>", name) or mentions("<statistic>", name)
    if is_one_of("<harmless> <yearly> <date>", name) if role == "catch" else is_other:
        return None
    return Meaning(role, TOTAL if role == "catch" and is_one_of("<total>", name) else name)
