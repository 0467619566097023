"""Read the catches of gillnets, by length class and mesh."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.roles import COUNT, EFFORT, LENGTH
from bayesfish.data.sizes import length_classes, require_classes, varying_labels
from bayesfish.data.table import Column, Table
from bayesfish.errors import InputError, warn


def _is_by_net(table: Table, column: Column) -> bool:
    """Whether a column has one value for each net, as its effort would."""
    nets = [x.cells for x in table.columns if x.role in ("mesh", "experiment")]
    kinds = len(set(zip(*nets, column.cells, strict=True)))
    return kinds == len(set(zip(*nets, strict=True))) and len(column.distinct) > 1


COLUMNS = Columns(
    (
        LENGTH,
        Role("mesh", "<mesh>", unit="length"),
        replace(COUNT, synonyms="<count> catch caught"),
        Role("experiment", "<experiment>"),
        replace(EFFORT, hides=_is_by_net),
    ),
    layouts=(Across("mesh", "count", ("effort",)),),
    harmless="<occasion> <trait>",
)


def _drop_empty_nets(table: Table) -> None:
    """Where each row is a fish, one without a length is a net that caught none."""
    if (column := table.one("length")) and not table.find("count"):
        kept = [i for i, cell in enumerate(column.cells) if not values.is_missing(cell)]
        if kept and (blank := len(column.cells) - len(kept)):
            warn(f"{table.source}: {blank:,} rows have no length, and are left out.")
            table.columns = [x.keeping(kept) for x in table.columns]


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


def read_gillnets(table: Table) -> pd.DataFrame:
    """Return any `experiment`, `length`, `mesh`, `count` and any `effort`.

    Each experiment has a row for every one of its lengths in every one of its meshes.
    """
    _drop_empty_nets(table)
    column = table.require("mesh")
    mesh = table.amounts(column, "Give each row's mesh size.")
    table.refuse(column, mesh == 0, "a mesh can't be 0. Give its size.")
    if len(sizes := np.unique(mesh)) > 2 and (sizes == np.arange(1, len(sizes) + 1)).all():
        warn(
            f"{table.source}: the meshes 1 to {len(sizes)} are taken as sizes. If they only number "
            "the nets, the results are wrong: give each one's mesh size."
        )
    frame = pd.DataFrame(
        varying_labels(table, "experiment") | {"length": length_classes(table), "mesh": mesh}
    )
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
    settle(table, "GillnetSelectivity reads length, mesh, count, experiment and effort.")
    nets = frame.drop(columns=["length", "count"]).drop_duplicates()
    classes = frame[keys[:-1]].drop_duplicates()
    grid = classes.merge(nets, how="inner" if "experiment" in frame else "cross")
    counts = frame.groupby(keys, as_index=False)["count"].sum()
    grid = grid.merge(counts, how="left").fillna({"count": 0}).astype({"count": "int64"})
    caught = grid[grid["count"] > 0]
    require_classes(table, len(grid), caught["length"])
    if caught.groupby(keys[:-1]).size().max() < 2:
        raise InputError(
            f"{table.source}: no length class was caught in two meshes, so they can't be compared. "
            "Use wider length classes, or closer meshes."
        )
    return grid.sort_values(keys, ignore_index=True)
