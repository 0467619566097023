"""Find the parts of an age-structured assessment's input, in a folder, a workbook or tables."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.data import cells, leftovers, workbooks
from bayesfish.data.age_parts import PARTS, Part
from bayesfish.data.age_tables import COLUMNS, columns_for, meaning_of, parts_of
from bayesfish.data.bundles import SUFFIXES
from bayesfish.data.headers import Meaning, Named, Recogniser
from bayesfish.data.lowestoft import Lowestoft
from bayesfish.data.reader import Source, first_look, read_table
from bayesfish.errors import InputError, listing, recording, silently, warn

# Lowestoft files that the model has no use for: total landings, and the starting F of a VPA.
_UNNEEDED = re.compile(r".*(la|caton|fo|fn|fold|fterm|ind|idx|index)", re.IGNORECASE)
_NOT_LOWESTOFT = (
    "does not start as a Lowestoft file does: a title, a line of codes, the first and last year, "
    "the first and last age, and the layout code. Correct those lines."
)
_LARGEST = 2_000_000  # bytes of a file that could be a Lowestoft one


@dataclass(frozen=True)
class _Member:
    """One file, sheet or table, and the name that may say what it holds."""

    name: str
    source: Any
    sheet: str | None = None
    lowestoft: Lowestoft | None = None

    @property
    def label(self) -> str:
        return self.sheet or getattr(self.source, "name", None) or self.name or "the table"


def gather(
    source: Source, columns: Named = None, decimal: str | None = None, sheet: str | None = None
) -> tuple[list[Part], list[str]]:
    """Return the parts, and how they were read. The last three arguments are the user's."""
    members, parts, steps, unused = list(_members(source, decimal, sheet)), [], [], []
    for member in members:
        meaning = meaning_of(member.name) if len(members) > 1 else None
        own = _chosen(member, columns, decimal) if len(members) > 1 else columns
        if member.lowestoft:
            found = _from_lowestoft(member.lowestoft, member.name)
            said = listing(f"survey {x.name}" if x.name else x.role for x in found)
            steps += [f"{member.label} has {said}."] * bool(found)
        elif len(members) == 1 or meaning or _names_its_parts(member, own, decimal):
            try:
                table = read_table(member.source, columns_for(meaning), own, decimal, member.sheet)
                if isinstance(member.source, pd.DataFrame):
                    table.source = member.name or "The table"
                found = parts_of(table, meaning)
            except InputError as error:
                if not any(x.lowestoft for x in members):
                    raise
                raise InputError(f"{member.label} {_NOT_LOWESTOFT} As a table: {error}") from None
            steps += [f"{table.source}: {x}" for x in leftovers.account(table)]
        else:
            found = []
        parts += found
        unused += [member.label] * (not found)
    return parts, steps + [f"Not used: {listing(unused, 30)}."] * bool(unused)


def holds_catch_at_age(source: Source, sheet: str | None = None) -> bool:
    """Whether some data are Lowestoft files, or have catches and also maturity or M at age."""
    roles: set[str] = set()
    with recording(silently), suppress(InputError):
        for member in _members(source, None, sheet):
            if member.lowestoft:
                return True
            if "age" in (own := _roles(member, None, None, meaning_of(member.name))):
                roles |= own
    return "catch" in roles and bool(roles & {"maturity", "M"})


def _members(source: Any, decimal: str | None, sheet: str | None) -> Iterator[_Member]:
    if isinstance(source, Mapping):
        for name, own in source.items():
            for found in _members(own, decimal, sheet):
                yield _Member(found.sheet or str(name), found.source, found.sheet, found.lowestoft)
    elif isinstance(source, list | tuple):
        for own in source:
            yield from _members(own, decimal, sheet)
    elif not isinstance(source, str | os.PathLike):
        yield _Member("", source)
    elif (path := Path(source).expanduser()).is_dir():
        for file in sorted(x for x in path.iterdir() if not x.name.startswith((".", "~$"))):
            if file.is_file() and file.suffix.lower() in SUFFIXES:
                yield from _members(file, decimal, None)
            elif file.is_file() and file.stat().st_size < _LARGEST:
                lines = _lowestoft(file, cells.read_bytes(file), decimal)
                yield from [_Member(file.stem, file, None, lines)] * bool(lines)
    elif workbooks.is_workbook(content := cells.read_bytes(path)):
        names = [sheet] if sheet else workbooks.sheet_names(content, path.name)
        yield from (_Member(x if len(names) > 1 else path.stem, path, x) for x in names)
    else:
        yield _Member(path.stem, path, sheet, _lowestoft(path, content, decimal))


def _lowestoft(path: Path, content: bytes, decimal: str | None) -> Lowestoft | None:
    try:
        with recording(silently):  # titles are often in an old encoding, and are not used
            file = Lowestoft(cells.decode(content[:_LARGEST], path.name), path.name, decimal)
    except InputError:
        return None
    return file if file.is_matrix or file.is_surveys else None


def _from_lowestoft(file: Lowestoft, name: str) -> list[Part]:
    if file.is_surveys:
        return list(file.surveys())
    if (meaning := meaning_of(name, prefixed=True)) and meaning.role in PARTS:
        part = file.matrix(meaning.role)
        return [part] * (part.role != "catch" or "age" in part.rows)  # not a total in weight
    if not _UNNEEDED.fullmatch(name):
        codes = listing((code for _, code in PARTS.values()), 10)
        warn(f"{file.source} is left out. To use it, end its name in one of {codes}.")
    return []


def _chosen(member: _Member, columns: Named, decimal: str | None) -> Named:
    """Return those of the user's `columns` whose headers one of several tables has."""
    if not isinstance(columns, Mapping) or member.lowestoft:
        return columns
    try:
        table = first_look(member.source, COLUMNS, columns, decimal, member.sheet)
    except InputError:
        return None
    headers = {Recogniser.key(column.header) for column in table.columns}
    listed = {x: [y] if isinstance(y, str) else y for x, y in columns.items()}
    own = {x: [h for h in y if Recogniser.key(h) in headers] for x, y in listed.items()}
    return {name: found for name, found in own.items() if found}


def _roles(
    member: _Member, columns: Named, decimal: str | None, meaning: Meaning | None
) -> set[str]:
    """Return the roles of a table's columns: none, if it is no table of data."""
    try:
        with recording(silently):
            table = read_table(member.source, columns_for(meaning), columns, decimal, member.sheet)
    except InputError:
        return set()
    return {meaning.role if meaning and x.role == "value" else x.role for x in table.columns}


def _names_its_parts(member: _Member, columns: Named, decimal: str | None) -> bool:
    """Whether the headers of a table say what it holds, where its name does not."""
    roles = _roles(member, columns, decimal, Meaning("value"))
    is_data, is_named = roles & {"year", "age"}, roles & {*PARTS, "index", "survey"}
    if is_data and not is_named:
        warn(
            f"{member.label} is left out, since neither its name nor its headers say what it "
            f"holds. Call it 'survey NAME', or one of {listing(PARTS, 10)}."
        )
    return bool(is_data and is_named)
