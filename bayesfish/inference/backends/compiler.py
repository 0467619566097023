"""Compile a PyMC model into a function of its parameters, data and priors.

`density` describes the calling convention.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, count
from typing import Any

import numpy as np
from llvmlite import ir

from bayesfish.inference.backends import native
from bayesfish.inference.backends.graphs import Graph
from bayesfish.inference.backends.lowering import emitter
from bayesfish.inference.backends.lowering.emitter import Array, Emitter
from bayesfish.inference.backends.lowering.tensors import lower
from bayesfish.inference.backends.pytensors import PyTensorDensity
from bayesfish.inference.density import MISFIT, NOT_FINITE, Compiled, Density, Unsupported
from bayesfish.inference.program import Program

_TOLERANCE = 1e-5  # of a result's size


def compile_program(program: Program) -> Compiled:
    """Compile a program's structure. The result serves every program with that structure."""
    return compile_graph(Graph(program), program)


def compile_graph(graph: Graph, program: Program) -> Compiled:
    """Compile a graph, and compare the result with PyTensor's at one of a program's starts."""
    theirs = PyTensorDensity(graph, program)
    points = (theirs.start(seed) for seed in range(100))
    point = next((x for x in points if math.isfinite(theirs(x)[0])), theirs.start(0))
    try:
        code = machine_code(graph.point, graph.inputs, graph.outputs, small=not program.costly)
        compiled = Compiled(graph.layout, code)
        ours = Density(compiled, program)
        found: list[Any] = [*ours(point), *ours.outputs(point)]
    except Exception as error:  # whatever it is, the other back end may do without
        raise Unsupported(str(error) or repr(error)) from error
    wanted: list[Any] = [*theirs(point), *theirs.outputs(point)]
    for one, other in zip(found, wanted, strict=True):
        size = np.abs(np.nan_to_num(other, posinf=0, neginf=0)).max(initial=1)
        if np.shape(one) != np.shape(other) or not np.allclose(
            one, other, rtol=0, atol=_TOLERANCE * size, equal_nan=True
        ):
            raise Unsupported("On this machine, the compiled model's results differ from PyMC's.")
        if np.array_equal(other, -math.inf):
            break  # no start is possible, and the rest means nothing
    return compiled


def machine_code(
    free: Sequence[Any], inputs: Sequence[Any], outputs: Sequence[Any], small: bool = False
) -> native.MachineCode:
    """Compile `outputs`: the density, its gradient by free variable, and then any others.

    `small` code has one version of each loop. It compiles sooner, and is as fast on short arrays.
    """
    module = ir.Module()
    _write_density(module, free, inputs, outputs)
    if small:
        module.globals["density"].attributes.add("optsize")
    _write_copy(module)
    return native.assemble(str(module))


def _write_density(
    module: ir.Module, free: Sequence[Any], inputs: Sequence[Any], outputs: Sequence[Any]
) -> None:
    kind = ir.FunctionType(
        emitter.INTEGER,
        [
            emitter.INTEGER,
            emitter.DOUBLES,
            emitter.DOUBLES,
            emitter.DOUBLES,
            emitter.INTEGER.as_pointer(),
        ],
    )
    function = ir.Function(module, kind, "density")
    size, point, gradient, logp, table = function.args
    emit = Emitter(function, failure=MISFIT)
    code = emit.code
    slots = (code.gep(table, [emitter.INTEGER(i)]) for i in count())
    buffer, room = code.load(next(slots)), next(slots)

    arrays, gradients = {}, []
    for variable in [*free, *inputs]:
        place = code.load(next(slots))
        shape = [code.load(next(slots)) for _ in range(variable.ndim)]
        if variable in free:
            arrays[variable] = emit.view(code.gep(point, [place]), shape)
            gradients.append(code.gep(gradient, [place]))
        else:
            arrays[variable] = emit.view(code.inttoptr(place, emitter.DOUBLES), shape)
    total, *results = lower(emit, arrays, outputs[: 1 + len(free)])
    code.store(total.at([]), logp)
    for result, memory in zip(results, gradients, strict=True):
        emit.store(result, memory)

    with code.if_then(code.icmp_unsigned("!=", buffer, emitter.ZERO)):
        pieces = []
        for result in lower(emit, arrays, outputs[1 + len(free) :]):  # no sampler waits for these
            pieces += [*(Array.scalar(emit.double(length)) for length in result.shape), result]
        ends = list(
            accumulate((emit.size(x.shape) for x in pieces), code.add, initial=emitter.ZERO)
        )
        with code.if_then(code.icmp_signed("<=", ends[-1], code.load(room))):
            for piece, offset in zip(pieces, ends, strict=False):
                emit.store(piece, code.gep(code.inttoptr(buffer, emitter.DOUBLES), [offset]))
        code.store(ends[-1], room)

    # The sum is finite only if the density and every element of the gradient are.
    check = emit.store(total).memory
    with emit.loop(size) as i:
        code.store(code.fadd(code.load(check), code.load(code.gep(gradient, [i]))), check)
    magnitude = emit.call("llvm.fabs.f64", emitter.DOUBLE, code.load(check), pure=True)
    finite = code.fcmp_ordered("<", magnitude, emitter.DOUBLE(math.inf))
    emit.finish(code.select(finite, emitter.ZERO, emitter.INTEGER(NOT_FINITE)))


def _write_copy(module: ir.Module) -> None:
    """Write what nutpie calls to record a draw: the point as it is."""
    kind = ir.FunctionType(
        emitter.INTEGER,
        [
            emitter.INTEGER,
            emitter.INTEGER,
            emitter.DOUBLES,
            emitter.DOUBLES,
            emitter.INTEGER.as_pointer(),
        ],
    )
    function = ir.Function(module, kind, "copy")
    size, _, point, out, _ = function.args
    emit = Emitter(function, failure=MISFIT)
    emit.store(emit.view(point, [size]), out)
    emit.finish(emitter.ZERO)
