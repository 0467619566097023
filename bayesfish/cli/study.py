"""Read the TOML file that names a stock's samples, for `bayesfish per-recruit`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayesfish.advice.per_recruit import YieldPerRecruit
from bayesfish.cli import settings
from bayesfish.errors import InputError, require_known
from bayesfish.models.base import MODELS
from bayesfish.models.fit import Fit, load

# The argument of the calculator that each section's fit becomes.
SECTIONS = {
    **dict.fromkeys(["growth", "growth_increment"], "growth"),
    "length_weight": "length_weight",
    **dict.fromkeys(["selectivity", "gillnet_selectivity"], "selectivity"),
    **dict.fromkeys(["catch_curve", "tag_recovery", "grouped_tag_recovery"], "F"),
    "cohort_mortality": "F",
    "stock_recruit": "stock_recruit",
}
_BY_LENGTH = ("growth", "length_weight", "selectivity")
_SHARED = ("seed", "draws", "chains", "sampler", "units")
_MAY_BE_PRIORS = (
    *("L_inf", "K", "t0", "W_inf", "a", "b", "M", "F", "Z", "max_age", "age_recruitment"),
    *("age_first_capture", "length_first_capture", "selection_range"),
    *("age_maturity", "length_maturity", "maturity_range"),
)


@dataclass
class Study:
    """The fits to make or reuse, by section; and the calculator with its other arguments."""

    calculator: Callable[..., YieldPerRecruit]
    arguments: dict[str, Any]
    sources: list[Path]
    parts: dict[str, settings.Request | Fit] = field(default_factory=dict)


def read_study(path: Path, seed: int | None) -> Study:
    """Read and check every file that the study names. Nothing is sampled."""
    given = settings.read_toml(path) | ({} if seed is None else {"seed": seed})
    given.setdefault("name", path.stem)
    table = settings.beside(path, _section(given, "at_age")) if "at_age" in given else {}
    calculator = YieldPerRecruit.at_age if "at_age" in given else YieldPerRecruit
    valid = list(inspect.signature(calculator).parameters)
    usable = [name for name, argument in SECTIONS.items() if argument in valid]
    sections = {name: _section(given, name) for name in usable if name in given}
    for name in [*given, *table]:
        require_known(name, dict.fromkeys([*valid, *usable, "at_age", *_SHARED]), "setting")
    arguments = {name: x for name, x in (given | table).items() if name in valid}
    for name in [*sections, *["draws"] * any("data" in x for x in sections.values())]:
        arguments.pop(name, None)
    study = Study(calculator, _with_priors(arguments), [path])
    if "at_age" in given:
        if "data" not in arguments:
            raise InputError('[at_age] needs its table, as in data = "ages.csv".')
        study.sources.append(Path(str(arguments["data"])))
    if "a" in sections.get("stock_recruit", {}):
        study.arguments["stock_recruit"] = _with_priors(sections.pop("stock_recruit"))
    shared = {name: given[name] for name in (*_SHARED, "name") if name in given}
    for name, section in sections.items():
        try:
            _add(study, name, settings.beside(path, section), shared)
        except InputError as error:
            raise InputError(f"[{name}]: {error}") from None
    return study


def _section(given: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(given[name], dict):
        raise InputError(f'{name} is a section. Write [{name}], and below it data = "FILE".')
    return given[name]


def _with_priors(arguments: dict[str, Any]) -> dict[str, Any]:
    read = {x: settings.prior(arguments[x], x) for x in _MAY_BE_PRIORS if x in arguments}
    return arguments | read


def _add(study: Study, name: str, section: dict[str, Any], shared: dict[str, Any]) -> None:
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
    if (
        argument == "F"
        and "M" in study.arguments
        and not {"M_at_age", "data"} & set(study.arguments)
    ):
        # The mortality model then splits Z with it, and hands the same draws of M back.
        if "M" in section or "M" in section.get("priors", {}):
            raise InputError("M is given here and at the top. Keep one.")
        shared["priors"] = {"M": study.arguments.pop("M")}
    study.parts[name] = request = settings.request(model, None, None, None, shared, section)
    study.sources += [x for x in (request.source, section.get("effort")) if isinstance(x, Path)]
