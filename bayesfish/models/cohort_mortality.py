"""Year classes' catches under varying effort.

Each year class has a free expected total catch, so its unknown size says nothing of M or q.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, ModelOptions, PriorOption, Simulated
from bayesfish.data import values
from bayesfish.data.fish import ages_and_plus_group
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.removals import REMOVED, are_counts, read_catch, read_effort
from bayesfish.data.roles import AGE, EFFORT, YEAR
from bayesfish.data.sources import Source
from bayesfish.data.table import Table
from bayesfish.equations import mortality
from bayesfish.errors import InputError, listing, warn
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.coordinates import SumAndShare, conditional_scores, sum_and_share
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.distributions import observe_scattered
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Inputs, Start
from bayesfish.models.common import fates, rates
from bayesfish.models.common.counts import (
    FIT_CAPTION,
    panels_of,
    predictive_fit,
    shared_plots,
    straight_line,
)
from bayesfish.models.common.rates import total_mortality
from bayesfish.reporting.drawing import Plot


def graph(data: Tensors, prior: Tensors, *, counts: bool) -> None:
    """Declare the model's variables."""
    import pymc as pm
    import pytensor.tensor as pt

    cv, year, seen = prior["catch_cv"], data["row_year"], data["seen"]
    if "q" in prior:
        F, M = prior["q"] * data["effort"], prior["M"]
    else:
        M = prior["Z"] / 2  # any split has the same likelihood
        F = M * data["effort"] / data["effort"][0]
    if "sigma_q" in prior:
        F *= pt.exp(prior["sigma_q"] * pm.Normal("q_score", dims="step"))[year]
    so_far = pt.cumsum(F + M) - (F + M)
    hazard = so_far[seen] - so_far[data["first_row"]]
    log_p = mortality.log_chance_of_capture(F[seen], M, 1.0, hazard, xp=pt)
    log_total = pm.Normal("log_total", data["log_catch"], 3.0, dims="group")
    cohort = data["cell_cohort"]
    log_N0 = log_total - pt.log(pt.zeros(log_total.shape[0])[cohort].inc(pt.exp(log_p)))
    if "q" in prior:
        pm.Deterministic("N0", pt.exp(log_N0), dims="cohort")
        by_year = pt.zeros(data["n_years"])[year].inc(F * data["row_share"])
        pm.Deterministic("F", by_year, dims="year")
        total_mortality(by_year + M, "year")
    else:
        total_mortality(prior["Z"])
    expected = pt.exp(log_N0[cohort] + log_p)
    observe_scattered(data, "catch", expected, cv**2, counts)


_ONLY_Z = rates.not_separable("constant effort", "years with other levels of effort")
COLUMNS = Columns(
    (YEAR, Role("cohort", "<cohort>"), AGE, REMOVED, replace(EFFORT, several="parts")),
    layouts=(Across("age", "catch"),),
    harmless="<yearly> <age>",
    max_rows=3000,
)


class CohortMortality(Model):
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
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, equations 2.36 to 2.42.

    Examples
    --------
    >>> data = bf.example("cohort-mortality").data  # simulated
    >>> fit = bf.CohortMortality(data).fit(seed=1)
    >>> fit.summary().loc[["M"], "median"].round(2).to_dict()
    {'M': 0.27}
    """

    input_table = COLUMNS
    glossary = rates.GLOSSARY | {
        "catch_cv": "Scatter in the catches, beyond that of counting fish",
        "sigma_q": "How much log catchability varies from year to year",
    }
    limits = dict.fromkeys(["M", "catch_cv"], "positive or zero")
    graph = graph
    main = ("M", "q", "F", "Z")

    class Options(ModelOptions):
        counts: bool | None = None
        M: PriorOption = None

    def __init__(self, data: Source, **options: Any) -> None:
        self.data = table = read_cohorts(self.open_table(data, **options))
        counts = are_counts(table["catch"], self.in_force.counts, "numbers in other units")
        self.settle_options(counts=counts)
        seen = table["catch"].notna() & (table["effort"] > 0)
        if not counts and (zeros := int((seen & (table["catch"] == 0)).sum())):
            warn(f"Catches that aren't counts can't be zero, so {zeros} such are left out.")
            seen &= table["catch"] > 0
        seen &= table["catch"].groupby(table["cohort"]).transform("sum") > 0
        self._seen = table[seen]
        if self._seen["cohort"].is_unique:
            raise InputError(
                "No year class has catches in two or more years, so none shows mortality. Check "
                "the column cohort or age."
            )
        self.set_priors()
        if not counts and self.priors["catch_cv"] == Fixed(0):
            raise InputError("catch_cv can be 0 only for counts of fish. Give it a prior.")

    def default_priors(self) -> dict[str, Prior]:
        table, effort = self.data, self.data["effort"]
        scatter = HalfNormal(sd=0.4) if self.in_force.counts else LogNormal.between(0.02, 0.8)
        if effort.nunique() == 1 and not self.given_priors.keys() & {"q", "M"}:
            return {"Z": LogNormal.between(*rates.Z_RANGE), "catch_cv": scatter}
        defaults = {
            "q": rates.fishing_prior(effort.mean()),
            "M": LogNormal.between(*rates.M_RANGE),
            "catch_cv": scatter,
        }
        one_fishery = (effort.groupby(table["year"]).nunique() == 1).all()
        shared = one_fishery and not self._seen["year"].is_unique
        return defaults | ({"sigma_q": HalfNormal(sd=0.3)} if shared else {})

    def baselines(self) -> Baselines:
        table = self.data.assign(age=self.data.groupby("cohort").cumcount())
        catch, effort = (
            table.pivot(index="cohort", columns="age", values=x) for x in ("catch", "effort")
        )
        yield "Beverton-Holt regression", lambda: classical.beverton_holt_regression(catch, effort)

    def structure(self) -> dict[str, Any]:
        return {"counts": self.in_force.counts}

    def geometry(self, sampler: Workspace) -> None:
        """Trade q and M for their sum and share, and measure yearly effects in their spread."""
        import pytensor.tensor as pt

        data, prior = sampler.data, sampler.prior
        if "q" in prior:
            sum_and_share(sampler, "q", "M")
        if "sigma_q" in prior:
            weights = 1 / (data["guide_variance"] + prior["catch_cv"] ** 2)
            information = pt.zeros(data["n_years"])[data["row_year"][data["seen"]]].inc(weights)
            conditional_scores(sampler, "q_score", prior["sigma_q"], information)

    def inputs(self) -> Inputs:
        table, seen, counts = self.data, self._seen, self.in_force.counts
        year, years = pd.factorize(table["year"], sort=True)
        cohort, cohorts = pd.factorize(seen["cohort"])
        log_catch = np.log(np.bincount(cohort, seen["catch"]))
        year_effects = "sigma_q" in self.priors
        pair = {name: prior for name, prior in self.priors.items() if name in ("q", "M")}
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

        coords = {"year": list(years), "step": range(len(years)), "cohort": list(cohorts)}
        coords |= {"group": range(len(cohorts)), "cell": range(len(seen))}
        return Inputs(data | guide.data(), coords, start)

    def current_F(self, fit: Fit) -> DataArray:
        return fit.draws("F")

    yearly_F = current_F

    def quantities(self, posterior: Dataset) -> list[str]:
        return self.with_free(*([] if "Z" in self.priors else ["M", "q", "F"]), "Z", "S")

    def unavailable(self) -> dict[str, str]:
        return dict.fromkeys(["F", "M", "q", "N0"], _ONLY_Z.advice) if "Z" in self.priors else {}

    def checks(self, fit: Fit) -> Iterator[Check]:
        if "Z" in self.priors:
            yield _ONLY_Z
        else:
            remedy = "more years, with more contrast in effort"
            yield rates.told_apart(fit.draws("F"), fit.draws("M"), remedy)
        yield predictive_fit(
            fit,
            "catch",
            "The catches scatter more than the model allows, so the intervals are too narrow. "
            "Check the largest residuals, and widen the prior for catch_cv.",
        )
        ages = self.data.groupby("cohort").cumcount()[self._seen.index].to_numpy()
        if ages.max() >= 3:
            yield straight_line(
                fit,
                "catch",
                self._seen["cohort"].to_numpy(),
                ages,
                "Catches are lower than expected at the youngest and oldest ages, which biases M "
                "and q. Leave out the ages that are not fully caught.",
                "Catches fall faster at young ages than at old ones, so M or q depends on age or "
                "has changed. Fit the younger and the older ages apart.",
            )
        yield from self.check_priors(fit, "q", "M", "Z")

    def findings(self, fit: Fit) -> list[str]:
        posterior = fit.posterior
        if "Z" in self.priors:
            return [*rates.findings(posterior), "M and q are not separable under constant effort."]
        return rates.findings(posterior.isel(year=-1), f" in {self.data['year'].max()}")

    def figures(self, fit: Fit) -> dict[str, Plot]:
        cohorts = self._seen.reset_index(drop=True).groupby("cohort")["year"]
        followed = {f"Year class {name}": years for name, years in cohorts if len(years) > 1}
        panels = partial(panels_of, fit, "catch", followed, "Catch")
        caption = "The regression takes catchability as the same in every year."
        catches = Plot("Catches by year class", FIT_CAPTION, panels, size=(2.9, 2.2))
        return {"catches": catches} | shared_plots(fit, "Mq", caption)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng, "N0")
        table, counts = self.data, self.in_force.counts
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
        n, years = self._seen["cohort"].nunique(), self.data["year"]
        cohorts = "one year class" if n == 1 else f"{n} year classes"
        return f"Cohort mortality model, {cohorts}, {years.min()} to {years.max()}"


def read_cohorts(table: Table) -> pd.DataFrame:
    """Return `cohort`, `year`, `catch` and `effort`, with each cohort's years consecutive."""
    column = table.require("year")
    year, catch = table.years(column), read_catch(table, None)
    frame = pd.DataFrame(
        {
            "cohort": _cohorts(table, year),
            "year": year,
            "catch": catch,
            "effort": read_effort(table, catch),
        }
    )
    table.refuse(
        column,
        frame.duplicated(["cohort", "year"]).to_numpy(),
        "this cohort has two rows for {}. Add them up, or tell cohorts apart by cohort or age.",
    )
    settle(table, "CohortMortality reads cohort or age, year, catch and effort.")
    for cohort, years in frame.groupby("cohort")["year"]:
        if gaps := sorted(set(range(years.min(), years.max())) - set(years)):
            raise InputError(
                f"{table.source}: the cohort {cohort} has no row for {listing(gaps)}. Add one with "
                "the effort, and leave its catch blank if that is unknown."
            )
    return frame.sort_values(["cohort", "year"], ignore_index=True)


def _cohorts(table: Table, year: np.ndarray) -> np.ndarray:
    if column := table.one("cohort"):
        labels = np.array(table.labels(column))
        table.refuse(column, labels == "", "the cell is blank. Name each row's cohort.")
        years = [values.to_year(label) for label in labels]
        odd = [label for label, year in zip(labels.tolist(), years, strict=True) if year is None]
        if 0 < len(odd) < len(labels) / 2:
            problem = f"most cohorts are years, but not {listing(dict.fromkeys(odd))}."
            table.request.ask(str(table.error(column, years.index(None), problem)), "cohort")
        return labels if None in years else np.array(years)
    if column := table.one("age"):
        plus = np.array([str(cell).endswith("+") for cell in column.cells])
        table.refuse(column, plus, "{} mixes year classes. Remove the plus group.")
        if table.time_unit(column) not in (None, "years"):
            raise InputError(
                f"{table.source}: {column.header!r} must be in whole years. Convert it."
            )
        ages_and_plus_group(table, column)  # refuses codes for no age
        return year - table.counts(column, "Give each row's age.").astype(np.int64)
    return np.ones(len(year), dtype=np.int64)
