"""Recruits from spawning stock.

The data `curve` picks one of the curves, so that one compile serves all.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.classical.estimates import tabulate
from bayesfish.classical.recruitment import observed_pairs
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, ModelOptions, Simulated, Units
from bayesfish.data.headers import Plausible, Role, apart
from bayesfish.data.leftovers import settle
from bayesfish.data.reader import Columns
from bayesfish.data.sources import Source
from bayesfish.data.table import Table
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.equations import recruitment
from bayesfish.errors import InputError, listing, warn
from bayesfish.hints import Axes, Dataset
from bayesfish.inference.checks import Check, above, at_least, below, judged, not_far_out, runs_test
from bayesfish.inference.declare import Tensor, Tensors, Workspace
from bayesfish.inference.distributions import observe_autoregressive
from bayesfish.inference.priors import Fixed, LogNormal, Prior, Uniform
from bayesfish.inference.program import Inputs, Start
from bayesfish.inference.variates import autoregressive
from bayesfish.options import checked, flag, one_of, points, whole
from bayesfish.reporting import drawing
from bayesfish.reporting.display import stated
from bayesfish.reporting.drawing import Panel, Plot


def graph(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables."""
    import pymc as pm
    import pytensor.tensor as pt

    a, b = prior["a"], prior["b"]
    log_median = pt.log(a * data["stock"]) - log_crowding(data, b)
    pm.Deterministic("expected", pt.exp(log_median), dims="cell")
    pm.Deterministic("R_max", _chosen(data, lambda curve: recruitment.most_recruits(curve, a, b)))
    carried = prior["rho"] ** data["gap"]
    observe_autoregressive(data, "log_recruits", log_median, prior["sigma"], carried)


def log_crowding(data: Tensors, b: Tensor) -> Tensor:
    """Return the log of the factor by which recruits per spawner are below a."""
    import pytensor.tensor as pt

    return _chosen(data, lambda curve: recruitment.log_crowding(curve, data["stock"], b, pt))


def _chosen(data: Tensors, value: Callable[[str], Tensor]) -> Tensor:
    return sum(data["curve"][i] * value(curve) for i, curve in enumerate(recruitment.CURVES))


_OR_AUTOCORRELATED = "; or, if those sizes belong to different periods, autocorrelated=True."
LEAST_PAIRS = 4
_AT_AGE = "(?:<age>|a|wr|<recruits>)_([0-9]{1,2})(?!_[0-9]) ([0-9]{1,2})_<years>"
_LOGGED = Plausible(
    zero="0 has no logarithm. If nothing is known, give missing=0 (--missing 0). If the year did "
    "fail, give the most that could have gone unseen."
)
COLUMNS = Columns(
    (
        Role("stock", "<spawners>", several="parts", plausible=_LOGGED),
        Role(
            "recruits",
            "<recruits> <recruits>_(?:at_|a_la_)?<age>_[0-9]{1,2} "
            "<age>_[0-9]{1,2}_<recruits> r_[0-9]",
            several="parts",
            plausible=_LOGGED,
        ),
        Role("year", "<year> <cohort>"),
        Role("recruit_age", "<recruit_age>"),
    ),
    needs=("stock", "recruits"),
    harmless="<yearly> <catch> <landings> <discards> <statistic> <year> <cohort> biomass",
    max_rows=3000,
    measured=True,
)


class StockRecruit(Model):
    """Recruits from spawning stock, with lognormal scatter.

    The curve is the median of recruitment; the mean is `exp(sigma^2/2)` times that. It assumes that
    the stock is measured without error, and that productivity has not changed. Error in the stock
    hides the dependence on it, which makes `a` too high. A fit's `predict(stock=, single_year=)`
    gives recruits, and `YieldPerRecruit(stock_recruit=fit)` gives MSY.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `stock` and `recruits`, and `year` if the rows are not consecutive years.
    curve : {"beverton-holt", "ricker", "hockey-stick"}
        `a S/(1 + b S)`, `a S exp(-b S)` or `a min(S, b)`.
    lag : int, optional
        The years from spawning to recruitment, if recruits stand in the year when they arrive. With
        0, each row's recruits came of that row's stock. That is the default, unless the table
        states the recruits' age: then it must be given.
    autocorrelated : bool, optional
        Let good and bad years come in runs, with the correlation `rho` from one year to the next.
        It is on by default, unless the order of the years is lost.
    priors : mapping, optional
        For `a`, `b`, `sigma` and any `rho`. A number is fixed.
    units : str, optional
        The units of stock, as a label.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    The tests match FSA's least squares on three data sets.

    Examples
    --------
    >>> data = bf.example("stock-recruit").data  # simulated
    >>> fit = bf.StockRecruit(data, curve="ricker").fit(seed=1)
    >>> fit.summary().loc[["sigma"], "median"].round(2).to_dict()
    {'sigma': 0.42}
    """

    input_table = COLUMNS
    glossary = {
        "a": "Recruits per unit of stock, in a very small stock",
        "b": "How fast recruits per spawner fall with stock; for a hockey stick, its bend",
        "R_max": "The peak of median recruitment, or the level that it nears",
        "sigma": "The sd of log recruits about the curve",
        "rho": "The correlation between the deviations of successive years",
    }
    limits = {"rho": (-1, 1)}
    graph = graph
    main = ("a", "b")
    in_units = "Stock sizes"

    class Options(ModelOptions):
        curve: Annotated[str, one_of(recruitment.CURVES)] = "beverton-holt"
        lag: Annotated[int | None, checked(whole, 0, 100, hint="years")] = None
        autocorrelated: bool | None = None
        units: Units = ""

    def __init__(self, data: Source, **options: Any) -> None:
        table, asked = self.open_table(data, **options), self.in_force
        self.data, lag = read_recruitment(table), lag_of(table, asked.lag)
        self.settle_options(lag=lag)
        self._pairs = paired(self.data, lag)
        self._stock, self._recruits = (self._pairs[x].to_numpy() for x in ("stock", "recruits"))
        self._gap = np.diff(self._pairs["year"], prepend=self._pairs["year"].iloc[0] - 1)
        is_dated = "year" in self.data
        is_sorted = not is_dated and self.data["stock"].dropna().is_monotonic_increasing
        if is_sorted and (lag or asked.autocorrelated):
            raise InputError(
                "The rows seem to be sorted by stock, but lag and autocorrelated need the order of "
                "time. Add a column year."
            )
        if is_sorted and asked.autocorrelated is None:
            table.note(
                "The rows are sorted by stock and name no year, so they count as independent."
            )
        self.settle_options(autocorrelated=not is_sorted and asked.autocorrelated is not False)
        if not (is_dated or is_sorted) and (lag or self.in_force.autocorrelated):
            table.note("There is no column year, so the rows are taken as consecutive years.")
        if "rho" in asked.priors and not self.in_force.autocorrelated:
            raise InputError("There is a prior for rho, but autocorrelated is off. Turn it on.")
        self.set_priors()

    def default_priors(self) -> dict[str, Prior]:
        middle = float(np.exp(np.log(self._stock).mean()))
        per_spawner = float(np.exp(np.log(self._recruits).mean())) / middle
        b = LogNormal(median=1 / middle, log_sd=2)
        if self.in_force.curve == "hockey-stick":  # as likely beyond the data as within them
            b = LogNormal(median=float(self._stock.max()), log_sd=1.5)
        return {
            "a": LogNormal(median=2 * per_spawner, log_sd=2),
            "b": b,
            "sigma": LogNormal.between(0.15, 1.7),
            "rho": Uniform(-0.95, 0.95) if self.in_force.autocorrelated else Fixed(0),
        }

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self._stock.copy(), self._recruits.copy()

    def _median_curve(self, p: Any, stock: np.ndarray) -> np.ndarray:
        """Return recruits, with the stocks along a new last axis."""
        a, b = (np.asarray(p[name])[..., None] for name in "ab")
        return recruitment.recruits(self.in_force.curve, stock, a, b)

    def baselines(self) -> Baselines:
        data, curve = (self._stock, self._recruits), self.in_force.curve
        yield (
            "Least squares in logs",
            partial(classical.stock_recruit_least_squares, *data, curve=curve),
        )
        seen = {name: (x, np.nan) for name, x in observed_pairs(*data).items()}
        yield "Observed pairs", partial(tabulate, seen)

    def geometry(self, sampler: Workspace) -> None:
        """Trade a, which the data fix only together with b, for the curve's height."""
        import pytensor.tensor as pt

        if sampler.has_family("a", "LogNormal"):
            crowding = pt.mean(log_crowding(sampler.data, sampler.prior["b"]))
            sampler.reparameterise({"a": sampler.coordinate("a") + crowding}, 0.0)

    def inputs(self) -> Inputs:
        level = np.log(self._recruits / self._stock).mean()

        def start(rng: np.random.Generator) -> Start:
            if not isinstance(self.priors["a"], LogNormal):
                return Start()
            return Start(coordinates={"a": np.array(rng.normal(level, 0.1))})

        data = {
            "observed_log_recruits": np.log(self._recruits),
            "stock": self._stock,
            "gap": self._gap.astype(float),
            "curve": [float(x == self.in_force.curve) for x in recruitment.CURVES],
        }
        return Inputs(data, {"cell": range(len(self._stock))}, start, years=self._pairs["year"])

    def derive(self, posterior: Dataset) -> Dataset:
        deviation = np.log(self._recruits / posterior["expected"].to_numpy())
        result = posterior.assign(deviation=(("chain", "draw", "year"), deviation))
        return result.assign_coords(year=self._pairs["year"].to_numpy())

    def curve(
        self, posterior: Dataset, stock: ArrayLike | None = None, single_year: bool = False
    ) -> tuple[pd.Index, np.ndarray]:
        S = points(stock, "stock", np.linspace(0, self._stock.max(), 11), zero=True)
        R = self._median_curve(posterior, S).reshape(-1, len(S))
        if flag(single_year, "single_year"):
            sigma = posterior["sigma"].to_numpy().reshape(-1, 1)
            R = R * np.exp(np.random.default_rng(0).normal(0, sigma))
        return pd.Index(S, name="stock"), R

    def quantities(self, posterior: Dataset) -> list[str]:
        return self.with_free("a", "b", "R_max")

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield from check_recruitment(fit, self._stock, in_time_order="year" in self.data)
        yield from self.check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        p = fit.rows()
        lines = [
            f"In a very small stock, recruits per unit of stock (a) are {stated(p['a'], '')}.",
            f"The curve's highest level (R_max) is {stated(p['R_max'], 'recruits')}.",
        ]
        if self.in_force.curve == "hockey-stick":
            lines.append(
                f"Recruitment falls below a stock (b) of {stated(p['b'], self.in_force.units)}."
            )
        if "rho" in p:
            lines.append(f"The correlation between successive years is {stated(p['rho'], '')}.")
        return lines

    def figures(self, fit: Fit) -> dict[str, Plot]:
        def curve(axes: Axes) -> None:
            stock = np.linspace(0, 1.1 * self._stock.max(), 80)
            draws = self.curve(fit.posterior, stock)[1]
            drawing.band(axes, stock, draws)
            single = fit.predict(stock=stock, single_year=True)
            axes.plot(stock, single[["lower", "upper"]], ":", color=drawing.BLUE, linewidth=1)
            axes.scatter(self._stock, self._recruits, s=14, color=drawing.INK, zorder=3)
            axes.set(xlim=(0, stock[-1]), ylim=(0, 1.4 * self._recruits.max()))
            drawing.amounts_on_x(axes)
            drawing.label(axes, self.axis_label("Spawning stock"), "Recruits")

        def deviations(axes: Axes) -> None:
            rows = fit.summary("deviation")
            axes.axhline(0, color=drawing.GREY, linewidth=1)
            axes.vlines(rows.index, rows["lower"], rows["upper"], color=drawing.BLUE, alpha=0.5)
            axes.scatter(rows.index, rows["median"], s=14, color=drawing.BLUE)
            drawing.over_years(axes, "Log of recruits over the curve")
            axes.set_xlabel("Year of spawning" if "year" in self.data else "Row", fontsize=9)

        cloud = partial(
            drawing.pair,
            fit.rows(),
            ("a", "R_max"),
            ("a (log scale)", "R_max (log scale)"),
            log=True,
        )
        return {
            "recruitment": Plot(
                "Recruits from spawners",
                "The line is median recruitment, with its 50% and 95% bands. The dotted lines hold "
                "95% of single years. In the cloud, each dot is a pair of values that fits the "
                "data.",
                lambda: [Panel("The curve", curve), Panel("R_max against a", cloud)],
            ),
            "residuals": Plot(
                "Good and bad years",
                "Bars are 95% intervals. Long runs on one side mean that productivity varies "
                "slowly.",
                lambda: [Panel("Deviations from the curve", deviations)],
            ),
        } | self.closing_plots(fit, ["a", "b", "R_max"])

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth, frame = self.true_values(parameters, rng), self.data
        centre, carried = np.log(self._median_curve(truth, self._stock)), truth["rho"] ** self._gap
        logs = autoregressive(rng, centre.shape, centre, truth["sigma"], carried)
        frame["recruits"] = pd.Series(np.exp(logs), self._pairs.index)
        return frame, truth

    def describe(self) -> str:
        curve = self.in_force.curve.title().replace("-Stick", "-stick")
        return f"{curve} recruitment, {len(self._stock)} year classes"


def check_recruitment(fit: Fit, stock: np.ndarray, in_time_order: bool) -> Iterator[Check]:
    """Check that the data reach both ends of the curve, and scatter about it as it assumes."""
    options, given = fit.model.in_force, fit.model.given_priors
    b, sigma = (fit.draws(name).to_numpy().ravel() for name in ("b", "sigma"))

    def crowding(at: float) -> np.ndarray:
        return recruitment.log_crowding(options.curve, at, b)

    # The factor by which a lies beyond the recruits per spawner of the smallest stock.
    reach = float(np.exp(np.quantile(crowding(stock.min()), 0.9).clip(max=700)))
    yield judged(
        "slope_determined",
        "The data include low stock sizes, which determine the slope a",
        below(reach, 2.5).unless("a" in given, "a prior for a is given"),
        "Recruitment hardly falls at the smallest stocks seen, so the slope at the origin rests on "
        "the curve's form and the prior. So do steepness, F_crash and F_MSY, which may be far too "
        "high. Give a prior for a, or take F_0.1 or F_40% as the target.",
        "The ratio of a to recruits per spawner at the lowest stock, at its 90th percentile.",
    )
    bend = float(np.exp(np.quantile(crowding(stock.max()), 0.1).clip(max=700)))
    yield judged(
        "R_max_determined",
        "The data include high stock sizes, which determine R_max",
        above(bend, 1.25).unless("b" in given, "a prior for b is given"),
        "Recruits may still rise in proportion to the largest stocks seen, so R_max, MSY and B_MSY "
        "rest on the prior for b. Give one that you can defend.",
        "The ratio of a to recruits per spawner at the highest stock, at its 10th percentile.",
    )
    if options.curve == "hockey-stick":
        yield _plateau(fit, stock)
    deviations = fit.draws("deviation").to_numpy().reshape(len(b), -1)
    typical = np.median(deviations, axis=0)
    p = runs_test(typical[np.argsort(stock, kind="stable")])
    yield judged(
        "curve_fit",
        "The curve follows the pairs",
        at_least(p, 0.01),
        "Recruits lie above the curve at some stock sizes and below it at others. Try another "
        "curve" + ("." if options.autocorrelated else _OR_AUTOCORRELATED),
        "The p for too few runs of residuals of one sign, in order of stock size.",
    )
    if in_time_order and not options.autocorrelated:
        p = runs_test(typical)
        yield judged(
            "residual_runs",
            "Good and bad years are independent",
            at_least(p, 0.05),
            "Good and bad years come in runs, so the intervals are too narrow. Use "
            "autocorrelated=True; or, if productivity has shifted, fit the recent years alone.",
            "The p for too few runs of residuals of one sign, in order of year.",
        )
    largest = float(np.median(np.abs(deviations).max(axis=1) / sigma))
    yield judged(
        "outliers",
        "No year class is far out",
        not_far_out(largest, len(stock), 0.02, "pairs"),
        "One year class lies further from the curve than lognormal scatter allows. Check it, and "
        "see what changes without it.",
        "The size of the largest log residual, in standard deviations.",
    )


def _plateau(fit: Fit, stock: np.ndarray) -> Check:
    """Set a hockey stick against a Beverton-Holt curve that is still rising at the top stock."""
    y = fit.group("observed_data")["log_recruits"].to_numpy() - np.log(stock)

    def least_squares(curve: str, b: np.ndarray) -> float:
        return (y + recruitment.log_crowding(curve, stock, b[:, None])).var(axis=1).min()

    stick = least_squares("hockey-stick", np.geomspace(stock.min(), stock.max(), 200))
    rising = least_squares("beverton-holt", np.geomspace(0.01, 2, 50) / stock.max())
    return judged(
        "plateau",
        "Recruitment has levelled off",
        at_least(len(stock) / 2 * np.log(rising / stick), 2).unless(
            "b" in fit.model.given_priors, "a prior for b is given"
        ),
        "A curve that goes on rising fits about as well as the hockey stick. If the stock was once "
        "larger, R_max, MSY and B_MSY may be far too low. Fit Beverton and Holt's curve too.",
        "The log likelihood of the hockey stick, less that of the best Beverton-Holt curve that is "
        "below two thirds of its height at the highest stock.",
    )


def read_recruitment(table: Table) -> pd.DataFrame:
    """Return any `year`, in order, then `stock` and `recruits`, with NaN for blanks."""
    frame = pd.DataFrame()
    if column := table.one("year"):
        frame["year"] = table.years(column)
        problem = "{} stands on two rows. Keep one; or, for several stocks, use bayesfish batch."
        table.refuse(column, frame["year"].duplicated().to_numpy(), problem)
    for name in ("stock", "recruits"):
        frame[name] = table.amounts(table.require(name))
    for column in table.find("recruit_age"):
        table.use(column)
    settle(table, "StockRecruit reads year, stock and recruits.")
    return frame.sort_values("year", ignore_index=True) if "year" in frame else frame


def lag_of(table: Table, given: int | None) -> int:
    """Return the lag. Where the table states the recruits' age, the user must say what it is."""
    year, header = table.one("year"), table.require("recruits").header
    if found := mentions(_AT_AGE, re.sub(r"\b1[0e]\S*\d|\d{3}", "", apart(header))):
        age = int(found[1] or found[2])
    elif (column := table.one("recruit_age")) and column.is_numeric:
        age, header = int(np.nanmax(column.rough)), column.header
    else:
        age = 0
    if age and not (year and is_one_of("<cohort>", year.header)):
        if given is None:
            raise InputError(
                f"{table.source}: by {header!r}, the recruits are of age {age}. If they stand in "
                f"the year when they arrive, give lag={age} (--set lag={age}). If each row's "
                "recruits came of that row's stock, give lag=0."
            )
        if given not in (0, age):
            warn(f"By {header!r}, the recruits are of age {age}, but lag is {given}. Check it.")
    table.note(
        f"Recruits are paired with the stock of {given} years before."
        if given
        else "Each row's recruits are taken to come of that row's stock. If they came of an "
        "earlier year's, give lag."
    )
    return given or 0


def paired(frame: pd.DataFrame, lag: int) -> pd.DataFrame:
    """Return each `year` of spawning, its `stock`, and the `recruits` of `lag` years later.

    Without years, rows count as years from 1. The index is the row that holds the recruits.
    """
    years = frame["year"] if "year" in frame else pd.Series(np.arange(len(frame)) + 1)
    stock = frame["stock"].set_axis(years).reindex(years - lag).to_numpy()
    pairs = pd.DataFrame({"year": years - lag, "stock": stock, "recruits": frame["recruits"]})
    whole = pairs.dropna()
    if len(whole) < LEAST_PAIRS:
        raise InputError(
            f"With a lag of {lag}, there are {len(whole)} pairs of stock and recruits. It takes "
            f"{LEAST_PAIRS} or more. Check the lag, or add years."
        )
    if whole["stock"].nunique() < 2:
        raise InputError("The stock is the same in every year, so there is no curve. Add years.")
    if gaps := sorted(set(pairs["year"][pairs["year"] >= years.min()]) - set(whole["year"])):
        what = "year classes" if "year" in frame else "rows"
        warn(f"The {what} {listing(gaps)} lack stock or recruits, and won't be used.")
    return whole
