"""The back end that is PyTensor's own. It takes any model that PyMC does."""

import math
import threading
import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pytensor
from pytensor.graph.traversal import ancestors

from bayesfish.inference import stack
from bayesfish.inference.backends.graphs import Graph, in_python
from bayesfish.inference.density import Density
from bayesfish.inference.operations import interpreted

_one_thread = threading.Lock()  # a PyTensor function keeps its state between its steps


@lru_cache(maxsize=40)
def _function(graph: Graph, first: int, last: int | None, fast: bool) -> Callable[..., Any]:
    """Return a function for some of a graph's outputs: in Numba if `fast`, or else in Python."""
    mode = "NUMBA" if fast else pytensor.compile.Mode("py", None)
    # PyTensor logs a traceback for an optional rewrite that fails, and rightly goes on without it.
    with (
        in_python(),
        warnings.catch_warnings(),
        stack.unannounced("pytensor.graph.rewriting.basic"),
    ):
        warnings.filterwarnings(
            "ignore", "Numba will use object mode|Loop fusion failed", UserWarning
        )
        return pytensor.function(
            [*graph.point, *graph.inputs],
            graph.outputs[first:last],
            mode=mode,
            on_unused_input="ignore",
            trust_input=True,
            accept_inplace=True,
        )


class PyTensorDensity(Density):
    """A `Density` whose `compiled` is a `Graph`."""

    backend = "pytensor"

    def _bind(self) -> None:
        self._given = [np.array(self.inputs[x.name], dtype=x.dtype) for x in self.compiled.inputs]
        ends = np.cumsum([math.prod(shape) for shape in self._shapes.values()])
        self._places = list(zip([0, *ends], ends, self._shapes.values(), strict=False))

    def _run(self, function: Callable[..., Any], point: np.ndarray) -> list[np.ndarray]:
        values = [np.array(point[start:end]).reshape(shape) for start, end, shape in self._places]
        with _one_thread, np.errstate(all="ignore"):
            return [np.array(x, dtype=np.float64) for x in function(*values, *self._given)]

    def __call__(self, point: np.ndarray, fast: bool = False) -> tuple[float, np.ndarray]:
        """Return the log density and its gradient. Only a sampler gains by waiting for `fast`."""
        function = _function(self.compiled, 0, 1 + len(self._places), fast)
        try:
            with interpreted(not fast):
                logp, *gradients = self._run(function, np.asarray(point, float).reshape(self.size))
        except np.linalg.LinAlgError:
            return -math.inf, np.zeros(self.size)
        gradient = np.concatenate([x.ravel() for x in gradients])
        return float(logp) if np.isfinite(logp + gradient.sum()) else -math.inf, gradient

    def for_many_calls(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """Return the same function, in Numba."""
        return partial(self, fast=True)

    def outputs(self, points: np.ndarray) -> list[np.ndarray]:
        """Return each of `layout.outputs` at an array of points, whose leading axes are kept."""
        flat, first = np.asarray(points, float).reshape(-1, self.size), 1 + len(self._places)
        owners = (x.owner for x in ancestors(self.compiled.outputs[first:]) if x.owner)
        loops = any(type(node.op).__name__ == "Scan" for node in owners)  # too slow in Python
        function = _function(self.compiled, first, None, loops and len(flat) > 50)
        with interpreted(len(flat) <= 50):
            by_point = [self._run(function, point) for point in flat]
        stacked = [np.array(column) for column in zip(*by_point, strict=True)]
        return [x.reshape(points.shape[:-1] + x.shape[1:]) for x in stacked]
