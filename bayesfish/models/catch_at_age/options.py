"""Check the model's options against its data, and supply those that are left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.arguments import choice, flag, names, whole
from bayesfish.data.age_parts import survey_name, surveys_of
from bayesfish.data.headers import apart
from bayesfish.data.vocabulary import mentions
from bayesfish.equations.catch_at_age import CORRELATIONS, RECRUITMENT
from bayesfish.errors import InputError, require_known, warn
from bayesfish.models.catch_at_age.sharing import age_range, by_fleet, ranges

# What an index of biomass may follow, and the words of its name that say so.
BIOMASSES = {
    "spawning_biomass": "ssb[a-z]* spawn[a-z]* mature eggs? larv[a-z]*",
    "fishable_biomass": "fishable exploitable fsb lpue cpue commercial",
    "total_biomass": "total tsb",
}
_BULK = (0.15, 0.85)  # the shares of the catch's weight that are younger than the usual F_ages


def settled(frame: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
    """Return the options as JSON values, with the ages of every group spelt out."""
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
        "F_correlation": choice(given["F_correlation"], CORRELATIONS, "F_correlation"),
        "separable": flag(given["separable"], "separable"),
        "recruitment": choice(given["recruitment"], RECRUITMENT, "recruitment"),
        "recruit_lag": _lag(given["recruit_lag"], frame.dropna(subset="age")),
        **_biomasses(given, [x for x in surveys if x not in at_age], ages),
        "unreported_catch": unreported
        and age_range(unreported, "unreported_catch", caught["year"].to_numpy()),
        "correlated_errors": tied,
        "empirical": flag(given["empirical"], "empirical"),
        "units": str(given["units"] or ""),
    }
    if found["separable"] and any(x <= fished[0] and fished[-1] <= y for x, y in found["shared_F"]):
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
    if not first <= whole(given, "recruit_lag") <= first + 2 or (spawn and not given):
        raise InputError(
            f"recruit_lag is {given}, but the first age is {first}{', and spawns' * spawn}. Give "
            f"the years from spawning to that age, from {max(first, spawn)} to {first + 2}."
        )
    return int(given)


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
