"""Run nutpie on a compiled density. Nothing else in bayesfish touches nutpie's internals."""

import dataclasses
from types import SimpleNamespace
from typing import Any

import numpy as np

from bayesfish.errors import warn
from bayesfish.inference import stack
from bayesfish.inference.density import Density
from bayesfish.inference.runs import Run, Settings

# The releases whose C calling convention is known. A wrong one would crash, not raise.
KNOWN_SERIES = ("0.16.",)
# A low-rank mass matrix is learnt from a few hundred draws. In more dimensions it is mostly noise.
_MAX_LOW_RANK = 240
# It corrects each direction whose variance is out by this factor. nutpie's own is larger.
_CUTOFF = 1.5
# nutpie's names for the statistics that are kept, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "depth": "tree_depth",
}


def run(density: Density, settings: Settings, progress: bool) -> Run:
    """Sample directly from the compiled density, or else by calling it through Python."""
    nutpie, costly = stack.import_quietly("nutpie"), density.program.costly
    try:
        wrap = _as_compiled_model if density.backend == "compiled" else _as_python_model
        sampler = _start(nutpie, wrap(nutpie, density), costly, settings, progress)
    except (ImportError, AttributeError, TypeError, LookupError) as error:
        warn(
            f"nutpie {nutpie.__version__} can't take bayesfish's compiled models ({error}), so "
            "it calls them through Python, which is slower. Upgrade bayesfish, or install "
            "nutpie 0.16."
        )
        sampler = _start(nutpie, _as_python_model(nutpie, density), costly, settings, progress)
    trace = _finish(sampler)
    found = {ours: trace["sample_stats"][theirs].to_numpy() for theirs, ours in _STATISTICS.items()}
    return Run(density, trace["posterior"]["point"].to_numpy(), found)


def _as_compiled_model(nutpie: Any, density: Density) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    if not nutpie.__version__.startswith(KNOWN_SERIES):
        raise LookupError("this release is unknown")
    shape = (density.size,)
    address = density.compiled.loaded.address
    values = {
        "compiled_logp_func": SimpleNamespace(address=address("density")),
        "compiled_expand_func": SimpleNamespace(address=address("copy")),
        "initial_point_func": density.start,
        "user_data": density.table,
        "logp_func": density,  # keeps the code and the data alive while nutpie runs
        "expand_func": None,
        "shared_data": {},
        "shared_var_keys": {},
        "n_expanded": density.size,
        "shape_info": (["point"], [slice(density.size)], [shape]),
        "dims": {},
        "_coords": {},
        "_n_dim": density.size,
        "_shapes": {"point": shape},
    }
    fields = {field.name for field in dataclasses.fields(CompiledPyMCModel)}
    return CompiledPyMCModel(**{name: value for name, value in values.items() if name in fields})


def _as_python_model(nutpie: Any, density: Any) -> Any:
    from nutpie.compiled_pyfunc import from_pyfunc

    call = density.for_many_calls()
    call(density.start(0))  # compiles it before the chains' threads begin
    return from_pyfunc(
        density.size,
        lambda: call,
        lambda *_: lambda point: {"point": np.array(point)},
        [np.dtype(float)],
        [(density.size,)],
        ["point"],
        make_initial_point_fn=density.start,
    )


def _start(nutpie: Any, model: Any, costly: bool, settings: Settings, progress: bool) -> Any:
    extra = stack.low_rank_option(nutpie.sample) if model.n_dim <= _MAX_LOW_RANK else {}
    extra |= {"mass_matrix_eigval_cutoff": _CUTOFF} if extra and not costly else {}
    return nutpie.sample(
        model,
        chains=settings.chains,
        tune=settings.tune,
        draws=settings.length,
        seed=settings.seed,
        target_accept=settings.target_accept,
        maxdepth=settings.depth,
        save_warmup=False,
        progress_bar=progress,
        blocking=False,  # when it blocks, nutpie answers Ctrl-C with half a trace
        **extra,
    )


def _finish(sampler: Any) -> Any:
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
