"""Read a tagging study that has one row for each recovered tag."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import dates, values
from bayesfish.data.clock import DATES, TIME_AT_LARGE, Clock, require_plausible, unit_of_time
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle, tally
from bayesfish.data.reader import Columns
from bayesfish.data.roles import RELEASED
from bayesfish.data.table import Column, Table
from bayesfish.data.units import PER_YEAR
from bayesfish.errors import InputError, listing
from bayesfish.options import choice, whole

COLUMNS = Columns(
    (
        TIME_AT_LARGE,
        *DATES,
        Role("release_year", "<release_year>"),
        Role("release_time", "time_(?:of_)?released?"),
        Role("release", "release_(?:group|id|number|no) batch"),
        RELEASED,
        Role("tag", "id tag_(?:id|number|no|code) fish(?:_id)? marca marque tanda"),
        Role("count", "counts n freq frequency <recovered> jumlah", hides=tally),
    ),
    harmless="<occasion> <trait> <at_release> <at_recapture> <fleet> <time_at_large>",
    measured=True,
    may_be_empty=True,
)
# Raises an error about the first row that is marked wrong.
Refuse = Callable[[np.ndarray, str], None]


@dataclass(frozen=True)
class Tags:
    """A tagging study's data.

    `frame` is in the user's units. `releases` is indexed by label, and has each one's `time` in
    years since the first and the number `released`, NaN if unknown. `release` and `years_at_large`
    are by row of the frame, with NaN for a tag that never came back.
    """

    frame: pd.DataFrame
    time_unit: str
    clock: Clock
    releases: pd.DataFrame
    release: np.ndarray
    years_at_large: np.ndarray


def read_tags(table: Table, released: Any, time_unit: str | None) -> tuple[Tags, Refuse]:
    """Read and validate. `released` is as `plain_released` gives it."""
    frame, when = _read_times(table)
    unit = unit_of_time(table, when, time_unit, "time_at_large" in frame)
    by = next((name for name in frame if name.startswith("release")), None)
    per_year = {"release_date": PER_YEAR["days"], "release_year": 1.0}.get(by or "", PER_YEAR[unit])
    if "recapture_date" in frame:
        years = (frame["recapture_date"] - frame["release_date"]).to_numpy() / PER_YEAR["days"]
    else:
        years = frame["time_at_large"].to_numpy() / PER_YEAR[unit]
    table.refuse(when, years < 0, "{} puts the recapture before the release. Correct or remove it.")
    require_plausible(table, years, unit)

    keys = frame[by] if by else pd.Series(0.0, frame.index)
    if column := table.one("released"):
        if released is not None:
            raise InputError(
                f"{table.source} has a column {column.header!r}. Drop it or `released`."
            )
        frame["released"] = table.counts(column)
        numbers = _from_column(table, column, frame["released"], keys)
    else:
        numbers = _from_option(released, keys, by)
    timed = by not in (None, "release")
    clock = Clock(by == "release_date", per_year, float(numbers.index.min()) if timed else 0.0)
    times = (
        (numbers.index.to_numpy() - clock.origin) / per_year if timed else np.zeros(len(numbers))
    )
    labels = [clock.written(time) for time in times] if timed else numbers.index if by else ["all"]
    releases = pd.DataFrame({"time": times, "released": numbers.to_numpy(float)}, labels)
    release = numbers.index.get_indexer(keys)
    _require_consistent(table, when, releases, release, np.isnan(years), released)
    _ask_of_repeats(table)
    _require_single_tags(table)
    settle(table, "TagRecovery reads times at large, or dates, and the releases.")
    for name in {"release_date", "recapture_date"} & set(frame):
        frame[name] = dates.as_text(frame[name].to_numpy())
    return Tags(frame, unit, clock, releases, release, years), partial(table.refuse, when)


def plain_released(released: Any) -> int | str | dict[str, int] | None:
    """Return the number released as a JSON value."""
    if released is None or isinstance(released, str):
        return released and choice(released, ["rows"], "word for released")
    if isinstance(released, Mapping | pd.Series):
        return {values.to_label(key): _number(n) for key, n in released.items()}
    return _number(released)


def _number(n: Any) -> int:
    return whole(int(n) if isinstance(n, float) and n.is_integer() else n, "released", 1, 1e12)


def _read_times(table: Table) -> tuple[pd.DataFrame, Column]:
    """Return each row's release and recapture, with dates as days, and the latter's column."""
    kinds = ("release_date", "release_time", "release_year", "release")
    by = next((kind for kind in kinds if table.find(kind)), None)
    parts: dict[str, Any] = {}
    if by == "release_date" and (when := table.one("recapture_date")):
        parts[by], parts["recapture_date"] = dates.read_dates(table, table.require(by), when)
    elif when := table.one("time_at_large"):
        if by:
            read = {
                "release_date": lambda column: dates.read_dates(table, column)[0],
                "release_time": table.numbers,
                "release_year": table.numbers,
                "release": table.labels,
            }[by]
            parts[by] = read(table.require(by))
        parts["time_at_large"] = table.numbers(when)
    else:
        raise table.lacks(
            "time_at_large", "'time_at_large' (or 'release_date' and 'recapture_date')"
        )
    frame = pd.DataFrame(parts)
    if by:
        blank = (frame[by] == "" if by == "release" else frame[by].isna()).to_numpy()
        table.refuse(table.require(by), blank, "the cell is blank. Give each tag's release.")
    return frame, when


def _from_column(table: Table, column: Column, released: pd.Series, keys: pd.Series) -> pd.Series:
    """Return the number in each release. It may stand on all of its rows, or on some."""
    first = released.groupby(keys).transform("first")
    table.refuse(column, ~(first > 0).to_numpy(), "this release has no number released. Give one.")
    table.refuse(
        column,
        (released.notna() & (released != first)).to_numpy(),
        "{} differs from the number on this release's first row. Give each release one number, and "
        "tell releases apart with a column release, release_year or release_date.",
    )
    return released.groupby(keys).first()


def _from_option(released: Any, keys: pd.Series, by: str | None) -> pd.Series:
    rows = keys.groupby(keys).size()
    if released == "rows":
        return rows
    if isinstance(released, int) and len(rows) > 1:
        raise InputError(
            f"The data have {len(rows)} releases, so one number released won't do. Add a column "
            "released, or give a mapping from each release to its number."
        )
    if not isinstance(released, Mapping):
        return pd.Series(released, rows.index, dtype=float)
    readers: dict[str, Callable[[str], Any]] = {"release_date": dates.to_day, "release": str}
    read = readers.get(by or "", partial(values.to_number, mark="."))
    numbers = {read(label): n for label, n in released.items()}
    if by is None or None in numbers or rows.index.difference(list(numbers)).size:
        raise InputError(
            f"released names {listing(released)}, but it must name each release as the data's "
            f"column {by or 'release, release_year or release_date'} does."
        )
    return pd.Series(numbers).sort_index()


def _require_consistent(
    table: Table,
    when: Column,
    releases: pd.DataFrame,
    release: np.ndarray,
    blank: np.ndarray,
    released: Any,
) -> None:
    N = releases["released"].to_numpy()
    rows, blanks = (np.bincount(x, minlength=len(N)) for x in (release, release[blank]))
    if (over := np.flatnonzero(rows - blanks > N)).size:
        which = f" of the release {releases.index[over[0]]}" if len(N) > 1 else ""
        raise InputError(
            f"{table.source} has more recoveries than releases: {(rows - blanks)[over[0]]:,} tags"
            f"{which} came back, but {N[over[0]]:,.0f} were released. Check both numbers."
        )
    if released == "rows" and not blank.any():
        raise InputError(
            f'{table.source}: released="rows" counts the fish that never came back too, but every '
            "row has a recapture. Write NA for those fish, or give the number released."
        )
    if np.isnan(N).all():
        remedy = (
            'If the rows list every fish released, say released="rows"; if not, remove the row.'
        )
        table.refuse(when, blank, f"the cell is blank. {remedy}")
    elif doubtful := int(blanks[(rows != N) & (rows > 1)].sum()):
        table.request.ask(
            f"{table.source}: {doubtful:,} rows have no {when.header!r}, and would count as never "
            "recovered. If those tags did come back, remove the rows and lower reporting_rate by "
            "their share of the recoveries.",
            when.role,
        )


def _ask_of_repeats(table: Table) -> None:
    if column := table.one("tag"):
        tags = pd.Series(table.labels(column))
        if repeated := list(tags[tags.duplicated() & (tags != "")].unique()):
            table.request.ask(
                f"{table.source}: these tags stand on more than one row: {listing(repeated)}. Each "
                "row counts as a fish that was caught and killed, so remove any copies. For a fish "
                "that was released again, keep its first recapture.",
                "tag",
            )


def _require_single_tags(table: Table) -> None:
    if (column := table.one("count")) and all(map(values.is_number, column.cells)):
        remedy = "Give each one. For counts by period, use GroupedTagRecovery."
        table.refuse(column, table.numbers(column) > 1, f"{{}} tags share a row. {remedy}")
