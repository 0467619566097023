"""Two back ends behind one interface, `Density`.

Our compiler is the fast one. Whatever it can't compile, or computes otherwise than PyTensor does,
goes to PyTensor's own. `BAYESFISH_BACKEND=pytensor` switches the compiler off.
"""

import os
from collections.abc import Callable

from bayesfish.errors import require_known
from bayesfish.inference import stack
from bayesfish.inference.backends import cache
from bayesfish.inference.density import Density, Unsupported
from bayesfish.inference.program import Program

_COMPILING = "Compiling this kind of model. That takes some seconds, and happens only once."


def density_of(program: Program, say: Callable[[str], None], compiler: bool = True) -> Density:
    """Return a program's density, from the compiler if that is allowed and it can."""
    chosen = os.environ.get("BAYESFISH_BACKEND") or "compiled"
    require_known(chosen, ["compiled", "pytensor"], "BAYESFISH_BACKEND")
    compiler = compiler and chosen == "compiled"
    try:
        if compiler and program.source:
            return Density(cache.compiled(program, lambda: say(_COMPILING)), program)
    except Unsupported as reason:
        compiler = False
        say(_instead(reason))
    stack.import_pymc()
    from bayesfish.inference.backends import compiler as ours
    from bayesfish.inference.backends import graphs, pytensors

    graph = graphs.known(program)
    if compiler and graph.compiled is None:
        say("Compiling this model. That takes some seconds.")
        try:
            graph.compiled = ours.compile_graph(graph, program)
        except Unsupported as reason:
            graph.compiled = reason
    if compiler and isinstance(graph.compiled, Unsupported):
        say(_instead(graph.compiled))
    elif compiler:
        return Density(graph.compiled, program)
    return pytensors.PyTensorDensity(graph, program)


def _instead(reason: Unsupported) -> str:
    return f"Sampling with PyTensor's back end, which is slower. {reason}"
