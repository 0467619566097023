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


def _usual(
    units: Units = None,
    prior: Priors = None,
    option: Set = None,
    column: Columns = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    seed: Seed = None,
    draws: Draws = None,
    chains: Chains = None,
) -> dict[str, Any]:
    named = {"priors": settings.pairs(prior, "--prior"), "columns": settings.named_columns(column)}
    named |= {"units": units, "decimal": decimal, "sheet": sheet}
    return merged(settings.options(option), named, {"seed": seed, "draws": draws, "chains": chains})


def fitting(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of all that fit, and hand it their settings first, as `usual`."""
    own, shared = (inspect.signature(x).parameters for x in (command, _usual))

    @wraps(command)
    def run(**given: Any) -> None:
        with running():
            usual = _usual(**{name: given.pop(name) for name in shared})
        command(usual, **given)

    flags = [*list(own.values())[1:-2], *shared.values(), *list(own.values())[-2:]]
    run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {x.name: x.annotation for x in flags}
    return run
