"""Read the settings that name a stock's samples, and the other inputs of the advice on it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.advice.per_recruit.growth_inputs import GrowthOptions
from bayesfish.advice.per_recruit.tabled import TableOptions, read, read_schedule
from bayesfish.advice.stocking.calculator import Stocking
from bayesfish.assess.plan import Plan
from bayesfish.assess.typed import converted, prior
from bayesfish.cli import settings
from bayesfish.core.fit import Fit, load
from bayesfish.core.kinds import MODELS
from bayesfish.data.request import Request
from bayesfish.errors import InputError, recording, require_known, silently
from bayesfish.inference.priors import as_prior, median_of
from bayesfish.inference.runs import Sampling
from bayesfish.options import Options

# The argument of the calculator that each section's fit becomes.
SECTIONS = {
    **dict.fromkeys(["growth", "growth_increment", "length_frequency"], "growth"),
    "length_weight": "length_weight",
    **dict.fromkeys(["selectivity", "gillnet_selectivity"], "selectivity"),
    **dict.fromkeys(["catch_curve", "tag_recovery", "grouped_tag_recovery"], "F"),
    "cohort_mortality": "F",
    "maturity_ogive": "maturity",
    "stock_recruit": "stock_recruit",
    "culture_fishery": "fit",
}
_BY_LENGTH = ("growth", "length_weight", "selectivity", "maturity")
_SHARED = (*Sampling.model_fields, "units")


@dataclass
class Study:
    """The fits to make or reuse, by section; and the calculator with its other arguments."""

    calculator: Callable[..., Any]
    arguments: dict[str, Any]
    source: Path
    parts: dict[str, Plan | Fit] = field(default_factory=dict)


def per_recruit_study(path: Path, given: dict[str, Any]) -> Study:
    """Return `read_study` for yield per recruit: from growth, or from the section `at_age`."""
    if "at_age" not in given:
        return read_study(YieldPerRecruit, GrowthOptions, path, given, "M_at_age" not in given)
    table = settings.beside(path, _section(given, "at_age"))
    if "data" not in table:
        raise InputError('[at_age] needs its table, as in data = "ages.csv".')
    with recording(silently):
        schedule, _ = read_schedule(read(table["data"], Request.of(table)))
    at_age = partial(YieldPerRecruit.at_age, table.pop("data"))
    given = {name: x for name, x in given.items() if name != "at_age"} | table
    return read_study(at_age, TableOptions, path, given, "M" not in schedule)


def read_study(
    calculator: Callable[..., Any],
    options: type[Options],
    path: Path,
    given: dict[str, Any],
    one_M: bool = False,
) -> Study:
    """Read and check every file that the settings of the file `path` name. Nothing is sampled.

    With `one_M` for all ages, a mortality model takes M as its prior, and hands its draws back.
    """
    given = {"name": path.stem} | given
    valid = list(options.model_fields)
    usable = [x for x, fills in SECTIONS.items() if (fills == "fit") == (calculator is Stocking)]
    usable = [x for x in usable if SECTIONS[x] in (*valid, "fit")]
    sections = {name: _section(given, name) for name in usable if name in given}
    for name in given:
        require_known(name, dict.fromkeys([*valid, *usable, *_SHARED]), "setting")
    arguments = {name: x for name, x in given.items() if name in valid}
    for name in [*sections, *["draws"] * any("data" in x for x in sections.values())]:
        arguments.pop(name, None)
    study = Study(calculator, converted(arguments, options, lengths=_lengths(path, given)), path)
    if "a" in sections.get("stock_recruit", {}):
        study.arguments["stock_recruit"] = converted(sections.pop("stock_recruit"), GrowthOptions)
    shared = {name: given[name] for name in (*_SHARED, "name") if name in given}
    for name, section in sections.items():
        try:
            _add(study, name, settings.beside(path, section), shared, one_M)
        except InputError as error:
            raise InputError(f"[{name}]: {error}") from None
    return study


def _section(given: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(given[name], dict):
        raise InputError(f'{name} is a section. Write [{name}], and below it data = "FILE".')
    return given[name]


def _lengths(path: Path, given: dict[str, Any]) -> tuple[str, float] | None:
    """Return the unit of the stock's lengths and a large fish's length, if both are known."""
    unit, large = given.get("units"), given.get("L_inf")
    if "L_inf" not in str(given.get("M")):
        return None
    if "growth" in given:
        study = Study(YieldPerRecruit, {}, path)
        with recording(silently), suppress(InputError):  # the section's own turn reports those
            _add(study, "growth", settings.beside(path, _section(given, "growth")), {}, False)
            model = study.parts["growth"].model
            unit, large = unit or model.options["units"], float(model.data["length"].max())
    large = prior(large, "L_inf")
    if isinstance(large, dict):
        large = median_of(as_prior(large, "L_inf"))
    return (
        (str(unit), float(large)) if unit and isinstance(large, int | float) and large > 0 else None
    )


def _add(
    study: Study, name: str, section: dict[str, Any], shared: dict[str, Any], one_M: bool
) -> None:
    model, argument = MODELS[name.replace("_", "-")], SECTIONS[name]
    rivals = [x for x in study.parts if SECTIONS[x] == argument]
    rivals += [x for x in "FZ" if x in study.arguments and argument == "F"]
    if rivals:
        raise InputError(f"it gives {argument}, and so does {rivals[0]}. Keep one.")
    if "fit" in section:
        if len(section) > 1:
            raise InputError("a saved fit takes no other settings. Drop them, or give data.")
        study.parts[name] = fit = load(str(section["fit"]))
        if not isinstance(fit.model, model):
            raise InputError(f"{section['fit']} is a fit of {type(fit.model).__name__}.")
        return
    if "data" not in section:
        raise InputError('give data = "FILE", or fit = "FILE.nc" for a saved fit.')
    shared = {key: x for key, x in shared.items() if key != "units" or argument in _BY_LENGTH}
    if argument == "F" and "M" in study.arguments and one_M:
        if "M" in section or "M" in section.get("priors", {}):
            raise InputError("M is given here and at the top. Keep one.")
        shared["priors"] = {"M": study.arguments.pop("M")}
    study.parts[name] = settings.planned(model.kind, (), None, None, shared, section)
