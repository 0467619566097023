"""The commands that fit many data sets: `batch` and `calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bayesfish.assess.plan import options_of
from bayesfish.assess.typed import prior
from bayesfish.batch.run import destination_of, fit_many
from bayesfish.batch.stock import NO_ADVICE
from bayesfish.cli import flags, settings
from bayesfish.cli.advice_flags import advising
from bayesfish.cli.console import (
    BAD_INPUT,
    NOT_CONVERGED,
    running,
    show,
    show_reading,
    show_results,
)
from bayesfish.core.calibration import trials
from bayesfish.errors import InputError, require_known
from bayesfish.reporting import output
from bayesfish.reporting.display import as_text
from bayesfish.reporting.tables import tables_json

MISCALIBRATED = 1
Workers = Annotated[
    str | None,
    Option(
        metavar="N|ADDRESS",
        help="Local processes, or a Dask scheduler's address.  [default: one for each core]",
    ),
]


def _workers(text: str | None) -> Any:
    return int(text) if text and text.lstrip("-").isdecimal() else text


@flags.taking(advising, flags.reading, flags.fitting)
def batch(
    usual: dict[str, Any],
    data: Annotated[
        Path | None,
        Argument(
            metavar="[FOLDER|FILE]",
            help="A folder with a file or folder for each stock, or a table with a column stock.",
        ),
    ] = None,
    model: flags.Choice = None,
    out: flags.Out = None,
    config: flags.Config = None,
    stock_column: Annotated[
        str | None, Option(metavar="HEADER", help="The column of names.  [default: stock]")
    ] = None,
    full: flags.Full = None,
    workers: Workers = None,
    no_reports: Annotated[
        bool, Option("--no-reports", help="Skip each stock's own report and tables.")
    ] = False,
    replace: flags.Replace = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Assess many stocks, and write one table and an index page.

    Run it again to go on after an interruption: only stocks that are unfinished, or whose data or
    settings changed, are fitted. In a TOML file, [stocks.NAME] holds one stock's options.
    """
    with running() as warnings:
        given = settings.gathered(config, usual, {"full": full})
        given |= {"stock_column": stock_column} if stock_column else {}
        named = given.pop("data", None)
        if not (source := data or named):
            raise InputError("Give a folder of data files, or one table with a column stock.")
        if isinstance(stocks := given.get("stocks"), dict):
            given["stocks"] = {
                name: settings.beside(config or Path(), own) if isinstance(own, dict) else own
                for name, own in stocks.items()
            }
        named_model = given.pop("model", None)
        for name in given:
            valid = [*options_of(model or named_model), "stocks", "stock_column"]
            require_known(name, valid, "option")
        out = out or destination_of(source, Path(), replace, given).named("batch").folder
        result = fit_many(
            source,
            model or named_model,
            out=out,
            replace=replace,
            workers=_workers(workers),
            reports=not no_reports,
            progress=not quiet,
            **given,
        )
        table = result.summary()
        files = {"index": str(out / "index.html"), "summary": str(out / "summary.csv")}
        if json:
            stocks = {"stocks": table.reset_index()}
            show(
                tables_json(
                    {"model": next(filter(None, table["model"]), None)},
                    stocks,
                    warnings=warnings,
                    files=files,
                )
            )
        else:
            for section in result.sections():
                is_text = isinstance(section, str)
                show(f"{section if is_text else as_text(section).to_string()}\n", wrap=is_text)
            show(f"Index: {files['index']}\nThe table and each stock's files are beside it.")
        for status, code in (("failed", BAD_INPUT), ("not converged", NOT_CONVERGED)):
            if (table["status"] == status).any():
                raise typer.Exit(code)
        if table["failed_checks"].str.contains(NO_ADVICE).any():
            raise typer.Exit(BAD_INPUT)


@flags.taking(flags.reading, flags.fitting)
def calibrate(
    usual: dict[str, Any],
    model: flags.Model,
    file: flags.File = None,
    example: flags.Example = None,
    simulations: Annotated[int, Option("--simulations", "-n", help="How many data sets.")] = 200,
    truth: Annotated[
        flags.Texts,
        Option(metavar="NAME=VALUE", help="A true value, in place of its prior. Repeatable."),
    ] = None,
    out: flags.Out = None,
    config: flags.Config = None,
    workers: Workers = None,
    replace: flags.Replace = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Test whether a model's intervals hold the truth, on data simulated with FILE's design.

    Without a file it takes the model's example. It exits with 1 if a check fails. Run it again to
    go on after an interruption, or to add data sets.
    """
    with running() as warnings:
        from bayesfish.core.calibration import report as reporting

        example = example or (None if file or config else model)
        plan = settings.planned(model, file, example, config, usual)
        destination = plan.destination(out or Path(), replace, "calibration")
        destination = destination if out else destination.named("calibration")
        show_reading(plan.model, quiet)
        destination.require_free()
        truths = settings.pairs(truth, "--truth")
        result = trials.calibrate(
            plan.model,
            simulations,
            parameters={name: prior(x, name) for name, x in truths.items()},
            workers=_workers(workers),
            out=destination.folder,
            progress=not quiet,
            **plan.sampling,
        )
        tables = reporting.tables(result)
        contents = output.csv_files(tables, plan.model.name)
        contents["report.html"] = result.page()
        files = destination.write(contents)
        if json:
            about = {"model": model, "converged": result.converged, "passed": result.passed}
            show(tables_json(about, tables, warnings=warnings, files=files))
        else:
            show_results(result, result.summary().filter(["fits", "coverage", "bias", "p_ranks"]))
            show(f"\nReport: {files['report']}\nThe CSV tables are beside it.")
        if not result.passed:
            raise typer.Exit(MISCALIBRATED)
