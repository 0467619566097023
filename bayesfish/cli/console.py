"""What the commands print, and how they end."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import click
import pandas as pd
from click.exceptions import Exit

from bayesfish.core.model import Model
from bayesfish.errors import InputError, recording
from bayesfish.files import cant_write
from bayesfish.reporting.display import as_text, printable
from bayesfish.reporting.result import Reported

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130


def show(text: str, *, error: bool = False, wrap: bool = False) -> None:
    """Print text, in whatever characters the terminal can show."""
    text = printable(text)
    stream = sys.stderr if error else sys.stdout
    if wrap and stream.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        fill = partial(textwrap.fill, width=width, subsequent_indent="  ")
        # A line with flags stays whole, so that they can be pasted.
        lines = (x if "(--" in x else fill(x) for x in text.split("\n"))
        text = "\n".join(lines)
    encoding = stream.encoding or "utf-8"
    click.echo(text.encode(encoding, "replace").decode(encoding), err=error)


def show_reading(model: Model, quiet: bool) -> None:
    """Say how a model's table was understood."""
    if not quiet:
        lines = ["The data were read as follows.", *(f"- {line}" for line in model.reading)]
        show("\n".join(lines), error=True, wrap=True)


def show_results(result: Reported, shorter: pd.DataFrame | None = None) -> None:
    """Print a result's findings, its table or a `shorter` one, and its failed checks."""
    shown = result.sections()
    table = shown.table if shorter is None else shorter
    show(f"{shown.opening}\n", wrap=True)
    show(table if isinstance(table, str) else as_text(table).rename_axis(None).to_string())
    show(f"\n{shown.verdict}", wrap=True)


@contextmanager
def running() -> Iterator[list[str]]:
    """Print warnings as they come, and turn bad input and Ctrl-C into exit codes."""
    try:
        with recording(lambda text: show(f"Warning: {text}", error=True, wrap=True)) as warnings:
            yield warnings
    except InputError as error:
        show(f"Error: {error}", error=True, wrap=True)
        raise Exit(BAD_INPUT) from None
    except BrokenPipeError:
        raise
    except OSError as error:  # a full disk, under a library's files or standard output
        show(f"Error: {cant_write(error.filename or 'a file', error)}", error=True, wrap=True)
        raise Exit(BAD_INPUT) from None
    except MemoryError:
        show("Error: The memory ran out. Ask for fewer draws, or give less data.", error=True)
        raise Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        show("Interrupted. Earlier results are untouched.", error=True)
        raise Exit(INTERRUPTED) from None
