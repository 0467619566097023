"""Read the catches of a selectivity trial, by length class."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data.headers import Plausible, Role
from bayesfish.data.leftovers import settle, shares
from bayesfish.data.reader import Columns
from bayesfish.data.request import hint, naming_hint
from bayesfish.data.roles import COUNT, LENGTH
from bayesfish.data.sizes import length_classes, require_classes, varying_labels
from bayesfish.data.table import Column, Table
from bayesfish.errors import InputError, listing, warn

# Each design's columns of counts: the gear under test, and then any other.
GEARS = {
    "covered": ("codend", "cover"),
    "paired": ("test", "control"),
    "known": ("count",),
    "single": ("count",),
}
_SIDES = ("codend", "cover", "test", "control")
_NONE = "no fish were measured at all. Give 0.25 for a quarter."
_MEASURED = Plausible(most=1, zero=_NONE)
COLUMNS = Columns(
    (
        LENGTH,
        *(Role(side, f"<{side}>", several="parts") for side in _SIDES),
        replace(COUNT, synonyms="<count> catch caught", hides=None),
        Role("proportion", "<proportion>"),
        Role("haul", "<haul>"),
        *(
            Role(f"{x}_fraction", f"<{x}>_<fraction> (?:q|<fraction>)_<{x}>", plausible=_MEASURED)
            for x in _SIDES
        ),
        Role("count_fraction", "<fraction>", plausible=_MEASURED),
        # As in the R package selfisher: the tested gear's fraction over the other's.
        Role(
            "fraction_ratio",
            "q_ratio",
            hides=lambda table, _: not any(x.role.endswith("_fraction") for x in table.columns),
            plausible=Plausible(zero=_NONE),
        ),
    ),
    harmless="<occasion> <sex> <total>",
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
        "the length {} stands twice. Add the rows up, or name the column that tells the hauls "
        f"apart, with {naming_hint('haul')}.",
    )
    for gear in GEARS[design]:
        role = (
            "codend" if gear == "test" and "test" not in present and "codend" in present else gear
        )
        frame[gear] = _counts(table, table.require(role))
        if not frame[gear].any():
            raise InputError(f"{table.source} has no fish under {gear}, so it shows no selection.")
        if column := table.one(f"{gear}_fraction") or table.one(f"{role}_fraction"):
            frame[f"{gear}_fraction"] = table.amounts(column, "Type 1 if all were measured.")
    fractions = [f"{gear}_fraction" for gear in GEARS[design]]
    if (
        (column := table.one("fraction_ratio"))
        and fractions[1:]
        and not set(fractions) & set(frame)
    ):
        ratio = table.amounts(column, "Type 1 if all were measured.")
        frame[fractions[0]], frame[fractions[1]] = ratio.clip(max=1), 1 / ratio.clip(min=1)
        table.note(
            f"{column.header!r} is the share measured in the "
            f"{' over that in the '.join(GEARS[design])}."
        )
    if design == "known":
        column = table.require("proportion")
        frame["proportion"] = share = table.amounts(column, "Give the population's share.")
        problem = "the share is 0, but fish were caught. Correct it, or drop the row."
        table.refuse(column, (share == 0) & (frame["count"] > 0).to_numpy(), problem)
    _ask_of_fractions(table, GEARS[design])
    settle(table, "Selectivity reads length, one design's counts, fractions and haul.")
    require_classes(table, len(frame), frame["length"][frame[GEARS[design][0]] > 0])
    return frame


def _ask_of_fractions(table: Table, gears: tuple[str, ...]) -> None:
    """A share that was measured changes the curve, whatever its header, and even if it is one."""
    free = [x for x in table.unused() if x.is_numeric and not x.chosen and shares(table, x)]
    free = [x for x in free if np.nanmin(x.rough) > 0 and np.nanmin(x.rough) < 1]
    lacking = [f"{x}_fraction" for x in reversed(gears) if not table.find(f"{x}_fraction")]
    if named := dict(zip(lacking[: len(free)][::-1], (x.header for x in free), strict=False)):
        table.spare.update(free[: len(named)])
        table.request.ask_of_leftover(
            f"{table.source}: {listing(map(repr, named.values()))} is not understood. If it is the "
            f"share of a gear's fish that were measured, name it so, as in "
            f"{hint('columns', named)}.",
            *named.values(),
        )
