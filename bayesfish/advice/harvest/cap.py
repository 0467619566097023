"""The default advice: the ICES rule, with a cap on any rise in catch."""

from dataclasses import dataclass
from typing import Self

from bayesfish.advice.harvest.basis import Basis
from bayesfish.advice.harvest.rules import Capped
from bayesfish.advice.harvest.state import Rule
from bayesfish.advice.harvest.statements import amount
from bayesfish.arguments import number

MOST_RISE = 0.2


def with_cap(rule: Rule) -> Capped:
    """Return a rule with the default's cap."""
    return Capped(rule, MOST_RISE, down=1)


@dataclass(frozen=True)
class Base:
    """The catch from which a change is measured, in words too.

    For a `closed` fishery that is the last catch above zero, since a share of nothing is nothing.
    """

    catch: float
    name: str
    closed: bool

    @classmethod
    def of(cls, basis: Basis, previous_advice: float | None) -> Self:
        """Take the previous advice, or else the last catch."""
        if previous_advice is not None and number(previous_advice, "previous_advice", 0):
            return cls(float(previous_advice), "the previous advice", False)
        closed = previous_advice == 0 or not basis.last_catch
        if basis.history is None:
            name = f"the catch of {basis.last_year}" if basis.last_year else "today's catch"
            return cls(basis.last_catch, name, closed)
        fished = basis.history.catch[basis.history.catch > 0]
        return cls(float(fished.iloc[-1]), f"the catch of {fished.index[-1]}", closed)

    def reopening(self, basis: Basis, year: int, catch: float) -> str:
        """Give the advice for a closed fishery."""
        when = basis.year_name(year)
        if not catch:
            return f"The fishery is closed, and should stay closed in {when}."
        return (
            "The fishery is closed, and this assessment alone can't tell whether to reopen it. If "
            f"it is reopened in {when}, start small, and take no more than {amount(basis, catch)}."
        )

    def explained(self, basis: Basis, catch: float, uncapped: float) -> list[str]:
        """Say whether the cap binds, and what the rule gave without it."""
        said = [
            f"The cap binds: the advice may rise at most {MOST_RISE:.0%} above {self.name}, "
            f"{amount(basis, self.catch)}. Without the cap, the ICES rule gives "
            f"{amount(basis, uncapped)}."
        ] * (catch < uncapped)
        return said + [
            "To measure the cap from a catch of your choice, give that as previous_advice."
        ] * (self.closed and catch > 0)
