"""The advice in sentences, and the check on its risk."""

import pandas as pd

from bayesfish.core.stock import Stock
from bayesfish.inference.checks import Check, at_most, judged
from bayesfish.population.long_run import RISK
from bayesfish.reporting.display import percent, rounded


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
