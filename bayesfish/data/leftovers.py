"""The last stage of reading: judge the columns that no model read, and give the account.

Such a column is dropped only if it is known to be harmless, or the user says so.
"""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from bayesfish.data import plausible, values
from bayesfish.data.headers import PARTS, TOTAL, Role, apart, without_units
from bayesfish.data.request import IGNORE, hint, naming_hint
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.vocabulary import expression, has_only, is_one_of, mentions, words
from bayesfish.errors import InputError, listing, warn

_MOST_OFFERS = 3  # roles, for a column that is not understood


def any_numbers(table: Table, column: Column) -> bool:
    """For `Role.hides`: any numbers that vary could have the role."""
    return len(set(column.cells)) > 1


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


def is_serial(column: Column) -> bool:
    """Whether a column numbers the rows: in any order, or afresh within each sample."""
    steps, ordered = np.diff(column.rough), np.diff(np.sort(column.rough))
    counts_up = (steps == 1) | (column.rough[1:] == 1)
    is_run = len(steps) > 8 and counts_up.mean() > 0.95 and (steps == 1).mean() > 0.5
    is_shuffled = len(steps) > 20 and (ordered == 1).mean() > 0.95
    return bool(is_run or is_shuffled or (len(steps) > 4 and (steps == 1).all()))


def settle(table: Table, reads: str = "") -> None:
    """Stop once for all that is in doubt. `reads` says what the model reads."""
    plausible.check(table)
    judge(table, reads)
    table.request.close()
    table.is_settled = True


def judge(table: Table, reads: str = "") -> None:
    """Ask about each unused column that could change the answer, and warn of the others."""
    table.is_judged = True
    unused = [x for x in table.unused() if x.distinct and x.header not in table.selected]
    if table.request.are_settled:
        return
    for column in unused:
        _require_usual_unit(table, column)
        if column.chosen:
            table.request.ask(
                f"{table.source}: {column.header!r} is named as {column.role}, but these data have "
                f"no use for that. {reads} Correct its name, or drop it from columns."
            )
    _ask(table, [x for x in unused if not x.chosen])
    named = [x for x in unused if len(_stocks(x)) != 1 and _is_harmless(table, x)]
    if named and not table.request.ignore_rest and not table.request.is_open:
        noun = "columns" if len(named) > 1 else "column"
        warn(f"{table.source}: unused {noun} {headers_of(named)}. {reads}".strip())


def with_questions(table: Table, error: InputError) -> InputError:
    """Return an error together with all else that would have been asked."""
    unread = [x for x in table.columns if not x.meaning and x.header not in table.selected]
    if not table.is_judged:
        with suppress(InputError):
            plausible.check(table)
        others = [x for x in unread if x.distinct and f'"{x.header}"' not in str(error)]
        _ask(table, others, 0 if error.lacks_a_column else _MOST_OFFERS)
    said = str(table.request.refusal(str(error)))
    unread = [x for x in unread if x.is_numeric and x.header not in said and not table.is_settled]
    whole = InputError(said + f" Not used: {headers_of(unread)}." * bool(unread))
    whole.lacks_a_column = error.lacks_a_column
    return whole


def _ask(table: Table, unused: list[Column], offers: int = _MOST_OFFERS) -> None:
    doubtful = [x for x in unused if not _is_harmless(table, x)]
    numbers = [x for x in doubtful if x.is_numeric and not _groups(x)]
    for whole in (x for x in table.columns if x.role in _adding(table) and numbers):
        total, size = sum(np.nansum(x.rough) for x in numbers), np.nansum(whole.rough)
        if (
            len(numbers) > 1
            and total <= 1.01 * size
            and (total > 0.99 * size or whole.label == TOTAL)
        ):
            table.note(f"{headers_of(numbers)} are taken as parts of {whole.header!r}.")
            plausible.mind_the_parts(table, whole, numbers)
            doubtful, numbers = [x for x in doubtful if x not in numbers], []
    groups = [x for x in doubtful if x not in numbers]
    for own in ([x for x in groups if _stocks(x)], [x for x in groups if not _stocks(x)]):
        _ask_of_groups(table, sorted(own, key=lambda x: not _groups(x)))
    remedies: dict[str, list[Column]] = {}
    for column in numbers:
        remedies.setdefault(" ".join(x.name for x in _possible(table, column)), []).append(column)
    for own in remedies.values():
        roles = [x for x in _possible(table, own[0]) if x.several != "parts" or not own[4:]]
        said = [_as_role(table, role, own) for role in roles[:offers]]
        question = (
            f"{table.source}: {headers_of(own)} is not understood, and may change the answer."
        )
        table.request.ask_of_leftover(" ".join([question, *said]), *(x.header for x in own))


def _adding(table: Table) -> list[str]:
    return [role.name for role in table.roles if role.several == "parts"]


def _groups(column: Column) -> bool:
    """Whether a column's header is that of groups, such as fleets or sites."""
    find = is_one_of if column.is_numeric else mentions  # as in "data type"
    return bool(find("<grouping>", _subject(column)))


def _subject(column: Column) -> str:
    """Return a header without its unit, or a last word such as "number" in "haul number"."""
    text = words(apart(without_units(column.header)[0]))
    return re.sub(rf"(?<=[^_])_{expression('<identifier>')}$", "", text) or words(column.header)


def _is_harmless(table: Table, column: Column) -> bool:
    subject, is_constant = _subject(column), len(column.distinct) == 1
    if column in table.spare or (is_constant and (_groups(column) or not column.is_numeric)):
        return True
    if _may_be_an_amount(table, column, subject) if column.is_numeric else _are_kinds(column):
        return False
    is_known = is_one_of(table.harmless, subject) or is_one_of(table.harmless, column.role)
    if not _stocks(column) and (is_known or mentions("<remark>", subject)):
        return True
    is_derived = "<yearly>" in table.harmless and mentions("<derived>", subject)
    if _groups(column) or (column.is_numeric and mentions("<matters>", subject) and not is_derived):
        return False
    # Above numbers, every word must be known: "time" is harmless, and "soak time" is not.
    known = f"<harmless> {table.harmless}"
    if is_one_of("<row>", subject) or (
        mentions(known, subject)
        and (not column.is_numeric or has_only(f"{known} <filler>", subject))
    ):
        return True
    if any(x.role == column.role != "" and not x.label for x in table.used()):
        return True  # the same measure again, as in another unit
    if not column.is_numeric:  # names of single rows, or remarks on a few
        filled = sum(not values.is_missing(x) for x in column.cells)
        return 2 * len(column.distinct) > filled > 5 or 4 * filled < len(column.cells)
    return is_serial(column) or (is_constant and not _possible(table, column, only_absent=True))


def _may_be_an_amount(table: Table, column: Column, subject: str) -> bool:
    """Whether numbers may be a part of an amount, or the count under a header such as "fish"."""
    amounts = " ".join(
        x.names for x in table.roles if x.name in _adding(table) and table.find(x.name)
    )
    if mentions(amounts, subject) and not mentions("<statistic> <derived> <age>", subject):
        return not mentions("<occasion>", subject)
    if is_one_of("<row> sample", words(column.header)) and not is_serial(column):
        return any(x.name == "count" for x in _possible(table, column, only_absent=True))
    is_whole = all(x.label in ("", TOTAL) for x in table.used() if x.role in _adding(table))
    return bool(is_one_of(PARTS, subject)) and not (is_whole and is_one_of(table.harmless, subject))


def _are_kinds(column: Column) -> bool:
    """Whether a few names show kinds of gear or of fish, under a header that does not say so."""
    names = column.distinct[:50]
    if mentions("<remark>", column.header) or 10 * len(column.distinct) > len(column.cells):
        return False
    are_gears = any(is_one_of("<gears> <survey_word>", str(x)) for x in names)
    return are_gears or bool(is_one_of("<fish>", _subject(column)))


def _possible(table: Table, column: Column, only_absent: bool = False) -> list[Role]:
    """Return the roles that some numbers could have, the likeliest first."""
    hiding = [
        x for x in table.roles if x.hides and (x.several == "series" or not table.find(x.name))
    ]
    found = [x for x in hiding if x.hides and x.hides(table, column)]
    parts = [x for x in table.roles if x.several == "parts" and x.stems and table.find(x.name)]
    if column.meaning or mentions("<effort> <occasion> <toil>", apart(column.header)):
        parts = []  # a day or a trip is no part of a catch
    if len(column.distinct) == 1:
        found, parts = [x for x in found if x.name not in ("index", "effort")], []
    return found if only_absent else sorted(found + parts, key=lambda x: x.several == "series")


def offer(table: Table, columns: list[Column], roles: tuple[str, ...]) -> str:
    """Say how to give some columns each of these roles that they could have."""
    own = {x: [y for y in columns if x in _possible(table, y)] for x in table.roles}
    return " ".join(_as_role(table, x, y) for x, y in own.items() if y and x.name in roles)


def _as_role(table: Table, role: Role, columns: list[Column]) -> str:
    headers = [x.header for x in columns]
    if role.several == "parts" and (own := table.find(role.name)):
        if own[0].headers or len(own[0].cells) != len(columns[0].cells):
            return f"If it is part of the {role.name}, add it to that in the file."
        added = [x.header for x in (own[0].parts if " + " in own[0].header else own[:1])]
        return f"If it is part of the {role.name}, give {naming_hint(role.name, *added, *headers)}."
    if role.name == "index":
        named = {f"index_{words(without_units(x)[0])}": x for x in headers}
        return f"If it is an index, give {hint('columns', named)}."
    return f"If {headers[0]!r} is the {role.name}, give {naming_hint(role.name, headers[0])}."


def _ask_of_groups(table: Table, columns: list[Column]) -> None:
    if not columns:
        return
    names = {x.header: list(dict.fromkeys(map(values.to_label, x.distinct))) for x in columns}
    said, first = (f"{x!r} says: {listing(y, 4)}" for x, y in names.items()), columns[0].header
    if table.request.ignore_rest and table.is_judged:
        table.note(f"Pooled, as asked: the groups of {headers_of(columns)}.")
    table.request.ask_of_leftover(
        f"{table.source} holds several {'stocks' if _stocks(columns[0]) else 'groups'}, as "
        f"{'; and '.join(said)}. Keep one, as in {hint('where', {first: names[first][0]})}; or fit "
        f'each with bayesfish batch FILE --stock-column "{first}" (fit_many in Python). To pool '
        f"them, give {naming_hint(IGNORE, *names)}."
    )


def _stocks(column: Column) -> set[str]:
    is_named = is_one_of("<stock_name> <species>(?:_<identifier>)?", column.header)
    is_amount = column.is_numeric and words(column.header) == "stock"
    return {str(x).casefold() for x in column.distinct} if is_named and not is_amount else set()


def mind_the_stocks(table: Table) -> None:
    """Ask about the names of several stocks in a column without a role, before rows are joined."""
    unread = [x for x in table.columns if not x.meaning and x.header not in table.selected]
    if stocks := [x for x in unread if len(_stocks(x)) > 1][:1]:
        _ask_of_groups(table, stocks)


def _require_usual_unit(table: Table, column: Column) -> None:
    """Refuse a column that gives other units than the headers do."""
    if not mentions("<unit>", apart(column.header)):
        return
    said = sorted(map(values.to_label, column.distinct))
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
                f"brackets, and leave this column out with {naming_hint(IGNORE, column.header)}."
            )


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
