"""`assess` for a file of lengths."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import typer

from bayesfish.advice.lengths.chain import Chain
from bayesfish.cli import settings
from bayesfish.cli.console import NOT_CONVERGED, show, show_reading, show_results
from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.data import lengths, values
from bayesfish.data.reader import first_look, read_table
from bayesfish.errors import InputError, listing, recording, silently
from bayesfish.models.surplus_production.model import SurplusProduction
from bayesfish.reporting import output
from bayesfish.reporting.tables import tables_json


def are_lengths(files: list[Path], given: dict[str, Any]) -> bool:
    """Whether a file has lengths, and is no table of yearly catches with a length beside them."""
    how = [given.get(name) for name in ("columns", "decimal", "sheet")]
    if len(files) != 1 or files[0].is_dir():
        return False
    with recording(silently):
        with suppress(InputError):
            table = first_look(files[0], SurplusProduction.input_table, *how)
            years = [x.cells for x in table.find("year")]
            if table.find("catch") and years and len(set(years[0])) == len(years[0]):
                return False
        for read in (read_table, first_look):
            with suppress(InputError):
                found = read(files[0], lengths.COLUMNS, *how).find("length")
                return any(x.is_numeric or any(map(values.to_range, x.cells[:9])) for x in found)
    return False


def assess_lengths(
    file: Path, given: dict[str, Any], out: Path, json: bool, quiet: bool, warnings: list[str]
) -> None:
    """Run the chain, write its results and print them."""
    from bayesfish.advice.lengths import report

    advice = given.pop("advice", {})
    override = bool(advice.pop("allow_unconverged", False))
    if advice:
        raise InputError(f"{listing(advice)}: that is for catch advice, which lengths can't give.")
    sampling = {name: given.pop(name) for name in settings.SAMPLING if name in given}
    if "a" in given:  # `converted` reads the other priors
        given["a"] = settings.prior(given["a"], "a")
    chain = Chain.plan(file, settings.converted(given))
    show_reading(chain.first, quiet)
    output.require_replaceable(out)

    def fit(model: Model) -> Fit:
        if not quiet:
            show(model.describe(), error=True)
        return model.fit(progress=not quiet, **sampling)

    result = chain.run(fit, override)
    tables = report.tables(result)
    files = output.write_all(out, report.contents(result, tables), [file], whole_run=True)
    if json:
        about = {"name": result.name, "converged": result.converged, "advice": result.advice.lines}
        about |= {"effort": result.advice.effort, "mesh": result.advice.mesh}
        show(tables_json(about, tables, warnings=warnings, files=files))
    else:
        show_results(result, result.summary()[["median", "lower", "upper"]])
        show(f"\nReport: {files['report']}\nThe saved fits and the CSV tables are beside it.")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
    if result.refusals:
        raise InputError(" ".join(result.refusals))
