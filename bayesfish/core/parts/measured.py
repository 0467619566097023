"""A curve through one measurement of each fish: its residuals, predictions and simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.arguments import flag
from bayesfish.core.fit import Fit
from bayesfish.core.parameters import by_draw
from bayesfish.core.parts.groups import Groups
from bayesfish.data import units
from bayesfish.data.table import Table
from bayesfish.inference.priors import Fixed, LogNormal, Prior
from bayesfish.inference.program import Arrays, Inputs
from bayesfish.lazy import Dataset

Moments = Callable[[Arrays, pd.DataFrame], tuple[np.ndarray, np.ndarray]]

MEASURED_TERMS = {
    "L_inf": "The mean length that old fish approach",
    "K": "How fast they approach it, per year",
    "nu": "Degrees of freedom of the scatter; the fewer, the more stray fish it expects",
    "sigma_L_inf": "How much L_inf varies between fish, as a share of it",
    **{
        f"{x}_difference": f"{x} in one group less that in another"
        for x in ("L_inf", "K", "t0", "delta", "b", "W_middle")
    },
}


def spanning(values: pd.Series, count: int) -> np.ndarray:
    """Return evenly spaced points from the least value to the greatest."""
    return np.linspace(values.min(), values.max(), count)


def asymptote_priors(lengths: pd.Series, log_sd: float = 0.7) -> dict[str, Prior]:
    """Return priors that leave room for L_inf to be several times the largest fish."""
    return {
        "L_inf": LogNormal(median=1.25 * float(lengths.quantile(0.99)), log_sd=log_sd),
        "K": LogNormal(median=0.3, log_sd=1.2),
    }


def length_unit(table: Table, given: str | None) -> str:
    """Return the unit of length: the user's, or else the header's."""
    said = [column.units for column in table.used() if column.role.startswith("length")]
    return str(given or units.named(said[0], units.CENTIMETRES) or "")


def tails(robust: bool) -> dict[str, Prior]:
    """Return the prior of Student's t, if it is wanted."""
    return {"nu": Fixed(4)} if flag(robust, "robust") else {}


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
    """

    groups: Groups
    observed: np.ndarray
    per_group: tuple[str, ...]
    moments: Moments
    varied: Callable[[Arrays], Arrays] = dict
    own_curves: bool = False  # whether each fish has one, whose mean would hug a lone length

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
        if "nu" not in fit.posterior:
            return z
        return -np.sign(z) * special.ndtri(
            special.stdtr(float(fit.draws("nu").median()), -np.abs(z))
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
