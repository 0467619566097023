"""An age-structured assessment from catch, indices, lengths and ages."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.advice.harvest import assessment
from bayesfish.advice.harvest.scenarios import leave_out_indices
from bayesfish.advice.refits import retrospective
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, ModelOptions, PriorOption, Units
from bayesfish.core.stock import Stock
from bayesfish.data import integrated
from bayesfish.data.sources import Source
from bayesfish.errors import InputError
from bayesfish.hints import Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.coordinates import unwhitened
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.priors import Fixed, LogNormal, Prior, median_of, within
from bayesfish.inference.program import Inputs, Start
from bayesfish.inference.runs import Sample
from bayesfish.models.integrated import checks, priors, stock
from bayesfish.models.integrated.design import SCORES, SPREAD, Design
from bayesfish.models.integrated.figures import figures
from bayesfish.models.integrated.refits import Variants
from bayesfish.options import Mark, checked, number
from bayesfish.population.assessed import Agreed
from bayesfish.reporting.display import percent, stated
from bayesfish.reporting.drawing import Plot

_STATUS = ("B_over_B_MSY", "F_over_F_MSY", "MSY")


class Integrated(Model):
    """A stock's history and status from all of its data, as in Stock Synthesis.

    The fit has `SSB`, `depletion`, `B_over_B_MSY`, `F`, `F_over_F_MSY`, `recruits` and `biomass` by
    year, and `MSY`. Its figures are the "stock", the "indices", the "compositions", the
    "residuals", the "selectivity", the "sources" and the "priors".

    Parameters
    ----------
    data : path, pandas.DataFrame or mapping
        A folder, a workbook or a mapping with the table `catch`, and any of `indices`, `lengths`,
        `ages` and `age_at_length`; one long table of these; or a data file of Stock Synthesis.
    M, L_inf, K : float or Prior
        Natural mortality, and the females' growth. A number gets a log sd of 0.3, 0.08 and 0.2.
        `Fixed` takes it as exact.
    t0 : float or Prior, optional
        By default 0, with an sd of 0.5.
    a, b : float or Prior, optional
        Weight in kg is `a length^b`. They are needed for a catch in numbers.
    L50_mature, L95_mature : float or Prior
        The lengths at which 50% and 95% are mature. By default the second is about 15% longer.
    steepness : float or Prior, optional
        Of Beverton and Holt's curve. By default about 0.75.
    classes : {"lower", "midpoint"}, optional
        What a length class's number is. By default its lower edge.
    age_cv : float
        The cv of an age that is read, about the true one.
    empirical : bool
        Whether to use what real stocks show: how hard they are fished, that these data can't tell
        steepness, and that assessments are revised.
    priors : mapping, optional
        For any parameter. One gear's is named as in `L50_trawl`.
    units : str, optional
        The unit of the catch in weight, as a label.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Methot, R. D. and Wetzel, C. R. (2013). Fisheries Research 142.

    Examples
    --------
    >>> data = bf.example("integrated").data  # simulated
    >>> model = bf.Integrated(data, M=0.25, L_inf=60, K=0.25, L50_mature=34)
    >>> model.describe()
    'Integrated model of catch, indices and lengths, 1995 to 2024'
    """

    input_table = integrated.LONG
    main = ("SSB", "depletion", "F")
    glossary = {
        "SSB": "The biomass of mature females, in the last year",
        "depletion": "SSB over the unfished SSB, in the last year",
        "F": "Fishing mortality of the age that is fished hardest, in the last year",
        "B_over_B_MSY": "SSB over that at MSY, in the last year",
        "F_over_F_MSY": "F over that at MSY, in the last year",
        "MSY": "Maximum sustainable yield, with the last three years' mix of gears",
        "M": "Natural mortality, per year",
        "L_inf": "The mean length that females grow towards",
        "K": "How fast they near it, per year",
        "t0": "The age at which that curve has a length of zero",
        "L50_mature": "The length at which half of the females are mature",
        "L95_mature": "The length at which 95% are",
        "maturity_ratio": "How far L95_mature lies above L50_mature, as a share of it",
        "male_length": "The length of old males over that of old females",
        "steepness": "The share of the unfished recruits that a fifth of the unfished SSB gives",
        "sigma_recruitment": "The log sd of recruitment about its curve",
        "peak_F_over_M": "F over M, in the years when the stock was fished hardest",
    }
    limits = {"t0": (-20, 5), "a": "positive", "b": (1, 5), "rho_recruitment": (0, 0.99)}
    in_units = "Catch and SSB"
    recruit_lag, is_refitted = 0, False
    report_of, retrospective = staticmethod(assessment.report_of), staticmethod(retrospective)
    leave_out_indices = staticmethod(leave_out_indices)
    require_valid = staticmethod(stock.require_valid)

    class Options(ModelOptions):
        M: PriorOption = None
        L_inf: PriorOption = None
        K: PriorOption = None
        t0: PriorOption = None
        a: PriorOption = None
        b: PriorOption = None
        L50_mature: PriorOption = None
        L95_mature: PriorOption = None
        steepness: PriorOption = None
        classes: Annotated[Literal["lower", "midpoint"] | None, Mark.UNSAVED] = None
        age_cv: Annotated[float, checked(number, 0, 0.5, hint="0.1 for 10%")] = 0.1
        empirical: bool = True
        units: Units = ""

    def __init__(self, data: Source, **options: Any) -> None:
        table = self.open_table(
            data, join=lambda x, y: integrated.read(x, y, self.in_force.classes), **options
        )
        self.data = frame = integrated.as_saved(table)
        given = priors.life_history(self.in_force.gathered())
        usual = dict(priors.USUAL)
        for name in ("M", "L_inf", "K", "L50_mature", *(x for x in usual if x in given)):
            usual[name] = median_of(within(self.limits.get(name, "positive"), given[name], name))
        self._design = Design(frame, usual, self.in_force.age_cv)
        self._design.require_sense("a" in given and "b" in given)
        self.set_priors(given)
        if isinstance(self.priors[SPREAD], Fixed):
            raise InputError(f"{SPREAD} can't be fixed. Give it a narrow prior.")

    def build(self, data: Tensors, prior: Tensors) -> None:
        from bayesfish.models.integrated import graph

        graph.build(data, prior, **self.structure())

    def default_priors(self) -> dict[str, Prior]:
        return priors.default_priors(self._design, self.given_priors, self.in_force.empirical)

    def vectors(self) -> dict[str, pd.Index]:
        design = self._design
        gears = pd.Index(design.gears, name="gear")
        sources = {f"sigma_{x}": design.rows(x)["fleet"].unique() for x in design.observed}
        found = {x: pd.Index(y, name=f"{x}_group") for x, y in sources.items()}
        return dict.fromkeys(["L50", "selection_range", "dome"], gears) | found

    def baselines(self) -> Baselines:
        p = self._design.usual
        for gear, fish in self._design.recent_lengths().items():

            def catch_curve(fish: pd.Series = fish) -> pd.DataFrame:
                growth = {"L_inf": p["L_inf"], "K": p["K"]}
                Z = classical.length_converted_catch_curve(fish.index, fish, **growth).loc[["Z"]]
                return (Z - np.array([1, 0, 1, 1]) * p["M"]).clip(lower=0).set_axis(["F"])

            yield f"Length-converted catch curve ({gear})", catch_curve

    def structure(self) -> dict[str, Any]:
        return {"tables": self._design.observed}

    def geometry(self, sampler: Workspace) -> None:
        from bayesfish.models.integrated import geometry

        geometry.geometry(sampler)

    def inputs(self) -> Inputs:
        design = self._design
        coords = {"year": design.years, "age": design.ages, "year_class": design.year_classes}
        coords |= {f"{x}_row": np.arange(len(design.rows(x))) for x in design.observed}
        coords["catch_part"] = np.arange(design.catches.shape[1])
        free = sum(not isinstance(x.prior, Fixed) for x in self.parameter_set())
        scores = np.zeros(len(design.year_classes))
        own = {SCORES: scores}
        if isinstance(self.priors["peak_F_over_M"], LogNormal):
            own["peak_F_over_M"] = np.log(2 * design.usual["M"])
        data = design.arrays | unwhitened(len(scores), free - 1)
        return Inputs(data, coords, lambda _: Start(coordinates=own), costly=True)

    def sample(self, **settings: Any) -> Sample:
        import xarray as xr

        from bayesfish.inference.sampling import prepared, sample
        from bayesfish.models.integrated import geometry

        program, design = self.program(), self._design
        top = geometry.mode(prepared(program, "nutpie", settings["progress"]))
        steered = geometry.steered(top) if settings["sampler"] == "nutpie" else program
        result = sample(steered, self.monitor, **settings)
        if alone := geometry.by_source(top, design.observed):
            axes = {"source": list(alone), "year": design.years}
            depletion = xr.DataArray(list(alone.values()), axes, list(axes))
            result.groups["sources"] = xr.Dataset({"depletion": depletion})
        return result

    def derive(self, posterior: Dataset) -> Dataset:
        return stock.with_status(posterior, self._design)

    def quantities(self, posterior: Dataset) -> list[str]:
        shown = (x for x in self.with_free() if x in self.glossary)
        return [*self.main, *_STATUS, *shown]

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        last = posterior.isel(year=-1)
        events = {
            "SSB below B_MSY": last["B_over_B_MSY"] < 1,
            "F above F_MSY": last["F_over_F_MSY"] > 1,
            "SSB below 20% of the unfished SSB": last["depletion"] < 0.2,
        }
        return {name: float(x.mean()) for name, x in events.items()}

    def doubts(self, fit: Fit) -> Iterator[Check]:
        return checks.doubts(fit)

    def checks(self, fit: Fit) -> Iterator[Check]:
        return checks.check_fit(fit, self._design)

    def findings(self, fit: Fit) -> list[str]:
        rows, year, unit = fit.rows(), self._design.years[-1], self.in_force.units
        low, hard, _ = map(percent, self.probabilities(fit.posterior).values())
        return [
            f"SSB in {year} is {stated(100 * rows['depletion'], '%')} of the unfished SSB. The "
            f"probability that it is below B_MSY is {low}.",
            f"F/F_MSY is {stated(rows['F_over_F_MSY'], '')}. The probability that it is over 1 is "
            f"{hard}.",
            f"MSY is {stated(rows['MSY'], unit)}.",
        ]

    def figures(self, fit: Fit) -> dict[str, Plot]:
        return figures(fit, self._design)

    def refits(self) -> Variants:
        return Variants(self, Integrated)

    @property
    def design(self) -> Design:
        return self._design

    def catches(self) -> pd.Series:
        return self._design.weights.sum(axis=1).reindex(self._design.years, fill_value=0.0)

    def stock(self, fit: Fit, draws: int | None, agreed: Agreed) -> Stock:
        return stock.stock_of(self, fit, draws, agreed)

    def describe(self) -> str:
        *others, last = ["catch", *map(checks.TITLES.__getitem__, self._design.observed)]
        said, years = f"{', '.join(others)} and {last}" if others else last, self._design.years
        return f"Integrated model of {said}, {years[0]} to {years[-1]}"
