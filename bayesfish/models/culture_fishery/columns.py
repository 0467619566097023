"""Read the catches and sizes of stocked fish, by year and age."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import units, values
from bayesfish.data.cohorts import MAX_ROWS
from bayesfish.data.fish import ages_and_plus_group
from bayesfish.data.headers import Plausible, Role
from bayesfish.data.leftovers import settle
from bayesfish.data.reader import Columns
from bayesfish.data.roles import AGE, CATCH, LENGTH, WEIGHT
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, words
from bayesfish.errors import InputError

COLUMNS = Columns(
    (
        Role("year", "<year> time"),
        AGE,
        replace(
            CATCH, synonyms=f"{CATCH.synonyms} catch_(?:numbers?|no|per_ha) (?:numbers?_)?caught"
        ),
        *(replace(size, plausible=Plausible()) for size in (WEIGHT, LENGTH)),
        Role("stocked", "<stocked>", several="parts", hides=lambda *_: True),
        Role("species", "<species>"),
        Role("month", "months? mes mois bulan"),
    ),
    harmless="<length> <weight> <cohort> <date> <statistic>",
    max_rows=MAX_ROWS,
)


def read_stocked(table: Table, totals: bool) -> pd.DataFrame:
    """Return any `species`, `year`, `age`, `catch`, `weight` (g) or `length`, and `stocked`.

    With `totals`, numbers are for the whole water, and a header may not say otherwise.
    """
    frame = pd.DataFrame()
    if column := table.one("species"):
        frame["species"] = table.labels(column)
        table.refuse(column, frame["species"].to_numpy() == "", "the cell is blank. Name it.")
    frame["year"], column = _times(table), table.require("age")
    frame["age"], plus = ages_and_plus_group(table, column)
    table.refuse(column, frame["age"].isna().to_numpy(), "the age is blank. Give it.")
    if plus is not None:
        raise InputError(f"{table.source}: a plus group mixes cohorts. Split or remove it.")
    problem = "age {} stands twice in this year. Add the rows up, or tell them apart by species."
    table.refuse(column, frame.duplicated().to_numpy(), problem)
    frame["catch"] = _numbers(table, table.require("catch"), totals)
    size = "length" if table.find("length") and not table.find("weight") else "weight"
    column = table.require(size)
    # Spreadsheets often show 0 for the mean size of no fish.
    frame[size] = table.amounts(column) * _size_unit(table, column)
    frame[size] = frame[size].where(frame[size] > 0)
    frame["stocked"] = _numbers(table, found, totals) if (found := table.one("stocked")) else np.nan
    settle(table, "CultureFishery reads species, year, age, catch, weight and stocked.")
    return frame.sort_values(list(frame)[:-3], ignore_index=True)


def _numbers(table: Table, column: Column, totals: bool) -> np.ndarray:
    if units.size(column.units, units.GRAMS):
        raise InputError(f"{table.source}: {column.header!r} is a weight. Give numbers of fish.")
    if totals and re.search("per_(ha|hectare)|density", words(column.header)):
        raise InputError(
            f"{table.source}: {column.header!r} is per hectare already, but area is given. Give "
            "catch and stocked both as totals with area, or both per hectare without it."
        )
    return table.amounts(column) * (units.size(column.units, units.MULTIPLES) or 1)


def _times(table: Table) -> np.ndarray:
    column = table.require("year")
    if all(map(values.is_number, column.cells)) and (times := table.amounts(column) % 1).any():
        times = table.amounts(column)
    else:
        times = table.years(column)
    if month := table.one("month"):
        months = table.counts(month, "Give each row's month.")
        table.refuse(month, (months < 1) | (months > 12), "{} is no month. Give 1 to 12.")
        times = times + (months - 1) / 12
    return times


def _size_unit(table: Table, column: Column) -> float:
    """Return the grams in a weight's unit. A length stays in the unit that its `a` is for."""
    grams = units.size(column.units, units.GRAMS)
    if (
        column.role == "weight"
        and not grams
        and not is_one_of("<not_a_unit> mean average", column.units or "mean")
    ):
        raise InputError(
            f"{table.source}: in {column.header!r}, {column.units!r} is no unit of weight that is "
            "known. Write g, kg, oz or lb in its place."
        )
    return grams or 1
