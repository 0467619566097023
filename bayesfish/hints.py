"""Types of libraries that are slow to import, for annotations alone."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from xarray import DataArray, Dataset, DataTree
else:
    Axes = Axis = DataArray = Dataset = DataTree = Figure = Line2D = Any

__all__ = ["Axes", "Axis", "DataArray", "DataTree", "Dataset", "Figure", "Line2D"]
