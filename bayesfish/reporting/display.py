"""How models and fits print, in a terminal and in a notebook."""

import math
import re
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

# A paragraph or a table.
Section: TypeAlias = str | pd.DataFrame


class Sections(NamedTuple):
    """What a result with a report prints."""

    opening: str
    table: Section
    verdict: str


def rounded(value: Any, digits: int = 3) -> str:
    """Return a number to a few significant digits, with no exponent at everyday sizes."""
    if not isinstance(value, Real) or isinstance(value, bool):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return ""
    if not 1e-4 <= abs(number) < 1e12:
        return f"{number:.{digits}g}"
    number = float(f"{number:.{digits}g}")
    return f"{number:,.{max(digits - 1 - math.floor(math.log10(abs(number))), 0)}f}"


def stated(draws: Any, unit: str = "per year") -> str:
    """Put a quantity's median and interval into words."""
    unit = unit if unit == "%" else f" {unit.strip()}".rstrip()
    lower, median, upper = map(rounded, np.quantile(draws, [0.025, 0.5, 0.975]))
    if lower == upper:
        return f"{median}{unit}"
    return f"about {median}{unit} (95% interval {lower} to {upper})"


def percent(probability: float) -> str:
    """Return a probability in whole percent, never as a certainty."""
    if 0.01 <= probability <= 0.99:
        return f"{probability:.0%}"
    return "over 99%" if probability > 0.5 else "under 1%"


def chance(probability: float) -> str:
    """Return a probability as `percent` does, but short enough for a table."""
    return percent(probability).replace("under ", "<").replace("over ", ">")


def change(share: float) -> str:
    """Return a relative change in whole percent."""
    return "" if math.isnan(share) else f"{share:+.0%}" if abs(share) > 0.005 else "0%"


def printable(text: str) -> str:
    """Keep control characters, which a data file could hold, from reaching a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its numbers rounded for reading."""
    text = table.map(rounded)
    for column, form in {"r_hat": "{:.3f}", "ess": "{:,.0f}", "fits": "{:,.0f}"}.items():
        if column in table:
            text[column] = [form.format(x) if math.isfinite(x) else "" for x in table[column]]
    if "exists" in table:  # rounded down, so that only all of the draws read as 100%
        text["exists"] = [f"{math.floor(x * 1000 + 1e-6) / 10:g}%" for x in table["exists"]]
    return text
