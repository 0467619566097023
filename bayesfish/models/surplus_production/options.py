"""A production model's options, and the outside information that other fits give it."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish.core.capabilities import FishingPressure, SizeStructure, offers, require
from bayesfish.core.fit import Fit
from bayesfish.core.model import ModelOptions, Units
from bayesfish.equations import production
from bayesfish.errors import InputError, listing, recording, silently, warn
from bayesfish.expressions import value_of
from bayesfish.hints import DataArray
from bayesfish.inference.priors import LogNormal
from bayesfish.models.surplus_production.design import by_year
from bayesfish.options import AnyPrior, Flag, Mark, checked, choice, number, one_of

_CALENDAR = 1000  # labels from here on are years, and not periods of a study
# Of log F/F_MSY from lengths, in all years alike. F_MSY is not just the F that leaves an SPR of
# 35%, and stocks are not in a steady state: see tests/benchmarks/length_errors.py.
_SHARED_SD = 0.6
_YEARLY_SD = 0.25  # of one year's log F, about the mean over several that lengths reflect


# 95% ranges for Schaefer's r. The ranges are the usual ones for these classes.
RESILIENCE = {
    "very low": (0.015, 0.1),
    "low": (0.05, 0.5),
    "medium": (0.2, 0.8),
    "high": (0.6, 1.5),
}


def _shape(given: Any, name: str) -> str | float:
    if isinstance(given, str):
        return choice(given, [*production.SHAPES, "pella-tomlinson"], name)
    return number(given, name, 0.1, 10)


class ProductionOptions(ModelOptions):
    """The options of `SurplusProduction`."""

    empirical: Annotated[
        bool,
        Flag(
            "--empirical/--no-empirical",
            "Allow for what the model leaves out, or fit the textbook model as in JABBA.",
        ),
    ] = True
    shape: Annotated[
        Any,
        checked(_shape),
        Flag("--shape SHAPE", "schaefer, fox, pella-tomlinson, or a number for m.", value_of),
    ] = "schaefer"
    resilience: Annotated[
        Any,
        one_of(RESILIENCE),
        Flag("--resilience CLASS", "'very low', low, medium or high: sets the prior for r."),
    ] = None
    process_error: bool = True
    catch_cv: Annotated[float, checked(number, 0, 1, hint="0.1 for 10%")] = 0.0
    index_errors: Annotated[str, one_of(["normal", "student-t"])] = "normal"
    timing: Any = None
    creep: Any = 0.0
    F_estimates: Annotated[
        AnyPrior,
        Mark.FIT,
        Flag(
            "--f-estimate YEAR=RANGE",
            "F known from outside, as in 1926=0.45..0.9, or from a saved fit, as in 2015=tags.nc "
            "or 2020=spr_fit.nc.",
        ),
    ] = None
    depletion: Annotated[
        AnyPrior,
        Flag("--depletion YEAR=RANGE", "Biomass over K known from outside, as in 1990=0.2..0.5."),
    ] = None
    biomass_estimates: Annotated[
        AnyPrior,
        Flag(
            "--biomass YEAR=RANGE",
            "Absolute biomass from a survey, in the units of catch, as in 2021=3000..9000.",
        ),
    ] = None
    F_over_F_MSY: AnyPrior = None
    units: Units = ""


def outside_information(asked: ProductionOptions, years: pd.Index) -> dict[str, Any]:
    """Return each option that gives some, as lognormals by year."""
    F, relative = with_lengths(asked.F_estimates, asked.F_over_F_MSY, years)
    to_next = pd.Index([*years, years[-1] + 1])
    return {
        "F_estimates": by_year(as_estimates(F, years), years, "F_estimates"),
        "depletion": by_year(asked.depletion, years, "depletion"),
        "biomass_estimates": by_year(asked.biomass_estimates, to_next, "biomass_estimates"),
        "F_over_F_MSY": by_year(relative, years, "F_over_F_MSY"),
    }


def as_estimates(given: Any, years: pd.Index) -> Any:
    """Return `F_estimates` with each fit replaced by a lognormal. The rest is left as it is.

    Years from one fit share its M or reporting rate, but the production model takes them as
    independent. So each is widened until their mean is as uncertain as it is in the fit.
    """
    if isinstance(given, Fit):
        with recording(silently):  # any doubt is voiced once, when the F is used
            named = [year for year in _by_year(_yearly_F(given)) if year in years]
        if not named:
            raise InputError(
                f"This {type(given.model).__name__} fit has no F for a year from {years[0]} to "
                f"{years[-1]}. Say which year it stands for: F_estimates={{{years[-1]}: fit}}."
            )
        given = dict.fromkeys(named, given)
    if not isinstance(given, Mapping):
        return given
    found = dict(given)
    for fit in {id(x): x for x in given.values() if isinstance(x, Fit)}.values():
        keys = sorted((key for key, x in given.items() if x is fit), key=str)
        found |= dict(zip(keys, _lognormals(np.log(_in_years(fit, keys))), strict=True))
        _voice_doubts(fit)
    return found


def with_lengths(given: Any, relative: Any, years: pd.Index) -> tuple[Any, Any]:
    """Return `F_estimates` and `F_over_F_MSY`, with each fit of lengths moved to the second.

    Its F is that of fully selected fish, which is not the catch over the model's biomass. Its F
    over that for an SPR of 35% needs no such match. Lengths reflect the fishing of earlier years.
    """
    entries = dict(given) if isinstance(given, Mapping) else {None: given}
    fits = {
        key: x for key, x in entries.items() if offers(getattr(x, "model", None), SizeStructure)
    }
    if not fits:
        return given, relative
    found = dict(relative or {})
    for fit in {id(x): x for x in fits.values()}.values():
        ratio, lag = _converged(fit).relative_F(fit)
        keys = [key for key, x in fits.items() if x is fit and key is not None]
        draws = _by_year(ratio) or {
            int(x): ratio.to_numpy().ravel() for x in keys if str(x).isdecimal()
        }
        wanted = [x for x in draws if not keys or str(x) in map(str, keys)]
        if not (named := [x for x in wanted if x - round(lag) in years]):
            raise InputError(
                f"The lengths in F_estimates say nothing of the years {years[0]} to {years[-1]}. "
                f"Give them a column year, or say which they are of: F_estimates={{{years[-1]}: "
                "fit}."
            )
        estimates = _lognormals(np.log([draws[x] for x in named]), _SHARED_SD**2, _YEARLY_SD**2)
        found |= {x - round(lag): y for x, y in zip(named, estimates, strict=True)}
        _voice_doubts(fit)
    return {key: x for key, x in entries.items() if key not in fits}, found


def _lognormals(logs: np.ndarray, shared: float = 0.0, own: float = 0.0) -> list[LogNormal]:
    """Return one for each row of draws, with any further variance that they share or don't."""
    covariance = np.atleast_2d(np.cov(logs, bias=True))
    if not (np.isfinite(covariance).all() and (np.diag(covariance) > 1e-12).all()):
        raise InputError("A fit in F_estimates has a fixed or zero F. Give a LogNormal instead.")
    covariance = covariance + shared + own * np.eye(len(logs))
    variances = np.diag(covariance) * max(covariance.sum() / covariance.trace(), 1)
    pairs = zip(logs.mean(axis=1), variances, strict=True)
    return [LogNormal(median=np.exp(mean), log_sd=np.sqrt(x)) for mean, x in pairs]


def _converged(fit: Fit) -> Any:
    model = require(fit, "F_estimates", FishingPressure, SizeStructure)
    if not fit.converged:
        raise InputError(
            f"The {type(model).__name__} fit in F_estimates did not converge. Mend that first."
        )
    return model


def _yearly_F(fit: Fit) -> DataArray:
    return _converged(fit).yearly_F(fit)


def _by_year(F: DataArray) -> dict[int, np.ndarray]:
    """Return the draws of F in each calendar year that they name."""
    labels = [str(x).removesuffix(".0") for x in (F[F.dims[2]].to_numpy() if F.ndim > 2 else ())]
    return {
        int(label): F[..., i].to_numpy().ravel()
        for i, label in enumerate(labels)
        if label.isdecimal() and int(label) >= _CALENDAR
    }


def _in_years(fit: Fit, years: list[Any]) -> list[np.ndarray]:
    """Return F in some years. A study that names no years is laid along them, in order."""
    kind, F = type(fit.model).__name__, _yearly_F(fit)
    if known := {str(year): x for year, x in _by_year(F).items()}:
        if others := [year for year in years if str(year) not in known]:
            raise InputError(
                f"F_estimates has {others[0]}, but its {kind} fit is for {listing(known)}. Use "
                "one of those, or give the fit alone for all of them."
            )
        return [known[str(year)] for year in years]
    if "year" not in F.dims:
        if "sample" in F.dims:
            warn(f"F varies within the {kind} fit, and the outside F is that of all of it.")
            F = fit.draws("F_typical")
        return [F.to_numpy().ravel()] * len(years)
    if (count := F.sizes["year"]) != len(years):
        raise InputError(
            f"F varies over the {count} years of this {kind} fit, which names no calendar "
            f"years. Give it for each of them in F_estimates, not for {len(years)}."
        )
    return list(F.to_numpy().reshape(-1, len(years)).T)


def _voice_doubts(fit: Fit) -> None:
    kind = type(fit.model).__name__
    for check in fit.verdicts:
        if not check.passed:
            warn(f"The outside F rests on a doubtful {kind} fit. {check.advice.strip()}")
