"""Tag recoveries counted by release and period: a multinomial for each release."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.data import values
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import any_numbers, settle
from bayesfish.data.reader import Columns
from bayesfish.data.roles import EFFORT, RELEASED
from bayesfish.data.sources import Source
from bayesfish.data.table import Table
from bayesfish.equations import mortality
from bayesfish.errors import InputError, listing, warn
from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.coordinates import SumAndShare, conditional_scores, sum_and_share
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.distributions import observe_outcomes
from bayesfish.inference.priors import Fixed, LogNormal, Prior
from bayesfish.inference.program import Inputs, Start
from bayesfish.models.common import fates, rates
from bayesfish.models.common.counts import (
    FIT_CAPTION,
    cells,
    panels_of,
    predictive_fit,
    shared_plots,
    two_sided,
)
from bayesfish.models.common.rates import total_mortality
from bayesfish.options import Mark, Positive, checked, number, one_of
from bayesfish.reporting.drawing import Plot


def graph(data: Tensors, prior: Tensors, *, rate: str, pulse: bool) -> None:
    """Declare the variables. `rate` is F, q or F_typical."""
    import pymc as pm
    import pytensor.tensor as pt

    F, M = prior[rate] * data["effort"], prior["M"]
    if rate == "F_typical":
        F *= pt.exp(prior["sigma_F"] * pm.Normal("F_score", dims="step"))
    if rate != "F":
        pm.Deterministic("F", F, dims="year")
        total_mortality(F + M, "year")
    else:
        total_mortality(prior["F"] + M)

    loss, length = M + prior["shedding"], data["length"]
    hazards = (F + loss) * length
    so_far, period = pt.cumsum(hazards) - hazards, data["period"]
    interval = (F[period], loss, length, so_far[period] - so_far[data["release"]])
    if pulse:
        log_p = mortality.log_chance_in_pulse(*interval, data["timing"], xp=pt)
    else:
        log_p = mortality.log_chance_of_capture(*interval, xp=pt)
    log_p += pt.log(prior["reporting_rate"] * prior["tagging_survival"])
    observe_outcomes(data, "recovered", log_p, False, rates.tag_dispersion(data, prior))


_RATES = {"period": "F_typical", "effort": "q", "constant": "F"}
_INSTANT = 1e-9  # the length of a simulated pulse, as a share of its period
MAX_PERIODS = 100
COLUMNS = Columns(
    (
        Role("release_year", "<release_year> release release_period <year> cohort"),
        Role("recovery_year", "<recovery_year>"),
        RELEASED,
        Role("recovered", "<recovered> count", several="parts"),
        replace(EFFORT, several="parts", hides=any_numbers),
    ),
    harmless="<total> <derived>",
    max_rows=20_000,
)
_PERIOD = re.compile(r"(?:x|y|yr|year|period|rec[a-z]*|returns?)?[\s_.]*(\d.*)", re.IGNORECASE)


class GroupedTagRecovery(Model):
    """Fishing and natural mortality from tags counted by release and recovery period.

    Fish are released at the start of a period, mix at once, and are killed when caught. M is the
    same throughout. Rates are per year.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `release_year`, `recovery_year`, `released`, `recovered` and perhaps `effort`; or
        `release_year`, `released`, and a column for each recovery year, headed by that year.
    reporting_rate, tagging_survival, shedding, M : float or Prior, optional
        As for `TagRecovery`. `reporting_rate` must be given.
    overdispersion : bool
        As for `TagRecovery`. False gives a multinomial for each release.
    F_by : {"period", "effort", "constant"}, optional
        Each period has its own F, lognormal around `F_typical` with log sd `sigma_F`; or F is q
        times effort; or it never changes. By default "effort" if that is given, else "period".
    effort : sequence or mapping, optional
        Each recovery period's effort per year, in place of the column.
    fishing : {"continuous", "pulse"}
        Fishing runs through each period, or takes `1 - exp(-F)` of the fish at one moment.
    timing : float
        When a pulse falls, as a fraction of the period.
    period_length : float
        In years. Shorter periods are numbered 1, 2, 3... in the columns of years.
    priors : mapping, optional
        For `M`, `clumping`, and for `F_typical` (or `F`) and `sigma_F`, or `q`. A number is fixed.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 2. The tests match fishmethods'
    `irm_h` on Table 4 of Hoenig et al. (1998).

    Examples
    --------
    >>> data = bf.example("grouped-tag-recovery").data  # simulated
    >>> fit = bf.GroupedTagRecovery(data, reporting_rate=1).fit(seed=1)
    >>> fit.summary().loc[["M"], "median"].round(2).to_dict()
    {'M': 0.25}
    """

    input_table = COLUMNS
    glossary = rates.GLOSSARY
    limits = rates.LIMITS
    graph = graph
    main = ("F", "M")

    class Options(rates.TagOptions):
        F_by: Annotated[str | None, one_of(_RATES)] = None
        effort: Annotated[Any, Mark.UNSAVED] = None
        fishing: Annotated[str, one_of(["continuous", "pulse"])] = "continuous"
        timing: Annotated[float, checked(number, 0, 1, hint="a fraction of the period")] = 0.0
        period_length: Positive = 1.0

    def __init__(self, data: Source, **options: Any) -> None:
        table, asked = self.open_table(data, **options), self.in_force
        self.data = frame = read_tag_counts(table, asked.effort)
        self.settle_options(F_by=asked.F_by or ("effort" if "effort" in frame else "period"))
        if asked.F_by == "effort" and "effort" not in frame:
            raise InputError('F_by="effort" needs effort. Give it as a column or as the option.')
        if asked.timing and asked.fishing != "pulse":
            raise InputError('timing is that of a pulse. Say fishing="pulse", or drop it.')
        self.set_priors()
        rates.ask_for_reporting_rate(self, table)

    def default_priors(self) -> dict[str, Prior]:
        form = self.in_force.F_by
        defaults: dict[str, Prior] = {
            _RATES[form]: rates.fishing_prior(self._effort.mean()),
            "M": LogNormal.between(*rates.M_RANGE),
        }
        if form == "period":
            defaults["sigma_F"] = LogNormal.between(0.1, 1.5)
        return defaults | rates.NO_LOSSES | rates.clumping(self)

    @property
    def _effort(self) -> pd.Series:
        """What multiplies the fishing parameter in each period. A closed period always has 0."""
        table = self.data if "effort" in self.data else self.data.assign(effort=1.0)
        effort = table.groupby("recovery_year")["effort"].first()
        return effort if self.in_force.F_by == "effort" else (effort > 0).astype(float)

    @property
    def _fished(self) -> pd.DataFrame:
        """The rows in which a tag could come back."""
        return self.data[self.data["recovery_year"].map(self._effort) > 0]

    def baselines(self) -> Baselines:
        yield "Maximum likelihood", self._likeliest

    def _likeliest(self) -> pd.DataFrame:
        table, asked, effort = self.data, self.in_force, self._effort
        closed = asked.F_by == "constant" and not effort.all()  # constant when open
        names = {f"F[{i}]": f"F[{year}]" for i, year in enumerate(effort.index)}
        return classical.grouped_tags_fit(
            table.pivot(index="release_year", columns="recovery_year", values="recovered"),
            table.groupby("release_year")["released"].first(),
            F_by="effort" if closed else asked.F_by,
            effort=effort if closed or asked.F_by == "effort" else None,
            reporting_rate=rates.reported(self),
            pulse_timing=asked.timing if asked.fishing == "pulse" else None,
            period_length=asked.period_length,
        ).rename(names | rates.apparent(self) | ({"q": "F"} if closed else {}))

    def structure(self) -> dict[str, Any]:
        return {"rate": _RATES[self.in_force.F_by], "pulse": self.in_force.fishing == "pulse"}

    def geometry(self, sampler: Workspace) -> None:
        """Trade F and M for their sum and share, and measure each period's F in its spread."""
        sum_and_share(sampler, sampler.options["rate"], "M")
        if "sigma_F" in sampler.prior:
            sd, information = sampler.prior["sigma_F"], sampler.data["guide_information"]
            information /= 1 + sampler.prior.get("clumping", 0)
            conditional_scores(sampler, "F_score", sd, information)

    def inputs(self) -> Inputs:
        rows, effort, rate = self._fished, self._effort, _RATES[self.in_force.F_by]
        by_release, first = rows.groupby("release_year"), effort.index[0]
        released, recovered = by_release["released"].first(), by_release["recovered"].sum()
        information = self.data.groupby("recovery_year")["recovered"].sum().to_numpy(float)
        pair = {name: self.priors[name] for name in (rate, "M")}
        # With a known reporting rate these data fix F more closely than Z, and no ridge is bent.
        known = isinstance(self.priors["reporting_rate"], Fixed)
        guide = SumAndShare(pair, effort.mean(), np.inf if known else recovered.sum() ** -0.5)
        data = {
            "effort": effort,
            "length": self.in_force.period_length,
            "timing": self.in_force.timing,
            "period": rows["recovery_year"] - first,
            "release": rows["release_year"] - first,
            "cell_group": np.append(by_release.ngroup(), range(len(released))),
            "group_total": released,
            "observed_recovered": np.append(rows["recovered"], released - recovered),
            "guide_information": information,
        }

        def start(rng: np.random.Generator) -> Start:
            scores = {"F_score": rng.normal(0, 0.3, len(effort))} if rate == "F_typical" else {}
            return Start(coordinates=guide.start(rng) | scores)

        coords = {"year": list(effort.index), "step": range(len(effort))}
        return Inputs(
            data | guide.data(), coords | {"cell": range(len(rows) + len(released))}, start
        )

    def yearly_F(self, fit: Fit) -> DataArray:
        F, length = fit.draws("F"), self.in_force.period_length
        if "year" not in F.dims:
            is_dated = length == 1 and self._effort.index[-1] >= 1000
            return F.expand_dims(year=self._effort.index.to_numpy(), axis=2) if is_dated else F
        if length == 1:
            return F
        years = (np.arange(F.sizes["year"]) + 0.5) * length // 1
        return F.assign_coords(year=years.astype(int)).groupby("year").mean()

    def current_F(self, fit: Fit) -> DataArray:
        """Return the mean F of the periods that make up the study's last year."""
        F, count = fit.draws("F"), max(round(1 / self.in_force.period_length), 1)
        if "year" in F.dims:
            return F.isel(year=slice(-count, None)).mean("year")
        return F * self._effort.iloc[-count:].mean()

    def quantities(self, posterior: Dataset) -> list[str]:
        return self.with_free("F", "M", "Z", *{"q"} & set(self.priors), "S")

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield rates.told_apart(
            fit.draws("F"),
            fit.draws("M"),
            "more periods of recoveries, a known reporting rate",
        )
        yield from rates.check_reporting(self)
        yield predictive_fit(
            fit,
            "recovered",
            "The counts scatter more than chance allows, so the intervals are too narrow. Look for "
            'a release or a period that stands out, and try F_by="period".',
        )
        rows = self._fished
        new = np.flatnonzero(rows["recovery_year"] == rows["release_year"])
        if 0 < len(new) < len(rows):
            observed, _, predicted = cells(fit, "recovered")
            gap = predicted[:, new].sum(axis=1) - observed[new].sum()
            yield judged(
                "tag_mixing",
                "Tagged fish mixed at once",
                at_least(two_sided(gap), 0.05),
                f"{'Fewer' if gap.mean() > 0 else 'More'} tags came back in the period of release "
                "than fits the rest, which biases F and M. The fish may have been slow to mix, or "
                "released late in the period. With dates, use TagRecovery and a mixing_delay.",
                "The two-sided p for the number of tags that came back in the period of release.",
            )
        yield from self.check_priors(fit, "F", "F_typical", "q", "M", but=["clumping"])

    def findings(self, fit: Fit) -> list[str]:
        posterior = fit.posterior
        if "year" not in posterior["F"].dims:
            return rates.findings(posterior)
        return rates.findings(posterior.isel(year=-1), f" in {self._effort.index[-1]}")

    def figures(self, fit: Fit) -> dict[str, Plot]:
        releases = self._fished.reset_index(drop=True).groupby(["release_year", "released"])
        parts = {f"{n:,} released in {year}": rows["recovery_year"] for (year, n), rows in releases}
        panels = partial(panels_of, fit, "recovered", parts, "Tags back")
        caption = "The likelihood fit takes the reporting rate as known."
        recoveries = Plot("Recoveries", FIT_CAPTION, panels, size=(2.9, 2.2))
        return {"recoveries": recoveries} | shared_plots(fit, "FMq", caption)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        effort, form, length = self._effort, self.in_force.F_by, self.in_force.period_length
        given = parameters.pop("F", None) if form == "period" else None
        truth = self.true_values(parameters, rng)
        F = (
            truth[_RATES[form]]
            * effort
            * np.exp(rng.normal(0, truth.get("sigma_F", 0), len(effort)))
        )
        if given is not None:
            if np.shape(given) not in ((), effort.shape):
                raise InputError(f"F must be one number, or one for each of {len(effort)} periods.")
            F = effort * [number(x, "F", 0) for x in np.broadcast_to(given, effort.shape)]
            del truth["F_typical"], truth["sigma_F"]
        open_for = _INSTANT if self.in_force.fishing == "pulse" else 1.0
        table = self.data.copy()
        for _, rows in table.groupby("release_year"):
            starts = (np.arange(len(rows)) + self.in_force.timing) * length
            steps = zip(
                starts,
                [open_for * length] * len(rows),
                F[rows["recovery_year"]] / open_for,
                strict=True,
            )
            period, _ = fates.tag_returns(rng, int(rows["released"].iloc[0]), steps, truth)
            table.loc[rows.index, "recovered"] = np.bincount(period, minlength=len(rows))
        truth.setdefault("F", F.to_numpy())
        return table, truth | {"Z": truth["F"] + truth["M"]}

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"overdispersion": False} | options

    def describe(self) -> str:
        years, table = self._effort.index, self.data
        N = table.groupby("release_year")["released"].first().sum()
        return (
            f"Grouped tag recovery model, {table['recovered'].sum():,} back of {N:,} tagged, "
            f"{years[0]} to {years[-1]}, {self.in_force.fishing} fishing"
        )


def read_tag_counts(table: Table, effort: Any) -> pd.DataFrame:
    """Return the long form, with a row for every period from each release to the study's end."""
    release = table.years(table.require("release_year"))
    sizes = table.require("released")
    released = pd.Series(table.counts(sizes))
    first = released.groupby(release).transform("first")
    table.refuse(sizes, ~(first > 0).to_numpy(), "this release has no number released. Give one.")
    differs = (released.notna() & (released != first)).to_numpy()
    table.refuse(sizes, differs, "{} differs from this release's first row. Give it one number.")
    long = bool(table.find("recovery_year") or table.find("recovered"))
    given = (_long if long else _matrix)(table, release)
    frame = _complete(table.source, given, released.groupby(release).first())
    levels = _effort(table, effort, given if long else None, frame["recovery_year"])
    settle(table, "GroupedTagRecovery reads the releases, the recoveries and effort.")
    if levels is not None:
        frame["effort"] = frame["recovery_year"].map(levels)
        if (closed := frame.query("effort == 0 and recovered > 0")["recovery_year"]).size:
            raise InputError(
                f"{table.source} has recoveries in {closed.iloc[0]}, when effort is 0. Check both."
            )
    return frame


def _long(table: Table, release: np.ndarray) -> pd.Series:
    column = table.require("recovery_year")
    index = pd.MultiIndex.from_arrays([release, table.years(column)])
    counts = pd.Series(table.counts(table.require("recovered")), index)
    early = (index.get_level_values(1) < release) & (counts.to_numpy() > 0)
    table.refuse(column, early, "{} puts recoveries before their release. Correct the row.")
    table.refuse(column, index.duplicated(), "this release has two rows for {}. Add them up.")
    return counts


def _matrix(table: Table, release: np.ndarray) -> pd.Series:
    repeated = pd.Index(release).duplicated()
    table.refuse(table.require("release_year"), repeated, "{} has two rows. Add them up.")
    periods = {}
    for column in table.columns:
        found = None if column.meaning else _PERIOD.fullmatch(column.header)
        if found and (period := values.to_year(found[1])) is not None:
            if period in periods:
                raise InputError(f"{table.source} has two columns for {period}. Add them up.")
            periods[period] = counts = table.counts(column)
            problem = "{} tags are recovered before their release. Head each column by its period."
            table.refuse(column, (period < release) & (counts > 0), problem)
    if not periods:
        raise table.lacks("recovery_year", "'recovery_year' (or, for a matrix, '1960', '1961'...)")
    return pd.concat({year: pd.Series(x, release) for year, x in periods.items()}).swaplevel()


def _complete(source: str, given: pd.Series, released: pd.Series) -> pd.DataFrame:
    """Fill in the cells that were left out, and check the totals."""
    stated = given.dropna().index.get_level_values(1)
    if not given.sum() > 0:
        raise InputError(
            f"{source} has no recoveries. Without any, F can't be told from a failure to report "
            "tags, and nothing is known of M. Wait for some."
        )
    periods = range(released.index.min(), max(stated.max(), released.index.max()) + 1)
    if len(periods) > MAX_PERIODS:
        raise InputError(
            f"{source} runs from {periods[0]} to {periods[-1]}, over the limit of {MAX_PERIODS} "
            "periods. Number releases and recoveries alike, or use longer periods."
        )
    if absent := [period for period in periods if period not in stated]:
        raise InputError(
            f"{source} has no count for {listing(absent)}. Type 0 if no tag came back; if tags "
            "were not looked for, end the data before that."
        )
    cells = [(start, period) for start in released.index for period in periods if period >= start]
    counts = given.reindex(
        pd.MultiIndex.from_tuples(cells, names=["release_year", "recovery_year"])
    )
    if blank := [f"{start} in {period}" for start, period in counts.index[counts.isna()]]:
        warn(f"{source} has no count, so 0 is taken, for the release of {listing(blank)}.")
    totals = counts.groupby(level=0).sum()
    if (over := totals[totals > released]).size:
        raise InputError(
            f"{source} has more recoveries than releases: {over.iloc[0]:,.0f} tags of "
            f"{over.index[0]} came back, but {released[over.index[0]]:,.0f} were released. Check "
            "both numbers."
        )
    frame = counts.fillna(0).rename("recovered").reset_index()
    frame.insert(2, "released", frame["release_year"].map(released))
    return frame.astype("int64")


def _effort(
    table: Table, option: Any, given: pd.Series | None, recovery: pd.Series
) -> pd.Series | None:
    """Return effort by period, from its column or from the option. A matrix has it by row."""
    periods = np.unique(recovery)
    if column := table.one("effort"):
        rows = table.years(table.require("release_year" if given is None else "recovery_year"))
        stated = pd.Series(table.amounts(column))
        differs = stated.notna() & (stated != stated.groupby(rows).transform("first"))
        table.refuse(column, differs.to_numpy(), "{} differs from this period's first row.")
        levels = stated.groupby(rows).first().reindex(periods)
        if option is not None and not np.allclose(levels, _as_given(option, periods), atol=0):
            raise InputError(
                f"{table.source} has a column {column.header!r} that differs from the option "
                "effort. Drop one of them."
            )
    elif option is None:
        return None
    else:
        levels = _as_given(option, periods)
    if levels.isna().any():
        raise InputError(f"There is no effort for {listing(periods[levels.isna()])}. Give it.")
    return levels


def _as_given(effort: Any, periods: np.ndarray) -> pd.Series:
    if isinstance(effort, Mapping):
        by_period = {values.to_year(key): number(x, "effort", 0) for key, x in effort.items()}
        return pd.Series([by_period.get(period, np.nan) for period in periods], periods)
    if np.shape(effort) != periods.shape:
        raise InputError(f"effort must be {len(periods)} numbers, or map each period to a number.")
    return pd.Series([number(x, "effort", 0) for x in effort], periods)
