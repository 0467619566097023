"""Read a table by year and age, and arrange its rows as the lives of cohorts."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.ages import ages_and_plus_group
from bayesfish.data.headers import Role, words
from bayesfish.data.reader import Source, read_table
from bayesfish.data.roles import AGE, CATCH, LENGTH, YEAR, role
from bayesfish.data.table import Column, Recogniser, Table
from bayesfish.errors import InputError, listing, warn

MAX_ROWS = 3000
_GRAMS = {
    "g|gms?|grams?": 1,
    "kgs?|kilos?|kilograms?": 1000,
    "lbs?|pounds?": 453.59237,
    "oz|ounces?": 28.349523125,
    "m?t|tons?|tonnes?": 1e6,
    "quintals?|qtls?": 1e5,
}
_FISH = {"thousands?|x?1?000s?": 1e3, "lakhs?": 1e5, "millions?": 1e6}
_ROLES = (
    Role("year", (*YEAR.synonyms, "time")),
    Role("age", (*AGE.synonyms, "age_(?:in_)?(?:months?|weeks?|days?)")),
    Role("catch", (*CATCH.synonyms, "catch_(?:numbers?|no|per_ha)", "caught", "numbers?_caught")),
    role("weight", "(?:mean_|average_|avg_)?(?:weights?|wt) w peso"),
    LENGTH,
    role(
        "stocked", "stocking(?:_density)? (?:n|no|numbers?)_stocked stocked_per_ha seed fingerlings"
    ),
    role("species", "sp taxon"),
    role("month"),
)


def read_stocked(
    source: Source,
    columns: Mapping[str, str] | None,
    decimal: str | None,
    sheet: str | None,
    totals: bool,
) -> pd.DataFrame:
    """Return any `species`, `year`, `age`, `catch`, `weight` (g) or `length`, and `stocked`.

    With `totals`, numbers are for the whole water, and a header may not say otherwise.
    """
    recogniser = Recogniser(_ROLES, columns)
    table = read_table(source, recogniser, decimal=decimal, sheet=sheet, max_rows=MAX_ROWS)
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
    frame[size] = table.amounts(column) * (_in_unit(column, _GRAMS) or 1)
    frame[size] = frame[size].where(frame[size] > 0)
    frame["stocked"] = _numbers(table, found, totals) if (found := table.one("stocked")) else np.nan
    table.warn_unused("CultureFishery reads species, year, age, catch, weight and stocked.")
    return frame.sort_values(list(frame)[:-3], ignore_index=True)


def _in_unit(column: Column, sizes: Mapping[str, float]) -> float | None:
    """Return the size of the unit that a header names, if it is one of these."""
    named = words(column.meaning.units if column.meaning else "")
    return next((x for unit, x in sizes.items() if re.search(f"(^|_)({unit})(_|$)", named)), None)


def _numbers(table: Table, column: Column, totals: bool) -> np.ndarray:
    if _in_unit(column, _GRAMS):
        raise InputError(f"{table.source}: {column.header!r} is a weight. Give numbers of fish.")
    if totals and re.search("per_(ha|hectare)|density", words(column.header)):
        raise InputError(
            f"{table.source}: {column.header!r} is per hectare already, but area is given. Give "
            "catch and stocked both as totals with area, or both per hectare without it."
        )
    return table.amounts(column) * (_in_unit(column, _FISH) or 1)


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


@dataclass(frozen=True)
class Cohorts:
    """Every cohort's life, step by step, with no gaps.

    `cells` is sorted by cohort and time. It has `species` and `cohort` as numbers from 0; `time`
    and `age_class` in steps from the first; `year`, `age`, `catch` and `weight`; `stocked` on a
    cohort's first row; and `row`, the table's own, or -1.
    """

    cells: pd.DataFrame
    step: float  # years
    years: np.ndarray  # of each time
    species: list[str]  # empty if the table names none

    def __getitem__(self, name: str) -> np.ndarray:
        return self.cells[name].to_numpy()

    @property
    def is_first(self) -> np.ndarray:
        """Whether each cell begins a cohort."""
        return ~self.cells["cohort"].duplicated().to_numpy()

    @property
    def is_last(self) -> np.ndarray:
        """Whether each cell ends a cohort."""
        return np.roll(self.is_first, -1)

    def suffixes(self) -> list[str]:
        """Return what follows a quantity's name for each species."""
        return [f"[{name}]" for name in self.species] or [""]

    def labels(self) -> list[str]:
        """Name each cell."""
        names = [f"{name}, " for name in self.species] or [""]
        rows = zip(self["species"], self["year"], self["age"], strict=True)
        return [f"{names[species]}{year:.7g}, age {age:.4g}" for species, year, age in rows]


def arrange(frame: pd.DataFrame) -> Cohorts:
    """Arrange a table with `year`, `age`, `catch`, `weight`, `stocked` and any `species`."""
    gaps = np.diff(np.unique(frame["year"].round(6)))
    if not gaps.size:
        raise InputError("The table has one year. Following cohorts takes several.")
    step = 1 / max(round(1 / np.quantile(gaps, 0.5, method="lower")), 1)
    time, age = (_in_steps(frame[name], step) for name in ("year", "age"))
    number, species = pd.factorize(frame["species"], sort=True) if "species" in frame else (0, [])
    rows = frame.assign(species=number, time=time, born=time - age, row=np.arange(len(frame)))
    spans = _usual_spans(rows)
    lives = [
        life
        for (i, born), cohort in rows.groupby(["species", "born"])
        if (
            life := _life(
                cohort,
                f"{species[i]} " if len(species) else "",
                min(born + spans.get(i, 0), time.max()),
            )
        )
        is not None
    ]
    if sum(len(life) - 1 for life in lives) < 3:
        raise InputError(
            "Too few rows follow a cohort from one step to the next. Give ages in years, rising "
            "with time, and each cohort's catch or the number stocked."
        )
    cells = pd.concat(lives, keys=range(len(lives)), names=["cohort", "time"]).reset_index()
    if len(cells) > 2 * MAX_ROWS or 2 * (cells["row"] < 0).sum() > len(cells):
        raise InputError(
            f"With steps of {step:.3g} years, most of the cohorts' rows are missing. Give a row "
            "for every step, with ages in years that rise with time."
        )
    first = frame["year"].min()
    years = first + np.arange(time.max() + 1) * (step if step < 1 else 1)
    cells["age_class"] = cells["time"] - cells.pop("born")
    cells["year"] = years[cells["time"]]
    cells["age"] = frame["age"].min() + cells["age_class"] * step
    # Where no catch was ever given, as at stocking, a blank means none.
    unfished = cells.groupby(["species", "age_class"])["catch"].transform("sum") == 0
    cells.loc[unfished, "catch"] = 0.0
    cohorts = Cohorts(cells, step, years, list(species))
    _require_each_species(cohorts)
    return cohorts


def _in_steps(column: pd.Series, step: float) -> np.ndarray:
    steps = (column.to_numpy(float) - column.min()) / step
    if (off := np.abs(steps - steps.round()) > 0.15).any():
        raise InputError(
            f"Time moves in steps of {step:.3g} years, but the {column.name} "
            f"{column.to_numpy()[off][0]:g} lies between two. Put years and ages on even steps."
        )
    return steps.round().astype(np.int64)


def _usual_spans(rows: pd.DataFrame) -> pd.Series:
    """Return each species' usual last age, in steps, among cohorts whose rows end early enough."""
    ends = rows.groupby(["species", "born"])["time"].max().reset_index()
    ends = ends[ends["time"] < rows["time"].max()]
    return (ends["time"] - ends["born"]).groupby(ends["species"]).median().astype(int)


def _life(rows: pd.DataFrame, species: str, until: int) -> pd.DataFrame | None:
    """Return a cohort's rows from when it went in, to `until` at least; or None without fish."""
    rows = rows.sort_values("time").set_index("time")
    stocked, caught = rows.index[rows["stocked"] > 0], rows["catch"].sum()
    name = f"The {species}cohort of age {rows['age'].iloc[0]:g} in {rows['year'].iloc[0]:g}"
    if rows.index.has_duplicates:
        raise InputError(f"{name} has two rows in one step. Add them up.")
    if len(stocked) > 1:
        raise InputError(
            f"{name} is stocked in {listing(rows['year'][stocked])}. Give the number only on the "
            "row where the fish go in."
        )
    if stocked.empty and not caught:
        return None
    if not stocked.empty:
        if rows["catch"].loc[: stocked[0] - 1].sum() or caught > 1.5 * rows["stocked"].max():
            raise InputError(
                f"{name} is caught before it is stocked, or in far greater numbers. Give catch and "
                "stocked as numbers of fish, both per hectare or both as totals."
            )
        rows = rows.loc[stocked[0] :]
    life = rows.reindex(range(rows.index[0], max(rows.index[-1], until) + 1))
    life[["species", "born"]] = life[["species", "born"]].ffill()
    life["stocked"] = life["stocked"].where(life["stocked"] > 0)
    life["row"] = life["row"].fillna(-1)
    return life.astype(dict.fromkeys(["species", "born", "row"], np.int64))


def _require_each_species(cohorts: Cohorts) -> None:
    cells = cohorts.cells
    for number, name in enumerate(cohorts.species or ["the table"]):
        own = cells[cells["species"] == number]
        if not own["catch"].any() or own.dropna(subset="weight")["age_class"].nunique() < 2:
            raise InputError(f"For {name}, it takes some catch, and weights at two ages or more.")
        if own["weight"][own["age_class"] == own["age_class"].min()].isna().all():
            raise InputError(
                f"For {name}, no weight is given at the youngest age, {own['age'].min():g}. Give "
                "the size of the seed, or of the youngest fish, on at least one row."
            )
    if (cut_short := cohorts.is_last & (cells["row"] < 0)).any():
        warn(
            "Some cohorts' rows stop early, so they are followed with unknown catches up to: "
            f"{listing(np.array(cohorts.labels())[cut_short], 4)}. If none were caught, add the "
            "rows with a catch of 0."
        )
    late = cohorts.is_first & cells["stocked"].isna() & (cells["time"] > 0)
    if late.any() and cells["stocked"].notna().any():
        warn(
            f"These cohorts are caught but have no number stocked, so it is estimated: "
            f"{listing(np.array(cohorts.labels())[late], 4)}."
        )
