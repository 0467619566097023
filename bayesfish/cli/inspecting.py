"""The command that says how a file is understood, and which model it suits."""

import json as json_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

from bayesfish.assess import inspection
from bayesfish.cli import flags, settings
from bayesfish.cli.console import BAD_INPUT, running, show


@flags.taking(flags.reading)
def inspect(
    usual: dict[str, Any],
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Whatever assess takes.")],
    model: flags.Choice = None,
    json: flags.Json = False,
) -> None:
    """Show which model assess would choose, and how it would read the data. Nothing is sampled.

    It exits with 2 if assess would stop.
    """
    with running():
        found = inspection.inspect(settings.source_of(files), **usual | {"model": model})
        about = {x: getattr(found, x) for x in ("description", "reading", "warnings", "error")}
        suits = [found.kind] * (not found.error) + found.others
        summary = {"suits": suits, "likeliest": found.kind, "models": {found.kind: about}}
        show(json_module.dumps(summary, indent=2) if json else repr(found), wrap=not json)
        if found.error:
            raise typer.Exit(BAD_INPUT)
