"""The kinds of column that several models read."""

from bayesfish.data.headers import Role
from bayesfish.data.leftovers import tally

YEAR = Role("year", "<year>")
CATCH = Role("catch", "<catch> <landings> <discards>", several="parts")
EFFORT = Role("effort", "<effort>")
AGE = Role("age", "<age>", unit="time")
LENGTH = Role("length", "<length>", unit="length")
WEIGHT = Role("weight", "<weight>")
COUNT = Role("count", "<count>", several="parts", hides=tally)
RELEASED = Role("released", "<released>", several="parts")
