"""Check values against what their role declares, for any model and from any kind of file."""

import datetime
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesfish.data import units, values
from bayesfish.data.headers import Role
from bayesfish.data.request import hint
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import mentions
from bayesfish.errors import listing

MAJOR = 0.1  # the share of a year's amount without which that is incomplete
RECENT = 3  # years for which figures may be outstanding


def doubts(role: Role, rows: pd.DataFrame, unit: str) -> Iterator[tuple[int, str, bool]]:
    """Give the place of a value that can't be right, why, and whether the user may accept it.

    `rows` has `value`, any `year` and `age`, and perhaps `has_fish`, without which 0 is harmless.
    """
    rule, value = role.plausible, rows["value"]
    if rule.zero and (zeros := (value == 0) & rows.get("has_fish", True)).any():
        yield zeros.idxmax(), rule.zero, "has_fish" in rows
    if not (seen := value[value > 0]).size:
        return
    largest, rest = seen.idxmax(), seen[seen < seen.max()]
    if rule.numbers and units.size(unit, units.GRAMS) and not units.is_rate(unit):
        yield largest, f"it is a weight, in {unit}. Give numbers of fish.", False
    if re.fullmatch(r"999+(\.9+)?", code := f"{seen.max():.10g}") and seen.max() > 1.5 * rest.max():
        remedy = f"If it means no data, give {hint('missing', values.to_key(code))}."
        yield largest, f"{code} looks like a code. {remedy}", True
    elif seen.max() > rule.most * (1 + 1e-6):
        remedy = "Give a share, as 0.25 for a quarter." if rule.most == 1 else "Check its unit."
        yield largest, f"{seen.max():g} is over {rule.most:g}. {remedy}", False
    if "year" not in rows:
        return
    totals = value.groupby(rows["year"]).sum(min_count=1).dropna()
    last = rows.index[rows["year"] == totals.index[-1]][0]
    if rule.numbers and "age" in rows and rows["age"].nunique() > 1:
        if any(np.allclose(totals[totals > 0], whole, rtol=0.02) for whole in (1, 100)):
            yield last, "each year's values add up alike, so they are shares, not numbers.", True
        elif totals.iloc[-1] == 0:
            remedy = ending(totals.index[0], totals.index[totals > 0][-1])
            yield (
                last,
                f"the last year is all zero. Was it closed, or is it missing? {remedy}",
                True,
            )
    by_year = totals.reindex(rows["year"]).set_axis(rows.index)
    groups = seen.groupby(rows.get("age", 0 * value)) if rule.steady else [(0, by_year[seen.index])]
    for _, own in groups if rule.jump else ():
        own = own.sort_values()
        steps = own / own.shift()
        above = own >= own[steps.fillna(0).idxmax()]
        if steps.max() > rule.jump and (rule.steady or above.mean() <= 0.25):
            odd = own.index[-1 if above.mean() <= 0.5 else 0]
            problem = f"it differs from other years by a factor of over {steps.max():.0f}."
            yield odd, f"{problem} Check its unit.", True
            return


def ending(first: int, last: int) -> str:
    """Say how to leave out the last years."""
    return f"To end the data in {last}, give {hint('where', {'year': (int(first), int(last))})}."


def check(table: Table) -> None:
    """Ask about the doubtful values of each column that was read."""
    roles = {role.name: role for role in table.roles}
    years = [x for x in table.used() if x.role == "year"][:1]
    for column in years:
        mind_the_calendar(table, column, column.rough)
        _mind_remarks(table, column)
    keys = {x.role: x.rough for x in years if np.isfinite(x.rough).all() and not x.headers}
    for column, numbers in table.typed.items():
        if column.role in roles and column.role != "year" and column in table.columns:
            rows = pd.DataFrame({"value": numbers, **keys})
            for at, problem, is_open in doubts(roles[column.role], rows, column.units):
                table.request.ask(str(table.error(column, at, problem)), column.role * is_open)
            if column.parts and not column.headers:
                mind_the_parts(table, column, list(column.parts))


def _mind_remarks(table: Table, year: Column) -> None:
    """Ask about a last year of catches that some remark calls incomplete."""
    if table.find("catch") and 1 < len(year.distinct) == len(year.cells):
        years = pd.Series(table.years(year))
        at = int(years.argmax())
        remarks = (x.cells[at] for x in table.columns)
        for remark in (x for x in remarks if isinstance(x, str) and mentions("<incomplete>", x)):
            remedy = f"Enter an estimate. {ending(years.min(), years.max() - 1)}"
            problem = f"the last year is marked {remark[:40]!r}. {remedy}"
            table.request.ask(str(table.error(year, at, problem)), "catch")


def mind_the_calendar(table: Table, column: Column, years: np.ndarray) -> None:
    """Ask about a year that stands far from the others, or in the future and apart from them."""
    known = np.unique(years[np.isfinite(years)])
    gaps = np.diff(known)
    is_stray = (gaps > 50) | ((gaps > 5) & (known[1:] > datetime.date.today().year + 1))
    if is_stray.any():
        later = years > known[is_stray.argmax()]
        at = int((later if later.mean() < 0.5 else years == known[0]).argmax())
        problem = f"{column.cells[at]} lies far from the other years. Correct it."
        table.request.ask(str(table.error(column, at, problem)), column.role)


def mind_the_parts(table: Table, whole: Column, parts: list[Column]) -> None:
    """Ask about last years in which a large part of an amount is blank."""
    if year := table.one("year"):
        amounts = pd.DataFrame({x.header: x.rough for x in parts}, table.years(year))
        is_sum = (amounts.sum(axis=1) >= 0.99 * whole.rough) | (" + " in whole.header)
        if amounts.index.is_unique and is_sum.iloc[amounts.index.argmax()] | is_sum.all():
            mind_the_end(table, whole.role, amounts)


def mind_the_end(table: Table, role: str, amounts: pd.DataFrame) -> None:
    """As `mind_the_parts`, for amounts by year and by fleet, month or age."""
    amounts = amounts.dropna(how="all").sort_index()
    usual = amounts.iloc[-1 - RECENT : -1].sum()
    is_whole = (amounts.isna() * usual).sum(axis=1) <= MAJOR * usual.sum()
    if len(amounts) > 1 and not is_whole.iloc[-1] and is_whole.any():
        lacking = usual.index[amounts.iloc[-1].isna() & (usual > 0)]
        table.request.ask(
            f"{table.source}: the {role} of {amounts.index[-1]} lacks {listing(lacking)}, so it "
            f"seems incomplete. Enter an estimate. "
            + ending(amounts.index[0], is_whole.index[is_whole][-1]),
            role,
        )
