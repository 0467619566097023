"""The command that fits any model."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from bayesfish.advice.harvest import assessment
from bayesfish.advice.results import Results
from bayesfish.cli import flags, settings
from bayesfish.cli.console import NOT_CONVERGED, running, show, show_reading, show_results
from bayesfish.core.capabilities import Advised, offers
from bayesfish.core.kinds import MODELS
from bayesfish.core.results import baseline_json, fit_json
from bayesfish.errors import require_known, warn
from bayesfish.reporting import output
from bayesfish.reporting.display import as_text


@flags.fitting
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
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Fit any model and print the results."""
    with running() as warnings:
        require_known(model, MODELS, "model")
        request = settings.request(MODELS[model], file, example, config, usual, {"name": name})
        show_reading(request.model, quiet)
        if not baseline_only:
            return _run(request, out, json, quiet, warnings)
        baseline = request.model.baseline()
        if out:
            output.write_all(
                out, output.csv_files({"baseline": baseline}, request.model.name), request.sources
            )
        if json:
            return show(baseline_json(request.model, baseline, warnings))
        show(
            "No baseline has an answer."
            if baseline.empty
            else as_text(baseline).to_string(index=False)
        )


def _run(
    request: settings.Request,
    out: Path | None,
    json: bool,
    quiet: bool,
    warnings: list[str],
) -> None:
    if out:
        output.require_replaceable(out)
    if offers(request.model, Advised):
        assessment.require_valid(request.advice, request.model)
    result = request.model.fit(progress=not quiet, **request.sampling)
    result = assessment.with_assessment(result, request.advice) if request.advice else result
    results = Results(result)
    files = results.write(out, request.sources) if out else {}
    if json:
        show(fit_json(result, results.tables, warnings=warnings, files=files))
    else:
        show_results(result, result.summary())
        if files:
            show(f"\nReport: {files['report']}\nThe saved fit and the CSV tables are beside it.")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
    if results.refusal:
        warn(f"No catch advice is given. {results.refusal}")
