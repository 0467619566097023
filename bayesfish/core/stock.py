"""All that advice knows of an assessment, and its status in sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inference.checks import Check
from bayesfish.population.base import LIMIT, Population
from bayesfish.population.recruitment import Relation
from bayesfish.reporting.display import percent, rounded


@dataclass(frozen=True)
class Stock:
    """A `population` at the start of the year after the last catch, with what is known of it.

    Attributes
    ----------
    source : Fit, Pool or YieldPerRecruit
        Where it came from. A fit's model gives the way to refit it.
    catches : pandas.Series
        By year. Where the years have no names, there is only year 0.
    last_B : numpy.ndarray
        The biomass in the last of those years, by draw.
    past : mapping
        Quantities of a projection in earlier years, each by draw and year.
    indices : mapping
        The indices of biomass that are up to date, each by year.
    relation : Relation, optional
        That of recruits to SSB, where numbers at age were estimated.
    under_way : bool
        Whether the data reach into the next year.
    caveats : tuple of str
        What must be said before the status.
    """

    source: Any
    name: str
    description: str
    units: str
    population: Population
    catches: pd.Series
    last_B: np.ndarray
    checks: Sequence[Check]
    notes: list[str]
    past: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    indices: Mapping[str, pd.Series] = field(default_factory=dict)
    relation: Relation | None = None
    under_way: bool = False
    fleets: pd.Series | None = None  # each one's share of the recent catch
    F_name: str = "Mean F"  # with ages
    caveats: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()  # of the forecast, in sentences
    agreed: tuple[str, ...] = ()  # the names of the reference points that the user gave

    @property
    def last_year(self) -> int:
        """That of the last catch."""
        return int(self.catches.index[-1])

    @property
    def last_catch(self) -> float:
        """The last catch."""
        return float(self.catches.iloc[-1])

    @property
    def by_age(self) -> bool:
        """Whether the numbers at age were estimated."""
        return self.relation is not None

    @property
    def limit_name(self) -> str:
        """What `B_lim` is called."""
        return "B_lim" if self.by_age else f"{LIMIT} B_MSY"

    @property
    def converged(self) -> bool:
        """Whether every fit behind it converged."""
        return self.source.converged

    def year_name(self, year: int) -> str:
        """Return a year as it stands in a sentence."""
        return str(year) if self.last_year else f"year {year}"

    def chances(self) -> dict[str, float]:
        """Return the probabilities of `below_limit`, `overfished` and `overfishing`, lately."""
        events = self.population.events(self.last_B, self.population.point("F_last"))
        return {name: float(x.mean()) for name, x in events.items()}


def status_findings(
    chances: Mapping[str, float], MSY: np.ndarray, year: int, catch: float, units: str
) -> list[str]:
    """State the status and MSY. `year` is 0 if it has no name."""
    lower, median, upper = np.quantile(MSY, [0.025, 0.5, 0.975])
    low, hard, most = chances["overfished"], chances["overfishing"], f"{rounded(median)} {units}"
    return [
        f"{likelihood(low, 'the stock was{} overfished' + f' in {year}' * bool(year))}: the "
        f"probability that biomass was below B_MSY is {percent(low)}.",
        f"{likelihood(hard, 'overfishing was{} taking place')}: the probability that fishing "
        f"pressure was above F_MSY is {percent(hard)}.",
        f"Maximum sustainable yield (MSY) is about {most.strip()} a year (95% interval "
        f"{rounded(lower)} to {rounded(upper)}). "
        f"The {year or 'latest'} catch was {rounded(catch)}.",
    ]


def likelihood(probability: float, statement: str) -> str:
    """Put a probability into words. `statement` has a place for "not"."""
    if 1 / 3 < probability < 2 / 3:
        return f"It is unclear whether {statement.format('')}"
    strength = "very likely" if abs(probability - 0.5) >= 0.4 else "likely"
    return f"It is {strength} that {statement.format('' if probability > 0.5 else ' not')}"
