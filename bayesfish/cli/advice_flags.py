"""The flags of catch advice."""

from typing import Annotated, Any

from typer import Option

from bayesfish.arguments import merged
from bayesfish.cli import flags, settings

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


def advising(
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
) -> dict[str, Any]:
    """Return the settings of advice, under that name."""
    given: dict[str, Any] = {"rule": rule, "previous_advice": previous_advice}
    given |= {"interim": interim or None, "facts": settings.options(fact, "--fact")}
    given |= {"index_trigger": index_trigger, "harvest_rate": harvest_rate, "F_MSY": f_msy}
    given |= {"B_lim": b_lim, "B_trigger": b_trigger, "recruit_years": recruit_years}
    return {"advice": merged(given, {"allow_unconverged": allow_unconverged or None})}
