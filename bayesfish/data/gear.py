"""Read the catches of selectivity trials, by length class."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.matrix_layout import stack
from bayesfish.data.reader import Source, read_table
from bayesfish.data.roles import EFFORT, LENGTH, NUMBER, role
from bayesfish.data.table import Column, Recogniser, Table
from bayesfish.errors import InputError, warn

MAX_CELLS = 20_000
# Each design's columns of counts: the gear under test, and then any other.
GEARS = {
    "covered": ("codend", "cover"),
    "paired": ("test", "control"),
    "known": ("count",),
    "single": ("count",),
}
_COUNT = role("count", " ".join([*NUMBER.synonyms, "catch caught"]))
_N = "(?:(?:n|no|number|count)_(?:in_)?)?"
_SHARE = "(?:fraction|frac|sampled|sampling_fraction)"
_ROLES = (
    LENGTH,
    role("codend", f"{_N}(?:cod_?end|retained)(?:_n|_count)?"),
    role("cover", f"{_N}(?:cover|escaped|escapees)(?:_n|_count)?"),
    role("test", f"{_N}(?:test|experimental)(?:_n|_count|_gear|_codend)?"),
    role("control", f"{_N}(?:control|ctrl|unselective)(?:_n|_count|_gear|_codend)?"),
    _COUNT,
    role("proportion", "proportions? population(?:_proportion|_share)? prop p"),
    role("haul", "haul_(?:id|no|number) tow set pair"),
    *(
        role(f"{x}_fraction", f"{x}_{_SHARE} (?:q|{_SHARE})_{x}")
        for x in ("codend", "cover", "test", "control")
    ),
    role("count_fraction", _SHARE),
)
_GILLNET_ROLES = (
    LENGTH,
    role("mesh", "(?:stretched_|bar_)?mesh(?:_?size)?(?:_mm|_cm|_in)?"),
    _COUNT,
    role("experiment", "experiment_(?:id|no|number) trial sample site lake year"),
    EFFORT,
)
_RANGE = re.compile(r"([\d.,]+) ?(?:-|\u2013|to) ?([\d.,]+)")


def _lengths(table: Table) -> np.ndarray:
    """Return the classes' midpoints. A class may be written as a range, such as 20-22."""
    column = table.require("length")
    for i, cell in enumerate(column.cells):
        if isinstance(cell, str) and (found := _RANGE.fullmatch(cell)):
            low, high = (values.to_number(x.replace(",", "."), ".") for x in found.groups())
            if low is not None and high is not None and low < high:
                column.cells[i] = (low + high) / 2
    lengths = table.amounts(column, "Give each row's length.")
    table.refuse(column, lengths == 0, "a length can't be 0. Give the middle of each class.")
    return lengths


def _labels(table: Table, name: str) -> dict[str, np.ndarray]:
    if (column := table.one(name)) is None:
        return {}
    labels = np.array(table.labels(column), dtype=object)
    table.refuse(column, labels == "", f"the cell is blank. Name each row's {name}.")
    return {name: labels} if len(set(labels)) > 1 else {}


def _counts(table: Table, column: Column) -> np.ndarray:
    counts = table.counts(column)
    if blanks := int(np.isnan(counts).sum()):
        warn(f"{table.source}: {blanks} blank cells under {column.header!r} count as no fish.")
    return np.nan_to_num(counts).astype(np.int64)


def _require_size(table: Table, cells: int, caught: pd.Series) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{table.source} makes {cells:,} counts, over the limit of {MAX_CELLS:,}. Use wider "
            "length classes."
        )
    if caught.nunique() < 3:
        raise InputError(f"{table.source} needs fish in three or more length classes.")


def design_of(columns: "pd.Index | list[str]") -> str:
    """Name the design that has these standard columns."""
    found = [name for name, gears in GEARS.items() if gears[-1] in columns]
    return "single" if found[0] == "known" and "proportion" not in columns else found[0]


def read_trial(
    source: Source, columns: Mapping[str, str] | None, decimal: str | None, sheet: str | None
) -> pd.DataFrame:
    """Return any `haul`, `length`, the design's counts, and any `proportion` and fractions."""
    table = read_table(source, Recogniser(_ROLES, columns), decimal=decimal, sheet=sheet)
    if table.find("control") and not table.find("test") and (codend := table.one("codend")):
        codend.meaning = Recogniser(_ROLES, None).column("test", [], []).meaning
    present = [kind.name for kind in _ROLES if table.find(kind.name)]
    if {"cover", "control"} <= set(present):
        raise InputError(f"{table.source} has both a cover and a control. Fit each trial alone.")
    if not {"cover", "control", "count"} & set(present):
        raise table.lacks("cover", "'cover' (with 'codend'), 'control' (with 'test') or 'count'")
    design = design_of(present)
    frame = pd.DataFrame(_labels(table, "haul") | {"length": _lengths(table)})
    table.refuse(
        table.require("length"),
        frame.duplicated().to_numpy(),
        "the length {} stands twice. Add the rows up, or tell them apart with a column haul.",
    )
    for gear in GEARS[design]:
        frame[gear] = _counts(table, table.require(gear))
        if not frame[gear].any():
            raise InputError(f"{table.source} has no fish under {gear}, so it shows no selection.")
        if column := table.one(f"{gear}_fraction"):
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
    table.warn_unused("Selectivity reads length, one design's counts, fractions and haul.")
    _require_size(table, len(frame), frame["length"][frame[GEARS[design][0]] > 0])
    return frame


def _mind_repeats(table: Table, frame: pd.DataFrame, keys: list[str]) -> None:
    """Counts of one length and mesh are added up, which is wrong if the meshes' sets differ."""
    if not (repeated := frame.duplicated(keys).to_numpy()).any():
        return
    remedy = (
        "Tell the sets apart with a column experiment; or add up each mesh's counts, and its "
        "effort too."
    )
    if "effort" in frame:
        problem = "the length {} stands twice for one mesh, so its total effort is unclear. "
        table.refuse(table.require("length"), repeated, problem + remedy)
    warn(
        f"{table.source}: some lengths stand twice for one mesh, and are added up. That is right "
        f"only if all meshes were fished equally. If not: {remedy}"
    )


def read_gillnets(
    source: Source, columns: Mapping[str, str] | None, decimal: str | None, sheet: str | None
) -> pd.DataFrame:
    """Return any `experiment`, `length`, `mesh`, `count` and any `effort`.

    Each experiment has a row for every one of its lengths in every one of its meshes.
    """
    table = read_table(source, Recogniser(_GILLNET_ROLES, columns), decimal=decimal, sheet=sheet)
    stack(table, "mesh", "count")
    column = table.require("mesh")
    mesh = table.amounts(column, "Give each row's mesh size.")
    table.refuse(column, mesh == 0, "a mesh can't be 0. Give its size.")
    if len(sizes := np.unique(mesh)) > 2 and (sizes == np.arange(1, len(sizes) + 1)).all():
        warn(
            f"{table.source}: the meshes 1 to {len(sizes)} are taken as sizes. If they only number "
            "the nets, the results are wrong: give each one's mesh size."
        )
    frame = pd.DataFrame(_labels(table, "experiment") | {"length": _lengths(table), "mesh": mesh})
    keys = list(frame)
    net = [key for key in keys if key != "length"]
    if effort := table.one("effort"):
        frame["effort"] = table.amounts(effort, "Give the effort of each row's mesh.")
        first = frame.groupby(net)["effort"].transform("first")
        problem = (
            "{} is zero, or not the effort on this mesh's first row. Give each mesh one total."
        )
        table.refuse(effort, ((first != frame["effort"]) | (first == 0)).to_numpy(), problem)
    if counted := table.one("count"):
        frame["count"] = table.counts(counted)
        _mind_repeats(table, frame, keys)
        fished = frame.groupby(net)["count"].transform("count") > 0  # an all-blank mesh was not set
        frame = frame[fished]
        if blanks := int(frame["count"].isna().sum()):
            warn(f"{table.source}: {blanks} blank cells count as no fish.")
    elif (
        not frame.duplicated(keys).any()
        and len(frame) == len(frame[net].drop_duplicates()) * frame["length"].nunique()
    ):
        raise table.lacks("count", "'count'")
    else:
        frame["count"] = 1
    table.warn_unused("GillnetSelectivity reads length, mesh, count, experiment and effort.")
    nets = frame.drop(columns=["length", "count"]).drop_duplicates()
    classes = frame[keys[:-1]].drop_duplicates()
    grid = classes.merge(nets, how="inner" if "experiment" in frame else "cross")
    counts = frame.groupby(keys, as_index=False)["count"].sum()
    grid = grid.merge(counts, how="left").fillna({"count": 0}).astype({"count": "int64"})
    caught = grid[grid["count"] > 0]
    _require_size(table, len(grid), caught["length"])
    if caught.groupby(keys[:-1]).size().max() < 2:
        raise InputError(
            f"{table.source}: no length class was caught in two meshes, so they can't be compared. "
            "Use wider length classes, or closer meshes."
        )
    return grid.sort_values(keys, ignore_index=True)
