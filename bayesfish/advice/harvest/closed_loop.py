"""Run each rule on the same futures, and score it."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.estimators import (
    BELIEFS,
    Estimator,
    Observed,
    Quick,
    Refit,
    Survey,
    after_catch,
    observe,
    surveys_of,
)
from bayesfish.advice.harvest.figures import catch_label, path
from bayesfish.advice.harvest.futures import MOST_YEARS, Chance, Future, interim_rules
from bayesfish.advice.harvest.pool import Pool, require_production
from bayesfish.advice.harvest.projection import UNCONVERGED, Projection
from bayesfish.advice.harvest.rules import RuleLike, as_rule
from bayesfish.advice.harvest.sources import Outlook, stock_of
from bayesfish.advice.harvest.state import Rule, State
from bayesfish.core.capabilities import production_of
from bayesfish.core.fit import Fit
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError, require_known, warn
from bayesfish.hints import Axes
from bayesfish.options import choice, refusing_unknown_options, require_at_most, whole
from bayesfish.population.base import LIMIT
from bayesfish.population.biomass import BiomassPopulation
from bayesfish.probability import generator
from bayesfish.reporting.display import Section
from bayesfish.reporting.drawing import Panel, Plot, literal
from bayesfish.reporting.result import Plotted
from bayesfish.workers import Workers, opened

_FILTERED = 500  # draws that the quick estimator weighs
_MOST_STEPS = 5_000_000  # rules times simulations times years
_AGAINST = {"P_collapse": "Risk of collapse", "variation": "Yearly change in catch"}


@dataclass(frozen=True)
class _Management:
    """What is measured, how often the quota is set, and how old the data then are."""

    surveys: list[Survey]
    every: int
    delay: int

    def run(
        self, start: Future, interim: list[Rule], rule: Rule, years: int, estimator: Estimator
    ) -> Future:
        future = start
        seen: list[Observed] = []
        for year in range(-len(interim), years):
            if year == 0:
                future = future.under_new_rule()
            if year < 0 or rule._needs_no_estimate:
                after = future.step(interim[year] if year < 0 else rule)
            elif year % self.every:
                after = future.with_quota(future.record.quota)
            else:
                believed = self._belief(future, seen, estimator)
                after = future.with_quota(rule._quota(State(future.year, believed, future.record)))
            seen.append(observe(self.surveys, future, after))
            future = after
        return future

    def _belief(
        self, future: Future, seen: list[Observed], estimator: Estimator
    ) -> BiomassPopulation:
        known = max(len(seen) - self.delay, 0)
        rng = generator(future.chance.seed, f"belief {future.year}")
        stock = estimator.estimate(seen[:known], rng)
        for catch, _ in seen[known:]:
            stock = after_catch(stock, catch.repeat(BELIEFS), rng)
        return stock


class ClosedLoop(Plotted):
    """The result of `closed_loop`. Its figures are the "trade-offs", "biomass" and "catch"."""

    def __init__(
        self, stock: Stock, runs: dict[str, Projection], years: int, refits: Mapping[str, Estimator]
    ) -> None:
        self._stock, self._runs, self._years = stock, runs, years
        self.name, self.converged = stock.name, stock.converged
        self._refits = {name: (x.fits, x.unconverged) for name, x in refits.items()}

    def projection(self, rule: str) -> Projection:
        """Return the true stock's futures under the rule with this label."""
        require_known(rule, self._runs, "rule")
        return self._runs[rule]

    def summary(self) -> pd.DataFrame:
        """Score each rule over the years that it ran.

        Returns
        -------
        pandas.DataFrame
            `yield`, the mean catch, and `yield_over_MSY`. `variation`, the mean yearly change in
            catch over the mean catch. `closed`, the share of years without a catch. `P_collapse`,
            that biomass falls below 0.3 B_MSY at any time, and `se`, that figure's Monte Carlo
            error. `P_collapse_late`, the same in the later half of the years, for a stock that
            starts low. The median `final_B_over_B_MSY`. With refits, the share `unconverged`.
        """
        table = pd.DataFrame({name: self._score(x._future) for name, x in self._runs.items()}).T
        if any(fits for fits, _ in self._refits.values()):
            table["unconverged"] = [lost / max(fits, 1) for fits, lost in self._refits.values()]
        return table.rename_axis("rule")

    def _score(self, future: Future) -> dict[str, float]:
        catch, stock = future["catch"][-self._years :], future.population
        status = np.vstack([future["B"], stock.B])[-self._years :] / stock.point("B_MSY")
        collapse = (status < LIMIT).any(axis=0).mean()
        change = np.abs(np.diff(catch, axis=0)).mean() if self._years > 1 else np.nan
        return {
            "yield": catch.mean(),
            "yield_over_MSY": (catch / stock.point("MSY")).mean(),
            "variation": change / catch.mean() if catch.any() else 0.0,
            "closed": (catch == 0).mean(),
            "P_collapse": collapse,
            "se": np.sqrt(collapse * (1 - collapse) / status.shape[1]),
            "P_collapse_late": (status[self._years // 2 :] < LIMIT).any(axis=0).mean(),
            "final_B_over_B_MSY": np.median(status[-1]).round(6),
        }

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure."""

        def paths(name: str) -> list[Panel]:
            return [
                Panel(x, partial(path, self._stock, y._future, name)) for x, y in self._runs.items()
            ]

        return {
            "trade-offs": Plot(
                "Trade-offs",
                "Each rule's mean catch against its risk and its unsteadiness. Upper left is best.",
                lambda: [
                    Panel(f"Yield against {x.lower()}", partial(_trade_off, self, name))
                    for name, x in _AGAINST.items()
                ],
                size=(5.0, 3.8),
            ),
            "biomass": Plot("Biomass", "Under each rule.", partial(paths, "B_over_B_MSY")),
            "catch": Plot("Catch", "Under each rule.", partial(paths, "catch")),
        }

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        futures = len(next(iter(self._runs.values()))._future.population.B)
        lines = [f"{self._stock.name}: {futures:,} futures of {self._years} years, in closed loop"]
        lines += [] if self._stock.converged else [UNCONVERGED]
        lines.append("The true stock obeys the fitted model, so real risks are likely higher.")
        return ["\n".join(lines), self.summary()]


@refusing_unknown_options
def closed_loop(
    fit: Fit | Pool,
    rules: Mapping[str, RuleLike] | Sequence[RuleLike] | RuleLike,
    years: int = 30,
    *,
    simulations: int | None = None,
    estimator: str = "quick",
    every: int = 1,
    delay: int = 0,
    implementation_cv: float = 0.1,
    seed: int = 0,
    workers: Workers = None,
    progress: bool = True,
) -> ClosedLoop:
    """Test harvest rules on a stock that the manager sees only through noisy indices.

    Each future takes one draw of the posterior as the truth. In each cycle the manager estimates
    the stock from the data so far and sets a quota by the rule. Limits on effort need no estimate.
    Every rule meets the same stocks, the same good and bad years, and the same errors.

    Parameters
    ----------
    fit : Fit or Pool
        Of `SurplusProduction`.
    rules : mapping of label to rule, or a list
    years : int
    simulations : int, optional
        The number of futures: by default 500, or 20 with refits.
    estimator : {"quick", "refit"}
        "quick" updates the posterior's draws by a filter. "refit" samples the model, or a pool's
        heaviest, again for each future, cycle and rule, at a few seconds each.
    every : int
        The years for which a quota stands.
    delay : int
        The years between the last index and the quota's year, beyond the usual one. Their catches
        are known.
    implementation_cv : float
        How far the catch or effort taken scatters around the one meant.
    seed : int
    workers : int or Dask client, optional
        Where refits run: local processes, by default one for each core; or a cluster.
    progress : bool
        Whether refits show progress, on standard error.

    Returns
    -------
    ClosedLoop
        Each rule's yield, variation and risk.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rules = {"ICES": bf.rules.ICES(), "MSY": bf.rules.ConstantCatch("MSY")}
    >>> risk = bf.closed_loop(fit, rules, years=10, simulations=100).summary()["P_collapse"]
    >>> bool(risk["ICES"] < risk["MSY"])
    True
    """
    source = fit if isinstance(fit, Pool) else require_production(fit, "closed_loop")
    fitted = source._heaviest if isinstance(source, Pool) else source
    named, years = _named(rules), whole(years, "years", 1, MOST_YEARS)
    refits = choice(estimator, ["quick", "refit"], "estimator") == "refit"
    usual = 20 if refits else 500
    count = usual if simulations is None else whole(simulations, "simulations", 1, 20_000)
    require_at_most(_MOST_STEPS, rules=len(named), simulations=count, years=years)
    asked = Outlook.of({"implementation_cv": implementation_cv, "seed": seed})
    stock, chance = (
        stock_of(source, "closed_loop"),
        Chance(True, asked.implementation_cv, asked.seed),
    )
    population = stock.population
    assert isinstance(population, BiomassPopulation)
    surveys = surveys_of(production_of(fitted), population)
    management = _Management(surveys, whole(every, "every", 1), whole(delay, "delay", 0, 10))
    if not stock.converged:
        warn(UNCONVERGED)

    # The manager's draws never include the truth.
    order = generator(asked.seed, "truth").permutation(len(population.B))
    believed, others = np.split(order, [min(_FILTERED, len(order) // 2)])
    start = Future.of(replace(stock, population=population.taken(np.resize(others, count))), chance)
    runs, estimators, draws = {}, {}, population.taken(believed)
    with opened(workers) as route:
        for name, rule in named.items():
            own = Refit(draws, count, fitted, route) if refits else Quick(draws, count)
            if refits and progress and not rule._needs_no_estimate:
                cycles = (years - 1) // every
                print(f"{name}: {count * cycles} refits", file=sys.stderr, flush=True)
            future = management.run(start, interim_rules(None, stock), rule, years, own)
            runs[name], estimators[name] = Projection(stock, rule, future, exact=False), own
    if lost := sum(x.unconverged for x in estimators.values()):
        warn(
            f"{lost} refits did not converge. Their estimates were used, and the summary has them."
        )
    return ClosedLoop(stock, runs, years, estimators)


def _named(rules: object) -> dict[str, Rule]:
    if isinstance(rules, Mapping):
        named = {str(label): as_rule(rule) for label, rule in rules.items()}
    else:
        listed = list(map(as_rule, rules if isinstance(rules, list | tuple) else [rules]))
        if len(named := {repr(rule): rule for rule in listed}) < len(listed):
            raise InputError('Two rules have one name. Label them, as in {"Mine": rule}.')
    if not named:
        raise InputError("Give at least one rule, such as rules.ICES().")
    return named


def _trade_off(loop: ClosedLoop, name: str, axes: Axes) -> None:
    from matplotlib import colormaps
    from matplotlib.ticker import PercentFormatter

    table = loop.summary()
    for i, (label, row) in enumerate(table.iterrows()):
        axes.errorbar(
            row[name],
            row["yield"],
            xerr=2 * row["se"] if name == "P_collapse" else None,
            marker="osD^vP*X"[i % 8],
            color=colormaps["tab10"](i % 10),
            linestyle="none",
            elinewidth=0.8,
            label=literal(str(label)),
            clip_on=False,
        )
    axes.set_xlim(0, max(axes.get_xlim()[1], 1.15 * table[name].max(), 0.05))
    axes.margins(y=0.1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(_AGAINST[name], fontsize=9)
    axes.set_ylabel(f"Mean c{catch_label(loop._stock)[1:]}", fontsize=9)
    if name == "variation":
        axes.legend(fontsize=8, frameon=False)
