"""Weight at length."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.core.fit import Fit, pooled
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.core.parameters import as_one_draw, by_draw
from bayesfish.data.fish import MAX_FISH, complete_rows, own_columns
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import is_serial
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.request import naming_hint
from bayesfish.data.roles import COUNT, LENGTH, WEIGHT
from bayesfish.data.sources import Source
from bayesfish.data.table import Table
from bayesfish.data.vocabulary import mentions
from bayesfish.equations import growth
from bayesfish.errors import InputError
from bayesfish.hints import Axes, DataArray, Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.declare import Tensors, Workspace, by_group
from bayesfish.inference.distributions import observe_measured
from bayesfish.inference.priors import LogNormal, Prior
from bayesfish.inference.program import Arrays, Inputs, Start
from bayesfish.models.common import measured
from bayesfish.models.common.groups import Groups
from bayesfish.models.common.measured import Measured, MeasuredOptions
from bayesfish.options import Positive, points
from bayesfish.reporting.display import percent
from bayesfish.reporting.drawing import Plot, label


def graph(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables. The prior is on `a`, or on the weight at a middle length."""
    import pymc as pm
    import pytensor.tensor as pt

    scale, b = prior["W_middle" if "W_middle" in prior else "a"], prior["b"]
    log_length = data["log_length"]
    if "W_middle" in prior:
        a = pt.exp(growth.log_weight(-data["log_middle"], scale, b, pt))
        pm.Deterministic("a", a, dims="group" if "group_number" in data else None)
        log_length = log_length - data["log_middle"]
    mean = growth.log_weight(log_length, by_group(scale, data), by_group(b, data), pt)
    observe_measured(data, "log_weight", mean, by_group(prior["sigma"], data), prior.get("nu"))


COLUMNS = Columns(
    (LENGTH, WEIGHT, replace(COUNT, several="", hides=None), Role("class_weight")),
    layouts=tuple(Across(key, "weight", ("length",)) for key in ("sex", "sample")),
    harmless="<occasion> <trait>",
    max_rows=MAX_FISH,
    measured=True,
)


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
    glossary = measured.MEASURED_TERMS | {
        "a": "The median weight is a times length to the power b",
        "b": "3 if fish keep their shape as they grow; less if they get slimmer",
        "W_middle": "The median weight at the sample's geometric mean length",
        "sigma": "The sd of log weight at one length",
    }
    limits = {"nu": "positive"}
    graph = graph
    main = ("a", "b")
    in_units, labels_all = "Lengths", True

    class Options(MeasuredOptions):
        isometric_within: Positive = 0.05

    def __init__(self, data: Source, **options: Any) -> None:
        table, asked = self.open_table(data, **options), self.in_force
        self.data = frame = read_weights(table, asked.by)
        self.settle_options(units=measured.length_unit(table, asked.units))
        self._groups, weights = Groups(frame, asked.by), np.log(frame["weight"].to_numpy(float))
        self._fish = Measured(self._groups, weights, ("a", "W_middle", "b", "sigma"), self._moments)
        if frame["length"].nunique() < 2:
            raise InputError("All fish are of one length, which says nothing of b. Add others.")
        self._log_middle = float(np.log(frame["length"]).mean())
        self._scale = "a" if "a" in asked.priors else "W_middle"
        self.set_priors()

    def default_priors(self) -> dict[str, Prior]:
        return {
            self._scale: LogNormal(median=float(np.exp(self._fish.observed.mean())), log_sd=2),
            "b": LogNormal.between(2, 4.5),
            "sigma": LogNormal(median=0.12, log_sd=1),
            **measured.tails(self.in_force.robust),
        }

    def vectors(self) -> dict[str, pd.Index]:
        return self._fish.vectors()

    def baselines(self) -> Baselines:
        def regression(rows: pd.DataFrame) -> pd.DataFrame:
            return classical.length_weight_regression(rows["length"], rows["weight"])

        return self._groups.baselines({"Least squares in logs": regression})

    def geometry(self, sampler: Workspace) -> None:
        """Trade a, which the data fix only together with b, for the weight at a middle length."""
        if sampler.has_family("a", "LogNormal"):
            shift = sampler.prior["b"] * sampler.data["log_middle"]
            sampler.reparameterise({"a": sampler.coordinate("a") - shift}, 0.0)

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
        usual = measured.spanning(self.data["length"], 11)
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

    def _not_isometric(self, b: np.ndarray) -> float:
        return float(np.mean(abs(b - 3) > self.in_force.isometric_within))

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        found = {}
        for (suffix, _), b in zip(self._groups, by_draw(posterior)["b"].T, strict=True):
            found[f"not isometric{suffix}"] = self._not_isometric(b)
            found[f"b below 3{suffix}"] = float(np.mean(b < 3))
        return found | self._groups.probabilities(posterior)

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
        yield from measured.check_residuals(self._fish, fit, "length", misfit, if_uneven)
        yield from self.check_priors(fit, "b")

    def findings(self, fit: Fit) -> list[str]:
        groups = list(zip(self._groups, pooled(fit, "b").T, strict=True))[:6]
        return self._groups.findings(fit, {"a": "", "b": ""}) + [
            f"The probability that growth is not isometric{suffix.replace('[', ' [')}, with b more "
            f"than {self.in_force.isometric_within:g} from 3, is {percent(self._not_isometric(b))}."
            for (suffix, _), b in groups
        ]

    def figures(self, fit: Fit) -> dict[str, Plot]:
        def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
            measured.dots(axes, rows["length"], rows["weight"])
            measured.draw_curve(fit, group, axes, length=measured.spanning(rows["length"], 30))
            axes.set_ylim(bottom=0)
            label(axes, self.axis_label(), "Weight")

        panels = partial(measured.group_panels, self._fish, "All fish", draw)
        return {
            "weight": Plot("Weight at length", measured.CURVE_CAPTION, panels),
            "residuals": measured.residuals_plot(fit, self._fish, {"length": self.axis_label()}),
        } | self.closing_plots(fit, ["a", "b"])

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


def read_weights(table: Table, by: Sequence[str]) -> pd.DataFrame:
    """Return `length`, `weight` and the user's own columns."""
    own = own_columns(table, by)
    table.needs = ("length", *["weight"] * (not table.find("class_weight")))
    parts = {"length": table.amounts(table.require("length"))}
    counted = table.one("count")
    if whole := table.one("class_weight"):
        counts = table.counts(table.require("count"))
        parts["weight"] = table.amounts(whole) / np.where(counts > 0, counts, np.nan)
        table.note("Each class's weight is divided by its count.")
    else:
        parts["weight"] = table.amounts(column := table.require("weight"))
        if (
            counted
            and np.nanmax(counted.rough, initial=0) > 1
            and not (is_serial(counted) or mentions("mean average avg medio moyen", column.header))
        ):
            table.request.ask_of_leftover(
                f"{table.source}: by {counted.header!r}, a row has several fish. If "
                f"{column.header!r} is their sum, give "
                f"{naming_hint('class_weight', column.header)}. If it is their "
                f"mean, give {naming_hint('ignore', counted.header)}."
            )
        table.spare.update(table.find("count"))
    return complete_rows(table, parts | own, "To use one, name it in by.")
