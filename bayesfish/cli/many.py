"""The commands that fit many data sets: `batch` and `calibrate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
from click.exceptions import Exit

from bayesfish.advice.harvest.advice import AdviceOptions
from bayesfish.assess.chain import ChainOptions
from bayesfish.assess.plan import options_of
from bayesfish.assess.typed import prior
from bayesfish.batch.run import destination_of, fit_many
from bayesfish.batch.stock import NO_ADVICE
from bayesfish.cli import console, flags, settings
from bayesfish.core import calibration
from bayesfish.errors import InputError, require_known
from bayesfish.inference.runs import Sampling
from bayesfish.options import Flag
from bayesfish.reporting import output
from bayesfish.reporting.display import as_text
from bayesfish.reporting.output import tables_json

MISCALIBRATED = 1


@click.command()
@click.argument("data", metavar="[FOLDER|FILE]", type=flags.PATH, required=False)
@flags.model
@flags.out()
@flags.config
@click.option("--stock-column", metavar="HEADER", help="The column of names.  [default: stock]")
@flags.full
@flags.workers
@click.option("--no-reports", is_flag=True, help="Skip each stock's own report and tables.")
@flags.replace
@flags.json
@flags.quiet
@flags.settings
@flags.of(Sampling, *flags.OF_MODELS, ChainOptions, AdviceOptions, but=["name"])
def batch(
    data: Path | None,
    out: Path | None,
    config: Path | None,
    workers: Any,
    no_reports: bool,
    replace: bool,
    json: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Assess many stocks, and write one table and an index page.

    Give a folder with a file or folder for each stock, or a table with a column stock.
    Run it again to go on after an interruption: only stocks that are unfinished, or whose data or
    settings changed, are fitted. In a TOML file, [stocks.NAME] holds one stock's options.
    """
    with console.running() as warnings:
        given = settings.gathered(config, settings.flagged(**given))
        named = given.pop("data", None)
        if not (source := data or named):
            raise InputError("Give a folder of data files, or one table with a column stock.")
        if isinstance(stocks := given.get("stocks"), dict):
            given["stocks"] = {
                name: settings.beside(config or Path(), own) if isinstance(own, dict) else own
                for name, own in stocks.items()
            }
        model = given.pop("model", None)
        for name in given:
            valid = [*options_of(model), "stocks", "stock_column"]
            require_known(name, valid, "option")
        out = out or destination_of(source, Path(), replace, given).named("batch").folder
        result = fit_many(
            source,
            model,
            out=out,
            replace=replace,
            workers=workers,
            reports=not no_reports,
            progress=not quiet,
            **given,
        )
        table = result.summary()
        files = {"index": str(out / "index.html"), "summary": str(out / "summary.csv")}
        if json:
            about = {"model": next(filter(None, table["model"]), None)}
            console.show(
                tables_json(about, {"stocks": table.reset_index()}, warnings=warnings, files=files)
            )
        else:
            for section in result.sections():
                is_text = isinstance(section, str)
                console.show(
                    f"{section if is_text else as_text(section).to_string()}\n", wrap=is_text
                )
            console.show(
                f"Index: {files['index']}\nThe table and each stock's files are beside it."
            )
        for status, code in (
            ("failed", console.BAD_INPUT),
            ("not converged", console.NOT_CONVERGED),
        ):
            if (table["status"] == status).any():
                raise Exit(code)
        if table["failed_checks"].str.contains(NO_ADVICE).any():
            raise Exit(console.BAD_INPUT)


@click.command(epilog=flags.KINDS)
@click.argument("model")
@flags.files
@flags.example
@click.option("--simulations", "-n", default=200, show_default=True, help="How many data sets.")
@flags.option("truth", Flag("--truth NAME=VALUE", "A true value, in place of its prior."))
@flags.out()
@flags.config
@flags.workers
@flags.replace
@flags.json
@flags.quiet
@flags.settings
@flags.of(Sampling, *flags.OF_MODELS)
def calibrate(
    model: str,
    files: Sequence[Path],
    example: str | None,
    simulations: int,
    truth: dict[str, str],
    out: Path | None,
    config: Path | None,
    workers: Any,
    replace: bool,
    json: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Test whether a model's intervals hold the truth, on data simulated with FILE's design.

    Without a file it takes the model's example. It exits with 1 if a check fails. Run it again to
    go on after an interruption, or to add data sets.
    """
    with console.running() as warnings:
        example = example or (None if files or config else model)
        plan = settings.planned(model, files, example, config, settings.flagged(**given))
        destination = plan.destination(out or Path(), replace, "calibration")
        destination = destination if out else destination.named("calibration")
        console.show_reading(plan.model, quiet)
        destination.require_free()
        result = calibration.calibrate(
            plan.model,
            simulations,
            parameters={name: prior(x, name) for name, x in truth.items()},
            workers=workers,
            out=destination.folder,
            progress=not quiet,
            **plan.sampling,
        )
        tables = result.tables()
        contents = output.csv_files(tables, plan.model.name)
        contents["report.html"] = result.page()
        written = destination.write(contents)
        if json:
            about = {"model": model, "converged": result.converged, "passed": result.passed}
            console.show(tables_json(about, tables, warnings=warnings, files=written))
        else:
            console.show_results(
                result, result.summary().filter(["fits", "coverage", "bias", "p_ranks"])
            )
            console.show(f"\nReport: {written['report']}\nThe CSV tables are beside it.")
        if not result.passed:
            raise Exit(MISCALIBRATED)
