"""The commands that fit many data sets: `batch` and `calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bayesfish.batch.run import fit_many, kind_for
from bayesfish.cli import flags, settings
from bayesfish.cli.console import (
    BAD_INPUT,
    NOT_CONVERGED,
    running,
    show,
    show_reading,
    show_results,
)
from bayesfish.core.calibration import trials
from bayesfish.core.kinds import MODELS, arguments_of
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


@flags.fitting
def batch(
    usual: dict[str, Any],
    data: Annotated[
        Path | None,
        Argument(
            metavar="[FOLDER|FILE]",
            help="A folder with a file or folder for each stock, or a table with a column stock.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        Option(
            metavar="MODEL",
            help="Any model that fit takes.  [default: catch-at-age for stocks with ages, and else "
            "surplus-production]",
        ),
    ] = None,
    out: flags.Out = None,
    config: flags.Config = None,
    stock_column: Annotated[
        str | None, Option(metavar="HEADER", help="The column of names.  [default: stock]")
    ] = None,
    workers: Workers = None,
    no_reports: Annotated[
        bool, Option("--no-reports", help="Skip each stock's own report and tables.")
    ] = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Assess many stocks, and write one table and an index page.

    Run it again to go on after an interruption: only stocks that are unfinished, or whose data or
    settings changed, are fitted. In a TOML file, [stocks.NAME] holds one stock's options.
    """
    with running() as warnings:
        given = settings.gathered(config, usual)
        given |= {"stock_column": stock_column} if stock_column else {}
        named = given.pop("data", None)
        if not (source := data or named):
            raise InputError("Give a folder of data files, or one table with a column stock.")
        require_known(model := model or kind_for(None, source).kind, MODELS, "model")
        if isinstance(stocks := given.get("stocks"), dict):
            given["stocks"] = {
                name: settings.converted(settings.beside(config or Path(), own))
                if isinstance(own, dict)
                else own
                for name, own in stocks.items()
            }
        for name in given:
            valid = [*arguments_of(MODELS[model]), "advice", "stocks", "stock_column"]
            require_known(name, [*valid, "seed", "draws", "chains"], "option")
        whole = Path(source).absolute()
        out = out or Path(f"{whole.name if whole.is_dir() else whole.stem}_batch")
        result = fit_many(
            source,
            model,
            out=out,
            workers=_workers(workers),
            reports=not no_reports,
            progress=not quiet,
            **settings.converted(given),
        )
        table = result.summary()
        files = {"index": str(out / "index.html"), "summary": str(out / "summary.csv")}
        if json:
            stocks = {"stocks": table.reset_index()}
            show(tables_json({"model": model}, stocks, warnings=warnings, files=files))
        else:
            for section in result.sections():
                is_text = isinstance(section, str)
                show(f"{section if is_text else as_text(section).to_string()}\n", wrap=is_text)
            show(f"Index: {files['index']}\nThe table and each stock's files are beside it.")
        for status, code in (("failed", BAD_INPUT), ("not converged", NOT_CONVERGED)):
            if (table["status"] == status).any():
                raise typer.Exit(code)


@flags.fitting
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
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Test whether a model's intervals hold the truth, on data simulated with FILE's design.

    Without a file it takes the model's example. It exits with 1 if a check fails. Run it again to
    go on after an interruption, or to add data sets.
    """
    with running() as warnings:
        from bayesfish.core.calibration import report as reporting

        require_known(model, MODELS, "model")
        example = example or (None if file or config else model)
        request = settings.request(MODELS[model], file, example, config, usual)
        out = out or Path(f"{request.sources[0].stem}_calibration")
        show_reading(request.model, quiet)
        output.require_replaceable(out)
        truths = settings.pairs(truth, "--truth")
        result = trials.calibrate(
            request.model,
            simulations,
            parameters={name: settings.prior(x, name) for name, x in truths.items()},
            workers=_workers(workers),
            out=out,
            progress=not quiet,
            **request.sampling,
        )
        tables = reporting.tables(result)
        contents = output.csv_files(tables, request.model.name)
        contents["report.html"] = result.page()
        files = output.write_all(out, contents, request.sources)
        if json:
            about = {"model": model, "converged": result.converged, "passed": result.passed}
            show(tables_json(about, tables, warnings=warnings, files=files))
        else:
            show_results(result, result.summary().filter(["fits", "coverage", "bias", "p_ranks"]))
            show(f"\nReport: {files['report']}\nThe CSV tables are beside it.")
        if not result.passed:
            raise typer.Exit(MISCALIBRATED)
