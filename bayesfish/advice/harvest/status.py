"""The stock's status and the advice, in sentences; and the check on the advice's risk."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayesfish.core.stock import Stock, likelihood, status_findings
from bayesfish.inference.checks import Check, at_most, judged
from bayesfish.population.assessed import RISK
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


def amount(stock: Stock, catch: float) -> str:
    """Return a catch with its units."""
    return f"{rounded(catch)} {stock.units}".strip()


def sentence(stock: Stock, under: str, year: int, catch: float) -> str:
    """Give the advice in one sentence. `under` names the rule."""
    opening = f"Under {under}, the catch in {stock.year_name(year)} should be"
    if catch == 0:
        return f"{opening} zero."
    said = f"{opening} no more than {amount(stock, catch)}"
    if not stock.last_catch:
        return f"{said}."
    change = catch / stock.last_catch - 1
    than = f"that of {stock.last_year}" if stock.last_year else "today's"
    relation = f"{abs(change):.0%} {'above' if change > 0 else 'below'}"
    return f"{said}, which is {'about' if abs(change) < 0.005 else relation} {than}."


def why_zero(stock: Stock) -> str:
    """Say why the ICES rule gives no catch."""
    if stock.by_age:
        return "Even without fishing, SSB is more likely than not to stay below B_lim."
    return f"The rule closes the fishery while biomass is below {stock.limit_name}."


def check_risk(stock: Stock, year: int, options: pd.DataFrame) -> Check:
    """Check the advised row of the options."""
    advised, unfished = options.loc["Advice"], options["P_below_limit"]["No fishing"]
    risk, capped = advised["P_below_limit"], advised["P_capped"]
    return judged(
        "advice_risk",
        "The advised catch keeps the stock above the limit",
        at_most(risk, RISK),
        f"With the advised catch, the probability that biomass is below {stock.limit_name} in "
        f"{stock.year_name(year + 1)} is {risk:.1%}, over the usual {RISK:.0%}. "
        + f"Without fishing it is {unfished:.1%}. " * bool(advised["catch"])
        + ("See the lower catch options." if advised["catch"] else "No catch can bring it lower.")
        + (f" In {percent(capped)} of draws it can't even be caught." * int(capped > RISK)),
        f"The probability that biomass is below {stock.limit_name} in the year after the "
        "advised catch.",
    )
