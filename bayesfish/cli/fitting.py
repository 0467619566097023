"""The command that fits any model."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bayesfish.cli import flags, settings
from bayesfish.cli.assessing import carry_out
from bayesfish.cli.console import running, show, show_reading
from bayesfish.core.results import baseline_json
from bayesfish.reporting.display import as_text
from bayesfish.reporting.output import csv_files


@flags.taking(flags.reading, flags.fitting)
def fit(
    usual: dict[str, Any],
    model: flags.Model,
    file: flags.File = None,
    example: flags.Example = None,
    baseline_only: Annotated[
        bool, Option("--baseline-only", help="Give the classical estimates, without sampling.")
    ] = False,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FOLDER", help="Also write the results here.")
    ] = None,
    config: flags.Config = None,
    name: flags.Name = None,
    replace: flags.Replace = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Fit any model and print the results."""
    with running() as warnings:
        plan = settings.planned(model, file, example, config, usual, {"name": name})
        destination = plan.destination(out, replace) if out else None
        if not baseline_only:
            return carry_out(plan, destination, json, quiet, warnings, is_brief=False)
        show_reading(plan.model, quiet)
        baseline = plan.model.baseline()
        if destination:
            destination.write(csv_files({"baseline": baseline}, plan.model.name), is_part=True)
        if json:
            return show(baseline_json(plan.model, baseline, warnings))
        show(
            "No baseline has an answer."
            if baseline.empty
            else as_text(baseline).to_string(index=False)
        )
