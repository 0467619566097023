"""Each rule of the compiler, against PyTensor's own evaluation."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayesfish.inference.backends.compiler import machine_code
from bayesfish.inference.density import Compiled, Density, Layout
from bayesfish.inference.operations import BandedSolve, Recurrence, Root, VectorRecurrence
from bayesfish.inference.program import DATA, Program, Start

x, A, i, n = pt.dvector("x"), pt.dmatrix("A"), pt.lvector("i"), pt.lscalar("n")
INPUTS = [x, A, i, n]


def step(previous, a, b):
    return pt.tanh(a * previous) + b


def scanned(backward):
    """The same recurrence, unrolled, for the first four elements."""
    path = [A[0, 0]]
    for t in range(4)[:: -1 if backward else 1]:
        path.append(step(path[-1], x[t], A[1, 1]))
    return pt.stack(path[:: -1 if backward else 1])


ONE_ARGUMENT = (
    "exp log sqrt abs floor ceil expm1 log1p tanh gammaln psi erf erfc erfcx neg square "
    "reciprocal sign sigmoid softplus log1mexp sinh cosh arcsinh sin cos isnan isinf"
)
TWO_ARGUMENTS = "add sub mul true_div pow lt le gt ge eq neq maximum minimum second arctan2"
GRAPHS = [
    *(getattr(pt, name)(x) for name in ONE_ARGUMENT.split()),
    *(getattr(pt, name)(x[:, None], x[None, :]) for name in TWO_ARGUMENTS.split()),
    *(x**3, x**-2, pt.clip(x, -1, 2), pt.switch(x > 0, x, n), i / n, i // n),
    *((x > 0) & (x < 2), (x > 1) | (x < -1), ~(x > 0), A.astype("int64"), x.astype("bool")),
    *(A.sum(), A.sum(axis=0), A.prod(axis=1), A.max(axis=0), (A > -1).all(axis=1), (A > 1).any()),
    *(pt.cumsum(x), pt.cumsum(x[::-1] * n), pt.cumsum(A, axis=1)),
    *(A.T.reshape((-1,)), A.reshape((2, -1)), A.reshape(A.shape[::-1], ndim=2)),
    *(f(x[:, None] * np.linspace(-4, 4, 18)) for f in (pt.exp, pt.erfc)),
    *(A.T, A.shape, pt.alloc(x, n, x.shape[0]), pt.stack([n, 2 * n]), A[:2, :3] + np.arange(3.0)),
    *(x[1:], x[:-1], x[::-1], x[n:1:-1], x[-100:100], x[n:1], x[-n], A[1], A[:, -1], A[1:, ::-1]),
    *(x[i], A[i], x[i].inc(i), x[1:3].set(0), A[0].inc(n), A[i].inc(1.5), x[n].set(7)),
]


def evaluate(graphs, values):
    free = pt.dscalar("free")
    code = machine_code([free], INPUTS, [-(free**2), -2 * free, *graphs])
    layout = Layout(
        ["free"], [DATA + name for name in "xAin"], [["", "", g.ndim] for g in graphs], {}, {}
    )
    data = dict(zip("xAin", values, strict=True))
    program = Program(data, {}, lambda _: Start(coordinates={"free": np.array(0.0)}), build=None)
    density = Density(Compiled(layout, code), program)
    assert density(np.array([3.0])) == (-9, -6)
    return density.outputs(np.zeros(1))


def inputs(rows):
    extremes = [-800, -1e-12, 0, 1e-12, 800, np.inf, np.nan]
    rng = np.random.default_rng(rows)
    return [
        np.append(rng.normal(0, 2, rows), extremes),
        rng.normal(0, 2, (rows, 4)),
        np.array([2, 0, 2, -1]),
        np.array(3),
    ]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("rows", [4, 90])  # the larger makes arrays that exceed a block of memory
def test_every_operation(rows):
    mode = pytensor.compile.Mode("py", None)
    with pytensor.config.change_flags(cxx=""):
        expected = pytensor.function(INPUTS, GRAPHS, mode=mode)(*inputs(rows))
    for graph, found, wanted in zip(GRAPHS, evaluate(GRAPHS, inputs(rows)), expected, strict=True):
        assert found.shape == wanted.shape, graph
        np.testing.assert_allclose(found, wanted.astype(float), rtol=1e-12, err_msg=str(graph))


def test_recurrence_and_its_gradient_against_the_unrolled_steps():
    def graphs(forward, backward):
        return [forward, backward, *pt.grad((forward**2).sum(), [x, A])]

    ours = graphs(*(Recurrence(step, back)(A[0, 0], x[:4], A[1, 1]) for back in (False, True)))
    mode, values = pytensor.compile.Mode("py", None), inputs(5)
    with pytensor.config.change_flags(cxx=""):
        expected = pytensor.function([x, A], graphs(scanned(False), scanned(True)), mode=mode)(
            *values[:2]
        )
        performed = pytensor.function([x, A], ours, mode=mode)(*values[:2])
    for found in (evaluate(ours, values), performed):
        for one, wanted in zip(found, expected, strict=True):
            np.testing.assert_allclose(one, wanted, rtol=1e-10)


def mixing_step(state, row, weights, scale):
    return pt.tanh(row * state) + scale * (state * weights).sum(axis=1, keepdims=True)


def assert_same_by_both_back_ends(ours, plain):
    mode, values = pytensor.compile.Mode("py", None), inputs(5)
    with pytensor.config.change_flags(cxx=""):
        performed, expected = (
            pytensor.function([x, A], graphs, mode=mode)(*values[:2]) for graphs in (ours, plain)
        )
    for found in (evaluate(ours, values), performed):
        for one, wanted in zip(found, expected, strict=True):
            np.testing.assert_allclose(one, wanted, rtol=1e-6, atol=1e-12)


def test_a_vector_recurrence_and_its_gradient_against_the_unrolled_steps():
    constants, rows = (x[:4], x[4] / 9), [A[:1]]
    for t in (1, 2, 3, 4):
        rows.append(mixing_step(rows[-1], A[t : t + 1], *constants))
    paths = VectorRecurrence(mixing_step, 1)(A[0], A[1:], *constants), pt.concatenate(rows)
    assert_same_by_both_back_ends(*([y, *pt.grad((y**2).sum(), [x, A])] for y in paths))


def flat_then_steep(size, weights):
    """It is -1 up to the weights' sum of squares, and 0 where `size` is a fiftieth above that."""
    return pt.sqrt(pt.maximum(size / (weights**2).sum() - 1, 0) * 50) - 1


def a_cliff(size, weights):
    """The same root, beside a wall along which secants creep."""
    return pt.expm1(40 * pt.tanh(30 * (size / (1.02 * (weights**2).sum()) - 1)))


@pytest.mark.parametrize("function", [flat_then_steep, a_cliff])
@pytest.mark.parametrize("guess", [1e-3, 1e3])
def test_a_root_and_its_gradient_from_either_side(guess, function):
    roots = Root(function)(guess, A[0] * x[0]), 1.02 * ((A[0] * x[0]) ** 2).sum()
    assert_same_by_both_back_ends(*([y, *pt.grad(pt.log(y), [x, A])] for y in roots))


@pytest.mark.parametrize("transposed", [False, True])
def test_a_banded_solve_and_its_gradient_against_a_dense_one(transposed):
    def graphs(solution):
        return [solution, *pt.grad((solution**3).sum(), [x, A])]

    dense = pt.eye(5)
    for row, k in ((row, k) for row in range(5) for k in range(3) if row + k < 4):
        dense = dense[row, row + 1 + k].set(A[row, k])
    theirs = graphs(pt.linalg.solve(dense.T if transposed else dense, x[:5]))
    ours, values = graphs(BandedSolve(transposed)(A[:, :3], x[:5])), inputs(5)
    with pytensor.config.change_flags(cxx=""):
        expected, *others = (
            pytensor.function([x, A], own, mode=pytensor.compile.Mode(linker, None))(*values[:2])
            for own, linker in ((theirs, "py"), (ours, "py"), (ours[:1], "numba"))
        )
    for found in (evaluate(ours, values), *others):
        for one, wanted in zip(found, expected, strict=False):
            np.testing.assert_allclose(one, wanted, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("graph", [x[i + 100], x[1:] + x])
def test_arrays_that_do_not_fit_are_an_error_not_a_wrong_answer(graph):
    with pytest.raises(RuntimeError, match="don't fit together"):
        evaluate([pt.exp(graph).sum()], inputs(4))


@pytest.mark.parametrize("graph", [pt.sort(x), pt.arctan(x), A[i, i], x[::2]])
def test_an_operation_without_a_rule_is_refused(graph):
    with pytest.raises(NotImplementedError):
        evaluate([graph], inputs(4))
