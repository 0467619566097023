"""PyTensor operations: recurrences, a root, and the solution of a banded triangular system.

`pytensor.scan` could do this, but its gradient is slow to compile and allocates at every step.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph import Apply, Constant, Op, graph_replace, rewrite_graph
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.tensor.elemwise import Elemwise
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import brentq

from bayesfish.inference import stack

# From the previous value and this step's parameters to the next value, element by element.
Step = Callable[..., Any]

_interpreted = ContextVar("interpreted", default=False)


@contextmanager
def interpreted(wanted: bool) -> Iterator[None]:
    """Run recurrences in Python, which for a few calls is far quicker than compiling them."""
    token = _interpreted.set(wanted)
    try:
        yield
    finally:
        _interpreted.reset(token)


class Recurrence(Op):
    """`path[0] = first` and `path[t+1] = step(path[t], *parameters[t])`.

    Each parameter is a scalar or a vector with one element per step; at least one is a vector.
    With `backward`, the path starts at its last element and runs to the front.
    """

    __props__ = ("step", "backward")

    def __init__(self, step: Step, backward: bool = False) -> None:
        self.step = step
        self.backward = backward

    def make_node(self, *inputs: Any) -> Apply:
        """Apply the operation to `first` and the parameters."""
        return Apply(self, [pt.as_tensor(x).astype("float64") for x in inputs], [pt.dvector()])

    def infer_shape(self, *arguments: Any) -> list[Any]:
        """The path is one longer than the vectors."""
        return [(next(shape[0] for shape in arguments[-1] if shape) + 1,)]

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: list[Any]) -> None:
        """Run under PyTensor's C and Python backends."""
        loop = _loop(self, tuple(x.ndim for x in node.inputs), not _interpreted.get())
        output_storage[0][0] = loop(*inputs)

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Any) -> list[Any]:
        """Return the gradient: a linear recurrence that runs the other way."""
        (path,), (cotangent,) = outputs, cotangents
        old, new = (slice(None, -1), slice(1, None))[:: -1 if self.backward else 1]
        start, end = (-1, 0) if self.backward else (0, -1)
        actual = [path[old], *inputs[1:]]
        free = [x.type() for x in actual]
        stepped = self.step(*free)
        slope = pt.grad(None, free[0], known_grads={stepped: pt.ones_like(free[0])})
        adjoint = Recurrence(linear, not self.backward)(cotangent[end], slope, cotangent[old])
        partials = pt.grad(None, free[1:], known_grads={stepped: adjoint[new]})
        replacements = dict(zip(free, actual, strict=True))
        return graph_replace([adjoint[start], *partials], replacements, strict=False)

    if not stack.has_pullback(Op):
        L_op = pullback


def linear(previous: Any, slope: Any, offset: Any) -> Any:
    """The step of a linear recurrence."""
    return slope * previous + offset


def _scalar_function(step: Step, n_inputs: int, jit: bool) -> Any:
    """Trace `step` on tensors, and return it as a function of plain numbers."""
    tensors = [pt.dscalar() for _ in range(n_inputs)]
    scalars = [ps.float64() for _ in tensors]
    known = dict(zip(tensors, scalars, strict=True))

    def lower(tensor: Any) -> Any:
        if tensor not in known:
            if isinstance(tensor, Constant):
                known[tensor] = ps.constant(tensor.data[()])
            elif isinstance(tensor.owner.op, Elemwise):
                known[tensor] = tensor.owner.op.scalar_op(*map(lower, tensor.owner.inputs))
            else:
                raise TypeError(f"A step must work element by element; {tensor.owner.op} doesn't.")
        return known[tensor]

    composite = ps.Composite(scalars, [lower(step(*tensors))])
    if not jit:
        return lambda *numbers: composite.impl(*map(np.float64, numbers))
    return numba_funcify(composite, node=composite.make_node(*scalars))


@cache
def _loop(op: Recurrence, ndims: tuple[int, ...], jit: bool = True) -> Any:
    names = [f"a{i}" for i in range(len(ndims))]
    now = ", ".join(
        f"{a}[t]" if n else f"{a}.item()" for a, n in zip(names, ndims, strict=True) if a != "a0"
    )
    first, steps, old, new = (
        ("n", "range(n - 1, -1, -1)", "t + 1", "t")
        if op.backward
        else ("0", "range(n)", "t", "t + 1")
    )
    source = f"""
def recurrence({", ".join(names)}):
    n = len({names[ndims.index(1)]})
    path = np.empty(n + 1)
    path[{first}] = a0.item()
    for t in {steps}:
        path[{new}] = step(path[{old}], {now})
    return path
"""
    scope = {"np": np, "step": _scalar_function(op.step, len(ndims), jit)}
    exec(source, scope)
    return numba.njit(scope["recurrence"], error_model="numpy") if jit else scope["recurrence"]


@numba_funcify.register(Recurrence)
def _recurrence_for_numba(op: Recurrence, node: Apply, **_: Any) -> Any:
    return _loop(op, tuple(x.ndim for x in node.inputs))


class VectorRecurrence(Op):
    """`path[0] = first` and `path[t+1] = step(path[t], *rows[t], *constants)`, for vectors.

    The first `varying` parameters are matrices with a row for each step. `step` takes and gives
    matrices, and treats each of their rows apart. So it can also take all steps at once.
    """

    __props__ = ("step", "varying", "backward")

    def __init__(self, step: Step, varying: int, backward: bool = False) -> None:
        self.step, self.varying, self.backward = step, varying, backward

    def make_node(self, *inputs: Any) -> Apply:
        """Apply the operation to `first` and the parameters."""
        return Apply(self, [pt.as_tensor(x).astype("float64") for x in inputs], [pt.dmatrix()])

    def infer_shape(self, *arguments: Any) -> list[Any]:
        """The path has one more row than the parameters."""
        (size,), (steps, _), *_ = arguments[-1]
        return [(steps + 1, size)]

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: list[Any]) -> None:
        """Run under PyTensor's own backends, through Python."""
        step, end = _in_python(self, *(x.type for x in node.inputs)), 1 + self.varying
        path, way = [inputs[0][None]], -1 if self.backward else 1
        for t in range(len(inputs[1]))[::way]:
            path.append(step(path[-1], *(x[t : t + 1] for x in inputs[1:end]), *inputs[end:]))
        output_storage[0][0] = np.vstack(path[::way])

    def one_step(self, first: Any, *types: Any) -> tuple[list[Any], Any]:
        """Return the inputs and the result of a single step, given the types of the operation's."""
        shapes = [first.shape, *(x.shape[1:] for x in types[: self.varying])]
        free = [pt.tensor(shape=(1, *x), dtype="float64") for x in shapes]
        free += [x() for x in types[self.varying :]]
        return free, rewrite_graph(self.step(*free), include=["canonicalize", "merge"])

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Any) -> list[Any]:
        """Return the gradient: a recurrence that runs the other way, then all steps at once."""
        (path,), (cotangent,) = outputs, cotangents
        old, new = (slice(None, -1), slice(1, None))[:: -1 if self.backward else 1]
        start, end = (-1, 0) if self.backward else (0, -1)
        actual = [path[old], *inputs[1:]]
        back = VectorRecurrence(_Adjoint(self.step), self.varying + 2, not self.backward)
        adjoint = back(cotangent[end], cotangent[old], *actual)
        free = [x.type() for x in actual]
        partials = pt.grad(None, free[1:], known_grads={self.step(*free): adjoint[new]})
        replacements = dict(zip(free, actual, strict=True))
        return graph_replace([adjoint[start], *partials], replacements, strict=False)

    if not stack.has_pullback(Op):
        L_op = pullback


@dataclass(frozen=True)
class _Adjoint:
    """The step that takes a gradient back through another `step`."""

    step: Step

    def __call__(self, later: Any, own: Any, state: Any, *parameters: Any) -> Any:
        stepped = self.step(state, *parameters)
        return own + pt.grad(None, state, known_grads={stepped: later})


class Root(Op):
    """The x at which `function(x, *parameters)` is 0, from a guess. It must rise from -1 at 0."""

    __props__ = ("function",)

    def __init__(self, function: Step) -> None:
        self.function = function

    def make_node(self, *inputs: Any) -> Apply:
        """Apply the operation to the guess and the parameters."""
        return Apply(self, [pt.as_tensor(x).astype("float64") for x in inputs], [pt.dscalar()])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: list[Any]) -> None:
        """Run under PyTensor's own backends, through Python."""
        function, found = _in_python(self, *(x.type for x in node.inputs)), np.nan
        high, at = float(inputs[0]), cache(lambda x: function(x, *inputs[1:]) if x else -1.0)
        while at(high) < 0 and high < 1e300:
            high *= 4
        if at(high) >= 0:
            found = brentq(at, 0, high, xtol=1e-300, rtol=1e-11, disp=False)
        output_storage[0][0] = np.array(found)

    def one_step(self, *types: Any) -> tuple[list[Any], Any]:
        """Return the function's inputs and result, given the types of the operation's."""
        free = [x() for x in types]
        return free, rewrite_graph(self.function(*free), include=["canonicalize", "merge"])

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Any) -> list[Any]:
        """Return the gradient, by the implicit function theorem."""
        actual = [outputs[0], *inputs[1:]]
        free = [x.type() for x in actual]
        slopes = pt.grad(self.function(*free), free)
        own, *others = graph_replace(slopes, dict(zip(free, actual, strict=True)), strict=False)
        return [pt.zeros(()), *(x * (-cotangents[0] / own) for x in others)]

    if not stack.has_pullback(Op):
        L_op = pullback


@cache
def _in_python(op: VectorRecurrence | Root, *types: Any) -> Any:
    with pytensor.config.change_flags(cxx=""):
        return pytensor.function(
            *op.one_step(*types), mode=pytensor.compile.Mode("py", None), on_unused_input="ignore"
        )


class BandedSolve(Op):
    """Solve `U x = right`, or the `transposed` system.

    `U` is upper triangular with ones on its diagonal, and `U[i, i + 1 + k] = band[i, k]`. Entries
    of the band that fall outside the matrix are ignored.
    """

    __props__ = ("transposed",)

    def __init__(self, transposed: bool = False) -> None:
        self.transposed = transposed

    def make_node(self, *inputs: Any) -> Apply:
        """Apply the operation to `band` and `right`."""
        return Apply(self, [pt.as_tensor(x).astype("float64") for x in inputs], [pt.dvector()])

    def infer_shape(self, *arguments: Any) -> list[Any]:
        """The solution is as long as the right side."""
        return [arguments[-1][1]]

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: list[Any]) -> None:
        """Run under PyTensor's C and Python backends."""
        band, right = inputs
        lower = np.vstack([np.ones(len(band)), band.T])
        output_storage[0][0] = dtbtrs(lower, right, "L", "N" if self.transposed else "T", "U")[0]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Any) -> list[Any]:
        """Return the gradient, which takes the other of the two systems."""
        band, (solution,) = inputs[0], outputs
        adjoint = BandedSolve(not self.transposed)(band, cotangents[0])
        rows, columns = (solution, adjoint) if self.transposed else (adjoint, solution)
        return [-rows[:, None] * _following(columns, band.shape[1]), adjoint]

    if not stack.has_pullback(Op):
        L_op = pullback


def _following(x: Any, width: Any) -> Any:
    """Return the `width` elements after each one, with zeros past the end."""
    size = x.shape[0]
    padded = pt.zeros(size + width)[:size].set(x)
    # Copies laid end to end, and cut into rows that are one longer, shift by one in each row.
    copies = pt.alloc(padded, width + 2, size + width).reshape((-1,))
    return copies[1 : 1 + width * (size + width + 1)].reshape((width, -1))[:, :size].T


@numba_funcify.register(BandedSolve)
def _solve_for_numba(op: BandedSolve, **_: Any) -> Any:
    transposed = op.transposed

    def solve(band: np.ndarray, right: np.ndarray) -> np.ndarray:
        x, size = right.copy(), len(right)
        for step in range(size):
            i = step if transposed else size - 1 - step
            for j in range(i + 1, min(i + 1 + band.shape[1], size)):
                source, target = (i, j) if transposed else (j, i)
                x[target] -= band[i, j - i - 1] * x[source]
        return x

    return numba.njit(solve)
