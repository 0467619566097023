"""Make one header for each column from a header of two or three rows."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from bayesfish.data import values
from bayesfish.data.headers import PARTS, Recogniser, without_units
from bayesfish.data.request import key_of
from bayesfish.data.units import is_rate
from bayesfish.data.vocabulary import is_one_of

_UNITS = "<in>(?:<amount_unit>|<time_unit>|<length_unit>)"


def _is_unit(text: str) -> bool:
    return bool(re.fullmatch(r"[(\[].*[)\]]|%", text) or is_one_of(_UNITS, text) or is_rate(text))


def _is_value(cell: Any) -> bool:
    if not isinstance(cell, str):
        return True
    return bool(re.match(r"[<>=\u2265+-]*\s*\d", cell)) and not _is_unit(cell)


def _padded(cells: Sequence[Any], width: int) -> list[Any]:
    return [*cells, *[""] * (width - len(cells))]


def is_below(header: list[Any], row: list[Any], body: list[list[Any]]) -> bool:
    """Whether the row under a header is part of it: units, or the members of a group."""
    width = max(len(header), len(row))
    pairs = zip(_padded(header, width), _padded(row, width), strict=True)
    own = {i: x for i, (above, x) in enumerate(pairs) if x != above and not values.is_missing(x)}
    numeric = [i for i in own if any(values.is_number(x[i]) for x in body if i < len(x))]
    if not own or 2 * len(numeric) < len(own) or values.UNCOMPUTED in own.values():
        return False
    if not any(map(_is_value, own.values())):
        return True
    # Ages or years, under a heading that covers them all, with no value of a first column beside.
    numbers = [values.to_number(str(x).rstrip("+"), ".") for x in own.values() if _is_value(x)]
    covered = {x for i, x in enumerate(_padded(header, width)) if i in own and _is_value(own[i])}
    rising = all(a is not None and b is not None and a < b for a, b in pairwise(numbers))
    return len(numbers) > 2 and rising and len(covered - {""}) == 1 and not _is_value(row[0])


def is_above(row: list[Any], header: list[Any], recogniser: Recogniser) -> bool:
    """Whether the row over a header names groups of its columns, and is no title."""
    texts = {cell for cell in row if cell != ""}
    if len(row) > len(header) or any(map(values.is_number, texts)):
        return False
    first = next(i for i, cell in enumerate(header) if cell != "")
    at_margin = [cell for cell in row[: first + 1] if cell != ""]
    if at_margin and (len(texts) == 1 or str(at_margin[0]).endswith(":")):
        return False
    names = [cell for cell in header if cell != ""]
    return any(map(recogniser.meaning, map(str, texts))) or len(set(names)) < len(names)


def joined(upper: Sequence[Any], lower: Sequence[Any], recogniser: Recogniser) -> list[str]:
    """Return one header for each column. A group's name may stand over its first column alone."""
    width = max(len(upper), len(lower))
    tops, lows = ([values.to_label(x) for x in _padded(row, width)] for row in (upper, lower))
    if not any(a == b != "" for a, b in pairwise(tops)):  # merged cells come repeated already
        for i in range(1, width):
            if (
                lows[i]
                and lows[i - 1]
                and not tops[i]
                and _belongs(tops[i - 1], lows, i, recogniser)
            ):
                tops[i] = tops[i - 1]
    pairs = zip(tops, lows, strict=True)
    found = [_one(top, low, tops.count(top) > 1, recogniser) for top, low in pairs]
    rows = zip(found, tops, lows, strict=True)
    return [
        f"{top} {low.replace('(', ' (')}".strip() if x == low != top and found.count(x) > 1 else x
        for x, top, low in rows
    ]


def _belongs(top: str, lows: list[str], i: int, recogniser: Recogniser) -> bool:
    """Whether a header with a blank above it is in the group to its left.

    Where the first column too is headed in the lower row, it may stand alone. It is then added to
    an amount only if it is known as a part.
    """
    meaning, adding = (
        recogniser.meaning(top),
        [x.name for x in recogniser.roles if x.several == "parts"],
    )
    if not (lows[0] and meaning and meaning.role in adding):
        return True
    return bool(is_one_of(f"{PARTS} <total> <landings> <discards> [0-9]+", lows[i]))


def _one(top: str, low: str, is_group: bool, recogniser: Recogniser) -> str:
    if not top or not low or top == low:
        return top or low
    text, units = without_units(top)
    above, alone = recogniser.meaning(top), recogniser.meaning(low)
    is_header = alone and not (above and above.role == "age")  # "years" may be either
    if _is_unit(low) and not is_header and not (is_group and len(low) == 1):
        return f"{top} ({low.strip('()[]')})"
    if is_one_of("value mean estimate", low) and not (above and above.role == "catch"):
        return top
    name, own_units = without_units(low)
    both = f"{text} {name}" + f" ({own_units or units})" * bool(own_units or units)
    together = recogniser.meaning(both)
    if key_of(low) in recogniser.chosen or (
        alone and not (together and together.role == alone.role)
    ):
        return low
    if above and not is_group and not alone and not is_one_of("<money> [0-9]+", low):
        return f"{top} ({low})"  # a description
    return low if not together and not above and recogniser.hint(low) else both
