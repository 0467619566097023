"""One netCDF file for a fit: groups of arrays, the data table, and a description in JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.files import PathLike, replacing
from bayesfish.lazy import DataTree

FORMAT_VERSION = 2
_VERSION, _DESCRIPTION, _TABLE = "bayesfish_format", "bayesfish_description", "table"


def write(path: PathLike, tree: DataTree, table: pd.DataFrame, description: dict[str, Any]) -> None:
    """Write a fit's file, atomically."""
    import xarray as xr

    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    # Headers are the user's text, which netCDF may not allow as names.
    groups[_TABLE] = xr.Dataset(
        {
            f"column_{i}": ("row", _storable(column), {"header": header})
            for i, (header, column) in enumerate(table.items())
        }
    )
    stored = xr.DataTree.from_dict(groups)
    stored.attrs = {_VERSION: FORMAT_VERSION, _DESCRIPTION: json.dumps(description)}
    # The checksum turns silent damage into an error.
    encoding = {
        f"/{name}": {
            key: {"fletcher32": True} for key, x in group.items() if x.dtype.kind == "f" and x.ndim
        }
        for name, group in groups.items()
    }
    with replacing(path) as temporary:
        stored.to_netcdf(temporary, engine="h5netcdf", encoding=encoding)


def _storable(column: pd.Series) -> np.ndarray:
    return column.to_numpy() if pd.api.types.is_numeric_dtype(column) else column.to_numpy(str)


def read(path: PathLike) -> tuple[DataTree, pd.DataFrame, dict[str, Any]]:
    """Return what `write` was given, and its `format` in the description. The file is closed."""
    import xarray as xr

    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {path}. Give the path of a fit saved by bayesfish.")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as stored:
            version = _known_format(path, stored.attrs.get(_VERSION))
            description = json.loads(stored.attrs[_DESCRIPTION])
            groups = {name: node.to_dataset().load() for name, node in stored.children.items()}
        columns = groups.pop(_TABLE)
        ordered = (columns[f"column_{i}"] for i in range(len(columns)))
        table = pd.DataFrame({column.attrs["header"]: column.to_numpy() for column in ordered})
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, cut short, or not a fit saved by bayesfish ({error}). Restore it "
            "from a copy, or fit the model again."
        ) from None
    tree = xr.DataTree.from_dict({name: group.drop_encoding() for name, group in groups.items()})
    return tree, table, description | {"format": version}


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
