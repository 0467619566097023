"""The third stage of reading: turn a matrix into one row for each of its cells.

Its columns may be ages, years, dates, lengths, meshes, passes, sexes or areas.
"""

import re
from dataclasses import dataclass, replace

from bayesfish.data.dates import is_date
from bayesfish.data.headers import TOTAL, Meaning, Recogniser, apart, without_units
from bayesfish.data.table import Column, Table, headers_of
from bayesfish.data.values import is_missing
from bayesfish.data.vocabulary import expression, is_one_of, mentions, words
from bayesfish.errors import InputError

# For each kind of matrix: the words that may stand before a column's label, and that label.
_FORMS = {
    "age": ("(?:at_)?<age> a x", r"\d\d?(?:\s?\+|_?plus|-\d\d?)?"),
    "year": ("<year> y x", r"(?:18|19|20)\d\d"),
    "mesh": ("<mesh> net m x", r"\d+(?:[.,]\d+)?"),
    "length": ("<length> x", r"\d+(?:[.,]\d+)?(?: ?[-\u2013] ?\d+(?:[.,]\d+)?|\+)?"),
    "period": ("<period> p x", r"\d\d?|first|second|third|fourth|fifth"),
}
_GROUPS = {"sex": "<sexes>", "sample": "<places>"}


@dataclass(frozen=True)
class Across:
    """A layout with a column of `measure` for each value of `key`. So may any of `others` be."""

    key: str
    measure: str
    others: tuple[str, ...] = ()

    def __call__(self, table: Table, recogniser: Recogniser) -> Table:
        """Return the table in the long layout, if it has this one."""
        rivals = [x for x in table.columns if self.key in (x.role, words(x.header))]
        if rivals and self.key != "period":  # a date beside passes is that of the experiment
            return table
        by_role: dict[str, dict[str, Column]] = {}
        for column in table.columns:
            if found := self._read(column, recogniser):
                role, label = found
                if by_role.setdefault(role, {}).setdefault(label, column) is not column:
                    return table
        labels = list(by_role.get(self.measure, ()))
        by_role = {role: own for role, own in by_role.items() if list(own) == labels}
        stacked = [column for own in by_role.values() for column in own.values()]
        rest = [column for column in table.columns if column not in stacked]
        totals = [x for x in rest if x.label == TOTAL or is_one_of("<total> jumlah", x.header)]
        rest = [replace(x, meaning=None) if x in rivals else x for x in rest if x not in totals]
        least = 1 if self.key in ("year", "date") else 2
        if len(labels) < least or any(column.role == self.measure for column in rest):
            return table
        # A row may hold something of each column, as the effort of each mesh.
        named = enumerate(map(recogniser.hint, rest[0].cells) if rest and self.others else ())
        beside = {i: x for i, x in named if x and x.role in self.others}
        kept = [i for i in range(len(stacked[0].cells)) if i not in beside]
        if self.measure == "count" and not any(x.meaning for x in rest):  # a blank row is no sample
            kept = [i for i in kept if not all(is_missing(x.cells[i]) for x in stacked)] or kept
        columns = [column.keeping(kept * len(labels)) for column in rest]
        measures = [
            stack(table, role, [x.keeping(kept) for x in own.values()])
            for role, own in by_role.items()
        ]
        for i, meaning in beside.items():
            own = [x.keeping([i] * len(kept)) for x in by_role[self.measure].values()]
            measures.append(replace(stack(table, meaning.role, own), header=rest[0].cells[i]))
        names = [label for label in labels for _ in kept]
        above = without_units(measures[0].parts[0].header)[1] if self.key == "age" else ""
        key = replace(measures[0], header=self.key, cells=names, parts=())
        key = replace(key, meaning=Meaning(self.key, units=above * bool(_is_time(above))))
        return table.then(
            [*columns, key, *measures],
            f"There is a column for each {self.key}: {', '.join(labels)}.",
            f"Left out as a total: {headers_of(totals)}." * bool(totals),
        )

    def _read(self, column: Column, recogniser: Recogniser) -> tuple[str, str] | None:
        """Return a column's role and its label, if its header has one."""
        if column.chosen:  # as catch_1 or count_3
            is_own = column.role == self.measure and self.key in ("period", "mesh")
            return (column.role, column.label) if is_own and column.label.isdecimal() else None
        text, units = without_units(column.header)
        if self.key == "date":
            return (self.measure, column.header) if is_date(column.header) else None
        if self.key in _GROUPS:
            plain = words(
                apart(text if mentions(_GROUPS[self.key], apart(text)) else column.header)
            )
            if not (found := mentions(_GROUPS[self.key], plain)):
                return None
            label, rest = found[0], plain[: found.start()] + plain[found.end() :]
        else:
            before, form = _FORMS[self.key]
            stem = expression(before).replace("_?", r"[\s_.]?")
            pattern = rf"(.*?)[\s_.-]*(?:{stem})?[\s_.-]*(?<![\d.,])({form})[\s_]*(?:mm|cm|in|\")?"
            if not (found := re.fullmatch(pattern, text, re.IGNORECASE)):
                return None
            label = re.sub(r"\s?\+|_?plus", "+", found[2]).replace(",", ".")
            rest = words(found[1])
        rest = re.sub(r"^_+|_+$|(?<=_)_|_?(?<![^_])(?:at|of|de)_*$", "", rest)
        meaning = recogniser.hint(rest) if rest else Meaning(self.measure)
        is_wanted = meaning and meaning.role in (self.measure, *self.others) and not meaning.label
        return (meaning.role, label) if meaning and is_wanted and "%" not in units else None


def _is_time(text: str) -> bool:
    return bool(is_one_of("<time_unit>", text))


def stack(table: Table, role: str, parts: list[Column]) -> Column:
    """Return one column with the cells of several."""
    ending = (mentions("(?<=[_])(?:mm|cm|<amount_unit>)$", x.header) for x in parts)
    units = {
        without_units(part.header)[1] or (found[0] if found else "")
        for part, found in zip(parts, ending, strict=True)
    }
    if len({x for x in units if is_one_of("mm cm <amount_unit>", x)}) > 1:
        raise InputError(f"{table.source}: {headers_of(parts)} differ in their units. Use one.")
    return Column(
        f"{parts[0].header} to {parts[-1].header}",
        Meaning(role, units="".join(x for x in units if len(units) == 1 and not _is_time(x))),
        [cell for part in parts for cell in part.cells],
        [row for part in parts for row in part.rows],
        parts=tuple(parts),
        headers=[part.header for part in parts for _ in part.cells],
    )
