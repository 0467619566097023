"""The public face of the stock-recruit model."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.arguments import choice, flag, points, whole
from bayesfish.classical.estimates import tabulate
from bayesfish.classical.recruitment import observed_pairs
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import check_priors, gather
from bayesfish.data.sources import Source
from bayesfish.equations import recruitment
from bayesfish.errors import InputError, warn
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Fixed, LogNormal, Prior, Uniform
from bayesfish.inference.program import Inputs, Start
from bayesfish.inference.variates import autoregressive
from bayesfish.lazy import Dataset, deferred, equations
from bayesfish.models.stock_recruit.checks import check_recruitment
from bayesfish.models.stock_recruit.columns import COLUMNS, lag_of, paired, read_recruitment
from bayesfish.reporting.display import stated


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
    autocorrelated : bool
        Let good and bad years come in runs, with the correlation `rho` from one year to the next.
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
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = ("a", "b")
    in_units = "Stock sizes"

    def __init__(
        self,
        data: Source,
        *,
        curve: str = "beverton-holt",
        lag: int | None = None,
        autocorrelated: bool = False,
        priors: Given = None,
        units: str | None = None,
        **common: Any,
    ) -> None:
        table = self.open_table(data, **common)
        self.data = read_recruitment(table)
        lag = lag_of(table, None if lag is None else whole(lag, "lag (years)", 0, 100))
        self.options = {
            "curve": choice(curve, recruitment.CURVES, "curve"),
            "lag": lag,
            "autocorrelated": flag(autocorrelated, "autocorrelated"),
            "units": str(units or ""),
        }
        self._pairs = paired(self.data, lag)
        self._stock, self._recruits = (self._pairs[x].to_numpy() for x in ("stock", "recruits"))
        self._gap = np.diff(self._pairs["year"], prepend=self._pairs["year"].iloc[0] - 1)
        if "year" not in self.data and (lag or autocorrelated):
            if self.data["stock"].dropna().is_monotonic_increasing:
                raise InputError(
                    "The rows seem to be sorted by stock, but lag and autocorrelated need the "
                    "order of time. Add a column year."
                )
            warn("There is no column year, so the rows are taken as consecutive years.")
        given = gather(priors)
        if "rho" in given and not autocorrelated:
            raise InputError("There is a prior for rho, but autocorrelated is off. Turn it on.")
        self.set_priors(given)

    def default_priors(self) -> dict[str, Prior]:
        middle = float(np.exp(np.log(self._stock).mean()))
        per_spawner = float(np.exp(np.log(self._recruits).mean())) / middle
        is_break = self.options["curve"] == "hockey-stick"
        return {
            "a": LogNormal(median=2 * per_spawner, log_sd=2),
            "b": LogNormal(median=middle if is_break else 1 / middle, log_sd=1 if is_break else 2),
            "sigma": LogNormal.between(0.15, 1.7),
            "rho": Uniform(-0.95, 0.95) if self.options["autocorrelated"] else Fixed(0),
        }

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self._stock.copy(), self._recruits.copy()

    def _median_curve(self, p: Any, stock: np.ndarray) -> np.ndarray:
        """Return recruits, with the stocks along a new last axis."""
        a, b = (np.asarray(p[name])[..., None] for name in "ab")
        return recruitment.recruits(self.options["curve"], stock, a, b)

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        data, curve = (self._stock, self._recruits), self.options["curve"]
        yield (
            "Least squares in logs",
            partial(classical.stock_recruit_least_squares, *data, curve=curve),
        )
        seen = {name: (x, np.nan) for name, x in observed_pairs(*data).items()}
        yield "Observed pairs", partial(tabulate, seen)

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
            "curve": [float(x == self.options["curve"]) for x in recruitment.CURVES],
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
        yield from check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        p = fit.rows()
        lines = [
            f"In a very small stock, recruits per unit of stock (a) are {stated(p['a'], '')}.",
            f"The curve's highest level (R_max) is {stated(p['R_max'], 'recruits')}.",
        ]
        if self.options["curve"] == "hockey-stick":
            lines.append(
                f"Recruitment falls below a stock (b) of {stated(p['b'], self.options['units'])}."
            )
        if "rho" in p:
            lines.append(f"The correlation between successive years is {stated(p['rho'], '')}.")
        return lines

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth, frame = self.true_values(parameters, rng), self.data
        centre, carried = np.log(self._median_curve(truth, self._stock)), truth["rho"] ** self._gap
        logs = autoregressive(rng, centre.shape, centre, truth["sigma"], carried)
        frame["recruits"] = pd.Series(np.exp(logs), self._pairs.index)
        return frame, truth

    def describe(self) -> str:
        curve = self.options["curve"].title().replace("-Stick", "-stick")
        return f"{curve} recruitment, {len(self._stock)} year classes"
