"""The kinds of column that several models read."""

from bayesfish.data.headers import Role


def role(name: str, synonyms: str = "") -> Role:
    """Return a role whose synonyms, which may be patterns, stand between spaces."""
    return Role(name, tuple(synonyms.split()))


YEAR = role("year", "yr years yy yyyy season fishing_year fishing_season ano annee jahr")
CATCH = role(
    "catch",
    "catches landings landing yield harvest removals total_catch total_landings annual_catch "
    "catch_total catch_n captura capturas captures",
)
EFFORT = role("effort", "fishing_effort total_effort esfuerzo effort_(?:days|hours|hooks|trips)")
AGE = role("age", "ages age_(?:class|group|years?|yrs?|y) edad alter")
RELEASED = role(
    "released", "releases tagged marked (?:n|no|number|tags|fish)_(?:released|tagged|marked)"
)
RELEASE_YEAR = role(
    "release_year", "year_(?:of_)?(?:released?|tagged|tagging) (?:rel|tag|tagging)_(?:year|yr)"
)
LENGTH_UNIT = "(?:_?(?:in_)?(?:mm|cm|m|in|inch|inches))?"
LENGTH_WORD = "(?:(?:total_|fork_|standard_|mean_|carapace_)?(?:lengths?|len)|tl|fl|sl|size)"
LENGTH = role(
    "length",
    f"(?:{LENGTH_WORD}(?:_(?:class|bin|mid|midpoint))?|mid_?(?:lengths?|point)|l|talla|longitud"
    f"|longueur|lange|laenge){LENGTH_UNIT}",
)
NUMBER = role(
    "count", "counts? n num numbers? freq frequency (?:n|no|number)_(?:of_)?(?:fish|caught)"
)
