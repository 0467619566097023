"""The public face of the length-weight model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.arguments import names, points, positive
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source
from bayesfish.equations import growth
from bayesfish.errors import InputError
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import LogNormal, Prior
from bayesfish.inference.program import Arrays, Program, Start
from bayesfish.models.display import percent
from bayesfish.models.fit import Fit
from bayesfish.models.length_weight.columns import COLUMNS, read_weights
from bayesfish.models.measured import MeasuredModel, Method, spanning
from bayesfish.models.measured_checks import check_residuals
from bayesfish.models.parametric import gather

if TYPE_CHECKING:
    import xarray as xr


class LengthWeight(MeasuredModel):
    """Weight at length, `a length^b`, with lognormal scatter `sigma`.

    The curve is the median weight; the mean is `exp(sigma^2/2)` times that. `a` is in the data's
    units. A fit's `predict(length=, single_fish=)` gives weights, and `asymptotic_weight` joins it
    to a growth fit.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `length` and `weight`.
    by : str or list of str, optional
        Columns such as sex. Each group gets its own curve and scatter.
    robust : bool
        Use Student's t with `nu` degrees of freedom, so that stray fish count for less.
    isometric_within : float
        Growth counts as isometric if b is this close to 3.
    priors : mapping, optional
        For `b`, `sigma`, and either `a` or `W_middle`, the weight at the geometric mean length. The
        default is on the latter, so that the unit of length doesn't matter.
    units : str, optional
        The unit of length, as a label.
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    The tests match R's `lm` on two data sets.
    """

    _columns = COLUMNS
    _main = ("a", "b")
    _per_group = ("a", "W_middle", "b", "sigma")
    _contrasted = ("b", "W_middle")
    _response = "log_weight"

    def __init__(
        self,
        data: Source,
        *,
        by: str | Sequence[str] | None = None,
        robust: bool = False,
        isometric_within: float = 0.05,
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        units: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        by, within = names(by, "by"), positive(isometric_within, "isometric_within")
        frame = read_weights(self._open(data, columns, decimal, sheet, by), by)
        tails = self._take(
            frame, data, name, by=by, robust=robust, isometric_within=within, units=units
        )
        if frame["length"].nunique() < 2:
            raise InputError("All fish are of one length, which says nothing of b. Add others.")
        given, self._log_middle = gather(priors), float(np.log(frame["length"]).mean())
        self._scale = "a" if "a" in given else "W_middle"
        defaults: dict[str, Prior] = {
            self._scale: LogNormal(median=float(np.exp(self._observed().mean())), log_sd=2),
            "b": LogNormal.between(2, 4.5),
            "sigma": LogNormal(median=0.12, log_sd=1),
        }
        self._set_priors(given, defaults | tails)

    def _observed(self) -> np.ndarray:
        return np.log(self._frame["weight"].to_numpy(float))

    def _methods(self) -> Iterator[tuple[str, Method]]:
        yield (
            "Least squares in logs",
            lambda x: classical.length_weight_regression(x["length"], x["weight"]),
        )

    def _program(self) -> Program:
        data = {"log_length": np.log(self._frame["length"]), "log_middle": self._log_middle}
        middle = self._in_each_group(lambda _: self._observed().mean())

        def start(rng: np.random.Generator) -> Start:
            if not isinstance(self._priors[self._scale], LogNormal):
                return Start()
            return Start(coordinates={self._scale: middle + rng.normal(0, 0.1, np.shape(middle))})

        return self._program_of({"scale": self._scale}, data, start)

    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        log_length = np.log(rows["length"].to_numpy())
        if "a" in values:
            return growth.log_weight(log_length, values["a"], values["b"]), values["sigma"]
        log_length = log_length - self._log_middle
        return growth.log_weight(log_length, values["W_middle"], values["b"]), values["sigma"]

    def _predict(  # type: ignore[override]
        self, posterior: xr.Dataset, length: ArrayLike | None = None, single_fish: bool = False
    ) -> tuple[pd.Index, np.ndarray]:
        usual = spanning(self._frame["length"], 11)
        labels, rows, values = self._grid(posterior, length=points(length, "length", usual))
        return labels, np.exp(self._curve(values, rows, single_fish))

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        return [*self._with_free("a", "b"), *self._differences()]

    def probabilities(self, posterior: xr.Dataset) -> dict[str, float]:
        found, draws = {}, self._sampled(posterior)["b"]
        for (suffix, _), b in zip(self._groups(), draws.T, strict=True):
            found[f"not isometric{suffix}"] = np.mean(
                abs(b - 3) > self._options["isometric_within"]
            )
            found[f"b below 3{suffix}"] = np.mean(b < 3)
        return {key: float(x) for key, x in found.items()} | super().probabilities(posterior)

    def checks(self, fit: Fit) -> Iterator[Check]:
        def if_uneven(widens: bool) -> str:
            return (
                f"The {'largest' if widens else 'smallest'} fish scatter most, in proportion, so "
                "the intervals are off. Coarse rounding or ripe gonads can do that. Leave such "
                "fish out."
            )

        misfit = (
            "No single power fits all lengths. Shape may change at maturity, or samples may differ "
            "in condition. Fit the sizes that you need alone, or separate the samples with by."
        )
        yield from check_residuals(self, fit, "length", misfit, if_uneven)
        yield from self._prior_checks(fit, "b")

    def findings(self, fit: Fit) -> list[str]:
        chances = list(fit.probabilities().filter(like="not isometric").items())[:6]
        return self._stated(fit, {"a": "", "b": ""}) + [
            f"The probability that growth is {str(key).replace('[', ' [')}, with b more than "
            f"{self._options['isometric_within']:g} from 3, is {percent(chance)}."
            for key, chance in chances
        ]

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth = self._truths(parameters, rng, "a")
        if any(key.partition("[")[0] == "a" for key in truth):
            truth = {key: x for key, x in truth.items() if not key.startswith("W_middle")}
        values = self._values_in_data(self._as_one_draw(truth))
        for suffix in (key.removeprefix("W_middle") for key in list(truth) if "W_middle" in key):
            own = truth[f"W_middle{suffix}"], truth[f"b{suffix}"]
            truth[f"a{suffix}"] = float(np.exp(growth.log_weight(-self._log_middle, *own)))
        return self._frame.assign(weight=np.exp(self._simulated(values, rng))), truth

    def describe(self) -> str:
        return f"Weight at length, {len(self._frame):,} fish"
