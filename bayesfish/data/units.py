"""The units of time, weight, number and length that a header names."""

from collections.abc import Mapping

from bayesfish.data.vocabulary import mentions

PER_YEAR = {"years": 1.0, "quarters": 4.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
GRAMS = {
    "milligrams": 1e-3,
    "grams": 1.0,
    "kilograms": 1e3,
    "ounces": 28.349523125,
    "pounds": 453.59237,
    "kilopounds": 453_592.37,
    "quintals": 1e5,
    "tonnes": 1e6,
    "kilotonnes": 1e9,
}
MULTIPLES = {"thousands": 1e3, "lakhs": 1e5, "millions": 1e6}
CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "inches": 2.54}


def named(text: str, sizes: Mapping[str, float]) -> str | None:
    """Return the first of these units that a text mentions."""
    places = {unit: found.start() for unit in sizes if (found := mentions(f"<{unit}>", text))}
    return min(places, key=places.__getitem__, default=None)


def size(text: str, sizes: Mapping[str, float]) -> float | None:
    """Return the size of the unit that a text mentions, if it is one of these."""
    return sizes.get(named(text, sizes) or "")


def is_rate(units: str) -> bool:
    """Whether units are an amount per something other than a year, as kg/tow is."""
    return bool(mentions(r"[^\W_]+[_]per[_](?!(?:<years>|a|an)$).+", units))
