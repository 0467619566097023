"""Read the parts of an age-structured assessment's input from one table."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from bayesfish.data import headers, leftovers, plausible
from bayesfish.data.age_parts import BIOMASS, PARTS, Part, survey_name
from bayesfish.data.fish import ages_and_plus_group
from bayesfish.data.headers import Meaning, Plausible, Role
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.request import Request, naming_hint
from bayesfish.data.roles import AGE, BEFORE_SPAWNING, EFFORT, SHARE, YEAR
from bayesfish.data.table import Column, Table
from bayesfish.data.units import PER_YEAR
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.errors import InputError

_WEIGHT = "(?:mean_)?(?:weights?|wt)(?:_at_age)?"
_NUMBERS = "(?:n|nos?|numbers?)"
_WEIGHED = Plausible(zero="it is 0, but there are fish. Give their weight.", jump=30, steady=True)
_NEEDED = {"catch_weight": 1, "stock_weight": 2}  # of catch and maturity, for a weight to matter
_SPREAD = Plausible(most=5)
_COUNTED = Plausible(numbers=True, jump=100)
# In the order in which a name is searched for them.
_OF_PARTS = (
    Role(
        "catch_weight", f"catch_{_WEIGHT} {_WEIGHT}_in_(?:the_)?catch cw weca", plausible=_WEIGHED
    ),
    Role(
        "stock_weight", f"stock_{_WEIGHT} {_WEIGHT}_in_(?:the_)?stock sw west", plausible=_WEIGHED
    ),
    Role(
        "landing_weight",
        f"landings?_{_WEIGHT} lw wela weland",
        plausible=replace(_WEIGHED, zero=""),
    ),
    Role("discard_weight", f"discards?_{_WEIGHT} dw wedi wedis"),
    Role(
        "landed",
        "lf (?:landed|landings?|land)_(?:frac|fraction|share) (?:share|fraction)_landed",
        plausible=SHARE,
    ),
    *BEFORE_SPAWNING,
    Role("maturity", "<maturity> mo mat_prop prop_mat maturity_ogive", plausible=SHARE),
    Role(
        "M",
        "<M> nm nat_mort?",
        unit="time",
        plausible=Plausible(most=10, zero="it is 0. Give a rate per year."),
    ),
    Role(
        "catch",
        f"<catch> <landings> <discards> cn canum caa catch_(?:in_)?{_NUMBERS}(?:_at_age)? "
        "catch_at_age",
        several="parts",
        plausible=_COUNTED,
    ),
)
_INDEX = Role(
    "index",
    "<index> surveys indices tuning",
    several="series",
    hides=leftovers.any_numbers,
    plausible=_COUNTED,
)
COLUMNS = Columns(
    (
        YEAR,
        AGE,
        Role("cv_catch", "catch_cv", plausible=_SPREAD),
        *_OF_PARTS,
        Role("cv", "<cv>", several="series", plausible=_SPREAD),
        Role("plus", "<plus_group>", several="series", plausible=SHARE),
        _INDEX,
        Role("timing", "<timing>", several="series"),
        Role("survey", "<series>"),
        Role("value", "<value> <count> <weight>"),
        EFFORT,
    ),
    harmless="<precision> <statistic> <cohort> <total>",
    max_rows=100_000,
    measured=True,
)


@lru_cache(maxsize=10_000)
def meaning_of(name: str, prefixed: bool = False) -> Meaning | None:
    """Return what a file, a sheet or a table holds, by its name: `cod_cn`, `survey IBTS`.

    With `prefixed`, anything may stand before the last word, as in COD7ECN.
    """
    if exact := headers.recognise(name, (*_OF_PARTS[:-1], _INDEX)):
        return exact
    endings = [name[i:] for i in range(len(name) - 1) if prefixed]
    found = [(x, y) for y in endings for x in _OF_PARTS if is_one_of(x.names, y)]
    mentioned = [(x, name) for x in (_INDEX, *_OF_PARTS) if mentions(x.names, headers.apart(name))]
    whole_word = [(x, y) for x, y in found if not name[-len(y) - 1 : -len(y)].isalpha()]
    for role, text in whole_word or mentioned or found:
        kind = headers.kind_of(headers.apart(text)) * (role.name == "catch")
        return Meaning(role.name, name * (role is _INDEX), headers.without_units(name)[1], kind)
    return None


def columns_for(meaning: Meaning | None) -> Columns:
    """Return the table to read under a name. Its ages or its years may stand across it."""
    layouts = (Across(key, meaning.role if meaning else "catch") for key in ("age", "year"))
    # The values are judged when the parts are together.
    roles = tuple(replace(role, plausible=Plausible()) for role in COLUMNS.roles)
    is_yearly = not meaning or meaning.role in ("catch", "index", "cv")
    return replace(
        COLUMNS, layouts=tuple(layouts), roles=roles if is_yearly else (AGE, YEAR, *roles[2:])
    )


def mind_values(parts: list[Part], request: Request) -> None:
    """Ask about doubtful values. A weight matters where fish are caught, or spawn."""
    roles = {role.name: role for role in COLUMNS.roles}
    for part in parts:
        rows = part.rows.reset_index(drop=True)
        for other in ("catch", "maturity")[: _NEEDED.get(part.role, 0)]:
            own = [x.rows for x in parts if x.role == other][:1]
            if own and (keys := [x for x in ("year", "age") if x in rows and x in own[0]]):
                most = rows[keys].join(own[0].groupby(keys)["value"].max(), keys)["value"]
                rows["has_fish"] = rows.get("has_fish", True) & (most > 0)
        is_biomass = "age" in rows and (rows["age"] == BIOMASS).all()
        unit = "" if is_biomass else part.units
        for at, problem, is_open in plausible.doubts(roles[part.role], rows, unit):
            cell = [f"{x} {rows[x][at]}" for x in ("year", "age") if x in rows and rows[x][at] >= 0]
            what = PARTS[part.role][0] if part.role in PARTS else part.role
            request.ask(
                f"{part.where}, the {what} of {', '.join(cell) or 'all'}: {problem}",
                part.role * is_open,
            )


def parts_of(table: Table, meaning: Meaning | None) -> list[Part]:
    """Return the parts in a table. Its `value` column holds what its name means."""
    keys = pd.DataFrame(index=range(len(table.columns[0].cells)))
    if column := table.one("year"):
        keys["year"] = table.years(column)
    plus = None
    if column := table.one("age"):
        ages, plus = ages_and_plus_group(table, column)
        table.refuse(column, ages % 1 > 0, "{} is not a whole age. Give ages in whole years.")
        keys["age"] = np.nan_to_num(ages, nan=BIOMASS).astype(int)
    texts = (x for x in table.columns if x.role in ("survey", "index") and not x.is_numeric)
    naming = next((x for x in texts if any(table.labels(x))), None)
    names = pd.Series(table.labels(naming) if naming else "", keys.index)
    roles = {x: x.meaning for x in table.columns if x.role in (*PARTS, "index") and x is not naming}
    if (column := table.one("value")) and (naming or meaning):
        roles[column] = meaning or Meaning("index")
    if not roles and not table.find("cv"):
        raise table.lacks("value" if meaning else "catch", "'value'" if meaning else "'catch'")
    parts: list[Part] = []
    for column, own in roles.items():
        assert own
        rows = keys.assign(value=table.numbers(column))
        rows["value"] = rows["value"].where(rows["value"] >= 0)
        named = meaning if meaning and meaning.role == own.role else own
        units = column.units or named.units
        if own.role == "M":
            per = table.time_unit(replace(column, meaning=replace(own, units=units)))
            rows["value"] *= PER_YEAR[per or "years"]
        if own.role == "index":
            if len(roles) == 1 and (effort := table.one("effort")):  # or else it may be another's
                amounts = table.amounts(effort)
                rows["value"] /= np.where(amounts > 0, amounts, np.nan)
                table.note("The survey is divided by its effort.")
            found = _surveys(table, column, rows, names.replace("", own.label or named.label))
            parts += [replace(x, plus=x.plus or plus, units=units) for x in found]
        elif rows["value"].notna().any():
            rows = rows[rows["age"] != BIOMASS] if "age" in rows else rows
            kind = named.kind * (named is meaning and named.kind in ("landings", "discards"))
            parts.append(Part(own.role, table.source, _once(table, column, rows), "", kind, units))
    for column in table.find("cv") + table.find("cv_catch"):
        parts += _cvs(table, column, keys, names, meaning, parts)
    plausible.check(table)
    leftovers.judge(table, f"The columns are year, age, {', '.join(PARTS)} and index_NAME.")
    return parts


def _cvs(
    table: Table,
    column: Column,
    keys: pd.DataFrame,
    names: pd.Series,
    meaning: Meaning | None,
    beside: list[Part],
) -> list[Part]:
    """Give cvs to the fleet that their header, row or table names; or to the only one."""
    fleets = [x.name or x.role for x in beside if x.name or x.role == "catch"]
    named = "catch" if column.role == "cv_catch" else column.label
    named = meaning.label if meaning and meaning.role == "cv" else named
    if not (named or names.any() or len(fleets) == 1):
        raise InputError(
            f"{table.source}: whose is {column.header!r}? Name its survey, or the catch, as in "
            f"{naming_hint('cv_NAME', column.header)}."
        )
    rows = keys.assign(value=table.amounts(column) / (100 if "%" in column.header else 1))
    groups = rows.dropna().groupby(names.replace("", named or fleets[0]))
    return [
        Part("cv", table.source, _once(table, column, x), kind=survey_name(y)) for y, x in groups
    ]


def _surveys(table: Table, column: Column, rows: pd.DataFrame, names: pd.Series) -> Iterator[Part]:
    table.require("year")
    rows = rows if "age" in rows else rows.assign(age=BIOMASS)
    timings = [x for x in table.find("timing") if x.label in (column.label, "")]
    if timing := max(timings, key=lambda x: x.label, default=None):
        times = table.amounts(timing)
        times = np.where(times >= rows["year"], times - rows["year"], times)  # such as 1990.25
        table.refuse(timing, times > 1, "{} is not a fraction of the year, such as 0.25.")
        rows = rows.assign(timing=times)
    marks = [table.amounts(x) > 0 for x in table.find("plus") if x.label == column.label]
    plus = rows["age"][marks[0]].min() if marks and marks[0].any() else None
    for name, own in rows.dropna(subset="value").groupby(names, sort=False):
        if headers.recognise(name, _OF_PARTS) == Meaning("catch"):  # one fleet among the surveys
            yield Part("catch", table.source, _once(table, column, own[["year", "age", "value"]]))
        else:
            yield Part(
                "index", table.source, _once(table, column, own), survey_name(name), plus=plus
            )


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
        raise table.error(column, at, problem)
    return rows
