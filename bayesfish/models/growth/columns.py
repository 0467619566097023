"""Read lengths at age: a row for each fish, or a tally."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesfish.data.fish import MAX_FISH, ages_and_plus_group, complete_rows, own_columns
from bayesfish.data.headers import Role
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.request import naming_hint
from bayesfish.data.roles import AGE, COUNT, LENGTH
from bayesfish.data.table import Table
from bayesfish.errors import InputError, warn

COLUMNS = Columns(
    (LENGTH, AGE, Role("fish", "<fish>"), COUNT),
    layouts=(
        Across("sex", "length", ("age", "count")),
        Across("sample", "length", ("age", "count")),
        Across("age", "count"),
    ),
    needs=("length", "age"),
    harmless="<occasion> <trait>",
    max_rows=MAX_FISH,
    measured=True,
)


def read_lengths_at_age(
    table: Table, by: Sequence[str], covariates: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `age`, `length`, the user's own columns, and `fish` if any fish has several rows.

    Then return the `length` and the groups of all fish that were measured, and which `is_aged`.
    """
    own = own_columns(table, by, covariates)
    age, plus = ages_and_plus_group(table, table.require("age"))
    is_aged = ~np.isnan(age)
    if plus:
        warn(
            f"{table.source}: the plus group, {plus:g}+, mixes ages, so its age counts as unknown."
        )
        age[age == plus] = np.nan
    parts = {"age": age, "length": table.amounts(table.require("length")), **own}
    _refuse_zero_for_unaged(table, age, parts["length"])
    if column := table.one("fish"):
        fish = pd.Series([label or None for label in table.labels(column)], dtype=object)
        if fish.isna().any():
            warn(
                f"{table.source}: {fish.isna().sum():,} rows name no fish, so each counts as one "
                "of its own. If names stand only on each fish's first row, fill them down."
            )
        if fish.dropna().duplicated().any():
            table.refuse(
                column,
                (pd.DataFrame({"fish": fish, "age": age}).duplicated() & fish.notna()).to_numpy()
                & ~np.isnan(age),
                "the fish {} has two rows at one age. Give each fish a name of its own, or remove "
                "the column if no fish was measured twice.",
            )
            parts["fish"] = [
                label or f"(row {row})" for label, row in zip(fish, column.rows, strict=True)
            ]
    if column := table.one("count"):
        parts["count"] = table.counts(column)
    measured = pd.DataFrame({x: parts[x] for x in ("length", *by)}).assign(is_aged=is_aged)
    if "count" in parts and np.nansum(parts["count"]) <= MAX_FISH:
        measured = measured.loc[measured.index.repeat(np.nan_to_num(parts["count"]).astype(int))]
    measured = measured.dropna(subset="length", ignore_index=True)
    aged = dict(pd.DataFrame(parts)[is_aged].items())
    frame = complete_rows(table, aged, "To use one, name it in by or covariates.")
    return _one_row_per_fish(table, frame, ["age", *own]) if "count" in frame else frame, measured


def _one_row_per_fish(table: Table, frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    counts = frame.pop("count").astype(int)
    # In a tally, the same length classes come up at several ages.
    unrepeated = counts.median() >= 3 and frame["length"].nunique() > 0.8 * len(frame)
    if unrepeated or not frame.duplicated(keys).any():
        warn(
            f"{table.source} seems to hold mean lengths, not a tally, so each row weighs the same "
            "whatever its count. A row for each fish would say more."
        )
        return frame
    if not 4 <= counts.sum() <= MAX_FISH:
        raise InputError(
            f"{table.source} counts {counts.sum():,} fish; it takes 4 to {MAX_FISH:,}. Give the "
            "numbers measured, not numbers raised to a catch."
        )
    return frame.loc[frame.index.repeat(counts)].reset_index(drop=True)


def _refuse_zero_for_unaged(table: Table, age: np.ndarray, length: np.ndarray) -> None:
    column, zero, older = table.require("age"), length[age == 0], length[age >= 2]
    enough = np.isfinite(zero).sum() >= 3 and np.isfinite(older).sum() >= 3
    if enough and not column.chosen and np.nanmedian(zero) > np.nanquantile(older, 0.1):
        table.refuse(
            column,
            age == 0,
            "the fish of age 0 are as long as older ones, so 0 looks like a code for a fish that "
            f"was not aged. Leave such cells empty; or give {naming_hint('age', column.header)}.",
        )
