"""A stock's status, in plain sentences."""

from collections.abc import Mapping

import numpy as np

from bayesfish.reporting.display import percent, rounded

CATCHES_ALONE = (
    "These results rest mostly on the prior: there is no index, and catches alone say little about "
    "a stock's status."
)
TEXTBOOK = (
    "This is the textbook model, without structural error: on real stocks its intervals are far "
    "too narrow, and it often makes an overfished stock look healthy."
)


def status_findings(
    chances: Mapping[str, float], MSY: np.ndarray, year: int, catch: float, units: str
) -> list[str]:
    """State the status and MSY. `year` is 0 if it has no name."""
    lower, median, upper = np.quantile(MSY, [0.025, 0.5, 0.975])
    low, hard, most = chances["overfished"], chances["overfishing"], f"{rounded(median)} {units}"
    return [
        f"{_verdict(low, 'the stock was{} overfished' + f' in {year}' * bool(year))}: the "
        f"probability that biomass was below B_MSY is {percent(low)}.",
        f"{_verdict(hard, 'overfishing was{} taking place')}: the probability that fishing "
        f"pressure was above F_MSY is {percent(hard)}.",
        f"Maximum sustainable yield (MSY) is about {most.strip()} a year (95% interval "
        f"{rounded(lower)} to {rounded(upper)}). "
        f"The {year or 'latest'} catch was {rounded(catch)}.",
    ]


def _verdict(probability: float, statement: str) -> str:
    """Put a probability into words. `statement` has a place for "not"."""
    if 1 / 3 < probability < 2 / 3:
        return f"It is unclear whether {statement.format('')}"
    strength = "very likely" if abs(probability - 0.5) >= 0.4 else "likely"
    return f"It is {strength} that {statement.format('' if probability > 0.5 else ' not')}"
