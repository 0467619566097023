"""The surplus production model."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.harvest import assessment
from bayesfish.advice.harvest.scenarios import leave_out_indices, sensitivity
from bayesfish.advice.refits import retrospective
from bayesfish.core.fit import Fit
from bayesfish.core.kinds import description_of, is_restated, restore
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.core.stock import Stock, status_findings
from bayesfish.data.sources import Source
from bayesfish.equations import production
from bayesfish.errors import InputError
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.declare import Workspace
from bayesfish.inference.priors import Fixed, Prior, to_json
from bayesfish.inference.program import Inputs
from bayesfish.inference.runs import Sample, require_room
from bayesfish.models.surplus_production import quantities, simulation
from bayesfish.models.surplus_production.baselines import baselines
from bayesfish.models.surplus_production.checks import check_fit
from bayesfish.models.surplus_production.columns import COLUMNS, read_catch_index
from bayesfish.models.surplus_production.design import Design, lay_out, per_index, timing_of
from bayesfish.models.surplus_production.empirical import Empirical, shipped
from bayesfish.models.surplus_production.figures import figures
from bayesfish.models.surplus_production.inputs import make_inputs
from bayesfish.models.surplus_production.options import ProductionOptions, outside_information
from bayesfish.models.surplus_production.priors import PER_INDEX, by_key, read_given, with_defaults
from bayesfish.models.surplus_production.refits import Variants, varied
from bayesfish.options import number, positive
from bayesfish.population.assessed import Agreed
from bayesfish.population.biomass import BiomassPopulation
from bayesfish.reporting.drawing import Plot

_OF_INDICES = ("q", "sigma_index", "E_MSY")
CATCHES_ALONE = (
    "These results rest mostly on the prior: there is no index, and catches alone say little about "
    "a stock's status."
)
TEXTBOOK = (
    "This is the textbook model, without structural error: on real stocks its intervals are far "
    "too narrow, and it often makes an overfished stock look healthy."
)


class SurplusProduction(Model):
    """A state-space surplus production model of yearly catches and indices of abundance.

    Biomass follows `B[t+1] = (B[t] + g(B[t]) - C[t]) exp(e[t])`, and each index is proportional
    to it, with lognormal error. B is the biomass at the start of a year, and F is catch over B.
    It assumes one closed stock, complete catches, and constant productivity.

    Real stocks follow those equations only roughly. By default the model allows for that, with
    what was learnt from stocks that have a full age-structured assessment: a prior on how hard
    stocks are fished, and structural error in B/B_MSY, MSY and F_MSY.

    Parameters
    ----------
    data : path, pandas.DataFrame, or a list of them
        Columns `year`, `catch`, and `index`, `cpue` or `effort`. Several indices go in
        `index_NAME`, and the standard errors of their logs in `se_NAME`. With catches alone,
        the results rest mostly on the prior. Parts of the catch, such as `catch_NAME` and
        `discards`, are added up. A list or a folder holds JABBA's tables of catch, CPUE and se.
    empirical : bool
        False gives the textbook model, as in JABBA. On real stocks its intervals are too narrow.
    shape : {"schaefer", "fox", "pella-tomlinson"} or float
        The production curve. "pella-tomlinson" estimates the shape `m`; a number fixes it.
    priors : mapping, optional
        For `r`, `K`, `initial_depletion`, `sigma_process`, `m`, `nu`, `q` and `sigma_index`, in
        the data's units. `q_NAME` and `sigma_index_NAME` are for one index. A number is fixed.
    resilience : {"very low", "low", "medium", "high"}, optional
        Sets the prior for r.
    process_error : bool
        False gives the observation-error model, as does fixing `sigma_process` at 0.
    catch_cv : float
        How far true catches scatter around the reported ones.
    index_errors : {"normal", "student-t"}
        The errors of the log index. Student's t, with `nu` degrees of freedom, resists outliers.
    timing : float or mapping, optional
        When each index is measured, as a fraction of the year: 0.5 for a whole year's CPUE. By
        default it is what a column `timing` says; or else 0.5 for catch over effort and, unless
        `empirical` is off, for an index headed CPUE; or else 0.
    creep : float or mapping
        The yearly rise in each index's catchability: 0.02 for 2%. `q` is that of the last year.
    F_estimates : mapping of year to LogNormal or Fit, optional
        Instantaneous fishing mortality known from outside. It is compared with the year's catch
        over its mid-year biomass. A fit is of tags, a catch curve with M, year classes or a
        depletion; one that names its years may be given alone. A fit of `LengthBasedSPR` with K
        becomes `F_over_F_MSY` in the earlier years that its lengths reflect.
    F_over_F_MSY : mapping of year to LogNormal, optional
        Fishing pressure known from outside.
    depletion : mapping of year to LogNormal, optional
        Biomass over K at the start of a year, known from outside.
    biomass_estimates : mapping of year to LogNormal, optional
        The whole fishable biomass at the start of a year, in the units of catch, as from an
        acoustic or swept-area survey. The year may be the one after the last catch.
    name, units : str, optional
        The stock's name and the units of catch, as labels. Nothing is converted.
    columns : mapping, optional
        Headers that aren't recognised, as in `{"catch": "Landings (t)"}`. A list of headers is
        added up, and those under `"ignore"` are left out.
    where : mapping, optional
        The rows to keep, by header: a value, a list of values, or a range as a tuple, as in
        `{"species": "hake", "year": (2000, 2020)}`.
    missing : number, str, list or mapping, optional
        The codes that stand for no data: -99 in any column, or `{"cpue": 0}` in one.
    accept : str or list of str, optional
        The columns, by their standard names, whose doubtful values are right as they stand.
    ignore_rest : bool
        Whether to leave out all that is not understood, without asking.
    decimal : {".", ","}, optional
        The decimal mark, for a file that leaves it in doubt.
    sheet : str, optional
        The sheet of a workbook that has data on several.

    References
    ----------
    Schaefer, M. B. (1954). Bull. Inter-Am. Trop. Tuna Comm. 1(2). The tests match his halibut, and
    JABBA's results for five stocks.

    Examples
    --------
    >>> data = bf.example("surplus-production").data  # simulated
    >>> fit = bf.SurplusProduction(data, resilience="medium").fit(seed=1)
    >>> fit.summary().loc[["B_over_B_MSY", "F_over_F_MSY"], "median"].round(2).to_dict()
    {'B_over_B_MSY': 1.41, 'F_over_F_MSY': 0.21}
    """

    input_table = COLUMNS
    glossary = {
        "B_over_B_MSY": "The final year's biomass over B_MSY; below 1 is overfished",
        "F_over_F_MSY": "The final year's fishing pressure over F_MSY; above 1 is overfishing",
        "MSY": "Maximum sustainable yield: the largest long-run yearly catch",
        "B_MSY": "The biomass that gives MSY",
        "F_MSY": "The fishing pressure that gives MSY",
        "F_0.1": "A more cautious fishing pressure, beyond which more fishing adds little",
        "E_MSY": "The effort that gives MSY, if the index is catch per effort",
        "B": "Biomass at the start of the final year",
        "F": "The final year's fishing pressure: catch over biomass",
        "depletion": "The final year's biomass over K",
        "B_next": "Biomass after the final year",
        "r": "How fast a small stock grows, per year",
        "K": "The biomass of the unfished stock",
        "m": "The shape of the production curve: 2 is Schaefer's, 1 is Fox's",
        "initial_depletion": "The first year's biomass over K",
        "sigma_process": "Natural year-to-year variation in log biomass",
        "q": "Catchability: the index per unit of biomass",
        "sigma_index": "Noise in the log index, beyond any stated standard error",
        "nu": "Degrees of freedom of the index errors",
    }
    Options = ProductionOptions
    report_of, retrospective = staticmethod(assessment.report_of), staticmethod(retrospective)
    sensitivity, leave_out_indices = staticmethod(sensitivity), staticmethod(leave_out_indices)
    main = ("B_over_B_MSY", "F_over_F_MSY", "MSY", "B_MSY", "F_MSY", "r", "K")
    _as_textbook = False  # whether the same graph is made to give the textbook posterior
    _compared = True  # whether a fit keeps the textbook model's status beside its own

    def __init__(self, data: Source, **options: Any) -> None:
        self._data = read_catch_index(self.open_table(data, **options))
        self.data, asked, names = self._data.frame(), self.in_force, list(self._data.index)
        if asked.empirical and is_restated(type(self)):
            raise InputError(
                "The prior on exploitation and the structural error were learnt for the built-in "
                "equations. With a build of your own, give empirical=False."
            )
        known = outside_information(asked, self._data.catch.index)
        timing = timing_of(asked.timing, self._data, asked.empirical)
        creep = per_index(asked.creep, names, "creep (0.02 for 2% a year)", -0.25, 0.25)
        self.settle_options(
            timing=timing,
            creep=creep,
            units=asked.given.get("units", self._data.units),
            **{x: {str(year): to_json(y) for year, y in known[x].items()} for x in known},
        )
        self.constants = shipped() if asked.empirical else {}
        self._design = lay_out(self._data, timing, creep, known)
        self.set_priors(read_given(asked.priors, self._design, asked, self.default_priors))

    def default_priors(self) -> dict[str, Prior]:
        return with_defaults(self.given_priors, self._design, self.in_force)

    def vectors(self) -> dict[str, pd.Index]:
        names = pd.Index(self._design.names, name="index")
        return dict.fromkeys(PER_INDEX if len(names) else (), names)

    @property
    def design(self) -> Design:
        return self._design

    def catches(self) -> pd.Series:
        return pd.Series(self.design.catch[: len(self.design.years)], self.design.years)

    def population(self, fit: Fit) -> BiomassPopulation:
        return quantities.population_of(self, fit)

    def current_indices(self) -> dict[str, pd.Series]:
        return quantities.current_indices(self.design)

    def require_valid(self, agreed: Agreed) -> None:
        agreed.require_none()

    def stock(self, fit: Fit, draws: int | None, agreed: Agreed) -> Stock:
        self.require_valid(agreed)
        return quantities.stock_of(self, fit, draws)

    def refits(self) -> Variants:
        return Variants(self)

    @property
    def catch_sd(self) -> float:
        return float(np.sqrt(np.log1p(self.in_force.catch_cv**2)))

    @property
    def _chosen(self) -> list[str]:
        """The priors that the analyst set."""
        return [*self.given_priors, *["r"] * bool(self.in_force.resilience)]

    def _empirical(self, fixed: Mapping[str, Prior] | None = None) -> Empirical | None:
        """Return what assessed stocks teach, as far as the analyst's priors leave room for it."""
        if not self.in_force.empirical:
            return None
        given = {name: self.priors[name] for name in self._chosen} | dict(fixed or {})
        found = Empirical.of(self.constants, self.design, given)
        return found.switched_off() if self._as_textbook else found

    def baselines(self) -> Baselines:
        design = self.design
        return baselines(design, self.priors, set(self.given_priors)) if design.names else ()

    def structure(self) -> dict[str, Any]:
        return {"process_error": self.priors["sigma_process"] != Fixed(0)}

    def build(self, data: Mapping[str, Any], prior: Mapping[str, Any]) -> None:
        from bayesfish.models.surplus_production import geometry, graph

        graph.build(
            data, prior, **self.structure(), path=partial(geometry.guided_path, data, prior)
        )

    def geometry(self, sampler: Workspace) -> None:
        from bayesfish.models.surplus_production import geometry

        geometry.geometry(sampler)

    def inputs(self) -> Inputs:
        return make_inputs(self.design, self.priors, self.catch_sd, self._empirical())

    def sample(self, **settings: Any) -> Sample:
        """Sample the model. Keep the textbook model's last status too, from a short run."""
        from bayesfish.inference.sampling import independent

        direct, seed, shape = None, settings["seed"], (settings["chains"], settings["draws"])
        if not self.design.names and settings["sampler"] == "nutpie":
            require_room(*shape, 4 * len(self.design.catch))
            direct = simulation.by_rejection(
                self.design, self.priors, self.catch_sd, self._empirical(), seed, shape
            )
        result = (
            independent(self.program(), direct, self.monitor, seed)
            if direct
            else super().sample(**settings)
        )
        if self.in_force.empirical and self._compared:
            priors = with_defaults(
                self.given_priors, self.design, self.in_force.having(empirical=False)
            )
            # Other families of prior for the indices' errors would need another compile.
            priors = {x: y for x, y in priors.items() if not x.startswith("sigma_index")}
            short = {
                "chains": 2,
                "draws": min(settings["draws"], 300),
                "progress": False,
                "rough": True,
            }
            run = varied(self, priors=self.priors | priors, _as_textbook=True).sample(
                **settings | short
            )
            draws = quantities.derive(run.groups["posterior"], self.design, self.catch_sd)
            result.groups["textbook"] = draws[list(self.main[:2])].isel(year=-1, drop=True)
        return result

    def monitor(self, posterior: Dataset) -> Iterator[DataArray]:
        for name, (_, draws) in self.parameter_set().free_draws(posterior).items():
            yield posterior["r"].copy(data=draws).rename(name)
        if not all(isinstance(self.priors[name], Fixed) for name in "rK"):
            yield (posterior["r"] * posterior["K"]).rename("MSY")
        # Neighbouring years mix alike, so a few stand for all. The last two are the status.
        states = posterior["log_depletion"]
        chosen = np.linspace(1, states.sizes["state"] - 2, 5)[1:].astype(int)
        yield states.isel(state=[*np.unique(chosen), -1]).rename("depletion")
        if self.in_force.empirical:
            errors = posterior["structural_error"]
            if (varies := np.ptp(errors.to_numpy(), axis=(0, 1)) > 1e-9).any():
                yield errors.isel(error=varies)

    def derive(self, posterior: Dataset, sign: int = 1) -> Dataset:
        if empirical := self._empirical():
            reach = posterior["state"].copy(data=empirical.inputs["reach"])
            errors = sign * posterior["structural_error"].drop_vars("error").transpose("error", ...)
            if sign > 0:  # no data bear on it, so it is drawn here
                scores = np.random.default_rng(0).standard_normal(posterior["r"].shape)
                posterior = posterior.assign(early_score=posterior["r"].copy(data=scores))
            early = sign * reach.copy(data=empirical.early_sd) * posterior.get("early_score", 0.0)
            posterior = posterior.assign(quantities.with_errors(posterior, errors, reach, early))
        return quantities.derive(posterior, self.design, self.catch_sd)

    def dynamics(self, fit: Fit) -> Dataset:
        """Return the draws without structural error, which the equations and priors are for."""
        posterior = fit.posterior
        return self.derive(posterior, -1) if self.in_force.empirical else posterior

    def quantities(self, posterior: Dataset) -> list[str]:
        optional = {
            "m": self.in_force.shape not in production.SHAPES,
            "sigma_process": self.priors["sigma_process"] != Fixed(0),
            "nu": "nu" in self.priors,
            **dict.fromkeys(_OF_INDICES, bool(self.design.names)),
        }
        names = (
            "B_over_B_MSY F_over_F_MSY MSY B_MSY F_MSY F_0.1 E_MSY B F depletion B_next "
            "r K m initial_depletion sigma_process q sigma_index nu"
        )
        return [name for name in names.split() if optional.get(name, True)]

    def unavailable(self) -> dict[str, str]:
        reason = "This fit has only catches, so it has no {}. Add an index or effort to the data."
        return {} if self.design.names else {x: reason.format(x) for x in _OF_INDICES}

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        last = posterior.isel(year=-1)
        return {
            "overfished": float((last["B_over_B_MSY"] < 1).mean()),
            "overfishing": float((last["F_over_F_MSY"] > 1).mean()),
        }

    def checks(self, fit: Fit) -> Iterable[Check]:
        draws = fit.posterior, self.dynamics(fit)
        return check_fit(*draws, self.design, self.priors, self._chosen, self._empirical())

    def findings(self, fit: Fit) -> list[str]:
        year, MSY = self.design.years[-1], fit.draws("MSY").to_numpy()
        chances, catch = fit.probabilities().to_dict(), self._data.catch[year]
        return [
            *self.caveats(),
            *status_findings(chances, MSY, year, catch, self.in_force.units),
        ]

    def caveats(self) -> tuple[str, ...]:
        return (CATCHES_ALONE,) * (not self.design.names) + (TEXTBOOK,) * (not self.constants)

    def figures(self, fit: Fit) -> dict[str, Plot]:
        return figures(fit, self.design, self.dynamics(fit))

    def draw_data(self, parameters: dict[str, float], rng: np.random.Generator) -> Simulated:
        design, scalars = self.design, [x for x in self.priors if not x.startswith(PER_INDEX)]
        fixed: dict[str, Prior] = {
            name: Fixed(number(x, name, 0) if name.startswith("sigma_") else positive(x, name))
            for name, x in by_key(parameters, scalars, design.names, "parameter").items()
        }
        priors, empirical = self.priors | fixed, self._empirical(fixed)
        values, truth = simulation.simulate_index(design, priors, self.catch_sd, empirical, rng)
        index, rows = self._data.index.to_numpy(copy=True), self.design.observations
        index[rows["start"], rows["number"]] = values
        table = pd.DataFrame(index, self._data.index.index, self.design.names)
        return replace(self._data, index=table).frame(), truth

    def replica(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[Model, dict[str, Any]]:
        frame, truth = self.draw_data(parameters, rng)
        options = self.options | simulation.simulate_outside(self.design, truth, rng)
        return varied(
            restore(frame, description_of(self) | {"options": options}, type(self))
        ), truth

    def describe(self) -> str:
        shape, years, n = self.in_force.shape, self.design.years, len(self.design.names)
        curve = shape.title() if isinstance(shape, str) else f"Pella-Tomlinson (m = {shape:g})"
        kind = "observation-error" if self.priors["sigma_process"] == Fixed(0) else "state-space"
        indices = {0: "catches alone", 1: "one index"}.get(n, f"{n} indices")
        form = "with structural error" if self.in_force.empirical else "textbook form"
        return f"{curve} {kind} production model, {years[0]} to {years[-1]}, {indices}; {form}"

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return options | {"empirical": False} if version == 1 else options  # the only model then
