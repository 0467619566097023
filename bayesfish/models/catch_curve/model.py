"""Catch curves.

Each sample has a free expected total, so with no overdispersion the counts are multinomial.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Estimator, Model, ModelOptions, PriorOption, Simulated
from bayesfish.data.fish import MAX_AGE
from bayesfish.data.sources import Source
from bayesfish.equations import mortality
from bayesfish.errors import InputError, warn
from bayesfish.hints import Axes, DataArray, Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.coordinates import conditional_scores, sum_and_share
from bayesfish.inference.declare import Tensor, Tensors, Workspace
from bayesfish.inference.distributions import observe_scattered
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Inputs
from bayesfish.models.catch_curve import design
from bayesfish.models.catch_curve.checks import check_curve
from bayesfish.models.catch_curve.columns import COLUMNS, read_ages
from bayesfish.models.catch_curve.design import in_classes, samples_of
from bayesfish.models.common import fates, rates
from bayesfish.models.common.counts import FIT_CAPTION, cells, data_and_fit, shared_plots
from bayesfish.models.common.groups import of_group
from bayesfish.models.common.rates import total_mortality
from bayesfish.options import checked, number, whole
from bayesfish.reporting.drawing import GREY, MOST_PANELS, Panel, Plot


def graph(data: Tensors, prior: Tensors, *, rate: str, by: str | None) -> None:
    """Declare the variables. `rate` is Z or F, or the typical one of the samples `by` a column."""
    import pymc as pm
    import pytensor.tensor as pt

    level, M = prior[rate], prior.get("M", 0.0)
    # Year classes that are seen again have strengths of their own; others are just noise.
    cohorts = "sample_cv" in prior
    cv = prior["sample_cv" if cohorts else "recruitment_cv"]
    sample, is_tail = data["cell_sample"], data["is_tail"]
    if by:
        if "M" in prior:
            pm.Deterministic("Z_typical", level + M)
        level *= pt.exp(prior[f"sigma_{rate[0]}"] * pm.Normal("sample_score", dims="group"))
        level = pm.Deterministic(rate[0], level, dims=by)
    total_mortality(level + M, by)
    Z = (level[sample] if by else level) + M

    log_total = pm.Normal("log_total", data["log_count"], 3.0, dims="group")
    age, width, span = data["cell_age"], data["cell_width"], data["span"]
    log_mean = log_total[sample] + mortality.log_chance_of_age(Z, age, width, span, xp=pt)
    # The oldest class sums many year classes, whose strengths partly cancel.
    cancelling = pt.tanh(Z * data["class_width"] / 2)
    variance = cv**2 * pt.switch(is_tail, cancelling, 1.0)
    if cohorts:
        sd = log_sd(prior["recruitment_cv"])
        strength = sd * pm.Normal("cohort_score", dims="year_class") - sd**2 / 2
        log_mean += strength[data["cell_cohort"]] * (1 - is_tail)
        variance += is_tail * pt.expm1(sd**2) * cancelling
    observe_scattered(data, "count", pt.exp(log_mean), variance, counts=True)


def log_sd(cv: Tensor) -> Tensor:
    """Return the sd of a lognormal's log."""
    import pytensor.tensor as pt

    return pt.sqrt(pt.log1p(cv**2))


_STOPS_ABRUPTLY = (
    "The oldest age has too many fish for there to be none older, so the table may have been cut "
    "off, or end in a plus group. Chapman-Robson {} not allow for that, which makes Z too high. "
    "Give last_age or plus_group; or open_ended=True if there were no older fish."
)
_NOT_COUNTS = (
    "The numbers at age look raised to a catch, or are rates, so they don't show how many fish "
    "were aged. Z and its interval depend on that. Give the number aged in each sample, as in "
    "sample_size=200 (--set sample_size=200)."
)
_SHORT_LIVED = 6.0  # how much higher the default priors put mortality, with classes under a year


class CatchCurve(Model):
    """Total mortality from the ages in a catch.

    From the first age on, the expected number falls by the factor `S = exp(-Z)` with each year. It
    assumes that those ages are equally catchable, and that neither mortality nor recruitment has a
    trend. One sample can't show a trend: a rise in recruitment looks like a higher Z.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `age` and `count`, the number of fish aged; or `age` alone, with a row for each
        fish. A column `year` or `sample` gives each its own Z, drawn towards the others.
    first_age : float, "peak+1" or "peak"
        The first fully selected age; or the age after the commonest, or the commonest, over all
        samples.
    last_age : float, optional
        Older fish are left out, and the curve is truncated.
    plus_group : float, optional
        The age from which fish were counted together. An age such as `10+` in the data sets it.
    open_ended : bool, optional
        Without `last_age` or `plus_group`: whether older fish would have been counted, had there
        been any. If False, the fit ends the curve at the oldest age, or before it if it looks like
        a plus group; baselines are unchanged. By default it is False where the oldest age is too
        full for there to be none older, unless `overdispersion` is off.
    sample_size : int, optional
        The number of fish aged in each sample, if `count` is raised to a catch or is per unit of
        effort. It is asked for if the numbers look so.
    class_width : float, optional
        The years in an age class. By default 1, or less where no fish is three years old.
    overdispersion : bool
        Let year classes vary in strength, by `recruitment_cv`. False gives Chapman and Robson's
        model, whose intervals are too narrow for most real samples.
    M : float or Prior, optional
        Splits Z into F and M. The ages can't do that, so the split is only as good as this prior.
    priors : mapping, optional
        For `Z`, or `F` and `M`; `recruitment_cv`; with several samples `sigma_Z` or `sigma_F`, and
        with several years `sample_cv`. `Z` and `F` then stand for `Z_typical` and `F_typical`.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 2. The tests match FSA and
    fishmethods on four data sets.

    Examples
    --------
    >>> data = bf.example("catch-curve").data  # simulated
    >>> fit = bf.CatchCurve(data).fit(seed=1)
    >>> fit.summary().loc[["Z", "S"], "median"].round(2).to_dict()
    {'Z': 0.51, 'S': 0.6}
    """

    input_table = COLUMNS
    glossary = rates.GLOSSARY | {
        "recruitment_cv": "How much year classes vary in strength, with any other extra scatter",
        "sample_cv": "Extra scatter in the counts that year classes don't explain",
    }
    limits = {"recruitment_cv": "positive or zero", "F": "positive", "F_typical": "positive"}
    graph = graph
    main = ("Z", "S")

    class Options(ModelOptions):
        first_age: Any = "peak+1"
        last_age: Annotated[float | None, checked(number, 0, MAX_AGE)] = None
        plus_group: Annotated[float | None, checked(number, 0, MAX_AGE)] = None
        open_ended: bool | None = None
        overdispersion: bool = True
        sample_size: Annotated[int | None, checked(whole, 10, 1e9)] = None
        class_width: Annotated[float | None, checked(number, 1 / 366, 1, hint="years")] = None
        M: PriorOption = None

    def __init__(self, data: Source, **options: Any) -> None:
        frame, marked = read_ages(table := self.open_table(data, **options))
        self.data, asked = frame, self.in_force
        last, plus, size = asked.last_age, asked.plus_group, asked.sample_size
        plus = marked if plus is None else number(plus, "plus_group", 0, marked or MAX_AGE)
        if last is not None and plus is not None and last >= plus:
            raise InputError(
                f"last_age must be below the plus group, {plus:g}. Lower it or drop it."
            )
        self._width = width = asked.class_width or design.usual_width(frame)
        oldest = plus if last is None else last + width
        first = design.choose_first_age(frame, asked.first_age, oldest, width)
        self._are_counts = frame["count"].dtype.kind == "i"
        if not size and table.find("count") and design.look_raised(frame):
            table.request.ask(_NOT_COUNTS, "count" * self._are_counts)
        self._is_sample = self._are_counts and not size
        self._fish = frame if self._is_sample else design.as_sample(frame, first, size)
        self._cells = self._stated_cells = design.lay_out(self._fish, first, last, plus, width)
        if (is_open := asked.open_ended) is not None and (last, plus) != (None, None):
            raise InputError("open_ended is for ages with no last_age or plus group. Drop it.")
        if is_open is None and (last, plus) == (None, None):
            abrupt = design.stops_abruptly(self._cells)
            is_open = not (abrupt and asked.overdispersion)
            if abrupt:
                warn(_STOPS_ABRUPTLY.format("and this fit do" if is_open else "does"))
        if is_open is False:
            self._cells = design.without_the_end(self._cells)
        self.settle_options(first_age=first, plus_group=plus, open_ended=is_open, class_width=width)
        self._by = frame.columns[0] if self._cells["sample"].nunique() > 1 else None
        if not asked.overdispersion and "recruitment_cv" in asked.priors:
            raise InputError("There is a prior for recruitment_cv, but overdispersion is off.")
        self.set_priors()

    def default_priors(self) -> dict[str, Prior]:
        split = "M" in self.given_priors
        rate, scattered = "F" if split else "Z", self.in_force.overdispersion
        # F may be next to nothing, which a lognormal would not allow.
        factor, Z = 1.0 if self._width == 1 else _SHORT_LIVED, LogNormal.between(*rates.Z_RANGE)
        level: Prior = HalfNormal(sd=1.5 * factor)
        level = level if split else LogNormal(median=Z.median * factor, log_sd=Z.log_sd)
        defaults: dict[str, Prior] = {f"{rate}_typical" if self._by else rate: level}
        if split:
            defaults["M"] = LogNormal.between(*rates.M_RANGE)
        if self._by:
            defaults[f"sigma_{rate}"] = HalfNormal(sd=0.7 if split else 0.4)
        defaults["recruitment_cv"] = HalfNormal(sd=0.6) if scattered else Fixed(0)
        if self._by == "year" and scattered:
            defaults["sample_cv"] = HalfNormal(sd=0.3)
        return defaults

    def _classes(self, sample: Any = None) -> np.ndarray:
        """Return the counts by age of one sample, or of all together."""
        rows = self._stated_cells
        rows = rows if sample is None else rows[rows["sample"] == sample]
        return rows.groupby("age")["count"].sum().to_numpy()

    def _chapman_robson(self, sample: Any = None, overdispersion: bool = False) -> pd.DataFrame:
        ending = "truncated" if self.in_force.last_age is not None else "open"
        ending = "plus" if ending == "open" and self.in_force.plus_group is not None else ending
        counts = self._classes(sample)
        found = classical.chapman_robson(counts, last_age=ending, overdispersion=overdispersion)
        return _per_year(found, self._width)

    def _regression(self, sample: Any, weighted: bool) -> pd.DataFrame:
        """Regress on the numbers as given, with weights that go by the sample's size."""
        rows, cells = self.data, self._stated_cells
        rows = rows if sample is None else rows[design.samples_of(rows) == sample]
        classes = design.in_classes(rows["age"], self.in_force.first_age, self._width)
        single = range(cells["age"][~cells["is_tail"]].max() + 1)
        numbers = rows["count"].groupby(classes).sum().reindex(single, fill_value=0)
        scale = self._classes(sample)[: len(single)].sum() / max(numbers.sum(), 1e-300)
        found = classical.catch_curve_regression(numbers * scale, weighted=weighted)
        return _per_year(found, self._width)

    def baselines(self) -> Baselines:
        for sample in self._cells["sample"].unique() if self._by else [None]:
            methods: dict[str, Estimator] = {}
            if self._are_counts or self.in_force.sample_size:
                methods["Chapman-Robson"] = partial(self._chapman_robson, sample)
                methods["Chapman-Robson, overdispersed"] = partial(
                    self._chapman_robson, sample, True
                )
            methods["Regression"] = partial(self._regression, sample, False)
            methods["Weighted regression"] = partial(self._regression, sample, True)
            for method, estimator in methods.items():
                yield method, estimator if sample is None else of_group(f"[{sample}]", estimator)
        limited = self.in_force.last_age is not None or self.in_force.plus_group is not None
        if design.are_exact(self.data) and self._width == 1 and not (limited or self._by):
            fish = self._fish[self._fish["age"] >= self.in_force.first_age]
            total = fish["count"] @ (fish["age"] - self.in_force.first_age)
            yield "(n-1)/T", lambda: classical.exact_times(fish["count"].sum(), total)

    def structure(self) -> dict[str, Any]:
        return {"rate": next(iter(self.priors)), "by": self._by}

    def geometry(self, sampler: Workspace) -> None:
        """Trade F and M for their sum and share, and measure deviations in their spread."""
        import pytensor.tensor as pt

        data, prior, rate = sampler.data, sampler.prior, sampler.options["rate"]
        if "M" in prior:
            sum_and_share(sampler, rate, "M")
        cv = prior["sample_cv" if "sample_cv" in prior else "recruitment_cv"]
        weights = 1 / (1 / (data["guide_count"] + 0.5) + cv**2)
        if sampler.options["by"]:
            leverage = weights * data["guide_leverage"]
            information = pt.zeros(data["log_count"].shape[0])[data["cell_sample"]].inc(leverage)
            conditional_scores(sampler, "sample_score", prior[f"sigma_{rate[0]}"], information)
        if "sample_cv" in prior:
            seen = weights * (1 - data["is_tail"])
            information = pt.zeros(data["n_cohorts"])[data["cell_cohort"]].inc(seen)
            conditional_scores(
                sampler, "cohort_score", log_sd(prior["recruitment_cv"]), information
            )

    def inputs(self) -> Inputs:
        return design.make_inputs(self._cells, self._by, self.priors, self._width)

    def current_F(self, fit: Fit) -> DataArray:
        return fit.draws("F")

    yearly_F = current_F

    def sampled_ages(self) -> tuple[float, float]:
        first, last = self.in_force.first_age, self.in_force.last_age
        fish = self.data[self.data["age"].between(first, last or np.inf)]
        return first, float(np.average(fish["age"], weights=fish["count"]))

    def quantities(self, posterior: Dataset) -> list[str]:
        split = ["F", "M"] if "M" in self.priors else []
        return self.with_free("Z", "S", *split, *(["Z_typical"] if self._by else []))

    def unavailable(self) -> dict[str, str]:
        reason = f"Ages give Z alone. To split it into F and M, give {rates.M_REMEDY}."
        return {} if "M" in self.priors else dict.fromkeys("FM", reason)

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield from check_curve(fit, self._cells, self._chapman_robson)
        yield from self.check_priors(fit, "Z", "Z_typical", "F", "F_typical")

    def findings(self, fit: Fit) -> list[str]:
        posterior = fit.posterior
        if self._by == "year":
            said = rates.findings(posterior.isel(year=-1), f" in {self._cells['sample'].max()}")
        elif self._by:
            typical = {x: posterior[f"{x}_typical"] for x in "ZF" if x in posterior}
            said = rates.findings(posterior.assign(typical), " in a typical sample")
        else:
            said = rates.findings(posterior)
        if "M" in self.priors:
            said.append("The split into F and M rests on the prior for M.")
        return [
            *said,
            "This assumes no trend in recruitment, and equal catchability at these ages.",
        ]

    def figures(self, fit: Fit) -> dict[str, Plot]:
        first, table = self.in_force.first_age, self._fish
        width = self._width

        def panels() -> Iterator[Panel]:
            arrays = cells(fit, "count")
            shown = self._cells
            if self.in_force.plus_group is None:
                shown = shown[~shown["is_tail"]]
            for sample, rows in list(shown.groupby("sample"))[-MOST_PANELS:]:
                own = table[samples_of(table) == sample]
                counts = own["count"].groupby(in_classes(own["age"], first, width)).sum()
                unused = counts[(counts.index < 0) | (counts.index > rows["age"].max())]
                unused = unused[unused.index < 0] if self._cells["is_tail"].any() else unused
                used = [array[..., rows.index] for array in arrays]
                draw = partial(
                    _curve,
                    first + rows["age"] * width,
                    used,
                    unused.set_axis(first + unused.index * width),
                )
                yield Panel(str(sample) if self._by else "Fish by age", draw)

        plus = self.in_force.plus_group is not None and self.in_force.last_age is None
        tail = " The last point holds all older fish too." if plus else ""
        curve = Plot(
            "The catch curve",
            f"{FIT_CAPTION} Hollow points are ages that were not used.{tail}",
            panels,
            size=(4.4, 2.9) if self._by else (5.2, 3.6),
        )
        caption = (
            "Plain Chapman-Robson takes all year classes as equally strong, so "
            "its interval is usually too narrow. The regressions tend to make Z too low."
        )
        return {"curve": curve} | shared_plots(fit, "Z", caption)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        first, has_tail = self.in_force.first_age, self._cells["is_tail"].any()
        totals, rate = self._cells.groupby("sample")["count"].sum(), next(iter(truth))
        levels = truth[rate] * np.exp(rng.normal(0, truth.get(f"sigma_{rate[0]}", 0), len(totals)))
        Z, top, width = levels + truth.get("M", 0), self._cells["age"].max(), self._width
        n_ages = 1 + (oldest_age(Z.min() * width, int(MAX_AGE - first)) if has_tail else top)
        back = (
            totals.index.max() - totals.index if self._by == "year" else np.zeros(len(totals), int)
        ) * round(1 / width)
        shared = fates.scatter(rng, truth["recruitment_cv"], n_ages + back.max())
        samples = design.samples_of(self.data)
        tables = [self._fish[design.in_classes(self._fish["age"], first, width) < 0]]
        for (sample, n), z, lag in zip(totals.items(), Z, back, strict=True):
            if self._by == "year":
                strengths = shared[lag:][:n_ages] * fates.scatter(
                    rng, truth.get("sample_cv", 0), n_ages
                )
            else:
                strengths = fates.scatter(rng, truth["recruitment_cv"], n_ages)
            counts = pd.Series(sample_ages(rng, n, z * width, strengths))
            if self.in_force.plus_group is not None:
                counts = counts.groupby(np.minimum(counts.index, top)).sum()
            counts = counts.loc[: counts[counts > 0].index.max()]
            table = pd.DataFrame(
                {samples.name: sample, "age": first + counts.index * width, "count": counts}
            )
            tables.append(table[self.data.columns])
        if self._by:
            truth[rate[0]] = levels
        table = pd.concat(tables).sort_values(list(self.data)[:-1], ignore_index=True)
        Z = Z if self._by else float(Z[0])
        return table, truth | {"Z": Z, "S": np.exp(-Z)}

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"class_width": 1.0} | options

    def describe(self) -> str:
        first, plus = self.in_force.first_age, self.in_force.plus_group
        end = "and over" if plus is None else f"to {plus:g}+"
        if not self._cells["is_tail"].any():
            end = f"to {first + self._cells['age'].max() * self._width:.4g}"
        several = f", {self._cells['sample'].nunique()} {self._by}s" if self._by else ""
        fish = f"{self._cells['count'].sum():,} fish" if self._is_sample else "numbers"
        return f"Catch curve, {fish} of ages {first:.4g} {end}{several}"


def _per_year(table: pd.DataFrame, width: float) -> pd.DataFrame:
    """Turn S and Z for one age class into those for a year."""
    S, yearly = table.loc["S"], table / width
    yearly.loc["S"] = S.clip(lower=0) ** (1 / width) if width < 1 else S
    yearly.loc["S", "se"] = S["se"] * S["estimate"] ** (1 / width - 1) / width
    return yearly


def sample_ages(rng: np.random.Generator, n: int, Z: float, strengths: np.ndarray) -> np.ndarray:
    """Return the numbers by age among n living fish.

    Fish are recruited in proportion to `strengths`, from this year's class back, and each draws a
    life span. Those still alive are the stock. Above `MOST_FISH`, the ages are dealt out again.
    """
    wanted, counts = min(n, fates.MOST_FISH), np.zeros(len(strengths), dtype=np.int64)
    while (missing := wanted - counts.sum()) > 0:
        batch = min(20 * missing + 1000, fates.MOST_FISH)
        ages = rng.choice(len(strengths), batch, p=strengths / strengths.sum())
        counts += np.bincount(ages[fates.waits(rng, Z, batch) > ages][:missing], None, len(counts))
    return counts if wanted == n else rng.multinomial(n, counts / wanted)


def oldest_age(Z: float, limit: int) -> int:
    """Return an age that next to no fish reaches."""
    return min(math.ceil(20 / Z), limit)


def _curve(ages: pd.Series, used: list[np.ndarray], unused: pd.Series, axes: Axes) -> None:
    axes.plot(unused.index, unused, "o", color=GREY, markerfacecolor="none", markersize=4)
    data_and_fit(ages, used, ("Age", "Fish (log scale)"), axes, log=True)
