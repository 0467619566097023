"""Read the sizes of single fish: by age, at tagging and at recapture, or with their weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import dates, tags
from bayesfish.data.ages import ages_and_plus_group
from bayesfish.data.clock import PER_YEAR, TIME_UNITS
from bayesfish.data.headers import Role, without_units, words
from bayesfish.data.reader import Source, read_table
from bayesfish.data.roles import AGE, LENGTH, LENGTH_UNIT, LENGTH_WORD, NUMBER, role
from bayesfish.data.table import Column, Recogniser, Table
from bayesfish.errors import InputError, require_known, warn

MAX_FISH = 500_000
_FISH = role("fish", "id fish_?(?:id|no|number) individual specimen(?:_id)? ind")
_AGE = Role("age", (*AGE.synonyms, f"age_(?:in_)?{TIME_UNITS}"))
_WEIGHT = role("weight", "(?:total_|body_|whole_|wet_)?(?:weights?|wt|mass) w peso poids gewicht")


def _length_at(name: str, event: str, number: int) -> Role:
    forms = f"{LENGTH_WORD}_(?:at_)?{event}|{event}_{LENGTH_WORD}|(?:l|{LENGTH_WORD})_?{number}"
    return role(name, f"(?:{forms}){LENGTH_UNIT}")


_INCREMENT_ROLES = (
    _length_at("length_release", "(?:released?|rel|tagging|tagged|tag|marking|initial)", 1),
    _length_at("length_recapture", f"(?:{tags.RETURN}|recaptured|rec|final)", 2),
    *(r for r in tags.ROLES if r.name in ("time_at_large", "release_date", "recapture_date")),
)


@dataclass(frozen=True)
class Request:
    """A table, how to read it, and the user's own columns: `labels` as text, `numbers` as such."""

    source: Source
    columns: Mapping[str, str] | None
    decimal: str | None
    sheet: str | None
    labels: Sequence[str] = ()
    numbers: Sequence[str] = ()

    def open(self, *roles: Role) -> tuple[Table, dict[str, Any]]:
        """Return the table, and the user's own columns by name, with NaN for blanks."""
        own, named = [*self.labels, *self.numbers], self.columns
        for name in own:
            if own.count(name) > 1 or name in [r.name for r in roles]:
                raise InputError(f"The column {name!r} can't play two parts. Copy or drop it.")
        headers = {name: name for name in own}
        if isinstance(named, Mapping):
            headers |= {name: str(named[name]) for name in own if name in named}
            named = {name: header for name, header in named.items() if name not in own}
        table = read_table(
            self.source,
            Recogniser(roles, named),
            decimal=self.decimal,
            sheet=self.sheet,
            max_rows=MAX_FISH,
            measured=True,
        )
        found: dict[str, Any] = {}
        for name, header in headers.items():
            column = _headed(table, header)
            column.meaning = None
            is_text = name in self.labels
            found[name] = (
                [x or None for x in table.labels(column)] if is_text else table.numbers(column)
            )
        return table, found


def _headed(table: Table, header: str) -> Column:
    for plain in (str, words, lambda text: words(without_units(text)[0])):
        if len(found := [c for c in table.columns if plain(c.header) == plain(header)]) == 1:
            return found[0]
    require_known(header, [c.header for c in table.columns], f"column of {table.source}")
    raise InputError(f"{table.source} has two columns {header!r}. Rename one.")


def _sizes(table: Table, name: str) -> np.ndarray:
    column = table.require(name)
    sizes = table.amounts(column)
    table.refuse(column, sizes == 0, "a size can't be 0. If none was taken, leave the cell empty.")
    return sizes


def _complete(table: Table, parts: Mapping[str, Any], remedy: str) -> pd.DataFrame:
    """Return the rows that lack nothing."""
    frame = pd.DataFrame(parts)
    table.warn_unused(remedy)
    if lacking := [name for name in frame if frame[name].isna().any()]:
        count = int(frame.isna().any(axis=1).sum())
        rows = "1 row lacks" if count == 1 else f"{count:,} rows lack"
        warn(f"{table.source}: {rows} {' or '.join(lacking)}, and won't be used.")
    frame = frame.dropna(ignore_index=True)
    if len(frame) < 4:
        raise InputError(f"{table.source} has {len(frame)} complete rows. It takes 4 or more.")
    return frame


def read_lengths_at_age(request: Request) -> pd.DataFrame:
    """Return `age`, `length`, the user's own columns, and `fish` if any fish has several rows."""
    table, own = request.open(LENGTH, _AGE, _FISH, NUMBER)
    age, plus = ages_and_plus_group(table, table.require("age"))
    if plus:
        warn(
            f"{table.source}: the plus group, {plus:g}+, mixes ages, so its age counts as unknown."
        )
        age[age == plus] = np.nan
    parts = {"age": age, "length": _sizes(table, "length"), **own}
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
    frame = _complete(table, parts, "To use one, name it in by or covariates.")
    return _one_row_per_fish(table, frame, ["age", *own]) if "count" in frame else frame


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


def read_increments(request: Request, time_unit: str | None) -> pd.DataFrame:
    """Return `length_release`, `length_recapture`, `time_at_large` in years, and own columns."""
    table, own = request.open(*_INCREMENT_ROLES)
    parts = {name: _sizes(table, name) for name in ("length_release", "length_recapture")}
    if table.find("release_date") and (when := table.one("recapture_date")):
        first, last = dates.read_dates(table, table.require("release_date"), when)
        years, unit = (last - first) / PER_YEAR["days"], "days"
    else:
        when = table.require("time_at_large")
        unit = tags.unit_of_time(table, when, time_unit, True)
        years = table.numbers(when) / PER_YEAR[unit]
    table.refuse(when, years < 0, "{} puts the recapture before the release. Correct or remove it.")
    frame = _complete(table, {**parts, "time_at_large": years, **own}, "To use one, name it in by.")
    tags.require_plausible(table, frame["time_at_large"].to_numpy(), unit)
    if (typical := frame["time_at_large"].median()) > 8 and unit == "years":
        warn(
            f"{table.source}: half of the fish were at large for over {typical:.0f} years. If the "
            'times are in another unit, state it, as in time_unit="months".'
        )
    gain = frame["length_recapture"] / frame["length_release"]
    if gain.quantile(0.05) > 9:
        raise InputError(
            f"{table.source}: nearly all fish grew over ninefold. Put both lengths in one unit."
        )
    if not frame["time_at_large"].any() or gain.median() < 0.9:
        raise InputError(
            f"{table.source} shows no growth: the fish were never at large, or most shrank. Check "
            "that the two lengths are in the right columns and in one unit."
        )
    return frame


def read_weights(request: Request) -> pd.DataFrame:
    """Return `length`, `weight` and the user's own columns."""
    table, own = request.open(LENGTH, _WEIGHT)
    parts = {name: _sizes(table, name) for name in ("length", "weight")}
    return _complete(table, parts | own, "To use one, name it in by.")
