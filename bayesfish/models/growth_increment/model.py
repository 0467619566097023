"""The public face of the model of tagged fishes' growth."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.arguments import flag, names, points
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source
from bayesfish.equations import growth
from bayesfish.errors import warn
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Beta, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Arrays, Program, Start
from bayesfish.models.display import rounded
from bayesfish.models.fit import Fit
from bayesfish.models.growth.design import asymptote_priors
from bayesfish.models.growth_increment.columns import COLUMNS, read_increments
from bayesfish.models.measured import MeasuredModel, Method, spanning
from bayesfish.models.measured_checks import check_evenness, check_residuals, near_L_inf, residuals
from bayesfish.models.parametric import gather

if TYPE_CHECKING:
    import xarray as xr

_COLUMNS = ["length_release", "length_recapture", "time_at_large"]
_LARGE_FISH_SCATTER = (
    "Large fish scatter more than small ones, so the intervals are off. They may be measured less "
    "well, or be a mix of sexes that by would separate."
)
_SMALL_FISH_SCATTER = (
    "Small fish scatter more than large ones, as they do when fish differ in K. The model gives "
    "all one K, which may then be too low by 15% or more, with too narrow an interval."
)


def _leverage(rows: pd.DataFrame) -> float:
    """Return about how far log K rises with `size_link` times the squared cv of L_inf."""
    release, largest = rows["length_release"], rows["length_recapture"].quantile(0.95)
    return float(1.25 * largest * release.mean() / (release.var(ddof=0) + (largest / 20) ** 2))


class GrowthIncrement(MeasuredModel):
    """Von Bertalanffy growth, from the lengths of tagged fish at release and at recapture.

    It assumes that tags don't slow growth, and that growth is even through the year. Tags give no
    ages, and so no t0.

    A fit's `predict(length_release=, time_at_large=, single_fish=)` gives the length at recapture,
    from a time in years.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `length_release`, `length_recapture`, and `time_at_large` or else `release_date` and
        `recapture_date`. Keep the fish that shrank: they show the error of measurement.
    by : str or list of str, optional
        Columns such as sex. Each group gets its own L_inf, K and `sigma`.
    individual : bool
        Each fish has its own L_inf, with the cv `sigma_L_inf`, and both lengths have the error
        `sigma`. False gives Fabens's model, with one curve and constant scatter `sigma`.
    robust : bool
        Use Student's t with `nu` degrees of freedom, so that stray fish count for less.
    time_unit : {"years", "months", "weeks", "days"}, optional
        Of `time_at_large`. By default its header's, or years. K is always per year.
    priors : mapping, optional
        By the names in the model's `priors`. `size_link` is 1 if the fish were tagged whatever
        their length at age, and 0 if they were picked by length alone. The default covers both.
    units : str, optional
        The unit of length, as a label.
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Fabens, A. J. (1965). Growth 29. The tests match R's `nls` on two data sets.
    """

    _columns = COLUMNS
    _main = ("L_inf", "K")
    _per_group = ("L_inf", "K", "sigma")
    _contrasted = ("L_inf", "K")
    _response = "length_recapture"
    _proportions = ("size_link",)
    _may_be_zero = ("sigma_L_inf", "size_link")

    def __init__(
        self,
        data: Source,
        *,
        by: str | Sequence[str] | None = None,
        individual: bool = True,
        robust: bool = False,
        time_unit: str | None = None,
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        units: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        by, individual = names(by, "by"), flag(individual, "individual")
        frame = read_increments(self._open(data, columns, decimal, sheet, by), by, time_unit)
        tails = self._take(
            frame, data, name, by=by, individual=individual, robust=robust, units=units
        )
        lengths = frame["length_release"].groupby(self._group_number)
        self._centre = lengths.mean().to_numpy()
        self._sd = np.maximum(lengths.std(ddof=0).to_numpy(), self._centre / 100)
        defaults = asymptote_priors(frame["length_recapture"], log_sd=0.5)
        defaults["sigma"] = LogNormal(median=0.02 * self._centre.mean(), log_sd=1.2)
        if individual:
            defaults |= {"sigma_L_inf": HalfNormal(sd=0.2), "size_link": Beta(alpha=0.5, beta=0.5)}
        self._set_priors(gather(priors), defaults | tails)

    def _observed(self) -> np.ndarray:
        return self._frame["length_recapture"].to_numpy(float)

    def _methods(self) -> Iterator[tuple[str, Method]]:
        yield "Fabens", lambda rows: classical.fabens(*rows[_COLUMNS].to_numpy().T)
        yield "Gulland-Holt", lambda rows: classical.gulland_holt(*rows[_COLUMNS].to_numpy().T)

    def _program(self) -> Program:
        first, second, time = self._in_each_group(lambda rows: rows[_COLUMNS].mean()).T
        data = {
            name: self._frame[name].astype(float) for name in ("length_release", "time_at_large")
        }
        group = self._group_number if self._options["by"] else 0  # a scalar saves work on each row
        data |= {
            "release_mean": self._centre[group],
            "release_sd": self._sd[group],
            "guide_length": first,
            "guide_time": np.maximum(time, 1e-3),
            "guide_leverage": self._in_each_group(_leverage),
        }

        def start(rng: np.random.Generator) -> Start:
            if not isinstance(self._priors["L_inf"], LogNormal):
                return Start()
            gain = (second / first - 1) * rng.uniform(0.8, 1.2, np.shape(first))
            return Start(coordinates={"L_inf": gain})

        return self._program_of({"individual": self._options["individual"]}, data, start)

    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        release, time = (rows[name].to_numpy() for name in ("length_release", "time_at_large"))
        if not self._options["individual"]:
            gain = growth.increment(release, time, values["L_inf"], values["K"])
            return release + gain, values["sigma"]
        group = self._group_number if rows is self._frame else rows["group_number"]
        return growth.recapture_length(
            release, time, (self._centre[group], self._sd[group]), values
        )

    def _predict(  # type: ignore[override]
        self,
        posterior: xr.Dataset,
        length_release: ArrayLike | None = None,
        time_at_large: ArrayLike = 1.0,
        single_fish: bool = False,
    ) -> tuple[pd.Index, np.ndarray]:
        usual = spanning(self._frame["length_release"], 11)
        years = points(time_at_large, "time_at_large", 1.0, zero=True)
        if years.max() > max(5, 3 * self._frame["time_at_large"].max()):
            warn(f"predict takes time_at_large in years, and {years.max():g} is far past the data.")
        labels, rows, values = self._grid(
            posterior,
            time_at_large=years,
            length_release=points(length_release, "length_release", usual),
        )
        return labels, self._curve(values, rows, single_fish)

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        shown = [name for name in self._with_free("L_inf", "K") if name != "size_link"]
        return shown + self._differences()

    def _doubts(self, fit: Fit) -> Iterator[Check]:
        if "L_inf" not in self._given_priors:
            draws = fit._rows()
            reached = {
                suffix: rows["length_recapture"].quantile(0.99) / draws[f"L_inf{suffix}"]
                for suffix, rows in self._groups()
            }
            given = any(name.startswith("L_inf") for name in self._given_priors)
            yield near_L_inf("Some fish are large enough to tell L_inf", reached, "large", given)

    def checks(self, fit: Fit) -> Iterator[Check]:
        def if_uneven(widens: bool) -> str:
            remedy = "" if self._options["individual"] or not widens else " Try individual=True."
            return (
                f"Fish that were long at large scatter {'more' if widens else 'less'} than the "
                f"model allows, beside the others, so the intervals are off.{remedy}"
            )

        misfit = (
            "Growth misses the curve at some times at large. It may be seasonal, or checked by "
            "tagging. Try again without the fish that came back within some months."
        )
        yield from check_residuals(self, fit, "time_at_large", misfit, if_uneven)
        yield from check_evenness(
            "Fish of all sizes scatter alike",
            self,
            residuals(self, fit)[1],
            "length_release",
            lambda widens: _LARGE_FISH_SCATTER if widens else _SMALL_FISH_SCATTER,
        )
        yield from (check for check in self._prior_checks(fit) if "size_link" not in check.check)

    def findings(self, fit: Fit) -> list[str]:
        lines = self._stated(fit, {"L_inf": self._unit(), "K": " per year"})
        if "size_link" in self._with_free():
            name = f"K{next(self._groups())[0]}"
            link, K = fit._variable("size_link").to_numpy().ravel(), fit._rows()[name].ravel()
            slope, at_zero = np.polyfit(link, np.log(K), 1)
            if abs(slope) > 0.05 and link.std() > 0.2:
                lines.append(
                    f"{name} would be about {rounded(np.exp(at_zero + slope))} if the fish were "
                    f"tagged whatever their length at age, and {rounded(np.exp(at_zero))} if they "
                    "were picked by length alone. Fix size_link at 1 or 0 if you know which."
                )
        return lines

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth = self._truths(parameters, rng)
        length = self._simulated(self._values_in_data(self._as_one_draw(truth)), rng)
        return self._frame.assign(length_recapture=length.clip(self._centre.min() / 100)), truth

    def _objection(self, frame: pd.DataFrame) -> str | None:
        if frame["length_recapture"].min() > self._centre.min() / 100:
            return None
        return "fish that shrink to nothing. Give less scatter or a larger L_inf."

    def describe(self) -> str:
        return f"Von Bertalanffy growth, {len(self._frame):,} tagged fish"
