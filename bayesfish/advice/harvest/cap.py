"""The default advice: the ICES rule, with a cap on any rise, and a cut if an index collapses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from bayesfish.advice.harvest.index_rules import IndexRules
from bayesfish.advice.harvest.rules import ICES, Capped, MSYApproach
from bayesfish.advice.harvest.state import Rule
from bayesfish.advice.harvest.status import amount
from bayesfish.classical.data_limited import usual_trigger, without_zeros
from bayesfish.core.stock import Stock
from bayesfish.population.recruitment import BUFFER

MOST_RISE = 0.2
_LONG = 10  # values of an index
_COLLAPSED = 0.36  # an index over its trigger: half of its earlier lowest value, as a zero counts


def ices_rule(stock: Stock) -> Rule:
    """Return ICES's rule for this kind of assessment."""
    return MSYApproach() if stock.by_age else ICES()


def with_cap(rule: Rule) -> Capped:
    """Return a rule with the default's cap."""
    return Capped(rule, MOST_RISE, down=1)


def collapse(
    indices: Mapping[str, pd.Series], rules: IndexRules | None = None
) -> tuple[float, str] | None:
    """Return the latest value over the trigger, and the name, of the index that has most collapsed.

    A fit takes much of so sudden a fall for noise. The `rules` without a model don't, and may have
    a fixed trigger for one index.
    """
    shares = []
    for name, index in indices.items():
        x = without_zeros(index)
        # The first half of a short series is too little to stand for its lowest level.
        trigger = usual_trigger(index) if len(x) >= _LONG else BUFFER * x[x > x.min()].min()
        if rules and rules.is_fixed and rules.index is not None and rules.index.name == name:
            trigger = rules.trigger
        shares.append((float(x.iloc[-1] / trigger), name))
    return min((x for x in shares if x[0] <= _COLLAPSED), default=None)


@dataclass(frozen=True)
class Base:
    """The catch from which a change is measured, in words too.

    For a `closed` fishery that is the last catch above zero, since a share of nothing is nothing.
    """

    catch: float
    name: str
    closed: bool
    collapsed: tuple[float, str] | None

    @classmethod
    def of(cls, stock: Stock, previous_advice: float | None, rules: IndexRules) -> Self:
        """Take the previous advice, or else the last catch; after a collapse, the lower of them."""
        collapsed = collapse(stock.indices, rules)
        given = previous_advice or 0.0
        if given and not (collapsed and 0 < stock.last_catch < given):
            return cls(given, "the previous advice", False, collapsed)
        closed = previous_advice == 0 or not stock.last_catch
        if not stock.last_year:
            return cls(stock.last_catch, "today's catch", closed, collapsed)
        fished = stock.catches[stock.catches > 0]
        return cls(float(fished.iloc[-1]), f"the catch of {fished.index[-1]}", closed, collapsed)

    @property
    def most(self) -> float:
        """The highest catch that the default may advise, if an index has collapsed."""
        return self.catch * self.collapsed[0] if self.collapsed else float("inf")

    def reopening(self, stock: Stock, year: int, catch: float) -> str:
        """Give the advice for a closed fishery."""
        when = stock.year_name(year)
        if not catch:
            return f"The fishery is closed, and should stay closed in {when}."
        return (
            "The fishery is closed, and this assessment alone can't tell whether to reopen it. If "
            f"it is reopened in {when}, start small, and take no more than {amount(stock, catch)}."
        )

    def explained(self, stock: Stock, catch: float, uncapped: float) -> list[str]:
        """Say whether the cap binds, and what the rule gave without it."""
        why = f"The cap binds: the advice may rise at most {MOST_RISE:.0%} above"
        if self.collapsed:
            share, name = self.collapsed
            index = "The index" if name == "index" else f"The index {name!r}"
            why = f"{index} has collapsed, to {share:.0%} of its trigger. So the advice is capped "
            why += "at that share of"
        said = [
            f"{why} {self.name}, {amount(stock, self.catch)}. Without the cap, the ICES rule gives "
            f"{amount(stock, uncapped)}."
        ] * (catch < uncapped)
        return said + [
            "To measure the cap from a catch of your choice, give that as previous_advice."
        ] * (self.closed and catch > 0)
