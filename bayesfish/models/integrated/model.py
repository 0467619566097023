"""An age-structured assessment from catch, indices, lengths and ages."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, NoReturn

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.advice.harvest import assessment
from bayesfish.advice.harvest.scenarios import leave_out_indices
from bayesfish.advice.refits import retrospective
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, ModelOptions, PriorOption, Units
from bayesfish.core.plain import Simulated
from bayesfish.core.stock import Stock
from bayesfish.data import integrated
from bayesfish.data.sources import Source
from bayesfish.errors import InputError
from bayesfish.hints import Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.coordinates import unwhitened
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.priors import Fixed, LogNormal, Prior, median_of, within
from bayesfish.inference.program import Arrays, Inputs, Start
from bayesfish.inference.runs import Sample
from bayesfish.models.common.life_history import require_sense
from bayesfish.models.integrated import checks, from_fits, priors, simulation, stock
from bayesfish.models.integrated.design import SCORES, SPREAD, Design
from bayesfish.models.integrated.figures import figures
from bayesfish.models.integrated.refits import Variants
from bayesfish.options import Mark, checked, mapping, number
from bayesfish.population.assessed import Agreed
from bayesfish.reporting.display import percent, stated
from bayesfish.reporting.drawing import Plot

_OrFit = Annotated[PriorOption, Mark.FIT]
_Fit = Annotated[Any, Mark.FIT, Mark.UNSAVED]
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
    M, L_inf, K : float, Prior or Fit
        Natural mortality, and the females' growth. A number gets a log sd of 0.3, 0.08 and 0.2.
        `Fixed` takes it as exact.
    t0 : float, Prior or Fit, optional
        By default 0, with an sd of 0.5.
    a, b : float, Prior or Fit, optional
        Weight in kg is `a length^b`. They are needed for a catch in numbers.
    L50_mature, L95_mature : float, Prior or Fit
        The lengths at which 50% and 95% are mature. By default the second is about 15% longer.
    growth, length_weight, maturity : Fit, optional
        Each gives those of its parameters that are not given otherwise, with their correlations.
        With groups, the females' curve is taken.
    selectivity : mapping, optional
        A fit of `Selectivity` for some gears, by name. It gives the rise of their curves.
    correlations : list, optional
        Between lognormal priors, as in `[("L_inf", "K", -0.7)]`.
    steepness : float or Prior, optional
        Of Beverton and Holt's curve. By default about 0.75.
    classes : {"lower", "midpoint"}, optional
        What a length class's number is. By default its lower edge.
    age_cv : float
        The cv of an age that is read, about the true one.
    empirical : bool
        Whether to use what real stocks show: their usual status, that these data can't tell
        steepness and say less of M than they seem to, and that assessments are revised.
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
    limits = {
        "t0": (-np.inf, np.inf),
        "a": "positive",
        "b": "positive",
        "rho_recruitment": (0, 0.99),
    }
    in_units = "Catch and SSB"
    recruit_lag, is_refitted = 0, False
    report_of, retrospective = staticmethod(assessment.report_of), staticmethod(retrospective)
    leave_out_indices = staticmethod(leave_out_indices)
    require_valid = staticmethod(stock.require_valid)

    class Options(ModelOptions):
        M: _OrFit = None
        L_inf: _OrFit = None
        K: _OrFit = None
        t0: _OrFit = None
        a: _OrFit = None
        b: _OrFit = None
        L50_mature: _OrFit = None
        L95_mature: _OrFit = None
        growth: _Fit = None
        length_weight: _Fit = None
        maturity: _Fit = None
        selectivity: Annotated[_Fit, checked(mapping, 'gears to fits, as in {"trawl": fit}')] = {}
        correlations: Annotated[Any, checked(priors.checked_correlations)] = []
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
        asked = self.in_force
        given, correlations = from_fits.with_fits(asked.gathered(), asked)
        given = priors.life_history(given)
        self.settle_options(correlations=correlations)
        self.constants = priors.CONSTANTS if asked.empirical else {}
        usual = dict(priors.USUAL)
        for name in ("M", "L_inf", "K", "L50_mature", *(x for x in usual if x in given)):
            usual[name] = median_of(within(self.limits.get(name, "positive"), given[name], name))
        self._design = design = Design(frame, usual, asked.age_cv)
        self.set_priors(given)
        weighed = from_fits.large_lengths(asked.gathered(), asked)
        require_sense(self.priors, *design.large_lengths(), *weighed, reach=0.99)
        design.require_weights("a" in given and "b" in given)
        for gear in (
            x for x in design.gears if median_of(self.priors[f"L50_{x}"]) > 1.4 * usual["L_inf"]
        ):
            raise InputError(f"L50_{gear} is far above L_inf. Put both in one unit.")
        self._coupling()
        if isinstance(self.priors[SPREAD], Fixed):
            raise InputError(f"{SPREAD} can't be fixed. Give it a narrow prior.")

    def _coupling(self) -> Arrays:
        firmer = self.constants.get("firmer_M", 1.0)
        return priors.coupling(self._design.gears, self.priors, self.in_force.correlations, firmer)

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
        if "indices" in self._design.observed:
            yield "Schaefer's model with observation error", self._production

    def _production(self) -> pd.DataFrame:
        logs = self._design.indices.assign(value=lambda x: np.log(x["value"]))
        table = logs.pivot_table("value", "year", "fleet").reindex(self._design.years)
        catch = self.catches()
        start = 1.0 if catch.iloc[0] < 0.2 * catch.max() else None  # a young fishery
        found = classical.observation_error_fit(
            catch, np.exp(table), timing=0.5, initial_depletion=start
        )
        return found[found.index.isin(_STATUS)]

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
        data = design.arrays | unwhitened(len(scores), free - 1) | self._coupling()
        data |= {x: np.array(y, float) for x, y in self.constants.items()}
        return Inputs(data, coords, lambda _: Start(coordinates=own), costly=True)

    def sample(self, **settings: Any) -> Sample:
        import xarray as xr

        from bayesfish.inference.sampling import prepared, sample
        from bayesfish.models.integrated import geometry

        program, design = self.program(), self._design
        top = geometry.mode(prepared(program, "nutpie", settings["progress"]))
        steered = geometry.steered(top) if settings["sampler"] == "nutpie" else program
        result = sample(steered, self.monitor, **settings)
        if firmer := self.constants.get("firmer_M"):
            result = geometry.with_whole_M(result, self.priors["M"], firmer, settings["seed"])
        if alone := geometry.by_source(top, design.observed):
            axes = {"source": list(alone), "year": design.years}
            depletion = xr.DataArray(list(alone.values()), axes, list(axes))
            result.groups["sources"] = xr.Dataset({"depletion": depletion})
        return result

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        return simulation.simulate(self, self.true_values(parameters, rng), rng)

    def replica(self, parameters: dict[str, Any], rng: np.random.Generator) -> NoReturn:
        raise InputError(
            "calibrate can't test Integrated, whose priors and summaries of the samples follow "
            "from the data. Fit some results of simulate, and compare them with their truths."
        )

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
