"""The public face of the growth model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from numpy.typing import ArrayLike

from bayesfish.arguments import choice, flag, names, number, points
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source
from bayesfish.equations import growth
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Prior
from bayesfish.inference.program import Arrays, Program
from bayesfish.models.display import percent, stated
from bayesfish.models.fit import Fit
from bayesfish.models.growth import baselines, program
from bayesfish.models.growth.columns import COLUMNS, read_lengths_at_age
from bayesfish.models.growth.design import Design, by_level, default_priors, read_covariates
from bayesfish.models.measured import MeasuredModel, Method
from bayesfish.models.measured_checks import check_residuals, near_L_inf
from bayesfish.models.parametric import gather

if TYPE_CHECKING:
    import xarray as xr

_ANY = (-np.inf, np.inf)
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


class Growth(MeasuredModel):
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
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 3. The tests match fishmethods on
    three data sets.
    """

    _columns = COLUMNS
    _main = ("L_inf", "K", "t0", "delta")
    _per_group = ("L_inf", "K", "t0", "delta", "sigma")
    _contrasted = ("L_inf", "K", "t0", "delta")
    _response = "length"
    _signed: ClassVar = dict.fromkeys(["t0", "L_inf_slope", "K_slope"], _ANY) | {
        "delta": (-np.inf, 1),
        "rho": (-1, 1),
    }
    _may_be_zero = ("sigma_L_inf", "sigma_K", "sigma_level_L_inf", "sigma_level_K")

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
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        units: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        acting, by = read_covariates(covariates), names(by, "by")
        used = list(dict.fromkeys(x for listed in acting.values() for x in listed))
        frame = read_lengths_at_age(
            self._open(data, columns, decimal, sheet, [*by, *used]), by, used
        )
        individual = "fish" in frame if individual is None else flag(individual, "individual")
        tails = self._take(
            frame,
            data,
            name,
            curve=choice(curve, growth.CURVES, "curve"),
            by=by,
            covariates=acting,
            scatter=choice(scatter, ["constant", "proportional"], "scatter"),
            robust=robust,
            individual=individual,
            units=units,
        )
        self._design = design = Design.of(frame, self._group_number, used, individual)
        for key, listed in acting.items():
            self._dims[f"{key}_slope"] = f"{key}_covariate"
            self._coords[f"{key}_covariate"] = listed
        if design.level is not None:
            self._coords["level"] = list(range(design.level.max() + 1))
        if individual:
            self._coords["fish"] = design.fish_names
        elif "fish" in frame:
            warn("One fish's lengths are taken as independent, so the intervals are too narrow.")
        self._set_priors(gather(priors), default_priors(frame, design, self._options) | tails)

    def _observed(self) -> np.ndarray:
        return self._frame["length"].to_numpy(float)

    def _methods(self) -> Iterator[tuple[str, Method]]:
        return baselines.methods(self._options["curve"])

    def _program(self) -> Program:
        acting, guide = self._options["covariates"], self._in_each_group(program.anchors)
        structure = {name: self._options[name] for name in ("curve", "scatter", "individual")}
        structure |= {"with_covariates": list(acting), "by_level": by_level(self._priors)}
        data = program.graph_data(self._frame, self._group_number, self._design, acting)
        data |= {"guide_young": guide.T[0], "guide_span": guide.T[1]}
        start = partial(program.start, guide, self._design, self._priors)
        made = self._program_of(structure, data, start)
        return replace(made, cautious=lambda _: {"guide_middle": np.array(0.0)})

    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        p = {name: values[name] for name in self._contrasted if name in values}
        for name, listed in self._options["covariates"].items():
            p[name] = p[name] * np.exp(
                values[f"{name}_slope"] @ self._design.scores(rows, listed).T
            )
        mean = growth.length_at_age(self._options["curve"], rows["age"].to_numpy(), **p, xp=np)
        if self._options["scatter"] == "constant":
            return mean, values["sigma"]
        return mean, values["sigma"] * np.maximum(mean, program.least_length(self._frame))

    def _factors(self, values: Arrays) -> Arrays:
        """Return each fish's L_inf and K over the population's."""
        K = values["K_score"]
        scores = {"L_inf": growth.correlated(K, values["L_inf_score"], values["rho"]), "K": K}
        return {x: growth.own_value(1, values[f"sigma_{x}"], z) for x, z in scores.items()}

    def _varied(self, values: Arrays, level: Any, fish: Any) -> Arrays:
        """Return the values with the deviations of the given levels and fish."""
        result = dict(values)
        for name in by_level(self._priors):
            shift = values[f"sigma_level_{name}"] * values[f"{name}_level_score"]
            result[name] = result[name] * np.exp(shift)[:, level]
        if self._design.fish is not None:
            result |= {x: result[x] * f[:, fish] for x, f in self._factors(values).items()}
        return result

    def _values_in_data(self, draws: Arrays) -> Arrays:
        return self._varied(super()._values_in_data(draws), self._design.level, self._design.fish)

    def _draws_to_average(self) -> int:
        """Take one draw where fish have their own curves, whose mean would hug a lone length."""
        return super()._draws_to_average() if self._design.fish is None else 1

    def derive(self, posterior: xr.Dataset) -> xr.Dataset:
        result = super().derive(posterior)
        if self._design.fish is not None:
            draws = self._sampled(posterior)
            first = np.unique(self._design.fish, return_index=True)[1]
            usual = self._values(draws, self._group_number[first])
            for name, factor in self._factors(draws).items():
                own = (usual[name] * factor).reshape(posterior["K_score"].shape)
                result[f"{name}_fish"] = posterior["K_score"].dims, own
        return result

    def _predict(  # type: ignore[override]
        self,
        posterior: xr.Dataset,
        age: ArrayLike | None = None,
        covariates: Mapping[str, float] | None = None,
        single_fish: bool = False,
    ) -> tuple[pd.Index, np.ndarray]:
        usual = np.arange(np.floor(self._frame["age"].min()), np.ceil(self._frame["age"].max()) + 1)
        labels, rows, values = self._grid(posterior, age=points(age, "age", usual, zero=True))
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
        return labels, self._curve(values, rows, single_fish).clip(0)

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

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        main = [name for name in self._contrasted if name in self._priors]
        return [*self._with_free(*main), *self._differences()]

    def probabilities(self, posterior: xr.Dataset) -> dict[str, float]:
        return super().probabilities(posterior) | {
            f"{name} falls with {covariate}": float((posterior[f"{name}_slope"][..., i] < 0).mean())
            for name, listed in self._options["covariates"].items()
            for i, covariate in enumerate(listed)
        }

    def _doubts(self, fit: Fit) -> Iterator[Check]:
        if "L_inf" not in self._given_priors:
            draws, reached = self._sampled(fit._group("posterior")), {}
            for i, (suffix, rows) in enumerate(self._groups()):
                p = {x: draws[x][:, i] for x in self._contrasted if x in draws} | {"L_inf": 1.0}
                reached[suffix] = growth.length_at_age(
                    self._options["curve"], rows["age"].max(), **p, xp=np
                )
            given = any(name.startswith("L_inf") for name in self._given_priors)
            yield near_L_inf("Some fish are old enough to tell L_inf", reached, "old", given)

    def checks(self, fit: Fit) -> Iterator[Check]:
        def if_uneven(widens: bool) -> str:
            other = "proportional" if widens else "constant"
            advice = "" if other == self._options["scatter"] else f' Try scatter="{other}".'
            return (
                f"Old fish scatter {'more' if widens else 'less'} than the model allows, beside "
                f"young ones, so the intervals are off.{advice}"
            )

        misfit = (
            "Mean lengths at some ages miss the curve by more than chance allows. Try another "
            "curve; or leave out the youngest ages, if the gear takes only the largest of them."
        )
        yield from check_residuals(self, fit, "age", misfit, if_uneven)
        yield from self._prior_checks(fit)

    def findings(self, fit: Fit) -> list[str]:
        units = {"L_inf": self._unit(), "K": " per year"}
        lines = self._stated(fit, units | ({"delta": ""} if "delta" in self._priors else {}))
        for statement, chance in fit.probabilities().items():
            if " falls with " in str(statement):
                lines.append(f"The probability that {statement} is {percent(chance)}.")
        if self._options["individual"]:
            spread = stated(100 * fit._variable("sigma_L_inf"), "%")
            lines.append(
                f"These are means over fish, whose own L_inf varies by {spread}. Take the mean "
                "length at age from predict, not from them."
            )
        return lines

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth = self._truths(parameters, rng)
        draw = self._as_one_draw(truth)
        for name, dim in _SCORES.items():
            draw[name] = rng.standard_normal((1, len(self._coords.get(dim, ()))))
        length = self._simulated(self._values_in_data(draw), rng)
        return self._frame.assign(length=length.clip(program.least_length(self._frame))), truth

    def _objection(self, frame: pd.DataFrame) -> str | None:
        if frame["length"].min() > program.least_length(self._frame):
            return None
        return "fish that are too small to be real. Give less scatter or a lower t0."

    def describe(self) -> str:
        fish = len(self._design.fish_names)
        size = f"{len(self._frame):,} lengths" + (f" of {fish:,} fish" if fish else "")
        return f"{_TITLES[self._options['curve']]} growth, {size}"
