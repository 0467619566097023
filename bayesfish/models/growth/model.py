"""Length at age."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.core.parameters import as_one_draw, by_draw
from bayesfish.data.sources import Source
from bayesfish.equations import growth
from bayesfish.errors import InputError, require_known, warn
from bayesfish.hints import Axes, DataArray, Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.priors import Prior
from bayesfish.inference.program import Arrays, Inputs
from bayesfish.models.common import measured
from bayesfish.models.common.groups import Groups, Method
from bayesfish.models.common.measured import Measured, MeasuredOptions
from bayesfish.models.growth.columns import COLUMNS, read_lengths_at_age
from bayesfish.models.growth.design import (
    Design,
    anchors,
    by_level,
    default_priors,
    graph_data,
    read_covariates,
    start,
)
from bayesfish.models.growth.strata import Strata
from bayesfish.options import Mark, checked, flag, number, one_of, points
from bayesfish.probability import correlated
from bayesfish.reporting.display import percent, stated
from bayesfish.reporting.drawing import Plot, label

_CURVE = ("L_inf", "K", "t0", "delta")
# The standard normal scores of the deviations, and what each runs along.
_SCORES = {
    "L_inf_level_score": "level",
    "K_level_score": "level",
    "L_inf_score": "fish",
    "K_score": "fish",
}
_TITLES = dict(
    zip(growth.CURVES, ["Von Bertalanffy", "Chapman's extended", "Gompertz"], strict=True)
)
_TOLERANCE = 0.1  # years, by which a step between ages may miss one year


class Growth(Model):
    """Length at age.

    It assumes that ages are right, and that the gear takes a fair sample at each age. Gear that
    takes only the largest young fish biases the curve.

    A fit's `predict(age=, covariates=, single_fish=)` gives the mean length, or one fish's.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `age`, in years, and `length`; and `fish` where each was measured at several ages.
    curve : {"von-bertalanffy", "chapman", "gompertz"}
        `L_inf (1 - exp(-K (t - t0)))`; `L_inf (1 - exp(-K (1 - delta) (t - t0)))^(1/(1 - delta))`;
        or `L_inf exp(-exp(-K (t - t0)))`, where t0 is the age of fastest growth.
    by : str or list of str, optional
        Columns such as sex. Each group gets its own curve and scatter.
    covariates : str, list or mapping, optional
        Columns that log L_inf and log K are linear in, or a mapping such as `{"L_inf": "density"}`.
        Slopes are per standard deviation of the covariate, and L_inf and K are at its mean.
    scatter : {"constant", "proportional"}
        `sigma` is the standard deviation of length at age, or its cv.
    robust : bool
        Use Student's t with `nu` degrees of freedom, so that stray fish count for less.
    individual : bool, optional
        Give each fish its own L_inf and K, lognormal about the population's means. By default,
        whether any fish has several rows.
    length_frequency : path or pandas.DataFrame, optional
        `length` and `count` of the whole sample, if a set number of fish was aged in each class.
        Rows without an age serve as well.
    stratified : bool, optional
        Whether the fish that were aged were chosen by length. By default the data show it.
    priors : mapping, optional
        By the names in the model's `priors`. A number is fixed. Groups share their priors.
    units : str, optional
        The unit of length, as a label.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 3. The tests match fishmethods on
    three data sets.

    Examples
    --------
    >>> data = bf.example("growth").data  # simulated
    >>> fit = bf.Growth(data).fit(seed=1)
    >>> fit.summary().loc[["L_inf", "K"], "median"].round(2).to_dict()
    {'L_inf': 79.55, 'K': 0.31}
    """

    input_table = COLUMNS
    glossary = measured.MEASURED_TERMS | {
        "t0": "The age at which the curve starts from zero; for Gompertz's, that of fastest growth",
        "delta": "The curve's shape: 0 is von Bertalanffy's, and near 1 Gompertz's",
        "sigma": "The scatter about the curve: an sd, or a cv if it is proportional",
        "rho": "The correlation between a fish's own log L_inf and log K",
        **{
            f"sigma_level_{x}": f"How much {x} varies between samples, beyond the covariates"
            for x in ("L_inf", "K")
        },
        "L_inf_slope": "The change in log L_inf for one sd of the covariate",
        "K_slope": "The change in log K for one sd of the covariate",
    }
    limits = {"delta": (-np.inf, 1), "rho": (-1, 1), "nu": "positive"}
    main = _CURVE
    in_units, labels_all = "Lengths", True

    class Options(MeasuredOptions):
        curve: Annotated[str, one_of(growth.CURVES)] = "von-bertalanffy"
        covariates: Annotated[dict, checked(read_covariates)] = {}
        scatter: Annotated[str, one_of(["constant", "proportional"])] = "constant"
        individual: bool | None = None
        length_frequency: Annotated[Any, Mark.FILE] = None
        stratified: bool | None = None

        @property
        def acting(self) -> list[str]:
            """The columns that are covariates."""
            return list(dict.fromkeys(x for listed in self.covariates.values() for x in listed))

        def own_columns(self) -> list[str]:
            return [*self.by, *self.acting]

    def __init__(self, data: Source, **options: Any) -> None:
        table, asked = self.open_table(data, **options), self.in_force
        frame, all_fish = read_lengths_at_age(table, asked.by, asked.acting)
        self.data = frame
        individual = "fish" in frame if asked.individual is None else asked.individual
        self.settle_options(individual=individual, units=measured.length_unit(table, asked.units))
        self._groups, self._least = Groups(frame, asked.by), float(frame["length"].min()) / 100
        self._design = design = Design.of(frame, self._groups.number, asked.acting, individual)
        varied = partial(self._varied, level=design.level, fish=design.fish)
        observed, own = frame["length"].to_numpy(float), (*_CURVE, "sigma")
        self._strata = strata = Strata.of(table, self._groups, all_fish, asked)
        self.settle_options(stratified=bool(strata), length_frequency=strata and strata.plain())
        if strata and (asked.robust or individual):
            raise InputError("Fish that were aged by length class need robust and individual off.")
        if not strata and (unaged := int((~all_fish["is_aged"]).sum())):
            rows = "1 row lacks" if unaged == 1 else f"{unaged:,} rows lack"
            warn(f"{table.source}: {rows} age, and won't be used.")
        chosen = strata.scores if strata else None
        self._fish = Measured(
            self._groups, observed, own, self._moments, varied, individual, chosen
        )
        if "fish" in frame and not individual:
            warn("One fish's lengths are taken as independent, so the intervals are too narrow.")
        self.set_priors()

    def build(self, data: Tensors, prior: Tensors) -> None:
        from bayesfish.models.growth import graph

        graph.build(data, prior, **self.structure())

    def geometry(self, sampler: Workspace) -> None:
        from bayesfish.models.growth import geometry

        geometry.geometry(sampler)

    def default_priors(self) -> dict[str, Prior]:
        return default_priors(self.data, self._design, self.in_force) | measured.tails(
            self.in_force.robust
        )

    def vectors(self) -> dict[str, pd.Index]:
        acting = self.in_force.covariates.items()
        return self._fish.vectors() | {
            f"{x}_slope": pd.Index(y, name=f"{x}_covariate") for x, y in acting
        }

    def baselines(self) -> Baselines:
        return self._groups.baselines(dict(_methods(self.in_force.curve)))

    def structure(self) -> dict[str, Any]:
        return {"curve": self.in_force.curve, "scatter": self.in_force.scatter}

    def inputs(self) -> Inputs:
        acting, guide = self.in_force.covariates, self._groups.in_each(anchors)
        data = graph_data(self.data, self._groups.number, self._design, acting)
        data |= {"least_length": self._least, "guide_young": guide.T[0], "guide_span": guide.T[1]}
        if strata := self._strata:
            own = strata.of_fish(self._fish.observed, self._groups.number)
            data |= {"class_edges": strata.edges, "log_chance_aged": np.log(own.clip(1e-12))}
            data["chance_aged"] = strata.chance[data["group_number"]]
        begin = partial(start, guide, self._design, self.priors)
        made = self._fish.inputs("length", data, begin, **self._design.coords())
        return replace(made, cautious=lambda _: {"guide_middle": np.array(0.0)})

    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        p = {name: values[name] for name in _CURVE if name in values}
        for name, listed in self.in_force.covariates.items():
            p[name] = p[name] * np.exp(
                values[f"{name}_slope"] @ self._design.scores(rows, listed).T
            )
        mean = growth.length_at_age(self.in_force.curve, rows["age"].to_numpy(), **p, xp=np)
        if self.in_force.scatter == "constant":
            return mean, values["sigma"]
        return mean, values["sigma"] * np.maximum(mean, self._least)

    def _factors(self, values: Arrays) -> Arrays:
        """Return each fish's L_inf and K over the population's."""
        K = values["K_score"]
        scores = {"L_inf": correlated(K, values["L_inf_score"], values["rho"]), "K": K}
        return {x: growth.own_value(1, values[f"sigma_{x}"], z) for x, z in scores.items()}

    def _varied(self, values: Arrays, level: Any, fish: Any) -> Arrays:
        """Return the values with the deviations of the given levels and fish."""
        result = dict(values)
        for name in by_level(self.priors):
            shift = values[f"sigma_level_{name}"] * values[f"{name}_level_score"]
            result[name] = result[name] * np.exp(shift)[:, level]
        if self._design.fish is not None:
            result |= {x: result[x] * f[:, fish] for x, f in self._factors(values).items()}
        return result

    def derive(self, posterior: Dataset) -> Dataset:
        result = self._groups.with_differences(posterior, self.with_free(), *_CURVE)
        if self._design.fish is not None:
            draws = by_draw(posterior)
            first = np.unique(self._design.fish, return_index=True)[1]
            usual = self._fish.values(draws, self._groups.number[first])
            for name, factor in self._factors(draws).items():
                own = (usual[name] * factor).reshape(posterior["K_score"].shape)
                result[f"{name}_fish"] = posterior["K_score"].dims, own
        return result

    def curve(
        self,
        posterior: Dataset,
        age: ArrayLike | None = None,
        covariates: Mapping[str, float] | None = None,
        single_fish: bool = False,
    ) -> tuple[pd.Index, np.ndarray]:
        usual = np.arange(np.floor(self.data["age"].min()), np.ceil(self.data["age"].max()) + 1)
        labels, rows, values = self._fish.grid(posterior, age=points(age, "age", usual, zero=True))
        if not isinstance(covariates, Mapping | None):
            raise InputError('covariates must map names to values, as in {"density": 40}.')
        chosen = self._design.covariates.mean().to_dict() | dict(covariates or {})
        for name, value in chosen.items():
            require_known(name, list(self._design.covariates), "covariate")
            rows[name] = number(value, name)
        if flag(single_fish, "single_fish"):
            scores = np.random.default_rng(1).standard_normal((len(_SCORES), len(values["K"]), 1))
            values |= dict(zip(_SCORES, scores, strict=True))
            values = self._varied(values, [0], [0])
        elif self._design.fish is not None:
            return labels, self._mean_over_fish(values, rows).clip(0)
        return labels, self._fish.curve(values, rows, single_fish).clip(0)

    def _mean_over_fish(self, values: Arrays, rows: pd.DataFrame) -> np.ndarray:
        """Average the fishes' curves by quadrature. The curve of their mean L_inf and K differs."""
        values = values | dict.fromkeys(_SCORES, np.zeros((1, 1)))
        total = np.zeros(())
        for u, first in zip(*hermegauss(9), strict=True):
            for v, second in zip(*hermegauss(4), strict=True):
                scores = {"K_score": np.array([[u]]), "L_inf_score": np.array([[v]])}
                own = self._varied(values | scores, [0], [0])
                total = total + first * second * self._moments(own, rows)[0]
        return total / (2 * np.pi)

    def growth_curve(self, fit: Fit) -> dict[str, DataArray]:
        p = {name: fit.draws(name) for name in _CURVE if name in self.priors}
        # The means of fishes' own L_inf and K would together give far too high a curve.
        for name in ("L_inf", "K") if self.in_force.individual else ():
            p[name] = growth.own_value(p[name], fit.draws(f"sigma_{name}"), 0)
        return p

    def large_length(self) -> float:
        return float(np.quantile(self._fish.observed, 0.95))

    def quantities(self, posterior: Dataset) -> list[str]:
        main = [name for name in _CURVE if name in self.priors]
        return [*self.with_free(*main), *self._groups.differences(posterior)]

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        return self._groups.probabilities(posterior) | self._falls(posterior)

    def _falls(self, posterior: Dataset) -> dict[str, float]:
        return {
            f"{name} falls with {covariate}": float((posterior[f"{name}_slope"][..., i] < 0).mean())
            for name, listed in self.in_force.covariates.items()
            for i, covariate in enumerate(listed)
        }

    def doubts(self, fit: Fit) -> Iterator[Check]:
        if "L_inf" not in self.given_priors:
            draws, reached = by_draw(fit.posterior), {}
            for i, (suffix, rows) in enumerate(self._groups):
                p = {x: draws[x][:, i] for x in _CURVE if x in draws} | {"L_inf": 1.0}
                reached[suffix] = growth.length_at_age(
                    self.in_force.curve, rows["age"].max(), **p, xp=np
                )
            yield measured.near_L_inf(reached, "old")

    def checks(self, fit: Fit) -> Iterator[Check]:
        def if_uneven(widens: bool) -> str:
            other = "proportional" if widens else "constant"
            advice = "" if other == self.in_force.scatter else f' Try scatter="{other}".'
            return (
                f"Old fish scatter {'more' if widens else 'less'} than the model allows, beside "
                f"young ones, so the intervals are off.{advice}"
            )

        misfit = (
            "Mean lengths at some ages miss the curve by more than chance allows. Try another "
            "curve; or leave out the youngest ages, if the gear takes only the largest of them."
        )
        yield from measured.check_residuals(self._fish, fit, "age", misfit, if_uneven)
        yield from self.check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        units = {"L_inf": self.in_force.units, "K": "per year"}
        lines = self._groups.findings(
            fit, units | ({"delta": ""} if "delta" in self.priors else {})
        )
        for statement, chance in self._falls(fit.posterior).items():
            lines.append(f"The probability that {statement} is {percent(chance)}.")
        if self.in_force.individual:
            spread = stated(100 * fit.draws("sigma_L_inf"), "%")
            lines.append(
                f"These are means over fish, whose own L_inf varies by {spread}. Take the mean "
                "length at age from predict, not from them."
            )
        return lines

    def figures(self, fit: Fit) -> dict[str, Plot]:
        data = self.data

        def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
            measured.dots(axes, rows["age"], rows["length"])
            measured.draw_curve(fit, group, axes, age=measured.spanning(data["age"], 30))
            axes.set_ylim(0, 1.15 * data["length"].max())
            label(axes, "Age, years", self.axis_label())

        covariates = {x: x for x in self.in_force.acting}
        caption = measured.CURVE_CAPTION + " Covariates are at their means." * bool(covariates)
        compared = (
            "The regressions on increments use each fish's successive lengths, "
            "or else the mean lengths at age; errors in those bias them towards a high K."
        )
        return {
            "growth": Plot(
                "Length at age",
                caption,
                lambda: measured.group_panels(self._fish, "All fish", draw),
            ),
            "ridge": measured.ridge_plot(fit, self._fish),
            "residuals": measured.residuals_plot(
                fit, self._fish, {"age": "Age, years"} | covariates
            ),
        } | self.closing_plots(fit, ["L_inf", "K", "delta"], compared)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        draw = as_one_draw(truth)
        for name, dim in _SCORES.items():
            draw[name] = rng.standard_normal((1, len(self._design.coords().get(dim, ()))))
        length, is_aged = np.zeros(len(self.data)), np.zeros(len(self.data), bool)
        for _ in range(10_000):
            length = np.where(is_aged, length, self._fish.simulated(draw, rng))
            if not self._strata or is_aged.all():
                break
            is_aged |= rng.random(len(length)) < self._strata.of_fish(length, self._groups.number)
        return self.data.assign(length=length.clip(self._least)), truth

    def objection(self, frame: pd.DataFrame) -> str | None:
        if frame["length"].min() > self._least:
            return None
        return "fish that are too small to be real. Give less scatter or a lower t0."

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"stratified": False} | options

    def describe(self) -> str:
        fish = len(self._design.fish_names)
        size = f"{len(self.data):,} lengths" + (f" of {fish:,} fish" if fish else "")
        return f"{_TITLES[self.in_force.curve]} growth, {size}"


def successive(rows: pd.DataFrame, count: int) -> list[np.ndarray]:
    """Return the lengths in runs of `count` years: of each fish, or else the age classes' means."""
    if "fish" not in rows:
        rows = rows.groupby(np.floor(rows["age"]))[["age", "length"]].mean().assign(fish=0)
    rows = rows.reset_index(drop=True).sort_values(["fish", "age"])
    later = [rows.groupby("fish")[["age", "length"]].shift(-step) for step in range(count)]
    yearly = (np.abs(np.diff([x["age"] for x in later], axis=0) - 1) < _TOLERANCE).all(axis=0)
    return [x["length"].to_numpy()[yearly] for x in later]


def _methods(curve: str) -> Iterator[tuple[str, Method]]:
    """Give the methods whose parameters are those of the curve."""
    yield (
        "Least squares",
        lambda x: classical.growth_least_squares(x["age"], x["length"], curve=curve),
    )
    if curve == "von-bertalanffy":
        yield "Ford-Walford", lambda x: classical.ford_walford(*successive(x, 2))
        yield "Chapman's increments", lambda x: classical.chapman_increments(*successive(x, 2))
        yield "Willers", lambda x: classical.willers(*successive(x, 3))
    if curve == "chapman":
        yield "Search for delta", lambda x: classical.delta_search(*successive(x, 2))
