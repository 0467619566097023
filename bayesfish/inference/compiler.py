"""Compile a PyMC model into a function of its parameters, data and priors.

`density` describes the calling convention.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, count
from typing import Any

import pytensor
import pytensor.tensor as pt
from llvmlite import ir
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import graph_replace, rewrite_graph
from pytensor.graph.traversal import graph_inputs

from bayesfish.inference import native
from bayesfish.inference.declare import Workspace, build
from bayesfish.inference.density import MISFIT, NOT_FINITE, Compiled, Layout
from bayesfish.inference.lowering.emitter import DOUBLE, DOUBLES, INTEGER, ZERO, Array, Emitter
from bayesfish.inference.lowering.tensors import lower
from bayesfish.inference.program import Program

_REWRITES = {
    "include": ["canonicalize", "stabilize", "local_remove_check_parameter", "merge"],
    # On PyTensor 2 this one never settles for the gradient of a negative binomial.
    "exclude": ["local_zero_div"],
}


def compile_program(program: Program) -> Compiled:
    """Compile a program's structure. The result serves every program with that structure."""
    # Constants are folded in Python: no C compiler is needed, or waited for.
    with pytensor.config.change_flags(floatX="float64", cxx="", mode="FAST_COMPILE"):
        workspace = build(program)
        model = workspace.model
        point = [value.type() for value in model.value_vars]
        labels, outputs = _graph(workspace, point, program.observed)
    shared = [x for x in graph_inputs(outputs) if isinstance(x, SharedVariable)]
    shared.sort(key=lambda x: str(x.name))
    layout = Layout(
        free=[model.values_to_rvs[value].name for value in model.value_vars],
        inputs=[str(x.name) for x in shared],
        outputs=labels,
        dims={name: list(dims) for name, dims in model.named_vars_to_dims.items()},
        observed={
            name: {
                "distribution": model[name].owner.op.name,
                "data": next(graph_inputs([model.rvs_to_values[model[name]]])).name,
            }
            for name in program.observed
        },
    )
    return Compiled(layout, machine_code(point, shared, outputs))


def _graph(
    workspace: Workspace, point: list[Any], observed: tuple[str, ...]
) -> tuple[list[list[Any]], list[Any]]:
    """Return labels for the other outputs, and the graphs: density, gradients, other outputs."""
    model = workspace.model
    variables = model.free_RVs + model.deterministics
    labels = [("posterior", variable.name) for variable in variables]
    for name in observed:
        node = model[name].owner
        parameters = node.op.dist_params(node)
        variables += parameters
        labels += [("parameter", name)] * len(parameters)
    others = model.replace_rvs_by_values(variables)
    others += model.logp([model[name] for name in observed], sum=False)
    labels += [("log_likelihood", name) for name in observed]
    others += model.value_vars
    labels += [("value", model.values_to_rvs[value].name) for value in model.value_vars]

    # Go from the sampler's point, through the model's own coordinates if any, to PyMC's values.
    values, log_jacobian = dict(zip(model.value_vars, point, strict=True)), pt.zeros(())
    for new_values, term in workspace.maps:
        mapped = model.replace_rvs_by_values([term, *new_values.values()])
        term, *mapped = graph_replace(mapped, values, strict=False)
        values |= dict(zip(new_values, mapped, strict=True))
        log_jacobian += term
    logp, *others = graph_replace([model.logp(), *others], values)

    logp, *others = rewrite_graph([logp + log_jacobian, *others], **_REWRITES)
    labelled = [[*label, x.ndim] for label, x in zip(labels, others, strict=True)]
    return labelled, rewrite_graph([logp, *pt.grad(logp, point), *others], **_REWRITES)


def machine_code(
    free: Sequence[Any], inputs: Sequence[Any], outputs: Sequence[Any]
) -> native.MachineCode:
    """Compile `outputs`: the density, its gradient by free variable, and then any others."""
    module = ir.Module()
    _write_density(module, free, inputs, outputs)
    _write_copy(module)
    return native.assemble(str(module))


def _write_density(
    module: ir.Module, free: Sequence[Any], inputs: Sequence[Any], outputs: Sequence[Any]
) -> None:
    kind = ir.FunctionType(INTEGER, [INTEGER, DOUBLES, DOUBLES, DOUBLES, INTEGER.as_pointer()])
    function = ir.Function(module, kind, "density")
    size, point, gradient, logp, table = function.args
    emit = Emitter(function, failure=MISFIT)
    code = emit.code
    slots = (code.gep(table, [INTEGER(i)]) for i in count())
    buffer, room = code.load(next(slots)), next(slots)

    arrays, gradients = {}, []
    for variable in [*free, *inputs]:
        place = code.load(next(slots))
        shape = [code.load(next(slots)) for _ in range(variable.ndim)]
        if variable in free:
            arrays[variable] = emit.view(code.gep(point, [place]), shape)
            gradients.append(code.gep(gradient, [place]))
        else:
            arrays[variable] = emit.view(code.inttoptr(place, DOUBLES), shape)
    total, *results = lower(emit, arrays, outputs)
    code.store(total.at([]), logp)
    for result, memory in zip(results, gradients, strict=False):
        emit.store(result, memory)

    with code.if_then(code.icmp_unsigned("!=", buffer, ZERO)):
        pieces = []
        for result in results[len(free) :]:
            pieces += [*(Array.scalar(emit.double(length)) for length in result.shape), result]
        ends = list(accumulate((emit.size(x.shape) for x in pieces), code.add, initial=ZERO))
        with code.if_then(code.icmp_signed("<=", ends[-1], code.load(room))):
            for piece, offset in zip(pieces, ends, strict=False):
                emit.store(piece, code.gep(code.inttoptr(buffer, DOUBLES), [offset]))
        code.store(ends[-1], room)

    # The sum is finite only if the density and every element of the gradient are.
    check = emit.store(total).memory
    with emit.loop(size) as i:
        code.store(code.fadd(code.load(check), code.load(code.gep(gradient, [i]))), check)
    magnitude = emit.call("llvm.fabs.f64", DOUBLE, code.load(check), pure=True)
    finite = code.fcmp_ordered("<", magnitude, DOUBLE(math.inf))
    emit.finish(code.select(finite, ZERO, INTEGER(NOT_FINITE)))


def _write_copy(module: ir.Module) -> None:
    """Write what nutpie calls to record a draw: the point as it is."""
    kind = ir.FunctionType(INTEGER, [INTEGER, INTEGER, DOUBLES, DOUBLES, INTEGER.as_pointer()])
    function = ir.Function(module, kind, "copy")
    size, _, point, out, _ = function.args
    emit = Emitter(function, failure=MISFIT)
    emit.store(emit.view(point, [size]), out)
    emit.finish(ZERO)
