"""The public face of the stock-recruit model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.arguments import choice, flag, points, whole
from bayesfish.classical.estimates import tabulate
from bayesfish.classical.recruitment import observed_pairs
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source, title_of
from bayesfish.equations import recruitment
from bayesfish.errors import InputError, warn
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Fixed, LogNormal, Prior, Uniform
from bayesfish.inference.program import Program, Start
from bayesfish.inference.variates import autoregressive
from bayesfish.models.base import Estimator
from bayesfish.models.display import stated
from bayesfish.models.fit import Fit
from bayesfish.models.parametric import ParametricModel, gather
from bayesfish.models.stock_recruit.checks import check_recruitment
from bayesfish.models.stock_recruit.columns import COLUMNS, lag_of, paired, read_recruitment

if TYPE_CHECKING:
    import xarray as xr


class StockRecruit(ParametricModel):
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
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    The tests match FSA's least squares on three data sets.
    """

    _columns = COLUMNS
    _main = ("a", "b")
    _in_units = "Stock sizes"
    _signed: ClassVar = {"rho": (-1, 1)}

    def __init__(
        self,
        data: Source,
        *,
        curve: str = "beverton-holt",
        lag: int | None = None,
        autocorrelated: bool = False,
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        units: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        table = self._open(data, columns, decimal, sheet)
        self._frame = read_recruitment(table)
        lag = lag_of(table, None if lag is None else whole(lag, "lag (years)", 0, 100))
        self._options = {
            "curve": choice(curve, recruitment.CURVES, "curve"),
            "lag": lag,
            "autocorrelated": flag(autocorrelated, "autocorrelated"),
            "units": str(units or ""),
        }
        self._name = title_of(data) if name is None else str(name)
        self._pairs = paired(self._frame, lag)
        self._stock, self._recruits = (self._pairs[x].to_numpy() for x in ("stock", "recruits"))
        self._gap = np.diff(self._pairs["year"], prepend=self._pairs["year"].iloc[0] - 1)
        if "year" not in self._frame and (lag or autocorrelated):
            if self._frame["stock"].dropna().is_monotonic_increasing:
                raise InputError(
                    "The rows seem to be sorted by stock, but lag and autocorrelated need the "
                    "order of time. Add a column year."
                )
            warn("There is no column year, so the rows are taken as consecutive years.")
        middle = float(np.exp(np.log(self._stock).mean()))
        per_spawner = float(np.exp(np.log(self._recruits).mean())) / middle
        is_break = self._options["curve"] == "hockey-stick"
        defaults: dict[str, Prior] = {
            "a": LogNormal(median=2 * per_spawner, log_sd=2),
            "b": LogNormal(median=middle if is_break else 1 / middle, log_sd=1 if is_break else 2),
            "sigma": LogNormal.between(0.15, 1.7),
            "rho": Uniform(-0.95, 0.95) if autocorrelated else Fixed(0),
        }
        given = gather(priors)
        if "rho" in given and not autocorrelated:
            raise InputError("There is a prior for rho, but autocorrelated is off. Turn it on.")
        self._set_priors(given, defaults)

    def _median_curve(self, p: Any, stock: np.ndarray) -> np.ndarray:
        """Return recruits, with the stocks along a new last axis."""
        a, b = (np.asarray(p[name])[..., None] for name in "ab")
        return recruitment.recruits(self._options["curve"], stock, a, b)

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        data, curve = (self._stock, self._recruits), self._options["curve"]
        yield (
            "Least squares in logs",
            partial(classical.stock_recruit_least_squares, *data, curve=curve),
        )
        seen = {name: (x, np.nan) for name, x in observed_pairs(*data).items()}
        yield "Observed pairs", partial(tabulate, seen)

    def _program(self) -> Program:
        level = np.log(self._recruits / self._stock).mean()

        def start(rng: np.random.Generator) -> Start:
            if not isinstance(self._priors["a"], LogNormal):
                return Start()
            return Start(coordinates={"a": np.array(rng.normal(level, 0.1))})

        return Program(
            graph=f"{__package__}.graph",
            options={},
            data={
                "observed_log_recruits": np.log(self._recruits),
                "stock": self._stock,
                "gap": self._gap.astype(float),
                "curve": np.array([float(x == self._options["curve"]) for x in recruitment.CURVES]),
            },
            priors=self._priors,
            coords={"cell": range(len(self._stock))},
            observed=("log_recruits",),
            start=start,
        )

    def derive(self, posterior: xr.Dataset) -> xr.Dataset:
        R_max = recruitment.most_recruits(self._options["curve"], posterior["a"], posterior["b"])
        deviation = np.log(self._recruits / posterior["expected"].to_numpy())
        result = posterior.assign(R_max=R_max, deviation=(("chain", "draw", "year"), deviation))
        return result.assign_coords(year=self._pairs["year"].to_numpy())

    def _predict(  # type: ignore[override]
        self, posterior: xr.Dataset, stock: ArrayLike | None = None, single_year: bool = False
    ) -> tuple[pd.Index, np.ndarray]:
        S = points(stock, "stock", np.linspace(0, self._stock.max(), 11), zero=True)
        R = self._median_curve(posterior, S).reshape(-1, len(S))
        if flag(single_year, "single_year"):
            sigma = posterior["sigma"].to_numpy().reshape(-1, 1)
            R = R * np.exp(np.random.default_rng(0).normal(0, sigma))
        return pd.Index(S, name="stock"), R

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        return self._with_free("a", "b", "R_max")

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield from check_recruitment(fit, self._stock, in_time_order="year" in self._frame)
        yield from self._prior_checks(fit)

    def findings(self, fit: Fit) -> list[str]:
        p = fit._rows()
        lines = [
            f"In a very small stock, recruits per unit of stock (a) are {stated(p['a'], '')}.",
            f"The curve's highest level (R_max) is {stated(p['R_max'], ' recruits')}.",
        ]
        if self._options["curve"] == "hockey-stick":
            lines.append(f"Recruitment falls below a stock (b) of {stated(p['b'], self._unit())}.")
        if "rho" in p:
            lines.append(f"The correlation between successive years is {stated(p['rho'], '')}.")
        return lines

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth, frame = self._truth(parameters, rng), self.data
        centre, carried = np.log(self._median_curve(truth, self._stock)), truth["rho"] ** self._gap
        logs = autoregressive(rng, centre.shape, centre, truth["sigma"], carried)
        frame["recruits"] = pd.Series(np.exp(logs), self._pairs.index)
        return frame, truth

    def describe(self) -> str:
        curve = self._options["curve"].title().replace("-Stick", "-stick")
        return f"{curve} recruitment, {len(self._stock)} year classes"
