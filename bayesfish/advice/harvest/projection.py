"""A stock's future under one rule."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.figures import projection_plot
from bayesfish.advice.harvest.futures import Chance, Future, check_interim, interim_rules
from bayesfish.advice.harvest.rules import ICES, RuleLike, as_rule
from bayesfish.advice.harvest.sources import Assessment, Outlook, stock_of
from bayesfish.advice.harvest.state import Rule
from bayesfish.core.fit import describe
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError, require_known, warn
from bayesfish.hints import DataArray
from bayesfish.options import flag
from bayesfish.reporting.display import Section, percent
from bayesfish.reporting.drawing import Plot
from bayesfish.reporting.result import Plotted

QUANTITIES = ("B_over_B_MSY", "F_over_F_MSY", "catch", "B", "F", "depletion")
UNCONVERGED = "A fit did not converge, so every result here may be wrong."


class Projection(Plotted):
    """The result of `project`. B is that at the start of each year, or with ages at spawning."""

    def __init__(self, stock: Stock, rule: Rule, future: Future, exact: bool = True) -> None:
        self._stock, self._rule, self._future, self._exact = stock, rule, future, exact
        self.name, self.converged = f"{stock.name}: {rule!r}", stock.converged
        self._quantities = [*QUANTITIES, *{"landings"} & set(future.past[0])]

    @property
    def rule(self) -> Rule:
        """The rule that was followed."""
        return self._rule

    @property
    def capped(self) -> float:
        """The share of draws in which the stock could not supply some year's catch."""
        return float(self._future["capped"].any(axis=0).mean())

    def draws(self, name: str) -> DataArray:
        """Return a quantity of `summary`, or `capped`, by `chain`, `draw` and `year`."""
        import xarray as xr

        require_known(name, [*self._quantities, "capped"], "quantity")
        x = self._future[name].T[None]
        coords = {"chain": [0], "draw": np.arange(x.shape[1]), "year": self._future.years}
        return xr.DataArray(x, coords, name=name)

    def summary(self, name: str | None = None, interval: float = 0.95) -> pd.DataFrame:
        """Describe each quantity in the last year, or the named one by year."""
        if name is None:
            last = {}
            for x in self._quantities:
                with suppress(InputError):  # a stock that can't replace itself has no depletion
                    last[x] = self._future[x][-1]
            names = pd.Index(list(last), name="quantity")
            return describe(np.column_stack(list(last.values())), names, interval)
        require_known(name, self._quantities, "quantity")
        return describe(self._future[name].T, pd.Index(self._future.years, name="year"), interval)

    def probabilities(self) -> pd.DataFrame:
        """Return each year's chance of `overfished`, `overfishing`, `below_limit` and `capped`.

        They are judged by B_MSY, F_MSY and 0.3 B_MSY; or for catch at age by B_trigger, F_target
        and B_lim. A catch is capped where the stock can't supply it.
        """
        shares = {name: x.mean(axis=1) for name, x in self._future.events().items()}
        return pd.DataFrame(shares, pd.Index(self._future.years, name="year"))

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure."""
        return {"projection": projection_plot(self._stock, self._future)}

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        stock, last = self._stock, self.probabilities().iloc[-1]
        year = stock.year_name(self._future.year - 1)
        lines = [f"{stock.name}: projection to {year} under {self._rule!r}"]
        lines += [] if stock.converged else [UNCONVERGED]
        lines.append(
            f"In {year} the probability of biomass below {stock.population.status_points[0]} is "
            f"{percent(last['overfished'])}, and below the limit {percent(last['below_limit'])}."
        )
        if self.capped:
            lines.append(f"In {percent(self.capped)} of draws a catch could not be supplied.")
        if self._exact and not self._rule._needs_no_estimate:
            lines.append("The rule saw each draw's true stock, so its real risks are higher.")
        return ["\n".join(lines), self.summary()]


def project(
    fit: Assessment, rule: RuleLike, years: int = 10, *, process_error: bool = True, **options: Any
) -> Projection:
    """Run every draw of a stock forward under a harvest rule.

    The rule sees each draw's own biomass and reference points without error, so one that responds
    to the stock looks safer than it is: `closed_loop` tests that. A catch that the stock can't
    supply is capped and counted.

    Parameters
    ----------
    fit : Fit, Pool or YieldPerRecruit
        Of `SurplusProduction` or `CatchAtAge`; or yield per recruit with `stock_recruit` and the
        current F or Z.
    rule : Rule or callable
        From `bayesfish.rules`, or a function from a `State` to the catch.
    years : int
        The years under the rule, after any interim ones.
    interim : float, Rule or list of them, optional
        The catch or rule of each year between the data and the rule's start. By default there is
        none, unless an index was measured during the next year: the last catch is then repeated.
        Catch at age has one intermediate year at the last F, unless this is `[]`.
    process_error : bool
        Whether biomass, or with ages recruitment, varies as it did in the fit.
    implementation_cv : float
        How far the catch or F taken scatters around the one meant.
    last_catch : float, optional
        For yield per recruit, the latest yearly catch. It sets today's stock size.
    F_MSY, B_lim, B_trigger : float, optional
        For catch at age, the agreed target F, limit of SSB, and SSB below which the ICES rule cuts
        F. They are used in the rule, the status and the risks. By default each is estimated.
    recruit_years : pair of int, optional
        For catch at age, the first and the last year of the recruits that stand for the future.
        By default all do.
    draws : int, optional
        By default all of a fit's, or 1,000 with ages.
    seed : int
        Projections with one seed meet the same good and bad years, whatever their rules.

    Returns
    -------
    Projection
        Biomass, F and catch by year, with their risks.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> future = bf.project(fit, bf.rules.ConstantF("F_0.1"), years=3)
    >>> future.summary("F_over_F_MSY")["median"].round(1).tolist()
    [0.9, 0.9, 0.9]
    """
    asked = Outlook.of(options | {"years": years}, "project")
    rule, varies = as_rule(rule), flag(process_error, "process_error")
    stock = stock_of(fit, "project", asked, rule)
    if not stock.converged:
        warn(UNCONVERGED)
    chance = Chance(varies, asked.implementation_cv, asked.seed)
    start = Future.of(stock, chance, interim_rules(asked.interim, stock))
    check_interim(stock, start)
    if isinstance(rule, ICES) and rule.percentile != ICES().percentile:
        warn("Here the rule knows each draw's stock, so percentile has no effect. Use closed_loop.")
    return Projection(stock, rule, start.run(rule, asked.years))
