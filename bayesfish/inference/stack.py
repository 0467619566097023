"""Every difference between the two stacks: PyMC 5 with ArviZ 0, and PyMC 6 with ArviZ 1."""

import importlib
import inspect
import logging
import os
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from bayesfish.hints import DataTree


def import_quietly(name: str) -> Any:
    """Import a module that loads ArviZ, without ArviZ 0's notice of the coming version 1."""
    with warnings.catch_warnings(), _writable_home():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        try:
            importlib.import_module("arviz")
        except OSError:  # it notes the date in a file, and another process did so at the same time
            importlib.import_module("arviz")
        return importlib.import_module(name)


@contextmanager
def _writable_home() -> Iterator[None]:
    """ArviZ and PyTensor write to the home folder when they are imported. Lend one, if need be."""
    before = {name: os.environ[name] for name in ("HOME", "XDG_CACHE_HOME") if name in os.environ}
    try:
        for place in (platformdirs.user_cache_path(), Path.home() / ".pytensor"):
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
    except (OSError, RuntimeError):
        os.environ.update(dict.fromkeys(("HOME", "XDG_CACHE_HOME"), _temporary_home().name))
    try:
        yield
    finally:
        for name in ("HOME", "XDG_CACHE_HOME"):
            os.environ.pop(name, None)
        os.environ.update(before)


@cache
def _temporary_home() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="bayesfish-", ignore_cleanup_errors=True)


def import_pymc() -> None:
    """Import it without PyTensor 2's notice that a C compiler is missing: our code needs none."""
    log = logging.getLogger("pytensor.configdefaults")

    def is_wanted(record: logging.LogRecord) -> bool:
        return not re.match(r"g\+\+ not (detected|available)", record.getMessage())

    log.addFilter(is_wanted)
    try:
        import_quietly("pymc")
    finally:
        log.removeFilter(is_wanted)


@contextmanager
def unannounced(logger: str = "pymc.sampling.forward") -> Iterator[None]:
    """Silence a library's log: by default, PyMC's list of the variables that it predicts."""
    log = logging.getLogger(logger)
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def has_pullback(op_class: type) -> bool:
    """Whether PyTensor takes an operation's gradient from `pullback` rather than `L_op`."""
    return hasattr(op_class, "pullback")


def indices_of(op: Any, inputs: Sequence[Any]) -> list[Any]:
    """Return the slices and index variables of a PyTensor operation that indexes an array."""
    from pytensor.tensor.subtensor import indices_from_subtensor

    if hasattr(op, "idx_list") and not type(op).__name__.endswith("1"):
        return list(indices_from_subtensor(inputs, op.idx_list))
    # PyTensor 2's advanced indexing takes every index as an input, slices too.
    return [x.data if isinstance(getattr(x, "data", None), slice) else x for x in inputs]


def low_rank_option(sample: Any) -> dict[str, Any]:
    """Return the argument of `nutpie.sample` that asks for a low-rank mass matrix."""
    if "adaptation" in inspect.signature(sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def for_arviz(tree: DataTree) -> Any:
    """Return results as the type that the installed ArviZ works on."""
    arviz = import_quietly("arviz")
    if int(arviz.__version__.split(".")[0]) >= 1:
        return tree
    return arviz.InferenceData(**{name: node.to_dataset() for name, node in tree.children.items()})
