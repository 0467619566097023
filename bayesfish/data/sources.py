"""The data as the user gives them: files, folders, workbooks and frames. Each is read once."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from bayesfish import manifest
from bayesfish.data import cells, workbooks
from bayesfish.data.cells import HEADER_WITHIN, Grid, Row, Score, Sheet
from bayesfish.data.headers import apart
from bayesfish.data.request import Request, hint
from bayesfish.data.values import is_number
from bayesfish.data.vocabulary import mentions
from bayesfish.errors import InputError, listing, require_known
from bayesfish.files import PathLike, as_path, text_of

One: TypeAlias = PathLike | pd.DataFrame | Grid
Source: TypeAlias = One | Sequence[One] | Mapping[str, One]

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
_JUNK = re.compile(r"\.|~\$")
UNNAMED = "Unnamed stock"
MAX_MEMBERS = 500


class File(os.PathLike[str]):
    """A file or a folder, which keeps what has been read of it."""

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        self.name, self.stem = self.path.name, self.path.stem
        self._text: Sheet | None = None

    def __fspath__(self) -> str:
        return str(self.path)

    def __getstate__(self) -> dict[str, Any]:  # for a worker, which may have no disk in common
        return {x: y for x, y in vars(self).items() if x != "sheets"} | {"_text": None}

    @cached_property
    def content(self) -> bytes:
        """Its bytes."""
        return cells.read_bytes(self.path)

    def is_under(self, size: int) -> bool:
        """Whether it has fewer bytes than this."""
        with suppress(OSError):
            return self.path.stat().st_size < size
        return False

    @cached_property
    def text(self) -> str | None:
        """Its text, unless it is of some other kind."""
        return None if workbooks.is_workbook(self.content) else text_of(self.content)

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        """A workbook's sheets, whatever its name ends in."""
        return workbooks.sheets_of(self.content, self.name)

    @cached_property
    def inside(self) -> list["File"] | None:
        """What a folder holds, less the files of the system and of open programs."""
        try:
            found = sorted(self.path.iterdir()) if self.path.is_dir() else None
        except OSError as error:
            raise InputError(f"Can't read {self.path}: {error.strerror}. Check the path.") from None
        return found if found is None else [File(x) for x in found if not _JUNK.match(x.name)]

    def table(self, score: Score, sheet: str | None) -> Sheet:
        """Return its text; or the sheet that is named, or the only one with the wanted columns."""
        if not self.sheets:
            if sheet is not None:
                raise InputError(
                    f"{self.name} is not a workbook, so it has no sheets. Leave out `sheet`."
                )
            self._text = self._text or cells.text_cells(self.text, self.name, score)
            return self._text
        shown = [name for name, own in self.sheets.items() if not own.is_hidden]
        if sheet is None and len(shown) > 1:
            heads = {name: self.sheets[name].first(HEADER_WITHIN) for name in shown}
            shown.sort(key=lambda name: -score(heads[name]))
            filled = [x for x in shown if _has_data(x, heads[x]) or score(heads[x]) > 1]
            if filled[1:]:
                raise InputError(
                    f"{self.name} has data on several sheets: {listing(filled)}. Name one, as in "
                    f"{hint('sheet', filled[0])}."
                )
            shown = filled or shown
        sheet = next(iter(shown or self.sheets)) if sheet is None else sheet
        require_known(sheet, self.sheets, f"sheet of {self.name}")
        return self.sheets[sheet]


def _has_data(name: str, rows: list[Row]) -> bool:
    numbers = sum(any(map(is_number, cells)) for _, cells in rows)
    return numbers > 4 and not mentions("<no_input>", apart(name))


def opened(source: Any) -> Any:
    """Return the data with each path as a `File`."""
    if isinstance(source, Mapping):
        return {name: opened(own) for name, own in source.items()}
    if isinstance(source, list | tuple):
        return list(map(opened, source))
    is_path = isinstance(source, str | os.PathLike) and not isinstance(source, File)
    return File(source) if is_path else source


def paths_of(source: Any) -> list[Path]:
    """Return the files and folders that some data name."""
    if isinstance(source, Mapping | list | tuple):
        own = source.values() if isinstance(source, Mapping) else source
        return [path for x in own for path in paths_of(x)]
    return [Path(source).expanduser()] if isinstance(source, str | os.PathLike) else []


def title_of(source: Source) -> str:
    """Return a name for the data, for want of a better one."""
    if isinstance(source, Mapping) or not (paths := paths_of(source)):
        return UNNAMED
    return paths[0].resolve().name if paths[0].is_dir() else paths[0].stem


@dataclass(frozen=True, eq=False)
class Member:
    """One file, sheet or frame of several. Its `name` may say what it holds."""

    name: str
    label: str
    source: Any
    sheet: str | None = None

    @property
    def is_copy(self) -> bool:
        """Whether its name marks it as a backup, or as raw or unused."""
        return bool(mentions("<copy>", apart(self.label))) or bool(
            re.search(r"~$|\(\d\)\.", self.label)
        )

    @property
    def may_be_data(self) -> bool:
        """Whether it is a table by its kind, and no note or result by its name."""
        is_table = not isinstance(self.source, File) or self.source.path.suffix.lower() in SUFFIXES
        return is_table and not mentions("<no_input>", apart(self.name))


def members(source: Any, request: Request) -> list[Member]:
    """Return the parts of `opened` data, less our own results and what the user leaves out."""
    found = list(_members(source, request))
    ignored = [x for x in found if request.ignores(*filter(None, (x.label, x.name)))]
    if len(found) == 1:  # a header may be the same as the file's name
        return found
    request.steps += [f"Left out, as asked: {listing(x.label for x in ignored)}."] * bool(ignored)
    return [x for x in found if x not in ignored]


def _members(source: Any, request: Request) -> Iterator[Member]:
    if isinstance(source, Mapping):
        for name, own in source.items():
            found = list(_members(own, request))
            for x in found:
                yield x if found[1:] else Member(str(name), x.label or name, x.source, x.sheet)
    elif isinstance(source, list):
        for own in source:
            yield from _members(own, request)
    elif not isinstance(source, File):
        yield Member("", "", source)
    elif source.inside is not None:
        if len(source.inside) > MAX_MEMBERS:
            raise cells.too_big(source.name, f"{MAX_MEMBERS} files")
        ours = manifest.results_in(source.path)
        request.steps += [f"Passed over as results of bayesfish: {listing(ours)}."] * bool(ours)
        for file in (x for x in source.inside if x.path.is_file() and x.name not in ours):
            is_table = file.path.suffix.lower() in SUFFIXES
            yield from _members(file, request) if is_table else [Member(file.stem, file.name, file)]
    elif len(source.sheets) > 1 and request.sheet is None:
        shown = [name for name, sheet in source.sheets.items() if not sheet.is_hidden]
        yield from (Member(x if shown[1:] else source.stem, x, source, x) for x in shown)
    else:
        yield Member(source.stem, source.name, source, request.sheet if source.sheets else None)
