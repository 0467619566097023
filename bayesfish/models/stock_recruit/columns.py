"""Read spawning stock and recruits, and pair them."""

import re

import numpy as np
import pandas as pd

from bayesfish.data.headers import Plausible, Role, apart
from bayesfish.data.leftovers import settle
from bayesfish.data.reader import Columns
from bayesfish.data.table import Table
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.errors import InputError, listing, warn

LEAST_PAIRS = 4
_AT_AGE = "(?:<age>|a|wr|<recruits>)_([0-9]{1,2})(?!_[0-9]) ([0-9]{1,2})_<years>"
_LOGGED = Plausible(
    zero="0 has no logarithm. If nothing is known, give missing=0 (--missing 0). If the year did "
    "fail, give the most that could have gone unseen."
)
COLUMNS = Columns(
    (
        Role("stock", "<spawners>", several="parts", plausible=_LOGGED),
        Role(
            "recruits",
            "<recruits> <recruits>_(?:at_|a_la_)?<age>_[0-9]{1,2} "
            "<age>_[0-9]{1,2}_<recruits> r_[0-9]",
            several="parts",
            plausible=_LOGGED,
        ),
        Role("year", "<year> <cohort>"),
        Role("recruit_age", "<recruit_age>"),
    ),
    needs=("stock", "recruits"),
    harmless="<yearly> <catch> <landings> <discards> <statistic> <year> <cohort> biomass",
    max_rows=3000,
    measured=True,
)


def read_recruitment(table: Table) -> pd.DataFrame:
    """Return any `year`, in order, then `stock` and `recruits`, with NaN for blanks."""
    frame = pd.DataFrame()
    if column := table.one("year"):
        frame["year"] = table.years(column)
        problem = "{} stands on two rows. Keep one; or, for several stocks, use bayesfish batch."
        table.refuse(column, frame["year"].duplicated().to_numpy(), problem)
    for name in ("stock", "recruits"):
        frame[name] = table.amounts(table.require(name))
    for column in table.find("recruit_age"):
        table.use(column)
    settle(table, "StockRecruit reads year, stock and recruits.")
    return frame.sort_values("year", ignore_index=True) if "year" in frame else frame


def lag_of(table: Table, given: int | None) -> int:
    """Return the lag. Where the table states the recruits' age, the user must say what it is."""
    year, header = table.one("year"), table.require("recruits").header
    if found := mentions(_AT_AGE, re.sub(r"\b1[0e]\S*\d|\d{3}", "", apart(header))):
        age = int(found[1] or found[2])
    elif (column := table.one("recruit_age")) and column.is_numeric:
        age, header = int(np.nanmax(column.rough)), column.header
    else:
        age = 0
    if age and not (year and is_one_of("<cohort>", year.header)):
        if given is None:
            raise InputError(
                f"{table.source}: by {header!r}, the recruits are of age {age}. If they stand in "
                f"the year when they arrive, give lag={age} (--set lag={age}). If each row's "
                "recruits came of that row's stock, give lag=0."
            )
        if given not in (0, age):
            warn(f"By {header!r}, the recruits are of age {age}, but lag is {given}. Check it.")
    table.note(
        f"Recruits are paired with the stock of {given} years before."
        if given
        else "Each row's recruits are taken to come of that row's stock. If they came of an "
        "earlier year's, give lag."
    )
    return given or 0


def paired(frame: pd.DataFrame, lag: int) -> pd.DataFrame:
    """Return each `year` of spawning, its `stock`, and the `recruits` of `lag` years later.

    Without years, rows count as years from 1. The index is the row that holds the recruits.
    """
    years = frame["year"] if "year" in frame else pd.Series(np.arange(len(frame)) + 1)
    stock = frame["stock"].set_axis(years).reindex(years - lag).to_numpy()
    pairs = pd.DataFrame({"year": years - lag, "stock": stock, "recruits": frame["recruits"]})
    whole = pairs.dropna()
    if len(whole) < LEAST_PAIRS:
        raise InputError(
            f"With a lag of {lag}, there are {len(whole)} pairs of stock and recruits. It takes "
            f"{LEAST_PAIRS} or more. Check the lag, or add years."
        )
    if whole["stock"].nunique() < 2:
        raise InputError("The stock is the same in every year, so there is no curve. Add years.")
    if gaps := sorted(set(pairs["year"][pairs["year"] >= years.min()]) - set(whole["year"])):
        what = "year classes" if "year" in frame else "rows"
        warn(f"The {what} {listing(gaps)} lack stock or recruits, and won't be used.")
    return whole
