"""Keep compiled models in memory and in the user's cache folder.

A file that is damaged, stale or can't be written only costs a compile. Files hold machine code,
so a folder that anyone else can write to is not used.
"""

import hashlib
import json
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

from bayesfish import ledger
from bayesfish.errors import InputError, warn
from bayesfish.files import replacing
from bayesfish.inference.backends.native import MachineCode, processor
from bayesfish.inference.density import Compiled, Layout
from bayesfish.inference.program import Program
from bayesfish.inference.stack import import_pymc

_LIBRARIES = ("pymc", "pytensor", "llvmlite", "numpy", "scipy")
_OURS = re.compile(r"\.?[0-9a-f]{32}\.(model|lock)(\.[0-9a-f]+\.tmp)?")

_in_memory: dict[str, Compiled] = {}
_one_thread = threading.Lock()


@dataclass(frozen=True)
class Entry:
    """A file in the cache. Its state is "ready", "stale" or "damaged"."""

    path: Path
    size: int
    state: str
    structure: dict[str, Any]


def folder() -> Path:
    """Return the cache folder: `BAYESFISH_CACHE_DIR`, or the system's usual place."""
    chosen = os.environ.get("BAYESFISH_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("bayesfish")


@cache
def _environment() -> list[Any]:
    """Return the library versions and the processor."""
    return [sys.implementation.cache_tag, *map(version, _LIBRARIES), *processor()]


def _key(structure: dict[str, Any]) -> str:
    return ledger.fingerprint(json.dumps(structure, sort_keys=True), _environment())[:32]


def compiled(program: Program, on_compile: Callable[[], None] = lambda: None) -> Compiled:
    """Return the compiled function for a program's structure, compiling only if need be."""
    structure = program.structure()
    key = _key(structure)
    with _one_thread:
        if key not in _in_memory:
            _in_memory[key] = _from_disk_or_new(program, key, on_compile)
        return _in_memory[key]


def _from_disk_or_new(program: Program, key: str, on_compile: Callable[[], None]) -> Compiled:
    path = folder() / f"{key}.model"
    problem = _folder_problem()
    if not problem and (found := _load(path, key)):
        return found
    on_compile()
    with ExitStack() as stack:
        if not problem:
            stack.enter_context(_turn(path))
            if found := _load(path, key):  # another process got there first
                return found
        import_pymc()
        from bayesfish.inference.backends.compiler import compile_program

        result = compile_program(program)
        if not problem:
            try:
                _store(path, key, program.structure(), result)
            except InputError as error:
                problem = str(error.__cause__ or error)
    if problem:
        warn(
            f"The compiled model can't be kept in {folder()} ({problem}), so each run will compile "
            "it again. Set BAYESFISH_CACHE_DIR to a folder that only you can write to."
        )
    return result


def _folder_problem() -> str | None:
    try:
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder().stat()
    except OSError as error:
        return error.strerror or str(error)
    return None if _private(status) else "others can write to that folder"


def _private(status: os.stat_result) -> bool:
    if not hasattr(os, "getuid"):
        return True  # Windows: the user's own application data
    return status.st_uid == os.getuid() and not status.st_mode & 0o022


@contextmanager
def _turn(path: Path) -> Iterator[None]:
    """Wait while another process compiles the same model. Without the lock, both just compile."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=300))
        yield


def _store(path: Path, key: str, structure: dict[str, Any], result: Compiled) -> None:
    code = asdict(result.code)
    binary = code.pop("binary")
    header = {"key": key, "structure": structure, "layout": asdict(result.layout), "code": code}
    content = json.dumps(header).encode() + b"\n" + binary
    with replacing(path) as temporary:
        temporary.chmod(0o600)
        temporary.write_bytes(hashlib.sha256(content).digest() + content)


def _read(path: Path) -> tuple[dict[str, Any], bytes]:
    stored = path.read_bytes()
    if not _private(path.stat()) or hashlib.sha256(stored[32:]).digest() != stored[:32]:
        raise ValueError(f"{path} is damaged")
    header, _, binary = stored[32:].partition(b"\n")
    return json.loads(header), binary


def _load(path: Path, key: str) -> Compiled | None:
    try:
        header, binary = _read(path)
        if header["key"] != key:
            return None
        found = Compiled(Layout(**header["layout"]), MachineCode(binary=binary, **header["code"]))
        return found if found.loaded.address("density") else None
    except (OSError, ValueError):
        return None


def entries() -> list[Entry]:
    """Return what the cache folder holds."""
    found = []
    for path in _files():
        if path.suffix != ".model":
            continue
        try:
            structure = _read(path)[0]["structure"]
            state = "ready" if _key(structure) == path.stem else "stale"
        except (OSError, ValueError, KeyError):
            structure, state = {}, "damaged"
        found.append(Entry(path, path.stat().st_size, state, structure))
    return found


def clear() -> int:
    """Delete bayesfish's own files from the cache folder, and return how many models went."""
    _in_memory.clear()
    files = _files()
    for path in files:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Can't delete {path}: {error.strerror}. Delete it by hand.") from None
    return sum(path.suffix == ".model" for path in files)


def _files() -> list[Path]:
    try:
        return sorted(path for path in folder().iterdir() if _OURS.fullmatch(path.name))
    except OSError:
        return []
