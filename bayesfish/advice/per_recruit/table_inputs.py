"""Turn a table of ages and its arguments into a `TabledStock` with paired draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import Paired
from bayesfish.advice.per_recruit.inputs import Inputs
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.advice.per_recruit.tabled import TabledStock
from bayesfish.arguments import flag, number
from bayesfish.core.fit import Fit
from bayesfish.errors import InputError, warn
from bayesfish.inference.priors import Fixed

_SPAWNING = {"M_before_spawning": "spawning_time", "F_before_spawning": "F_before_spawning"}


def from_table(gathered: Inputs, table: pd.DataFrame, marked: bool) -> tuple[Paired, Stock]:
    """Return the draws and the stock, from the arguments of `YieldPerRecruit.at_age`."""
    given, spawns = gathered.given, "maturity" in table
    for column, option in _SPAWNING.items():
        if column in table:
            shares = table[column][table.get("maturity", table["weight"]) > 0].unique()
            if len(shares) > 1 or option in given:
                raise InputError(f"Give {column} as one value for all ages, or else as {option}.")
            given[option] = float(shares[0])
    plus_group = flag(given.get("plus_group", True), "plus_group")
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
        warn("There is no selectivity or age_first_capture, so all ages count as fully selected.")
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
