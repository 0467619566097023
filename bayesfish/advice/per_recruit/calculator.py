"""The public face of yield per recruit."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.advice.pairing import Paired, check_fits, describe_existing
from bayesfish.advice.per_recruit import changes, checks, findings, inputs, surfaces
from bayesfish.advice.per_recruit.columns import COLUMNS, read_schedule
from bayesfish.advice.per_recruit.growth_inputs import from_growth, from_ratios
from bayesfish.advice.per_recruit.points import Points
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.advice.per_recruit.table_inputs import from_table
from bayesfish.advice.per_recruit.tabled import TabledStock
from bayesfish.arguments import number, refusing_unknown_options, whole
from bayesfish.core.fit import Fit
from bayesfish.data.leftovers import account
from bayesfish.data.reader import read_table
from bayesfish.data.request import Named, Request, Where
from bayesfish.data.sources import Source, title_of
from bayesfish.errors import InputError, recording, warn
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Prior
from bayesfish.lazy import DataArray, deferred
from bayesfish.reporting.display import Section
from bayesfish.reporting.result import Reported, verdict

Value = float | Prior | Fit


class YieldPerRecruit(Reported):
    """What one recruit yields over its life, and the reference points that follow.

    Each input is a number, a prior or a `Fit`. The work is done draw by draw, and draws from one
    fit stay together. With von Bertalanffy growth, one M and a knife edge, this is Beverton and
    Holt's closed form; otherwise it is Thompson and Bell's sum over age classes. `at_age` starts
    from a table instead, and `relative` from M/K and c.

    It assumes a steady state, with growth and M that don't depend on density. Ages are in years,
    and rates per year. F is that of fully selected fish. Its figures are the "curves", the
    "isopleth" and the "points".

    Parameters
    ----------
    growth : Fit, optional
        Of `Growth`, `GrowthIncrement` or `LengthFrequency`. It gives `L_inf`, `K` and any `t0`.
    L_inf, K, t0 : optional
        L_inf is needed only with lengths, and t0 only with ages.
    length_weight : Fit, optional
        Of `LengthWeight`. It gives `a` and `b`.
    W_inf, a, b : optional
        Weight is `W_inf (L/L_inf)^b` or `a L^b`. b is 3 by default. Without W_inf or a, weights are
        shares of W_inf.
    M : optional
        Natural mortality. By default that of the fit given as `F`.
    M_at_age : mapping, optional
        M from each age on. With `M`, it is scaled so that the oldest fish have that.
    selectivity : Fit, optional
        Of `Selectivity`, `GillnetSelectivity`, `LengthFrequency` or `LengthBasedSPR`. Its curve is
        read at each age's mean length.
    age_first_capture, length_first_capture, selection_range : optional
        In its place: a knife edge, or with a range in the same unit, a logistic curve. A
        `Selectivity` fit here gives a knife edge at its L50.
    mesh_size : float, optional
        Today's mesh. A gillnet fit needs it; otherwise it only words the advice.
    age_recruitment : optional
        The age at which recruits are counted. By default 0.
    max_age : optional
        The age at which all fish are gone. By default there is none.
    age_maturity, length_maturity, maturity_range : optional
        Where half are mature, and the span from 25% to 75% in the same unit.
    spawning_time : float, optional
        The fraction of each year of age at which fish spawn. By default they do all year.
    step : float, optional
        The width of the age classes, with weight and selection taken at their middles. By default
        they are fine enough to stand for continuous time.
    F, Z : optional
        The current fishing or total mortality. From Z, a catch curve or length frequencies, F is Z
        less each draw's M.
    stock_recruit : Fit or mapping, optional
        Of `StockRecruit`, or its `curve`, `a` and `b`. It gives MSY. Projections also need its
        `sigma`, and take any `rho`.
    stock_scale : float
        The units of its stock in one unit of its recruits times one of weight.
    group : str, optional
        The group or sample to take from fits that have several.
    draws : int, optional
        By default as many as the largest fit has, or 4,000.
    seed : int
        For drawing from the priors and pairing the fits.
    name : str, optional
        The title of reports.

    References
    ----------
    Beverton, R. J. H. and Holt, S. J. (1957). Fishery Investigations II, 19. The tests match
    Widodo's threadfin bream, Hardy's cod, and the yield curves of TropFishR and fishmethods.

    Examples
    --------
    >>> M = bf.LogNormal(median=0.3, cv=0.2)
    >>> stock = bf.YieldPerRecruit(L_inf=60, K=0.25, t0=0, M=M, length_first_capture=25)
    >>> stock.summary("F_0.1")["median"].round(2).item()
    0.23
    """

    figures, page = deferred("figures"), deferred("report", "report_html")

    _is_relative = False
    _reading: tuple[str, ...] = ()  # how any table was read

    @refusing_unknown_options
    def __init__(
        self,
        *,
        growth: Fit | None = None,
        L_inf: Value | None = None,
        K: Value | None = None,
        t0: Value | None = None,
        length_weight: Fit | None = None,
        W_inf: Value | None = None,
        a: Value | None = None,
        b: Value | None = None,
        M: Value | None = None,
        M_at_age: Mapping[float, float] | None = None,
        selectivity: Fit | None = None,
        age_first_capture: Value | None = None,
        length_first_capture: Value | None = None,
        selection_range: Value | None = None,
        mesh_size: float | None = None,
        age_recruitment: float | Prior | None = None,
        max_age: float | Prior | None = None,
        age_maturity: float | Prior | None = None,
        length_maturity: float | Prior | None = None,
        maturity_range: float | Prior | None = None,
        spawning_time: float | None = None,
        step: float | None = None,
        F: Value | None = None,
        Z: Value | None = None,
        stock_recruit: Fit | Mapping[str, Any] | None = None,
        stock_scale: float = 1.0,
        group: str | None = None,
        draws: int | None = None,
        seed: int = 0,
        name: str | None = None,
    ) -> None:
        gathered = inputs.Inputs(dict(locals()))
        with recording() as self._notes:
            self._adopt(gathered, *from_growth(gathered))

    @classmethod
    @refusing_unknown_options
    def at_age(
        cls,
        data: Source,
        *,
        M: Value | None = None,
        age_first_capture: float | Prior | None = None,
        plus_group: bool = True,
        spawning_time: float | None = None,
        F_before_spawning: float | None = None,
        F: Value | None = None,
        Z: Value | None = None,
        stock_recruit: Fit | Mapping[str, Any] | None = None,
        stock_scale: float = 1.0,
        group: str | None = None,
        draws: int | None = None,
        seed: int = 0,
        name: str | None = None,
        columns: Named = None,
        where: Where = None,
        missing: Any = None,
        accept: str | Sequence[str] | None = None,
        ignore_rest: bool = False,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """Return Thompson and Bell's form, for one recruit at the start of a table's first age.

        Parameters
        ----------
        data : path or pandas.DataFrame
            Evenly spaced `age`, and `weight` in the catch; optionally `selectivity`, `maturity`,
            `M`, `spawning_weight`, `M_before_spawning` and `F_before_spawning`.
        M : optional
            With a column M, it scales that column so that the oldest fish have this.
        age_first_capture : optional
            A knife edge; or, with a column selectivity, the age to which that curve is moved.
        plus_group : bool
            Whether the last row holds for all older fish. If not, they vanish after it.
        spawning_time, F_before_spawning : float, optional
            The fraction of the year before spawning, 0 by default; and of the year's F, if other.

        The rest are as for `YieldPerRecruit` and `SurplusProduction`.
        """
        gathered, made = inputs.Inputs(dict(locals())), cls.__new__(cls)
        with recording() as made._notes:
            table = read_table(data, COLUMNS, Request.of(gathered.given))
            schedule = read_schedule(table)
            gathered.given.setdefault("name", title_of(data))
            made._adopt(gathered, *from_table(gathered, *schedule))
        made._reading = account(table)
        return made

    @classmethod
    @refusing_unknown_options
    def relative(
        cls,
        *,
        M_over_K: float | Prior,
        c: float | Prior,
        b: float | Prior = 3,
        draws: int | None = None,
        seed: int = 0,
        name: str | None = None,
    ) -> Self:
        """Return relative yield per recruit, from M/K and `c`, the first capture's length/L_inf.

        Fishing is stated as E = F/Z. W_inf and L_inf are 1, recruits are counted at t0, and time is
        in units of 1/M, so that any F means F/M and any length means c.
        """
        gathered, made = inputs.Inputs(dict(locals())), cls.__new__(cls)
        made._is_relative, made._notes = True, []
        made._adopt(gathered, *from_ratios(gathered))
        return made

    def _adopt(self, gathered: inputs.Inputs, paired: Paired, stock: Stock) -> None:
        self._gathered, self._paired, self._points = gathered, paired, gathered.points(stock)
        for label, fit in paired.fits.items():
            if not fit.converged:
                warn(f"The {label} did not converge, so every result here may be wrong.")
            for doubt in fit.model.doubts(fit):
                if not doubt.passed:
                    warn(f"The reference points rest on a doubtful {label}. {doubt.advice}")
        if gathered.recruitment and not (check := checks.check_units(self._points)).passed:
            warn(check.advice)

    @property
    def name(self) -> str:
        """The title of reports and summaries."""
        return str(self._gathered.given.get("name", "Unnamed stock"))

    @property
    def converged(self) -> bool:
        """Whether every fit among the inputs converged."""
        return all(fit.converged for fit in self._paired.fits.values())

    def draws(self, name: str) -> DataArray:
        """Return a quantity's or an input's draws, with NaN where it doesn't exist."""
        import xarray as xr

        x = self._points[name].reshape(self._paired.chains, -1)
        coords = {"chain": np.arange(len(x)), "draw": np.arange(x.shape[1])}
        return xr.DataArray(np.where(np.isfinite(x), x, np.nan), coords, name=name)

    def summary(self, name: str | None = None, interval: float = 0.95) -> pd.DataFrame:
        """Return `median`, `mean`, `sd`, `lower`, `upper`, and `exists`.

        `exists` is the share of draws in which a quantity exists, and the rest describe those
        draws alone. `name` picks one quantity or input, or any F such as `F_35%`: the one that
        leaves 35% of the unfished spawning biomass per recruit.
        """
        names = self._quantities() if name is None else [name]
        draws = np.array([self._points[x] for x in names])
        return describe_existing(draws, pd.Index(names, name="quantity"), interval)

    def baseline(self) -> pd.DataFrame:
        """Return the plug-in answer, from each input's median, laid out as a model's baseline."""
        plug_in, names = self._points.having(self._paired.medians().values), self._quantities()
        estimates = np.array([plug_in[name][0] for name in names])
        table = pd.DataFrame({"method": "Plug-in", "quantity": names, "estimate": estimates})
        table["estimate"] = table["estimate"].where(np.isfinite(estimates))
        return table.assign(se=np.nan, lower=np.nan, upper=np.nan)

    def probabilities(self) -> pd.Series:
        """Return the probability that the current F is above each reference point."""
        return pd.Series(findings.probabilities(self._points), name="probability", dtype=float)

    def curve(
        self,
        quantity: str = "yield",
        *,
        F: ArrayLike | None = None,
        E: ArrayLike | None = None,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe a quantity per recruit at some values of F, or of E = F/Z.

        The quantities are `yield`, `catch` in numbers, the `biomass` open to fishing, and the
        catch's `mean_weight`; with maturity, `spawning_biomass` and its `spawning_share` of the
        unfished; and with recruitment, the whole stock's `total_yield`.
        """
        axis = self._fishing(F, E)
        return describe_existing(
            surfaces.curve(self._points, quantity, axis), axis.labels, interval
        )

    def catch_at_age(self, F: float, *, interval: float = 0.95) -> pd.DataFrame:
        """Describe the number caught per recruit at each age of the table given to `at_age`."""
        if not isinstance(stock := self._points.stock, TabledStock):
            raise InputError("catch_at_age is for a table of ages. Use YieldPerRecruit.at_age.")
        caught = number(F, "F", 0) * stock.harvest.by_class(np.full(len(self._paired), F))
        caught = np.add.reduceat(caught, np.arange(len(stock.table)), axis=1)
        return describe_existing(caught.T, pd.Index(stock.table["age"]), interval)

    def isopleth(
        self,
        quantity: str = "yield",
        *,
        F: ArrayLike | None = None,
        E: ArrayLike | None = None,
        age_first_capture: ArrayLike | None = None,
        length_first_capture: ArrayLike | None = None,
        draws: int = 500,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe a quantity of `curve` by first capture and F, from at most so many `draws`."""
        points = self._thinned(draws)
        gears = surfaces.gear_axis(points.stock, age_first_capture, length_first_capture)
        return surfaces.isopleth(points, quantity, self._fishing(F, E, points), gears, interval)

    def eumetric(
        self,
        *,
        F: ArrayLike | None = None,
        E: ArrayLike | None = None,
        by: str | None = None,
        draws: int = 500,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe the best first capture at each F, `by` "age" or "length" (default: as given)."""
        points = self._thinned(draws)
        axis = self._fishing(F, E, points)
        return describe_existing(surfaces.eumetric(points.stock, axis, by), axis.labels, interval)

    def cacometric(
        self,
        *,
        age_first_capture: ArrayLike | None = None,
        length_first_capture: ArrayLike | None = None,
        draws: int = 500,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe the isopleth's other ridge: F_max at each first capture."""
        stock = self._thinned(draws).stock
        gears = surfaces.gear_axis(stock, age_first_capture, length_first_capture)
        return describe_existing(surfaces.cacometric(gears), gears.labels, interval)

    def gain(
        self,
        *,
        effort: float = 1.0,
        mesh: float | None = None,
        age_first_capture: float | None = None,
        length_first_capture: float | None = None,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe the long-run change in each quantity of `curve`, as a share of today's.

        `effort` and `mesh` are multiples of today's; F is in proportion to effort, and selected
        lengths to mesh. A new first capture may take the place of `mesh`. The column `probability`
        is that of a rise.
        """
        stock = changes.with_gear(self._points.stock, mesh, age_first_capture, length_first_capture)
        return changes.gain(self._points, effort, stock, interval)

    def options(self, interval: float = 0.95) -> pd.DataFrame:
        """Return the `gain` in yield from some changes of effort and gear, the best gear included.

        With recruitment it is the gain in total yield. Any `yield` and `spawning_biomass` are the
        median changes per recruit.
        """
        return changes.options(self._points, interval)

    def importance(self, name: str = "F_0.1") -> pd.Series:
        """Return the share of a quantity's variance that each fit or prior has a part in.

        It is what would go if that source were known exactly, on average over its values.
        Interactions count for each source, so the shares may add up to more than 1.
        """
        return changes.importance(self._points, self._paired.thinned(1000), name)

    def _quantities(self) -> list[str]:
        if self._is_relative:
            return ["E_0.1", "E_max", "F_0.1_over_M", "yield_at_F_0.1", "yield_at_F_max", "best_c"]
        return [name for name in self._points.formulas if name not in ("F_0.1_over_M", "best_c")]

    def _thinned(self, draws: int) -> Points:
        return self._points.having(self._paired.thinned(whole(draws, "draws", 1)).values)

    def _fishing(self, F: Any, E: Any, points: Points | None = None) -> surfaces.Axis:
        if self._is_relative and F is None and E is None:
            E = np.linspace(0, 0.95, 39)
        F = surfaces.usual_F(self._points) if F is None and E is None else F
        return surfaces.fishing_axis((points or self._points).stock, F, E)

    def _describe(self) -> str:
        form = "Relative yield per recruit" if self._is_relative else self._points.stock.describe()
        return f"{form}, {len(self._paired):,} draws" if self._paired.sources else form

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        if self._is_relative:
            return list(checks.check_yield(self._points, None))
        return [*check_fits(self._paired), *self._own_checks(spawners=True)]

    def _own_checks(self, spawners: bool) -> Iterator[Check]:
        ages = self._gathered.sampled_ages
        yield from checks.check_M(self._paired)
        yield from checks.check_yield(self._points, ages[0] if ages else None)
        yield from checks.check_spawners(self._points) if spawners else ()

    @cached_property
    def _importance(self) -> pd.Series:
        return self.importance()

    def findings(self) -> list[str]:
        """Say what the reference points show, in plain sentences."""
        return list(self._findings)

    @cached_property
    def _findings(self) -> list[str]:
        points = self._points
        if self._is_relative:
            lines = [findings.sentence(points, name, unit="") for name in ("E_0.1", "E_max")]
        else:
            lines = findings.of_reference_points(points) + self._mesh_advice()
        return lines + findings.of_doubt(self._importance, self._paired)

    def _mesh_advice(self) -> list[str]:
        size, unit = self._gathered.given.get("mesh_size"), self._gathered.length_unit()
        return findings.of_mesh(self._points, size, unit)

    def sections(self) -> list[Section]:
        """Return the paragraphs and tables that are printed."""
        opening = [f"{self.name}: {self._describe()}"]
        if not self.converged:
            opening.append("A FIT DID NOT CONVERGE. Don't use these results.")
        return ["\n".join(opening + self._findings), self.summary(), verdict(self.verdicts)]
