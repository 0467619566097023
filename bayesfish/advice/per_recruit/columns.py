"""Read a stock's weight, selection, maturity and natural mortality at age."""

import numpy as np
import pandas as pd

from bayesfish.data.ages import ages_and_plus_group
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle, shares
from bayesfish.data.reader import Columns
from bayesfish.data.request import hint
from bayesfish.data.roles import AGE, BEFORE_SPAWNING, SHARE
from bayesfish.data.table import Table
from bayesfish.data.units import PER_YEAR
from bayesfish.errors import InputError, warn

MAX_CLASSES = 1000
# A misspelt selectivity, maturity or M would change every result.
_ROLES = (
    AGE,
    Role("weight", "(?:catch_)?<weight>(?:_at_age)? waa weca"),
    Role("selectivity", "<selectivity>", hides=shares, plausible=SHARE),
    Role("maturity", "<maturity>", hides=shares, plausible=SHARE),
    Role("M", "<M>", unit="time", hides=shares),
    Role("spawning_weight", "(?:stock|ssb|spawning)_(?:weights?|wt)(?:_at_age)? west"),
    *BEFORE_SPAWNING,
)
COLUMNS = Columns(_ROLES, needs=("age", "weight"), harmless="<length>", max_rows=MAX_CLASSES)


def read_schedule(table: Table) -> tuple[pd.DataFrame, bool]:
    """Return the columns that are there, in order of age; and whether the last age has a plus."""
    column = table.require("age")
    ages, plus = ages_and_plus_group(table, column)
    table.refuse(column, np.isnan(ages), "the age is blank. Give it, or remove the row.")
    table.refuse(column, pd.Index(ages).duplicated(), "{} stands on two rows. Keep one.")
    table.require("weight")
    frame = pd.DataFrame({"age": ages})
    for name in (known.name for known in _ROLES[1:]):
        if found := table.one(name):
            frame[name] = table.amounts(found, "Give a value for every age.")
            if not frame[name].any() and not name.startswith(("M", "F")):
                raise InputError(f"{table.source}: {found.header!r} is all zero. Fill it in.")
            weighed = ages[frame[name] > 0]
            if (
                name.endswith("weight")
                and (late := (frame[name] == 0) & (ages > weighed.min())).any()
            ):
                kept = hint("where", {"age": (int(ages.min()), int(np.ceil(weighed.max())))})
                problem = (
                    f"older fish can't weigh 0. Give the weight; or, to end the table, give {kept}."
                )
                table.refuse(found, late.to_numpy(), problem)
    settle(table, f"The table's columns are {', '.join(known.name for known in _ROLES)}.")
    frame = frame.sort_values("age", ignore_index=True)
    _mind_the_classes(table, frame)
    _in_usual_units(table, frame)
    return frame, plus is not None


def _mind_the_classes(table: Table, frame: pd.DataFrame) -> None:
    if len(frame) < 2:
        raise InputError(f"{table.source} has one age. It takes two or more.")
    widths = np.diff(frame["age"])
    if np.ptp(widths) > 0.15 * widths.min():
        after = frame["age"][widths.argmax()]
        raise InputError(
            f"{table.source}: the ages are unevenly spaced, with the widest gap after {after:g}. "
            "Give a row for every age class."
        )


def _in_usual_units(table: Table, frame: pd.DataFrame) -> None:
    """Make M per year, and the most selected age fully so."""
    if column := table.one("M"):
        unit = table.time_unit(column)
        frame["M"] *= PER_YEAR[unit or "years"]
        if unit is None and table.time_unit(table.require("age")) not in (None, "years"):
            warn(f"{table.source}: M is taken as per year. If it is not, head it as M (per month).")
    if "selectivity" in frame:
        if (most := frame["selectivity"].max()) < 0.95:
            warn(
                f"{table.source}: selectivity peaks at {most:.3g}. It is scaled to a peak of 1, so "
                "that every F is that of fully selected fish."
            )
        frame["selectivity"] /= most
