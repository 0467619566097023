"""The public face of the surplus production model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayesfish.arguments import choice, flag, number, positive
from bayesfish.data.examples import find_example
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source, title_of
from bayesfish.equations import production
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Fixed, LogNormal, Prior, to_json
from bayesfish.inference.program import Program
from bayesfish.models.base import Estimator, Model
from bayesfish.models.fit import Fit
from bayesfish.models.surplus_production.baselines import baselines
from bayesfish.models.surplus_production.checks import check_fit
from bayesfish.models.surplus_production.columns import COLUMNS, read_catch_index
from bayesfish.models.surplus_production.design import (
    OUTSIDE,
    by_year,
    lay_out,
    per_index,
    timing_of,
)
from bayesfish.models.surplus_production.empirical import Empirical, shipped
from bayesfish.models.surplus_production.evidence import as_estimates
from bayesfish.models.surplus_production.findings import CATCHES_ALONE, TEXTBOOK, status_findings
from bayesfish.models.surplus_production.priors import (
    PER_INDEX,
    RESILIENCE,
    by_key,
    key,
    read_given,
    with_defaults,
)
from bayesfish.models.surplus_production.program import make_program
from bayesfish.models.surplus_production.quantities import derive, with_errors
from bayesfish.models.surplus_production.rejection import by_rejection
from bayesfish.models.surplus_production.simulation import simulate_index, simulate_outside

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.sampling import Sample

_OF_INDICES = ("q", "sigma_index", "E_MSY")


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
        default it is what a column `timing` says, or else 0.
    creep : float or mapping
        The yearly rise in each index's catchability: 0.02 for 2%. `q` is that of the last year.
    F_estimates : mapping of year to LogNormal or Fit, optional
        Instantaneous fishing mortality known from outside. It is compared with the year's catch
        over its mid-year biomass. A fit is of tags, a catch curve with M, year classes or a
        depletion; one that names its years may be given alone.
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
    decimal : {".", ","}, optional
        The decimal mark, for a file that leaves it in doubt.
    sheet : str, optional
        The sheet of a workbook that has data on several.

    References
    ----------
    Schaefer, M. B. (1954). Bull. Inter-Am. Trop. Tuna Comm. 1(2). The tests match his halibut, and
    JABBA's results for five stocks.
    """

    _columns = COLUMNS
    _main = ("B_over_B_MSY", "F_over_F_MSY", "MSY", "B_MSY", "F_MSY", "r", "K")
    _compared = True  # whether a fit keeps the textbook model's status beside its own

    def __init__(
        self,
        data: Source,
        *,
        shape: str | float = "schaefer",
        priors: Mapping[str, Prior | float] | None = None,
        resilience: str | None = None,
        process_error: bool = True,
        catch_cv: float = 0.0,
        index_errors: str = "normal",
        timing: float | Mapping[str, float] | None = None,
        creep: float | Mapping[str, float] = 0.0,
        F_estimates: Mapping[int, LogNormal | Fit] | Fit | None = None,
        depletion: Mapping[int, LogNormal] | None = None,
        biomass_estimates: Mapping[int, LogNormal] | None = None,
        empirical: bool = True,
        name: str | None = None,
        units: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        self._data = read_catch_index(self._open(data, columns, decimal, sheet))
        self._frame = self._data.frame()
        self._name = title_of(data) if name is None else str(name)
        names, years = list(self._data.index), self._data.catch.index
        to_next = pd.Index([*years, years[-1] + 1])
        known = {
            "F_estimates": by_year(as_estimates(F_estimates, years), years, "F_estimates"),
            "depletion": by_year(depletion, years, "depletion"),
            "biomass_estimates": by_year(biomass_estimates, to_next, "biomass_estimates"),
        }
        options: dict[str, Any] = {
            "empirical": flag(empirical, "empirical"),
            "shape": choice(shape, [*production.SHAPES, "pella-tomlinson"], "shape")
            if isinstance(shape, str)
            else number(shape, "shape", 0.1, 10),
            "resilience": None
            if resilience is None
            else choice(resilience, RESILIENCE, "resilience"),
            "process_error": flag(process_error, "process_error"),
            "catch_cv": number(catch_cv, "catch_cv (0.1 for 10%)", 0, 1),
            "index_errors": choice(index_errors, ["normal", "student-t"], "index_errors"),
            "timing": timing_of(timing, self._data),
            "creep": per_index(creep, names, "creep (0.02 for 2% a year)", -0.25, 0.25),
            **{x: {str(year): to_json(y) for year, y in known[x].items()} for x in OUTSIDE},
            "units": self._data.units if units is None else str(units),
        }
        self._options = options
        self._constants = shipped() if empirical else {}
        self._design = lay_out(self._data, options["timing"], options["creep"], known)
        self._given_priors = read_given(priors, self._design, options)
        self._priors = with_defaults(self._given_priors, self._design, options)

    @property
    def _catch_sd(self) -> float:
        return float(np.sqrt(np.log1p(self._options["catch_cv"] ** 2)))

    @property
    def _chosen(self) -> list[str]:
        """The priors that the analyst set."""
        return [*self._given_priors, *["r"] * bool(self._options["resilience"])]

    def _empirical(self, fixed: Mapping[str, Prior] | None = None) -> Empirical | None:
        """Return what assessed stocks teach, as far as the analyst's priors leave room for it."""
        if not self._options["empirical"]:
            return None
        given = {name: self._priors[name] for name in self._chosen} | dict(fixed or {})
        return Empirical.of(self._constants, self._design, given)

    def baselines(self) -> Iterable[tuple[str, Estimator]]:
        design = self._design
        return baselines(design, self._priors, set(self._given_priors)) if design.names else ()

    def _program(self) -> Program:
        return make_program(self._design, self._priors, self._catch_sd, self._empirical())

    def _sample(self, settings: dict[str, Any], progress: bool) -> Sample:
        """Sample the model. Keep the textbook model's last status too, from a short run."""
        empirical = self._empirical()
        result = self._run(self._priors, empirical, settings | {"progress": progress})
        if empirical and self._compared:
            options = self._options | {"empirical": False}
            priors = with_defaults(self._given_priors, self._design, options)
            short = {"chains": 2, "draws": min(settings["draws"], 300)}
            short |= {"progress": False, "rough": True}
            run = self._run(priors, empirical.switched_off(), settings | short)
            draws = derive(run.groups["posterior"], self._design, self._catch_sd)
            result.groups["textbook"] = draws[list(self._main[:2])].isel(year=-1, drop=True)
        return result

    def _run(
        self, priors: dict[str, Prior], empirical: Empirical | None, settings: dict[str, Any]
    ) -> Sample:
        from bayesfish.inference.sampling import independent, sample

        model = (self._design, priors, self._catch_sd, empirical)
        program, direct = make_program(*model), None
        if not self._design.names and settings["sampler"] == "nutpie":
            direct = by_rejection(*model, settings["seed"], (settings["chains"], settings["draws"]))
        if direct:
            return independent(program, direct, self._monitor, settings["seed"])
        return sample(program, self._monitor, **settings)

    def _parameters(self, posterior: xr.Dataset) -> dict[str, xr.DataArray]:
        """Return the draws that belong to each prior."""
        names = self._design.names
        draws = {key(p, x, names): posterior[p].sel(index=x) for p in PER_INDEX for x in names}
        return {name: draws[name] if name in draws else posterior[name] for name in self._priors}

    def _monitor(self, posterior: xr.Dataset) -> Iterator[xr.DataArray]:
        for name, draws in self._parameters(posterior).items():
            if not isinstance(self._priors[name], Fixed):
                yield draws.rename(name)
        if not all(isinstance(self._priors[name], Fixed) for name in "rK"):
            yield (posterior["r"] * posterior["K"]).rename("MSY")
        # Neighbouring years mix alike, so a few stand for all. The last two are the status.
        states = posterior["log_depletion"]
        chosen = np.linspace(1, states.sizes["state"] - 2, 5)[1:].astype(int)
        yield states.isel(state=[*np.unique(chosen), -1]).rename("depletion")
        if self._options["empirical"]:
            errors = posterior["structural_error"]
            if (varies := np.ptp(errors.to_numpy(), axis=(0, 1)) > 1e-9).any():
                yield errors.isel(error=varies)

    def derive(self, posterior: xr.Dataset, sign: int = 1) -> xr.Dataset:
        if empirical := self._empirical():
            reach = posterior["state"].copy(data=empirical.inputs["reach"])
            errors = sign * posterior["structural_error"].drop_vars("error").transpose("error", ...)
            posterior = posterior.assign(with_errors(posterior, errors, reach))
        return derive(posterior, self._design, self._catch_sd)

    def _dynamics(self, fit: Fit) -> xr.Dataset:
        """Return the draws without structural error, which the equations and priors are for."""
        posterior = fit._group("posterior")
        return self.derive(posterior, -1) if self._options["empirical"] else posterior

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        optional = {
            "m": self._options["shape"] not in production.SHAPES,
            "sigma_process": self._priors["sigma_process"] != Fixed(0),
            "nu": "nu" in self._priors,
            **dict.fromkeys(_OF_INDICES, bool(self._design.names)),
        }
        names = (
            "B_over_B_MSY F_over_F_MSY MSY B_MSY F_MSY F_0.1 E_MSY B F depletion B_next "
            "r K m initial_depletion sigma_process q sigma_index nu"
        )
        return [name for name in names.split() if optional.get(name, True)]

    def _unavailable(self) -> dict[str, str]:
        reason = "This fit has only catches, so it has no {}. Add an index or effort to the data."
        return {} if self._design.names else {x: reason.format(x) for x in _OF_INDICES}

    def probabilities(self, posterior: xr.Dataset) -> dict[str, float]:
        last = posterior.isel(year=-1)
        return {
            "overfished": float((last["B_over_B_MSY"] < 1).mean()),
            "overfishing": float((last["F_over_F_MSY"] > 1).mean()),
        }

    def checks(self, fit: Fit) -> Iterable[Check]:
        draws = fit._group("posterior"), self._dynamics(fit)
        return check_fit(*draws, self._design, self._priors, self._chosen, self._empirical())

    def findings(self, fit: Fit) -> list[str]:
        year, MSY = self._design.years[-1], fit._variable("MSY").to_numpy()
        chances, catch = fit.probabilities().to_dict(), self._data.catch[year]
        return [
            *self._caveats(),
            *status_findings(chances, MSY, year, catch, self._options["units"]),
        ]

    def _caveats(self) -> tuple[str, ...]:
        return (CATCHES_ALONE,) * (not self._design.names) + (TEXTBOOK,) * (not self._constants)

    def _simulate(
        self, parameters: dict[str, float], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        design, scalars = self._design, [x for x in self._priors if not x.startswith(PER_INDEX)]
        fixed: dict[str, Prior] = {
            name: Fixed(number(x, name, 0) if name.startswith("sigma_") else positive(x, name))
            for name, x in by_key(parameters, scalars, design.names, "parameter").items()
        }
        priors, empirical = self._priors | fixed, self._empirical(fixed)
        values, truth = simulate_index(design, priors, self._catch_sd, empirical, rng)
        index, rows = self._data.index.to_numpy(copy=True), self._design.observations
        index[rows["start"], rows["number"]] = values
        table = pd.DataFrame(index, self._data.index.index, self._design.names)
        return replace(self._data, index=table).frame(), truth

    def _replica(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[Model, dict[str, Any]]:
        frame, truth = self._simulate(parameters, rng)
        options = self._options | simulate_outside(self._design, truth, rng)
        replica = self._restore(frame, self._description() | {"options": options})
        vars(replica).update(_compared=False)
        return replica, truth

    def describe(self) -> str:
        shape, years, n = self._options["shape"], self._design.years, len(self._design.names)
        curve = shape.title() if isinstance(shape, str) else f"Pella-Tomlinson (m = {shape:g})"
        kind = "observation-error" if self._priors["sigma_process"] == Fixed(0) else "state-space"
        indices = {0: "catches alone", 1: "one index"}.get(n, f"{n} indices")
        form = "with structural error" if self._options["empirical"] else "textbook form"
        return f"{curve} {kind} production model, {years[0]} to {years[-1]}, {indices}; {form}"

    @classmethod
    def _templates(cls) -> Iterator[Self]:
        halibut = find_example("halibut")
        yield from super()._templates()
        yield cls(halibut.path, **halibut.arguments)
