"""The command `per-recruit`: from a stock's samples to its reference points and mesh advice."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from bayesfish.cli import output
from bayesfish.cli.console import NOT_CONVERGED, running, show, show_results
from bayesfish.cli.fitting import Json, Quiet, Seed
from bayesfish.cli.study import SECTIONS, read_study
from bayesfish.files import require_writable
from bayesfish.models.fit import Fit
from bayesfish.reporting.tables import tables_json

_SHOWN = ["F_0.1", "F_max", "F_40%", "F_MSY", "MSY", "F", "F_over_F_0.1", "best_mesh"]


def per_recruit(
    study: Annotated[
        Path, Argument(metavar="TOML", help="Names the data files, and gives the other inputs.")
    ],
    out: Annotated[
        Path | None,
        Option(
            "--out",
            "-o",
            metavar="FOLDER",
            help="Where results go.  [default: TOML's name + _per_recruit]",
        ),
    ] = None,
    seed: Seed = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Work out F_0.1, the other reference points and mesh advice from a stock's samples.

    Fits each data file, carries the uncertainty through, and writes a report, the fits with their
    own reports, and CSV tables. The smallest TOML file is:

    \b
        M = "then(max_age=12)"
        length_first_capture = 25
        [growth]
        data = "ages_and_lengths.csv"

    Other sections are length_weight, selectivity, catch_curve, tag_recovery and stock_recruit.
    """
    with running() as warnings:
        from bayesfish.reporting import per_recruit as reporting
        from bayesfish.reporting.report import report_html

        plan, out = read_study(study, seed), out or Path(f"{study.stem}_per_recruit")
        require_writable(out)
        fits: dict[str, Fit] = {}
        for name, part in plan.parts.items():
            if not (quiet or isinstance(part, Fit)):
                show(f"{name}: {part.model._describe()}", error=True)
            fits[name] = (
                part
                if isinstance(part, Fit)
                else part.model.fit(progress=not quiet, **part.sampling)
            )
        result = plan.calculator(**plan.arguments, **{SECTIONS[x]: fit for x, fit in fits.items()})
        tables = reporting.tables(result)
        contents = output.csv_files(tables, result.name)
        contents["report.html"] = reporting.report_html(result)
        for name, fit in fits.items():
            contents |= {f"{name}_fit.nc": fit, f"{name}_report.html": report_html(fit)}
        files = output.write_all(out, contents, plan.sources)
        if json:
            about = {"name": result.name, "converged": result.converged}
            show(tables_json(about, tables, warnings=warnings, files=files))
        else:
            table = result.summary().filter(_SHOWN, axis=0)[["median", "lower", "upper", "exists"]]
            show_results(result, table)
            show(f"\nReport: {files['report']}\nThe tables and the fits are beside it.")
        if not result.converged:
            raise typer.Exit(NOT_CONVERGED)
