"""Make yield per recruit from growth, from a table of ages or from ratios; and report it."""

from typing import Any, Self

import pandas as pd

from bayesfish._version import __version__
from bayesfish.advice.pairing import Paired, inputs_table
from bayesfish.advice.per_recruit import checks, growth_inputs, inputs, tabled
from bayesfish.advice.per_recruit.figures import GLOSSARY, figures
from bayesfish.advice.per_recruit.growth_inputs import GrowthOptions, RatioOptions
from bayesfish.advice.per_recruit.results import PerRecruit
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.advice.per_recruit.tabled import TabledStock, TableOptions
from bayesfish.data.leftovers import account
from bayesfish.data.request import Request
from bayesfish.data.sources import Source, title_of
from bayesfish.errors import recording, warn
from bayesfish.reporting.display import as_text, percent, rounded
from bayesfish.reporting.drawing import Plot
from bayesfish.reporting.result import result_page

_COLUMNS = {"exists": "Exists", "plug_in": "Plug-in", "above": "P(F above it)"}
_SETTINGS = (
    *("M_at_age", "mesh_size", "spawning_time", "F_before_spawning", "step", "plus_group"),
    *("stock_scale", "group", "seed"),
)


class YieldPerRecruit(PerRecruit):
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
    maturity : Fit, optional
        Of `MaturityOgive`.
    age_maturity, length_maturity, maturity_range : optional
        In its place: where half are mature, and the span from 25% to 75% in the same unit.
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
    accept : {"units", "lag"} or list, optional
        Go on although the inputs seem to differ in their units, or in the age of recruits.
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

    _reading: tuple[str, ...] = ()  # how any table was read

    def __init__(self, **options: Any) -> None:
        gathered = inputs.Inputs(GrowthOptions.of(options, "YieldPerRecruit").known())
        with recording() as self._notes:
            self._adopt(gathered, *growth_inputs.from_growth(gathered))

    @classmethod
    def at_age(cls, data: Source, **options: Any) -> Self:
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
        asked = TableOptions.of(options, "YieldPerRecruit.at_age")
        gathered, made = inputs.Inputs(asked.known()), cls.__new__(cls)
        with recording() as made._notes:
            table = tabled.read(data, Request(asked))
            schedule = tabled.read_schedule(table)
            gathered.given.setdefault("name", title_of(data))
            made._adopt(gathered, *tabled.from_table(gathered, *schedule))
        made._reading = account(table)
        return made

    @classmethod
    def relative(cls, **options: Any) -> Self:
        """Return relative yield per recruit, from `M_over_K` and `c`, first capture's length/L_inf.

        Fishing is stated as E = F/Z. W_inf and L_inf are 1, recruits are counted at t0, and time is
        in units of 1/M, so that any F means F/M and any length means c. `b`, `draws`, `seed` and
        `name` are as for `YieldPerRecruit`.
        """
        asked = RatioOptions.of(options, "YieldPerRecruit.relative")
        gathered, made = inputs.Inputs(asked.known()), cls.__new__(cls)
        made._is_relative, made._notes = True, []
        made._adopt(gathered, *growth_inputs.from_ratios(gathered))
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
            gathered.ask("units", check.advice)

    def figures(self) -> dict[str, Plot]:
        """Return each kind of figure."""
        return figures(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the results by table name, each with plain columns and no index."""
        curves = {name: self.curve(name) for name in self._points.per_recruit}
        found = {
            "summary": self.summary().reset_index(),
            "inputs": inputs_table(self._gathered.inputs, self._paired).reset_index(),
            "curves": pd.concat(curves, names=["quantity"]).reset_index(),
            "importance": self._importance.reset_index(),
        }
        if "F" in self._points:
            found["probabilities"] = self.probabilities().rename_axis("statement").reset_index()
            found["options"] = self.options()
        return found | {"checks": self.checks(details=True), "baseline": self.baseline()}

    def page(self) -> bytes:
        """Return the report."""
        points, given = self._points, self._gathered.given
        weighed = (
            self._is_relative or isinstance(points.stock, TabledStock) or "W_inf" in points.inputs
        )
        fits, uncertain = self._paired.fits, bool(self._paired.sources)
        summary = as_text(self.summary())
        summary["plug_in"] = self.baseline().set_index("quantity")["estimate"].map(rounded)
        if len(chances := self.probabilities().dropna().map(percent)):
            summary["above"] = [chances.get(f"F above {name}", "") for name in summary.index]
        return result_page(
            "per_recruit.html",
            self,
            description=self._describe(),
            uncertain=uncertain,
            findings=self._findings,
            reading=[
                *self._reading,
                *(f"{name}: {line}" for name, fit in fits.items() for line in fit.model.reading),
            ],
            notes=[*self._notes, *(note for fit in fits.values() for note in fit.model.notes)],
            options=self.options().to_dict("records") if "F" in points else [],
            in_units="" if weighed else "No weight was given, so yields are shares of W_inf.",
            summary=summary.to_dict("index"),
            columns={title: key for key, title in _COLUMNS.items() if key in summary and uncertain},
            glossary=GLOSSARY,
            inputs=as_text(inputs_table(self._gathered.inputs, self._paired)).to_dict("index"),
            fits=fits,
            settings={key: given[key] for key in _SETTINGS if key in given}
            | {"version": __version__},
        )
