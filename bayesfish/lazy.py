"""Put off slow imports: by types that serve only in annotations, and by deferred methods."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset, DataTree
else:
    Axes = DataArray = Dataset = DataTree = Figure = Any

__all__ = ["Axes", "DataArray", "DataTree", "Dataset", "Figure", "deferred", "equations"]


def deferred(module: str, function: str = "") -> Any:
    """Return a method whose code is in a module beside the class, which its first call imports.

    By default the function has the module's name.
    """
    path = f"{sys._getframe(1).f_globals['__package__']}.{module}"
    return lambda *given: getattr(importlib.import_module(path), function or module)(*given)


def equations() -> Any:
    """Return a model's `build`: that of the module `graph` beside it, given its `structure`."""
    path = f"{sys._getframe(1).f_globals['__package__']}.graph"
    return lambda model, data, prior: importlib.import_module(path).build(
        data, prior, **model.structure()
    )
