"""What a model may offer to later calculations. They ask for these, and never for a class."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.core.kinds import is_restated, model_with
from bayesfish.core.stock import Stock
from bayesfish.data.cohorts import Cohorts
from bayesfish.data.vocabulary import is_one_of
from bayesfish.errors import InputError, listing, warn
from bayesfish.hints import DataArray
from bayesfish.inference.program import Arrays
from bayesfish.population.assessed import Agreed
from bayesfish.population.biomass import BiomassPopulation


@runtime_checkable
class GrowthCurve(Protocol):
    """A curve of length at age."""

    def growth_curve(self, fit: Fit) -> dict[str, DataArray]:
        """Return the median fish's L_inf and K, and any t0 and delta."""

    def large_length(self) -> float:
        """Return the length of a large fish in the data, by which to judge their unit."""


@runtime_checkable
class WeightCurve(Protocol):
    """A curve of weight at length."""

    def weight_curve(self, fit: Fit) -> dict[str, DataArray]:
        """Return a and b."""

    def large_length(self) -> float:
        """Return the length of a large fish in the data, by which to judge their unit."""


@runtime_checkable
class Maturity(Protocol):
    """A maturity ogive."""

    def maturity(self, fit: Fit) -> dict[str, DataArray]:
        """Return `length_maturity` or `age_maturity`, and then `maturity_range`."""


@runtime_checkable
class Retention(Protocol):
    """A towed gear's selection."""

    def retention(self, fit: Fit) -> dict[str, DataArray]:
        """Return `length_first_capture`, `selection_range` and any `spread_right`."""


@runtime_checkable
class Meshing(Protocol):
    """A gillnet's selection."""

    def meshing(self, fit: Fit, mesh_size: float | None) -> tuple[Arrays, float]:
        """Return one mesh's `length_first_capture` and the curve's parameters; and its ratio."""


@runtime_checkable
class Mortality(Protocol):
    """Rates per year. The fit has Z, and M unless that is `unavailable`."""

    def current_F(self, fit: Fit) -> DataArray:
        """Return the F at the end of the data; or that by `year` or `sample`."""


@runtime_checkable
class AgeSample(Protocol):
    """A mortality that is the mean over the lives of the fish that were aged."""

    def sampled_ages(self) -> tuple[float, float]:
        """Return the first and the mean of those ages."""


@runtime_checkable
class FishingPressure(Protocol):
    """An estimate of F that a stock assessment can take as outside information."""

    def yearly_F(self, fit: Fit) -> DataArray:
        """Return F, perhaps by `sample` or `year`. Years under 1000 are the study's own."""


@runtime_checkable
class SizeStructure(Protocol):
    """What the lengths in a catch say of fishing, to an assessment and to ICES's rules."""

    def relative_F(self, fit: Fit) -> tuple[DataArray, float]:
        """Return F over a proxy for F_MSY, perhaps by `year`; and the years by which it lags."""

    def effort_leaving(self, fit: Fit, SPR: float) -> np.ndarray:
        """Return draws of the multiple of the last year's effort that leaves an SPR."""

    def catch_lengths(self, fit: Fit) -> dict[str, Any]:
        """Return `L_mean` by year, `L_c`, `L_inf` and `K`."""


@runtime_checkable
class OfLengths(Protocol):
    """A step in an assessment from lengths."""

    def statements(self, fit: Fit) -> dict[str, str]:
        """Return the findings by key. One is `assumptions`."""


@runtime_checkable
class Recruits(Protocol):
    """A stock-recruit curve. The fit has a, b, sigma and rho."""

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the stocks, and the recruits that came of them."""


@runtime_checkable
class Reservoir(Protocol):
    """A stocked water. The fit has its growth and deaths, and N, W and F by cell."""

    @property
    def cohorts(self) -> Cohorts:
        """Its cells, by species, time and age."""


@runtime_checkable
class Refits(Protocol):
    """A yearly assessment whose diagnostics fit variants of it."""

    def refits(self) -> Any:
        """Return their maker. It has `most_peels`, `peeled`, `without_index`, and any `hindcasts`.

        It also has the names of the `indices`, and of the quantities that are `followed`.
        """


@runtime_checkable
class Advised(Refits, Protocol):
    """A stock that can be projected, and so gives catch advice."""

    def catches(self) -> pd.Series:
        """Return the reported catch in weight, by year."""

    def require_valid(self, agreed: Agreed) -> None:
        """Refuse what `stock` would refuse, as far as that can be told without a fit."""

    def stock(self, fit: Fit, draws: int | None, agreed: Agreed) -> Stock:
        """Return the stock after the last catch, from so many draws or from the usual number."""


@runtime_checkable
class Production(Advised, Protocol):
    """A stock's biomass dynamics."""

    @property
    def design(self) -> Any:
        """The catches, and when each index was measured."""

    def population(self, fit: Fit) -> BiomassPopulation:
        """Return the stock at the start of the year after the last catch."""

    def current_indices(self) -> dict[str, pd.Series]:
        """Return the indices that are up to date, each by year."""


@runtime_checkable
class NumbersAtAge(Advised, Protocol):
    """A stock's ages. The fit has SSB, F and recruits."""

    @property
    def recruit_lag(self) -> int:
        """The years from spawning to recruitment."""


def offers(given: object, *capabilities: Any) -> bool:
    """Whether a model, or a class of them, has any of some capabilities, on its own equations."""
    cls: Any = given if isinstance(given, type) else type(given)
    return isinstance(given, capabilities) and not is_restated(cls)


def require(given: Any, by: str, *capabilities: Any) -> Any:
    """Return a fit's model, which must have one of some capabilities. `by` says what needs it."""
    return model_with(given, by, lambda model: isinstance(model, capabilities))


def of_females(fit: Fit, draws: Mapping[str, DataArray], units: str | None = None) -> Arrays:
    """Return a fit's draws in its only group, or in that of the females; and voice any doubts.

    Its lengths must be in the `units` of those that it is used with, if both are known.
    """
    kind, own = type(fit.model).__name__, fit.model.options["units"]
    if units and own and own.lower() != units.lower():
        raise InputError(f"The {kind} fit is in {own}, and the lengths in {units}. Use one unit.")
    labels = list(fit.posterior.indexes.get("group", [""]))
    females = [x for x in labels if is_one_of("f fem(?:ales?|elles?|eas?)? hembras? betina", x)]
    if len(labels) > 1 and len(females) != 1:
        raise InputError(
            f"The {kind} fit has the groups {listing(labels)}. Fit the females alone, with where."
        )
    if not fit.converged:
        warn(f"The {kind} fit did not converge, so what rests on it may be wrong.")
    for doubt in fit.model.doubts(fit):
        if not doubt.passed:
            warn(f"This rests on a doubtful {kind} fit. {doubt.advice}")
    place = labels.index(females[0]) if females else 0
    return {
        x: y.to_numpy().reshape(y.shape[0] * y.shape[1], -1)[:, place % y[0, 0].size]
        for x, y in draws.items()
    }


def growth_draws(fit: Fit, by: str, units: str | None = None, females: bool = False) -> Arrays:
    """Return one von Bertalanffy curve's `L_inf`, `K` and any `t0`; if allowed, the `females`'."""
    model = require(fit, by, GrowthCurve)
    kind, curve = type(model).__name__, model.growth_curve(fit)
    if model.options.get("curve", "von-bertalanffy") != "von-bertalanffy":
        raise InputError(f"{by} needs von Bertalanffy's curve. Fit {kind} with that.")
    if curve["K"][0, 0].size > 1 and not females:
        raise InputError(f"{by} needs one curve, and the {kind} fit has groups. Fit one alone.")
    return of_females(fit, {x: curve[x] for x in ("L_inf", "K", "t0") if x in curve}, units)


def production_of(fit: Fit, by: str = "This") -> Production:
    """Return a production fit's model."""
    return require(fit, by, Production)
