"""The options of catch at age: among them, which ages share an F, a catchability or an sd."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish.core.model import ModelOptions, PriorOption, Units
from bayesfish.data.age_parts import span, survey_name, surveys_of
from bayesfish.data.headers import apart
from bayesfish.data.vocabulary import mentions
from bayesfish.equations.catch_at_age import CORRELATIONS, RECRUITMENT
from bayesfish.errors import InputError, require_known, warn
from bayesfish.options import Flag, Mark, Names, checked, names, one_of, whole

# What an index of biomass may follow, and the words of its name that say so.
BIOMASSES = {
    "spawning_biomass": "ssb[a-z]* spawn[a-z]* mature eggs? larv[a-z]*",
    "fishable_biomass": "fishable exploitable fsb lpue cpue commercial",
    "total_biomass": "total tsb",
}
_Cut = Annotated[Any, Mark.UNSAVED]  # it changes the model's table, which is saved
_BULK = (0.15, 0.85)  # the shares of the catch's weight that are younger than the usual F_ages
Ranges = list[list[int]]


class AgeOptions(ModelOptions):
    """The options of `CatchAtAge`. Most are checked against the data, by `settled`."""

    F_ages: Annotated[
        Any, Flag("--f-ages FIRST-LAST", "For ages: those of the mean F, as in 2-4.")
    ] = None
    plus_group: Any = True
    shared_F: Any = None
    shared_q: Any = None
    shared_sigma: Any = None
    F_correlation: Annotated[str, one_of(CORRELATIONS)] = "ar1"
    separable: bool = False
    recruitment: Annotated[str, one_of(RECRUITMENT)] = "random-walk"
    recruit_lag: Annotated[
        int | None,
        checked(whole),
        Flag("--recruit-lag YEARS", "For ages: from spawning to the first age.", int),
    ] = None
    spawning_biomass: Any = None
    fishable_biomass: Any = None
    total_biomass: Any = None
    survey_ages: Any = None
    unreported_catch: Any = None
    correlated_errors: Any = False
    empirical: bool = True
    units: Units = ""
    M_multiplier: PriorOption = None
    unknown_catch: _Cut = None
    timing: _Cut = None
    survey_years: _Cut = None
    survey_plus_group: Annotated[Names, Mark.UNSAVED] = []
    split_survey: _Cut = None


def settled(frame: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
    """Return the options that the data decide, with the ages of every group spelt out."""
    ages, caught = np.unique(frame["age"].dropna()).astype(int), frame[frame["catch"] > 0]
    fished, surveys = np.unique(caught["age"]).astype(int), surveys_of(frame)
    if clash := {"catch", "F"} & set(surveys):
        raise InputError(f"A survey can't be called {clash.pop()}. Rename it.")
    seen = {x: np.unique(frame["age"][frame[f"index_{x}"] > 0].dropna()).tolist() for x in surveys}
    at_age = {name: [int(age) for age in own] for name, own in seen.items() if own}

    def shared(name: str, usual: dict[str, list[int]]) -> dict[str, Any]:
        chosen = {fleet: [own[0], own[-1]] for fleet, own in usual.items()}
        chosen |= by_fleet(given[name], name, usual)
        return {fleet: ranges(own, name, ages) for fleet, own in chosen.items()}

    several, tied = [x for x in at_age if at_age[x][1:]], given["correlated_errors"] or []
    tied = several if tied is True else list(map(survey_name, names(tied, "correlated_errors")))
    for name in tied:
        require_known(name, several, "survey of several ages")
    unreported, shared_F = given["unreported_catch"], given["shared_F"]
    found: dict[str, Any] = {
        "F_ages": _mean_ages(given["F_ages"], caught, fished),
        "plus_group": given["plus_group"] is not False,
        "shared_F": ranges(
            fished[-2:].tolist() if shared_F is None else shared_F, "shared_F", ages
        ),
        "shared_q": shared("shared_q", {name: own[-2:] for name, own in at_age.items()}),
        "shared_sigma": shared(
            "shared_sigma", dict.fromkeys(["catch", "F", *at_age], ages.tolist())
        ),
        "recruit_lag": _lag(given["recruit_lag"], frame.dropna(subset="age")),
        **_biomasses(given, [x for x in surveys if x not in at_age], ages),
        "unreported_catch": unreported
        and age_range(unreported, "unreported_catch", caught["year"].to_numpy()),
        "correlated_errors": tied,
    }
    if given["separable"] and any(x <= fished[0] and fished[-1] <= y for x, y in found["shared_F"]):
        raise InputError("All ages share one F, so there is no selectivity. Drop separable.")
    return found


def _biomasses(given: dict[str, Any], indices: list[str], ages: np.ndarray) -> dict[str, Any]:
    """Return what each index without ages follows, and the ages of those that follow only some."""
    if takes_rest := given["spawning_biomass"] is True:
        given = given | {"spawning_biomass": None}
    found = {kind: list(map(survey_name, names(given[kind] or [], kind))) for kind in BIOMASSES}
    for name in (named := [x for own in found.values() for x in own]):
        require_known(name, indices, "index of biomass")
        if named.count(name) > 1:
            raise InputError(f"{name} is named for two kinds of biomass. Keep one.")
    some = given["survey_ages"] if isinstance(given["survey_ages"], Mapping) else {}
    some = {survey_name(x): y for x, y in some.items() if survey_name(x) in indices}
    for name in (x for x in indices if x not in named):
        kinds = [kind for kind, words in BIOMASSES.items() if mentions(words, apart(name))]
        kinds = ["spawning_biomass"] if takes_rest else kinds
        if not (kinds := kinds or ["total_biomass"] * (name in some)) or kinds[1:]:
            hints = (f'{kind}="{name}" (--set "{kind}={name}")' for kind in BIOMASSES)
            raise InputError(
                f"The index {name} has no ages, and its name does not say what it follows. Give "
                f"{', or '.join(hints)}. If it follows only some ages, give survey_ages too."
            )
        found[kinds[0]].append(name)
    return found | {"survey_ages": {x: age_range(y, "survey_ages", ages) for x, y in some.items()}}


def _lag(given: Any, frame: pd.DataFrame) -> int:
    """Return the years from spawning to recruitment. Autumn's young are counted next January."""
    first = int(frame["age"].min())
    spawn = bool(frame["maturity"][frame["age"] == first].any())
    if given is None:
        return max(first, int(spawn or frame["M_before_spawning"].mean() >= 0.5))
    if not first <= given <= first + 2 or (spawn and not given):
        raise InputError(
            f"recruit_lag is {given}, but the first age is {first}{', and spawns' * spawn}. Give "
            f"the years from spawning to that age, from {max(first, spawn)} to {first + 2}."
        )
    return given


def _mean_ages(given: Any, caught: pd.DataFrame, fished: np.ndarray) -> list[int]:
    if given is not None:
        return age_range(given, "F_ages", fished)
    weight = (
        (caught["catch"] * caught["catch_weight"]).groupby([caught["year"], caught["age"]]).sum()
    )
    shares = weight.unstack(fill_value=0).apply(lambda x: x / x.sum(), axis=1).mean()
    first, last = fished[np.searchsorted(shares.cumsum(), _BULK)].tolist()
    last = max(first, min(last, int(fished[-2])))
    warn(
        f"The mean F is that of ages {first} to {last}, which give most of the catch. To compare "
        "it with another assessment's, give the same ages as F_ages (--f-ages)."
    )
    return [first, last]


def age_range(given: Any, name: str, ages: np.ndarray | None = None) -> list[int]:
    """Return the first and the last age, from a pair or from text such as 2-4."""
    if isinstance(given, str) and (found := re.fullmatch(r"\s*(\d+) ?(?:-|,|\.\.) ?(\d+)", given)):
        given = [int(x) for x in found.groups()]
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{name} must give a first and a last value, as in (2, 4), not {given!r}.")
    first, last = (whole(x, f"Each end of {name}") for x in given)
    if first > last:
        raise InputError(f"{name} runs from {first} down to {last}. Give the lower one first.")
    if ages is not None and not ages.min() <= first <= last <= ages.max():
        raise InputError(f"{name} is {first} to {last}. It must lie within {span(ages)}.")
    return [first, last]


def ranges(given: Any, name: str, ages: np.ndarray) -> Ranges:
    """Return any number of ranges of ages, which must not overlap."""
    is_many = isinstance(given, list | tuple) and not any(np.isreal(x) is True for x in given)
    found = sorted(age_range(x, name, ages) for x in (given if is_many else [given]))
    if (np.diff(np.ravel(found))[1::2] <= 0).any():
        raise InputError(f"The ranges of {name} overlap. Put each age in one at most.")
    return found


def by_fleet(given: Any, name: str, fleets: Collection[str]) -> dict[str, Any]:
    """Return an option by fleet. One that is not a mapping holds for every fleet."""
    if not isinstance(given, Mapping):
        return {} if given is None else dict.fromkeys(fleets, given)
    found = {survey_name(str(fleet)): value for fleet, value in given.items()}
    for fleet in found:
        require_known(fleet, fleets, f"name in {name}")
    return found


def groups(ages: np.ndarray, shared: Ranges) -> tuple[np.ndarray, list[str]]:
    """Return each age's group, and the groups' labels. An age outside the ranges stands alone."""
    leaders = ages.copy()
    for first, last in shared:
        leaders[(first <= ages) & (ages <= last)] = first
    numbers = np.unique(leaders, return_inverse=True)[1]
    members = (ages[numbers == number] for number in range(numbers.max() + 1))
    return numbers, [f"{x.min()}" + f"-{x.max()}" * bool(np.ptp(x)) for x in members]
