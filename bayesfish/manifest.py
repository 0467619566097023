"""The record of what a run wrote into a folder, by which a later run knows our files."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

NAME = "bayesfish.json"
# Releases that saved formats 1 and 2 kept no record. Their files are known by name and beginning.
_TABLES = (
    "summary probabilities checks baseline advice fallback options kobe_matrix likely_yield "
    "retrospective hindcasts scenarios reference_points inputs curves importance trajectory fits "
    "ranks by_(?:year|year_age|sample|cohort|period|group|pair|fish|haul|length|index|fleet)"
)
_PAGE = rb"(?s)<!doctype.{0,250}img-src data:; style-src"
_BEGINNINGS = {
    rf"(?:{'|'.join(_TABLES.split())})\.csv": rb"\xef\xbb\xbfstock,[^\r\n]*\n",
    r"(?:(?:\w+_)?(?:report|fit)|index)\.html": _PAGE,
    r"(?:\w+_)?fit\.nc": rb"(?s)\x89HDF.*bayesfish_format",
}


def digest(content: bytes) -> str:
    """Return what the record keeps of a file."""
    return hashlib.sha256(content).hexdigest()


def read(folder: Path) -> dict[str, Any] | None:
    """Return a folder's record: what its results are `of`, and the digests of its `files`."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        record = json.loads((folder / NAME).read_bytes())
        files = {x: y for x, y in record["files"].items() if x == Path(x).name and x != ".."}
        return {"of": dict(record["of"]), "files": files}
    return None


def is_a_results_name(name: str) -> bool:
    """Whether a run may write a file of this name."""
    return any(re.fullmatch(pattern, name) for pattern in _BEGINNINGS)


def is_our_page(path: Path) -> bool:
    """Whether a file begins as our reports do."""
    return _begins(path, _PAGE)


def _looks_like_ours(path: Path) -> bool:
    return any(_begins(path, y) for x, y in _BEGINNINGS.items() if re.fullmatch(x, path.name))


def _begins(path: Path, beginning: bytes) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return bool(re.match(beginning, file.read(100_000)))
    return False


def results_in(folder: Path) -> list[str]:
    """Return the names of a folder's files that some run of ours wrote."""
    recorded = [NAME, *record["files"]] if (record := read(folder)) else []
    return [x.name for x in sorted(folder.glob("*")) if x.name in recorded or _looks_like_ours(x)]
