"""Read the parts of an age-structured assessment's input from one table."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data import leftovers
from bayesfish.data.age_parts import BIOMASS, PARTS, Part, survey_name
from bayesfish.data.ages import ages_and_plus_group
from bayesfish.data.headers import Meaning, Role, apart, recognise
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.roles import AGE, YEAR
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.errors import InputError

_WEIGHT = "(?:mean_)?(?:weights?|wt)(?:_at_age)?"
_NUMBERS = "(?:n|nos?|numbers?)"
# In the order in which a name is searched for them.
_OF_PARTS = (
    Role("catch_weight", f"catch_{_WEIGHT} {_WEIGHT}_in_(?:the_)?catch cw weca"),
    Role("stock_weight", f"stock_{_WEIGHT} {_WEIGHT}_in_(?:the_)?stock sw west"),
    Role("landing_weight", f"landings?_{_WEIGHT} lw wela"),
    Role("discard_weight", f"discards?_{_WEIGHT} dw wedi"),
    Role(
        "landed", "lf (?:landed|landings?|land)_(?:frac|fraction|share) (?:share|fraction)_landed"
    ),
    Role("F_before_spawning", "pf f_prop prop_f (?:harvest|f)_spwn", hides=leftovers.shares),
    Role("M_before_spawning", "pm m_prop prop_m m_spwn", hides=leftovers.shares),
    Role("maturity", "<maturity> mo mat_prop prop_mat maturity_ogive"),
    Role("M", "<M> nm nat_mort?", unit="time"),
    Role(
        "catch",
        f"<catch> <landings> <discards> cn canum caa catch_(?:in_)?{_NUMBERS}(?:_at_age)? "
        "catch_at_age",
        several="parts",
    ),
)
_INDEX = Role("index", "<index> surveys indices tuning", several="series")
COLUMNS = Columns(
    (
        YEAR,
        AGE,
        *_OF_PARTS,
        _INDEX,
        Role("timing", "<timing>", several="series"),
        Role("survey", "<series>"),
        Role("value", "<value> <count> <weight>"),
    ),
    max_rows=100_000,
    measured=True,
)


def meaning_of(name: str, prefixed: bool = False) -> Meaning | None:
    """Return what a file, a sheet or a table holds, by its name: `cod_cn`, `survey IBTS`.

    With `prefixed`, anything may stand before the last word, as in COD7ECN.
    """
    for ending in (name[i:] for i in range(len(name) - 1) if prefixed):
        if role := next((x for x in _OF_PARTS if is_one_of(x.names, ending)), None):
            return Meaning(role.name)
    if exact := recognise(name, (*_OF_PARTS[:-1], _INDEX)):
        return exact
    found = (x for x in (_INDEX, *_OF_PARTS) if mentions(x.names, apart(name)))
    return next((Meaning(x.name, name * (x is _INDEX)) for x in found), None)


def columns_for(meaning: Meaning | None) -> Columns:
    """Return the table to read under a name. Its ages may stand across it, and its years not."""
    wanted = replace(COLUMNS, layouts=(Across("age", meaning.role if meaning else "catch"),))
    is_yearly = not meaning or meaning.role in ("catch", "index")
    return wanted if is_yearly else replace(wanted, roles=(AGE, YEAR, *wanted.roles[2:]))


def parts_of(table: Table, meaning: Meaning | None) -> list[Part]:
    """Return the parts in a table. Its `value` column holds what its name means."""
    keys = pd.DataFrame(index=range(len(table.columns[0].cells)))
    if column := table.one("year"):
        keys["year"] = table.years(column)
    if column := table.one("age"):
        ages = ages_and_plus_group(table, column)[0]
        table.refuse(column, ages % 1 > 0, "{} is not a whole age. Give ages in whole years.")
        keys["age"] = np.nan_to_num(ages, nan=BIOMASS).astype(int)
    texts = (x for x in table.columns if x.role in ("survey", "index") and not x.is_numeric)
    naming = next((x for x in texts if any(table.labels(x))), None)
    names = pd.Series(table.labels(naming) if naming else "", keys.index)
    roles = {x: x.meaning for x in table.columns if x.role in (*PARTS, "index") and x is not naming}
    if (column := table.one("value")) and (naming or meaning):
        roles[column] = meaning or Meaning("index")
    if not roles:
        raise table.lacks("value" if meaning else "catch", "'value'" if meaning else "'catch'")
    parts: list[Part] = []
    for column, own in roles.items():
        assert own
        rows = keys.assign(value=table.numbers(column))
        rows["value"] = rows["value"].where(rows["value"] >= 0)
        if own.role == "index":
            usual = own.label or (meaning.label if meaning and meaning.role == "index" else "")
            parts += _surveys(table, column, rows, names.replace("", usual))
        elif rows["value"].notna().any():
            rows = rows[rows["age"] != BIOMASS] if "age" in rows else rows
            parts.append(Part(own.role, table.source, _once(table, column, rows)))
    leftovers.settle(table, f"The columns are year, age, {', '.join(PARTS)} and index_NAME.")
    return parts


def _surveys(table: Table, column: Column, rows: pd.DataFrame, names: pd.Series) -> Iterator[Part]:
    table.require("year")
    rows = rows if "age" in rows else rows.assign(age=BIOMASS)
    timings = [x for x in table.find("timing") if x.label in (column.label, "")]
    if timing := max(timings, key=lambda x: x.label, default=None):
        times = table.amounts(timing)
        times = np.where(times >= rows["year"], times - rows["year"], times)  # such as 1990.25
        table.refuse(timing, times > 1, "{} is not a fraction of the year, such as 0.25.")
        rows = rows.assign(timing=times)
    for name, own in rows.dropna(subset="value").groupby(names, sort=False):
        if recognise(name, _OF_PARTS) == Meaning("catch"):  # one fleet among the surveys
            yield Part("catch", table.source, _once(table, column, own[["year", "age", "value"]]))
        else:
            yield Part("index", table.source, _once(table, column, own), survey_name(name))


def _once(table: Table, column: Column, rows: pd.DataFrame) -> pd.DataFrame:
    """Refuse a year and age that has two values."""
    keys = [key for key in ("year", "age") if key in rows]
    if not keys:
        raise InputError(f"{table.source} has no column of years or of ages. Add one.")
    if (repeated := rows.duplicated(keys)).any():
        for key in {"year", "age"} - set(keys):
            table.require(key)
        at = repeated.idxmax()
        cell = " and ".join(f"{x} {rows[x][at]}" for x in keys if rows[x][at] != BIOMASS)
        remedy = "Give one value for each: add up fleets and seasons, and name each survey."
        problem = f"{cell} stood on an earlier row too. {remedy}"
        raise table.error(column, at, f"{problem} {leftovers.not_understood(table, '')}".strip())
    return rows
