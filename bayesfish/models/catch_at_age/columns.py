"""Read a stock's catches, biology and surveys at age."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.arguments import number, require_at_most
from bayesfish.data.age_parts import BIOMASS, Part, ages_hint, assembled
from bayesfish.data.at_age import gather
from bayesfish.data.request import Request, naming_hint
from bayesfish.data.sources import UNNAMED, Source, title_of
from bayesfish.errors import InputError, listing, warn
from bayesfish.models.catch_at_age.sharing import age_range, by_fleet

LEAST_YEARS, LEAST_VALUES = 6, 3
MOST_SURVEYS = 30


def read(data: Source, request: Request, timing: Any, survey_ages: Any) -> pd.DataFrame:
    """Return the one table of the model."""
    parts = gather(data, request)
    names = [part.name for part in parts if part.name]
    require_at_most(MOST_SURVEYS, surveys=len(names))
    timings, kept = by_fleet(timing, "timing", names), by_fleet(survey_ages, "survey_ages", names)
    of_biomass = [x.name for x in parts if x.name and (x.rows["age"] == BIOMASS).all()]
    named = set(kept) if isinstance(survey_ages, Mapping) or of_biomass == names else set()
    if idle := named & set(of_biomass):
        raise InputError(
            f"survey_ages names {listing(idle)}, which has no ages. Such an index is of the SSB, "
            "or with total_biomass of all ages. Drop that option, or give the index by age."
        )
    parts = [_survey(x, timings.get(x.name), kept.get(x.name)) if x.name else x for x in parts]
    oldest = max(
        (x.rows["age"].max() for x in parts if x.role == "catch" and "age" in x.rows), default=0
    )
    for part in (x for x in parts if x.plus and x.plus < oldest):
        if len(ages := part.rows["age"]) and ages.max() == part.plus:
            request.ask(
                f"{part.where} ends in the plus group {part.plus:g}+, and the model takes only "
                f"that of the catch. {ages_hint(part, ages.min(), ages.max() - 1)}"
            )
    try:
        frame = assembled(parts, title_of(data).replace(UNNAMED, "The data"), request)
    except InputError as error:  # what is lacking may be among what was not used
        unread = (x for x in request.steps if "Not used" in x or "Not added" in x)
        raise InputError(" ".join([str(error), *unread])) from None
    _require_enough(frame)
    _count_gaps(frame)
    return frame


def surveys_of(frame: pd.DataFrame) -> list[str]:
    """Return the names of the surveys."""
    return [x.removeprefix("index_") for x in frame if x.startswith("index_")]


def _survey(part: Part, timing: Any, ages: Any) -> Part:
    rows = part.rows
    is_biomass = (rows["age"] == BIOMASS).all()
    if ages is not None and not is_biomass:
        rows = rows[rows["age"].between(*age_range(ages, "survey_ages"))]
    if timing is not None:
        rows = rows.assign(timing=number(timing, "timing (a fraction of the year)", 0, 1))
    times = rows.get("timing", pd.Series(np.nan, rows.index))
    if times.isna().all() and not is_biomass:
        warn(
            f"{part.where} has no timing, so it is taken at mid-year. Give the option timing, or a "
            f"column timing_{part.name}, as a fraction of the year."
        )
    return replace(part, rows=rows.assign(timing=times.fillna(times.mean()).fillna(0.5)))


def _require_enough(frame: pd.DataFrame) -> None:
    caught = frame[frame["catch"] > 0]
    if caught["year"].nunique() < LEAST_YEARS or caught["age"].nunique() < 3:
        raise InputError(
            f"There are catches of {caught['age'].nunique()} ages in {caught['year'].nunique()} "
            f"years. Following cohorts takes 3 ages and {LEAST_YEARS} years, and 15 years are "
            "better. For a short series, CatchCurve gives total mortality."
        )
    for name in surveys_of(frame):
        if (count := frame.loc[frame[f"index_{name}"] > 0, "year"].nunique()) < LEAST_VALUES:
            raise InputError(
                f"The survey {name} has values in {count} years, which can't show a trend. Leave "
                f"it out until it has {LEAST_VALUES}, with {naming_hint('ignore', name)}."
            )


def gaps(frame: pd.DataFrame) -> pd.DataFrame:
    """Return each fleet's `cells`, `zeros` and `missing`, in the years and ages that it has."""
    rows: dict[str, dict[str, int]] = {}
    for fleet in ("catch", *surveys_of(frame)):
        values = frame[fleet if not rows else f"index_{fleet}"]
        years, ages = frame["year"][values.notna()], frame["age"][values > 0]
        own = values[frame["year"].between(years.min(), years.max()) & frame["age"].isin(ages)]
        rows[fleet] = {"cells": len(own), "zeros": (own == 0).sum(), "missing": own.isna().sum()}
    return pd.DataFrame(rows).T


def _count_gaps(frame: pd.DataFrame) -> None:
    counts = gaps(frame).query("zeros + missing > 0")
    said = [f"{x.Index}, {x.zeros} and {x.missing} of {x.cells}" for x in counts.itertuples()]
    if said:
        bias = " Where zeros are many, that makes rare ages seem more abundant than they are."
        warn(
            f"Zeros and missing values are left out, as in SAM. Their counts: {'; '.join(said)}."
            + bias * bool(counts["zeros"].any())
        )
