"""The fourth stage of reading: add up the parts of an amount, and count no total twice."""

from dataclasses import replace
from itertools import product

import numpy as np

from bayesfish.data import plausible, units, values
from bayesfish.data.headers import PARTS, TOTAL, Meaning, Role, apart
from bayesfish.data.request import naming_hint
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.errors import InputError, listing, warn

_CLOSE = 0.01  # the relative difference that rounding can make between a total and its parts
_ABRUPT = 0.25  # the share of a year's total with which a new fishery seldom begins


def combined(table: Table, role: Role) -> Table:
    """Return the table with one column for a role whose amount is in parts."""
    found = table.find(role.name)
    named = [x for x in found if x.chosen and not x.label]
    if any(x.chosen and x.label for x in found) or not named:
        filled = [x for x in found if np.isfinite(x.rough).any()] or found[:1]
        parts, within = _Choice(table, role).of(filled)
    else:
        parts, within = named, []
    if not parts:  # discards alone are not the catch
        return table.then([replace(x, meaning=None) if x in found else x for x in table.columns])
    whole = parts[0] if len(parts) == 1 else _added(table, role, parts)
    if len(parts) == 1 and within and np.isnan(whole.rough).any():
        whole = _filled_in(table, role, whole, within)
    whole = replace(whole, parts=whole.parts or tuple(within))
    others = [x for x in found if x not in parts + within]
    columns = [whole if x is parts[0] else x for x in table.columns if x not in parts[1:] + within]
    columns = [_set_aside(table, x) if x in others else x for x in columns]
    return table.then(
        columns,
        f"The {role.name} is the sum of {headers_of(parts)}." * (len(parts) > 1),
        f"Not added again, as a total holds them: {headers_of(within)}." * bool(within),
    )


def _set_aside(table: Table, column: Column) -> Column:
    """Take the role from another version of an amount, or one that the user did not choose."""
    table.spare.add(column := replace(column, meaning=None))
    return column


class _Choice:
    """Tells the columns that must be added up from those that a total already holds."""

    def __init__(self, table: Table, role: Role) -> None:
        self.table, self.role = table, role

    def of(self, columns: list[Column]) -> tuple[list[Column], list[Column]]:
        """Return the columns to add up, and those that are within them."""
        versions = [x for x in columns if mentions("<version>", x.label) and not x.chosen]
        rest = [x for x in columns if x not in versions]
        kinds = {x.kind for x in rest if x.label in ("", TOTAL)}
        wanted = [x for x in versions if x.kind not in kinds and not kinds & {"", "weak"}]
        if len(alike := [x for x in wanted + rest if x.kind in {y.kind for y in wanted}]) > len(
            {x.kind for x in wanted}
        ):
            raise self._unclear(alike)
        rest = [x for x in columns if x in rest + wanted]
        within: list[Column] = []
        for kind in ("landings", "discards", None):
            group = [x for x in rest if kind in (x.kind, None)]
            whole_kinds = (kind,) if kind else ("", "weak", "bare")
            heads = [x for x in group if x.label in ("", TOTAL) and x.kind in whole_kinds]
            if heads and len(group) > 1:
                kept, held = self._settled(heads, [x for x in group if x not in heads])
                rest, within = [x for x in rest if x in kept or x not in group], within + held
                if kind is None:
                    return rest, within
        self._require_apart(rest)
        return ([] if {x.kind for x in rest} == {"discards"} else rest), within

    def _settled(
        self, heads: list[Column], parts: list[Column]
    ) -> tuple[list[Column], list[Column]]:
        """Choose between columns that may each be the whole, and those that may be its parts."""
        totals = [x for x in heads if x.label == TOTAL]
        exact = [x for x in heads if words(x.header) == words(self.role.name)]
        if len(best := exact or totals or heads) > 1:
            raise self._unclear(heads)
        (head,) = best
        if not parts:
            rivals = [x for x in heads if x is not head and (x.label == TOTAL or not exact)]
            if all(self._excess(head, [x]) > -_CLOSE for x in rivals):
                return [head], [x for x in rivals if x.label == TOTAL]
            raise self._unclear(heads)
        excess, kinds = self._excess(head, parts), {x.kind for x in parts}
        says_total = mentions("<sum>", apart(head.header)) and kinds != {"discards"}
        covers = says_total or (head.kind != "landings" and "landings" in kinds)
        landed = [x for x in parts if x.kind != "discards"]
        if (
            landed
            and landed != parts
            and np.nansum(self._sum(parts)) > np.nansum(self._sum(landed))
        ):
            both = np.isfinite(head.rough + (total := self._sum(landed, head)))
            if np.allclose(head.rough[both], total[both], rtol=1e-3):  # it holds no discards
                return [head, *(x for x in parts if x not in landed)], landed
        # Official totals often differ a little from their parts, by misreporting between areas.
        if abs(excess) < _CLOSE or (covers and excess > -3 * _CLOSE):
            return [head], parts
        if all(x.chosen for x in parts) or (
            kinds == {"discards"} and not covers and (self._sum(parts) > head.rough).any()
        ):
            return [head, *parts], []
        raise self._unclear([head, *parts])

    def _sum(self, parts: list[Column], unit: Column | None = None) -> np.ndarray:
        scaled = [x.rough * _factor(self.table, x, unit or parts[0]) for x in parts]
        return np.where(np.isnan(scaled).all(axis=0), np.nan, np.nansum(scaled, axis=0))

    def _excess(self, whole: Column, parts: list[Column]) -> float:
        """Return by what share a column exceeds the sum of others, in the rows that have both."""
        total = self._sum(parts, whole)
        both = np.isfinite(total + whole.rough)
        return float(np.sum((whole.rough - total)[both]) / max(np.sum(total[both]), 1e-300))

    def _require_apart(self, parts: list[Column]) -> None:
        """Refuse parts that may overlap, or that may be no parts at all."""
        by_label = [x for x in parts if x.kind == "" and not x.chosen]
        others = [x for x in parts if x not in by_label]
        overlap = {x.label for x in by_label} & {x.label for x in others}
        by_kind = any(x.kind == "landings" for x in others) and any(
            not is_one_of("recreational sport unreported unallocated iuu", x.label)
            for x in by_label
        )
        unknown = not self.role.stems and not all(is_one_of(PARTS, x.label) for x in parts)
        twice = len({(x.kind, x.label) for x in parts}) < len(parts)
        crossed = all(
            sum(bool(is_one_of(y, x.label)) for x in parts) > 1 for y in ("<places>", "<gears>")
        )
        if len(parts) > 1 and (
            overlap or by_kind or unknown or twice or crossed or self._nested(parts)
        ):
            raise self._unclear(parts)

    def _nested(self, parts: list[Column]) -> bool:
        """Whether some of the parts add up to others, as a subtotal or a second breakdown would."""
        amounts = np.nan_to_num([self._sum([x], parts[0]) for x in parts])
        count = len(parts)
        signs = (
            np.array(list(product((0, 1, -1), repeat=count)))
            if count <= 10
            else 1 - 2 * np.eye(count)
        )
        gaps, sizes = np.abs(signs @ amounts.sum(1)), np.abs(signs) @ amounts.sum(1)
        for row in signs[(gaps < 1e-3 * sizes) & (np.abs(signs).sum(1) > 2)]:
            some = amounts[row != 0]
            least = some.sum(1).min()
            # Parts that were worked out as fixed shares can add up to each other by chance.
            are_shares = np.allclose(
                some / some.sum(1, keepdims=True).clip(1e-300), some.sum(0) / some.sum(), rtol=0.02
            )
            if np.abs(row @ amounts).sum() < 0.02 * least and not are_shares:
                return True
        return False

    def _unclear(self, columns: list[Column]) -> InputError:
        name, headers = self.role.name, [x.header for x in columns]
        return InputError(
            f"{self.table.source}: the columns {headers_of(columns)} could each be {name}, or be "
            "parts of it. If one is the whole, name it alone, as in "
            f"{naming_hint(name, headers[0])}. If they are parts, list those that don't overlap, "
            f"as in {naming_hint(name, *headers)}."
        )


def _factor(table: Table, column: Column, like: Column) -> float:
    """Return what turns a column into the units of another."""
    (weight, multiple), (its_weight, its_multiple) = (
        (units.size(x.units, units.GRAMS), units.size(x.units, units.MULTIPLES) or 1.0)
        for x in (column, like)
    )
    if not (column.units and like.units):
        return 1.0
    if units.is_rate(column.units) != units.is_rate(like.units) or bool(weight) != bool(its_weight):
        raise InputError(
            f"{table.source}: {column.header!r} and {like.header!r} are in different units. Put "
            f"both in one, or leave one out with {naming_hint('ignore', column.header)}."
        )
    return (weight or 1.0) * multiple / ((its_weight or 1.0) * its_multiple)


def _added(table: Table, role: Role, parts: list[Column]) -> Column:
    like = next((x for x in parts if x.units), parts[0])
    amounts = np.array([table.amounts(x) * _factor(table, x, like) for x in parts])
    _mind_unstated_units(table, parts, like)
    known = ~np.isnan(amounts).all(axis=0)
    order = np.argsort(year.rough) if (year := table.one("year")) else np.arange(len(known))
    for part, own in zip(parts, amounts, strict=True):
        blank, seen = np.isnan(own) & known, ~np.isnan(own[order])
        inside = np.zeros_like(blank)
        inside[order] = (seen.cumsum() > 0) & (seen[::-1].cumsum()[::-1] > 0)
        if year and np.nanmean(own) > plausible.MAJOR * np.nansum(amounts) / known.sum():
            remedy = f"Enter your best estimate of this part of the {role.name}, or 0."
            table.refuse(part, blank & inside, f"the cell is blank. {remedy}")
        if blank.any():
            places = np.array(year.cells if year else part.rows, dtype=object)[blank]
            first = order[seen.argmax()]
            if year and blank[order[0]] and own[first] > _ABRUPT * np.nansum(amounts[:, first]):
                table.request.ask(
                    f"{table.source}: {part.header!r} is blank before {year.cells[first]}, and is "
                    f"then at once a large part of the {role.name}. If it was not recorded "
                    "earlier, enter estimates: zeros would give a false trend.",
                    role.name,
                )
            warn(
                f"{table.source}: {part.header!r} is blank in {'' if year else 'row '}"
                f"{listing(places)}, and counts as 0 there. If it is only unknown, enter an "
                f"estimate: a {role.name} that is too low in some years gives a false trend."
            )
    cells = [float(x) if y else "" for x, y in zip(np.nansum(amounts, axis=0), known, strict=True)]
    return replace(
        parts[0],
        header=" + ".join(x.header for x in parts[:4]) + " + ..." * (len(parts) > 4),
        meaning=Meaning(role.name, units=like.units),
        cells=cells,
        parts=tuple(parts),
    )


def _mind_unstated_units(table: Table, parts: list[Column], like: Column) -> None:
    if like.units and (unstated := [x for x in parts if not x.units]):
        said = (
            f"{table.source}: {like.header!r} names its unit, and {headers_of(unstated)} does not."
        )
        discards, landed = (
            sum(np.nansum(x.rough) for x in parts if (x.kind == "discards") is y)
            for y in (True, False)
        )
        if discards > 10 * landed:
            raise InputError(f"{said} Write each part's unit in its header.")
        warn(f"{said} All are taken to be in {like.units}.")


def _filled_in(table: Table, role: Role, whole: Column, within: list[Column]) -> Column:
    """Where a total is blank and its landings are not, add up the parts."""
    parts = [x for x in within if not x.label and x.kind in ("landings", "discards")]
    blank = [i for i, cell in enumerate(whole.cells) if values.is_missing(cell)]
    rows = [i for i in blank if any(x.kind == "landings" and x.rough[i] >= 0 for x in parts)]
    if not rows:
        return whole
    warn(
        f"{table.source}: {whole.header!r} is blank in {len(rows)} rows. The sum of "
        f"{headers_of(parts)} is taken as the {role.name} there."
    )
    total = np.nansum([table.amounts(x) * _factor(table, x, whole) for x in parts], axis=0)
    cells = [float(total[i]) if i in rows else cell for i, cell in enumerate(whole.cells)]
    return replace(whole, cells=cells)
