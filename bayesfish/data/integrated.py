"""Read catch, indices, lengths and ages into one long table.

Its columns are `table`, `year`, `fleet`, `month`, `length`, `width`, `age`, `value`, `precision`
and `unit`. A catch is in tonnes or thousands, and its `unit` is "tonnes" or "thousands"; that of an
index is "biomass" or "numbers". The
precision of an index is its log se, and that of a share is the size of its sample. Lengths are the
lower edges of classes.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data import leftovers, roles, units
from bayesfish.data.headers import Meaning, Role, apart
from bayesfish.data.reader import Columns, read_table
from bayesfish.data.request import Request, naming_hint
from bayesfish.data.sources import File, Member, members, opened
from bayesfish.data.stock_synthesis import StockSynthesis, is_stock_synthesis
from bayesfish.data.table import Table
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.errors import InputError, listing, warn

COLUMNS = [
    "table",
    "year",
    "fleet",
    "month",
    "length",
    "width",
    "age",
    "value",
    "precision",
    "unit",
]
MOST = {"years": 200, "fleets": 60}
_FISHERY, _USUAL_SE, _MID_YEAR = "fishery", 0.2, 7.0
_FLEET = Role("fleet", "<fleet> survey")
_LENGTH = Role("length", "<length>", unit="length")
_SIZES = (
    Role("share", "shares? <proportion> <count>"),
    Role("sample_size", "n_samps?"),
    _FLEET,
    roles.YEAR,
)
# Each table's names and roles, in the order in which a name is tried. The first role is its value.
_TABLES = {
    "age_at_length": (
        "age_at_length alk caal age_length_keys?",
        (Role("count", "<count>"), _LENGTH, roles.AGE, _FLEET, roles.YEAR),
    ),
    "lengths": ("lengths <length>", (*_SIZES, _LENGTH, Role("width", "(?:class|bin)_width"))),
    "ages": ("ages age_comp(?:s|ositions?)?", (*_SIZES, roles.AGE)),
    "indices": (
        "indices surveys <index>",
        (
            Role("index", "<index>"),
            Role("se", "<se> <cv>"),
            Role("month", "months?"),
            Role("kind", "units?"),
            _FLEET,
            roles.YEAR,
        ),
    ),
    "catch": ("<catch> <landings>", (roles.CATCH, Role("unit", "units"), _FLEET, roles.YEAR)),
}
_ACCEPTED = (Role("catch"), Role("index"), Role("share"), Role("fleet"))
_BESIDE = "fleets at_age results stocks"  # tables that describe another assessment
_ABOUT = "input(?:_unit)? month part"  # columns that only describe a row


_TEXT = ("table", "fleet", "unit")
_OWN = {"year": roles.YEAR, "fleet": _FLEET, "length": _LENGTH, "age": roles.AGE}
LONG = Columns(
    (Role("value"), *(_OWN.get(x, Role(x)) for x in COLUMNS if x != "value"), *_ACCEPTED[:3]),
    measured=True,
)


def holds_integrated_data(found: list[Member]) -> bool:
    """Whether a table of catch comes with lengths or ages, or a file is of Stock Synthesis."""
    names = {_name_of(x) for x in found if x.may_be_data}
    has_samples = "catch" in names and names & {"lengths", "ages", "age_at_length"}
    return bool(has_samples) or any(map(_synthesis_text, found))


def as_saved(table: Table) -> pd.DataFrame:
    """Return the long table, once it has been through the reader."""
    frame = pd.DataFrame(
        {
            x.header: table.labels(x) if x.header in _TEXT else table.numbers(x)
            for x in table.columns
        }
    )
    return frame.reindex(columns=COLUMNS).fillna({"unit": ""}).astype({"year": int})


def read(source: Any, request: Request, classes: str | None = None) -> pd.DataFrame:
    """Return the long table. `classes` is "lower" or "midpoint", if the user has said."""
    tables = _tables(opened(source), request)
    parts = {x: _rows(x, tables[x], classes) for x in reversed(_TABLES) if x in tables}
    request.require_effect("the data")
    frame = pd.concat(parts, names=["table", None]).reset_index("table").reindex(columns=COLUMNS)
    years = frame["year"][(frame["table"] == "catch") & (frame["value"] > 0)]
    if years.nunique() < 5:
        raise InputError("The catch has fewer than five years. Give its whole history.")
    first, last = years.min(), frame["year"][frame["table"] == "catch"].max()
    is_inside = frame["year"].between(first, last)
    if len(outside := frame[~is_inside & (frame["table"] != "catch")]):
        said = (
            f"The catch runs from {first} to {last}, so the other data of "
            f"{listing(np.unique(outside['year']))} are left out."
        )
        if outside["year"].max() > last:
            request.ask(f"{said} For today's status, add the later catches.", "catch")
        warn(said)
    frame = frame[is_inside]
    for what, count in {"years": last - first + 1, "fleets": frame["fleet"].nunique()}.items():
        if count > MOST[what]:
            raise InputError(f"There are {count} {what}, and the limit is {MOST[what]}.")
    _mind_the_catch(frame, request)
    if last > years.max():
        request.ask(
            f"The catch is 0 after {years.max()}. If it is not yet known, leave those years out.",
            "catch",
        )
    is_closed = (frame["table"] == "catch") & (frame["year"] > years.max())
    return frame[(frame["value"] > 0) | is_closed].reset_index(drop=True)


def _name_of(member: Member) -> str | None:
    return next((x for x, y in _TABLES.items() if mentions(y[0], apart(member.name))), None)


def _tables(source: Any, request: Request) -> dict[str, Table]:
    every, found = members(source, request), {}
    if len(every) == 1 and not (isinstance(source, Mapping) or _synthesis_text(every[0])):
        return _split(read_table(every[0], LONG, request))
    for name, member in _members(every, request).items():
        own = _TABLES[name][1]
        known = own + tuple(x for x in _ACCEPTED if x.name not in [y.name for y in own])
        found[name] = read_table(member, Columns(known, measured=True), request)
        found[name].source = member.label or name
    return found


def _split(whole: Table) -> dict[str, Table]:
    """Return the parts of one long table. Its plain columns take the roles of each part."""
    column = whole.require("table")
    names = np.array([words(x) for x in whole.labels(column)])
    whole.refuse(column, ~np.isin(names, list(_TABLES)), f"write one of {listing(_TABLES)}.")
    if "catch" not in names:
        raise InputError(f"{whole.source} has no rows of catch. Add them.")
    for own in (x for x in whole.columns if x.role in COLUMNS):
        (
            whole.labels
            if own.role in _TEXT
            else whole.years
            if own.role == "year"
            else whole.numbers
        )(own)
    leftovers.judge(whole, f"The table has {listing(COLUMNS)}.")
    whole.request.steps += whole.steps
    found = {}
    for name in dict.fromkeys(names.tolist()):
        own_roles, rows = _TABLES[name][1], np.flatnonzero(names == name).tolist()
        plain = (
            {"precision": "se", "unit": "kind"}
            if name == "indices"
            else {"precision": "sample_size"}
        )
        plain["value"] = own_roles[0].name
        parts = (
            replace(x.keeping(rows), meaning=Meaning(plain.get(x.role, x.role), units=x.units))
            for x in whole.used()
        )
        columns = [x for x in parts if x.distinct and x.role in [y.name for y in own_roles]]
        found[name] = replace(
            whole, columns=columns, roles=own_roles, steps=(), marks=whole.decimal_marks
        )
    return found


def _members(every: list[Member], request: Request) -> dict[str, Member]:
    """Return each table. Tidy ones go before a file of Stock Synthesis that lies beside them."""
    found = dict[str, Member]()
    for member in (x for x in every if x.may_be_data and not x.is_copy):
        name = _name_of(member)
        if is_one_of(_BESIDE, member.name) or _synthesis_text(member):
            continue
        if name in found:
            raise InputError(
                f"Both {found[name].label} and {member.label} seem to hold the {name}. Put them in "
                f"one table, or leave one out with {naming_hint('ignore', member.label)}."
            )
        if name:
            found[name] = member
        else:
            question = f"The name of {member.label or 'the table'} does not say what it holds."
            request.ask_of_leftover(question, member.label)
    whole = [x for x in every if _synthesis_text(x)] if not found else []
    if len(whole) == 1:
        tables = StockSynthesis(_synthesis_text(whole[0]), whole[0].label, request).tables
        request.steps.insert(0, f"{whole[0].label} is a data file of Stock Synthesis.")
        return {x: Member(x, x, y) for x, y in tables.items() if len(y)}
    if "catch" not in found:
        raise InputError(
            f"The data have the tables: {listing(x.label for x in every) or 'none'}. Give one "
            "named catch, with any of indices, lengths, ages and age_at_length; or one data file "
            "of Stock Synthesis 3.30."
        )
    if unused := [x.label for x in every if x not in found.values()]:
        request.steps.append(f"Not used: {listing(unused, 30)}.")
    return found


def _synthesis_text(member: Member) -> str:
    file = member.source
    is_text = isinstance(file, File) and file.path.suffix.lower() in (".ss", ".dat", ".ss_new")
    return file.text if is_text and file.text and is_stock_synthesis(file.text) else ""


def _rows(name: str, table: Table, classes: str | None) -> pd.DataFrame:
    own, fleet = _TABLES[name][1], table.one("fleet")
    blanks = "Enter your best estimate, or 0." if name == "catch" else None
    rows = pd.DataFrame(
        {
            "year": table.years(table.require("year")),
            "fleet": table.labels(fleet) if fleet else name if name == "indices" else _FISHERY,
            "value": table.amounts(table.require(own[0].name), blanks),
        }
    )
    if fleet:
        table.refuse(fleet, (rows["fleet"] == "").to_numpy(), "the fleet is blank. Name it.")
    reader = {"catch": _catches, "indices": _indices}.get(name)
    rows = reader(table, rows) if reader else _samples(table, rows, classes)
    for column in (x for x in table.unused() if is_one_of(_ABOUT, x.header)):
        said = np.array([bool(mentions("<discards>", x)) for x in table.labels(column)])
        table.refuse(
            column, said, "samples of discards are not modelled. Leave them out with where."
        )
    leftovers.judge(table, f"The table of {name} has {listing(x.name for x in own)}.")
    table.request.steps += table.steps
    return rows


def _catches(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    column = table.one("unit") or table.require("catch")
    said = pd.Series(table.labels(column) if column.role == "unit" else column.units, rows.index)

    def size(text: str) -> float:
        multiple, grams = units.size(text, units.MULTIPLES), units.size(text, units.GRAMS)
        if grams or not text:
            return (multiple or 1) * (grams or 1e6) / 1e6
        return -(multiple or 1) / 1000 if multiple or mentions("<count> fish", text) else np.nan

    factor = said.map({x: size(x) for x in set(said)})
    table.refuse(
        column, factor.isna().to_numpy(), "the unit is unknown. Use tonnes, kg or thousands."
    )
    rows = rows.assign(
        value=rows["value"] * factor.abs(), unit=np.where(factor < 0, "thousands", "tonnes")
    )
    return rows.groupby(["year", "fleet", "unit"], as_index=False)["value"].sum()


def _indices(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    se, month, kind = map(table.one, ("se", "month", "kind"))
    rows["precision"] = table.amounts(se) if se else _USUAL_SE
    rows["month"] = table.amounts(month) if month else _MID_YEAR
    rows["unit"] = "biomass"
    if se:
        table.refuse(se, rows["precision"].to_numpy() > 3, "{} is no se of a log. Give a cv.")
    if month:
        is_wrong = (rows["month"] < 1) | (rows["month"] > 13)
        table.refuse(month, is_wrong.to_numpy(), "{} is not a month. Give 1 to 12.")
    if kind:
        known = {"numbers": "<count> abundance", "biomass": "<weight> biomass"}
        said = pd.Series(table.labels(kind))
        rows["unit"] = said.map({x: y for x in set(said) for y in known if mentions(known[y], x)})
        table.refuse(kind, rows["unit"].isna().to_numpy(), "write biomass or numbers.")
    problem = "an index of 0 has no log. Leave it blank, or give half of the lowest other value."
    table.refuse(table.require("index"), rows["value"].to_numpy() == 0, problem)
    repeated = rows.duplicated(["fleet", "year", "month"]).to_numpy()
    table.refuse(table.require("year"), repeated, "{} is repeated. Name each series under fleet.")
    usual = rows.groupby("fleet")["precision"].transform("median").fillna(_USUAL_SE)
    return rows.fillna({"precision": usual, "month": _MID_YEAR}).dropna()


def _samples(table: Table, rows: pd.DataFrame, classes: str | None) -> pd.DataFrame:
    """Add up each fleet's samples of a year, each weighted by its size."""
    own = [role.name for role in table.roles]
    for name in (x for x in ("length", "age") if x in own):
        rows[name] = table.amounts(table.require(name), f"Give the {name}.")
    if "age" in rows:
        table.refuse(table.require("age"), rows["age"].to_numpy() % 1 > 0, "give whole years.")
    if "length" in rows:
        width = table.one("width")
        rows["width"] = table.amounts(width, "Give it.") if width else _widths(rows["length"])
        if not (classes or width) and np.allclose(rows["length"] / rows["width"] % 1, 0.5):
            table.request.ask(
                f"{table.source}: are the lengths midpoints of their classes, or lower edges? Give "
                f'classes="midpoint" (--set classes=midpoint), or "lower".'
            )
        rows["length"] -= rows["width"] / 2 * (classes == "midpoint")
    keys = ["year", "fleet", *(x for x in ("length", "width", "age") if x in rows)]
    if "sample_size" not in own:
        return rows[rows["value"] > 0].groupby(keys, as_index=False).sum()
    if size := table.one("sample_size"):
        stated = table.amounts(size, "Give the fish measured, or the hauls sampled.")
        rows["value"] *= stated / rows["value"].groupby(
            [rows["year"], rows["fleet"], stated]
        ).transform("sum")
    elif (rows["value"].fillna(0) % 1).any():
        raise InputError(f"{table.source} has shares or raised numbers. Add a column sample_size.")
    rows = rows[rows["value"] > 0].groupby(keys, as_index=False).sum()
    total = rows.groupby(["year", "fleet"])["value"].transform("sum")
    return rows.assign(value=rows["value"] / total, precision=total)


def _widths(lengths: pd.Series) -> pd.Series:
    """Return the step to the next class; or the usual one, where empty classes lie between."""
    edges = np.unique(lengths)
    if len(edges) < 3:
        raise InputError("It takes fish in three or more length classes.")
    usual = np.median(steps := np.diff(edges))
    widths = np.append(np.where(steps < 1.9 * usual, steps, usual), usual)
    return lengths.map(dict(zip(edges, widths, strict=True)))


def _mind_the_catch(frame: pd.DataFrame, request: Request) -> None:
    catch = frame[frame["table"] == "catch"]
    if gaps := sorted(set(range(catch["year"].min(), catch["year"].max())) - set(catch["year"])):
        request.ask(f"There is no catch for {listing(gaps)}, so it would count as 0.", "catch")
    sampled = set(frame["fleet"][frame["table"].isin(["lengths", "ages"])])
    if sampled and not sampled & set(catch["fleet"]):
        request.ask(
            f"The samples are of {listing(sorted(sampled))}, and the catch is of "
            f"{listing(catch['fleet'].unique())}. So nothing shows which fish the fishery takes. "
            "Give a fleet the same name in every table.",
            "fleet",
        )
