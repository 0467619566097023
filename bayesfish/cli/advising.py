"""The commands that go from samples, through fits, to advice: `per-recruit` and `stocking`."""

from pathlib import Path
from typing import Any

import click
from click.exceptions import Exit

from bayesfish.advice.stocking.calculator import Stocking
from bayesfish.advice.stocking.inputs import StockingOptions
from bayesfish.cli import flags
from bayesfish.cli.console import NOT_CONVERGED, running, show, show_reading, show_results
from bayesfish.cli.settings import read_toml
from bayesfish.cli.study import SECTIONS, Study, per_recruit_study, read_study
from bayesfish.core.fit import Fit, packed
from bayesfish.inference.runs import Sampling
from bayesfish.options import merged
from bayesfish.reporting import output
from bayesfish.reporting.output import tables_json

_set = flags.setter("Any setting of the TOML file, as in F=0.5 or SECTION.decimal=,.")
_SHOWN = ["F_0.1", "F_max", "F_40%", "F_MSY", "MSY", "F", "F_over_F_0.1", "best_mesh"]


@click.command("per-recruit")
@click.argument("study", metavar="TOML", type=flags.PATH)
@flags.out()
@_set
@flags.of(Sampling, but=["draws", "chains"])
@flags.replace
@flags.json
@flags.quiet
def per_recruit(study: Path, settings: dict[str, Any], seed: int | None, **how: Any) -> None:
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
        given = merged(read_toml(study), settings, {"seed": seed})
        _run(per_recruit_study(study, given), "per_recruit", warnings, **how)


@click.command()
@click.argument("file", type=flags.PATH)
@flags.of(StockingOptions)
@click.option("--area", type=float, metavar="HECTARES", help="If the table's numbers are totals.")
@flags.out()
@_set
@flags.of(Sampling, but=["draws", "chains"])
@flags.replace
@flags.json
@flags.quiet
def stocking(
    file: Path,
    area: float | None,
    out: Path | None,
    settings: dict[str, Any],
    replace: bool,
    json: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Advise how many fish to stock in a reservoir, of what size, and how to harvest them.

    FILE is a table of cohorts, a saved fit, or a TOML file.

    Fits the cohorts' growth and deaths, tries many regimes, and writes a report, the fit with its
    own report, and CSV tables. For the most profit, add --set price=120 --set seed_cost=1.5.
    """
    with running() as warnings:
        kind = {".toml": None, ".nc": "fit"}.get(file.suffix.lower(), "data")
        named = {"culture_fishery": {kind: file.name}} if kind else read_toml(file)
        given = merged(named, settings, given, {"culture_fishery": merged({"area": area})})
        study = read_study(Stocking, StockingOptions, file, given)
        _run(study, "stocking", warnings, out, replace, json, quiet)


def _run(
    study: Study,
    what: str,
    warnings: list[str],
    out: Path | None,
    replace: bool,
    json: bool,
    quiet: bool,
) -> None:
    origins = [x.model.origin for x in study.parts.values() if not isinstance(x, Fit)]
    sources = [study.source, *(path for x in origins for path in x["files"])]
    origin = (study.arguments["name"], sources, "".join(x["part"] for x in origins))
    destination = output.Destination(out or Path(), what, *origin, replace=replace)
    destination = destination if out else destination.named(what)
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
    tables = result.tables()
    contents = output.csv_files(tables, result.name)
    contents["report.html"] = result.page()
    for name, fit in fits.items():
        contents |= {f"{name}_fit.nc": packed(fit), f"{name}_report.html": fit.page()}
    files = destination.write(contents)
    if json:
        about = {"name": result.name, "converged": result.converged}
        show(tables_json(about, tables, warnings=warnings, files=files))
    else:
        columns = ["median", "lower", "upper", "exists"]
        is_long = not isinstance(result, Stocking)
        show_results(result, result.summary().filter(_SHOWN, axis=0)[columns] if is_long else None)
        show(f"\nReport: {files['report']}\nThe tables and any fits are beside it.")
    if not result.converged:
        raise Exit(NOT_CONVERGED)
