"""Fishing effort through a tagging study, as a step function."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import dates, values
from bayesfish.data.clock import Clock
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle
from bayesfish.data.reader import Columns, read_table
from bayesfish.data.roles import EFFORT
from bayesfish.data.sources import Source
from bayesfish.errors import InputError, require_known
from bayesfish.options import number, positive

_COLUMNS = Columns(
    (
        replace(EFFORT, several="parts"),
        Role("start", "from begins? start_(?:date|time|year|day) time <year> <date> inicio debut"),
        Role("end", "to until stop end_(?:date|time|year|day) fin fim"),
    ),
    max_rows=5000,
)
_FORMS = (
    "effort must be a number, a list of equally long steps, a mapping from each step's start to "
    "its effort, or a table with the columns start, effort and perhaps end."
)


def plain_effort(effort: Any, clock: Clock) -> Any:
    """Return effort as JSON: None, a number, a list of numbers, or a list of steps."""
    if effort is None:
        return None
    if isinstance(effort, str | os.PathLike | pd.DataFrame):
        effort = _read(effort, clock)
    elif isinstance(effort, Mapping):
        effort = [{"start": _key(start), "effort": level} for start, level in effort.items()]
    elif isinstance(effort, np.ndarray | pd.Series):
        effort = effort.tolist()
    if not isinstance(effort, Sequence):
        return positive(effort, "effort")
    if effort and all(isinstance(step, Mapping) for step in effort):
        return sorted((_plain_step(step, clock) for step in effort), key=lambda x: x["start"])
    if not effort or any(map(np.ndim, effort)):
        raise InputError(_FORMS)
    return [number(level, "effort", 0) for level in effort]


def _key(start: Any) -> Any:
    """TOML and JSON have only text for keys."""
    try:
        return float(start) if isinstance(start, str) else start
    except ValueError:
        return start


def _plain_step(step: Mapping[str, Any], clock: Clock) -> dict[str, Any]:
    for key in step:
        require_known(key, ["start", "end", "effort"], "part of a step of effort")
    plain = {"start": clock.plain(step.get("start"), "the start of a step of effort")}
    if step.get("end") is not None:
        plain["end"] = clock.plain(step["end"], "the end of a step of effort", closing=True)
    return plain | {"effort": number(step.get("effort"), "effort", 0)}


def _read(source: Source, clock: Clock) -> list[dict[str, Any]]:
    table = read_table(source, _COLUMNS)
    if not (table.find("effort") and table.find("start")):
        raise InputError(f"{table.source} needs the headers start and effort, and may have end.")
    parts = {"effort": table.amounts(table.require("effort"), "Type 0 for a closed season.")}
    moments = [table.require("start"), *filter(None, [table.one("end")])]
    dated = clock.dates and not all(map(values.is_calendar_year, moments[0].cells))
    times = dates.read_dates(table, *moments) if dated else map(table.numbers, moments)
    for name, column, time in zip(("start", "end"), moments, times, strict=False):
        table.refuse(column, np.isnan(time), f"the cell is blank. Give each step's {name}.")
        parts[name] = dates.as_text(time) if dated else time
    settle(table, "A table of effort has start, effort and perhaps end.")
    return pd.DataFrame(parts).to_dict("records")


def open_steps(effort: Any, clock: Clock, end: float, unit: float) -> pd.DataFrame:
    """Return the `start`, `end` and `effort` of each step with fishing, within the study.

    Times are years since the first release. `effort` is as `plain_effort` gives it, and `unit` is
    the length of a listed step when the study's `end` is infinite.
    """
    if not isinstance(effort, list):
        steps = [(0.0, end, effort or 1.0)]
    elif isinstance(effort[0], Mapping):
        steps = _timed(effort, clock)
    else:
        length = unit if end == math.inf else end / len(effort)
        steps = [(i * length, (i + 1) * length, level) for i, level in enumerate(effort)]
    table = pd.DataFrame(steps, columns=["start", "end", "effort"])
    table[["start", "end"]] = table[["start", "end"]].clip(0, end)
    table = table[(table["effort"] > 0) & (table["end"] > table["start"])]
    if table.empty:
        raise InputError(
            f"There is no effort during the study, which starts at {clock.written(0)}. Write the "
            "times of effort as the times of release are written."
        )
    return table.reset_index(drop=True)


def _timed(effort: list[dict[str, Any]], clock: Clock) -> list[tuple[float, float, float]]:
    starts = [clock.years(step["start"]) for step in effort]
    if len(effort) > 1 and starts[-1] <= 0:
        raise InputError(
            f"Every step of effort starts before the first release, at {clock.written(0)}. Write "
            "the times of effort as the times of release are written."
        )
    steps = []
    for step, start, following in zip(effort, starts, [*starts[1:], math.inf], strict=True):
        stated = "end" in step
        end = clock.years(step["end"], closing=True) if stated else following
        if end <= start or start == following or (stated and clock.years(step["end"]) > following):
            raise InputError(
                f"The step of effort that starts at {step['start']} has no length, or overlaps the "
                "next. Give each moment one effort."
            )
        steps.append((start, min(end, following), step["effort"]))
    return steps
