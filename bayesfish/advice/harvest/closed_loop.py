"""Run each rule on the same futures, and score it."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest.estimators import Quick, Refit, surveys_of
from bayesfish.advice.harvest.figures import catch_label, path
from bayesfish.advice.harvest.futures import MOST_YEARS, Chance, Future, interim_rules
from bayesfish.advice.harvest.managers import (
    Manager,
    Misjudging,
    Reassessing,
    of_ages,
    of_catch_and_index,
)
from bayesfish.advice.harvest.pool import Pool
from bayesfish.advice.harvest.projection import UNCONVERGED, Projection
from bayesfish.advice.harvest.rules import RuleLike, as_rule
from bayesfish.advice.harvest.sources import Outlook, stock_of
from bayesfish.advice.harvest.state import Rule
from bayesfish.core.capabilities import Advised, production_of, require
from bayesfish.core.fit import Fit
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError, listing, require_known, warn
from bayesfish.hints import Axes
from bayesfish.options import checked, number, one_of, require_at_most, whole
from bayesfish.population.biomass import BiomassPopulation
from bayesfish.probability import evenly, generator
from bayesfish.reporting.display import Section
from bayesfish.reporting.drawing import Panel, Plot, literal
from bayesfish.reporting.result import Plotted
from bayesfish.workers import Route, opened

_FILTERED = 500  # draws that the quick estimator weighs
_MOST_STEPS = 5_000_000  # rules times simulations times years
_INDEXED = 20  # past years
_FOR_AGES = ("assessment_sd", "assessment_rho", "recruitment_factor", "M_factor")
_Factor = Annotated[float, checked(number, 0.05, 5, hint="1.2 for 20% more")]


class LoopOptions(Outlook):
    """The options that `closed_loop` describes."""

    years: Annotated[int, checked(whole, 1, MOST_YEARS)] = 30
    simulations: Annotated[int | None, checked(whole, 1, 20_000)] = None
    estimator: Annotated[str, one_of(["quick", "refit"])] = "quick"
    model: Any = None
    every: Annotated[int, checked(whole, 1)] = 1
    delay: Annotated[int, checked(whole, 0, 10)] = 0
    implementation_cv: Annotated[float, checked(number, 0, 1, hint="0.1 for 10%")] = 0.1
    # The sd that gives the CRPS of the hindcasts of SSB, two years on. Wiedenmann et al. (2015)
    # found autocorrelations of 0.7 to 0.9.
    assessment_sd: Annotated[float, checked(number, 0, 2)] = 0.6
    assessment_rho: Annotated[float, checked(number, 0, 0.99)] = 0.8
    index_sd: Annotated[float, checked(number, 0, 2)] = 0.3
    recruitment_factor: _Factor = 1.0
    M_factor: _Factor = 1.0
    catch_factor: _Factor = 1.0
    workers: Any = None
    progress: bool = True

    @property
    def refits(self) -> bool:
        """Whether each quota takes a new fit."""
        return self.estimator == "refit" or self.model is not None


def _with_index(future: Future, year: int, B: np.ndarray, sd: float) -> Future:
    errors = np.exp(sd * future.chance.normal("index of biomass", year, len(B)))
    index = (*future.record.index, np.maximum(B, 1e-9) * errors)
    return replace(future, record=replace(future.record, index=index))


def _start(stock: Stock, truths: np.ndarray, asked: LoopOptions) -> Future:
    """Return the futures of some draws, each with an index of its last years."""
    population: Any = stock.population.taken(truths)
    if stock.by_age:
        population = population.under(asked.recruitment_factor, asked.M_factor)
    chance = Chance(True, asked.implementation_cv, asked.seed)
    future = Future.of(replace(stock, population=population), chance)
    for year in stock.catches.index[-_INDEXED:]:
        future = _with_index(future, year, stock.past["B"][year].to_numpy()[truths], asked.index_sd)
    return future


def _run(
    future: Future, interim: list[Rule], rule: Rule, manager: Manager, asked: LoopOptions
) -> Future:
    for year in range(-len(interim), asked.years):
        if year == 0:
            future = future.under_new_rule()
            future = replace(future, chance=replace(future.chance, catch_factor=asked.catch_factor))
        if year < 0 or rule._needs_no_estimate:
            after = future.step(interim[year] if year < 0 else rule)
        elif year % asked.every:
            after = future.with_quota(future.record.quota)
        else:
            after = future.with_quota(manager.quota(rule, future))
        after = _with_index(after, future.year, after.past[-1]["B"], asked.index_sd)
        manager.see(future, after)
        future = after
    return future


class ClosedLoop(Plotted):
    """The result of `closed_loop`. Its figures are the "trade-offs", "biomass" and "catch"."""

    def __init__(
        self, stock: Stock, runs: dict[str, Projection], years: int, refits: Mapping[str, Manager]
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
            catch over the mean catch. `closed`, the share of years without a catch. `risk`, ICES's:
            the greatest yearly chance of being below B_lim, which without ages is 0.3 B_MSY.
            `P_collapse`, of being below it at any time, and `se`, that figure's Monte Carlo error.
            `risk_late` and `P_collapse_late`, the same in the later half of the years, for a stock
            that starts low. The median `final_B_over_B_MSY`. With refits, the share `unconverged`.
        """
        table = pd.DataFrame({name: self._score(x._future) for name, x in self._runs.items()}).T
        if any(fits for fits, _ in self._refits.values()):
            table["unconverged"] = [lost / max(fits, 1) for fits, lost in self._refits.values()]
        return table.rename_axis("rule")

    def _score(self, future: Future) -> dict[str, float]:
        catch, stock = future["catch"][-self._years :], future.population
        B = np.vstack([future["B"], stock.B])[-self._years :]
        below = stock.point("B_lim") > B
        collapse, late = below.any(axis=0).mean(), below[self._years // 2 :]
        change = np.abs(np.diff(catch, axis=0)).mean() if self._years > 1 else np.nan
        return {
            "yield": catch.mean(),
            "yield_over_MSY": catch.mean() / stock.point("MSY").mean()
            if self._stock.by_age
            else (catch / stock.point("MSY")).mean(),
            "variation": change / catch.mean() if catch.any() else 0.0,
            "closed": (catch == 0).mean(),
            "risk": below.mean(axis=1).max(),
            "risk_late": late.mean(axis=1).max(),
            "P_collapse": collapse,
            "se": np.sqrt(collapse * (1 - collapse) / B.shape[1]),
            "P_collapse_late": late.any(axis=0).mean(),
            "final_B_over_B_MSY": np.median(B[-1] / stock.point("B_MSY")).round(6),
        }

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure."""

        by_age = self._stock.by_age
        against = {"risk_late": "Long-term risk"} if by_age else {"P_collapse": "Risk of collapse"}
        against["variation"] = "Yearly change in catch"

        def paths(name: str) -> list[Panel]:
            return [
                Panel(x, partial(path, self._stock, y._future, name)) for x, y in self._runs.items()
            ]

        return {
            "trade-offs": Plot(
                "Trade-offs",
                "Each rule's mean catch against its risk and its unsteadiness. Upper left is best.",
                lambda: [
                    Panel(f"Yield against {x.lower()}", partial(_trade_off, self, name, x))
                    for name, x in against.items()
                ],
                size=(5.0, 3.8),
            ),
            "biomass": Plot(
                "Biomass", "Under each rule.", partial(paths, "B" if by_age else "B_over_B_MSY")
            ),
            "catch": Plot("Catch", "Under each rule.", partial(paths, "catch")),
        }

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        futures = len(next(iter(self._runs.values()))._future.population.B)
        lines = [f"{self._stock.name}: {futures:,} futures of {self._years} years, in closed loop"]
        lines += [] if self._stock.converged else [UNCONVERGED]
        lines.append("The true stock obeys the fitted model, so real risks are likely higher.")
        return ["\n".join(lines), self.summary()]


def closed_loop(
    fit: Fit | Pool,
    rules: Mapping[str, RuleLike] | Sequence[RuleLike] | RuleLike,
    years: int = 30,
    **options: Any,
) -> ClosedLoop:
    """Test harvest rules on a stock that the manager knows only with error.

    Each future takes one draw of the posterior as the truth. In each cycle the manager estimates
    the stock from the data so far and sets a quota by the rule. Limits on effort need no estimate.
    Every rule meets the same stocks, the same good and bad years, and the same errors.

    Parameters
    ----------
    fit : Fit or Pool
        Of `SurplusProduction`, `CatchAtAge` or `Integrated`.
    rules : mapping of label to rule, or a list
    years : int
    simulations : int, optional
        The number of futures: by default 500, or 20 with refits.
    estimator : {"quick", "refit"}
        "quick" updates a production fit's draws by a filter; with ages, it is the true stock with
        an error. "refit" samples the model, or a pool's heaviest, again for each future, cycle and
        rule, at several seconds each.
    model : callable, optional
        Refit this in place of the fit's own: `SurplusProduction`, or a `functools.partial` of it.
        It gets the catches, and an index of biomass that starts 20 years before their end.
    assessment_sd, assessment_rho : float
        With ages, the sd and the autocorrelation of the quick estimator's log error: 0.6 and 0.8.
    index_sd : float
        The log sd of the index that `model` and `rules.RB` get: 0.3.
    every : int
        The years for which a quota stands.
    delay : int
        The years between the last data and the quota's year, beyond the usual ones. Their catches
        are known.
    implementation_cv : float
        How far the catch or effort taken scatters around the one meant: 0.1.
    recruitment_factor, M_factor : float
        With ages, factors on all future recruits and on M. The reference points stay as they are.
    catch_factor : float
        The mean catch over the quota, or effort over its limit.
    interim, F_MSY, B_lim, B_trigger, recruit_years, draws, seed : optional
        As for `project`.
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
    asked, named = LoopOptions.of(options | {"years": years}, "closed_loop"), _named(rules)
    count = asked.simulations or (20 if asked.refits else 500)
    require_at_most(_MOST_STEPS, rules=len(named), simulations=count, years=asked.years)
    if not isinstance(fit, Pool):
        require(fit, "closed_loop", Advised)
    stock = stock_of(fit, "closed_loop", asked)
    if not stock.by_age and (unused := [x for x in _FOR_AGES if x in asked.given]):
        raise InputError(f"{listing(unused)}: that is for a stock with ages. Leave it out.")
    if not stock.converged:
        warn(UNCONVERGED)

    order = generator(asked.seed, "truth").permutation(len(stock.population.B))
    # A filter's draws never include the truth.
    believed, others = np.split(order, [0 if stock.by_age else min(_FILTERED, len(order) // 2)])
    truths, interim = np.resize(others, count), interim_rules(asked.interim, stock)
    start, runs, managers = _start(stock, truths, asked), {}, {}
    with opened(asked.workers) as route:
        for name, rule in named.items():
            managers[name] = own = _manager(stock, start, truths, believed, asked, route)
            if asked.refits and asked.progress and not rule._needs_no_estimate:
                cycles = -(-asked.years // asked.every)
                print(f"{name}: up to {count * cycles} refits", file=sys.stderr, flush=True)
            runs[name] = Projection(
                stock, rule, _run(start, interim, rule, own, asked), exact=False
            )
    if lost := sum(x.unconverged for x in managers.values()):
        warn(
            f"{lost} refits did not converge. Their estimates were used, and the summary has them."
        )
    return ClosedLoop(stock, runs, asked.years, managers)


def _manager(
    stock: Stock,
    start: Future,
    truths: np.ndarray,
    believed: np.ndarray,
    asked: LoopOptions,
    route: Route,
) -> Manager:
    fit = stock.source._heaviest if isinstance(stock.source, Pool) else stock.source
    if asked.model is not None:
        model = partial(of_catch_and_index, asked.model, stock, start)
        return Reassessing(model, fit.settings, asked.delay, route, Outlook())
    if isinstance(population := stock.population, BiomassPopulation):
        about = (
            population.taken(believed),
            len(truths),
            surveys_of(production_of(fit), population),
            asked.delay,
        )
        return Refit(fit, route, *about) if asked.refits else Quick(*about)
    if not asked.refits:
        return Misjudging(asked.assessment_sd, asked.assessment_rho, asked.delay)
    if fit is not stock.source or not hasattr(fit.model.refits(), "extended"):
        raise InputError(
            "Of the stocks with ages, only a single fit of CatchAtAge can be refitted by its own "
            "model. Use the quick estimator, or give model=SurplusProduction."
        )
    draws = evenly(len(population.B), fit.draws("SSB")[..., 0].size)[truths]
    agreed = Outlook.of({x: getattr(asked, x) for x in ("F_MSY", "B_lim", "B_trigger")})
    return Reassessing(partial(of_ages, stock, draws), fit.settings, asked.delay + 1, route, agreed)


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


def _trade_off(loop: ClosedLoop, name: str, text: str, axes: Axes) -> None:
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
    axes.set_xlabel(text, fontsize=9)
    axes.set_ylabel(f"Mean c{catch_label(loop._stock)[1:]}", fontsize=9)
    if name == "variation":
        axes.legend(fontsize=8, frameon=False)
