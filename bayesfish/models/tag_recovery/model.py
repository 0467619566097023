"""Tag recoveries with exact times.

The likelihood is the product of the density of each recovery and the chance of each tag that was
never seen. It depends on the data only through each interval's count and sum of times. Where fish
may school, or times are rounded, it is that of the counts in short spans of time.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Estimator, Model, Simulated
from bayesfish.data.sources import Source
from bayesfish.data.units import PER_YEAR
from bayesfish.equations import mortality
from bayesfish.errors import InputError, warn
from bayesfish.hints import Axes, DataArray, Dataset
from bayesfish.inference.checks import Check
from bayesfish.inference.coordinates import sum_and_share
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.distributions import observe_outcomes, observe_total_wait
from bayesfish.inference.priors import Fixed, LogNormal, Prior
from bayesfish.inference.program import Inputs
from bayesfish.models.common import rates
from bayesfish.models.common.counts import predictive_fit, shared_plots
from bayesfish.models.common.rates import total_mortality
from bayesfish.models.tag_recovery.checks import one_by_one, ran_out, share_before, times_fit
from bayesfish.models.tag_recovery.columns import COLUMNS, plain_released, read_tags
from bayesfish.models.tag_recovery.design import Design, lay_out, make_inputs, simulate_tags
from bayesfish.models.tag_recovery.effort import open_steps, plain_effort
from bayesfish.models.tag_recovery.spans import ROUNDINGS, Spans, rounding_of, step_of
from bayesfish.options import Mark, Positive, checked, number, one_of, positive
from bayesfish.reporting.drawing import INK, Panel, Plot, band, label


def graph(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables."""
    import pymc as pm
    import pytensor.tensor as pt

    if "Z" in prior:
        q = M = prior["Z"] / 2  # any split has the same likelihood
    else:
        q, M = prior["q" if "q" in prior else "F"], prior["M"]
    if "q" in prior:
        pm.Deterministic("F", q * data["mean_effort"])
    total_mortality(q * data["mean_effort"] + M)
    loss = M + prior["shedding"]

    early = prior.get("early_F_ratio", 1.0)
    F = q * (data["effort"] + early * data["early_effort"])
    exposure = data["exposure"] + early * data["early_exposure"]
    hazard, length = loss * data["start"] + q * exposure, data["length"]
    log_p = mortality.log_chance_of_capture(F, loss, length, hazard, xp=pt)
    if counted := "reporting_rate" in prior:  # the number released is known
        log_p += pt.log(prior["reporting_rate"] * prior["tagging_survival"])

    if "piece_cell" in data:
        log_p = pt.log(pt.zeros(data["spans"])[data["piece_cell"]].inc(pt.exp(log_p)) + 1e-300)
        observe_outcomes(data, "recovered", log_p, not counted, rates.tag_dispersion(data, prior))
    else:
        count = observe_outcomes(data, "recovered", log_p, not counted)[: length.shape[0]]
        observe_total_wait(data, "total_time", "interval", count, F + loss, length)


_ONLY_Z = rates.not_separable(
    "constant effort and no number released", "released, or effort that varies"
)
# With fewer, an interval's estimate and its weight are too closely tied.
_LEAST_PER_INTERVAL = 10


class TagRecovery(Model):
    """Fishing and natural mortality from the times at which tags come back.

    A tagged fish is caught at the rate `q f(t)` and dies at the rate M. It is killed when caught.
    Rates are per year, whatever the unit of the times.

    Parameters
    ----------
    data : path or pandas.DataFrame
        A row for each recovered tag, with `time_at_large`, or `release_date` and `recapture_date`.
        Several releases are told apart by `release_date`, `release_year`, `release_time`, or by a
        name in `release` if each is followed equally long. `released` may be a column.
    released : int, mapping or "rows", optional
        The number released, or that of each release. "rows" says that there is a row for every
        fish, blank if it never came back. Without it the fit conditions on recovery, and gives
        only Z unless effort varies or M has a prior.
    effort : float, sequence, mapping, path or pandas.DataFrame, optional
        Effort per year: constant; in equal steps over the `duration`, or of one `time_unit`; by the
        start of each step; or as a table of `start`, `effort` and perhaps `end`. Gaps are closed
        seasons. Starts are written as the releases are, or else count from the release.
    duration : float, optional
        The study's length from the first release. By default it ends at the last recovery.
    end : date or float, optional
        The study's last day or its end, written as the releases are, in place of `duration`.
    open_ended : bool
        Without either: the study ran until no tags were left, as Chapman assumes.
    rounding : {"up", "down", "nearest", "none"}, optional
        How times at large such as whole years were rounded. By default the times show it.
    time_unit : {"years", "months", "weeks", "days"}, optional
        Of times at large, `release_time`, `duration` and `mixing_delay`. By default that of the
        header, or else years.
    reporting_rate, tagging_survival : float or Prior, optional
        The shares of caught tags that are reported, and of fish that survive tagging. The data
        can't tell them from F. With `released`, give the first. The second is 1 by default.
    shedding : float or Prior, optional
        The rate at which tags are lost, per year. The data can't tell it from M.
    mixing_delay : float
        The time after a release during which its fish have an F of their own.
    overdispersion : bool
        Let fish keep together, by `clumping`. False gives Chapman's model of independent fish.
    M : float or Prior, optional
        Short for `priors={"M": ...}`.
    priors : mapping, optional
        For `M`, and `F`, or `q` if effort is given; or `Z` if only that can be known; and for
        `early_F_ratio` and `clumping`. A number is fixed.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 2.

    Examples
    --------
    >>> data = bf.example("tag-recovery").data  # simulated
    >>> fit = bf.TagRecovery(data, reporting_rate=1).fit(seed=1)
    >>> fit.summary().loc[["F", "M"], "median"].round(2).to_dict()
    {'F': 0.31, 'M': 0.2}
    """

    input_table = COLUMNS
    glossary = rates.GLOSSARY | {
        "F": "Fishing mortality, per year, at the study's mean effort",
        "early_F_ratio": "F of newly tagged fish, over that of fish which have mixed",
    }
    limits = rates.LIMITS
    graph = graph
    main = ("F", "M", "Z", "q")

    class Options(rates.TagOptions):
        released: Annotated[Any, checked(lambda given, _: plain_released(given))] = None
        effort: Annotated[Any, Mark.FILE] = None
        duration: Positive | None = None
        end: Any = None
        open_ended: bool = False
        rounding: Annotated[str | None, one_of(ROUNDINGS)] = None
        time_unit: Any = None
        mixing_delay: Annotated[float, checked(number, 0)] = 0.0

    def __init__(self, data: Source, **options: Any) -> None:
        table, asked = self.open_table(data, **options), self.in_force
        self._tags, refuse = read_tags(table, asked.released, asked.time_unit)
        self.data, clock, unit = self._tags.frame, self._tags.clock, self._tags.time_unit
        effort = plain_effort(asked.effort, clock)
        end = None if asked.end is None else clock.plain(asked.end, "end", closing=True)
        self.settle_options(effort=effort, end=end, time_unit=unit)
        timed = asked.duration or asked.mixing_delay or isinstance(effort, list)
        if timed and asked.time_unit is None and unit != "years":
            raise InputError(
                f"The times at large are in {unit}, so the unit of the other times is in doubt. "
                f'Give them in {unit} too, and say time_unit="{unit}".'
            )
        if clock.dates and asked.time_unit is None and (asked.duration or 0) > 100:
            raise InputError(
                f"duration is in years, and {asked.duration:g} is too long. Say its unit, as in "
                'time_unit="days", or give the last date as end.'
            )
        steps = open_steps(effort, clock, self._end(), 1 / PER_YEAR[unit])
        times, delay = self._tags.years_at_large, asked.mixing_delay / PER_YEAR[unit]
        seen, is_steady = times[~np.isnan(times)], len(steps) == 1 and not delay
        self.settle_options(rounding=(way := asked.rounding or rounding_of(table, seen, is_steady)))
        grain = step_of(seen) * (way != "none")
        tags = replace(self._tags, years_at_large=times + ROUNDINGS[way] * grain)
        self._design = self._stated = lay_out(tags, steps, delay, grain, refuse)
        if self._stated.open_ended and not asked.open_ended:
            last = np.nanmax(tags.years_at_large + tags.releases["time"].to_numpy()[tags.release])
            steps = steps[steps["start"] < (last := last + max(grain / 2, 1e-6))]
            steps = steps.assign(end=steps["end"].clip(upper=last))
            self._design = lay_out(tags, steps, delay, grain, refuse)
            table.note("The study is taken to have ended at the last recovery.")
        self._is_coarse, self._spans = grain > seen.mean() / 20, None
        if asked.overdispersion or self._is_coarse:
            self._spans = Spans.of(self._design.intervals, self._design.times, grain)
        self.set_priors()
        rates.ask_for_reporting_rate(self, table)

    def _end(self) -> float:
        """Return the study's end, in years since the first release."""
        duration, end = self.in_force.duration, self.in_force.end
        if duration and end is not None:
            raise InputError("duration and end both say when the study stopped. Give one of them.")
        if end is not None:
            return self._tags.clock.years(end, closing=True)
        if duration and "recapture_date" in self.data:  # to the end of that day
            return (round(duration / PER_YEAR[self._tags.time_unit] * 365.25) + 0.5) / 365.25
        return duration / PER_YEAR[self._tags.time_unit] if duration else math.inf

    def default_priors(self) -> dict[str, Prior]:
        given, counted = self.given_priors, self._tags.releases["released"].notna().all()
        for name in () if counted else given.keys() & {"reporting_rate", "tagging_survival"}:
            raise InputError(
                f"{name} matters only with the number released. Give that, or drop it."
            )
        defaults: dict[str, Prior] = {"Z": LogNormal.between(*rates.Z_RANGE)}
        if counted or self._design.effort_varies or given.keys() & {"F", "q", "M"}:
            rate = "F" if self.in_force.effort is None else "q"
            defaults = {
                rate: rates.fishing_prior(self._design.mean_effort()),
                "M": LogNormal.between(*rates.M_RANGE),
            }
        if self._design.intervals["early"].any():
            defaults["early_F_ratio"] = LogNormal(median=1, log_sd=1)
        return (
            defaults
            | (rates.NO_LOSSES if counted else {"shedding": Fixed(0)})
            | rates.clumping(self)
        )

    def baselines(self) -> Baselines:
        effective = self._tags.releases["released"]
        if "reporting_rate" in self.priors:
            effective = effective * rates.reported(self)
        design = self._stated
        if design.open_ended and not self.in_force.open_ended and _stops_abruptly(design):
            design = self._design
        for method, estimator in _estimators(design, effective):
            yield method, lambda f=estimator: f().rename(rates.apparent(self))  # type: ignore[misc]

    def geometry(self, sampler: Workspace) -> None:
        """Trade F or q, and M, for their sum and share."""
        if "M" in sampler.prior:
            sum_and_share(sampler, "q" if "q" in sampler.prior else "F", "M")

    def inputs(self) -> Inputs:
        return make_inputs(self._design, self._spans, self._tags.releases["released"], self.priors)

    def yearly_F(self, fit: Fit) -> DataArray:
        if "F_by_period" in fit.posterior:
            warn("F varies within the TagRecovery fit, and the outside F is that of all of it.")
        return fit.draws("F")

    def derive(self, posterior: Dataset) -> Dataset:
        if "q" not in self.priors or len(steps := self._design.steps) < 2:
            return posterior
        starts = [self._tags.clock.written(start) for start in steps["start"]]
        F = np.multiply.outer(posterior["q"].to_numpy(), steps["effort"].to_numpy())
        return posterior.assign(F_by_period=(("chain", "draw", "period"), F)).assign_coords(
            period=starts
        )

    def current_F(self, fit: Fit) -> DataArray:
        """Return the mean F of the study's last twelve months."""
        return (
            fit.draws("q") * self._design.mean_effort(1) if "q" in self.priors else fit.draws("F")
        )

    def quantities(self, posterior: Dataset) -> list[str]:
        split = [] if "Z" in self.priors else ["F", "M"]
        return self.with_free(*split, "Z", *{"q"} & set(self.priors), "S")

    def unavailable(self) -> dict[str, str]:
        if "Z" in self.priors:
            return dict.fromkeys("FMq", _ONLY_Z.advice)
        return {} if "q" in self.priors else {"q": "No effort was given, so there is F but no q."}

    def _loss_rates(self, values: Dataset) -> np.ndarray:
        """Return the rate at which tags leave each interval, along a new last axis."""
        import xarray as xr

        rows = self._design.intervals
        effort, early = (xr.DataArray(rows[x].to_numpy(), dims="row") for x in ("effort", "early"))
        if "Z" in self.priors:
            return (values["Z"] + values["shedding"] + 0 * effort).to_numpy()
        F = values["q"] * effort if "q" in values else values["F"] + 0 * effort
        ratio = values.get("early_F_ratio", 1) ** early
        return (F * ratio + values["M"] + values["shedding"]).to_numpy()

    def checks(self, fit: Fit) -> Iterator[Check]:
        posterior, design = fit.posterior, self._design
        if "Z" in self.priors:
            yield _ONLY_Z
        else:
            remedy = (
                "more recoveries, released with a known reporting rate, or effort that varies more"
            )
            yield rates.told_apart(posterior["F"], posterior["M"], remedy)
        yield from rates.check_reporting(self)
        loss = self._loss_rates(posterior.mean())
        clumping = float(posterior["clumping"].median()) if "clumping" in posterior else 0.0
        if not self._is_coarse:
            yield times_fit(design, loss, clumping)
        if not self._spans:
            yield from one_by_one(design, loss)
        if design.open_ended:
            yield ran_out(design, self._tags.releases["time"].to_numpy(), loss)
        if len(design.intervals) > 1 or self._spans:
            yield predictive_fit(
                fit,
                "recovered",
                "Recoveries differ between releases or times by more than the model allows, "
                "so the intervals are too narrow. Check the effort, try a "
                f"{'longer ' * bool(self.in_force.mixing_delay)}mixing_delay, and fit "
                "each release alone to see how far they differ.",
            )
        yield from self.check_priors(fit, "F", "q", "M", "Z", but=["clumping"])

    def findings(self, fit: Fit) -> list[str]:
        when = ", at the study's mean effort," if len(self._design.steps) > 1 else ""
        said = rates.findings(fit.posterior, when)
        if "Z" in self.priors:
            said.append("M and q are not separable in these data, so F and M are unknown.")
        if self._design.open_ended:
            said.append("This takes the study to have run until no tags were left.")
        return said

    def figures(self, fit: Fit) -> dict[str, Plot]:
        recoveries = Plot(
            "Recoveries",
            "The black line adds up the tags that came back. The blue line and bands show the "
            "expected number, with 50% and 95% of the probability.",
            lambda: [Panel("Tags back, by time at large", partial(self._recoveries, fit))],
            size=(5.2, 3.4),
        )
        caption = (
            "A method that ignores the study's end makes Z and M too high, and "
            "all of them take the reporting rate as known."
        )
        return {"recoveries": recoveries} | shared_plots(fit, "FMZq", caption)

    def _recoveries(self, fit: Fit, axes: Axes) -> None:
        design, posterior = self._design, fit.posterior
        cells = self._spans.cells if self._spans else design.intervals
        start, length = (cells[name].to_numpy() for name in ("start", "length"))
        times = np.sort(design.times + design.grain / 2)
        last = 1.15 * times[-1] if design.open_ended else (start + length).max()
        grid = np.linspace(0, last or 1, 200)
        some = posterior.stack(one=["chain", "draw"]).isel(
            one=slice(None, None, 1 + posterior["Z"].size // 200)
        )
        expected = some["expected"].to_numpy()[: len(start)].T
        losses = self._loss_rates(some)
        losses = losses.mean(axis=1) if self._spans else losses
        curves = [
            share_before(grid[:, None] - start, rates, length) @ counts
            for rates, counts in zip(losses, expected, strict=True)
        ]
        band(axes, grid, np.array(curves))
        axes.step(
            grid, np.searchsorted(times, grid, "right"), color=INK, linewidth=1.1, where="post"
        )
        axes.set(xlim=(0, grid[-1]), ylim=(0, None))
        label(axes, "Years at large", "Tags back")

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        scale = self._design.mean_effort()
        if "q" in self.priors and "F" in parameters and "q" not in parameters:
            parameters["q"] = positive(parameters.pop("F"), "F") / scale
        if "Z" in self.priors and parameters.keys() & {"F", "M", "Z"} == {"F", "M"}:
            parameters["Z"] = sum(number(parameters.pop(name), name, 0) for name in "FM")
        truth = self.true_values(parameters, rng)
        every_fish = self.in_force.released == "rows"
        shift = ROUNDINGS[self.in_force.rounding]
        table = simulate_tags(self._tags, self._stated, truth, every_fish, shift, rng)
        if "q" in truth:
            truth["F"] = truth["q"] * scale
        return table, truth if "Z" in truth else truth | {"Z": truth["F"] + truth["M"]}

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"overdispersion": False, "open_ended": True, "rounding": "none"} | options

    def describe(self) -> str:
        releases, n = self._tags.releases, int(np.isfinite(self._tags.years_at_large).sum())
        N = (
            "an unknown number"
            if releases["released"].isna().any()
            else f"{releases['released'].sum():,.0f}"
        )
        several = f" in {len(releases)} releases" if len(releases) > 1 else ""
        effort = "varying" if self._design.effort_varies else "constant"
        return f"Tag recovery model, {n:,} back of {N} tagged{several}, {effort} effort"


def _stops_abruptly(design: Design) -> bool:
    """Whether an endless study would very probably have had a later recovery than the last."""
    times = design.times.to_numpy()
    return bool(
        len(times) * np.exp(-(times.max() + design.grain / 2) / max(times.mean(), 1e-9)) > 3
    )


def _estimators(design: Design, effective: pd.Series) -> Iterator[tuple[str, Estimator]]:
    """Give each method's name and estimator. `effective` is each release's reportable number."""
    rows = design.intervals[~design.intervals["early"]]
    if not design.effort_varies and rows["effort"].nunique() == 1:
        yield from _constant_effort(design, rows, effective)
        return
    busy = rows[rows["recovered"] >= _LEAST_PER_INTERVAL]

    def weighted() -> pd.DataFrame:
        if busy["effort"].nunique() < 2:
            raise InputError(
                f"It takes two levels of effort with {_LEAST_PER_INTERVAL} or more recoveries each."
            )
        sums = busy[["recovered", "total_time", "length", "effort"]]
        return classical.deemer_votaw_regression(**sums)

    yield "Deemer-Votaw regression", weighted
    largest = rows.groupby("release")["recovered"].sum().idxmax()
    own = rows[rows["release"] == largest]
    own = own[:-1] if design.open_ended else own
    # Each interval follows a pause without effort, which is mostly of no length.
    pause = (own["start"] - (own["start"] + own["length"]).shift(fill_value=0)).clip(lower=0)
    series = [
        np.column_stack(pair).ravel()
        for pair in [
            (0 * pause, own["recovered"]),
            (0 * pause, own["effort"]),
            (pause, own["length"]),
        ]
    ]
    which = " (largest release)" if rows["release"].nunique() > 1 else ""
    yield (
        f"Short-interval regression{which}",
        lambda: classical.short_interval_regression(*series).drop("N0"),
    )


def _constant_effort(
    design: Design, rows: pd.DataFrame, effective: pd.Series
) -> Iterator[tuple[str, Estimator]]:
    # Count times from when each release first met the fishery, mixed.
    since = rows["start"] - rows.groupby("release")["start"].transform("first")
    sums = rows.assign(total_time=rows["total_time"] + since * rows["recovered"]).groupby("release")
    sums = sums[["recovered", "total_time", "length"]].sum()
    n, T = sums["recovered"].sum(), sums["total_time"].sum()
    caveat = "" if design.open_ended else " (ignores the study's end)"
    if effective.notna().all() and not rows.groupby("release")["start"].first().any():
        N = effective.iloc[sums.index].sum()
        yield f"Gulland{caveat}", lambda: classical.gulland(n, T, N)
        yield f"Chapman{caveat}", lambda: classical.chapman_tags(n, T, N)
    if design.open_ended:
        yield "(n-1)/T", lambda: classical.exact_times(n, T)
        return
    alike = sums.groupby(sums["length"].round(9))[["recovered", "total_time"]].sum()
    length = alike["recovered"].idxmax()
    which = " (largest release)" if len(alike) > 1 else ""
    yield f"Deemer-Votaw{which}", lambda: classical.deemer_votaw(**alike.loc[length], length=length)
