"""The command that fits any model."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bayesfish.advice.harvest import assessment
from bayesfish.cli import settings
from bayesfish.cli.console import NOT_CONVERGED, running, show, show_reading, show_results
from bayesfish.cli.flags import (
    Chains,
    Columns,
    Config,
    Decimal,
    Draws,
    Example,
    File,
    Json,
    Model,
    Name,
    Priors,
    Quiet,
    Seed,
    Set,
    Sheet,
    Units,
)
from bayesfish.errors import require_known
from bayesfish.models.base import MODELS
from bayesfish.models.display import as_text
from bayesfish.models.surplus_production import SurplusProduction
from bayesfish.reporting import output, tables
from bayesfish.reporting.fits import Results


def fit(
    model: Model,
    file: File = None,
    example: Example = None,
    baseline_only: Annotated[
        bool, Option("--baseline-only", help="Give the classical estimates, without sampling.")
    ] = False,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FOLDER", help="Also write the results here.")
    ] = None,
    config: Config = None,
    name: Name = None,
    units: Units = None,
    prior: Priors = None,
    option: Set = None,
    column: Columns = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    seed: Seed = None,
    draws: Draws = None,
    chains: Chains = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Fit any model and print the results."""
    with running() as warnings:
        require_known(model, MODELS, "model")
        flags = settings.usual(prior, column, units, decimal, sheet, seed, draws, chains)
        request = settings.request(
            MODELS[model], file, example, config, settings.options(option), flags, {"name": name}
        )
        show_reading(request.model, quiet)
        if not baseline_only:
            return _run(request, out, json, quiet, warnings)
        baseline = request.model.baseline()
        if out:
            output.write_all(
                out, output.csv_files({"baseline": baseline}, request.model.name), request.sources
            )
        if json:
            return show(tables.baseline_json(request.model, baseline, warnings))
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
    if isinstance(request.model, SurplusProduction):
        assessment.require_valid(request.advice, request.model)
    result = request.model.fit(progress=not quiet, **request.sampling)
    result = assessment.with_assessment(result, request.advice) if request.advice else result
    results = Results(result)
    files = results.write(out, request.sources) if out else {}
    if json:
        show(tables.fit_json(result, results.tables, warnings=warnings, files=files))
    else:
        show_results(result, result.summary())
        if files:
            show(f"\nReport: {files['report']}\nThe saved fit and the CSV tables are beside it.")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
