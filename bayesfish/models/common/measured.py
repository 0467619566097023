"""A curve through one measurement of each fish: its predictions, residuals, checks and figures.

A large sample shows up the least flaw, so a check fails only if the flaw is also a large one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.core.fit import Fit
from bayesfish.core.model import ModelOptions, Units
from bayesfish.core.parameters import by_draw
from bayesfish.data import units
from bayesfish.data.table import Table
from bayesfish.hints import Axes, Dataset
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.priors import Fixed, LogNormal, Prior
from bayesfish.inference.program import Arrays, Inputs
from bayesfish.models.common.groups import Groups
from bayesfish.options import Names, flag
from bayesfish.reporting import drawing
from bayesfish.reporting.display import rounded
from bayesfish.reporting.drawing import Panel, Plot

Moments = Callable[[Arrays, pd.DataFrame], tuple[np.ndarray, np.ndarray]]

MEASURED_TERMS = {
    "L_inf": "The mean length that old fish approach",
    "K": "How fast they approach it, per year",
    "nu": "Degrees of freedom of the scatter; the fewer, the more stray fish it expects",
    "sigma_L_inf": "How much L_inf varies between fish, as a share of it",
    "sigma_K": "How much K varies between fish, as a share of it",
    **{
        f"{x}_difference": f"{x} in one group less that in another"
        for x in ("L_inf", "K", "t0", "delta", "b", "W_middle")
    },
}
_RARE = 0.01
_CLASSES = 12
_LEAST_MISFIT = 0.1  # in standard deviations of a single fish
_MOST_UNEVEN = 1.3
_LEAST_REACHED = 0.75
_WORDS = {"time_at_large": "time at large", "length_release": "length at release"}
_MOST_POINTS = 2000
CURVE_CAPTION = (
    "The line and bands show the curve, with 50% and 95% of the probability. The dotted lines "
    f"should hold about 19 fish in 20. At most {_MOST_POINTS:,} points are drawn."
)


class MeasuredOptions(ModelOptions):
    """The options of every model of measured fish."""

    by: Names = []
    robust: bool = False
    units: Units = ""

    def own_columns(self) -> list[str]:
        return self.by


def spanning(values: pd.Series, count: int) -> np.ndarray:
    """Return evenly spaced points from the least value to the greatest."""
    return np.linspace(values.min(), values.max(), count)


def asymptote_priors(lengths: pd.Series, log_sd: float = 0.7) -> dict[str, Prior]:
    """Return priors that leave room for L_inf to be several times the largest fish."""
    return {
        "L_inf": LogNormal(median=1.25 * float(lengths.quantile(0.99)), log_sd=log_sd),
        "K": LogNormal(median=0.3, log_sd=1.2),
    }


def length_unit(table: Table, given: str) -> str:
    """Return the unit of length: the user's, or else the header's."""
    said = [column.units for column in table.used() if column.role.startswith("length")]
    return given or units.named(said[0], units.CENTIMETRES) or ""


def tails(robust: bool) -> dict[str, Prior]:
    """Return the prior of Student's t, if it is wanted."""
    return {"nu": Fixed(4)} if robust else {}


@dataclass(frozen=True)
class Measured:
    """The fish, and how a model's parameters give the centre and scale of what was measured.

    Parameters' `values` are arrays with a first axis of draws, and a second that runs along the
    rows in question or has length 1.

    Attributes
    ----------
    per_group : tuple of str
        The parameters that each group has for itself.
    moments : callable
        From values and rows, which have their `group_number`, to the centre and scale.
    varied : callable
        Adds to the values any deviations of the data's own rows.
    chosen : callable, optional
        For fish that were chosen by size: from their scores, centres, scales and groups, to their
        scores among such fish.
    """

    groups: Groups
    observed: np.ndarray
    per_group: tuple[str, ...]
    moments: Moments
    varied: Callable[[Arrays], Arrays] = dict
    own_curves: bool = False  # whether each fish has one, whose mean would hug a lone length
    chosen: Callable[..., np.ndarray] | None = None

    def vectors(self) -> dict[str, pd.Index]:
        """Return the groups, for each parameter that has them."""
        labels = pd.Index(self.groups.labels, name="group")
        return dict.fromkeys(self.per_group if len(labels) else (), labels)

    def inputs(self, name: str, data: dict[str, Any], start: Any, **coords: Any) -> Inputs:
        """Add to a model's data the groups and the observed variable, which has this name."""
        groups = {"group_number": data.pop("group_number", self.groups.number)}
        data |= {f"observed_{name}": self.observed} | (groups if self.groups.labels else {})
        return Inputs(data, {"row": range(len(self.observed)), **coords}, start)

    def values(self, draws: Arrays, group: np.ndarray) -> Arrays:
        """Return the parameters for rows that belong to the given groups."""
        return draws | {name: draws[name][:, group] for name in self.vectors() if name in draws}

    def in_data(self, draws: Arrays) -> list[np.ndarray]:
        """Return the centre and scale of the data's own rows, by draw."""
        rows, number = self.groups.frame, self.groups.number
        values = self.varied(self.values(draws, number))
        return list(np.broadcast_arrays(*self.moments(values, rows.assign(group_number=number))))

    def residuals(self, fit: Fit) -> np.ndarray:
        """Return each row's residual, as a standard normal score."""
        most = 1 if self.own_curves else max(20, 2_000_000 // len(self.observed))
        centre, scale = (x.mean(axis=0) for x in self.in_data(by_draw(fit.posterior, most)))
        z = (self.observed - centre) / scale
        if self.chosen:
            return self.chosen(z, centre, scale, self.groups.number)
        if "nu" not in fit.posterior:
            return z
        return -np.sign(z) * scipy.special.ndtri(
            scipy.special.stdtr(float(fit.draws("nu").median()), -np.abs(z))
        )

    def grid(self, posterior: Dataset, **axes: np.ndarray) -> tuple[pd.Index, pd.DataFrame, Arrays]:
        """Return every combination of groups and points: as labels, as rows, and their values."""
        levels: dict[str, Any] = (
            {"group": self.groups.labels} if self.groups.labels else {}
        ) | axes
        labels = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        rows = labels.to_frame(index=False)
        count = len(levels.get("group", [0]))
        rows["group_number"] = np.repeat(np.arange(count), len(rows) // count)
        values = self.values(by_draw(posterior), rows["group_number"].to_numpy())
        return labels if len(levels) > 1 else labels.get_level_values(0), rows, values

    def curve(self, values: Arrays, rows: pd.DataFrame, single_fish: bool) -> np.ndarray:
        """Return the centre, or else a single fish's measurement, by draw and row."""
        centre, scale = self.moments(values, rows)
        if not flag(single_fish, "single_fish"):
            return centre
        return centre + scale * _noise(values, centre.shape, np.random.default_rng(0))

    def simulated(self, draw: Arrays, rng: np.random.Generator) -> np.ndarray:
        """Return a new measurement of each fish, from one draw."""
        centre, scale = self.in_data(draw)
        return (centre + scale * _noise(draw, centre.shape, rng))[0]


def _noise(values: Arrays, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.standard_t(values["nu"], shape) if "nu" in values else rng.standard_normal(shape)


def check_residuals(
    fish: Measured, fit: Fit, along: str, if_misfit: str, if_uneven: Callable[[bool], str]
) -> Iterator[Check]:
    """Check the curve's shape `along` a column, the scatter's evenness, and for outliers.

    `if_uneven` gives the advice, from whether the scatter is wider at the far end.
    """
    z, place = fish.residuals(fit), _place(fish, along)
    group = pd.Series(fish.groups.number)
    classes = pd.Series(z).groupby([group, np.ceil(place * _CLASSES)])
    squares = float((classes.size() * classes.mean() ** 2).sum())
    freedom = classes.ngroups - (len(fish.per_group) - 2) * group.nunique()
    if freedom > 0:
        p = float(scipy.special.chdtrc(freedom, squares))
        slight = squares - freedom < len(z) * _LEAST_MISFIT**2
        yield Check(
            "The curve follows the data",
            p >= _RARE or slight,
            p,
            if_misfit,
            f"{_RARE} or more, or a misfit below {_LEAST_MISFIT} standard deviations",
            f"The p for the mean residuals in classes of {_WORDS.get(along, along)}.",
            key="curve_fit",
        )

    yield from check_evenness("The scatter is as modelled", fish, z, along, if_uneven)

    worst = int(np.abs(z).argmax())
    which = ", ".join(f"{k} {rounded(v, 4)}" for k, v in fish.groups.frame.iloc[worst].items())
    furthest = -scipy.special.ndtri(_RARE / (2 * len(z)))
    yield Check(
        "No outliers",
        bool(2 * scipy.special.ndtr(-abs(z[worst])) * len(z) >= _RARE),
        float(z[worst]),
        f"The fish with {which} lies far from the curve. Check it for a slip in typing or units"
        + ("." if "nu" in fit.posterior else "; robust=True gives such fish less weight."),
        f"from -{furthest:.2f} to {furthest:.2f}, for {len(z):,} fish",
        "The residual that is furthest from zero, as a normal score.",
        key="outliers",
    )


def check_evenness(
    name: str, fish: Measured, z: np.ndarray, along: str, if_uneven: Callable[[bool], str]
) -> Iterator[Check]:
    """Check that the residuals `z` are as large at both ends of a column, given enough fish."""
    place = _place(fish, along)
    low, high = (np.abs(z[side]) for side in (place <= 0.4, place > 0.6))
    if min(len(low), len(high)) >= 5 and low.any() and high.any():
        ratio = float(high.mean() / low.mean())
        se = np.sqrt((np.pi / 2 - 1) * (1 / len(low) + 1 / len(high)))
        limit = max(np.log(_MOST_UNEVEN), scipy.special.ndtri(1 - _RARE / 2) * se)
        yield Check(
            name,
            bool(abs(np.log(ratio)) < limit),
            ratio,
            if_uneven(ratio > 1),
            f"between {np.exp(-limit):.2f} and {np.exp(limit):.2f}, for {len(z):,} fish",
            f"The mean size of the residuals in the top 40% by {_WORDS.get(along, along)}, "
            "divided by that in the bottom 40%.",
            key="even_scatter",
        )


def _place(fish: Measured, along: str) -> np.ndarray:
    return fish.groups.frame[along].groupby(fish.groups.number).rank(pct=True).to_numpy()


def near_L_inf(reached: dict[str, np.ndarray], who: str) -> Check:
    """Check that the data reach three quarters of L_inf, with 95% probability, in every group.

    `reached` holds the draws of that share, by what follows L_inf's name in each group.
    """
    shares = {suffix: float(np.quantile(x, 0.05)) for suffix, x in reached.items()}
    short = [f"L_inf{suffix}" for suffix, share in shares.items() if share < _LEAST_REACHED]
    return judged(
        "L_inf_reached",
        f"The data include {who} fish, which determine L_inf",
        at_least(min(shares.values()), _LEAST_REACHED),
        f"No fish is {who} enough to determine {', '.join(short[:8])}: they may have reached only "
        f"{min(shares.values()):.0%} of it. L_inf and K lean on their priors and on the curve's "
        "form. Use the curve only within the data, add larger fish, or give a prior for L_inf.",
        "The share of L_inf that the fish reach, at its 5th percentile, in the lowest group.",
    )


def dots(axes: Axes, x: pd.Series | np.ndarray, y: pd.Series | np.ndarray) -> None:
    """Draw fish as points: a random share of them, if they are many."""
    shown = np.random.default_rng(0).permutation(len(x))[:_MOST_POINTS]
    alpha = float(np.clip(12 / len(shown) ** 0.5, 0.15, 0.9)) / 1.5
    axes.scatter(
        np.asarray(x)[shown], np.asarray(y)[shown], 9, drawing.INK, alpha=alpha, linewidth=0
    )


def group_panels(
    fish: Measured, title: str, draw: Callable[[int, pd.DataFrame, Axes], None]
) -> Iterator[Panel]:
    """Give a panel for each group, drawn from its number and its rows."""
    for number, (suffix, rows) in enumerate(list(fish.groups)[: drawing.MOST_PANELS]):
        yield Panel(suffix[1:-1] or title, partial(draw, number, rows))


def draw_curve(
    fit: Fit, group: int, axes: Axes, less: np.ndarray | float = 0, **at: np.ndarray
) -> None:
    """Draw one group's curve, and where single fish lie, along one argument of `predict`."""
    (x,), posterior = at.values(), fit.posterior
    mean, single = (
        fit.model.curve(posterior, single_fish=one, **at)[1][:, group * len(x) :][:, : len(x)]
        - less
        for one in (False, True)
    )
    drawing.band(axes, x, mean)
    axes.plot(
        x, np.quantile(single, [0.025, 0.975], axis=0).T, ":", color=drawing.BLUE, linewidth=1
    )


def residuals_plot(fit: Fit, fish: Measured, along: dict[str, str]) -> Plot:
    """Set the residuals against some columns, which `along` maps to their axes' names."""

    def draw(z: np.ndarray, column: str, axes: Axes) -> None:
        x = fish.groups.frame[column]
        axes.axhline(0, color=drawing.GREY, linewidth=0.8)
        dots(axes, x, z)
        means = pd.DataFrame({"x": x, "z": z}).groupby(np.ceil(12 * x.rank(pct=True))).mean()
        axes.plot(means["x"], means["z"], "o-", color=drawing.ORANGE, markersize=3, linewidth=1.2)
        drawing.label(axes, along[column], "Residual (sd)")

    def panels() -> Iterator[Panel]:
        z = fish.residuals(fit)
        for column in along:
            words = column.replace("_release", " at release").replace("_", " ")
            yield Panel(f"Against {words}", partial(draw, z, column))

    caption = "The orange means should stay near zero, and the points spread evenly about them."
    return Plot("Residuals", caption, panels)


def ridge_plot(fit: Fit, fish: Measured) -> Plot:
    """Set K against L_inf."""

    def draw(number: int, _: pd.DataFrame, axes: Axes) -> None:
        suffix = list(fish.groups)[number][0]
        labels = (fit.model.axis_label("L_inf"), "K, per year")
        drawing.pair(fit.rows(), (f"L_inf{suffix}", f"K{suffix}"), labels, axes, log=True)

    caption = (
        "Each dot is a pair of values that fits the data, on log scales. A larger L_inf goes with "
        "a smaller K, so carry the two together into other calculations."
    )
    return Plot("K against L_inf", caption, lambda: group_panels(fish, "Posterior draws", draw))
