"""The solution of a banded triangular system, as one PyTensor operation."""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify
from scipy.linalg.lapack import dtbtrs

from bayesfish.inference import stack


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
def _for_numba(op: BandedSolve, **_: Any) -> Any:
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
