"""The public face of the model of tagged fishes' growth."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.arguments import flag, names, points
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import as_one_draw, check_priors
from bayesfish.core.parts.groups import Groups, Method
from bayesfish.core.parts.measured import (
    MEASURED_TERMS,
    Measured,
    asymptote_priors,
    length_unit,
    spanning,
    tails,
)
from bayesfish.core.parts.measured_checks import check_evenness, check_residuals, near_L_inf
from bayesfish.data.sources import Source
from bayesfish.equations import growth
from bayesfish.errors import warn
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Beta, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Arrays, Inputs, Start
from bayesfish.lazy import DataArray, Dataset, deferred, equations
from bayesfish.models.growth_increment.checks import one_K
from bayesfish.models.growth_increment.columns import COLUMNS, read_increments
from bayesfish.reporting.display import rounded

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


class GrowthIncrement(Model):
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
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Fabens, A. J. (1965). Growth 29. The tests match R's `nls` on two data sets.

    Examples
    --------
    >>> data = bf.example("growth-increment").data  # simulated
    >>> fit = bf.GrowthIncrement(data).fit(seed=1)
    >>> fit.summary().loc[["L_inf", "K"], "median"].round(2).to_dict()
    {'L_inf': 81.37, 'K': 0.27}
    """

    input_table = COLUMNS
    glossary = MEASURED_TERMS | {
        "sigma": "The error of one measurement; in Fabens's model, all of the scatter"
    }
    limits = {"nu": "positive", "size_link": "proportion or zero"}
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = ("L_inf", "K")
    in_units, labels_all = "Lengths", True

    def __init__(
        self,
        data: Source,
        *,
        by: str | Sequence[str] | None = None,
        individual: bool = True,
        robust: bool = False,
        time_unit: str | None = None,
        priors: Given = None,
        units: str | None = None,
        **common: Any,
    ) -> None:
        by, individual = names(by, "by"), flag(individual, "individual")
        table = self.open_table(data, by, **common)
        self.data = frame = read_increments(table, by, time_unit)
        self.options = {
            "by": by,
            "individual": individual,
            "robust": robust,
            "units": length_unit(table, units),
        }
        self._groups, observed = Groups(frame, by), frame["length_recapture"].to_numpy(float)
        self._fish = Measured(self._groups, observed, ("L_inf", "K", "sigma"), self._moments)
        lengths = frame["length_release"].groupby(self._groups.number)
        self._centre = lengths.mean().to_numpy()
        self._sd = np.maximum(lengths.std(ddof=0).to_numpy(), self._centre / 100)
        self.set_priors(priors)

    def default_priors(self) -> dict[str, Prior]:
        defaults = asymptote_priors(self.data["length_recapture"], log_sd=0.5)
        defaults["sigma"] = LogNormal(median=0.02 * self._centre.mean(), log_sd=1.2)
        if self.options["individual"]:
            defaults |= {"sigma_L_inf": HalfNormal(sd=0.2), "size_link": Beta(alpha=0.5, beta=0.5)}
        return defaults | tails(self.options["robust"])

    def vectors(self) -> dict[str, pd.Index]:
        return self._fish.vectors()

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        methods: dict[str, Method] = {
            "Fabens": lambda rows: classical.fabens(*rows[_COLUMNS].to_numpy().T),
            "Gulland-Holt": lambda rows: classical.gulland_holt(*rows[_COLUMNS].to_numpy().T),
        }
        return self._groups.baselines(methods)

    def inputs(self) -> Inputs:
        first, second, time = self._groups.in_each(lambda rows: rows[_COLUMNS].mean()).T
        data = {name: self.data[name].astype(float) for name in ("length_release", "time_at_large")}
        group = self._groups.number if self.options["by"] else 0  # a scalar saves work on each row
        data |= {
            "release_mean": self._centre[group],
            "release_sd": self._sd[group],
            "guide_length": first,
            "guide_time": np.maximum(time, 1e-3),
            "guide_leverage": self._groups.in_each(_leverage),
        }

        def start(rng: np.random.Generator) -> Start:
            if not isinstance(self.priors["L_inf"], LogNormal):
                return Start()
            gain = (second / first - 1) * rng.uniform(0.8, 1.2, np.shape(first))
            return Start(coordinates={"L_inf": gain})

        return self._fish.inputs("length_recapture", data, start)

    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        release, time = (rows[name].to_numpy() for name in ("length_release", "time_at_large"))
        if not self.options["individual"]:
            gain = growth.increment(release, time, values["L_inf"], values["K"])
            return release + gain, values["sigma"]
        group = rows["group_number"]
        return growth.recapture_length(
            release, time, (self._centre[group], self._sd[group]), values
        )

    def curve(
        self,
        posterior: Dataset,
        length_release: ArrayLike | None = None,
        time_at_large: ArrayLike = 1.0,
        single_fish: bool = False,
    ) -> tuple[pd.Index, np.ndarray]:
        usual = spanning(self.data["length_release"], 11)
        years = points(time_at_large, "time_at_large", 1.0, zero=True)
        if years.max() > max(5, 3 * self.data["time_at_large"].max()):
            warn(f"predict takes time_at_large in years, and {years.max():g} is far past the data.")
        labels, rows, values = self._fish.grid(
            posterior,
            time_at_large=years,
            length_release=points(length_release, "length_release", usual),
        )
        return labels, self._fish.curve(values, rows, single_fish)

    def growth_curve(self, fit: Fit) -> dict[str, DataArray]:
        return {name: fit.draws(name) for name in self.main}

    def large_length(self) -> float:
        return float(np.quantile(self._fish.observed, 0.95))

    def derive(self, posterior: Dataset) -> Dataset:
        return self._groups.with_differences(posterior, self.with_free(), *self.main)

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        return self._groups.probabilities(posterior)

    def quantities(self, posterior: Dataset) -> list[str]:
        shown = [name for name in self.with_free("L_inf", "K") if name != "size_link"]
        return shown + self._groups.differences(posterior)

    def doubts(self, fit: Fit) -> Iterator[Check]:
        if "L_inf" not in self.given_priors:
            draws = fit.rows()
            reached = {
                suffix: rows["length_recapture"].quantile(0.99) / draws[f"L_inf{suffix}"]
                for suffix, rows in self._groups
            }
            yield near_L_inf(reached, "large")

    def checks(self, fit: Fit) -> Iterator[Check]:
        def if_uneven(widens: bool) -> str:
            remedy = "" if self.options["individual"] or not widens else " Try individual=True."
            return (
                f"Fish that were long at large scatter {'more' if widens else 'less'} than the "
                f"model allows, beside the others, so the intervals are off.{remedy}"
            )

        misfit = (
            "Growth misses the curve at some times at large. It may be seasonal, or checked by "
            "tagging. Try again without the fish that came back within some months."
        )
        yield from check_residuals(self._fish, fit, "time_at_large", misfit, if_uneven)
        yield from check_evenness(
            "Fish of all sizes scatter alike",
            self._fish,
            self._fish.residuals(fit),
            "length_release",
            lambda widens: _LARGE_FISH_SCATTER if widens else _SMALL_FISH_SCATTER,
        )
        if self.options["individual"]:
            yield one_K(self._fish, fit)
        yield from check_priors(fit, but="size_link")

    def findings(self, fit: Fit) -> list[str]:
        lines = self._groups.findings(fit, {"L_inf": self.options["units"], "K": "per year"})
        if "size_link" in self.with_free():
            name = f"K{next(iter(self._groups))[0]}"
            link, K = fit.draws("size_link").to_numpy().ravel(), fit.rows()[name].ravel()
            slope, at_zero = np.polyfit(link, np.log(K), 1)
            if abs(slope) > 0.05 and link.std() > 0.2:
                lines.append(
                    f"{name} would be about {rounded(np.exp(at_zero + slope))} if the fish were "
                    f"tagged whatever their length at age, and {rounded(np.exp(at_zero))} if they "
                    "were picked by length alone. Fix size_link at 1 or 0 if you know which."
                )
        return lines

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        length = self._fish.simulated(as_one_draw(truth), rng)
        return self.data.assign(length_recapture=length.clip(self._centre.min() / 100)), truth

    def objection(self, frame: pd.DataFrame) -> str | None:
        if frame["length_recapture"].min() > self._centre.min() / 100:
            return None
        return "fish that shrink to nothing. Give less scatter or a larger L_inf."

    def describe(self) -> str:
        return f"Von Bertalanffy growth, {len(self.data):,} tagged fish"
