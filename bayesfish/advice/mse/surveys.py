"""The index values that a future stock would give."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from bayesfish.advice.harvest.futures import Future
from bayesfish.equations import production
from bayesfish.errors import InputError
from bayesfish.models.surplus_production.design import Design
from bayesfish.population.biomass import BiomassPopulation

_RECENT = 3  # years
_SPACINGS = 5
_FAINTEST = np.log(1e-4)  # the depletion that an index of a vanished stock shows


@dataclass(frozen=True)
class Survey:
    """An index that goes on, with its recent standard error, from the year `first`."""

    index: str
    se: float
    first: int
    every: int  # years

    def expected(self, stock: BiomassPopulation, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return the log index, from log depletion at the start and end of the stock's year."""
        level = production.within_year(start, end, stock.p[f"timing[{self.index}]"])
        return np.log(stock.catchability(self.index) * stock.p["K"]) + level.clip(_FAINTEST)

    def scale(self, stock: BiomassPopulation) -> np.ndarray:
        """Return the scale of its errors."""
        return np.hypot(self.se, stock.p[f"sigma_index[{self.index}]"])


# A year's catch, and the log of each index measured in it, by future.
Observed = tuple[np.ndarray, dict[Survey, np.ndarray]]


def surveys_of(design: Design, stock: BiomassPopulation) -> list[Survey]:
    """Return the indices that still go on, each at its recent spacing."""
    found, last = [], int(design.years[-1])
    for name, rows in design.observations.groupby("index", sort=False):
        years = rows["year"].to_numpy()[-_SPACINGS - 1 :]
        every = round(np.median(np.diff(years))) if len(years) > 1 else 1
        if name in stock.indices and years[-1] > last - max(_RECENT, every + 1):
            se, first = float(rows["se"].iloc[-_RECENT:].mean()), max(years[-1] + every, last + 1)
            found.append(Survey(str(name), se, int(first), every))
    if not found:
        raise InputError(
            f"No index has a value in the last {_RECENT} years, in every fit, so the manager would "
            "have nothing to go by. Use project, which needs no observations."
        )
    return found


def observe(surveys: list[Survey], before: Future, after: Future) -> Observed:
    """Return what is seen of the year between two futures."""
    stock, following, seen = before.population, after.population, {}
    assert isinstance(stock, BiomassPopulation)
    assert isinstance(following, BiomassPopulation)
    for survey in surveys:
        if before.year >= survey.first and not (before.year - survey.first) % survey.every:
            errors = before.chance.normal(f"index {survey.index}", before.year, len(stock.B))
            heavy = np.isfinite(stock.p["nu"])
            errors[heavy] = stdtrit(stock.p["nu"][heavy], ndtr(errors[heavy]))
            expected = survey.expected(stock, stock.log_depletion, following.log_depletion)
            seen[survey] = expected + survey.scale(stock) * errors
    return after.record.catch, seen
