"""The public face of the model of year classes under varying effort."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source, title_of
from bayesfish.data.removals import are_counts
from bayesfish.errors import InputError, warn
from bayesfish.inference.convergence import Check
from bayesfish.inference.guides import SumAndShare
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Program, Start
from bayesfish.models import count_checks, fates, rates
from bayesfish.models.base import Estimator
from bayesfish.models.cohort_mortality.columns import COLUMNS, read_cohorts
from bayesfish.models.fit import Fit
from bayesfish.models.parametric import ParametricModel, gather

if TYPE_CHECKING:
    import xarray as xr

_ONLY_Z = rates.not_separable("constant effort", "years with other levels of effort")


class CohortMortality(ParametricModel):
    """M and q from how fast year classes' catches fall when effort is high and when it is low.

    It assumes that all the ages given are equally catchable, that M is constant, and that q has no
    trend. The size of each year class is unknown.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `cohort` or `age`, `year`, `catch` in numbers, and `effort`. A blank catch is
        unknown.
    counts : bool, optional
        Whether catches are whole fish, and so negative binomial; if not, as with thousands of fish,
        they are gamma. By default, whether they are all whole numbers.
    M : float or Prior, optional
        Short for `priors={"M": ...}`.
    priors : mapping, optional
        For `M` and `q`, or for `Z` if effort is constant; `catch_cv`; and, where cohorts share
        their years, `sigma_q`, the log sd of yearly catchability. A number is fixed.
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, equations 2.36 to 2.42.
    """

    _columns = COLUMNS
    _main = ("M", "q", "F", "Z")
    _may_be_zero = ("M", "catch_cv", "sigma_q")

    def __init__(
        self,
        data: Source,
        *,
        counts: bool | None = None,
        M: Prior | float | None = None,
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        self._frame = table = read_cohorts(self._open(data, columns, decimal, sheet))
        self._name = title_of(data) if name is None else str(name)
        self._options = {"counts": are_counts(table["catch"], counts, "numbers in other units")}
        seen = table["catch"].notna() & (table["effort"] > 0)
        if not self._options["counts"] and (zeros := int((seen & (table["catch"] == 0)).sum())):
            warn(f"Catches that aren't counts can't be zero, so {zeros} such are left out.")
            seen &= table["catch"] > 0
        seen &= table["catch"].groupby(table["cohort"]).transform("sum") > 0
        self._seen = table[seen]
        if self._seen["cohort"].is_unique:
            raise InputError(
                "No year class has catches in two or more years, so none shows mortality. Check "
                "the column cohort or age."
            )
        given = gather(priors, M=M)
        self._set_priors(given, self._defaults(given))
        if not self._options["counts"] and self._priors["catch_cv"] == Fixed(0):
            raise InputError("catch_cv can be 0 only for counts of fish. Give it a prior.")

    def _defaults(self, given: Mapping[str, Any]) -> dict[str, Prior]:
        table, effort = self._frame, self._frame["effort"]
        scatter = HalfNormal(sd=0.4) if self._options["counts"] else LogNormal.between(0.02, 0.8)
        if effort.nunique() == 1 and not given.keys() & {"q", "M"}:
            return {"Z": rates.Z_PRIOR, "catch_cv": scatter}
        defaults = {
            "q": rates.fishing_prior(effort.mean()),
            "M": rates.M_PRIOR,
            "catch_cv": scatter,
        }
        one_fishery = (effort.groupby(table["year"]).nunique() == 1).all()
        shared = one_fishery and not self._seen["year"].is_unique
        return defaults | ({"sigma_q": HalfNormal(sd=0.3)} if shared else {})

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        table = self._frame.assign(age=self._frame.groupby("cohort").cumcount())
        catch, effort = (
            table.pivot(index="cohort", columns="age", values=x) for x in ("catch", "effort")
        )
        yield "Beverton-Holt regression", lambda: classical.beverton_holt_regression(catch, effort)

    def _program(self) -> Program:
        table, seen, counts = self._frame, self._seen, self._options["counts"]
        year, years = pd.factorize(table["year"], sort=True)
        cohort, cohorts = pd.factorize(seen["cohort"])
        log_catch = np.log(np.bincount(cohort, seen["catch"]))
        year_effects = "sigma_q" in self._priors
        pair = {name: prior for name, prior in self._priors.items() if name in ("q", "M")}
        guide = SumAndShare(pair, table["effort"].mean(), precision=0.03)
        data = {
            "effort": table["effort"],
            "row_year": year,
            "row_share": 1 / np.bincount(year)[year],
            "n_years": len(years),
            "seen": seen.index,
            "first_row": seen.index - table.groupby("cohort").cumcount()[seen.index],
            "cell_cohort": cohort,
            "log_catch": log_catch,
            "observed_catch": seen["catch"].astype("int64" if counts else float),
            "guide_variance": counts / (seen["catch"] + 0.5),
        }

        def start(rng: np.random.Generator) -> Start:
            scores = {"q_score": rng.normal(0, 0.3, len(years))} if year_effects else {}
            totals = {"log_total": rng.normal(log_catch, 0.1)}
            return Start(coordinates=guide.start(rng) | scores | totals)

        return Program(
            graph=f"{__package__}.graph",
            options={"separable": bool(pair), "year_effects": year_effects, "counts": counts},
            data={name: np.asarray(values) for name, values in data.items()} | guide.data(),
            priors=self._priors,
            coords={
                "year": list(years),
                "step": range(len(years)),
                "cohort": list(cohorts),
                "group": range(len(cohorts)),
                "cell": range(len(seen)),
            },
            observed=("catch",),
            start=start,
        )

    def derive(self, posterior: xr.Dataset) -> xr.Dataset:
        if "Z" not in self._priors:
            posterior = posterior.assign(Z=posterior["F"] + posterior["M"])
        return posterior.assign(S=np.exp(-posterior["Z"]))

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        return self._with_free(*([] if "Z" in self._priors else ["M", "q", "F"]), "Z", "S")

    def _unavailable(self) -> dict[str, str]:
        return dict.fromkeys(["F", "M", "q", "N0"], _ONLY_Z.advice) if "Z" in self._priors else {}

    def checks(self, fit: Fit) -> Iterator[Check]:
        if "Z" in self._priors:
            yield _ONLY_Z
        else:
            remedy = "more years, with more contrast in effort"
            yield rates.told_apart(fit._variable("F"), fit._variable("M"), remedy)
        yield count_checks.predictive_fit(
            fit,
            "catch",
            "The catches scatter more than the model allows, so the intervals are too narrow. "
            "Check the largest residuals, and widen the prior for catch_cv.",
        )
        ages = self._frame.groupby("cohort").cumcount()[self._seen.index].to_numpy()
        if ages.max() >= 3:
            yield count_checks.straight_line(
                fit,
                "catch",
                self._seen["cohort"].to_numpy(),
                ages,
                "Catches are lower than expected at the youngest and oldest ages, which biases M "
                "and q. Leave out the ages that are not fully caught.",
                "Catches fall faster at young ages than at old ones, so M or q depends on age or "
                "has changed. Fit the younger and the older ages apart.",
            )
        yield from self._prior_checks(fit, "q", "M", "Z")

    def findings(self, fit: Fit) -> list[str]:
        posterior = fit._group("posterior")
        if "Z" in self._priors:
            return [*rates.findings(posterior), "M and q are not separable under constant effort."]
        return rates.findings(posterior.isel(year=-1), f" in {self._frame['year'].max()}")

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth = self._truth(parameters, rng, "N0")
        table, counts = self.data, self._options["counts"]
        year = pd.factorize(table["year"], sort=True)[0]
        M = truth.get("M", 0.0)
        F = truth["q"] * table["effort"] if "q" in truth else pd.Series(truth["Z"], table.index)
        F = F * np.exp(rng.normal(0, truth.get("sigma_q", 0), year.max() + 1))[year]
        sizes = []
        for _, rows in table.groupby("cohort"):
            own = F[rows.index].to_numpy()
            # Unless it is given, a year class is as large as it takes to yield the real catch.
            yielded = fates.catches(rng, 20_000, M, own, True)[rows["catch"].notna()].sum()
            sizes.append(truth.get("N0", rows["catch"].sum() * 20_000 / max(yielded, 1)))
            caught = fates.catches(rng, sizes[-1], M, own, counts)
            caught = caught * fates.scatter(rng, truth["catch_cv"], len(rows))
            caught = np.floor(caught + rng.random(len(rows))) if counts else caught
            table.loc[rows.index, "catch"] = np.where(rows["catch"].isna(), np.nan, caught)
        if "q" in truth:
            by_year = F.groupby(year).mean().to_numpy()
            truth |= {"N0": np.array(sizes), "F": by_year, "Z": by_year + M}
        return table, truth

    def describe(self) -> str:
        n, years = self._seen["cohort"].nunique(), self._frame["year"]
        cohorts = "one year class" if n == 1 else f"{n} year classes"
        return f"Cohort mortality model, {cohorts}, {years.min()} to {years.max()}"
