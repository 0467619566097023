"""The growth of tagged fish."""

from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.core.parameters import as_one_draw, by_draw
from bayesfish.data import dates, units
from bayesfish.data.clock import DATES, TIME_AT_LARGE, require_plausible, unit_of_time
from bayesfish.data.fish import MAX_FISH, complete_rows, own_columns
from bayesfish.data.headers import Role, apart
from bayesfish.data.reader import Columns
from bayesfish.data.roles import SIZE
from bayesfish.data.sources import Source
from bayesfish.data.table import Table
from bayesfish.data.units import PER_YEAR
from bayesfish.data.vocabulary import mentions
from bayesfish.equations import growth
from bayesfish.equations.growth import share_grown
from bayesfish.errors import InputError, warn
from bayesfish.hints import Axes, DataArray, Dataset
from bayesfish.inference.checks import Check, below, judged
from bayesfish.inference.coordinates import straight_above_zero
from bayesfish.inference.declare import Tensors, Workspace, by_group
from bayesfish.inference.distributions import observe_measured
from bayesfish.inference.priors import Beta, HalfNormal, LogNormal, Normal, Prior
from bayesfish.inference.program import Arrays, Inputs, Start
from bayesfish.models.common import measured
from bayesfish.models.common.groups import Groups, Method
from bayesfish.models.common.measured import Measured, MeasuredOptions
from bayesfish.options import Mark, points
from bayesfish.reporting.display import rounded
from bayesfish.reporting.drawing import GREY, Plot, label


def graph(data: Tensors, prior: Tensors) -> None:
    """Declare the model's variables. Without `sigma_L_inf` it is Fabens's."""
    import pytensor.tensor as pt

    seen = as_seen(prior, data["leverage"], pt)
    p = {name: by_group(seen[name], data) for name in ("L_inf", "K", "sigma")}
    release, time = data["length_release"], data["time_at_large"]
    if "sigma_L_inf" in prior:
        p |= {name: seen[name] for name in ("sigma_L_inf", "sigma_K", "size_link") if name in prior}
        batch = [data[x] for x in ("release_mean", "release_sd", "steepness") if x in data]
        mean, sd = growth.recapture_length(release, time, batch, p, pt)
    else:
        mean, sd = release + growth.increment(release, time, p["L_inf"], p["K"], pt), p["sigma"]
    observe_measured(data, "length_recapture", mean, sd, prior.get("nu"))


def link_effect(p: Mapping[str, Any], leverage: Any, xp: ModuleType) -> Any:
    """Return about how far log K lies above the one that Fabens would find."""
    return xp.tanh(
        p["size_link"] * (p["sigma_L_inf"] ** 2 + p.get("sigma_K", 0) ** 2 / 5) * leverage
    )


def as_seen(p: Mapping[str, Any], leverage: Any, xp: ModuleType = np) -> Mapping[str, Any]:
    """Return the parameters of the curve that the tags show.

    The link between size and growth rests on an approximation, which misses the share `link_error`
    of its effect. That moves the curve along its ridge, however many fish are tagged. Real fish
    are tagged whatever their length at age, so most of `size_link`'s range stands for nearly that.
    """
    if "link_error" not in p:
        return p
    p = {**p, "size_link": 1 - (1 - p["size_link"]) ** 3}
    factor = xp.exp(p["link_error"] * link_effect(p, leverage, xp))
    return {**p, "K": p["K"] / factor, "L_inf": p["L_inf"] * factor**0.25}


_COLUMNS = ["length_release", "length_recapture", "time_at_large"]
_LARGE_FISH_SCATTER = (
    "Large fish scatter more than small ones, so the intervals are off. They may be measured less "
    "well, or be a mix of sexes that by would separate."
)
_SMALL_FISH_SCATTER = (
    "Small fish scatter more than large ones, so the intervals are off. They may be a mix of sexes "
    "or areas that by would separate."
)
_POWERS, _STEEPEST = np.arange(4), 6.0  # of the cubic that stands for the lengths' steepness
_LEAST_CV = 0.1  # a smaller spread biases K by under 3%
_SCORE = 2.05  # by chance, 2% are higher
_LENGTHS = ("length_release", "length_recapture")
_TIMES = ("time_release", "time_recapture")  # as T1 and T2 in GROTAG
_KINDS = (
    "fl fork furcal horquilla fourche cagak",
    "tl total totale",
    "sl standard estandar padrao baku",
)
COLUMNS = Columns(
    (
        *(Role(name, f"<{name}>", unit="length", plausible=SIZE) for name in _LENGTHS),
        TIME_AT_LARGE,
        *DATES,
        *(Role(name, f"<{name}>", unit="time") for name in _TIMES),
    ),
    harmless="<occasion> <trait> <at_release> <at_recapture> increment growth <time_at_large>",
    max_rows=MAX_FISH,
    measured=True,
)


class GrowthIncrement(Model):
    """Von Bertalanffy growth, from the lengths of tagged fish at release and at recapture.

    It assumes that tags don't slow growth, and that growth is even through the year. Tags give no
    ages, and so no t0.

    A fit's `predict(length_release=, time_at_large=, single_fish=)` gives the length at recapture,
    from a time in years.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `length_release`, `length_recapture`, and `time_at_large` or else `release_date` and
        `recapture_date`. Keep the fish that shrank: they show the error of measurement.
    by : str or list of str, optional
        Columns such as sex. Each group gets its own L_inf, K and `sigma`.
    individual : bool
        Each fish has its own L_inf, with the cv `sigma_L_inf`, and both lengths have the error
        `sigma`. False gives Fabens's model, with one curve and constant scatter `sigma`.
    individual_K : bool
        With `individual`: each fish has its own K too, with the cv `sigma_K`.
    robust : bool
        Use Student's t with `nu` degrees of freedom, so that stray fish count for less.
    time_unit : {"years", "months", "weeks", "days"}, optional
        Of `time_at_large`. By default its header's, or years. K is always per year.
    priors : mapping, optional
        By the names in the model's `priors`. `size_link` is 1 if the fish were tagged whatever
        their length at age, and 0 if they were picked by length alone. The default covers both.
    units : str, optional
        The unit of length, as a label.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Fabens, A. J. (1965). Growth 29. The tests match R's `nls` on two data sets.

    Examples
    --------
    >>> data = bf.example("growth-increment").data  # simulated
    >>> fit = bf.GrowthIncrement(data).fit(seed=1)
    >>> fit.summary().loc[["L_inf", "K"], "median"].round(2).to_dict()
    {'L_inf': 77.97, 'K': 0.32}
    """

    input_table = COLUMNS
    glossary = measured.MEASURED_TERMS | {
        "sigma": "The error of one measurement; in Fabens's model, all of the scatter"
    }
    limits = {"nu": "positive", "size_link": "proportion or zero"}
    graph = graph
    main = ("L_inf", "K")
    in_units, labels_all = "Lengths", True

    class Options(MeasuredOptions):
        individual: bool = True
        individual_K: bool = True
        time_unit: Annotated[Any, Mark.UNSAVED] = None

    def __init__(self, data: Source, **options: Any) -> None:
        table, asked = self.open_table(data, **options), self.in_force
        self.data = frame = read_increments(table, asked.by, asked.time_unit)
        self.settle_options(units=measured.length_unit(table, asked.units))
        self._groups, observed = Groups(frame, asked.by), frame["length_recapture"].to_numpy(float)
        self._fish = Measured(self._groups, observed, ("L_inf", "K", "sigma"), self._moments)
        lengths = frame["length_release"].groupby(self._groups.number)
        self._centre = lengths.mean().to_numpy()
        self._sd = np.maximum(lengths.std(ddof=0).to_numpy(), self._centre / 100)
        scores = (frame["length_release"] - self._centre[(own := self._groups.number)]) / self._sd[
            own
        ]
        self._leverage = self._groups.in_each(_leverage)
        self._shapes = np.array([_log_density_slope(x.to_numpy()) for _, x in scores.groupby(own)])
        self.set_priors()

    def default_priors(self) -> dict[str, Prior]:
        defaults = measured.asymptote_priors(self.data["length_recapture"], log_sd=0.5)
        defaults["sigma"] = LogNormal(median=0.02 * self._centre.mean(), log_sd=1.2)
        if self.in_force.individual:
            defaults |= {"sigma_L_inf": HalfNormal(sd=0.2), "size_link": Beta(alpha=0.5, beta=0.5)}
        if self.in_force.individual and self.in_force.individual_K:
            defaults |= {"sigma_K": HalfNormal(sd=0.2)}
            defaults["link_error"] = Normal(mean=0.35, sd=0.4)
        return defaults | measured.tails(self.in_force.robust)

    def vectors(self) -> dict[str, pd.Index]:
        return self._fish.vectors()

    def baselines(self) -> Baselines:
        methods: dict[str, Method] = {
            "Fabens": lambda rows: classical.fabens(*rows[_COLUMNS].to_numpy().T),
            "Gulland-Holt": lambda rows: classical.gulland_holt(*rows[_COLUMNS].to_numpy().T),
        }
        return self._groups.baselines(methods)

    def geometry(self, sampler: Workspace) -> None:
        """Trade K and L_inf for what the increments fix."""
        import pytensor.tensor as pt

        prior, leverage = sampler.prior, sampler.data["leverage"]
        if "sigma_K" in prior:
            for name in ("sigma_L_inf", "sigma_K"):
                straight_above_zero(sampler, name, sampler.data[f"guide_{name}"])
        if "size_link" in prior and sampler.has_family("K", "LogNormal"):
            # The sampler moves in about the K that Fabens would find, which many tags fix closely.
            seen = as_seen({**prior, "K": 1.0}, leverage, pt)
            shift = link_effect(seen, leverage, pt) - pt.log(seen["K"])
            sampler.reparameterise({"K": sampler.coordinate("K") + shift}, 0.0)
        if sampler.has_family("L_inf", "LogNormal"):
            _typical_increment(sampler, as_seen({**prior, "L_inf": 1.0}, leverage, pt))

    def inputs(self) -> Inputs:
        first, second, time = self._groups.in_each(lambda rows: rows[_COLUMNS].mean()).T
        data = {name: self.data[name].astype(float) for name in ("length_release", "time_at_large")}
        group = self._groups.number if self.in_force.by else 0  # a scalar saves work on each row
        data |= {
            "release_mean": self._centre[group],
            "release_sd": self._sd[group],
            "guide_length": first,
            "guide_time": np.maximum(time, 1e-3),
            "leverage": self._leverage,
        }

        if "sigma_K" in self.priors:
            data["steepness"] = self._batch(self.data["length_release"], self._groups.number)[2]
            data |= {
                "guide_sigma_L_inf": 10.0 * len(self.data),
                "guide_sigma_K": 0.5 * len(self.data),
            }

        def start(rng: np.random.Generator) -> Start:
            if not isinstance(self.priors["L_inf"], LogNormal):
                return Start()
            gain = (second / first - 1) * rng.uniform(0.8, 1.2, np.shape(first))
            return Start(coordinates={"L_inf": gain})

        return self._fish.inputs("length_recapture", data, start)

    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        release, time = (rows[name].to_numpy() for name in ("length_release", "time_at_large"))
        if not self.in_force.individual:
            gain = growth.increment(release, time, values["L_inf"], values["K"])
            return release + gain, values["sigma"]
        batch = self._batch(release, group := rows["group_number"].to_numpy())
        values = dict(as_seen(values, np.atleast_1d(self._leverage)[group]))
        return growth.recapture_length(release, time, batch[: 2 + ("sigma_K" in values)], values)

    def _batch(self, release: ArrayLike, group: np.ndarray) -> list[np.ndarray]:
        """Return the mean and sd of some fishes' groups at release, and the steepness at each."""
        centre, sd = self._centre[group], self._sd[group]
        slope = (
            ((np.asarray(release) - centre) / sd)[:, None] ** _POWERS * self._shapes[group]
        ).sum(axis=1)
        return [centre, sd, slope.clip(-_STEEPEST, _STEEPEST) / sd]

    def curve(
        self,
        posterior: Dataset,
        length_release: ArrayLike | None = None,
        time_at_large: ArrayLike = 1.0,
        single_fish: bool = False,
    ) -> tuple[pd.Index, np.ndarray]:
        usual = measured.spanning(self.data["length_release"], 11)
        years = points(time_at_large, "time_at_large", 1.0, zero=True)
        if years.max() > max(5, 3 * self.data["time_at_large"].max()):
            warn(f"predict takes time_at_large in years, and {years.max():g} is far past the data.")
        labels, rows, values = self._fish.grid(
            posterior,
            time_at_large=years,
            length_release=points(length_release, "length_release", usual),
        )
        return labels, self._fish.curve(values, rows, single_fish)

    def growth_curve(self, fit: Fit) -> dict[str, DataArray]:
        return {name: fit.draws(name) for name in self.main}

    def large_length(self) -> float:
        return float(np.quantile(self._fish.observed, 0.95))

    def derive(self, posterior: Dataset) -> Dataset:
        return self._groups.with_differences(posterior, self.with_free(), *self.main)

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        return self._groups.probabilities(posterior)

    def quantities(self, posterior: Dataset) -> list[str]:
        shown = [name for name in self.with_free("L_inf", "K") if "link" not in name]
        return shown + self._groups.differences(posterior)

    def doubts(self, fit: Fit) -> Iterator[Check]:
        if "L_inf" not in self.given_priors:
            draws = fit.rows()
            reached = {
                suffix: rows["length_recapture"].quantile(0.99) / draws[f"L_inf{suffix}"]
                for suffix, rows in self._groups
            }
            yield measured.near_L_inf(reached, "large")

    def checks(self, fit: Fit) -> Iterator[Check]:
        def if_uneven(widens: bool) -> str:
            remedy = "" if self.in_force.individual or not widens else " Try individual=True."
            return (
                f"Fish that were long at large scatter {'more' if widens else 'less'} than the "
                f"model allows, beside the others, so the intervals are off.{remedy}"
            )

        misfit = (
            "Growth misses the curve at some times at large. It may be seasonal, or checked by "
            "tagging. Try again without the fish that came back within some months."
        )
        yield from measured.check_residuals(self._fish, fit, "time_at_large", misfit, if_uneven)
        yield from measured.check_evenness(
            "Fish of all sizes scatter alike",
            self._fish,
            self._fish.residuals(fit),
            "length_release",
            lambda widens: _LARGE_FISH_SCATTER if widens else _SMALL_FISH_SCATTER,
        )
        if self.in_force.individual and not self.in_force.individual_K:
            yield one_K(self._fish, fit)
        yield from self.check_priors(fit, but=["size_link"])

    def findings(self, fit: Fit) -> list[str]:
        lines = self._groups.findings(fit, {"L_inf": self.in_force.units, "K": "per year"})
        if "size_link" in self.with_free():
            name = f"K{next(iter(self._groups))[0]}"
            link, K = fit.draws("size_link").to_numpy().ravel(), fit.rows()[name].ravel()
            slope, at_zero = np.polyfit(link, np.log(K), 1)
            if abs(slope) > 0.05 and link.std() > 0.2:
                lines.append(
                    f"{name} would be about {rounded(np.exp(at_zero + slope))} if the fish were "
                    f"tagged whatever their length at age, and {rounded(np.exp(at_zero))} if they "
                    "were picked by length alone. Fix size_link at 1 or 0 if you know which."
                )
        return lines

    def figures(self, fit: Fit) -> dict[str, Plot]:
        def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
            x = measured.spanning(rows["length_release"], 20)
            rows, K = rows[rows["time_at_large"] >= 0.5], fit.summary("K")["median"].iloc[group]
            scale = share_grown(K, 1) / share_grown(K, rows["time_at_large"])
            gain = (rows["length_recapture"] - rows["length_release"]) * scale
            axes.axhline(0, color=GREY, linewidth=0.8)
            if len(rows):
                measured.dots(axes, rows["length_release"], gain)
            measured.draw_curve(fit, group, axes, less=x, length_release=x)
            label(axes, self.axis_label("Length at release"), self.axis_label("Growth in a year"))

        caption = (
            "Points are the fish that were out for half a year or more, scaled to one year. The "
            "bands hold 50% and 95% of the probability for the mean, and the dotted lines 19 in 20 "
            "of the fish that are out for just a year."
        )
        along = {
            "time_at_large": "Years at large",
            "length_release": self.axis_label("Length at release"),
        }
        compared = (
            "Both classical methods ignore error in the length at release, and variation between "
            "fish."
        )
        return {
            "growth": Plot(
                "A year's growth",
                caption,
                lambda: measured.group_panels(self._fish, "All fish", draw),
            ),
            "ridge": measured.ridge_plot(fit, self._fish),
            "residuals": measured.residuals_plot(fit, self._fish, along),
        } | self.closing_plots(fit, ["L_inf", "K"], compared)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        length = self._fish.simulated(as_one_draw(truth), rng)
        return self.data.assign(length_recapture=length.clip(self._centre.min() / 100)), truth

    def objection(self, frame: pd.DataFrame) -> str | None:
        if frame["length_recapture"].min() > self._centre.min() / 100:
            return None
        return "fish that shrink to nothing. Give less scatter or a larger L_inf."

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"individual_K": False} | options

    def describe(self) -> str:
        return f"Von Bertalanffy growth, {len(self.data):,} tagged fish"


def one_K(fish: Measured, fit: Fit) -> Check:
    """Estimate the spread of K from the scatter that L_inf and measuring errors can't explain."""
    rows, draws = fish.groups.frame, by_draw(fit.posterior, 20)
    p = {name: x.mean(axis=0) for name, x in fish.values(draws, fish.groups.number).items()}
    release, time = (rows[name].to_numpy() for name in ("length_release", "time_at_large"))
    grown, sd = share_grown(p["K"], time), fish.in_data(draws)[1].mean(axis=0)
    # What each of the three would add to a fish's variance, as a share of it.
    others = np.column_stack([sd**-2, (grown / sd) ** 2])
    own = ((p["L_inf"] - release) * p["K"] * time * (1 - grown) / sd) ** 2
    own = own - others @ np.linalg.lstsq(others, own)[0]
    information = max(own @ own, 1e-12)
    variance = (fish.residuals(fit) ** 2 - 1) @ own / information
    return judged(
        "K_spread",
        "Fish share one K",
        below(
            max(variance, 0) ** 0.5, round(max(_LEAST_CV, (_SCORE**2 * 2 / information) ** 0.25), 2)
        ),
        "The scatter is widest where K matters most. Either the fish differ in K, or they differ "
        "in L_inf and were tagged whatever their length at age. In both cases K may be 10% to 20% "
        "too low, and L_inf too high. Turn individual_K on.",
        "The cv of K between fish that the residuals imply.",
    )


def read_increments(table: Table, by: Sequence[str], time_unit: str | None) -> pd.DataFrame:
    """Return `length_release`, `length_recapture`, `time_at_large` in years, and own columns."""
    own = own_columns(table, by)
    timed = ("recapture_date", _TIMES[1])
    table.needs = (*_LENGTHS, *["time_at_large"] * (not any(map(table.find, timed))))
    parts = {name: table.amounts(table.require(name)) for name in _LENGTHS}
    first, last = (table.require(name).header for name in _LENGTHS)
    kinds = [{x for x in _KINDS if mentions(x, apart(header))} for header in (first, last)]
    if all(kinds) and kinds[0] != kinds[1]:
        table.request.ask(
            f"{table.source}: {first!r} and {last!r} are two kinds of length, so their difference "
            "is not growth. Convert one to the other's kind.",
            _LENGTHS[1],
        )
    first_unit, last_unit = (
        units.size(table.require(x).units, units.CENTIMETRES) for x in _LENGTHS
    )
    if first_unit and last_unit and first_unit != last_unit:
        parts["length_recapture"] *= last_unit / first_unit
        table.note("The lengths at recapture are converted to the unit of those at release.")
    if table.find("release_date") and (when := table.one("recapture_date")):
        start, end = dates.read_dates(table, table.require("release_date"), when)
        years, unit = (end - start) / PER_YEAR["days"], "days"
    else:
        is_pair = all(map(table.find, _TIMES)) and not table.find("time_at_large")
        when = table.require(_TIMES[1] if is_pair else "time_at_large")
        unit = unit_of_time(table, when, time_unit, True)
        since = table.numbers(table.require(_TIMES[0])) if is_pair else 0
        years = (table.numbers(when) - since) / PER_YEAR[unit]
    table.refuse(when, years < 0, "{} puts the recapture before the release. Correct or remove it.")
    frame = complete_rows(
        table, {**parts, "time_at_large": years, **own}, "To use one, name it in by."
    )
    require_plausible(table, frame["time_at_large"].to_numpy(), unit)
    is_stated = time_unit or table.time_unit(when)
    if (typical := frame["time_at_large"].median()) > 8 and unit == "years" and not is_stated:
        table.request.ask(
            f"{table.source}: half of the fish were at large for over {typical:.0f} years. If the "
            'times are in another unit, state it, as in time_unit="months".',
            "time_at_large",
        )
    gain = frame["length_recapture"] / frame["length_release"]
    if gain.quantile(0.05) > 9:
        raise InputError(
            f"{table.source}: nearly all fish grew over ninefold. Put both lengths in one unit."
        )
    if not frame["time_at_large"].any() or gain.median() < 0.9:
        raise InputError(
            f"{table.source} shows no growth: the fish were never at large, or most shrank. Check "
            "that the two lengths are in the right columns and in one unit."
        )
    return frame


def _log_density_slope(scores: np.ndarray) -> np.ndarray:
    """Return the cubic for how steeply the log density of some scores falls, by score matching.

    With few fish it is drawn towards that of a normal distribution.
    """
    powers, weight = scores[:, None] ** _POWERS, 10
    slopes = (_POWERS * scores[:, None] ** (_POWERS - 1).clip(0)).sum(axis=0)
    moments = np.array([[1, 0, 1, 0], [0, 1, 0, 3], [1, 0, 3, 0], [0, 3, 0, 15]])
    return np.linalg.solve(powers.T @ powers + weight * moments, slopes + weight * moments[1])


def _leverage(rows: pd.DataFrame) -> float:
    """Return about how far log K rises with `size_link` times the squared cv of L_inf."""
    release, largest = rows["length_release"], rows["length_recapture"].quantile(0.95)
    return float(1.25 * largest * release.mean() / (release.var(ddof=0) + (largest / 20) ** 2))


def _typical_increment(sampler: Workspace, seen: Tensors) -> None:
    """Have the sampler move in a typical fish's relative increment, in place of L_inf."""
    import pytensor.tensor as pt

    grown = growth.share_grown(seen["K"], sampler.data["guide_time"], pt)
    scaled = 5 * (1 + sampler.coordinate("L_inf") / grown)  # the softplus keeps L_inf above zero
    log_L_inf = pt.log(sampler.data["guide_length"] * pt.softplus(scaled) / 5)
    log_jacobian = -pt.softplus(-scaled) - log_L_inf - pt.log(grown)
    sampler.reparameterise({"L_inf": log_L_inf - pt.log(seen["L_inf"])}, log_jacobian.sum())
