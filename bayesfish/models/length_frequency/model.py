"""Growth and total mortality from length frequencies through the year."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.core.parameters import by_draw
from bayesfish.data.lengths import COLUMNS, Frequencies, UndatedError
from bayesfish.data.sources import Source
from bayesfish.equations.growth import growth_performance, hazard_at, own_value, share_grown
from bayesfish.equations.length_frequency import class_shares, cohorts
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.distributions import observe_outcomes
from bayesfish.inference.priors import Prior, Uniform
from bayesfish.inference.program import Inputs
from bayesfish.inference.runs import Sample
from bayesfish.models.common import length_samples, rates
from bayesfish.models.common.length_samples import LEAST_DISPERSION, liking
from bayesfish.models.length_frequency import checks, design
from bayesfish.models.length_frequency.design import as_seen, log_sd, times
from bayesfish.models.length_frequency.figures import figures
from bayesfish.options import checked, points, whole
from bayesfish.reporting.display import stated
from bayesfish.reporting.drawing import Plot


def graph(data: Tensors, prior: Tensors, **_: bool) -> None:
    """Declare the cohorts' strengths, and the counts by sample and length class."""
    import pymc as pm
    import pytensor.tensor as pt

    p = dict(prior)
    if "Z" not in p:
        p["Z"] = pm.Deterministic("Z", p["Z_over_K"] * p["K"])
    pm.Deterministic("phi_prime", growth_performance(p["L_inf"], p["K"], pt))
    if "second_season" in p:
        pm.Deterministic("second_size", design.second_size(p))
    p = as_seen(p, pt)
    reached = hazard_at(data["common_length"], p["L_inf"], pt) / p["K"]
    season = design.on_the_other_clock(p["t_anchor"], p, -1, pt)[0] + reached - data["cut"]
    age = data["years_past"] + (data["cut"] - p["t_anchor"] + pt.floor(season))
    age, pulse = design.with_second_pulse(age, data, p)
    number, mean, sd = cohorts(data["time"][:, None], age, data["slot_span"], p, pt)

    scores = pm.Normal("recruitment_score", dims="recruits")[data["slot_cohort"]]
    spread = log_sd(p["recruitment_cv"], pt) * data["slot_varies"]
    strength = own_value(1, spread, scores.reshape(data["years_past"].shape, ndim=2), pt)
    favoured = liking(pm.Normal("sample_score", dims="wave"), p["sample_cv"], data["waves"])
    parts = (number * strength * pulse, mean, sd)
    shares = class_shares(data["edges"], data["middles"], parts, favoured, p, pt)
    observe_outcomes(
        data, "count", pt.log(shares).reshape((-1,)), True, p["dispersion"] + LEAST_DISPERSION
    )


_MOST_CLASSES = 40
_MAY_BE_ZERO = ("length_cv", "K_cv", "spawning_sd", "recruitment_cv", "sample_cv", "dispersion")
_AGES = 80


class LengthFrequency(Model):
    """Growth and total mortality, from how the modes of length move through the year.

    The fish are cohorts, one or two a year, on one von Bertalanffy curve. The fit has `L_inf`, `K`,
    `phi_prime`, `Z`, and the gear's `L50`. Ages are relative: lengths can't show t0. Where several
    curves fit, the posterior holds each in its share. `fit.predict(relative_age=...)` gives the
    mean length, without seasons. Its figures are the "growth", the "mortality", the "fit", the
    "priors" and the "baselines".

    Parameters
    ----------
    data : path or pandas.DataFrame
        `date`, `length` and `count`; or `date` and `length` for each fish; or the classes down the
        table and the dates across it. It takes two dates or more, and monthly ones are best.
    seasonal : bool
        Whether growth may vary through the year, by Somers's `C` and `ts`.
    pulses : {2, 1}
        The most seasons of recruitment in a year. By default one and two are weighed as rivals. A
        second has `second_size` times the recruits of the main one, `second_lag` years after it.
    classes : {"midpoint", "lower"}, optional
        What a class's number is. By default the midpoint, unless the header says otherwise.
    class_width : float, optional
        Add classes together to this width. By default there are at most 40.
    plus_group : bool
        Whether the last class holds all longer fish too. A class such as `60+` sets it.
    sample_size : int, optional
        The fish measured in each sample, if `count` is raised to a catch or is a percentage. Where
        dates are pooled by month, it is a month's.
    priors : mapping, optional
        For any parameter of the summary but `phi_prime`. One for `Z` replaces that for `Z_over_K`.
    units : str, optional
        The unit of length, such as "cm" or "mm", if the header has none. The prior for K uses it.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Fournier, D. A., Sibert, J. R., Majkowski, J. and Hampton, J. (1990). Canadian Journal of
    Fisheries and Aquatic Sciences 47.

    Examples
    --------
    >>> model = bf.LengthFrequency(bf.example("length-frequency").data)  # simulated
    >>> table = model.baseline()  # `model.fit()` gives the posterior, in about a minute
    >>> table.set_index("quantity").loc["K", "estimate"].round(2).item()
    0.29
    """

    input_table = COLUMNS
    glossary = length_samples.GLOSSARY | {
        "phi_prime": "Growth performance: log10 K + 2 log10 L_inf, in the data's unit of length",
        "Z": "Total mortality of fully selected fish, per year",
        "Z_over_K": "Z over K, which lengths show better than either",
        "curve_error": "How far the lengths overstate log L_inf, and understate half of log K",
        "t_anchor": "The season in which the curve starts from zero, as a fraction of the year",
        "C": "How seasonal growth is: 0 for not at all, and 1 if it stops once a year",
        "ts": "The season of fastest growth, as a fraction of the year",
        "L50": "The length at which the gear selects half of the fish",
        "sigma": "Scatter in length that is the same at all ages",
        "length_skew": "How skewed a cohort's lengths are: 0 is normal, and 0.5 nearly lognormal",
        "K_cv": "How much K varies between fish, as a share of it",
        "spawning_sd": "The standard deviation of a cohort's birthdays, in years",
        "recruitment_cv": "How much cohorts vary in strength",
        "second_season": "Above 0 if there is a second season of recruitment",
        "second_size": "The recruits of a second, smaller season, over those of the main one",
        "second_lag": "The years from the first season of recruitment to the second",
        "year_round": "The share of the recruits that come evenly through the year",
    }
    limits = {
        "second_season": (-1, 1),
        **dict.fromkeys(_MAY_BE_ZERO, "positive or zero"),
        **dict.fromkeys(
            ["t_anchor", "C", "ts", "year_round", "fished_share", "second_lag"],
            "proportion or zero",
        ),
    }
    graph = graph
    main = ("L_inf", "K", "phi_prime", "Z")
    in_units = "Lengths"

    class Options(length_samples.LengthOptions):
        seasonal: bool = True
        pulses: Annotated[int, checked(whole, 1, 2)] = 2

    def __init__(self, data: Source, **options: Any) -> None:
        table = self.open_table(data, **options)
        self._lengths = length_samples.read(self, table, "date", _MOST_CLASSES)
        self.data = self._lengths.table()
        if 366 * np.ptp(design.times(self._lengths)) < design.LEAST_DAYS - 1e-6:
            first, *later = self._lengths.fish.index
            when = f"{first} to {later[-1]} alone" if later else f"a single date, {first}"
            raise UndatedError(
                f"{table.source} has fish from {when}. Growth shows in how the modes move, so it "
                "takes samples a month or more apart. With known growth, LengthBasedSPR takes "
                "one sample."
            )
        self.set_priors()

    def default_priors(self) -> dict[str, Prior]:
        units, seasonal = self.in_force.units, self.in_force.seasonal
        found = design.default_priors(self._lengths, units, seasonal, "Z" in self.given_priors)
        return found | (design.SECOND_PULSE if self.in_force.pulses == 2 else {})

    def baselines(self) -> Baselines:
        return _baselines(self._lengths, self.in_force.seasonal)

    def structure(self) -> dict[str, Any]:
        is_any = {name: self.priors.get(name) == Uniform(0, 1) for name in ("t_anchor", "C", "ts")}
        found = {"any_anchor": is_any["t_anchor"], "any_swing": is_any["C"] and is_any["ts"]}
        return found | {"any_pulses": self.priors.get("second_season") == Uniform(-1, 1)}

    def geometry(self, sampler: Workspace) -> None:
        from bayesfish.models.length_frequency import geometry

        geometry.geometry(sampler)

    def inputs(self) -> Inputs:
        return design.make_inputs(self._lengths, self.priors)

    def sample(self, **settings: Any) -> Sample:
        from bayesfish.models.length_frequency.search import sample_modes

        return sample_modes(self.program(), self.monitor, **settings)

    def quantities(self, posterior: Dataset) -> list[str]:
        names = (x.replace("second_season", "second_size") for x in self.with_free(*self.main))
        return [name for name in names if name != "fished_share"]

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        if "second_size" not in posterior:
            return {}
        return {"two seasons of recruitment": float((posterior["second_size"] > 0).mean())}

    def unavailable(self) -> dict[str, str]:
        split = "Lengths give Z alone. For F, give this fit as Z to YieldPerRecruit, with an M."
        return dict.fromkeys("FM", split) | {"t0": "Lengths give relative ages, and so no t0."}

    def curve(
        self, posterior: Dataset, relative_age: ArrayLike | None = None
    ) -> tuple[pd.Index, np.ndarray]:
        p = by_draw(posterior[["L_inf", "K"]])
        usual = np.arange(np.ceil(3 / np.median(p["K"])) + 1)
        ages = points(relative_age, "relative_age", usual, zero=True)
        return pd.Index(ages, name="relative_age"), p["L_inf"] * share_grown(p["K"], ages)

    def growth_curve(self, fit: Fit) -> dict[str, DataArray]:
        return {name: fit.draws(name) for name in ("L_inf", "K")}

    def large_length(self) -> float:
        return self._lengths.quantile(0.95)

    def current_F(self, fit: Fit) -> DataArray:
        return fit.draws("F")

    def retention(self, fit: Fit) -> dict[str, DataArray]:
        """The gear takes no fish below the first class, whatever L50 the classes above allow."""
        first = self._lengths.middles[0] - self._lengths.width / 2
        return {
            "length_first_capture": fit.draws("L50").clip(first),
            "selection_range": fit.draws("selection_range"),
        }

    def doubts(self, fit: Fit) -> Iterator[Check]:
        return checks.doubts(fit)

    def checks(self, fit: Fit) -> Iterator[Check]:
        return checks.check_fit(fit, design.times(self._lengths))

    def findings(self, fit: Fit) -> list[str]:
        return list(self.statements(fit).values())

    def statements(self, fit: Fit) -> dict[str, str]:
        rows, unit = fit.rows(), self.in_force.units
        doubtful = not all(check.passed for check in self.doubts(fit))
        return {
            "growth": f"L_inf is {stated(rows['L_inf'], unit)}, and K is {stated(rows['K'])}."
            + " The lengths alone don't settle this curve: see the checks." * doubtful,
            "Z": " ".join(rates.findings(fit.posterior)),
            "gear": "The gear selects half of the fish at "
            f"{stated(self.retention(fit)['length_first_capture'], unit)}.",
            "assumptions": "This assumes no trend in recruitment or mortality, and that large fish "
            "are caught as easily as smaller ones. A dome-shaped gear makes Z too high and L_inf "
            "too low.",
        }

    def figures(self, fit: Fit) -> dict[str, Plot]:
        return figures(fit, self._lengths)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        truth.setdefault("Z", truth.get("Z_over_K", 1) * truth["K"])
        truth["phi_prime"] = float(growth_performance(truth["L_inf"], truth["K"]))
        return simulate(self._lengths, truth, rng), truth

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"pulses": 1} | options

    def describe(self) -> str:
        fish = self._lengths.fish
        growth = "seasonal" if self.in_force.seasonal else "steady"
        return (
            f"Length frequencies with {growth} growth, {self._lengths.amount} in "
            f"{len(fish)} samples, {fish.index[0]} to {fish.index[-1]}"
        )


def _baselines(lengths: Frequencies, seasonal: bool) -> Baselines:
    """Give each method. For those of a steady state, every sample counts alike."""
    pooled = (lengths.pooled() * lengths.fish.to_numpy().sum()).round()

    @cache
    def elefan() -> pd.DataFrame:
        return classical.elefan(times(lengths), lengths.middles, lengths.numbers, seasonal=seasonal)

    def catch_curve() -> pd.DataFrame:
        growth = {name: elefan()["estimate"][name] for name in ("L_inf", "K")}
        found = classical.length_converted_catch_curve(lengths.middles, pooled, **growth)
        return found[found.index.isin(["Z", "L50"])]

    yield "ELEFAN", elefan
    yield "Catch curve on ELEFAN", catch_curve
    yield "Powell-Wetherall", lambda: classical.powell_wetherall(lengths.middles, pooled)


def simulate(lengths: Frequencies, p: dict[str, Any], rng: np.random.Generator) -> pd.DataFrame:
    """Return samples of the same dates and sizes, from the same first class up.

    Every cohort has its own strength and its own curve.
    """
    time, fish, p = design.times(lengths), design.counts(lengths), design.as_seen(p)
    born, age = np.divmod(time[:, None] - p["t_anchor"], 1)
    born = (born - born.min() + np.arange(_AGES)[::-1]).astype(int)
    strength = own_value(1, design.log_sd(p["recruitment_cv"]), rng.standard_normal(born.max() + 1))
    span = np.append(np.ones(_AGES - 1), 1000)
    ages, share = age + np.arange(_AGES), 1 - 1 / (1 + design.second_size(p))
    ages = np.hstack([ages, ages - p.get("second_lag", 0.0)])
    number, mean, sd = cohorts(time[:, None], ages, np.tile(span, 2), p)
    number *= np.tile(strength[born], 2) * np.repeat([1 - share, share], _AGES)

    longest = p["L_inf"] * (1 + 4 * p["length_cv"]) + 4 * p["sigma"]
    size = max(int((longest - lengths.middles[0]) / lengths.width) + 2, fish.shape[1])
    middles = lengths.middles[0] + lengths.width * np.arange(
        fish.shape[1] if lengths.is_open else size
    )
    parts = (number, mean, sd)
    liked = partial(class_shares, middles - lengths.width / 2, middles, parts)
    shares = liked(length_samples.random_liking(liked(0.0, p), p["sample_cv"], rng), p)
    return length_samples.simulated(lengths, middles, shares, p["dispersion"], rng)
