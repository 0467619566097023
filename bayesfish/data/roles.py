"""The kinds of column that several models read."""

from bayesfish.data.headers import Plausible, Role
from bayesfish.data.leftovers import shares, tally

SHARE = Plausible(most=1)
SIZE = Plausible(zero="a size can't be 0. If none was taken, give missing=0 (--missing 0).")

YEAR = Role("year", "<year>")
CATCH = Role(
    "catch", "<catch> <landings> <discards>", several="parts", plausible=Plausible(jump=100)
)
EFFORT = Role("effort", "<effort>")
AGE = Role("age", "<age>", unit="time")
LENGTH = Role("length", "<length>", unit="length", plausible=SIZE)
WEIGHT = Role("weight", "<weight>", plausible=SIZE)
COUNT = Role("count", "<count>", several="parts", hides=tally, plausible=Plausible(numbers=True))
BEFORE_SPAWNING = tuple(
    Role(
        f"{x.upper()}_before_spawning",
        f"p{x} {x}_prop prop_{x} {y}_spwn",
        hides=shares,
        plausible=SHARE,
    )
    for x, y in (("f", "(?:harvest|f)"), ("m", "m"))
)
RELEASED = Role("released", "<released>", several="parts")
