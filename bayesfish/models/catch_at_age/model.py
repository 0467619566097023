"""A state-space assessment of catch at age."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest import assessment
from bayesfish.advice.harvest.scenarios import leave_out_indices
from bayesfish.advice.refits import retrospective
from bayesfish.core.fit import Fit, describe, pooled
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.core.stock import Stock
from bayesfish.data.age_tables import COLUMNS
from bayesfish.data.sources import Source
from bayesfish.equations.mortality import log_chance_of_capture
from bayesfish.hints import Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Inputs, Start
from bayesfish.inference.runs import Sample
from bayesfish.models.catch_at_age import checks, geometry, prediction, priors, revision
from bayesfish.models.catch_at_age.columns import read
from bayesfish.models.catch_at_age.design import Design
from bayesfish.models.catch_at_age.figures import figures
from bayesfish.models.catch_at_age.options import AgeOptions, settled
from bayesfish.models.catch_at_age.refits import Variants
from bayesfish.models.catch_at_age.simulation import simulate
from bayesfish.models.catch_at_age.stock import Measured, year_classes
from bayesfish.population.assessed import Agreed
from bayesfish.reporting.display import stated
from bayesfish.reporting.drawing import Plot

_WIDEST = 1e9  # the ratio of one fleet's largest value to its smallest


class CatchAtAge(Model):
    """Numbers and fishing mortality at age, from aged catches and surveys.

    The structure is that of SAM. Recruitment and F are random walks, and survival has
    process error. The fit has `SSB`, `F_bar`, `recruits`, `biomass` and `catch` by year, and `N`
    and `F` by year and age. Its figures are the "stock", the "selectivity", the "residuals", the
    "fit", the "recruitment" and the "priors".

    Parameters
    ----------
    data : path, pandas.DataFrame, or a list or mapping of them
        A folder of Lowestoft files or of tables; a workbook with a sheet for each part; or one
        table with `year`, `age`, `catch`, `catch_weight`, `stock_weight`, `maturity`, `M`, and an
        `index_NAME` for each survey. An index without ages is of biomass. Or ASAP's data file.
    F_ages : pair of int, optional
        The first and the last age of the mean F. By default those that give most of the catch.
    plus_group : bool or int
        Whether the oldest age holds all older fish too; or an age from which all are added up.
    shared_F : pair of int, or a list of pairs, optional
        Ranges of ages that have one F. By default the two oldest ages; `[]` for none.
    shared_q : as `shared_F`, or a mapping of such by survey, optional
        Ages that have one catchability. By default each survey's two oldest.
    shared_sigma : mapping, optional
        For "catch", "F" or a survey: ages that have one standard deviation. By default all do.
    F_correlation : {"ar1", "constant", "none"}
        How the yearly steps in log F are correlated between ages.
    separable : bool
        Whether selectivity is the same in all years.
    recruitment : {"random-walk", "ricker", "beverton-holt", "hockey-stick"}
    recruit_lag : int, optional
        The years from spawning to the first age. By default that age; or 1 for fish of age 0 that
        are spawned after mid-year. Autumn spawners aged in winter rings need their age plus 1.
    M_multiplier : prior or float, optional
        A factor on every M, which the data then update. By default M has an error that they don't.
    unreported_catch : pair of int, optional
        The first and the last year in which the true catch is an unknown multiple of the reported.
    unknown_catch : pair of int, optional
        The first and the last year whose catches are left out.
    timing : float or mapping, optional
        When each survey is made, as a fraction of the year, in place of what the files say.
    survey_ages, survey_years : pair of int, or a mapping of such by survey, optional
        The ages and the years to use. For an index of biomass, the ages that it follows.
    survey_plus_group : str or list of str, optional
        The surveys whose oldest age holds all older fish too. In a table, "5+" says the same.
    split_survey : mapping, optional
        By survey, the first year of a new catchability. The two parts are NAME_to_YEAR and
        NAME_from_YEAR.
    spawning_biomass, fishable_biomass, total_biomass : str or list of str, optional
        The indices without ages that follow each, where their names do not say so.
        `spawning_biomass=True` stands for all that the other two do not name.
    correlated_errors : bool, str or list of str
        The surveys whose errors are correlated between ages, or True for all.
    empirical : bool
        Whether to allow for what real stocks show: zeros, an M that is not exact, and revisions.
        False gives SAM's plain model and forecast.
    priors : mapping, optional
        For any parameter of the summary. A catchability's name is `q_` and its label, and one
        survey's sd is `sigma_index_` and its label.
    units : str, optional
        The unit of numbers times weights, such as "t", as a label.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Nielsen, A. and Berg, C. W. (2014). Fisheries Research 158.

    Examples
    --------
    >>> data = bf.example("catch-at-age").data  # simulated
    >>> fit = bf.CatchAtAge(data, F_ages=(3, 5)).fit(seed=1)
    >>> fit.summary().loc[["SSB", "F_bar"], "median"].round(2).to_dict()
    {'SSB': 1006.03, 'F_bar': 0.31}
    """

    input_table = COLUMNS
    main = ("SSB", "F_bar", "recruits")
    glossary = {
        "SSB": "Spawning stock biomass, in the last year",
        "F_bar": "Mean fishing mortality of the main ages, in the last year",
        "recruits": "The number at the first age, in the last year",
        "sigma_recruitment": "The log sd of recruitment about last year's, or about its curve",
        "sigma_survival": "The log sd of a cohort's survivors about those expected",
        "rho_index": "The correlation of a survey's errors between neighbouring ages",
        "sigma_F": "The sd of a year's step in log F",
        "rho_F": "The correlation of those steps between ages",
        "sigma_catch": "The log sd of the catches at age",
        "sigma_index": "The log sd of a survey",
        "q": "Catchability: a survey's index for each fish, or each unit of biomass",
        "selectivity": "F at these ages, over that of the oldest",
        "catch_multiplier": "The true catch over the reported one",
        "M_multiplier": "The factor on natural mortality",
        "a": "Recruits per unit of SSB in a very small stock",
        "b": "How fast crowding lowers that; or the SSB at which a hockey stick breaks",
    }
    limits = {
        "rho_F": "proportion or zero",
        "rho_index": "proportion or zero",
        "M_multiplier": "positive",
    }
    Options = AgeOptions
    is_refitted = True  # whether `assess` runs the refits unless it is told not to
    report_of, retrospective = staticmethod(assessment.report_of), staticmethod(retrospective)
    leave_out_indices = staticmethod(leave_out_indices)

    def __init__(self, data: Source, **options: Any) -> None:
        table = self.open_table(data, join=lambda x, y: read(x, y, dict(self.in_force)), **options)
        frame = pd.DataFrame({x.header: table.numbers(x) for x in table.columns})
        self.data = frame = frame.astype({"year": int})
        self.settle_options(**settled(frame, dict(self.in_force)))
        self._design = Design(frame, self.options)
        self._rough = priors.cohort_analysis(self._design, priors.USUAL_F)
        self.constants = {f"first_{x}": y[0].round(1).tolist() for x, y in self._states().items()}
        self.constants |= revision.CONSTANTS if self.in_force.empirical else {}
        self.set_priors()

    def _states(self) -> dict[str, np.ndarray]:
        return priors.states(self._design, *self._rough)

    def build(self, data: Tensors, prior: Tensors) -> None:
        from bayesfish.models.catch_at_age import graph

        graph.build(data, prior, **self.structure())

    def default_priors(self) -> dict[str, Prior]:
        return priors.default_priors(self._design, self.options, self.given_priors, *self._rough)

    def vectors(self) -> dict[str, pd.Index]:
        return {x: pd.Index(y, name=f"{x}_group") for x, y in self._design.labels.items()}

    def baselines(self) -> Baselines:
        yield "Pope's cohort analysis", partial(priors.tuned, self._design)

    def structure(self) -> dict[str, Any]:
        return {x: getattr(self.in_force, x) for x in ("F_correlation", "recruitment")}

    def geometry(self, sampler: Workspace) -> None:
        geometry.geometry(sampler)

    def inputs(self) -> Inputs:
        design, states = self._design, self._states()
        free = sum(not isinstance(x.prior, Fixed) for x in self.parameter_set())
        coords = {"year": design.years, "age": design.ages, "F_state": design.F_states}
        coords |= {"catch_row": design.catches.index, "index_row": design.indices.index}
        first = {name: x for name, x in self.constants.items() if name.startswith("first")}
        data = design.arrays() | first | geometry.unguided(design, free)
        return Inputs(data, coords, lambda rng: Start(coordinates=states), costly=True)

    def sample(self, **settings: Any) -> Sample:
        import xarray as xr

        from bayesfish.inference.sampling import prepared, sample

        program, design, is_empirical = self.program(), self._design, self.in_force.empirical
        if settings["sampler"] == "pymc" and not is_empirical:
            return sample(program, self.monitor, **settings)
        density = prepared(program, settings["sampler"], settings["progress"])
        steered, centre = geometry.guided(density, design)
        result = sample(
            program if settings["sampler"] == "pymc" else steered, self.monitor, **settings
        )
        if is_empirical:
            groups, mode = result.groups, partial(geometry.mode, density, centre)
            about = (self.constants, "M_multiplier" in self.given_priors, settings["seed"])
            draws, usual = groups["posterior"], mode()
            groups["posterior"] = revision.with_errors(draws, design, mode, usual, *about)
            errors = revision.retrospective_errors(design, mode, usual, self.refits().most_peels())
            groups["peels"] = xr.Dataset({"error": ("peel", errors)})
        return result

    def derive(self, posterior: Dataset) -> Dataset:
        design, cells = self._design, posterior["log_N"].dims
        log_N, log_F, factor = (x.to_numpy() for x in revision.moved(posterior, design))
        selectivity = posterior["selectivity"].to_numpy() if "selectivity" in posterior else None
        N, F, x = np.exp(log_N), design.F_at_age(log_F, selectivity), design.by_cell
        M = x["M"] * factor[..., None, None]
        with np.errstate(divide="ignore"):  # for the ages that are never caught
            caught = N * np.exp(log_chance_of_capture(F, M, 1, 0))
        weights = {"biomass": (N, x["stock_weight"]), "catch": (caught, x["catch_weight"])}
        if "landed" in x:
            weights["landings"] = (caught, x["landed"] * x["landing_weight"])
        sums = {name: np.einsum("cdya,ya->cdy", *y) for name, y in weights.items()}
        sums |= {"SSB": design.spawners(N, F, M), "recruits": N[..., 0]}
        sums["F_bar"] = F[..., design.in_mean].mean(axis=-1)
        by_year = {name: (cells[:3], y) for name, y in sums.items()}
        slopes = [name for name in posterior if str(name).endswith("_per_M")]
        return posterior.drop_vars(slopes).assign({"N": (cells, N), "F": (cells, F), **by_year})

    def quantities(self, posterior: Dataset) -> list[str]:
        return self.with_free(*self.main)

    def doubts(self, fit: Fit) -> Iterator[Check]:
        return checks.doubts(fit)

    def checks(self, fit: Fit) -> Iterator[Check]:
        return checks.check_fit(fit, self._design)

    def findings(self, fit: Fit) -> list[str]:
        (first, last), design = self.in_force.F_ages, self._design
        F, rows = fit.draws("F_bar").sel(year=design.last_catch), fit.rows()
        return [
            f"SSB in {design.years[-1]} is {stated(rows['SSB'], self.in_force.units)}.",
            f"The mean F of ages {first} to {last} in {design.last_catch} is {stated(F)}.",
            f"The recruits of age {design.ages[0]} in {design.years[-1]} number "
            f"{stated(rows['recruits'], '')}. They are taken to come of the spawning in "
            f"{design.years[-1] - self.recruit_lag}.",
        ]

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"empirical": False, "spawning_biomass": True} | options  # before those options

    def refits(self) -> Variants:
        return Variants(self, CatchAtAge)

    @property
    def design(self) -> Design:
        return self._design

    @property
    def recruit_lag(self) -> int:
        return self.in_force.recruit_lag

    def catches(self) -> pd.Series:
        x, years = self._design.by_cell, self._design.years
        weights = pd.DataFrame(x["catch"] * x["catch_weight"], years).sum(axis=1, min_count=1)
        return weights.loc[: self._design.last_catch]

    def stock_summary(self, fit: Fit, interval: float) -> pd.DataFrame:
        years, found = fit.posterior.indexes["year"], dict[str, pd.Series]()
        for name in ("recruits", "SSB", "F_bar", "biomass"):
            x = describe(pooled(fit, name), years, interval)
            x = x.loc[: self._design.last_catch if name == "F_bar" else None]
            ends = ("lower", "upper") * (name != "biomass")
            found |= {name: x["median"]} | {f"{name}_{end}": x[end] for end in ends}
        return pd.DataFrame(found | {"catch": self.catches()}).rename_axis("year")

    def further_tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        return {"stock_summary": fit.stock_summary().reset_index(), "residuals": fit.residuals()}

    def residuals(self, fit: Fit) -> pd.DataFrame:
        return prediction.one_step_residuals(fit, self._design)

    def require_valid(self, agreed: Agreed) -> None:
        year_classes(self, agreed.recruit_years)

    def stock(self, fit: Fit, draws: int | None, agreed: Agreed) -> Stock:
        return Measured(self, fit, draws, agreed).stock()

    def figures(self, fit: Fit) -> dict[str, Plot]:
        return figures(self, fit)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        with np.errstate(all="ignore"):
            return simulate(self, self._design, truth, rng), truth

    def objection(self, frame: pd.DataFrame) -> str | None:
        for name in (x for x in frame if x == "catch" or x.startswith("index_")):
            values = frame[name][self.data[name] > 0].to_numpy()
            if not values.max() < _WIDEST * values.min():
                return "a stock that dies out or grows without end. Narrow the priors of the sds."
        return None

    def describe(self) -> str:
        design, count = self._design, self._design.indices["fleet"].nunique()
        return (
            f"State-space catch at age, ages {design.ages[0]} to {design.ages[-1]}"
            f"{'+' * self.in_force.plus_group}, {design.years[0]} to {design.years[-1]}, "
            f"{count} survey{'s' * (count > 1)}"
        )
