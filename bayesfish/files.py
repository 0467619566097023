"""Write files so that an interruption leaves either the old file or the whole new one."""

import errno
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import charset_normalizer

from bayesfish.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` if the block ends without an error."""
    target = _real(path)
    temporary = _beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
        try:
            yield temporary
            _flush(temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise cant_write(path, error) from error


def require_free(path: Path) -> None:
    """Refuse a file that can't be replaced, as one that is open in a spreadsheet on Windows."""
    try:
        if path.is_file() and os.access(path, os.W_OK):
            path.open("r+b").close()
    except OSError as error:
        raise cant_write(path, error) from None


def cant_write(path: PathLike, error: OSError) -> InputError:
    """Return the error for a file that could not be written."""
    is_full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
    remedy = "Free some space" if is_full else "Close the file if another program has it open"
    return InputError(
        f"Can't write {path}: {error.strerror or error}. {remedy}, or choose another place."
    )


def replace_all(contents: Mapping[Path, bytes], stale: Iterable[Path] = ()) -> None:
    """Write several files and delete `stale` ones: all of that, or none of it.

    The old files are moved aside first, which fails for one that is locked, and they come back if
    anything goes wrong.
    """
    targets = {_real(path): content for path, content in contents.items()}
    new, old = {path: _beside(path) for path in targets}, {}
    placed: list[Path] = []
    try:
        for path, content in targets.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            new[path].write_bytes(content)
            _flush(new[path])
        for path in filter(Path.exists, [*targets, *stale]):
            old[path] = _beside(path)
            path.replace(old[path])
        for path in targets:
            new[path].replace(path)
            placed.append(path)
    except BaseException as error:
        for done in set(placed) - set(old):
            done.unlink()
        for original, aside in old.items():
            if aside.exists():
                aside.replace(original)
        if isinstance(error, OSError):
            raise cant_write(path, error) from error
        raise
    else:
        for aside in old.values():
            with suppress(OSError):
                aside.unlink()
    finally:
        for temporary in new.values():
            with suppress(OSError):
                temporary.unlink()


def as_path(path: object) -> Path:
    """Return a path that the user gives."""
    if (
        not isinstance(path, str | os.PathLike)
        or not (text := str(os.fspath(path)))
        or "\0" in text
    ):
        raise InputError(f"A file or a folder is named by its path, not by {path!r}.")
    return Path(text).expanduser()


def text_of(content: bytes) -> str | None:
    """Return the text that some bytes hold, or None if they are of another kind."""
    encodings = ["utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be"]
    found = charset_normalizer.from_bytes(content, cp_isolation=encodings).best()
    text = None if found is None else re.sub(r"\r\n?", "\n", str(found)).rstrip("\0")
    return None if text is None or "\0" in text or text.startswith("%PDF") else text


def _real(path: PathLike) -> Path:
    target = Path(os.path.realpath(as_path(path)))
    if target.is_dir():
        raise InputError(f"Can't write {path}: it is a folder. Give the name of a file.")
    return target


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")


def _flush(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written.fileno())


def write_bytes(path: PathLike, content: bytes) -> None:
    """Write a file whole, or not at all."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def require_writable(folder: Path) -> None:
    """Refuse a folder that can't be made or written to, before any long work. Nothing is made."""
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        problem = "is not writable" if nearest.is_dir() else "is a file, not a folder"
        raise InputError(f"Can't write to {folder}: {nearest} {problem}. Choose another place.")
