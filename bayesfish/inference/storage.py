"""One netCDF file for a fit: groups of arrays, the data table, and a description in JSON."""

import hashlib
import io
import json
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.files import PathLike, as_path
from bayesfish.hints import DataTree

FORMAT_VERSION = 3
_VERSION, _DESCRIPTION, _TABLE = "bayesfish_format", "bayesfish_description", "table"
# From format 3, a file ends in this word and the SHA-256 of all before, which netCDF's readers pass
# over. An attribute has the same name, so that a file that has lost its end is known too.
_SEAL = "bayesfish_sha256"


def packed(tree: DataTree, table: pd.DataFrame, description: dict[str, Any]) -> bytes:
    """Return the content of a fit's file."""
    import h5netcdf
    import xarray as xr

    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    # Headers are the user's text, which netCDF may not allow as names.
    groups[_TABLE] = xr.Dataset(
        {
            f"column_{i}": ("row", _storable(column), {"header": header})
            for i, (header, column) in enumerate(table.items())
        }
    )
    # In memory, since HDF5 can't be trusted with a full disk. There, `to_netcdf` would ask any Dask
    # scheduler for a lock, and fail.
    with h5netcdf.File(buffer := io.BytesIO(), "w") as file:
        file.attrs.update({_VERSION: FORMAT_VERSION, _SEAL: "at the end of the file"})
        file.attrs[_DESCRIPTION] = json.dumps(description)
        for name, group in groups.items():
            group.dump_to_store(xr.backends.H5NetCDFStore(file, name, "w"))
    seal = _SEAL.encode() + hashlib.sha256(buffer.getbuffer()).digest()
    buffer.seek(0, io.SEEK_END)
    buffer.write(seal)
    return buffer.getvalue()  # this makes no copy


def _storable(column: pd.Series) -> np.ndarray:
    return column.to_numpy() if pd.api.types.is_numeric_dtype(column) else column.to_numpy(str)


def read(path: PathLike) -> tuple[DataTree, pd.DataFrame, dict[str, Any]]:
    """Return what `packed` was given, and its `format` in the description. The file is closed."""
    import xarray as xr

    file = as_path(path)
    if not file.is_file():
        raise InputError(f"There is no file {path}. Give the path of a fit saved by bayesfish.")
    try:
        _require_whole(content := file.read_bytes())
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as stored:
            version = _known_format(path, stored.attrs.get(_VERSION))
            description = json.loads(stored.attrs[_DESCRIPTION])
            groups = {name: node.to_dataset().load() for name, node in stored.children.items()}
        columns = groups.pop(_TABLE)
        ordered = (columns[f"column_{i}"] for i in range(len(columns)))
        table = pd.DataFrame({column.attrs["header"]: column.to_numpy() for column in ordered})
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{path} is damaged, cut short, or not a fit saved by bayesfish ({error}). Restore it "
            "from a copy, or fit the model again."
        ) from None
    tree = xr.DataTree.from_dict({name: group.drop_encoding() for name, group in groups.items()})
    return tree, table, description | {"format": version}


def _require_whole(content: bytes) -> None:
    """HDF5 can hang on a damaged file, or fill its gaps with NaN, so it never sees one."""
    seal = _SEAL.encode()
    body = memoryview(content)[: -len(seal) - 32]
    if seal in content and not content.endswith(seal + hashlib.sha256(body).digest()):
        raise ValueError("it is not as it was saved: its checksum differs")


def _known_format(path: PathLike, found: Any) -> int:
    if not isinstance(found, int | np.integer):
        raise InputError(
            f"{path} is a netCDF file, but not a fit saved by bayesfish. Open it with xarray."
        )
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, and this bayesfish reads up to version "
            f"{FORMAT_VERSION}. Upgrade bayesfish."
        )
    return int(found)
