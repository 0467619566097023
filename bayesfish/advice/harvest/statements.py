"""The advice in sentences, and the checks on it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.basis import Basis
from bayesfish.inference.checks import Check, at_most, judged
from bayesfish.models.surplus_production.findings import status_findings
from bayesfish.reporting.display import percent, rounded

USUAL_RISK = 0.05  # of falling below the limit, as ICES takes it


def amount(basis: Basis, catch: float) -> str:
    """Return a catch with its units."""
    return f"{rounded(catch)} {basis.units}".strip()


def sentence(basis: Basis, under: str, year: int, catch: float) -> str:
    """Give the advice in one sentence. `under` names the rule."""
    opening = f"Under {under}, the catch in {basis.year_name(year)} should be"
    if catch == 0:
        return f"{opening} zero."
    said = f"{opening} no more than {amount(basis, catch)}"
    if not basis.last_catch:
        return f"{said}."
    change = catch / basis.last_catch - 1
    than = f"that of {basis.last_year}" if basis.last_year else "today's"
    relation = f"{abs(change):.0%} {'above' if change > 0 else 'below'}"
    return f"{said}, which is {'about' if abs(change) < 0.005 else relation} {than}."


def status(basis: Basis) -> list[str]:
    """Say how the stock stood in the last year of data."""
    stock = basis.stock
    chances = {
        "overfished": float(np.mean(basis.last_B < stock.point("B_MSY"))),
        "overfishing": float(np.mean(stock.point("F_last") > stock.point("F_MSY"))),
    }
    MSY = stock.point("MSY")
    found = status_findings(chances, MSY, basis.last_year, basis.last_catch, basis.units)
    return [*basis.caveats, *found]


def check_advice(basis: Basis, year: int, options: pd.DataFrame) -> Iterator[Check]:
    """Check the advised row of the options. Risk that the catch hardly adds to is only a note."""
    advised, unfished = options.loc["Advice"], options["P_below_limit"]["No fishing"]
    risk, capped = advised["P_below_limit"], advised["P_capped"]
    yield judged(
        "The advised catch keeps the stock above the limit",
        at_most(risk, USUAL_RISK),
        f"With the advised catch, the probability that biomass is below {basis.limit_name} in "
        f"{basis.year_name(year + 1)} is {risk:.1%}, over the usual {USUAL_RISK:.0%}. "
        + f"Without fishing it is {unfished:.1%}. " * bool(advised["catch"])
        + ("See the lower catch options." if advised["catch"] else "No catch can bring it lower.")
        + (f" In {percent(capped)} of draws it can't even be caught." * int(capped > USUAL_RISK)),
        f"The probability that biomass is below {basis.limit_name} in the year after the "
        "advised catch.",
        note=bool(risk > USUAL_RISK >= risk - unfished),
    )
