"""Read the ages in a catch: numbers by age, or one row for each fish."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data.fish import ages_and_plus_group, whole_fish
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.request import naming_hint
from bayesfish.data.roles import AGE, COUNT, YEAR
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.vocabulary import mentions, words
from bayesfish.errors import InputError, listing, warn

MAX_SAMPLES = 100
COLUMNS = Columns(
    (
        AGE,
        replace(COUNT, synonyms="<count> <catch> <landings> <discards> abundance abundancia"),
        YEAR,
        Role("sample", "<sample>"),
        Role("sample_size", "effective_sample_size"),
    ),
    layouts=tuple(Across(key, "count") for key in ("age", "year", "sex", "sample")),
    harmless="<occasion> <trait>",
)


def read_ages(table: Table) -> tuple[pd.DataFrame, float | None]:
    """Return `age` and `count`, after any `year` or `sample`; and any plus group's age."""
    column = table.require("age")
    ages, plus = ages_and_plus_group(table, column)
    _refuse_lengths(table, column, ages)
    frame = pd.DataFrame(_samples(table) | {"age": ages})
    keys = list(frame)
    if counted := table.one("count"):
        table.refuse(column, np.isnan(ages), "the age is blank. Give it, or remove the row.")
        frame = _of_a_key(table, _with_counts(table, counted, frame))
        if sexes := [x for x in table.unused() if x.headers and x.role == "sex"]:
            table.use(sexes[0])
            table.note("The sexes are added up.")
        elif (repeated := frame["age"][frame.duplicated(keys)]).size:
            names = [x.header for x in table.unused() if not x.is_numeric][:1]
            remedy = f"give {naming_hint('sample', *names)}" if names else "add a column sample"
            warn(
                f"{table.source}: the age {listing(f'{x:g}' for x in repeated.unique())} has "
                f"several rows, which are added up. To keep samples apart, {remedy}."
            )
    else:
        least = 3 if len(table.columns) > len(keys) else 6  # a few single fish may all differ
        if len(frame) >= least and _is_a_list_of_ages(frame):
            raise InputError(
                f"{table.source} lists each age once, but has no 'count' column. Its headers are: "
                f"{headers_of(table.columns)}. Give the numbers of fish, not shares, under that "
                f"header, or name their columns with {naming_hint('count')}."
            )
        if unaged := int(np.isnan(ages).sum()):
            warn(f"{table.source}: {unaged:,} fish have no age, and are left out.")
        frame["count"] = 1
        table.note("Each row is one fish.")
    settle(table, "CatchCurve reads age, count, and year or sample.")
    frame = frame.groupby(keys, as_index=False).sum()
    are_whole = np.allclose(frame["count"], frame["count"].round(), rtol=0, atol=1e-9)
    return frame.round({"count": 0}).astype({"count": "int64"}) if are_whole else frame, plus


def _with_counts(table: Table, column: Column, frame: pd.DataFrame) -> pd.DataFrame:
    """Add the counts, and drop the samples that have none."""
    counts = pd.Series(table.amounts(column))
    samples = frame.iloc[:, 0] if len(frame.columns) > 1 else pd.Series(0, frame.index)
    totals = counts.groupby(samples).sum()
    are_shares = any(np.allclose(totals[totals > 0], x, rtol=0.02) for x in (1, 100))
    if (
        "%" in column.header
        or "percent" in words(column.header)
        or (are_shares and not column.chosen and counts.mod(1).any())
    ):
        table.counts(column)  # refuses them
    table.refuse(column, (counts > 1e12).to_numpy(), "{} is too large for a count. Check it.")
    sampled = counts.groupby(samples).transform("count") > 0
    if sampled.any() and not sampled.all():
        warn(
            f"{table.source} has no counts for {listing(samples[~sampled].unique())}, so that is "
            "left out."
        )
    blank = counts.isna() & (sampled | ~sampled.any())
    if column.headers and not (counts == 0).any():  # a pivot table leaves its zeros blank
        by_sample = counts[frame["age"].sort_values().index].groupby(samples)
        thin = blank & (np.fmin(by_sample.ffill(), by_sample.bfill()) <= 5)
        if thin.any():
            warn(f"{table.source}: {thin.sum()} blank cells beside small counts count as no fish.")
        blank &= ~thin
    table.refuse(
        column, blank.to_numpy(), "the cell is blank. Type 0 if there were no fish of that age."
    )
    return frame.assign(count=counts.fillna(0))[sampled]


def _of_a_key(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Scale each sample to its `sample_size`, if the table has one, as an age-length key's has."""
    if (column := table.one("sample_size")) is None:
        return frame
    sizes = pd.Series(table.amounts(column, "Give the sample's size in each row."))[frame.index]
    samples = frame.iloc[:, 0] if len(frame.columns) > 2 else pd.Series(0, frame.index)
    if (sizes.groupby(samples).nunique() > 1).any():
        raise InputError(
            f"{table.source}: {column.header!r} varies within a sample. Give the size of the whole "
            f"sample in each row, or leave it out with {naming_hint('ignore', column.header)}."
        )
    for other in table.unused():
        if other.header in ("proportion", "se"):
            table.use(other)
    table.note("The counts are scaled to the sample's size.")
    shares = frame["count"] / frame["count"].groupby(samples).transform("sum")
    return frame.assign(count=whole_fish((shares * sizes).fillna(0), samples))


def _refuse_lengths(table: Table, column: Column, ages: np.ndarray) -> None:
    """Refuse classes that are wider than a year, or a matrix whose bare numbers begin too high."""
    classes = np.unique(ages[~np.isnan(ages)])
    if column.chosen or len(classes) < 4:
        return
    is_bare = not any(mentions("<age>", x) for x in set(column.headers or ["age"]))
    are_wide = np.diff(classes).min() >= 2
    if are_wide or (is_bare and classes[0] >= 8):
        remedy = (
            "give a class for each year, and any other unit in the header, as in age (months)"
            if are_wide
            else f"head the columns age_{classes[0]:g}, age_{classes[1]:g} and so on"
        )
        raise InputError(
            f"{table.source}: the ages {listing((f'{x:g}' for x in classes), 4)} look like length "
            f"classes. A catch curve needs ages. If they are ages, {remedy}."
        )


def _is_a_list_of_ages(frame: pd.DataFrame) -> bool:
    """Whether the rows are age classes, which a sample of single fish would hardly be."""
    repeats = frame.groupby(list(frame)).size()
    return repeats.nunique() == 1 and (frame["age"] % 1).nunique() == 1


def _samples(table: Table) -> dict[str, np.ndarray]:
    """Return the column that tells samples apart. A year and a sample together make one label."""
    year, sample = table.one("year"), table.one("sample")
    found = {}
    if sample:
        labels = np.array(table.labels(sample), dtype=object)
        table.refuse(sample, labels == "", "the cell is blank. Name each row's sample.")
        if year:
            labels = labels + " " + table.years(year).astype(str).astype(object)
        found["sample"] = labels
    elif year:
        found["year"] = table.years(year)
    for name, labels in found.items():
        if len(set(labels)) > MAX_SAMPLES:
            raise InputError(
                f"{table.source} has {len(set(labels)):,} values of {name}, over the limit of "
                f"{MAX_SAMPLES}. Pool some; or, if that column only numbers the fish, remove it."
            )
    return found
