"""The commands that fit a model: `assess` and `fit`."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Argument, Option

from bayesfish.cli import output, settings
from bayesfish.cli.console import NOT_CONVERGED, running, show, show_results
from bayesfish.errors import require_known
from bayesfish.files import require_writable
from bayesfish.models.base import MODELS
from bayesfish.models.display import as_text
from bayesfish.models.fit import Fit
from bayesfish.models.surplus_production import SurplusProduction
from bayesfish.reporting import tables

Texts = list[str] | None
File = Annotated[Path | None, Argument(metavar="[FILE]", help="A CSV, TSV or xlsx file.")]
Example = Annotated[str | None, Option(metavar="NAME", help="Use example data: halibut.")]
Config = Annotated[
    Path | None, Option(metavar="TOML", help="Read options from a file. Flags win over it.")
]
Name = Annotated[str | None, Option(help="The stock's name.")]
Units = Annotated[str | None, Option(help="The units of catch, or of length, as a label.")]
Priors = Annotated[
    Texts,
    Option(
        metavar="NAME=PRIOR",
        help="r=0.2..0.8 for a 95% range, r=0.3 to fix it, or "
        "'r=LogNormal(median=0.3,cv=0.5)'. Repeatable.",
    ),
]
Columns = Annotated[
    Texts, Option(metavar="NAME=HEADER", help="Name a column, as in 'catch=Landed wt'. Repeatable.")
]
Set = Annotated[
    Texts,
    Option(
        "--set",
        metavar="OPTION=VALUE",
        help="Any option of the model, as in timing=0.5 or creep.trawl=0.02. Repeatable.",
    ),
]
Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it in doubt.")
]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]
Seed = Annotated[int | None, Option(help="The same seed gives the same results.")]
Draws = Annotated[int | None, Option(help="Draws kept per chain.  [default: 1000]")]
Chains = Annotated[int | None, Option(help="Number of chains.  [default: 4]")]
Json = Annotated[
    bool, Option("--json", help="Print the results as JSON, and nothing else, on standard output.")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


def assess(
    file: File = None,
    example: Example = None,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            "-o",
            metavar="FOLDER",
            help="Where results go.  [default: FILE's name + _assessment]",
        ),
    ] = None,
    config: Config = None,
    name: Name = None,
    units: Units = None,
    shape: Annotated[
        str | None, Option(help="schaefer (the default), fox, pella-tomlinson, or a number for m.")
    ] = None,
    resilience: Annotated[
        str | None, Option(help="'very low', low, medium or high: sets the prior for r.")
    ] = None,
    prior: Priors = None,
    f_estimate: Annotated[
        Texts,
        Option(
            metavar="YEAR=RANGE", help="F known from outside, as in 1926=0.45..0.9. Repeatable."
        ),
    ] = None,
    depletion: Annotated[
        Texts,
        Option(
            metavar="YEAR=RANGE",
            help="Biomass over K known from outside, as in 1990=0.2..0.5. Repeatable.",
        ),
    ] = None,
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
    """Assess a stock from yearly catches and an index or effort.

    Fits and checks a surplus production model, and writes a report, the saved fit and CSV tables.
    """
    with running() as warnings:
        flags: dict[str, Any] = {
            "name": name,
            "units": units,
            **settings.options([f"shape={shape}"] if shape else None),
            "resilience": resilience,
            "priors": settings.pairs(prior, "--prior"),
            "F_estimates": settings.pairs(f_estimate, "--f-estimate"),
            "depletion": settings.pairs(depletion, "--depletion"),
            "columns": settings.pairs(column, "--column"),
        }
        flags |= {
            "decimal": decimal,
            "sheet": sheet,
            "seed": seed,
            "draws": draws,
            "chains": chains,
        }
        request = settings.request(
            SurplusProduction, file, example, config, settings.options(option), flags
        )
        _run(request, out or Path(f"{request.source.stem}_assessment"), json, quiet, warnings)


def fit(
    model: Annotated[str, Argument(metavar="MODEL", help=f"One of: {', '.join(MODELS)}.")],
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
        flags: dict[str, Any] = {
            "priors": settings.pairs(prior, "--prior"),
            "columns": settings.pairs(column, "--column"),
            "name": name,
            "units": units,
        }
        flags |= {
            "decimal": decimal,
            "sheet": sheet,
            "seed": seed,
            "draws": draws,
            "chains": chains,
        }
        request = settings.request(
            MODELS[model], file, example, config, settings.options(option), flags
        )
        if not baseline_only:
            return _run(request, out, json, quiet, warnings, brief=False)
        baseline = request.model.baseline()
        if out:
            _write(request, out, {"baseline": baseline}, None)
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
    brief: bool = True,
) -> None:
    if out:
        require_writable(out)
    result = request.model.fit(progress=not quiet, **request.sampling)
    results = tables.tables(result) if out or json else {}
    files = _write(request, out, results, result) if out else {}
    if json:
        show(tables.fit_json(result, results, warnings=warnings, files=files))
    else:
        summary = result.summary()
        show_results(result, summary.iloc[:6][["median", "lower", "upper"]] if brief else summary)
        if files:
            show(f"\nReport: {files['report']}\nThe saved fit and the CSV tables are beside it.")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _write(
    request: settings.Request, out: Path, results: dict[str, pd.DataFrame], result: Fit | None
) -> dict[str, str]:
    contents = output.csv_files(results, request.model.name)
    if result:
        from bayesfish.reporting.report import report_html

        contents |= {"report.html": report_html(result), "fit.nc": result}
    return output.write_all(out, contents, [request.source])
