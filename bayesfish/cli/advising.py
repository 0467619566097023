"""The commands that go from samples, through fits, to advice: `per-recruit` and `stocking`."""

from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bayesfish.advice.stocking.calculator import Stocking
from bayesfish.arguments import merged
from bayesfish.cli import settings
from bayesfish.cli.console import NOT_CONVERGED, running, show, show_reading, show_results
from bayesfish.cli.flags import Json, Out, Quiet, Replace, Seed, Texts
from bayesfish.cli.study import SECTIONS, Study, per_recruit_study, read_study
from bayesfish.core.fit import Fit, packed
from bayesfish.reporting import output
from bayesfish.reporting.tables import tables_json

Set = Annotated[
    Texts,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Any setting of the TOML file, as in F=0.5 or SECTION.decimal=,. Repeatable.",
    ),
]
_SHOWN = ["F_0.1", "F_max", "F_40%", "F_MSY", "MSY", "F", "F_over_F_0.1", "best_mesh"]


def per_recruit(
    study: Annotated[
        Path, Argument(metavar="TOML", help="Names the data files, and gives the other inputs.")
    ],
    out: Out = None,
    option: Set = None,
    seed: Seed = None,
    replace: Replace = False,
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
        from bayesfish.advice.per_recruit import report as reporting

        given = merged(settings.read_toml(study), settings.options(option), {"seed": seed})
        planned = per_recruit_study(study, given)
        _run(
            planned,
            reporting,
            _destination(planned, "per_recruit", out, replace),
            json,
            quiet,
            warnings,
        )


def stocking(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table of cohorts, a saved fit, or a TOML file.")
    ],
    marketable_weight: Annotated[
        float | None, Option(metavar="GRAMS", help="The least mean weight at harvest.")
    ] = None,
    area: Annotated[
        float | None, Option(metavar="HECTARES", help="If the table's numbers are totals.")
    ] = None,
    species: Annotated[str | None, Option(help="Which to plan for, if there are several.")] = None,
    out: Out = None,
    option: Set = None,
    seed: Seed = None,
    replace: Replace = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Advise how many fish to stock in a reservoir, of what size, and how to harvest them.

    Fits the cohorts' growth and deaths, tries many regimes, and writes a report, the fit with its
    own report, and CSV tables. For the most profit, add --set price=120 --set seed_cost=1.5.
    """
    with running() as warnings:
        from bayesfish.advice.stocking import report as reporting

        kind = {".toml": None, ".nc": "fit"}.get(file.suffix.lower(), "data")
        named = {"culture_fishery": {kind: file.name}} if kind else settings.read_toml(file)
        flags: dict[str, Any] = {"marketable_weight": marketable_weight, "species": species}
        flags |= {"seed": seed, "culture_fishery": {} if area is None else {"area": area}}
        study = read_study(Stocking, file, merged(named, settings.options(option), flags))
        _run(study, reporting, _destination(study, "stocking", out, replace), json, quiet, warnings)


def _destination(study: Study, what: str, out: Path | None, replace: bool) -> output.Destination:
    origins = [x.model.origin for x in study.parts.values() if not isinstance(x, Fit)]
    files = [study.source, *(path for x in origins for path in x["files"])]
    part = "".join(x["part"] for x in origins)
    name = study.arguments["name"]
    found = output.Destination(out or Path(), what, name, files, part, replace=replace)
    return found if out else found.named(what)


def _run(
    study: Study,
    reporting: ModuleType,
    destination: output.Destination,
    json: bool,
    quiet: bool,
    warnings: list[str],
) -> None:
    destination.require_free()
    fits: dict[str, Fit] = {}
    for name, part in study.parts.items():
        if isinstance(part, Fit):
            fits[name] = part
            continue
        if not quiet:
            show(f"{name}: {part.model.describe()}", error=True)
        show_reading(part.model, quiet)
        fits[name] = part.model.fit(progress=not quiet, **part.sampling)
    result = study.calculator(**study.arguments, **{SECTIONS[x]: fit for x, fit in fits.items()})
    tables = reporting.tables(result)
    contents = output.csv_files(tables, result.name)
    contents["report.html"] = result.page()
    for name, fit in fits.items():
        contents |= {f"{name}_fit.nc": packed(fit), f"{name}_report.html": fit.page()}
    files = destination.write(contents)
    if json:
        about = {"name": result.name, "converged": result.converged}
        show(tables_json(about, tables, warnings=warnings, files=files))
    else:
        table = result.sections()[1]
        if not isinstance(result, Stocking):
            table = table.filter(_SHOWN, axis=0)[["median", "lower", "upper", "exists"]]
        show_results(result, table)
        show(f"\nReport: {files['report']}\nThe tables and any fits are beside it.")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
