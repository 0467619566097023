"""Gather a run's settings from an example, a TOML file and the flags, each over the one before."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesfish.advice.harvest.advice import AdviceOptions
from bayesfish.assess.plan import Plan
from bayesfish.assess.typed import saved_fits
from bayesfish.cli.flags import OF_MODELS, declared
from bayesfish.core.examples import find_example
from bayesfish.core.kinds import MODELS
from bayesfish.data.request import listed
from bayesfish.errors import InputError, require_known
from bayesfish.files import text_of
from bayesfish.options import Mark, merged

_WINDOWS_PATH = re.compile(
    r"""^[^#'\n]*? [=,\[] \s* "(
        (?= [A-Za-z]:\\ | [^"\n]*\.\w{2,4}" )  # a drive, or a file's extension
        [^"\n]* (?<!\\) \\ (?! [\\"] | u[0-9a-fA-F]{4} ) [^"\n]*  # one backslash alone
    )" """,
    re.MULTILINE | re.VERBOSE,
)


def planned(
    kind: str,
    files: Sequence[Path],
    example: str | None,
    config: Path | None,
    *flags: dict[str, Any],
) -> Plan:
    """Return the plan to fit one model alone. `flags` holds None or {} for what was not given."""
    require_known(kind, MODELS, "model")
    if example is not None and (found := find_example(example)).model != kind:
        raise InputError(f"The {example} example is for the {found.model} model.")
    files, settings = inputs(files, example, config, *flags)
    return Plan.of(source_of(files), settings | {"model": kind, "full": False}, is_alone=True)


def inputs(
    files: Sequence[Path], example: str | None, config: Path | None, *flags: dict[str, Any]
) -> tuple[Sequence[Path], dict[str, Any]]:
    """Return a run's data files, and all of its other settings."""
    settings = gathered(config, *flags)
    if example is not None:
        found = find_example(example)
        if files:
            raise InputError("Give a data file or --example, not both.")
        files, settings = [found.path], merged(found.arguments, settings)
    named = settings.pop("data", None)
    if not files and named is not None:
        files = [Path(str(x)).expanduser() for x in (named if isinstance(named, list) else [named])]
    if not files:
        raise InputError("Give a data file, or try --example halibut.")
    return files, settings


def source_of(files: Sequence[Path]) -> Path | list[Path]:
    """Return the files of a command as a model's data."""
    return files[0] if len(files) == 1 else list(files)


def flagged(settings: dict[str, Any] | None = None, **given: Any) -> dict[str, Any]:
    """Return the values of some flags over those of --set, with those of advice in a section."""
    advice = {name: given.pop(name) for name in declared(AdviceOptions) if name in given}
    return merged(settings or {}, given, {"advice": merged(advice)})


def gathered(config: Path | None, *flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags' settings over a TOML file's. Both may leave columns out."""
    layers = [beside(config, read_toml(config)) if config else {}, *flags]
    named = [x["columns"] for x in layers if isinstance(x.get("columns"), dict)]
    ignored = [header for x in named for header in listed(x.get("ignore"))]
    return merged(*layers, {"columns": {"ignore": ignored} if ignored else None})


def _marked(mark: Mark) -> set[str]:
    return {name for options in OF_MODELS for name in options.marked(mark)}


def beside(config: Path, given: dict[str, Any]) -> dict[str, Any]:
    """Return a TOML file's settings, with the files that they name taken relative to it."""
    files = [
        name for name in ("data", "fit", *_marked(Mark.FILE)) if isinstance(given.get(name), str)
    ]
    if isinstance(given.get("data"), list):
        given = given | {"data": [config.parent / Path(str(x)).expanduser() for x in given["data"]]}
    for name in (x for x in (*_marked(Mark.FIT), "advice") if x in given):
        fits = saved_fits(given[name], lambda x: str(config.parent / Path(x).expanduser()))
        given = given | {name: fits}
    return given | {name: config.parent / Path(given[name]).expanduser() for name in files}


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's settings."""
    try:
        text = text_of(path.read_bytes())
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}. Check the path.") from None
    if text is None:
        raise InputError(f"{path} is not text. Save it as UTF-8.")
    # Between double quotes, the backslash of C:\new is an escape, whether or not that is an error.
    if found := _WINDOWS_PATH.search(text):
        raise InputError(
            f"{path}, line {text.count(chr(10), 0, found.end()) + 1}: between double quotation "
            f"marks, a backslash is not part of the text. Write this Windows path between single "
            f"ones, as '{found[1]}', or with / in place of each backslash."
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotation marks."
        ) from None
