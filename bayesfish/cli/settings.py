"""Gather a run's settings from an example, a TOML file and the flags, each over the one before."""

import inspect
import math
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesfish.advice.harvest.index_rules import checked_lengths
from bayesfish.arguments import merged
from bayesfish.core import natural_mortality
from bayesfish.core.capabilities import Advised, offers
from bayesfish.core.fit import load
from bayesfish.core.kinds import arguments_of
from bayesfish.core.model import Model
from bayesfish.data.examples import find_example
from bayesfish.data.units import CENTIMETRES, size
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.priors import FAMILIES

SAMPLING = ("seed", "draws", "chains", "sampler")
_PRIOR_OPTIONS = {
    *("M", "reporting_rate", "tagging_survival", "shedding", "M_r", "b", "terminal_F"),
    *("L_inf", "K", "M_over_K", "L50_mature", "L95_mature", "M_multiplier"),
}
_MAY_BE_FITS = ("F_estimates", "growth")
_WINDOWS_PATH = re.compile(
    r"""^[^#'\n]*? [=,\[] \s* "(
        (?= [A-Za-z]:\\ | [^"\n]*\.\w{2,4}" )  # a drive, or a file's extension
        [^"\n]* (?<!\\) \\ (?! [\\"] | u[0-9a-fA-F]{4} ) [^"\n]*  # one backslash alone
    )" """,
    re.MULTILINE | re.VERBOSE,
)
_PRIOR_FORMS = "0.3 (fixed), 0.2..0.8 (a 95% range) or 'LogNormal(median=0.3, cv=0.5)'"


@dataclass(frozen=True)
class Request:
    """A model, the arguments of its `fit`, and its data files."""

    model: Model
    sampling: dict[str, Any]
    sources: list[Path]
    advice: dict[str, Any]  # the settings of any catch advice


def request(
    model: type[Model],
    files: list[Path] | None,
    example: str | None,
    config: Path | None,
    *flags: dict[str, Any],
) -> Request:
    """Build the model. `flags` holds None or an empty mapping for what was not given."""
    if example is not None and (found := find_example(example)).model != model.kind:
        raise InputError(f"The {example} example is for the {found.model} model.")
    files, settings = inputs(files, example, config, *flags)
    advises = ["advice"] * offers(model, Advised)
    for name in settings:
        require_known(name, [*arguments_of(model), *SAMPLING, *advises], "option")
    advice = settings.pop("advice", {})
    if isinstance(advice, dict) and isinstance(advice.get("lengths"), str):
        advice["lengths"] = checked_lengths(load(advice["lengths"]))
    sampling = {name: settings.pop(name) for name in SAMPLING if name in settings}
    return Request(model(source_of(files), **converted(settings)), sampling, files, advice)


def inputs(
    files: list[Path] | None, example: str | None, config: Path | None, *flags: dict[str, Any]
) -> tuple[list[Path], dict[str, Any]]:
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


def source_of(files: list[Path]) -> Path | list[Path]:
    """Return the files of a command as a model's data."""
    return files[0] if len(files) == 1 else files


def named_columns(items: list[str] | None) -> dict[str, str | list[str]]:
    """Read each --column. A name that is repeated gets a list of headers."""
    found: dict[str, list[str]] = {}
    for item in items or []:
        for name, header in pairs([item], "--column").items():
            found.setdefault(name, []).append(header)
    return {name: headers if headers[1:] else headers[0] for name, headers in found.items()}


def gathered(config: Path | None, *flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags' settings over a TOML file's."""
    return merged(beside(config, read_toml(config)) if config else {}, *flags)


def converted(given: dict[str, Any]) -> dict[str, Any]:
    """Return settings with their typed priors read, and the saved fits that they name opened."""
    settings = dict(given)
    settings |= {x: _saved_fits(settings[x], load) for x in _MAY_BE_FITS if x in settings}
    for name in ("priors", "F_estimates", "depletion", "biomass_estimates", "F_over_F_MSY"):
        if isinstance(settings.get(name), dict):
            settings[name] = {
                key: prior(x, f"{key} in {name}") for key, x in settings[name].items()
            }
    for name in settings.keys() & _PRIOR_OPTIONS:
        settings[name] = prior(settings[name], name)
    return settings


def _saved_fits(given: Any, convert: Callable[[str], Any]) -> Any:
    """Convert each name of a saved fit: the value itself, or those in a mapping."""
    if isinstance(given, dict):
        return {key: _saved_fits(x, convert) for key, x in given.items()}
    return convert(given) if isinstance(given, str) and given.lower().endswith(".nc") else given


def beside(config: Path, given: dict[str, Any]) -> dict[str, Any]:
    """Return a TOML file's settings, with the files that they name taken relative to it."""
    files = [name for name in ("data", "effort", "fit") if isinstance(given.get(name), str)]
    if isinstance(given.get("data"), list):
        given = given | {"data": [config.parent / Path(str(x)).expanduser() for x in given["data"]]}
    for name in (x for x in (*_MAY_BE_FITS, "advice") if x in given):
        fits = _saved_fits(given[name], lambda x: str(config.parent / Path(x).expanduser()))
        given = given | {name: fits}
    return given | {name: config.parent / Path(given[name]).expanduser() for name in files}


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's settings."""
    try:
        content = path.read_bytes()
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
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


def pairs(items: list[str] | None, flag: str) -> dict[str, str]:
    """Split each NAME=VALUE."""
    result = {}
    for item in items or []:
        name, equals, value = item.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {item!r}.")
        result[name.strip()] = value.strip()
    return result


def options(items: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """Read each --set. A value is TOML, or else plain text; `timing.survey=0.5` sets one entry."""
    result: dict[str, Any] = {}
    for name, text in pairs(items, flag).items():
        try:
            value = tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")[
                "value"
            ]
        except tomllib.TOMLDecodeError:
            value = text
        option, dot, entry = name.partition(".")
        earlier = result.get(option)
        result[option] = (
            {**(earlier if isinstance(earlier, dict) else {}), entry: value} if dot else value
        )
    return result


def prior(given: Any, name: str, lengths: tuple[str, float] | None = None) -> Any:
    """Turn a prior typed as text into the plain values that the library reads.

    `lengths` has the unit of the stock's lengths and a large fish's length, where they are known.
    """
    if not isinstance(given, str):
        return given
    try:
        if not (call := re.fullmatch(r"(?:bf\.)?([\w.]+)\s*\((.*)\)", given.strip())):
            lower, dots, upper = given.partition("..")
            return {"lower": float(lower), "upper": float(upper)} if dots else float(given)
        family = call[1].lower().removeprefix("natural_mortality.")
        unnamed = {
            "lognormal.between": ["lower", "upper"],
            "beta.between": ["lower", "upper"],
            "hamel_cope": ["max_age"],
            "then": ["max_age"],
            "uniform": ["lower", "upper"],
            "fixed": ["value"],
        }.get(family, [])
        arguments: dict[str, Any] = {"distribution": call[1].removesuffix(".between")}
        for argument in call[2].split(","):
            key, _, value = argument.rpartition("=")
            arguments[key.strip() or unnamed.pop(0)] = (
                value.strip(" '\"") if key.strip() == "units" else float(value)
            )
    except (ValueError, IndexError):
        raise InputError(
            f"Can't read {given!r} for {name}. Write {_PRIOR_FORMS}. The distributions are "
            f"{', '.join(FAMILIES)}."
        ) from None
    if family not in natural_mortality.__all__:
        return arguments
    del arguments["distribution"]
    if lengths and "L_inf" in arguments and "units" not in arguments:
        # The formula may have been given the stock's own L_inf, or that in centimetres.
        unit, large = lengths
        factor = size(unit, CENTIMETRES) or 1.0
        if (
            factor != 1
            and abs(math.log(abs(arguments["L_inf"]) / large + 1e-9)) < abs(math.log(factor)) / 2
        ):
            arguments["units"] = unit
            warn(f"In {given!r}, L_inf is taken to be in {unit}, and is converted to cm.")
        elif size(unit, CENTIMETRES):
            arguments["units"] = "cm"
    function = getattr(natural_mortality, family)
    try:
        return function(**arguments)
    except TypeError:
        valid = ", ".join(inspect.signature(function).parameters)
        raise InputError(f"Can't read {given!r} for {name}. {family} takes {valid}.") from None
