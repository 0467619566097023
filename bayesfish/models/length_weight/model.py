"""The public face of the length-weight model."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.arguments import names, points, positive
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import as_one_draw, by_draw, check_priors, gather
from bayesfish.core.parts.groups import Groups
from bayesfish.core.parts.measured import MEASURED_TERMS, Measured, length_unit, spanning, tails
from bayesfish.core.parts.measured_checks import check_residuals
from bayesfish.data.sources import Source
from bayesfish.equations import growth
from bayesfish.errors import InputError
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import LogNormal, Prior
from bayesfish.inference.program import Arrays, Inputs, Start
from bayesfish.lazy import DataArray, Dataset, deferred, equations
from bayesfish.models.length_weight.columns import COLUMNS, read_weights
from bayesfish.reporting.display import percent


class LengthWeight(Model):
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
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    The tests match R's `lm` on two data sets.

    Examples
    --------
    >>> data = bf.example("length-weight").data  # simulated
    >>> fit = bf.LengthWeight(data).fit(seed=1)
    >>> fit.summary().loc[["b"], "median"].round(2).to_dict()
    {'b': 3.2}
    """

    input_table = COLUMNS
    glossary = MEASURED_TERMS | {
        "a": "The median weight is a times length to the power b",
        "b": "3 if fish keep their shape as they grow; less if they get slimmer",
        "W_middle": "The median weight at the sample's geometric mean length",
        "sigma": "The sd of log weight at one length",
    }
    limits = {"nu": "positive"}
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = ("a", "b")
    in_units, labels_all = "Lengths", True

    def __init__(
        self,
        data: Source,
        *,
        by: str | Sequence[str] | None = None,
        robust: bool = False,
        isometric_within: float = 0.05,
        priors: Given = None,
        units: str | None = None,
        **common: Any,
    ) -> None:
        by, within = names(by, "by"), positive(isometric_within, "isometric_within")
        table = self.open_table(data, by, **common)
        self.data = frame = read_weights(table, by)
        self.options = {
            "by": by,
            "robust": robust,
            "isometric_within": within,
            "units": length_unit(table, units),
        }
        self._groups, weights = Groups(frame, by), np.log(frame["weight"].to_numpy(float))
        self._fish = Measured(self._groups, weights, ("a", "W_middle", "b", "sigma"), self._moments)
        if frame["length"].nunique() < 2:
            raise InputError("All fish are of one length, which says nothing of b. Add others.")
        given, self._log_middle = gather(priors), float(np.log(frame["length"]).mean())
        self._scale = "a" if "a" in given else "W_middle"
        self.set_priors(given)

    def default_priors(self) -> dict[str, Prior]:
        return {
            self._scale: LogNormal(median=float(np.exp(self._fish.observed.mean())), log_sd=2),
            "b": LogNormal.between(2, 4.5),
            "sigma": LogNormal(median=0.12, log_sd=1),
            **tails(self.options["robust"]),
        }

    def vectors(self) -> dict[str, pd.Index]:
        return self._fish.vectors()

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        def regression(rows: pd.DataFrame) -> pd.DataFrame:
            return classical.length_weight_regression(rows["length"], rows["weight"])

        return self._groups.baselines({"Least squares in logs": regression})

    def inputs(self) -> Inputs:
        data = {"log_length": np.log(self.data["length"]), "log_middle": self._log_middle}
        middle = self._groups.in_each(lambda _: self._fish.observed.mean())

        def start(rng: np.random.Generator) -> Start:
            if not isinstance(self.priors[self._scale], LogNormal):
                return Start()
            return Start(coordinates={self._scale: middle + rng.normal(0, 0.1, np.shape(middle))})

        return self._fish.inputs("log_weight", data, start)

    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        log_length = np.log(rows["length"].to_numpy())
        if "a" in values:
            return growth.log_weight(log_length, values["a"], values["b"]), values["sigma"]
        log_length = log_length - self._log_middle
        return growth.log_weight(log_length, values["W_middle"], values["b"]), values["sigma"]

    def curve(
        self, posterior: Dataset, length: ArrayLike | None = None, single_fish: bool = False
    ) -> tuple[pd.Index, np.ndarray]:
        usual = spanning(self.data["length"], 11)
        labels, rows, values = self._fish.grid(posterior, length=points(length, "length", usual))
        return labels, np.exp(self._fish.curve(values, rows, single_fish))

    def weight_curve(self, fit: Fit) -> dict[str, DataArray]:
        return {name: fit.draws(name) for name in "ab"}

    def large_length(self) -> float:
        return float(self._groups.frame["length"].quantile(0.95))

    def derive(self, posterior: Dataset) -> Dataset:
        return self._groups.with_differences(posterior, self.with_free(), "b", "W_middle")

    def quantities(self, posterior: Dataset) -> list[str]:
        return [*self.with_free("a", "b"), *self._groups.differences(posterior)]

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        found, draws = {}, by_draw(posterior)["b"]
        for (suffix, _), b in zip(self._groups, draws.T, strict=True):
            found[f"not isometric{suffix}"] = np.mean(abs(b - 3) > self.options["isometric_within"])
            found[f"b below 3{suffix}"] = np.mean(b < 3)
        return {key: float(x) for key, x in found.items()} | self._groups.probabilities(posterior)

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
        yield from check_residuals(self._fish, fit, "length", misfit, if_uneven)
        yield from check_priors(fit, "b")

    def findings(self, fit: Fit) -> list[str]:
        chances = list(fit.probabilities().filter(like="not isometric").items())[:6]
        return self._groups.findings(fit, {"a": "", "b": ""}) + [
            f"The probability that growth is {str(key).replace('[', ' [')}, with b more than "
            f"{self.options['isometric_within']:g} from 3, is {percent(chance)}."
            for key, chance in chances
        ]

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng, "a")
        if any(key.partition("[")[0] == "a" for key in truth):
            truth = {key: x for key, x in truth.items() if not key.startswith("W_middle")}
        weights = np.exp(self._fish.simulated(as_one_draw(truth), rng))
        for suffix in (key.removeprefix("W_middle") for key in list(truth) if "W_middle" in key):
            own = truth[f"W_middle{suffix}"], truth[f"b{suffix}"]
            truth[f"a{suffix}"] = float(np.exp(growth.log_weight(-self._log_middle, *own)))
        return self.data.assign(weight=weights), truth

    def describe(self) -> str:
        return f"Weight at length, {len(self.data):,} fish"
