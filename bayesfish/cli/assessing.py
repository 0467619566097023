"""The commands that end in catch advice: `assess`, and `report` for a saved fit."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bayesfish.advice import diagnostics
from bayesfish.advice.harvest import assessment
from bayesfish.advice.results import Results
from bayesfish.arguments import merged
from bayesfish.cli import flags, settings
from bayesfish.cli.console import NOT_CONVERGED, running, show, show_reading, show_results
from bayesfish.cli.lengths import are_lengths, assess_lengths
from bayesfish.core.capabilities import Advised, offers
from bayesfish.core.fit import Fit, load
from bayesfish.core.results import fit_json
from bayesfish.data.at_age import holds_catch_at_age
from bayesfish.errors import InputError, recording, silently
from bayesfish.models.catch_at_age.model import CatchAtAge
from bayesfish.models.surplus_production.model import SurplusProduction
from bayesfish.reporting import output

_WITHHELD = (
    "No advice is given, since the fit did not converge. --allow-unconverged overrides that."
)
RuleText = Annotated[
    str | None,
    Option(
        "--rule",
        metavar="RULE",
        help="A harvest rule, as in F_0.1, 'ICES(percentile=15)' or 'Capped(ICES, 0.2)'.  "
        "[default: ICES, but at most 20% above the last catch]",
    ),
]
Previous = Annotated[
    float | None,
    Option(
        metavar="CATCH",
        help="The last advised catch, from which a rise is capped.  [default: the last catch]",
    ),
]
Interim = Annotated[
    flags.Texts,
    Option(
        metavar="CATCH|RULE",
        help="The catch of a year between the data and the advice, or a rule such as "
        "'StatusQuo(catch)'. Repeat it for more years.",
    ),
]
Facts = Annotated[
    flags.Texts,
    Option(
        metavar="NAME=VALUE",
        help="About the stock, for a suggested target, as in short_lived=true. Repeatable.",
    ),
]
Target = Annotated[
    float | None,
    Option(metavar="F", help="For ages: the agreed F_MSY.  [default: an estimated target F]"),
]
IndexTrigger = Annotated[
    float | None,
    Option(metavar="INDEX", help="For the rb, rfb and chr rules: the trigger, as first fixed."),
]
HarvestRate = Annotated[
    float | None, Option(metavar="RATE", help="For the chr rule: catch over index, as first fixed.")
]
Limit = Annotated[
    float | None,
    Option(
        metavar="SSB", help="For ages: the agreed B_lim.  [default: estimated from the recruits]"
    ),
]
Trigger = Annotated[
    float | None,
    Option(metavar="SSB", help="For ages: the SSB below which F is cut.  [default: B_pa]"),
]
RecruitYears = Annotated[
    str | None,
    Option(metavar="FIRST-LAST", help="For ages: the recruits that stand for the future."),
]
Override = Annotated[
    bool, Option("--allow-unconverged", help="Give advice even if the fit did not converge.")
]


@flags.fitting
def assess(
    usual: dict[str, Any],
    file: flags.File = None,
    example: flags.Example = None,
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
    f_msy: Target = None,
    b_lim: Limit = None,
    b_trigger: Trigger = None,
    recruit_years: RecruitYears = None,
    rule: RuleText = None,
    previous_advice: Previous = None,
    index_trigger: IndexTrigger = None,
    harvest_rate: HarvestRate = None,
    interim: Interim = None,
    fact: Facts = None,
    full: Annotated[
        bool | None,
        Option(
            "--full/--no-full",
            help="Also refit: peels, each index left out, and for a production model hindcasts and "
            "other priors.  [default: for ages only]",
            show_default=False,
        ),
    ] = None,
    allow_unconverged: Override = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Assess a stock, and write a report, the saved fits and CSV tables.

    From yearly catches and any index or effort, it fits a surplus production model and advises next
    year's catch. From measured fish, it estimates growth, mortality and spawning potential, and
    advises on effort and the size at first capture. From catches and surveys at age, such as a
    folder of Lowestoft files, it fits a state-space model and advises a catch.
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
            "advice": _advice_flags(
                rule,
                previous_advice,
                interim,
                fact,
                allow_unconverged,
                index_trigger=index_trigger,
                harvest_rate=harvest_rate,
                F_MSY=f_msy,
                B_lim=b_lim,
                B_trigger=b_trigger,
                recruit_years=recruit_years,
            ),
        }
        given |= {"L50_mature": maturity, "M": natural_mortality, "max_age": max_age}
        sources, chosen = settings.inputs(file, example, config, usual, given)
        out = out or Path(f"{sources[0].absolute().stem}_assessment")
        if are_lengths(sources, chosen):
            if full:
                raise InputError(
                    "--full refits a production model, and these are lengths. Drop it."
                )
            return assess_lengths(sources[0], chosen, out, json, quiet, warnings)
        by_age = holds_catch_at_age(settings.source_of(sources), chosen.get("sheet"))
        full = by_age if full is None else full
        kind = CatchAtAge if by_age else SurplusProduction
        request = settings.request(kind, file, example, config, usual, given)
        show_reading(request.model, quiet)
        output.require_replaceable(out)
        assessment.require_valid(request.advice, request.model)
        fit = request.model.fit(progress=not quiet, **request.sampling)
        fit = assessment.with_assessment(fit, request.advice)
        if full and _gives_advice(fit):
            short_lived = request.advice.get("facts", {}).get("short_lived", False)
            refits = diagnostics.run_all(fit, short_lived, progress=not quiet)
            fit = assessment.with_assessment(fit, {}, refits)
        results = Results(fit)
        files = results.write(out, request.sources)
        if json:
            show(fit_json(fit, results.tables, warnings=warnings, files=files))
        else:
            _show(results)
            show(f"\nReport: {files['report']}\nThe saved fit and the CSV tables are beside it.")
        if not fit.converged:
            raise typer.Exit(NOT_CONVERGED)
        if results.refusal:
            raise InputError(results.refusal)


def report(
    file: Annotated[Path, Argument(metavar="FIT.nc", help="A saved fit of any model.")],
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="HTML", help="The report.  [default: FIT.html, beside it]"),
    ] = None,
    rule: RuleText = None,
    previous_advice: Previous = None,
    index_trigger: IndexTrigger = None,
    harvest_rate: HarvestRate = None,
    interim: Interim = None,
    fact: Facts = None,
    f_msy: Target = None,
    b_lim: Limit = None,
    b_trigger: Trigger = None,
    recruit_years: RecruitYears = None,
    allow_unconverged: Override = False,
) -> None:
    """Rebuild a saved fit's report. Nothing is sampled, unless its indices conflict.

    The advice has the settings and any refits of the assessment that saved it. Flags win over them.
    In that assessment's own folder, its tables of advice and its report.html are renewed too.
    """
    with running():
        fit, out = load(file), out or file.with_suffix(".html")
        if changes := _advice_flags(
            rule,
            previous_advice,
            interim,
            fact,
            allow_unconverged,
            index_trigger=index_trigger,
            harvest_rate=harvest_rate,
            F_MSY=f_msy,
            B_lim=b_lim,
            B_trigger=b_trigger,
            recruit_years=recruit_years,
        ):
            if not offers(fit.model, Advised):
                raise InputError(
                    "Only a production fit, or one of catch at age, gives catch advice. Drop those "
                    "flags."
                )
            assessment.require_valid(changes, fit.model)
            fit = assessment.with_assessment(fit, changes)
        out = out / "report.html" if out.is_dir() else out
        results = Results(fit)
        if changes and results.refusal:
            raise InputError(results.refusal)
        renewed = results.write_report(out, file)
        if results.advises:
            show(results.advice.sentence if results.advice else _withheld(results), wrap=True)
        show(f"Report: {out}" + "\nThe results beside it are renewed to match." * renewed)
        if not fit.converged:
            raise typer.Exit(NOT_CONVERGED)


def _advice_flags(
    rule: str | None,
    previous: float | None,
    interim: list[str] | None,
    fact: list[str] | None,
    override: bool,
    **numbers: Any,
) -> dict[str, Any]:
    facts = settings.options(fact, "--fact")
    given = {"rule": rule, "previous_advice": previous, "interim": interim or None, "facts": facts}
    return merged(given, {"allow_unconverged": override or None, **numbers})


def _gives_advice(fit: Fit) -> bool:
    with recording(silently):
        return Results(fit).advice is not None


def _show(results: Results) -> None:
    if advice := results.advice:
        return show_results(advice, advice.sections()[1])
    show_results(results.fit, results.fit.summary().iloc[:6][["median", "lower", "upper"]])
    show(f"\n{_withheld(results)}", wrap=True)


def _withheld(results: Results) -> str:
    if results.refusal:
        return "No catch advice is given."
    return _WITHHELD + (f"\n{results.fallback['sentence']}" if results.fallback else "")
