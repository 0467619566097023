"""The arguments and flags that several commands take."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesfish.arguments import merged
from bayesfish.cli import settings
from bayesfish.cli.console import running
from bayesfish.core.kinds import MODELS

Model = Annotated[str, Argument(metavar="MODEL", help=f"One of: {', '.join(MODELS)}.")]
Texts = list[str] | None
File = Annotated[
    list[Path] | None,
    Argument(
        metavar="[FILE]...",
        help="A CSV file or a workbook. A production model also takes JABBA's files of catch, "
        "CPUE and se, or their folder. Catch at age also takes a folder of Lowestoft files.",
    ),
]
Example = Annotated[
    str | None, Option(metavar="NAME", help="Use example data: halibut, or a model's name.")
]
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
    Texts,
    Option(
        metavar="NAME=HEADER",
        help="Name a column, as in 'catch=Landed wt'. Repeat a name to add columns up. "
        "ignore=HEADER leaves one out.",
    ),
]
Set = Annotated[
    Texts,
    Option(
        "--set",
        metavar="OPTION=VALUE",
        help="Any option of the model, as in timing=0.5 or creep.trawl=0.02. Repeatable.",
    ),
]
Where = Annotated[
    Texts,
    Option(
        metavar="HEADER=VALUE",
        help="Keep only some rows, as in sex=F or year=2015..2020. Repeatable.",
    ),
]
Missing = Annotated[
    Texts,
    Option(
        metavar="CODE", help="A code for no data, as in -99, or cpue=0 for one column. Repeatable."
    ),
]
Accept = Annotated[
    Texts,
    Option(
        metavar="NAME", help="A column whose doubtful values are right, as in catch. Repeatable."
    ),
]
IgnoreRest = Annotated[
    bool, Option("--ignore-rest", help="Leave out all that is not understood, without asking.")
]
Replace = Annotated[
    bool, Option("--replace", help="Replace the results of other data in the output folder.")
]
Choice = Annotated[
    str | None,
    Option(
        "--model", metavar="MODEL", help="Any that fit takes.  [default: chosen by the headers]"
    ),
]
Full = Annotated[
    bool | None,
    Option(
        "--full/--no-full",
        help="Also refit: peels, each index left out, and for a production model hindcasts and "
        "other priors.  [default: for ages only]",
        show_default=False,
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
Out = Annotated[
    Path | None,
    Option(
        "--out", "-o", metavar="FOLDER", help="Where results go.  [default: named after the input]"
    ),
]


def reading(
    option: Set = None,
    column: Columns = None,
    where: Where = None,
    missing: Missing = None,
    accept: Accept = None,
    ignore_rest: IgnoreRest = False,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> dict[str, Any]:
    """Return the settings of all commands that read data."""
    named: dict[str, Any] = {"columns": settings.repeated(column, "--column")}
    named |= {"where": settings.repeated(where, "--where"), "missing": _codes(missing or [])}
    named |= {"accept": accept or None, "ignore_rest": ignore_rest or None}
    return merged(settings.options(option), named, {"decimal": decimal, "sheet": sheet})


def _codes(given: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for header, _, code in (x.rpartition("=") for x in given):
        found.setdefault(header, []).append(code)
    return found


def fitting(
    units: Units = None,
    prior: Priors = None,
    seed: Seed = None,
    draws: Draws = None,
    chains: Chains = None,
) -> dict[str, Any]:
    """Return the settings of all commands that fit."""
    named = {"units": units, "priors": settings.pairs(prior, "--prior")}
    return merged(named, {"seed": seed, "draws": draws, "chains": chains})


def taking(*groups: Callable[..., dict[str, Any]]) -> Callable[[Callable[..., None]], Any]:
    """Give a command the flags of some functions, and hand it their settings first, as `usual`."""
    shared = [inspect.signature(group).parameters for group in groups]

    def extended(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**given: Any) -> None:
            with running():
                pairs = zip(groups, shared, strict=True)
                usual = merged(*(x(**{name: given.pop(name) for name in y}) for x, y in pairs))
            command(usual, **given)

        own = list(inspect.signature(command).parameters.values())[1:]
        flags = [*own, *(x for group in shared for x in group.values())]
        run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        run.__annotations__ = {x.name: x.annotation for x in flags}
        return run

    return extended
