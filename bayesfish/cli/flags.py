"""The flags that several commands take: those that options declare, and those of the commands."""

from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import click

from bayesfish.core.kinds import MODELS
from bayesfish.expressions import value_of
from bayesfish.options import Flag, Options

PATH = click.Path(path_type=Path)
OF_MODELS = [model.Options for model in MODELS.values()]
KINDS = f"MODEL is one of: {', '.join(MODELS)}."


def pairs(flag: Flag, _: Any, __: Any, items: Iterable[str]) -> dict[str, Any]:
    """Split each NAME=VALUE. A name that is repeated gets a list, and one left out is blank."""
    found: dict[str, list[Any]] = {}
    may_lack = "=]" in flag.spelling
    for item in items:
        name, equals, value = item.rpartition("=") if may_lack else item.partition("=")
        if not (may_lack or (equals and name.strip())):
            raise click.UsageError(f"{flag.spelling.split()[0]} takes NAME=VALUE, not {item!r}.")
        found.setdefault(name.strip(), []).append(flag.read(value.strip()))
    return {name: values if values[1:] else values[0] for name, values in found.items()}


def _listed(_: Any, __: Any, items: Iterable[str]) -> list[str] | None:
    return list(items) or None


def option(name: str, flag: Flag, default: Any = None) -> Any:
    """Return the decorator for a flag. Its value is None or {} if it is not given."""
    spelt, _, value = flag.spelling.partition(" ")
    is_many = "=" in value or value.endswith("...")
    said = (
        flag.help + " Repeatable." * is_many + f"  [default: {default}]" * bool(default and value)
    )
    how: dict[str, Any] = {"type": flag.read} if value else {"is_flag": True}
    if is_many:
        how = {"multiple": True, "callback": partial(pairs, flag) if "=" in value else _listed}
    metavar = value.removesuffix("...") or None
    return click.option(name, spelt, metavar=metavar, help=said, default=None, **how)


def declared(*sets: type[Options]) -> dict[str, tuple[Flag, Any]]:
    """Return the flag and the default of each option that has a flag."""
    fields = (x for own in sets for x in own.model_fields.items())
    return {name: (x, y.default) for name, y in fields for x in y.metadata if isinstance(x, Flag)}


def of(*sets: type[Options], but: Collection[str] = ()) -> Callable[[Any], Any]:
    """Return the decorator that gives a command the flags of some sets of options."""

    def decorated(command: Any) -> Any:
        for name, about in reversed(declared(*sets).items()):
            command = command if name in but else option(name, *about)(command)
        return command

    return decorated


def setter(about: str) -> Any:
    """Return --set. A value is TOML, or else plain text; `timing.survey=0.5` sets one entry."""

    def nested(_: Any, __: Any, items: Iterable[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for item in items:
            ((name, value),) = pairs(Flag("--set", "", value_of), _, __, [item]).items()
            name, dot, entry = name.partition(".")
            earlier = found[name] if isinstance(found.get(name), dict) else {}
            found[name] = earlier | {entry: value} if dot else value
        return found

    about += " Repeatable."
    return click.option(
        "settings", "--set", metavar="NAME=VALUE", multiple=True, callback=nested, help=about
    )


def out(
    about: str = "Where results go.  [default: named after the input]", what: str = "FOLDER"
) -> Any:
    """Return --out."""
    return click.option("--out", "-o", type=PATH, metavar=what, help=about)


files = click.argument("files", metavar="[FILE]...", type=PATH, nargs=-1)
settings = setter("Any option of the model, as in timing=0.5 or creep.trawl=0.02.")
example = option("example", Flag("--example NAME", "Use example data: halibut, or a model's name."))
config = option(
    "config", Flag("--config TOML", "Read options from a file. Flags win over it.", Path)
)
model = option("model", Flag("--model MODEL", "Any that fit takes. By default the headers decide."))
full = option(
    "full",
    Flag(
        "--full/--no-full",
        "Also refit: peels, each index left out, and for a production model hindcasts and other "
        "priors.  [default: for ages only]",
    ),
)
workers = option(
    "workers",
    Flag(
        "--workers N|ADDRESS",
        "Local processes, or a Dask scheduler's address.  [default: one for each core]",
        value_of,
    ),
)
replace = click.option(
    "--replace", is_flag=True, help="Replace the results of other data in the output folder."
)
json = click.option(
    "--json", is_flag=True, help="Print the results as JSON, and nothing else, on standard output."
)
quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
