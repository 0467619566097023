"""Read a stock's catches, biology and surveys at age, and cut them as the options say."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import age_parts
from bayesfish.data.age_parts import Part
from bayesfish.data.at_age import gather
from bayesfish.data.request import Request, naming_hint
from bayesfish.data.sources import UNNAMED, Source, title_of
from bayesfish.errors import InputError, require_known, warn
from bayesfish.models.catch_at_age.options import age_range, by_fleet
from bayesfish.options import number, require_at_most, whole

LEAST_YEARS, LEAST_VALUES = 6, 3
MOST_SURVEYS = 30


def read(data: Source, request: Request, options: Mapping[str, Any]) -> pd.DataFrame:
    """Return the one table of the model, cut as its `options` say."""
    parts = gather(data, request)
    names = [part.name for part in parts if part.name]
    require_at_most(MOST_SURVEYS, surveys=len(names))
    for part in (x for x in parts if x.role == "cv"):
        known = request.ignores(part.kind) or "survey" in request.where
        require_known(part.kind, ["catch", *names, *[part.kind] * known], "survey with cvs")
    own = {x: by_fleet(options[x], x, names) for x in ("timing", "survey_ages", "survey_years")}
    pooled = [age_parts.survey_name(x) for x in options["survey_plus_group"]]
    for name in pooled:
        require_known(name, names, "name in survey_plus_group")
    catches = (x.rows["age"] for x in parts if x.role == "catch" and "age" in x.rows)
    oldest = max((x.max() for x in catches), default=np.inf) if options["plus_group"] else np.inf
    parts = [_survey(x, own, x.name in pooled, oldest) if x.name else x for x in parts]
    try:
        frame = age_parts.assembled(parts, title_of(data).replace(UNNAMED, "The data"), request)
    except InputError as error:  # what is lacking may be among what was not used
        raise InputError(" ".join([str(error), *request.steps])) from None
    if not isinstance(age := options["plus_group"], bool):
        frame = with_plus_group(frame, whole(age, "plus_group (true, false or an age)"))
        request.steps.append(f"The ages from {age} on are added up into the plus group.")
    if (unknown := options["unknown_catch"]) is not None:
        known = frame["year"][frame["catch"].notna()].to_numpy()
        inner = np.arange(known.min() + 1, known.max())
        first, last = age_range(unknown, "unknown_catch", inner)
        frame["catch"] = frame["catch"].mask(frame["year"].between(first, last))
    years = by_fleet(options["split_survey"], "split_survey", names)
    frame = split(frame, {x: whole(y, "The year of split_survey") for x, y in years.items()})
    for name in (x for x in age_parts.surveys_of(frame) if f"plus_{x}" in frame):
        age = frame["age"][frame[f"plus_{name}"] > 0].min()
        request.steps.append(f"In the survey {name}, age {age:g} holds all older fish too.")
    _require_enough(frame)
    _count_gaps(frame, options["empirical"])
    return frame


def _survey(part: Part, options: Mapping[str, Any], is_pooled: bool, oldest: float) -> Part:
    """Keep a survey's chosen cells. Its ages beyond the catch's `oldest` join that plus group."""
    rows, (timing, ages, years) = part.rows, (x.get(part.name) for x in options.values())
    is_biomass = (rows["age"] == age_parts.BIOMASS).all()
    if is_pooled and is_biomass:
        raise InputError(f"survey_plus_group names {part.name}, which has no ages. Drop that.")
    plus = rows.dropna(subset="value")["age"].max() if is_pooled else part.plus
    if years is not None:
        rows = rows[rows["year"].between(*age_range(years, "survey_years"))]
    if ages is not None and not is_biomass:
        first, last = age_range(ages, "survey_ages")
        rows = rows[rows["age"].between(first, np.inf if last == oldest else last)]
    if (rows["age"] > oldest).any():
        groups = rows.groupby(["year", rows["age"].clip(upper=oldest)])
        sums = groups["value"].sum().where(groups["value"].count() == groups.size())
        rows = groups.first().drop(columns="age").assign(value=sums).reset_index()
    if timing is not None:
        rows = rows.assign(timing=number(timing, "timing (a fraction of the year)", 0, 1))
    times = rows.get("timing", pd.Series(np.nan, rows.index))
    if times.isna().all() and not is_biomass:
        warn(
            f"{part.where} has no timing, so it is taken at mid-year. Give the option timing, or a "
            f"column timing_{part.name}, as a fraction of the year."
        )
    rows = rows.assign(timing=times.fillna(times.mean()).fillna(0.5))
    return replace(part, rows=rows, plus=plus if plus == rows["age"].max() else None)


def _require_enough(frame: pd.DataFrame) -> None:
    caught = frame[frame["catch"] > 0]
    if caught["year"].nunique() < LEAST_YEARS or caught["age"].nunique() < 3:
        raise InputError(
            f"There are catches of {caught['age'].nunique()} ages in {caught['year'].nunique()} "
            f"years. Following cohorts takes 3 ages and {LEAST_YEARS} years, and 15 years are "
            "better. For a short series, CatchCurve gives total mortality."
        )
    for name in age_parts.surveys_of(frame):
        if (count := frame.loc[frame[f"index_{name}"] > 0, "year"].nunique()) < LEAST_VALUES:
            raise InputError(
                f"The survey {name} has values in {count} years, which can't show a trend. Leave "
                f"it out until it has {LEAST_VALUES}, with {naming_hint('ignore', name)}."
            )


def gaps(frame: pd.DataFrame) -> pd.DataFrame:
    """Return each fleet's `cells`, `zeros` and `missing`, in the years and ages that it has."""
    rows: dict[str, dict[str, int]] = {}
    for fleet in ("catch", *age_parts.surveys_of(frame)):
        values = frame[fleet if not rows else f"index_{fleet}"]
        years, ages = frame["year"][values.notna()], frame["age"][values > 0]
        own = values[frame["year"].between(years.min(), years.max()) & frame["age"].isin(ages)]
        rows[fleet] = {"cells": len(own), "zeros": (own == 0).sum(), "missing": own.isna().sum()}
    return pd.DataFrame(rows).T


def _count_gaps(frame: pd.DataFrame, are_censored: bool) -> None:
    counts = gaps(frame).query("zeros + missing > 0")
    said = [f"{x.Index}, {x.zeros} and {x.missing} of {x.cells}" for x in counts.itertuples()]
    if said:
        opening = "Zeros and missing values are left out, as in SAM."
        if are_censored:
            opening = (
                "A zero counts as less than its age's least value. Missing values are left out."
            )
        warn(f"{opening} Their counts: {'; '.join(said)}.")


def with_plus_group(frame: pd.DataFrame, age: int) -> pd.DataFrame:
    """Add up the numbers from an age on. Its biology is the mean of those ages, by their catch."""
    ages = frame["age"].dropna()
    if not ages.min() + 2 <= age <= ages.max():
        possible = age_parts.span(ages[ages >= ages.min() + 2])
        raise InputError(f"plus_group is {age}. Give true, false, or an age of {possible}.")
    old = frame[frame["age"] >= age]
    years, usual = old["year"], old["catch"].groupby(old["age"]).transform("sum")
    caught = old["catch"].where(old["catch"].groupby(years).transform("sum") > 0, usual).fillna(0)
    caught += not caught.any()
    merged = old.groupby("year").first()
    for name in (x for x in age_parts.PARTS if x in frame and x != "catch"):
        weights = caught * (old["landed"] + 1e-9 if name == "landing_weight" else 1)
        weights *= old["stock_weight"] + 1e-9 if name == "maturity" else 1
        merged[name] = (old[name] * weights).groupby(years).sum() / weights.groupby(years).sum()
    for name in ("catch", *(f"index_{x}" for x in age_parts.surveys_of(frame))):
        is_seen = old[name].notna().groupby(old["age"]).transform("any")
        is_whole = (old[name].notna() | ~is_seen).groupby(years).all()
        merged[name] = old[name].groupby(years).sum(min_count=1).where(is_whole)
    kept = pd.concat([frame[~(frame["age"] >= age)], merged.assign(age=age).reset_index()])
    return kept.sort_values(["year", "age"], na_position="first", ignore_index=True)


def split(frame: pd.DataFrame, years: Mapping[str, int]) -> pd.DataFrame:
    """Make two surveys of each: before some year, and from it on."""
    for name, year in years.items():
        own, is_late = frame[age_parts.columns_of(frame, name)], frame["year"] >= year
        for ending, rows in ((f"to_{year - 1}", ~is_late), (f"from_{year}", is_late)):
            names = {f"{x}_{name}": f"{x}_{name}_{ending}" for x in age_parts.OF_A_SURVEY}
            frame = frame.join(own.where(rows, np.nan, axis=0).rename(columns=names))
        frame = frame.drop(columns=list(own))
    return frame
