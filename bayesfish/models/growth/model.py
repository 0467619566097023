"""The public face of the growth model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from numpy.typing import ArrayLike

from bayesfish.arguments import choice, flag, names, number, points
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import as_one_draw, by_draw, check_priors
from bayesfish.core.parts.groups import Groups
from bayesfish.core.parts.measured import MEASURED_TERMS, Measured, length_unit, tails
from bayesfish.core.parts.measured_checks import check_residuals, near_L_inf
from bayesfish.data.sources import Source
from bayesfish.equations import growth
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Prior
from bayesfish.inference.program import Arrays, Inputs
from bayesfish.lazy import DataArray, Dataset, deferred, equations
from bayesfish.models.growth import baselines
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
from bayesfish.reporting.display import percent, stated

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


class Growth(Model):
    """Length at age.

    It assumes that ages are right, and that the sample is fair at each age. Gear that takes only
    the largest young fish, or sampling by length class, biases the curve.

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
    glossary = MEASURED_TERMS | {
        "t0": "The age at which the curve starts from zero; for Gompertz's, that of fastest growth",
        "delta": "The curve's shape: 0 is von Bertalanffy's, and near 1 Gompertz's",
        "sigma": "The scatter about the curve: an sd, or a cv if it is proportional",
        "sigma_K": "How much K varies between fish, as a share of it",
        "rho": "The correlation between a fish's own log L_inf and log K",
        **{
            f"sigma_level_{x}": f"How much {x} varies between samples, beyond the covariates"
            for x in ("L_inf", "K")
        },
        "L_inf_slope": "The change in log L_inf for one sd of the covariate",
        "K_slope": "The change in log K for one sd of the covariate",
    }
    limits = {"delta": (-np.inf, 1), "rho": (-1, 1), "nu": "positive"}
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = _CURVE
    in_units, labels_all = "Lengths", True

    def __init__(
        self,
        data: Source,
        *,
        curve: str = "von-bertalanffy",
        by: str | Sequence[str] | None = None,
        covariates: str | Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
        scatter: str = "constant",
        robust: bool = False,
        individual: bool | None = None,
        priors: Given = None,
        units: str | None = None,
        **common: Any,
    ) -> None:
        acting, by = read_covariates(covariates), names(by, "by")
        used = list(dict.fromkeys(x for listed in acting.values() for x in listed))
        table = self.open_table(data, [*by, *used], **common)
        self.data = frame = read_lengths_at_age(table, by, used)
        individual = "fish" in frame if individual is None else flag(individual, "individual")
        self.options = {
            "curve": choice(curve, growth.CURVES, "curve"),
            "by": by,
            "covariates": acting,
            "scatter": choice(scatter, ["constant", "proportional"], "scatter"),
            "robust": robust,
            "individual": individual,
            "units": length_unit(table, units),
        }
        self._groups, self._least = Groups(frame, by), float(frame["length"].min()) / 100
        self._design = design = Design.of(frame, self._groups.number, used, individual)
        varied = partial(self._varied, level=design.level, fish=design.fish)
        observed, own = frame["length"].to_numpy(float), (*_CURVE, "sigma")
        self._fish = Measured(self._groups, observed, own, self._moments, varied, individual)
        if "fish" in frame and not individual:
            warn("One fish's lengths are taken as independent, so the intervals are too narrow.")
        self.set_priors(priors)

    def default_priors(self) -> dict[str, Prior]:
        return default_priors(self.data, self._design, self.options) | tails(self.options["robust"])

    def vectors(self) -> dict[str, pd.Index]:
        acting = self.options["covariates"].items()
        return self._fish.vectors() | {
            f"{x}_slope": pd.Index(y, name=f"{x}_covariate") for x, y in acting
        }

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        return self._groups.baselines(dict(baselines.methods(self.options["curve"])))

    def structure(self) -> dict[str, Any]:
        return {name: self.options[name] for name in ("curve", "scatter")}

    def inputs(self) -> Inputs:
        acting, guide = self.options["covariates"], self._groups.in_each(anchors)
        data = graph_data(self.data, self._groups.number, self._design, acting)
        data |= {"least_length": self._least, "guide_young": guide.T[0], "guide_span": guide.T[1]}
        begin = partial(start, guide, self._design, self.priors)
        made = self._fish.inputs("length", data, begin, **self._design.coords())
        return replace(made, cautious=lambda _: {"guide_middle": np.array(0.0)})

    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        p = {name: values[name] for name in _CURVE if name in values}
        for name, listed in self.options["covariates"].items():
            p[name] = p[name] * np.exp(
                values[f"{name}_slope"] @ self._design.scores(rows, listed).T
            )
        mean = growth.length_at_age(self.options["curve"], rows["age"].to_numpy(), **p, xp=np)
        if self.options["scatter"] == "constant":
            return mean, values["sigma"]
        return mean, values["sigma"] * np.maximum(mean, self._least)

    def _factors(self, values: Arrays) -> Arrays:
        """Return each fish's L_inf and K over the population's."""
        K = values["K_score"]
        scores = {"L_inf": growth.correlated(K, values["L_inf_score"], values["rho"]), "K": K}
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
        for name in ("L_inf", "K") if self.options["individual"] else ():
            p[name] = growth.own_value(p[name], fit.draws(f"sigma_{name}"), 0)
        return p

    def large_length(self) -> float:
        return float(np.quantile(self._fish.observed, 0.95))

    def quantities(self, posterior: Dataset) -> list[str]:
        main = [name for name in _CURVE if name in self.priors]
        return [*self.with_free(*main), *self._groups.differences(posterior)]

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        return self._groups.probabilities(posterior) | {
            f"{name} falls with {covariate}": float((posterior[f"{name}_slope"][..., i] < 0).mean())
            for name, listed in self.options["covariates"].items()
            for i, covariate in enumerate(listed)
        }

    def doubts(self, fit: Fit) -> Iterator[Check]:
        if "L_inf" not in self.given_priors:
            draws, reached = by_draw(fit.posterior), {}
            for i, (suffix, rows) in enumerate(self._groups):
                p = {x: draws[x][:, i] for x in _CURVE if x in draws} | {"L_inf": 1.0}
                reached[suffix] = growth.length_at_age(
                    self.options["curve"], rows["age"].max(), **p, xp=np
                )
            yield near_L_inf(reached, "old")

    def checks(self, fit: Fit) -> Iterator[Check]:
        def if_uneven(widens: bool) -> str:
            other = "proportional" if widens else "constant"
            advice = "" if other == self.options["scatter"] else f' Try scatter="{other}".'
            return (
                f"Old fish scatter {'more' if widens else 'less'} than the model allows, beside "
                f"young ones, so the intervals are off.{advice}"
            )

        misfit = (
            "Mean lengths at some ages miss the curve by more than chance allows. Try another "
            "curve; or leave out the youngest ages, if the gear takes only the largest of them."
        )
        yield from check_residuals(self._fish, fit, "age", misfit, if_uneven)
        yield from check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        units = {"L_inf": self.options["units"], "K": "per year"}
        lines = self._groups.findings(
            fit, units | ({"delta": ""} if "delta" in self.priors else {})
        )
        for statement, chance in fit.probabilities().items():
            if " falls with " in str(statement):
                lines.append(f"The probability that {statement} is {percent(chance)}.")
        if self.options["individual"]:
            spread = stated(100 * fit.draws("sigma_L_inf"), "%")
            lines.append(
                f"These are means over fish, whose own L_inf varies by {spread}. Take the mean "
                "length at age from predict, not from them."
            )
        return lines

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        draw = as_one_draw(truth)
        for name, dim in _SCORES.items():
            draw[name] = rng.standard_normal((1, len(self._design.coords().get(dim, ()))))
        length = self._fish.simulated(draw, rng)
        return self.data.assign(length=length.clip(self._least)), truth

    def objection(self, frame: pd.DataFrame) -> str | None:
        if frame["length"].min() > self._least:
            return None
        return "fish that are too small to be real. Give less scatter or a lower t0."

    def describe(self) -> str:
        fish = len(self._design.fish_names)
        size = f"{len(self.data):,} lengths" + (f" of {fish:,} fish" if fish else "")
        return f"{_TITLES[self.options['curve']]} growth, {size}"
