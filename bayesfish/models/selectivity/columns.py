"""Read the catches of a selectivity trial, by length class."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data.headers import Role, naming_hint
from bayesfish.data.leftovers import is_unknown, settle, shares
from bayesfish.data.reader import Columns
from bayesfish.data.roles import COUNT, LENGTH
from bayesfish.data.sizes import length_classes, require_classes, varying_labels
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import mentions
from bayesfish.errors import InputError, warn

# Each design's columns of counts: the gear under test, and then any other.
GEARS = {
    "covered": ("codend", "cover"),
    "paired": ("test", "control"),
    "known": ("count",),
    "single": ("count",),
}
_SIDES = ("codend", "cover", "test", "control")
COLUMNS = Columns(
    (
        LENGTH,
        *(Role(side, f"<{side}>", several="parts") for side in _SIDES),
        replace(COUNT, synonyms="<count> catch caught", hides=None),
        Role("proportion", "<proportion>"),
        Role("haul", "<haul>"),
        *(Role(f"{x}_fraction", f"<{x}>_<fraction> (?:q|<fraction>)_<{x}>") for x in _SIDES),
        Role("count_fraction", "<fraction>"),
    )
)


def _counts(table: Table, column: Column) -> np.ndarray:
    counts = table.counts(column)
    if blanks := int(np.isnan(counts).sum()):
        warn(f"{table.source}: {blanks} blank cells under {column.header!r} count as no fish.")
    return np.nan_to_num(counts).astype(np.int64)


def design_of(columns: "pd.Index | list[str]") -> str:
    """Name the design that has these standard columns."""
    found = [name for name, gears in GEARS.items() if gears[-1] in columns]
    return "single" if found[0] == "known" and "proportion" not in columns else found[0]


def read_trial(table: Table) -> pd.DataFrame:
    """Return any `haul`, `length`, the design's counts, and any `proportion` and fractions."""
    present = [kind.name for kind in table.roles if table.find(kind.name)]
    if {"cover", "control"} <= set(present):
        raise InputError(f"{table.source} has both a cover and a control. Fit each trial alone.")
    if not {"cover", "control", "count"} & set(present):
        raise table.lacks("cover", "'cover' (with 'codend'), 'control' (with 'test') or 'count'")
    design = design_of(present)
    frame = pd.DataFrame(varying_labels(table, "haul") | {"length": length_classes(table)})
    table.refuse(
        table.require("length"),
        frame.duplicated().to_numpy(),
        "the length {} stands twice. Add the rows up, or tell them apart with a column haul.",
    )
    for gear in GEARS[design]:
        role = (
            "codend" if gear == "test" and "test" not in present and "codend" in present else gear
        )
        frame[gear] = _counts(table, table.require(role))
        if not frame[gear].any():
            raise InputError(f"{table.source} has no fish under {gear}, so it shows no selection.")
        if column := table.one(f"{gear}_fraction") or table.one(f"{role}_fraction"):
            frame[f"{gear}_fraction"] = share = table.amounts(
                column, "Type 1 if all were measured."
            )
            problem = "{} is not the share of the fish that were measured. Give 0.25 for a quarter."
            table.refuse(column, (share == 0) | (share > 1), problem)
    if design == "known":
        column = table.require("proportion")
        frame["proportion"] = share = table.amounts(column, "Give the population's share.")
        problem = "the share is 0, but fish were caught. Correct it, or drop the row."
        table.refuse(column, (share == 0) & (frame["count"] > 0).to_numpy(), problem)
    _refuse_stray_fractions(table)
    settle(table, "Selectivity reads length, one design's counts, fractions and haul.")
    require_classes(table, len(frame), frame["length"][frame[GEARS[design][0]] > 0])
    return frame


def _refuse_stray_fractions(table: Table) -> None:
    """A share that was measured changes the curve, so it can't be left out for its header."""
    said = "<fraction> sub_sampl[a-z]* sampling raising"
    for column in table.unused():
        if column.is_numeric and (
            mentions(said, column.header) or (is_unknown(column) and shares(table, column))
        ):
            raise InputError(
                f"{table.source}: {column.header!r} is not understood. If it is the share of the "
                "fish that were measured, name it with its gear, as in "
                f"{naming_hint('cover_fraction', column.header)}. If not, leave it out with "
                f"{naming_hint('ignore', column.header)}."
            )
