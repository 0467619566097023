"""Recognise what a column holds from its header."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from bayesfish.data.cells import Row
from bayesfish.data.request import IGNORE, key_of
from bayesfish.data.vocabulary import expression, is_one_of, mentions, special, words
from bayesfish.errors import InputError, require_known

TOTAL = "total"
PARTS = "<sexes> <places> <gears>"

_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_KINDS = ("landings", "discards")  # of catch


@dataclass(frozen=True)
class Plausible:
    """What a role's values can be. `plausible.doubts` checks it.

    Attributes
    ----------
    numbers : bool
        Whether they are numbers of fish: not weights or shares, nor all zero in the last year.
    most : float
        The largest value.
    zero : str
        Why a value can't be 0, and the remedy; or nothing, if it can.
    jump : float
        The factor between some years and all others that shows a change of unit. Years far above
        the others count, and those far below too if the quantity is `steady` at each age.
    """

    numbers: bool = False
    most: float = math.inf
    zero: str = ""
    jump: float = 0
    steady: bool = False


@dataclass(frozen=True)
class Role:
    """A kind of column that a model reads.

    Attributes
    ----------
    name : str
        The standard header.
    synonyms : str
        Patterns as in `vocabulary.toml`, with spaces between them. `<NAME>` is a section there.
    unit : {"amount", "time", "length"}
        The kind of unit that may end the header.
    several : {"", "series", "parts"}
        Whether there may be several such columns, each with a label: as series of their own, or as
        parts that are added up.
    hides : callable, optional
        For a role that may be absent: whether a numeric column that nothing else explains could be
        it, so that a question offers that. It takes the table and that column.
    plausible : Plausible
    """

    name: str
    synonyms: str = ""
    unit: str = "amount"
    several: str = ""
    hides: Callable[[Any, Any], bool] | None = None
    plausible: Plausible = Plausible()

    @property
    def names(self) -> str:
        """The patterns of all its usual headers."""
        return f"{re.escape(words(self.name))} {self.synonyms}"

    @property
    def stems(self) -> str:
        """The patterns of the words that may take any label."""
        kinds = [f"<{kind}>" for kind in _KINDS if f"<{kind}>" in self.synonyms]
        return " ".join([special(self.synonyms, "stems"), *kinds]).strip() if self.several else ""


@dataclass(frozen=True)
class Meaning:
    """What a header says.

    `label` tells the column from others in its role. `kind` is "landings" or "discards" for those
    parts of a catch, "bare" for a label with no word for the role, and "weak" for a vague header.
    """

    role: str
    label: str = ""
    units: str = ""
    kind: str = ""


def without_units(header: str) -> tuple[str, str]:
    """Split a header into its text and what it has in brackets or after a comma."""
    header = " ".join(header.split())
    text, _, after_comma = _BRACKETS.sub("", header).partition(",")
    return text.strip(), " ".join([*_BRACKETS.findall(header), after_comma]).strip()


def apart(header: str) -> str:
    """Put a space between the words of a header such as OfficialLandings."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)


def _split(header: str) -> tuple[str, str]:
    """As `without_units`, but "CPUE (se)" is not the CPUE in some unit."""
    header = re.sub(r"\b([sc])\.([edv])\b\.?", r"\1\2", header, flags=re.IGNORECASE)  # s.e.
    text, units = without_units(header)
    statistics = [word for word in words(units).split("_") if is_one_of("<statistic>", word)]
    if statistics and (statistics[0] not in ("n", "min") or words(units) in statistics):
        return f"{text} {' '.join(statistics)}", ""
    return text, units


def _named(patterns: str, role: Role, text: str) -> str | None:
    """If a text is one of these words, return the unit that ends it, or else empty text."""
    ending = f"(?:[_]<in>(<{role.unit}_unit>){'|(mm|cm)' * (role.unit == 'length')})?"
    form = f"(?:{'|'.join(patterns.split()) or '(?!)'}){ending}"
    found = is_one_of(form, text) or is_one_of(form, apart(text))
    return found and "".join(found.groups("")).replace("_", " ")


def kind_of(text: str) -> str:
    """Return "landings" or "discards", if a text mentions one."""
    return next((kind for kind in reversed(_KINDS) if mentions(f"<{kind}>", text)), "")


def _labels(stems: str, text: str) -> Iterator[str]:
    """Give what stands after one of these words, and what stands before."""
    stem = expression(stems).replace("_?", r"[\s_]?")
    for form in (rf"{stem}(?:[\s_.:-]|(?=\d))\s*(.+)", rf"(.+?)[\s_.:-]+{stem}"):
        if found := re.fullmatch(form, text, re.IGNORECASE | re.DOTALL):
            yield found[1]


def _series(header: str, text: str, units: str, role: Role) -> Meaning | None:
    # A label keeps its own brackets: only those set off by a space hold units.
    whole = text if re.search(r"\s[(\[]", header) or not units else header.strip()
    for label in _labels(role.stems, whole):
        label = re.sub(r"^(?:of|de|del|da|do)(?: the| la)? ", "", label)
        parts = words(label).split("_")
        standard = whole.casefold().startswith(f"{role.name}_") and len(parts) > 1
        ends = [parts[-1]] if standard else [parts[0], parts[-1]]
        is_about = any(is_one_of("<about>", end) for end in ends)
        is_about |= not standard and bool(is_one_of("<environment> <money> condition", label))
        if not ("%" in label or is_about or is_one_of("<month> <date> <year>", label)):
            return Meaning(role.name, label, units)
    return None


def _part(text: str, units: str, role: Role) -> Meaning | None:
    text = words(apart(text))
    if (suffix := mentions("<in>(<amount_unit>)$", text)) and suffix.start():
        text, units = text[: suffix.start() - 1], units or suffix[1].replace("_", " ")
    known = (x for x in _labels(role.names, text) if is_one_of(f"{PARTS} <total>", x))
    for label in (*known, *_labels(role.stems, text)):
        if is_one_of("<by_weight> <by_number>", label):  # "discard_weight"
            units = units or "numbers" * bool(is_one_of("<by_number>", label))
            return Meaning(role.name, "", units, kind_of(text))
        if not mentions("<about> <derived> <age> at day", label):
            label = re.sub(rf"^{expression('<in>')}(?<=_)", "", label)
            is_kind = is_one_of("<landings> <discards>", label)
            label = TOTAL if is_one_of("<total>", label) else "" if is_kind else label
            return Meaning(role.name, label, units, kind_of(text))
    return None


@lru_cache(maxsize=10_000)
def recognise(header: str, roles: tuple[Role, ...]) -> Meaning | None:
    """Return what a header means, trying the roles in order, or None."""
    if len(header) > 200:
        return None
    text, units = _split(header)
    if "%" in header or mentions("<money> percent pct", units):  # never an amount of fish
        roles = tuple(role for role in roles if role.several != "parts" or role.name == "count")
    for role in roles:
        if (suffix := _named(role.names, role, text)) is not None:
            if role.several != "parts":
                return Meaning(role.name, units=units or suffix)
            if is_one_of(f"{PARTS} <total> <landings> <discards>", units):  # "Catch (trawl)"
                return _part(f"{text} {units}", suffix, role)
            return Meaning(role.name, "", units or suffix, kind_of(text))
    for role in roles:
        if role.several == "series" and (found := _series(header, text, units, role)):
            return found
        if role.several == "parts" and (found := _part(text, units, role)):
            return found
    return None


@lru_cache(maxsize=10_000)
def guess(header: str, roles: tuple[Role, ...]) -> Meaning | None:
    """Return what a vague header may mean: "ct", "Total", or the name of a gear or an area."""
    text, units = _split(header[:200])
    for role in roles:
        if (suffix := _named(special(role.synonyms, "weak"), role, text)) is not None:
            label = TOTAL if mentions("<total>", text) else ""
            return Meaning(role.name, label, units or suffix, "weak")
        is_amount = role.several == "parts" and role.stems
        if is_amount and (suffix := _named(PARTS, role, text)) is not None:
            return Meaning(role.name, text, units or suffix, "bare")
    return None


class Recogniser:
    """Gives headers their meaning: first the user's `columns`, then the roles' usual names."""

    def __init__(self, roles: Sequence[Role], columns: Mapping[str, list[str]]) -> None:
        self.roles = tuple(roles)
        self.chosen: dict[str, Meaning] = {}
        for name, given in columns.items():
            meaning = self._of_key(name)
            for header in set(given):
                if (key := key_of(header)) in self.chosen:
                    raise InputError(
                        f"columns gives {header!r} two roles. Give each its own column."
                    )
                own = recognise(header, self.roles)
                units = meaning.units or (own.units if own else without_units(header)[1])
                self.chosen[key] = replace(meaning, units=units)

    def _of_key(self, name: str) -> Meaning:
        valid = [role.name for role in self.roles] + [IGNORE]
        valid += [f"{role.name}_NAME" for role in self.roles if role.stems]
        head, _, label = name.partition("_")
        if name in valid and not name.endswith("_NAME"):
            return Meaning(name)
        usual = recognise(name, self.roles)
        if label and f"{head}_NAME" in valid and (head == "index" or not usual):
            return Meaning(head, label)
        if usual is None:
            require_known(name, valid, "key of columns")
        assert usual
        return usual

    def meaning(self, header: str) -> Meaning | None:
        """Return what a header surely means."""
        return self.chosen.get(key_of(header)) or recognise(header, self.roles)

    def hint(self, header: Any) -> Meaning | None:
        """Return what a cell would or might mean, were it a header."""
        if not (isinstance(header, str) and header) or header[0] in "0123456789-.":
            return self.chosen.get(key_of(header))
        return self.meaning(header) or guess(header, self.roles)

    def count(self, cells: Sequence[Any]) -> int:
        """Return how many different columns these cells would name, were they headers."""
        found = {(x.role, x.label, x.kind) for x in map(self.hint, cells) if x}
        vague = {role for role, _, kind in found if kind in ("weak", "bare")}
        sure = [role for role, _, kind in found if kind not in ("weak", "bare")]
        return len(sure) + len(vague - set(sure)) * (len(vague) > 1 or bool(sure))

    def score(self, rows: list[Row]) -> int:
        """Return the most headers found in any one row, or down the first column."""
        down = [cells[0] for _, cells in rows if self.meaning(str(cells[0]))]
        lines = [*(cells for _, cells in rows), down]
        return max(map(self.count, lines))
