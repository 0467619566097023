"""Write a run's results, as CSV and JSON, into a folder, without harm to any other file in it."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bayesfish import files, manifest
from bayesfish.errors import InputError, listing
from bayesfish.inference import storage


def _stays_text(cell: Any) -> Any:
    """Mark text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def as_csv(table: pd.DataFrame, stock: str | None = None) -> bytes:
    """Return a table as a CSV file that spreadsheets open correctly, with any stock in each row."""
    labelled = table.copy()
    if stock is not None:
        labelled.insert(0, "stock", stock)
    return labelled.map(_stays_text).to_csv(index=False, lineterminator="\n").encode("utf-8-sig")


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows, with None for what JSON can't hold."""
    finite = table.replace([float("inf"), float("-inf")], float("nan"))
    return finite.astype(object).where(finite.notna(), None).to_dict("records")


def tables_json(about: dict[str, Any], results: dict[str, pd.DataFrame], **more: Any) -> str:
    """Return tables as JSON: the summary and the probabilities by name, and the rest as rows."""
    rows = {name: records(table) for name, table in results.items()}
    rows_by_name = {
        "summary": {row.pop("quantity"): row for row in rows.get("summary", [])},
        "probabilities": {x["statement"]: x["probability"] for x in rows.get("probabilities", [])},
    }
    if "kobe_matrix" in rows:
        rows_by_name |= {name: rows[name][0] for name in ("advice", "likely_yield")}
    if "fallback" in rows:
        rows_by_name["fallback"] = rows["fallback"][0]
    return json.dumps(about | rows | rows_by_name | more, indent=2, allow_nan=False)


def csv_files(tables: Mapping[str, pd.DataFrame], stock: str) -> dict[str, bytes]:
    """Return each table as a CSV file's name and bytes."""
    return {f"{name}.csv": as_csv(table, stock) for name, table in tables.items()}


def digest_of(data: pd.DataFrame) -> str:
    """Return what tells one table of data from another."""
    return manifest.digest(data.to_csv(index=False).encode(errors="replace"))


@dataclass(frozen=True)
class Destination:
    """A folder, and whose results go there.

    Earlier results give way only to the same kind of result for the same stock: from the same data,
    or under the same name from the same part of the same files.

    Attributes
    ----------
    what : str
        The kind of result, such as a model's.
    name : str
        The stock's, or nothing if it has none.
    part : str
        Which rows, columns or sheet of the `sources` were read.
    data : str
        The `digest_of` what was read.
    replace : bool
        Whether any earlier results give way.
    """

    folder: Path
    what: str
    name: str
    sources: Sequence[Path] = ()
    part: str = ""
    data: str = ""
    replace: bool = False

    @classmethod
    def as_recorded(cls, folder: Path) -> Self | None:
        """Return the folder of some results, to add to them."""
        if not (record := manifest.read(folder)):
            return None
        what, name, part, data = (
            str(record["of"].get(x)) for x in ("what", "name", "part", "data")
        )
        sources = [folder / x for x in record["of"].get("files", [])]
        return cls(folder, what, name, sources, part, data, replace=True)

    def named(self, ending: str) -> Self:
        """Return it in a folder that is named after the data, and holds no other's results."""
        source = self.sources[0].resolve()
        stem = source.name if source.is_dir() else source.stem
        names = [f"{stem}_{ending}", f"{source.parent.name}_{stem}_{ending}"]
        names += [f"{stem}_{ending}_{number}" for number in range(2, 1000)]
        found = (replace(self, folder=Path(name)) for name in names)
        return next((x for x in found if not x._other()), replace(self, folder=Path(names[0])))

    def require_free(self, names: Sequence[str] | None = None) -> None:
        """Refuse a folder in which some files, or any that a run writes, can't be put."""
        files.require_writable(self.folder)
        if other := self._other():
            raise InputError(
                f"{self.folder} holds {other}. Choose another folder (--out); or, to replace "
                "those, give replace=True (--replace)."
            )
        ours = self.earlier()
        present = [x.name for x in self.folder.glob("*")]
        wanted = list(filter(manifest.is_a_results_name, present)) if names is None else names
        wanted = [*wanted, *[manifest.NAME] * (not manifest.read(self.folder))]
        if foreign := [x for x in wanted if (self.folder / x).exists() and x not in ours]:
            raise InputError(
                f"The results would overwrite {listing(self.folder / x for x in foreign)}, which "
                "bayesfish did not write, or which was changed since. Move it, or choose another "
                "folder (--out)."
            )
        for name in ours:
            files.require_free(self.folder / name)

    def claim(self) -> None:
        """Mark the folder as this run's, before a long run starts to write within it."""
        self.require_free()
        self.write({}, is_part=True)

    def write(self, contents: Mapping[str, bytes], is_part: bool = False) -> dict[str, str]:
        """Put every file in place, or none. Return their paths, by their names less the extension.

        An earlier run's other files are deleted, unless these are a part of the same results.
        """
        self.require_free(list(contents))
        earlier, record = self.earlier(), manifest.read(self.folder)
        is_same = not (record and record["of"].get("data") != self.data)
        kept = earlier if is_part and is_same else {}
        digests = kept | {name: manifest.digest(content) for name, content in contents.items()}
        listed = json.dumps({"of": self._about(), "files": digests}, indent=1).encode()
        written = {self.folder / x: y for x, y in {**contents, manifest.NAME: listed}.items()}
        files.replace_all(written, [self.folder / x for x in earlier if x not in digests])
        return {Path(name).stem: str(self.folder / name) for name in contents}

    def earlier(self) -> dict[str, str]:
        """Return the digests of an earlier run's files, less any that somebody has worked on."""
        record, found = manifest.read(self.folder), {}
        for name in record["files"] if record else manifest.results_in(self.folder):
            with suppress(OSError):
                found[name] = manifest.digest((self.folder / name).read_bytes())
        changed = [x for x, y in found.items() if record and record["files"][x] != y]
        if not record:  # a run's tables were written together
            times = {x: (self.folder / x).stat().st_mtime for x in found}
            changed = [x for x in found if ".csv" in x and times[x] > min(times.values()) + 60]
        kept = [x for x in changed if not x.endswith(".nc") or _saved(self.folder / x)]
        return {x: y for x, y in found.items() if x not in kept}

    def _about(self) -> dict[str, Any]:
        def relative(path: Path) -> str:
            with suppress(ValueError):  # on another drive
                path = Path(os.path.relpath(path.resolve(), self.folder.resolve()))
            return path.as_posix()

        about = {"what": self.what, "name": self.name, "files": list(map(relative, self.sources))}
        return about | {"part": self.part, "data": self.data}

    def _other(self) -> str:
        """Say whose results the folder holds, if they must not give way."""
        if self.replace:
            return ""
        if record := manifest.read(self.folder):
            theirs, ours = record["of"], self._about()
            agreed = {key for key in ours if theirs.get(key) == ours[key]}
            is_same = (self.data and "data" in agreed) or (
                self.name and {"name", "files", "part"} <= agreed
            )
            said = f"{theirs.get('what')}, {theirs.get('name') or 'unnamed'}"
            said += "".join(f", from {x}" for x in theirs.get("files", [])[:1])
            return "" if is_same and "what" in agreed else f"other results ({said})"
        found = manifest.results_in(self.folder)
        saved = (_saved(self.folder / x) for x in found if x.endswith(".nc"))
        return "results that may be of other data" * bool(
            found and (self.data, self.what) not in saved
        )


def _saved(path: Path) -> tuple[str, str] | None:
    """Return the `digest_of` a saved fit's data, and its kind; or None, if it is damaged."""
    with suppress(InputError):
        _, table, description = storage.read(path)
        return digest_of(table), description["model"]["kind"]
    return None
