"""The errors and the warning that bayesfish raises."""

import difflib
import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = f"{Path(__file__).parent}{os.sep}"
Listener = Callable[[str], object]
# The open recordings: each one's messages, and what takes them in place of Python's warnings.
_recordings: ContextVar[tuple[tuple[list[str], Listener | None], ...]] = ContextVar(
    "recordings", default=()
)


class InputError(ValueError):
    """Data, options or priors that can't be used. The message names the cause and the remedy."""

    reading: Sequence[str] = ()  # how the data were understood, if the fault lies elsewhere
    lacks_a_column = False


class AssessmentWarning(UserWarning):
    """A doubt about the data or the fit that does not stop the work."""


def warn(message: str) -> None:
    """Issue an `AssessmentWarning` that points at the caller's own line."""
    for messages, listener in reversed(_recordings.get()):
        messages.append(message)
        if listener:
            listener(message)
            return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AssessmentWarning, stacklevel=level)


@contextmanager
def recording(listener: Listener | None = None) -> Iterator[list[str]]:
    """Collect the messages given to `warn`, whatever the warning filters are.

    With a `listener`, they go to it and no further.
    """
    messages: list[str] = []
    token = _recordings.set((*_recordings.get(), (messages, listener)))
    try:
        yield messages
    finally:
        _recordings.reset(token)


def silently(message: str) -> None:
    """A listener for `recording` that shows nothing."""


def require_known(name: object, valid: Collection[str], what: str) -> None:
    """Raise an `InputError` that lists the valid names, unless `name` is one of them."""
    if isinstance(name, str) and name in valid:
        return
    by_lower_case = {candidate.lower(): candidate for candidate in valid}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
    raise InputError(f"Unknown {what} {name!r}.{hint} Valid names: {', '.join(valid) or 'none'}.")


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
