"""A PyMC model's log density and other outputs as PyTensor graphs, for either back end."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, partial
from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import clone_replace, graph_replace, rewrite_graph
from pytensor.graph.basic import equal_computations
from pytensor.graph.rewriting.basic import (
    MergeOptimizer,
    SequentialGraphRewriter,
    in2out,
    node_rewriter,
)
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.rewriting.basic import topo_constant_folding

from bayesfish.inference.declare import Workspace
from bayesfish.inference.density import Layout
from bayesfish.inference.program import Program

_MOST_KEPT = 20
_kept: list["Graph"] = []


def in_python() -> AbstractContextManager[Any]:
    """Have PyTensor compute in Python: no C compiler is needed, or waited for."""
    return pytensor.config.change_flags(floatX="float64", cxx="", mode="FAST_COMPILE")


@contextmanager
def _making_graphs() -> Iterator[None]:
    """Neither collect garbage nor record where each node was made. Both take long."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        with in_python(), pytensor.config.change_flags(traceback__limit=0):
            yield
    finally:
        if collecting:
            gc.enable()


@node_rewriter([pt.add, pt.mul])
def _in_halves(_: Any, node: Any) -> list[Any] | None:
    """Split a long sum or product: in Python, PyTensor takes only 31 terms at once."""
    if (half := len(node.inputs) // 2) < 15:
        return None
    return [node.op(node.op(*node.inputs[:half]), node.op(*node.inputs[half:]))]


class Graph:
    """One model structure. It serves every program with that structure.

    Attributes
    ----------
    point, inputs : list
        The variables for the sampler's coordinates, and for the data and the priors.
    compiled
        What our compiler made of it, or why it could not; None before it has tried.
    """

    def __init__(self, program: Program) -> None:
        with _making_graphs():
            workspace = Workspace(program)
            model, given = workspace.model, program.inputs()
            self.point = [value.type() for value in model.value_vars]
            # The observed variables whose predictions we make ourselves, in NumPy.
            ours = workspace.observed if program.source else []
            labels, outputs = _outputs(workspace, self.point, ours)
        shared = [x for x in graph_inputs(outputs) if isinstance(x, SharedVariable)]
        shared.sort(key=lambda x: str(x.name))
        # Data that the model declares for itself are constants.
        plain = {
            x: x.type(x.name) if x.name in given else pt.constant(x.get_value(), dtype=x.dtype)
            for x in shared
        }
        self.inputs = [new for old, new in plain.items() if old.name in given]
        self._stated = graph_replace(outputs, plain, strict=False)
        self._checked = model.check_bounds
        self.compiled: Any = None
        self.layout = Layout(
            free=[model.values_to_rvs[value].name for value in model.value_vars],
            inputs=[str(x.name) for x in self.inputs],
            outputs=[[*label, x.ndim] for label, x in zip(labels, outputs[1:], strict=True)],
            dims={name: list(dims) for name, dims in model.named_vars_to_dims.items() if all(dims)},
            observed={
                name: {
                    "distribution": model[name].owner.op.name,
                    "data": next(graph_inputs([model.rvs_to_values[model[name]]])).name,
                }
                for name in ours
            },
        )

    @cached_property
    def outputs(self) -> list[Any]:
        """The density, its gradient by free variable, and then each of `layout.outputs`."""
        bounds = "check_parameter_to_ninf_switch" if self._checked else "remove_check_parameter"
        rewritten = partial(
            rewrite_graph,
            include=["canonicalize", "stabilize", f"local_{bounds}", "merge"],
            # On PyTensor 2 this one never settles for the gradient of a negative binomial.
            # `local_greedy_distributor` is slow, but that gradient needs it where a mean is tiny.
            exclude=["local_zero_div"],
        )
        with _making_graphs():
            # PyMC copies a variable's graph for each use. Once rewritten, copies no longer match.
            merge = MergeOptimizer()
            once = SequentialGraphRewriter(merge, topo_constant_folding, merge)
            stated = rewrite_graph(clone_replace(self._stated), include=[], custom_rewrite=once)
            logp, *others = rewritten(stated)
            gradients = pt.grad(logp, self.point, disconnected_inputs="ignore")
            outputs = rewritten([logp, *gradients, *others])
            return list(rewrite_graph(outputs, include=[], custom_rewrite=in2out(_in_halves)))

    def is_like(self, other: "Graph") -> bool:
        """Whether another computes the same, down to each constant."""
        ours, theirs = ([*x.point, *x.inputs] for x in (self, other))
        return (
            self.layout == other.layout
            and [x.type for x in ours] == [x.type for x in theirs]
            and equal_computations(self._stated, other._stated, ours, theirs)
        )


def known(program: Program) -> Graph:
    """Return a program's graph; or an equal one from earlier, with what was compiled from it.

    The graphs themselves are compared, so no change in a model's source or settings is missed.
    """
    graph = Graph(program)
    if earlier := next(filter(graph.is_like, _kept), None):
        return earlier
    _kept[:] = [graph, *_kept[:_MOST_KEPT]]
    return graph


def _outputs(
    workspace: Workspace, point: list[Any], predicted: Sequence[str]
) -> tuple[list[tuple[str, str]], list[Any]]:
    """Return labels for the other outputs, and the graphs: the density, then the other outputs."""
    model, observed = workspace.model, workspace.observed
    variables = model.free_RVs + model.deterministics
    labels = [("posterior", variable.name) for variable in variables]
    for name in predicted:
        node = model[name].owner
        variables += (own := node.op.dist_params(node))
        labels += [("parameter", name)] * len(own)
    if model.check_bounds:
        total, others = model.logp(), model.replace_rvs_by_values(variables)
        others += model.logp([model[name] for name in observed], sum=False) if observed else []
    else:
        # `Model.logp` rewrites the observed terms alone. What they share would be computed twice.
        terms = {x.name: pm.logp(x, model.rvs_to_values[x]) for x in model.observed_RVs}
        rest = sum(x.sum() for x in [pt.zeros(()), *terms.values(), *model.potentials])
        total, *others = model.replace_rvs_by_values([rest, *variables, *map(terms.get, observed)])
        total += model.logp(model.free_RVs)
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
    logp, *others = graph_replace([total, *others], values)
    return labels, [logp + log_jacobian, *others]
