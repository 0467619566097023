"""How the stock is, in a verdict and a few sentences. The checks say whether to trust the fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesfish.core.stock import Stock, likelihood, status_findings
from bayesfish.population.long_run import RISK
from bayesfish.reporting.display import percent, rounded


@dataclass(frozen=True)
class Status:
    """The worst that is likely of a stock: its `level`, "stop", "doubt" or "good", and in words."""

    level: str
    headline: str
    lines: list[str]

    @classmethod
    def of(cls, stock: Stock, year: int, risk: float) -> Self:
        """`risk` is that of being below the limit in the `year` after the advised catch."""
        chances, then = stock.chances(), stock.year_name(year)
        low, hard = chances["overfished"], chances["overfishing"]
        short, ample = ("overfished", "not overfished")
        if stock.by_age:
            short, ample = "below its trigger", "above its trigger"
        fine, target = f"The stock is probably {ample}", stock.population.status_points[1]
        verdicts = [
            (chances["below_limit"] >= 0.5, "stop", "The stock is probably below its limit"),
            (risk >= 0.5, "stop", f"The stock will probably be below its limit in {then}"),
            (min(low, hard) >= 2 / 3, "doubt", f"The stock is probably {short}, with overfishing"),
            (low >= 2 / 3, "doubt", f"The stock is probably {short}"),
            (hard >= 2 / 3 and low <= 1 / 3, "doubt", f"{fine}, but F is probably above {target}"),
            (hard >= 2 / 3, "doubt", "Overfishing is probably taking place"),
            (risk > RISK, "doubt", f"The risk of being below the limit is {percent(risk)}"),
            (max(low, hard) > 1 / 3, "doubt", "The status of the stock is unclear"),
            (True, "good", f"{fine}, with no overfishing"),
        ]
        level, headline = next(x[1:] for x in verdicts if x[0])
        ahead = (
            f"With the advised catch, the risk of being below the limit in {then} is "
            f"{percent(risk)}."
        )
        *lines, last = (_by_age if stock.by_age else _by_MSY)(stock, chances)
        return cls(level, headline, [*stock.caveats, *lines, ahead, last])


def _by_MSY(stock: Stock, chances: dict[str, float]) -> list[str]:
    MSY = stock.population.point("MSY")
    found = status_findings(chances, MSY, stock.last_year, stock.last_catch, stock.units)
    found[0] += f" For the limit of {stock.limit_name} it is {percent(chances['below_limit'])}."
    return found


def _by_age(stock: Stock, chances: dict[str, float]) -> list[str]:
    def point(name: str) -> str:
        return rounded(np.median(stock.population.point(name)))

    SSB, unit = rounded(np.median(stock.last_B)), f" {stock.units}".rstrip()
    agreed = [x.replace("F_MSY", "F_target") for x in stock.agreed]
    estimated = [x for x in ("B_lim", "B_trigger", "F_target") if x not in agreed]
    sources = {"Agreed": agreed, "Estimated here, and not agreed": estimated}
    return [
        f"SSB in {stock.last_year} was about {SSB}{unit}. The probability that it was below B_lim "
        f"({point('B_lim')}{unit}) is {percent(chances['below_limit'])}, and below B_trigger "
        f"({point('B_trigger')}{unit}), {percent(chances['overfished'])}.",
        f"{likelihood(chances['overfishing'], 'overfishing was{} taking place')}: F was about "
        f"{point('F_last')}, and the probability that it was above F_target ({point('F_target')}) "
        f"is {percent(chances['overfishing'])}.",
        " ".join(f"{how}: {', '.join(names)}." for how, names in sources.items() if names),
    ]
