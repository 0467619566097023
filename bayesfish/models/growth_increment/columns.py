"""Read the lengths of tagged fish at release and at recapture."""

from collections.abc import Sequence

import pandas as pd

from bayesfish.data import dates, units
from bayesfish.data.clock import DATES, TIME_AT_LARGE, require_plausible, unit_of_time
from bayesfish.data.headers import Role, apart
from bayesfish.data.reader import Columns
from bayesfish.data.roles import SIZE
from bayesfish.data.sizes import MAX_FISH, complete_rows, own_columns
from bayesfish.data.table import Table
from bayesfish.data.units import PER_YEAR
from bayesfish.data.vocabulary import mentions
from bayesfish.errors import InputError, warn

_LENGTHS = ("length_release", "length_recapture")
_TIMES = ("time_release", "time_recapture")  # as T1 and T2 in GROTAG
_KINDS = (
    "fl fork furcal horquilla fourche cagak",
    "tl total totale",
    "sl standard estandar padrao baku",
)
COLUMNS = Columns(
    (
        *(Role(name, f"<{name}>", unit="length", plausible=SIZE) for name in _LENGTHS),
        TIME_AT_LARGE,
        *DATES,
        *(Role(name, f"<{name}>", unit="time") for name in _TIMES),
    ),
    harmless="<occasion> <trait> <at_release> <at_recapture> increment growth <time_at_large>",
    max_rows=MAX_FISH,
    measured=True,
)


def read_increments(table: Table, by: Sequence[str], time_unit: str | None) -> pd.DataFrame:
    """Return `length_release`, `length_recapture`, `time_at_large` in years, and own columns."""
    own = own_columns(table, by)
    timed = ("recapture_date", _TIMES[1])
    table.needs = (*_LENGTHS, *["time_at_large"] * (not any(map(table.find, timed))))
    parts = {name: table.amounts(table.require(name)) for name in _LENGTHS}
    first, last = (table.require(name).header for name in _LENGTHS)
    kinds = [{x for x in _KINDS if mentions(x, apart(header))} for header in (first, last)]
    if all(kinds) and kinds[0] != kinds[1]:
        table.request.ask(
            f"{table.source}: {first!r} and {last!r} are two kinds of length, so their difference "
            "is not growth. Convert one to the other's kind.",
            _LENGTHS[1],
        )
    first_unit, last_unit = (
        units.size(table.require(x).units, units.CENTIMETRES) for x in _LENGTHS
    )
    if first_unit and last_unit and first_unit != last_unit:
        parts["length_recapture"] *= last_unit / first_unit
        table.note("The lengths at recapture are converted to the unit of those at release.")
    if table.find("release_date") and (when := table.one("recapture_date")):
        start, end = dates.read_dates(table, table.require("release_date"), when)
        years, unit = (end - start) / PER_YEAR["days"], "days"
    else:
        is_pair = all(map(table.find, _TIMES)) and not table.find("time_at_large")
        when = table.require(_TIMES[1] if is_pair else "time_at_large")
        unit = unit_of_time(table, when, time_unit, True)
        since = table.numbers(table.require(_TIMES[0])) if is_pair else 0
        years = (table.numbers(when) - since) / PER_YEAR[unit]
    table.refuse(when, years < 0, "{} puts the recapture before the release. Correct or remove it.")
    frame = complete_rows(
        table, {**parts, "time_at_large": years, **own}, "To use one, name it in by."
    )
    require_plausible(table, frame["time_at_large"].to_numpy(), unit)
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
