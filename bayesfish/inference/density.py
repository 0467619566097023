"""A compiled log density, and the way that data reach it.

The compiled function has nutpie's signature, `(size, point, gradient, logp, table) -> status`.
`table` is an array of integers:

- the address and capacity of a buffer for the model's other outputs, or zeros to skip them;
- for each free variable, its offset in `point` and its shape;
- for each input, the address of its values, as doubles, and its shape.

Each output goes into the buffer as its shape followed by its values. The number of values that
they need in all is written over the capacity.
"""

import ctypes
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.inference.program import REPARAMETERISED, Arrays, Program

if TYPE_CHECKING:
    from bayesfish.inference.backends.native import Loaded, MachineCode

# nutpie takes a positive status as a divergence, and stops at a negative one.
NOT_FINITE, MISFIT = 4, -1
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


def _fitting(status: int) -> int:
    if status == MISFIT:
        raise RuntimeError("The model's arrays don't fit together. This is a bug in bayesfish.")
    return status


class Unsupported(Exception):
    """Our compiler can't take a model. The message says why."""


@dataclass(frozen=True)
class Layout:
    """The names of what a compiled function takes and gives, in order.

    Each output is `[group, variable, number of dimensions]`. The groups are `posterior`,
    `log_likelihood`, `parameter` for the arguments of an observed variable's distribution, and
    `value` for a free variable on PyMC's unconstrained scale.
    """

    free: list[str]
    inputs: list[str]
    outputs: list[list[Any]]
    dims: dict[str, list[str]]
    observed: dict[str, dict[str, str]]  # the `distribution` and the input that holds its `data`


@dataclass(frozen=True)
class Compiled:
    """One model structure as machine code."""

    layout: Layout
    code: "MachineCode"

    @cached_property
    def loaded(self) -> "Loaded":
        """The code, ready to call."""
        from bayesfish.inference.backends.native import Loaded

        # Once glibc has seen a block of this size freed, it keeps each call's scratch memory for
        # the next. Handing it back to the system doubles the time of a large model's gradient.
        np.empty(30_000_000, np.uint8)
        return Loaded(self.code)


class Density:
    """A compiled function bound to one program's data, and to any `starts` in place of its own."""

    backend = "compiled"

    def __init__(self, compiled: Any, program: Program, starts: np.ndarray | None = None) -> None:
        self._starts = starts
        self.compiled = compiled
        self.layout = compiled.layout
        self.program = program
        given = program.inputs()
        # The table points into these arrays.
        self.inputs = {x: np.array(given[x], np.float64, order="C") for x in self.layout.inputs}
        example = program.starting_point(np.random.default_rng(0))
        self._shapes = {name: np.shape(example[name]) for name in self.layout.free}
        self.size = sum(map(math.prod, self._shapes.values()))
        self._bind()

    def _bind(self) -> None:
        table, offset = [0, 0], 0
        for shape in self._shapes.values():
            table += [offset, *shape]
            offset += math.prod(shape)
        for array in self.inputs.values():
            table += [array.ctypes.data, *array.shape]
        self.table = np.array(table, dtype=np.int64)
        self._function = _SIGNATURE(self.compiled.loaded.address("density"))

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log density and its gradient. The density is -inf where either fails."""
        point = np.ascontiguousarray(point, dtype=np.float64).reshape(self.size)
        gradient, logp = np.zeros(self.size), np.zeros(1)
        arrays = (point, gradient, logp, self.table)
        failed = _fitting(self._function(self.size, *(array.ctypes.data for array in arrays)))
        return -math.inf if failed else float(logp[0]), gradient

    def for_many_calls(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """Return the same function, in the form that is quickest once it is ready."""
        return self

    def join(self, values: Arrays) -> np.ndarray:
        """Return the free variables as flat points. Leading axes are kept."""
        parts = []
        for name, shape in self._shapes.items():
            value = np.asarray(values[name], dtype=np.float64)
            parts.append(value.reshape(*value.shape[: value.ndim - len(shape)], -1))
        return np.concatenate(parts, axis=-1)

    def split(self, point: np.ndarray) -> Arrays:
        """Return one flat point by free variable: the inverse of `join`."""
        ends = np.cumsum([math.prod(shape) for shape in self._shapes.values()])
        parts = zip(self._shapes.items(), np.split(point, ends[:-1]), strict=True)
        return {name: part.reshape(shape) for (name, shape), part in parts}

    def in_pymc_coordinates(self) -> "Density":
        """Return the same density with the model's own coordinates turned off."""
        return self.with_data({REPARAMETERISED: np.array(0.0)})

    def with_data(self, changes: Mapping[str, np.ndarray]) -> "Density":
        """Return the same function bound to partly other data."""
        program = replace(self.program, data={**self.program.data, **changes})
        return type(self)(self.compiled, program, self._starts)

    def starting_at(self, starts: np.ndarray) -> "Density":
        """Return the same density, with chains that start from some of these points."""
        return type(self)(self.compiled, self.program, starts)

    def start(self, seed: Any) -> np.ndarray:
        """Return a random starting point."""
        rng = np.random.default_rng(seed)
        if self._starts is not None and math.isfinite(self(point := rng.choice(self._starts))[0]):
            return point
        return self.join(self.program.starting_point(rng))

    def named(self, points: np.ndarray, group: str) -> Arrays:
        """Return one group of the outputs, by variable."""
        labelled = zip(self.layout.outputs, self.outputs(points), strict=True)
        return {name: values for (kind, name, _), values in labelled if kind == group}

    def outputs(self, points: np.ndarray) -> list[np.ndarray]:
        """Return each of `layout.outputs` at an array of points, whose leading axes are kept."""
        flat = np.ascontiguousarray(points, dtype=np.float64).reshape(-1, self.size)
        table, gradient, logp = self.table.copy(), np.empty(self.size), np.empty(1)
        fixed = [array.ctypes.data for array in (gradient, logp, table)]
        start = flat.ctypes.data

        table[:2] = logp.ctypes.data, 0  # no capacity: only asks for the size
        _fitting(self._function(self.size, start, *fixed))
        buffer = np.full((len(flat), table[1]), np.nan)
        first_row = buffer.ctypes.data
        for i in range(len(flat)):
            table[0] = first_row + i * buffer.strides[0]
            self._function(self.size, start + i * flat.strides[0], *fixed)

        results, at = [], 0
        for _, _, ndim in self.layout.outputs:
            shape = tuple(buffer[0, at : at + ndim].astype(int))
            at, end = at + ndim, at + ndim + math.prod(shape)
            results.append(buffer[:, at:end].reshape(points.shape[:-1] + shape).copy())
            at = end
        return results
