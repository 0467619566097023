"""The public face of the catch curve."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.arguments import flag, number, whole
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import check_priors, gather
from bayesfish.core.parts import fates, rates
from bayesfish.core.parts.groups import of_group
from bayesfish.data.ages import MAX_AGE
from bayesfish.data.sources import Source
from bayesfish.errors import InputError, warn
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Inputs
from bayesfish.lazy import DataArray, Dataset, deferred, equations
from bayesfish.models.catch_curve import design
from bayesfish.models.catch_curve.checks import check_curve
from bayesfish.models.catch_curve.columns import COLUMNS, read_ages
from bayesfish.models.catch_curve.simulation import oldest_age, sample_ages

_STOPS_ABRUPTLY = (
    "The oldest age has too many fish for there to be none older, so the table may have been cut "
    "off, or end in a plus group. Chapman-Robson {} not allow for that, which makes Z too high. "
    "Give last_age or plus_group; or open_ended=True if there were no older fish."
)

_NOT_COUNTS = (
    "The numbers at age aren't whole, so they don't show how many fish were aged. Each sample is "
    f"taken to be worth {design.USUAL_SIZE} fish of the ages used. If you know its size, give "
    "sample_size."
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
        effort. Numbers that aren't whole count by default as 200 fish from the first age on.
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
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = ("Z", "S")

    def __init__(
        self,
        data: Source,
        *,
        first_age: float | str = "peak+1",
        last_age: float | None = None,
        plus_group: float | None = None,
        open_ended: bool | None = None,
        overdispersion: bool = True,
        sample_size: int | None = None,
        class_width: float | None = None,
        M: Prior | float | None = None,
        priors: Given = None,
        **common: Any,
    ) -> None:
        frame, marked = read_ages(self.open_table(data, **common))
        self.data = frame
        last = None if last_age is None else number(last_age, "last_age", 0, MAX_AGE)
        plus = (
            marked if plus_group is None else number(plus_group, "plus_group", 0, marked or MAX_AGE)
        )
        if last is not None and plus is not None and last >= plus:
            raise InputError(
                f"last_age must be below the plus group, {plus:g}. Lower it or drop it."
            )
        width = design.usual_width(self.data) if class_width is None else class_width
        self._width = width = number(width, "class_width (years)", 1 / 366, 1)
        oldest = plus if last is None else last + width
        first = design.choose_first_age(self.data, first_age, oldest, width)
        size = None if sample_size is None else whole(sample_size, "sample_size", 10, 1e9)
        self._are_counts = self.data["count"].dtype.kind == "i"
        if not (self._are_counts or size):
            warn(_NOT_COUNTS)
        self._is_sample = self._are_counts and not size
        self._fish = frame if self._is_sample else design.as_sample(self.data, first, size)
        self._cells = self._stated_cells = design.lay_out(self._fish, first, last, plus, width)
        if open_ended is not None and (last, plus) != (None, None):
            raise InputError("open_ended is for ages with no last_age or plus group. Drop it.")
        if open_ended is None and (last, plus) == (None, None):
            abrupt = design.stops_abruptly(self._cells)
            open_ended = not (abrupt and overdispersion)
            if abrupt:
                warn(_STOPS_ABRUPTLY.format("and this fit do" if open_ended else "does"))
        if open_ended is not None and not flag(open_ended, "open_ended"):
            self._cells = design.without_the_end(self._cells)
        self.options = {
            "first_age": first,
            "last_age": last,
            "plus_group": plus,
            "open_ended": None if open_ended is None else bool(open_ended),
            "overdispersion": flag(overdispersion, "overdispersion"),
            "sample_size": size,
            "class_width": width,
        }
        self._by = self.data.columns[0] if self._cells["sample"].nunique() > 1 else None
        given = gather(priors, M=M)
        if not overdispersion and "recruitment_cv" in given:
            raise InputError("There is a prior for recruitment_cv, but overdispersion is off.")
        self.set_priors(given)

    def default_priors(self) -> dict[str, Prior]:
        split = "M" in self.given_priors
        rate, scattered = "F" if split else "Z", self.options["overdispersion"]
        # F may be next to nothing, which a lognormal would not allow.
        factor, Z = 1.0 if self._width == 1 else _SHORT_LIVED, rates.Z_PRIOR
        level: Prior = HalfNormal(sd=1.5 * factor)
        level = level if split else LogNormal(median=Z.median * factor, log_sd=Z.log_sd)
        defaults: dict[str, Prior] = {f"{rate}_typical" if self._by else rate: level}
        if split:
            defaults["M"] = rates.M_PRIOR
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
        ending = "truncated" if self.options["last_age"] is not None else "open"
        ending = "plus" if ending == "open" and self.options["plus_group"] is not None else ending
        counts = self._classes(sample)
        found = classical.chapman_robson(counts, last_age=ending, overdispersion=overdispersion)
        return _per_year(found, self._width)

    def _regression(self, sample: Any, weighted: bool) -> pd.DataFrame:
        """Regress on the numbers as given, with weights that go by the sample's size."""
        rows, cells = self.data, self._stated_cells
        rows = rows if sample is None else rows[design.samples_of(rows) == sample]
        classes = design.in_classes(rows["age"], self.options["first_age"], self._width)
        single = range(cells["age"][~cells["is_tail"]].max() + 1)
        numbers = rows["count"].groupby(classes).sum().reindex(single, fill_value=0)
        scale = self._classes(sample)[: len(single)].sum() / max(numbers.sum(), 1e-300)
        found = classical.catch_curve_regression(numbers * scale, weighted=weighted)
        return _per_year(found, self._width)

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        for sample in self._cells["sample"].unique() if self._by else [None]:
            methods: dict[str, Estimator] = {}
            if self._are_counts or self.options["sample_size"]:
                methods["Chapman-Robson"] = partial(self._chapman_robson, sample)
                methods["Chapman-Robson, overdispersed"] = partial(
                    self._chapman_robson, sample, True
                )
            methods["Regression"] = partial(self._regression, sample, False)
            methods["Weighted regression"] = partial(self._regression, sample, True)
            for method, estimator in methods.items():
                yield method, estimator if sample is None else of_group(f"[{sample}]", estimator)
        limited = self.options["last_age"] is not None or self.options["plus_group"] is not None
        if design.are_exact(self.data) and self._width == 1 and not (limited or self._by):
            fish = self._fish[self._fish["age"] >= self.options["first_age"]]
            total = fish["count"] @ (fish["age"] - self.options["first_age"])
            yield "(n-1)/T", lambda: classical.exact_times(fish["count"].sum(), total)

    def structure(self) -> dict[str, Any]:
        return {"rate": next(iter(self.priors)), "by": self._by}

    def inputs(self) -> Inputs:
        return design.make_inputs(self._cells, self._by, self.priors, self._width)

    def current_F(self, fit: Fit) -> DataArray:
        return fit.draws("F")

    yearly_F = current_F

    def sampled_ages(self) -> tuple[float, float]:
        first, last = (self.options[name] for name in ("first_age", "last_age"))
        fish = self.data[self.data["age"].between(first, last or np.inf)]
        return first, float(np.average(fish["age"], weights=fish["count"]))

    def quantities(self, posterior: Dataset) -> list[str]:
        split = ["F", "M"] if "M" in self.priors else []
        return self.with_free("Z", "S", *split, *(["Z_typical"] if self._by else []))

    def unavailable(self) -> dict[str, str]:
        reason = f"Ages give Z alone. To split it into F and M, give {rates.M_REMEDY}."
        return {} if "M" in self.priors else dict.fromkeys("FM", reason)

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield from check_curve(
            fit, self._cells, self.options, self.priors.get("M"), self._chapman_robson
        )
        yield from check_priors(fit, "Z", "Z_typical", "F", "F_typical")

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

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        first, has_tail = self.options["first_age"], self._cells["is_tail"].any()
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
            if self.options["plus_group"] is not None:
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
        first, plus = self.options["first_age"], self.options["plus_group"]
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
