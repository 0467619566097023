"""The commands that assess a stock: `assess`, and `report` for a saved fit."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bayesfish.advice.harvest import assessment
from bayesfish.assess.plan import Plan
from bayesfish.assess.result import Assessment
from bayesfish.cli import flags, settings
from bayesfish.cli.advice_flags import advising
from bayesfish.cli.console import NOT_CONVERGED, running, show, show_reading, show_results
from bayesfish.core.capabilities import Advised, offers
from bayesfish.core.fit import load
from bayesfish.errors import InputError
from bayesfish.reporting.output import Destination


@flags.taking(advising, flags.reading, flags.fitting)
def assess(
    usual: dict[str, Any],
    file: flags.File = None,
    example: flags.Example = None,
    model: flags.Choice = None,
    out: flags.Out = None,
    config: flags.Config = None,
    name: flags.Name = None,
    shape: Annotated[
        str | None, Option(help="schaefer (the default), fox, pella-tomlinson, or a number for m.")
    ] = None,
    resilience: Annotated[
        str | None, Option(help="'very low', low, medium or high: sets the prior for r.")
    ] = None,
    f_estimate: Annotated[
        flags.Texts,
        Option(
            metavar="YEAR=RANGE",
            help="F known from outside, as in 1926=0.45..0.9, or from a saved fit, as in "
            "2015=tags.nc or 2020=spr_fit.nc. Repeatable.",
        ),
    ] = None,
    depletion: Annotated[
        flags.Texts,
        Option(
            metavar="YEAR=RANGE",
            help="Biomass over K known from outside, as in 1990=0.2..0.5. Repeatable.",
        ),
    ] = None,
    biomass: Annotated[
        flags.Texts,
        Option(
            metavar="YEAR=RANGE",
            help="Absolute biomass from a survey, in the units of catch, as in 2021=3000..9000. "
            "Repeatable.",
        ),
    ] = None,
    empirical: Annotated[
        bool | None,
        Option(
            "--empirical/--no-empirical",
            help="Allow for what the model leaves out, or fit the textbook model as in JABBA.  "
            "[default: empirical]",
            show_default=False,
        ),
    ] = None,
    maturity: Annotated[
        str | None,
        Option(metavar="RANGE", help="For lengths: L50_mature, as in 38 or 35..42. It adds SPR."),
    ] = None,
    natural_mortality: Annotated[
        str | None, Option(metavar="RANGE", help="For lengths: M per year, as in 0.3..0.6.")
    ] = None,
    max_age: Annotated[
        float | None, Option(metavar="YEARS", help="For lengths: the oldest age, which gives M.")
    ] = None,
    f_ages: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="For ages: those of the mean F, as in 2-4.")
    ] = None,
    recruit_lag: Annotated[
        int | None,
        Option(
            metavar="YEARS", help="For ages: from spawning to the first age.  [default: that age]"
        ),
    ] = None,
    full: flags.Full = None,
    replace: flags.Replace = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Assess a stock, and write a report, the saved fits and CSV tables.

    The headers choose the model. From yearly catches and any index or effort, or from catches and
    surveys at age, it advises next year's catch. From measured fish, it estimates growth, mortality
    and spawning potential, and advises on effort and the size at first capture.
    """
    with running() as warnings:
        given: dict[str, Any] = {
            "name": name,
            **settings.options([f"shape={shape}"] if shape else None),
            "resilience": resilience,
            "F_estimates": settings.pairs(f_estimate, "--f-estimate"),
            "depletion": settings.pairs(depletion, "--depletion"),
            "biomass_estimates": settings.pairs(biomass, "--biomass"),
            "empirical": empirical,
            "F_ages": f_ages,
            "recruit_lag": recruit_lag,
        }
        given |= {"L50_mature": maturity, "M": natural_mortality, "max_age": max_age}
        given |= {"model": model, "full": full}
        sources, chosen = settings.inputs(file, example, config, usual, given)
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
    show_reading(plan.model, quiet)
    if destination:
        destination.require_free()
    result = plan.run(progress=not quiet)
    files = destination.write(result.contents()) if destination else {}
    if json:
        show(result.as_json(warnings=warnings, files=files))
    else:
        shown = result if is_brief else result.fit
        show_results(shown, shown.sections()[1])
        if files:
            show(f"\nReport: {files['report']}\nThe saved fit and the CSV tables are beside it.")
    _end(result)


def _end(result: Assessment) -> None:
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
    if result.refusal:
        raise InputError(result.refusal)


@flags.taking(advising)
def report(
    usual: dict[str, Any],
    file: Annotated[Path, Argument(metavar="FIT.nc", help="A saved fit of any model.")],
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="HTML", help="The report.  [default: FIT.html, beside it]"),
    ] = None,
) -> None:
    """Rebuild a saved fit's report. Nothing is sampled, unless its indices conflict.

    The advice has the settings and any refits of the assessment that saved it. Flags win over them.
    In that assessment's own folder, its tables of advice and its report.html are renewed too.
    """
    with running():
        fit, page = load(file), out or file.with_suffix(".html")
        if changes := usual.get("advice", {}):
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
            show(result.headline, wrap=True)
        show(f"Report: {page}" + "\nThe results beside it are renewed to match." * renewed)
        if not fit.converged:
            raise typer.Exit(NOT_CONVERGED)
