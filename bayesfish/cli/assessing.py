"""The commands for one stock: `assess`, `fit`, `inspect`, and `report` for a saved fit."""

from collections.abc import Sequence
from json import dumps
from pathlib import Path
from typing import Any

import click
from click.exceptions import Exit

from bayesfish.advice.harvest import assessment
from bayesfish.advice.harvest.advice import AdviceOptions
from bayesfish.assess.chain import ChainOptions
from bayesfish.assess.plan import Plan
from bayesfish.assess.plan import inspect as inspection
from bayesfish.assess.result import Assessment, baseline_json
from bayesfish.cli import console, flags, settings
from bayesfish.core.capabilities import Advised, offers
from bayesfish.core.fit import load
from bayesfish.data.request import Reading
from bayesfish.errors import InputError
from bayesfish.inference.runs import Sampling
from bayesfish.reporting.display import as_text
from bayesfish.reporting.output import Destination, csv_files

_FILES = (
    "FILE is a CSV file or a workbook. A production model also takes JABBA's files of catch, CPUE "
    "and se, or their folder. Catch at age also takes a folder of Lowestoft files."
)


@click.command(epilog=_FILES)
@flags.files
@flags.example
@flags.model
@flags.out()
@flags.config
@flags.full
@flags.replace
@flags.json
@flags.quiet
@flags.settings
@flags.of(Sampling, *flags.OF_MODELS, ChainOptions, AdviceOptions)
def assess(
    files: Sequence[Path],
    example: str | None,
    out: Path | None,
    config: Path | None,
    replace: bool,
    json: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Assess a stock, and write a report, the saved fits and CSV tables.

    The headers choose the model. From yearly catches and any index or effort, or from catches and
    surveys at age, it advises next year's catch. From measured fish, it estimates growth, mortality
    and spawning potential, and advises on effort and the size at first capture.
    """
    with console.running() as warnings:
        sources, chosen = settings.inputs(files, example, config, settings.flagged(**given))
        plan = Plan.of(settings.source_of(sources), chosen)
        destination = plan.destination(out or Path(), replace)
        carry_out(
            plan, destination if out else destination.named("assessment"), json, quiet, warnings
        )


def carry_out(
    plan: Plan,
    destination: Destination | None,
    json: bool,
    quiet: bool,
    warnings: list[str],
    is_brief: bool = True,
) -> None:
    """Run a plan, write and print its results, and end as they deserve."""
    console.show_reading(plan.model, quiet)
    if destination:
        destination.require_free()
    result = plan.run(progress=not quiet)
    files = destination.write(result.contents()) if destination else {}
    if json:
        console.show(result.as_json(warnings=warnings, files=files))
    else:
        console.show_results(result if is_brief else result.fit)
        if files:
            console.show(
                f"\nReport: {files['report']}\nThe saved fit and the CSV tables are beside it."
            )
    _end(result)


def _end(result: Assessment) -> None:
    if not result.converged:
        raise Exit(console.NOT_CONVERGED)
    if result.refusal:
        raise InputError(result.refusal)


@click.command(epilog=f"{flags.KINDS} {_FILES}")
@click.argument("model")
@flags.files
@flags.example
@click.option(
    "--baseline-only", is_flag=True, help="Give the classical estimates, without sampling."
)
@flags.out("Also write the results here.")
@flags.config
@flags.replace
@flags.json
@flags.quiet
@flags.settings
@flags.of(Sampling, *flags.OF_MODELS)
def fit(
    model: str,
    files: Sequence[Path],
    example: str | None,
    baseline_only: bool,
    out: Path | None,
    config: Path | None,
    replace: bool,
    json: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Fit any model and print the results."""
    with console.running() as warnings:
        plan = settings.planned(model, files, example, config, settings.flagged(**given))
        destination = plan.destination(out, replace) if out else None
        if not baseline_only:
            return carry_out(plan, destination, json, quiet, warnings, is_brief=False)
        console.show_reading(plan.model, quiet)
        baseline = plan.model.baseline()
        if destination:
            destination.write(csv_files({"baseline": baseline}, plan.model.name), is_part=True)
        if json:
            return console.show(baseline_json(plan.model, baseline, warnings))
        table = as_text(baseline).to_string(index=False)
        console.show("No baseline has an answer." if baseline.empty else table)


@click.command(epilog=_FILES)
@click.argument("files", metavar="FILE...", type=flags.PATH, nargs=-1, required=True)
@flags.model
@flags.json
@flags.settings
@flags.of(Reading)
def inspect(files: Sequence[Path], json: bool, **given: Any) -> None:
    """Show which model assess would choose, and how it would read the data. Nothing is sampled.

    It exits with 2 if assess would stop.
    """
    with console.running():
        found = inspection(settings.source_of(files), **settings.flagged(**given))
        about = {x: getattr(found, x) for x in ("description", "reading", "warnings", "error")}
        suits = [found.kind] * (not found.error) + found.others
        summary = {"suits": suits, "likeliest": found.kind, "models": {found.kind: about}}
        console.show(dumps(summary, indent=2) if json else repr(found), wrap=not json)
        if found.error:
            raise Exit(console.BAD_INPUT)


@click.command()
@click.argument("file", metavar="FIT.nc", type=flags.PATH)
@flags.out("The report.  [default: FIT.html, beside it]", "HTML")
@flags.of(AdviceOptions)
def report(file: Path, out: Path | None, **given: Any) -> None:
    """Rebuild a saved fit's report. Nothing is sampled, unless its indices conflict.

    The advice has the settings and any refits of the assessment that saved it. Flags win over them.
    In that assessment's own folder, its tables of advice and its report.html are renewed too.
    """
    with console.running():
        fit, page = load(file), out or file.with_suffix(".html")
        if changes := settings.flagged(**given).get("advice"):
            if not offers(fit.model, Advised):
                raise InputError(
                    "Only a production fit, or one of catch at age, gives catch advice. Drop those "
                    "flags."
                )
            assessment.require_valid(changes, fit.model)
            fit = assessment.with_assessment(fit, changes)
        page = page / "report.html" if page.is_dir() else page
        result = Assessment(fit)
        if changes and result.refusal:
            raise InputError(result.refusal)
        renewed = result.renew(page, file)
        if offers(fit.model, Advised):
            console.show(result.headline, wrap=True)
        console.show(f"Report: {page}" + "\nThe results beside it are renewed to match." * renewed)
        if not fit.converged:
            raise Exit(console.NOT_CONVERGED)
