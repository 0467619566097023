"""Cut the model's table as an assessment's configuration does: its ages, and its surveys' years."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.data.age_parts import OF_A_SURVEY, PARTS, columns_of, span, surveys_of
from bayesfish.errors import InputError


def with_plus_group(frame: pd.DataFrame, age: int) -> pd.DataFrame:
    """Add up the numbers from an age on. Its biology is the mean of those ages, by their catch."""
    ages = frame["age"].dropna()
    if not ages.min() + 2 <= age <= ages.max():
        possible = span(ages[ages >= ages.min() + 2])
        raise InputError(f"plus_group is {age}. Give true, false, or an age of {possible}.")
    old = frame[frame["age"] >= age]
    years, usual = old["year"], old["catch"].groupby(old["age"]).transform("sum")
    caught = old["catch"].where(old["catch"].groupby(years).transform("sum") > 0, usual).fillna(0)
    caught += not caught.any()
    merged = old.groupby("year").first()
    for name in (x for x in PARTS if x in frame and x != "catch"):
        weights = caught * (old["landed"] + 1e-9 if name == "landing_weight" else 1)
        weights *= old["stock_weight"] + 1e-9 if name == "maturity" else 1
        merged[name] = (old[name] * weights).groupby(years).sum() / weights.groupby(years).sum()
    for name in ("catch", *(f"index_{x}" for x in surveys_of(frame))):
        is_seen = old[name].notna().groupby(old["age"]).transform("any")
        is_whole = (old[name].notna() | ~is_seen).groupby(years).all()
        merged[name] = old[name].groupby(years).sum(min_count=1).where(is_whole)
    kept = pd.concat([frame[~(frame["age"] >= age)], merged.assign(age=age).reset_index()])
    return kept.sort_values(["year", "age"], na_position="first", ignore_index=True)


def split(frame: pd.DataFrame, years: Mapping[str, int]) -> pd.DataFrame:
    """Make two surveys of each: before some year, and from it on."""
    for name, year in years.items():
        own, is_late = frame[columns_of(frame, name)], frame["year"] >= year
        for ending, rows in ((f"to_{year - 1}", ~is_late), (f"from_{year}", is_late)):
            names = {f"{x}_{name}": f"{x}_{name}_{ending}" for x in OF_A_SURVEY}
            frame = frame.join(own.where(rows, np.nan, axis=0).rename(columns=names))
        frame = frame.drop(columns=list(own))
    return frame
