"""The first stage of reading: the raw cells of a workbook, in xlsx, xls or ods."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from bayesfish.data import values
from bayesfish.data.cells import HEADER_WITHIN, MAX_BYTES, Grid, Score, filled, too_big
from bayesfish.errors import InputError, listing, require_known

# A range of cells: its first row and column and its last, from 0.
_Range = tuple[int, int, int, int]
# Gives a sheet's rows, from its first.
_Sheet = Callable[[], Iterator[Sequence[Any]]]

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"([^>]*)><f(?:[^<]*</f>|[^<]*/>)(?:<v>([^<]*)</v>)?')
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def is_workbook(content: bytes) -> bool:
    """Whether a file is one, whatever its name ends in."""
    return content.startswith((_ZIP, _OLD))


def sheet_names(content: bytes, source: str) -> list[str]:
    """Return the names of a workbook's sheets."""
    with _opened(content, source) as sheets:
        return list(sheets)


def workbook_cells(
    content: bytes, source: str, score: Score, sheet: str | None, max_rows: int
) -> Grid:
    """Read the sheet that is named, or else the only one with the columns that are wanted."""
    with _opened(content, source) as sheets:
        rows = {x: partial(_numbered, read, source, max_rows) for x, read in sheets.items()}
        if sheet is None and len(sheets) > 1:
            scores = {name: score(list(islice(rows[name](), HEADER_WITHIN))) for name in sheets}
            least = 2 if max(scores.values()) > 1 else 1
            fitting = [name for name in sheets if scores[name] >= least]
            if len(fitting) > 1:
                raise InputError(
                    f"{source} has data on several sheets: {listing(fitting)}. Name one with "
                    "`sheet` (--sheet)."
                )
            sheet = next(iter(fitting), None)
        sheet = next(iter(sheets)) if sheet is None else sheet
        require_known(sheet, sheets, f"sheet of {source}")
        label = f"{source}, sheet {sheet!r}" if len(sheets) > 1 else source
        return Grid(label, list(rows[sheet]()), None)


def _numbered(read: _Sheet, source: str, max_rows: int) -> Iterator[tuple[int, list[Any]]]:
    return filled(enumerate(read(), 1), source, max_rows)


@contextmanager
def _opened(content: bytes, source: str) -> Iterator[dict[str, _Sheet]]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
        if archive and sum(item.file_size for item in archive.infolist()) > 10 * MAX_BYTES:
            raise too_big(source, f"{10 * MAX_BYTES // 10**6} MB, unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            if archive and "xl/workbook.xml" in archive.namelist():
                yield _xlsx(content, archive)
            else:
                yield _other(content)
    except InputError:
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        raise InputError(
            f"Can't read {source} as an xlsx workbook, nor as xls or ods ({error}). Open it, take "
            "off any password, and save it as CSV or xlsx."
        ) from None


def _xlsx(content: bytes, archive: zipfile.ZipFile) -> dict[str, _Sheet]:
    """Use openpyxl, which reads row by row, and keeps errors such as #REF! apart from blanks."""
    import openpyxl
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    index = archive.read("xl/workbook.xml")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): link.attrib["Target"].lstrip("/") for link in links}
    parts = {
        sheet.get("name"): paths[link].removeprefix("xl/")
        for sheet in ElementTree.fromstring(index).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    # Programs that can't compute a formula write nothing or 0, and ask for it to be computed.
    placeholders = (b"", b"0") if _TO_BE_COMPUTED.search(index) else (b"",)

    def rows(name: str) -> Iterator[Sequence[Any]]:
        xml, formulas = archive.read(f"xl/{parts[name]}"), {}
        for cell, kind, value in _FORMULA.findall(xml):
            if value in placeholders and b't="str"' not in kind:
                row, column = coordinate_to_tuple(cell.decode())
                formulas[row - 1, column - 1] = values.UNCOMPUTED
        bounds = (range_boundaries(x.decode()) for x in _MERGED.findall(xml))
        merged = [(top - 1, left - 1, low - 1, right - 1) for left, top, right, low in bounds]
        book[name].reset_dimensions()  # some programs write a wrong size
        return _completed(book[name].iter_rows(values_only=True), merged, formulas)

    return {sheet.title: partial(rows, sheet.title) for sheet in book.worksheets}


def _other(content: bytes) -> dict[str, _Sheet]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(name: str) -> Iterator[Sequence[Any]]:
        sheet = book.get_sheet_by_name(name)
        merged = [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
        cells = sheet.to_python(skip_empty_area=False)
        whole = ([int(x) if isinstance(x, float) and x % 1 == 0 else x for x in y] for y in cells)
        return _completed(whole, merged, {})

    return {name: partial(rows, name) for name in book.sheet_names}


def _completed(
    rows: Iterator[Sequence[Any]], merged: list[_Range], replaced: dict[tuple[int, int], Any]
) -> Iterator[Sequence[Any]]:
    """Replace some cells, and repeat a merged name or year in each cell that it covers.

    A merged amount is not repeated, since it would then count twice.
    """
    changes: dict[int, dict[int, Any]] = {}
    for (row, column), cell in replaced.items():
        changes.setdefault(row, {})[column] = cell
    starts: dict[int, list[_Range]] = {}
    for area in merged:
        starts.setdefault(area[0], []).append(area)
    for number, cells in enumerate(rows):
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
        yield cells
