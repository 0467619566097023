"""Arrange a table by year and age as the lives of cohorts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, listing, warn

MAX_ROWS = 3000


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
