"""The first stage of reading: the raw cells of a workbook, in xlsx, xls or ods."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from xml.etree import ElementTree

from bayesfish.data import values
from bayesfish.data.cells import MAX_BYTES, Grid, Sheet, readable, too_big
from bayesfish.errors import InputError, listing

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"([^>]*)><f(?:[^<]*</f>|[^<]*/>)(?:<v>([^<]*)</v>)?')
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?(col|row) ([^>]*hidden="(?:1|true)"[^>]*)>')
_MOST_CELLS = 20_000_000  # of an ods sheet, blank ones included, since each takes memory


@dataclass
class _Cells:
    """A sheet's rows, and what a library says apart from them. Places count from 0."""

    rows: Iterable[Sequence[Any]]
    merged: list[Any] = field(default_factory=list)  # first row and column, and last
    replaced: dict[tuple[int, int], Any] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


# By name: whether each sheet is hidden, and what reads it.
_Book = dict[str, tuple[bool, Callable[[], _Cells]]]


def is_workbook(content: bytes) -> bool:
    """Whether a file is one, whatever its name ends in."""
    return content.startswith((_ZIP, _OLD))


def sheets_of(content: bytes, source: str) -> dict[str, Sheet]:
    """Return a workbook's sheets, and none for any other file."""
    if not is_workbook(content):
        return {}
    with readable(source):
        if content.startswith(_OLD):
            book = _xls(content)
        else:
            archive = zipfile.ZipFile(io.BytesIO(content))
            if sum(item.file_size for item in archive.infolist()) > 10 * MAX_BYTES:
                raise too_big(source, f"{10 * MAX_BYTES // 10**6} MB, unpacked")
            is_xlsx = "xl/workbook.xml" in archive.namelist()
            book = _xlsx(content, archive) if is_xlsx else _ods(content, archive, source)
    hidden = [name for name, (is_hidden, _) in book.items() if is_hidden]

    def start(name: str, label: str) -> tuple[Grid, Iterable[Any]]:
        found = book[name][1]()
        notes = [f"{source}: the hidden sheet {x!r} is left out." for x in hidden if x != name]
        if places := sorted(x + 1 for x in found.hidden_columns):
            notes.append(f"{label}: the hidden column number {listing(places)} is left out.")
        rows = frozenset(x + 1 for x in found.hidden_rows)
        return Grid(label, [], None, hidden=rows, notes=tuple(notes)), _completed(found)

    labels = {x: f"{source}, sheet {x!r}" if len(book) > 1 else source for x in book}
    return {x: Sheet(y, partial(start, x, y), x in hidden) for x, y in labels.items()}


def _xlsx(content: bytes, archive: zipfile.ZipFile) -> _Book:
    """Use openpyxl, which reads row by row, and keeps errors such as #REF! apart from blanks."""
    import openpyxl
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    # Programs that can't compute a formula write nothing or 0, and ask for it to be computed.
    placeholders = [b"", *[b"0"] * bool(_TO_BE_COMPUTED.search(archive.read("xl/workbook.xml")))]

    def read(sheet: Any) -> _Cells:
        sheet.reset_dimensions()  # some programs write a wrong size
        xml = archive.read(vars(sheet)["_worksheet_path"])
        found = _Cells(sheet.iter_rows(values_only=True))
        for cell, kind, value in _FORMULA.findall(xml):
            if value in placeholders and b't="str"' not in kind:
                row, column = coordinate_to_tuple(cell.decode())
                found.replaced[row - 1, column - 1] = values.UNCOMPUTED
        bounds = (range_boundaries(x.decode()) for x in _MERGED.findall(xml))
        found.merged = [(top - 1, left - 1, low - 1, right - 1) for left, top, right, low in bounds]
        for kind, said in _HIDDEN.findall(xml):
            ends = sorted(map(int, re.findall(rb'\b(?:r|min|max)="(\d+)"', said)))
            hidden = found.hidden_rows if kind == b"row" else found.hidden_columns
            hidden.update(range(ends[0] - 1, ends[-1]) if ends else ())
        return found

    return {x.title: (x.sheet_state != "visible", partial(read, x)) for x in book.worksheets}


def _xls(content: bytes) -> _Book:
    """Use xlrd, which also keeps errors apart from blanks."""
    import xlrd

    log = io.StringIO()
    book = xlrd.open_workbook(None, log, file_contents=content, formatting_info=True, ragged_rows=1)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        is_error = cell.ctype == xlrd.XL_CELL_ERROR
        return xlrd.error_text_from_code[cell.value] if is_error else _whole(cell.value)

    def read(sheet: Any) -> _Cells:
        rows = (list(map(value, row)) for row in sheet.get_rows())
        merged = [(top, left, low - 1, right - 1) for top, low, left, right in sheet.merged_cells]
        maps = (sheet.rowinfo_map, sheet.colinfo_map)
        return _Cells(rows, merged, {}, *({i for i, x in y.items() if x.hidden} for y in maps))

    return {x.name: (bool(x.visibility), partial(read, x)) for x in book.sheets()}


def _ods(content: bytes, archive: zipfile.ZipFile, source: str) -> _Book:
    """Use calamine. It fills in all blanks, and shows errors as such, so the XML is seen first."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    tables = ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table")
    found = [_of_ods_table(table, source) for table in tables]
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(i: int) -> _Cells:
        rows = book.get_sheet_by_index(i).to_python(skip_empty_area=False)
        found[i].rows = (list(map(_whole, row)) for row in rows)
        return found[i]

    sheets = enumerate(book.sheets_metadata)
    return {x.name: (x.visible != SheetVisibleEnum.Visible, partial(read, i)) for i, x in sheets}


def _of_ods_table(table: ElementTree.Element, source: str) -> _Cells:
    def placed(elements: Iterable[Any]) -> Iterator[tuple[range, dict[str, str], Any]]:
        at = 0
        for element in elements:
            said = {name.rpartition("}")[2]: x for name, x in element.items()}
            count = int(said.get("number-rows-repeated") or said.get("number-columns-repeated", 1))
            yield range(at, at := at + count), said, element

    found, width = _Cells(()), 0
    for rows, of_row, row in placed(table.iterfind(".//{*}table-row")):
        for columns, said, cell in (x for x in placed(row) if len(x[2])):
            if rows.stop * (width := max(width, columns.stop)) > _MOST_CELLS:
                raise InputError(
                    f"{source} has a cell in row {rows.stop:,}, column {columns.stop:,}, which "
                    f"makes over {_MOST_CELLS:,} cells. Delete any stray cells, or save it as CSV."
                )
            found.hidden_rows.update(rows if "visibility" in of_row else ())
            if said.get("value-type") == "error":
                text = "".join(cell.itertext())
                found.replaced |= {(i, j): text for i in rows for j in columns}
            down, across = (int(said.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns"))
            area = (rows[0], columns[0], rows[0] + down - 1, columns[0] + across - 1)
            found.merged += [area] * (down * across > 1)
    for columns, said, _ in placed(table.iterfind(".//{*}table-column")):
        found.hidden_columns.update(columns[:width] if "visibility" in said else ())
    return found


def _whole(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell


def _completed(found: _Cells) -> Iterator[tuple[int, Sequence[Any]]]:
    """Give the rows with their numbers, and a merged name or year in each cell that it covers.

    A merged amount is not repeated, since it would then count twice.
    """
    changes: dict[int, dict[int, Any]] = {}
    for (row, column), cell in found.replaced.items():
        changes.setdefault(row, {})[column] = cell
    starts: dict[int, list[tuple[int, ...]]] = {}
    for area in found.merged:
        starts.setdefault(area[0], []).append(area)
    for number, cells in enumerate(found.rows):
        for _, left, low, right in starts.get(number, ()):
            cell = cells[left] if left < len(cells) else None
            is_name = isinstance(cell, str) and not values.is_number(cell)
            if (is_name or values.is_calendar_year(cell)) and right - left < 500:
                for row in range(number, min(low, number + 1000) + 1):
                    changes.setdefault(row, {}).update(dict.fromkeys(range(left, right + 1), cell))
        if own := changes.pop(number, None):
            cells = [*cells, *[None] * (max(own) + 1 - len(cells))]
            for column, cell in own.items():
                cells[column] = cell
        if found.hidden_columns:
            cells = [x for i, x in enumerate(cells) if i not in found.hidden_columns]
        yield number + 1, cells
