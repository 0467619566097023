"""A stock stated by a table of weight, selection and maturity at age, and the reading of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import Paired
from bayesfish.advice.per_recruit.inputs import Inputs, StockOptions
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.core.fit import Fit
from bayesfish.data.fish import ages_and_plus_group
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle, shares
from bayesfish.data.reader import Columns, read_table
from bayesfish.data.request import Reading, Request, hint
from bayesfish.data.roles import AGE, BEFORE_SPAWNING, SHARE
from bayesfish.data.sources import Source
from bayesfish.data.table import Table
from bayesfish.data.units import PER_YEAR
from bayesfish.errors import InputError, warn
from bayesfish.inference.priors import Fixed
from bayesfish.options import checked, number
from bayesfish.population.cohorts import AgeClasses
from bayesfish.population.schedule import AgeSchedule, parts_of_a_year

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
_COLUMNS = Columns(_ROLES, needs=("age", "weight"), harmless="<length>", max_rows=MAX_CLASSES)
_SPAWNING = {"M_before_spawning": "spawning_time", "F_before_spawning": "F_before_spawning"}


def read(data: Source, request: Request) -> Table:
    """Read a table at age. The units and lag that a user may accept are not its columns."""
    request.accept = [x for x in request.accept if x not in ("units", "lag")]
    return read_table(data, _COLUMNS, request)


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
            table.request.ask(
                f"{table.source}: the ages are not in years, and M has no unit. Head it as in M "
                "(per month), or M (per year)."
            )
    if "selectivity" in frame:
        if (most := frame["selectivity"].max()) < 0.95:
            warn(
                f"{table.source}: selectivity peaks at {most:.3g}. It is scaled to a peak of 1, so "
                "that every F is that of fully selected fish."
            )
        frame["selectivity"] /= most


@dataclass(frozen=True, kw_only=True)
class TabledStock(Stock):
    """`p` has the oldest class's `M`; and `age_first_capture` if the table's selection is moved."""

    table: pd.DataFrame  # its M is relative to the oldest class's
    plus_group: bool
    before_spawning: tuple[float, float] | None

    @cached_property
    def _edges(self) -> np.ndarray:
        ages = self.table["age"].to_numpy()
        return np.append(ages, 2 * ages[-1] - ages[-2])

    @cached_property
    def _own_first_capture(self) -> float:
        """The knife edge that spares as much as the table does, before selection peaks."""
        selection = self.table["selectivity"].to_numpy()
        spared = np.diff(self._edges) * (1 - selection / selection.max())
        return self._edges[0] + spared[: selection.argmax()].sum()

    @property
    def age_first_capture(self) -> np.ndarray:
        """The age of the knife edge that spares as many young fish."""
        return self.p.get("age_first_capture", np.full(len(self.p["M"]), self._own_first_capture))

    @cached_property
    def harvest(self) -> AgeClasses:
        """The table's classes. A plus group is drawn out until moved selection has settled."""
        table, edges, selection = self.table, self._edges, self.table["selectivity"].to_numpy()
        if "age_first_capture" in self.p:
            shift, width = self.age_first_capture[:, None] - self._own_first_capture, np.diff(edges)
            known = np.append(edges, edges[-1] + 1e4)
            summed = np.append(0, np.cumsum(np.diff(known) * np.append(selection, selection[-1])))
            more = int(np.clip(np.ceil(shift.max() / width[-1]), 0, MAX_CLASSES)) * self.plus_group
            table = table.iloc[np.arange(len(table) + more).clip(max=len(table) - 1)]
            edges = np.append(edges, edges[-1] + width[-1] * np.arange(1, more + 1))
            selection = np.diff(np.interp(edges - shift, known, summed)) / np.diff(edges)
        return AgeClasses(
            width=np.diff(edges),
            M=self.p["M"][:, None] * table["M"].to_numpy(),
            selection=selection,
            weight=table["weight"].to_numpy(),
            spawning_weight=(table["spawning_weight"] * table["maturity"]).to_numpy(),
            plus_group=self.plus_group,
            before_spawning=self.before_spawning,
        )

    @property
    def spawning(self) -> AgeClasses:
        """The table's classes."""
        return self.harvest

    def caught_from(self, age: np.ndarray) -> Self:
        """Return the stock with its selection moved to another age at first capture."""
        return replace(self, p={**self.p, "age_first_capture": age + 0 * self.p["M"]})

    def life_span(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the start of the first class and the end of the last."""
        return self._edges[0] + 0 * self.p["M"], self._edges[-1] + 0 * self.p["M"]

    def at_age(self, age: float) -> tuple[np.ndarray, np.ndarray]:
        """Return selection and M in the class that holds an age."""
        i = max(int(np.searchsorted(self.table["age"], age, "right")) - 1, 0)
        return self.harvest.selection[..., i] + 0 * self.p["M"], self.harvest.M[:, i]

    def schedule(self) -> AgeSchedule:
        """Return the same recruit year by year. A plus group is drawn out to a year of its own."""
        classes, count = self.harvest, len(self.harvest.width)
        parts = parts_of_a_year(classes.width[0])
        years = -(-(count - self.plus_group) // parts) + self.plus_group
        places = np.arange(years * parts)
        lives, places = (places < count) | self.plus_group, places.clip(max=count - 1)
        whole = replace(
            classes,
            width=classes.width[places] * lives,
            M=classes.M[:, places],
            selection=classes.selection[..., places],
            weight=classes.weight[places],
            spawning_weight=classes.spawning_weight[places] * lives,
        )
        return AgeSchedule.of(whole, whole, years)

    def describe(self) -> str:
        """Name the form of the model."""
        ages = f"ages {self._edges[0]:g} to {self._edges[-2]:g}{'+' * self.plus_group}"
        return f"Thompson-Bell yield per recruit, {ages}"


class TableOptions(StockOptions, Reading):
    """The options of `YieldPerRecruit.at_age`."""

    plus_group: bool = True
    F_before_spawning: Annotated[float | None, checked(number, 0, 1)] = None


def from_table(gathered: Inputs, table: pd.DataFrame, marked: bool) -> tuple[Paired, Stock]:
    """Return the draws and the stock, from the arguments of `YieldPerRecruit.at_age`."""
    given, spawns = gathered.given, "maturity" in table
    for column, option in _SPAWNING.items():
        if column in table:
            shares = table[column][table.get("maturity", table["weight"]) > 0].unique()
            if len(shares) > 1 or option in given:
                raise InputError(f"Give {column} as one value for all ages, or else as {option}.")
            given[option] = float(shares[0])
    plus_group = given["plus_group"]
    if marked and not plus_group:
        raise InputError("The last age is marked as a plus group. Drop the + or plus_group=False.")
    oldest = float(table["M"].iloc[-1]) if "M" in table else None
    if oldest == 0 and (table["M"].any() or "M" in given):
        raise InputError("The column M ends in 0, so it can't be scaled. Give the oldest fish's M.")
    gathered.take_mortality(oldest, may_be_zero=True)
    if plus_group and gathered.inputs["M"] == Fixed(0):
        raise InputError("With M = 0 a plus group would never die. Say plus_group=False.")
    if isinstance(given.get("age_first_capture"), Fit):
        raise InputError("A table has no lengths, so age_first_capture must be a number or prior.")
    gathered.take("age_first_capture")
    if "selectivity" not in table and "age_first_capture" not in given:
        raise InputError(
            "Which ages does the gear take? Add a column selectivity, or give age_first_capture. "
            "If it takes all ages alike, give age_first_capture=0."
        )
    gathered.take_recruitment(spawns)
    usual = {"selectivity": 1.0, "maturity": 0.0, "spawning_weight": table["weight"]}
    table = table.assign(**{name: x for name, x in usual.items() if name not in table})
    paired = gathered.paired()
    stock = TabledStock(
        p=paired.values,
        spawns=spawns,
        table=table.assign(M=table["M"] / oldest if oldest else 1.0),
        plus_group=plus_group,
        before_spawning=_before_spawning(given, bool(np.allclose(np.diff(table["age"]), 1))),
    )
    first, last = stock.life_span()
    if not first[0] <= np.median(stock.age_first_capture) < last[0]:
        raise InputError(f"age_first_capture must be from {first[0]:g} to below {last[0]:g}.")
    gathered.mind_the_lag(first[0], "the table's first age")
    return paired, stock


def _before_spawning(given: Mapping[str, Any], yearly: bool) -> tuple[float, float] | None:
    if not yearly:
        for name in {"spawning_time", "F_before_spawning"} & set(given):
            raise InputError(f"{name} is for yearly ages. Other classes spawn all the time.")
        return None
    time = number(given.get("spawning_time", 0), "spawning_time", 0, 1)
    return number(given.get("F_before_spawning", time), "F_before_spawning", 0, 1), time
