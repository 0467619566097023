"""The last stage of reading: judge the columns that no model read, and give the account."""

import numpy as np
import pandas as pd

from bayesfish.data import values
from bayesfish.data.headers import PARTS, TOTAL, Role, apart, naming_hint, recognise, without_units
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.errors import InputError, listing, warn

_LEAST, _MOST = 0.01, 100.0  # a column's sum over an amount's, between which it could be a part


def is_unknown(column: Column, wary: bool = False) -> bool:
    """Whether a column holds numbers that vary, and its header doesn't say what they are.

    To a `wary` reader, a header such as "boats" or "no" does not say that.
    """
    text = apart(without_units(column.header)[0])
    is_vague = not wary and is_one_of("<vague>(?:[_]<vague>){0,4}", text)
    says = (is_vague or mentions("<other>", text)) and not is_one_of(PARTS, text)
    if column.meaning or says or "%" in column.header or not column.is_numeric:
        return False
    numbers = column.rough[np.isfinite(column.rough)]
    steps = set(np.diff(np.sort(numbers)))
    are_years = all(map(values.is_calendar_year, numbers)) and steps <= {0, 1}
    numbers_rows = len(numbers) > 3 and steps == {1} and (np.diff(numbers) > 0).all()
    return bool(numbers.min() >= 0 and steps - {0} and not (are_years or numbers_rows))


def any_numbers(table: Table, column: Column) -> bool:
    """For `Role.hides`: any unknown column could have the role."""
    return True


def shares(table: Table, column: Column) -> bool:
    """For `Role.hides`: a column that stays from 0 to 1, or to 100, could have the role."""
    return bool(np.nanmax(column.rough) <= 1 or np.nanmax(column.rough) == 100)


def tally(table: Table, column: Column) -> bool:
    """For `Role.hides`: a column could count fish, if the rows are classes and not single fish."""
    classes = {}
    for other in table.columns:
        distinct, is_read = len(set(other.cells)), other in table.used()
        gaps = np.diff(np.unique(other.rough))
        are_even = is_read and gaps.size and np.isclose(gaps, gaps[0]).mean() > 0.7
        if are_even or (other is not column and 2 * distinct <= len(other.cells)):
            classes[other] = other.cells
        elif is_read:
            return False
    return not pd.DataFrame(dict(enumerate(classes.values()))).duplicated().any()


def settle(table: Table, reads: str) -> None:
    """Refuse an unused column that could change the answer, and name the others in a warning.

    `reads` is the remedy for a column whose looks suggest no other.
    """
    unused = [x for x in table.unused() if not all(map(values.is_missing, x.cells))]
    for column in unused:
        _require_one_stock(table, column)
        _require_usual_unit(table, column)
    remedies = []
    for role in table.roles:
        own = next((x for x in table.used() if x.role == role.name), None)
        if own and role.several == "parts":
            remedies.append(_mind_parts(table, role, own, unused))
        elif not own and (hiding := [x for x in unused if _hides(table, role, x)]):
            raise InputError(
                f"{table.source} has no {role.name!r} column, and {headers_of(hiding)} is not "
                f"understood. If that is the {role.name}, give "
                f"{naming_hint(role.name, hiding[0].header)}. {_or_ignore(hiding)}"
            )
    if unused := [x for x in unused if not _names_one_stock(x)]:
        noun = "columns" if len(unused) > 1 else "column"
        said = " ".join(filter(None, remedies)) or reads
        warn(f"{table.source}: unused {noun} {headers_of(unused)}. {said}".strip())


def _hides(table: Table, role: Role, column: Column) -> bool:
    return bool(role.hides and is_unknown(column, wary=True) and role.hides(table, column))


def _or_ignore(columns: list[Column]) -> str:
    return f"If not, leave it out with {naming_hint('ignore', *(x.header for x in columns))}."


def _mind_parts(table: Table, role: Role, own: Column, unused: list[Column]) -> str:
    """Refuse columns that could be part of an amount; or, if the user named it, return a remedy."""
    whole = np.nansum(own.rough)

    def could_be(column: Column) -> bool:
        if (meaning := recognise(column.header, table.roles)) and meaning.role == role.name:
            return own.chosen and bool(meaning.label or meaning.kind == "discards")
        text = apart(without_units(column.header)[0])
        is_akin = mentions(role.names, text) and not mentions("<about> <derived> <version>", text)
        is_odd = role.stems and is_unknown(column, wary=" + " in own.header)
        like = is_odd or (is_akin and column.is_numeric)
        return bool(like) and _LEAST * whole <= np.nansum(column.rough) <= _MOST * whole

    if not (parts := [column for column in unused if could_be(column)]):
        return ""
    total = sum(np.nansum(x.rough) for x in parts)
    if abs(total - whole) < 0.01 * whole and len(parts) > 1:
        return f"They add up to {own.header!r}."
    if own.label == TOTAL and total <= 1.01 * whole:
        return f"{own.header!r} is taken as the whole {role.name}."
    added = own.parts if " + " in own.header else [own]
    if own.headers or "%" in parts[0].header or len(own.cells) != len(parts[0].cells):
        remedy = f"If it is part of the {role.name}, add it to that in the file."
    else:
        headers = [x.header for x in [*added, *parts]]
        remedy = f"If it is part of the {role.name}, give {naming_hint(role.name, *headers)}."
    if own.chosen:
        return remedy
    if any(x.name == "index" for x in table.roles):
        remedy += f" If it is an index, give {naming_hint('index_NAME', parts[0].header)}."
    raise InputError(
        f"{table.source}: {headers_of(parts)} is not understood, and its numbers are of a size "
        f"with those of {own.header!r}. {remedy} {_or_ignore(parts)}"
    )


def _stocks(column: Column) -> list[str]:
    if not is_one_of("<stock_name> <species>", column.header):
        return []
    if column.is_numeric and not mentions("id code key", apart(column.header)):
        return []
    names = {values.to_label(x).casefold(): values.to_label(x) for x in set(column.cells)}
    return sorted(filter(None, names.values()))


def _names_one_stock(column: Column) -> bool:
    return len(_stocks(column)) == 1


def _require_one_stock(table: Table, column: Column) -> None:
    if len(names := _stocks(column)) > 1:
        raise InputError(
            f"{table.source} holds several stocks, as {column.header!r} says: {listing(names, 4)}. "
            f'Fit each with bayesfish batch FILE --stock-column "{column.header}" (fit_many in '
            f"Python). To pool them, give {naming_hint('ignore', column.header)}."
        )


def require_one_stock(table: Table) -> None:
    """Refuse a table that has the names of several stocks in a column without a role."""
    for column in table.columns:
        if not column.meaning:
            _require_one_stock(table, column)


def _require_usual_unit(table: Table, column: Column) -> None:
    """Refuse a column that gives other units than the headers do."""
    if not mentions("units? unidad(?:es)? unites? unidades? satuan", apart(column.header)):
        return
    said = sorted({values.to_label(cell) for cell in column.cells} - {""})
    roles = [x for x in table.roles if any(y.role == x.name for y in table.used())]
    for role in roles:
        own = [
            x
            for x in said
            if is_one_of(f"<{role.unit}_unit>", x) or mentions(role.names, column.header)
        ]
        is_years = all(is_one_of("<years>", x) for x in own)
        is_measure = role.unit != "amount" or role.several == "parts" or role.name == "weight"
        if is_measure and (len(own) > 1 or (role.unit == "time" and not is_years)):
            raise InputError(
                f"{table.source}: {column.header!r} says {listing(own)}, but units are read only "
                f"from headers. Put the {role.name} in one unit, write that in its header in "
                f"brackets, and leave this column out with {naming_hint('ignore', column.header)}."
            )


def not_understood(table: Table, error: str) -> str:
    """Name the numeric columns without a role, which may be the cause of an error."""
    unread = [x for x in table.columns if not x.meaning and repr(x.header) not in error]
    unread = [column for column in unread if column.is_numeric]
    return f"These columns were not understood: {headers_of(unread)}." if unread else ""


def account(table: Table) -> tuple[str, ...]:
    """Say how a table was read: each column's role and unit, and what was summed or left out."""
    if table.is_joined:
        return table.steps
    roles = []
    for column, unit in table.used().items():
        if not (column.headers and not column.parts):  # the labels of a matrix have their own step
            label = f" {column.label}" if column.label and column.role == "index" else ""
            roles.append(f"{column.header!r} is {column.role}{label}{f', in {unit}' * bool(unit)}")
    unused = table.unused()
    left_out = [f"Not used: {headers_of(unused)}."] * bool(unused)
    return (f"{'; '.join(roles)}.", *table.steps, *left_out)
