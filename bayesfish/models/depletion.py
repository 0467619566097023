"""A closed population's depletion: each period takes a share of what is left."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, ModelOptions, Simulated, Units
from bayesfish.data import dates, values
from bayesfish.data.headers import Role, apart
from bayesfish.data.leftovers import any_numbers, settle
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.removals import REMOVED, are_counts, read_catch, read_effort
from bayesfish.data.request import hint, naming_hint
from bayesfish.data.roles import EFFORT
from bayesfish.data.sources import Source
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, mentions, words
from bayesfish.equations.mortality import scattered_survival
from bayesfish.errors import InputError, warn
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.checks import Check, below, judged, span
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.distributions import LEAST_VARIANCE, observe_removals
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Inputs, Start, unconstrained
from bayesfish.models.common import fates, rates
from bayesfish.models.common.counts import (
    FIT_CAPTION,
    cells,
    data_and_fit,
    predictive_fit,
    shared_plots,
    straight_line,
)
from bayesfish.reporting.display import rounded, stated
from bayesfish.reporting.drawing import Panel, Plot, pair


def graph(data: Tensors, prior: Tensors, *, counts: bool) -> None:
    """Declare the model's variables."""
    import pymc as pm
    import pytensor.tensor as pt

    N0, q, effort = prior["N0"], prior["q"], data["effort"]
    variance = prior["catchability_cv"] ** 2 + LEAST_VARIANCE
    observe_removals(data, "catch", N0, *scattered_survival(q * effort, variance, pt), counts)
    pm.Deterministic("F", q * effort.sum())


_HALFWAY = 0.5
_PASSES = "pass(?:es|age|agem)? pasada removals? sweeps? runs?"
COLUMNS = Columns(
    (
        REMOVED,
        replace(EFFORT, several="parts", hides=any_numbers),
        Role("period", "<period>"),
        Role("cpue", "<index> cpe"),
    ),
    layouts=(Across("period", "catch", ("effort",)),),
    harmless="<date> <year> <month> time <derived> cpe <weight> <length>",
    max_rows=3000,
    measured=True,
)


class Depletion(Model):
    """The size of a closed population, from the fall in its catch per effort.

    Each period takes about `1 - exp(-q effort)` of what is left. It assumes that no fish come, go
    or die otherwise, and that all are equally catchable. If the boldest go first, N0 is too low.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `catch` and `effort`, in the order of time or with a `period` to sort by. N0 is in
        the units of the catch. Passes of a removal survey need no effort.
    counts : bool, optional
        Whether catches are whole fish; if not, they are weights. By default, whether they are all
        whole numbers.
    overdispersion : bool
        Let catchability vary between periods, by `catchability_cv`. False gives the binomial
        removal model, whose intervals are too narrow for most real data.
    priors : mapping, optional
        For `N0`, `q` and `catchability_cv`. A number is fixed.
    units : str, optional
        The units of catch, as a label.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 2. The tests match FSA and
    fishmethods on three data sets.

    Examples
    --------
    >>> data = bf.example("depletion").data  # simulated
    >>> fit = bf.Depletion(data).fit(seed=1)
    >>> fit.summary().loc[["N0"], "median"].round(2).to_dict()
    {'N0': 1956.0}
    """

    input_table = COLUMNS
    glossary = {
        "N0": "The stock before fishing began",
        "q": rates.GLOSSARY["q"],
        "N_left": "The stock when fishing ended",
        "share_removed": "The total catch over N0",
        "F": "Fishing mortality over all the periods together",
        "catchability_cv": "How much catchability varies between periods",
    }
    limits = {"catchability_cv": "positive or zero"}
    graph = graph
    main = ("N0", "q")

    class Options(ModelOptions):
        counts: bool | None = None
        overdispersion: bool = True
        units: Units = ""

    def __init__(self, data: Source, **options: Any) -> None:
        self.data, asked = read_depletion(self.open_table(data, **options)), self.in_force
        self._fished = rows = self.data[self.data["effort"] > 0]
        counts, total = are_counts(rows["catch"], asked.counts, "weights"), rows["catch"].sum()
        self.settle_options(counts=counts)
        if not asked.overdispersion and "catchability_cv" in asked.priors:
            raise InputError("There is a prior for catchability_cv, but overdispersion is off.")
        self.set_priors()
        if self.priors["N0"].quantile(1 - 1e-6) < total * (1 if counts else 1 + 1e-9):
            raise InputError(
                f"The prior for N0 lies below the total catch, {total:g}. Give it in those units."
            )
        if not counts and (not rows["catch"].all() or self.priors["catchability_cv"] == Fixed(0)):
            raise InputError(
                "Catches that aren't counts of fish need overdispersion, and can't be zero. Turn "
                "it on, and add an empty period's effort to its neighbour's; or give numbers of "
                "fish."
            )

    def default_priors(self) -> dict[str, Prior]:
        rows = self._fished
        scatter = HalfNormal(sd=0.3) if self.in_force.counts else LogNormal.between(0.03, 0.6)
        # Centred where fishing took half of the stock, and wide enough for a hundredth of it.
        return {
            "N0": LogNormal(median=2 * rows["catch"].sum(), log_sd=2),
            "q": LogNormal(median=np.log(2) / rows["effort"].sum(), log_sd=2),
            "catchability_cv": scatter if self.in_force.overdispersion else Fixed(0),
        }

    def baselines(self) -> Baselines:
        data = self._fished["catch"], self._fished["effort"]
        yield "Leslie", partial(classical.leslie, *data)
        yield "DeLury", partial(classical.delury, *data)
        yield "DeLury, effort to mid-period", partial(classical.delury, *data, midpoint=True)

    def structure(self) -> dict[str, Any]:
        return {"counts": self.in_force.counts}

    def geometry(self, sampler: Workspace) -> None:
        """Keep the sampler's N0 above the total catch, and centre its q on what would take that."""
        import pytensor.tensor as pt

        if sampler.has_family("N0", "Fixed"):
            return
        free = sampler.coordinate("N0")
        values = {"N0": sampler.data["guide_least"] + pt.softplus(free)}
        if sampler.has_family("N0", "LogNormal") and sampler.has_family("q", "LogNormal"):
            hazard = -pt.log1p(-sampler.data["guide_catch"] * pt.exp(-values["N0"]))
            values["q"] = sampler.coordinate("q") + pt.log(hazard / sampler.data["effort"].sum())
        sampler.reparameterise(values, log_jacobian=-pt.softplus(-free))

    def inputs(self) -> Inputs:
        catch, effort = (self._fished[name].to_numpy(float) for name in ("catch", "effort"))
        N0, q, total = self.priors["N0"], self.priors["q"], float(catch.sum())
        low, high = N0.quantile([0, 1])
        least = unconstrained(N0, total) if low < total < high else -30.0
        guess = float(np.clip(2 * total, *N0.quantile([0.01, 0.99])))
        guess = max(guess, (total + min(high, 1.2 * total)) / 2)

        def start(rng: np.random.Generator) -> Start:
            if isinstance(N0, Fixed):
                return Start()
            above = unconstrained(N0, guess) - least
            point = {"N0": rng.normal(np.log(np.expm1(above)), 0.3)}
            if isinstance(N0, LogNormal) and isinstance(q, LogNormal):
                point["q"] = rng.normal(0, 0.1)
            return Start(coordinates={name: np.array(x) for name, x in point.items()})

        data = {"observed_catch": catch, "effort": effort, "guide_least": least}
        # A little less, so that an emptied stock doesn't call for an infinite q.
        data["guide_catch"] = total - max(catch.min(), total * 1e-6) / 2
        return Inputs(data, {"cell": range(len(catch))}, start)

    def yearly_F(self, fit: Fit) -> DataArray:
        warn(
            "A depletion's F is taken as the year's. That holds only if it covered the whole stock "
            "and all of that year's fishing."
        )
        return fit.draws("F")

    def derive(self, posterior: Dataset) -> Dataset:
        catch, N0 = self.data["catch"].sum(), posterior["N0"]
        if self.in_force.counts and not isinstance(self.priors["N0"], Fixed):
            N0 = (N0 // 1).clip(min=catch)  # or every interval would lie just above a total catch
        return posterior.assign(N0=N0, N_left=N0 - catch, share_removed=catch / N0)

    def quantities(self, posterior: Dataset) -> list[str]:
        return self.with_free("N0", "q", "N_left", "share_removed", "F")

    def checks(self, fit: Fit) -> Iterator[Check]:
        catch, effort = (self._fished[name].to_numpy() for name in ("catch", "effort"))
        midway = (np.cumsum(effort) - effort / 2) / effort.sum()
        # Were nothing depleted, the average fish would be caught halfway through the effort.
        centre = float(np.average(midway, weights=catch))
        yield Check(
            "Catch per effort falls",
            centre < _HALFWAY - 1e-9,
            centre,
            "Catch per effort rises or stays level, so these data show no depletion and set no "
            "upper limit on N0: that comes from the prior. Fish may have moved in, or catchability "
            "risen. Use only the periods in which the population was closed, or fish it down "
            "further.",
            f"below {_HALFWAY}",
            "The share of all effort that had been spent when the average fish was caught.",
            key="CPUE_falls",
        )
        lower = np.quantile(fit.draws("N0"), 0.025)
        yield judged(
            "N0_span",
            "Data set an upper limit on N0",
            below(span(fit.draws("N0")), 5),
            f"Too little of the stock was removed to tell its size: N0 is above about "
            f"{rounded(lower)}, but its median and upper limit lean on the prior. Fish it down "
            "further, or give a prior for q or N0.",
            "The upper end of the 95% interval of N0, divided by the lower end.",
        )
        yield predictive_fit(
            fit,
            "catch",
            "The catches scatter more than the model allows, so the intervals are too narrow. "
            + ("Check the effort." if self.in_force.overdispersion else "Turn overdispersion on."),
        )
        if len(catch) >= 4:
            yield straight_line(
                fit,
                "catch",
                np.zeros(len(catch)),
                midway,
                "Catch per effort holds up and then drops. The gear may have been saturated at "
                "first, or fish left late. Fit the periods of steady conditions alone.",
                "Catch per effort drops and then levels off. The most catchable fish may have gone "
                "first, or others moved in, so take N0 as a lower limit.",
            )
        yield from self.check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        units = f" {self.in_force.units}".rstrip()
        return [
            f"The stock at the start (N0) was {stated(fit.draws('N0'), units)}.",
            f"Fishing took {rounded(self.data['catch'].sum())}{units}, which is "
            f"{stated(100 * fit.draws('share_removed'), '%')} of it.",
        ]

    def figures(self, fit: Fit) -> dict[str, Plot]:
        rows = self._fished

        def panels() -> Iterator[Panel]:
            rates = [array / rows["effort"].to_numpy() for array in cells(fit, "catch")]
            draw = partial(data_and_fit, rows["period"], rates, ("Period", "Catch per effort"))
            yield Panel("Catch per effort", draw)
            labels = ("N0 (log scale)", "q (log scale)")
            yield Panel("q against N0", partial(pair, fit.rows(), ("N0", "q"), labels, log=True))

        depletion = Plot(
            "The depletion",
            f"{FIT_CAPTION} In the cloud, each dot is a pair of values that fits the data.",
            panels,
        )
        caption = (
            "Leslie's q is the share taken per unit of effort, which is below "
            "the instantaneous q when a period takes much of the stock."
        )
        return {"depletion": depletion} | shared_plots(fit, ["N0", "q"], caption)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth, effort = self.true_values(parameters, rng), self.data["effort"].to_numpy()
        if self.in_force.counts:
            truth["N0"] = float(round(truth["N0"]))
        F = truth["q"] * effort * fates.scatter(rng, truth["catchability_cv"], len(effort))
        return self.data.assign(
            catch=fates.catches(rng, truth["N0"], 0.0, F, self.in_force.counts)
        ), truth

    def describe(self) -> str:
        return f"Depletion model, {len(self._fished)} periods of fishing"


def read_depletion(table: Table) -> pd.DataFrame:
    """Return `period`, counted from 1, `catch` and `effort`, in the order of time."""
    if not table.find("catch"):
        passes = hint("columns", {"catch_1": "HEADER", "catch_2": "OTHER"})
        error = table.lacks("catch", "'catch'")
        error.args = (f"{error} For a column for each pass, give {passes}.",)
        raise error
    catch = read_catch(table, "Every removal counts: type 0 if nothing was caught.")
    if marks := [x for x in table.columns if not x.meaning and mentions("<recovered>", x.header)]:
        raise InputError(
            f"{table.source} is a mark-recapture table, as {marks[0].header!r} shows. Depletion "
            "needs fish that were removed for good. If these were, give "
            f"{naming_hint('ignore', marks[0].header)}."
        )
    if not (table.find("effort") or table.find("cpue")) and (
        rates := [x for x in table.columns if mentions("<index> cpe", x.header) and x.is_numeric]
    ):
        raise InputError(
            f"{table.source} has {rates[0].header!r}, but no 'effort' column. Add the effort; or, "
            f"if that is the catch rate, give {naming_hint('cpue', rates[0].header)}."
        )
    effort = _effort(table, catch)
    periods = [x for x in table.find("period") if x.chosen or not is_one_of("<year>", x.header)]
    period = periods[0] if len(periods) == 1 else table.one("period")
    order = _order(table, period) if period else np.arange(len(catch))
    settle(table, "Depletion reads catch, effort and period.")
    if not (table.find("effort") or table.find("cpue")):
        is_named = period and mentions(_PASSES, apart(period.header))
        are_passes = is_named or table.require("catch").headers  # a column for each
        if not (are_passes or "effort" in table.request.accept):
            table.request.ask(
                f"{table.source} has no effort, and a fall in effort would pass for a fall in the "
                "stock. Add a column effort. If it was the same in every period, as in the passes "
                f"of a removal survey, give {hint('accept', 'effort')}."
            )
        table.note("The effort is taken to be the same in every period.")
    if (effort > 0).sum() < 2 or not catch.any():
        raise InputError(
            f"{table.source} needs two or more periods of fishing, and some catch: only a fall in "
            "catch per effort shows how many fish there were."
        )
    return pd.DataFrame(
        {"period": np.arange(len(order)) + 1, "catch": catch[order], "effort": effort[order]}
    )


def _effort(table: Table, catch: np.ndarray) -> np.ndarray:
    """Return the effort as it is given, as the catch rate implies it, or else all alike."""
    if table.find("effort"):
        return read_effort(table, catch)
    if not (column := table.one("cpue")):
        return np.ones(len(catch))
    rates = table.amounts(column, "Give the catch rate, or a column of effort.")
    table.refuse(column, rates == 0, "a catch rate of 0 does not show the effort. Add the effort.")
    table.note("The effort is the catch over its rate.")
    return catch / rates


def _order(table: Table, column: Column) -> np.ndarray:
    """Sort by number or by date. Periods that have only names keep the order of the rows."""
    cells = table.use(column)
    if all(map(values.is_number, cells)):
        times = table.numbers(column)
    elif any(values.to_year(cell) and not values.is_number(cell) for cell in cells):
        (times,) = dates.read_dates(table, column)
    else:
        times = pd.factorize(pd.Series(table.labels(column)))[0]
    problem = (
        "{} stands on two rows. Add them up; or, for several sites or years, use "
        "bayesfish batch --model depletion, with --stock-column for their names."
    )
    for other in [x for x in table.unused() if x.distinct[1:]][:1]:
        problem += f" Or keep one, as in {hint('where', {other.header: other.distinct[0]})}."
    table.refuse(column, pd.Index(times).duplicated(), problem)
    table.refuse(column, np.isnan(times), "the cell is blank. Give each row's period.")
    wraps = len(times) > 2 and (np.diff(times) < 0).sum() == 1 and times[-1] < times[0]
    if wraps and words(column.header) in ("day", "week", "month") and times.max() <= 366:
        warn(
            f"{table.source}: {column.header!r} starts again, so the rows are kept in their order."
        )
        return np.arange(len(times))
    return np.argsort(times)
