"""Ages that were read for a set number of fish in each class of length.

The long and the short fish of an age are then too common among those that were aged. The length
frequency of the whole sample gives each class's chance of being aged, which undoes that.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from bayesfish.data.fish import MAX_FISH, length_classes
from bayesfish.data.leftovers import settle
from bayesfish.data.reader import Columns, read_table
from bayesfish.data.roles import COUNT, LENGTH
from bayesfish.data.table import Table
from bayesfish.errors import InputError
from bayesfish.models.common.groups import Groups
from bayesfish.options import require_at_most

_WIDTHS = (100, 50, 25, 20, 10, 5, 4, 3, 2.5, 2, 1, 0.5, 0.25, 0.2, 0.1)  # of usual classes
_COLUMNS = Columns((LENGTH, COUNT), harmless="<occasion> <trait>", max_rows=MAX_FISH, measured=True)
_MOST_CLASSES = 150
_FEW = 0.1  # the share of fish without an age that is taken as chance
_FLAT = (
    "about as many fish were aged in each length class of {width:g}, as when a set number is taken "
    "from each. That biases L_inf and K. Give the lengths of the whole sample: add the fish that "
    'were not aged as rows without an age, or give length_frequency="FILE" (--set '
    "length_frequency=FILE), a table of length and count. If the fish were taken at random, give "
    "stratified=False (--set stratified=false)."
)


def flat_width(length: np.ndarray) -> float | None:
    """Return the width of classes whose counts are more alike than those of a random sample."""
    chances = {}
    for width in (x for x in _WIDTHS if 4 < np.ptp(length) / x < _MOST_CLASSES):
        places = (length / width + 1e-9) // 1
        counts = np.bincount((places - places.min()).astype(int))
        mean, gap = (counts[1:] + counts[:-1]) / 2, np.abs(np.diff(counts))
        mean, gap = mean[mean >= 3], gap[mean >= 3]
        near = np.arange(int(mean.max(initial=0) // 10) + 1)[:, None]
        # Skellam's chance that two Poisson counts differ by at most a tenth of their mean.
        alike = ((2 - (near == 0)) * (near <= mean / 10) * scipy.special.ive(near, 2 * mean)).sum(0)
        if (count := int((gap <= mean / 10).sum())) > max(len(gap) / 3, 3):
            chances[width] = scipy.special.bdtrc(count - 1, len(gap), alike.mean())
    best = min(chances, key=chances.__getitem__, default=None)
    return best if best and chances[best] < 3e-4 else None


@dataclass(frozen=True)
class Strata:
    """The inner `edges` of the classes, and each one's `chance` of being aged, by group."""

    edges: np.ndarray
    chance: np.ndarray

    @classmethod
    def of(cls, table: Table, groups: Groups, measured: pd.DataFrame, asked: Any) -> Self | None:
        """Return them, or None if the sample is random. `measured` has the unaged fish too."""
        given, aged = asked.length_frequency, groups.frame["length"].to_numpy()
        if isinstance(given, Mapping) and set(given) == {"edges", "chance"}:  # from a saved model
            return cls(np.array(given["edges"]), np.array(given["chance"]))
        if asked.stratified is False:
            return None
        width = flat_width(aged) if "fish" not in groups.frame else None
        if given is not None:
            return cls._of_frequency(groups, measured["length"][measured["is_aged"]], given, width)
        if (~measured["is_aged"]).mean() > _FEW and "fish" not in groups.frame:
            found = cls._of_rows(groups, measured, width)
            if width or asked.stratified or _is_uneven(measured):
                table.note("The fish without an age give each length's chance of being aged.")
                return found
        elif width:
            table.request.ask(f"{table.source}: {_FLAT.format(width=width)}")
        elif asked.stratified:
            raise InputError("stratified needs length_frequency, or rows for the unaged fish.")
        return None

    @classmethod
    def _of_rows(cls, groups: Groups, measured: pd.DataFrame, width: float | None) -> Self:
        length, own = measured["length"], measured.drop(columns=["length", "is_aged"])
        width = width or _usual_width(length)
        places = (length / width + 1e-9) // 1
        edges = np.arange(places.min() + 1, places.max() + 1) * width - _half_step(length)
        is_split = bool(groups.labels) and own.notna().all(axis=None)
        label = own.astype(str).agg(" ".join, axis=1) if is_split else pd.Series("", own.index)
        chance = measured["is_aged"].groupby([label, places - places.min()]).mean().unstack()
        rows = groups.labels if is_split else [""] * max(len(groups.labels), 1)
        # A fish in an empty class would have been aged.
        chance = chance.reindex(index=rows, columns=np.arange(len(edges) + 1.0)).fillna(1)
        return cls(edges, chance.to_numpy(float))

    @classmethod
    def _of_frequency(
        cls, groups: Groups, aged: pd.Series, given: Any, width: float | None
    ) -> Self:
        table = read_table(given, _COLUMNS)
        column, lengths = table.one("count"), length_classes(table)
        numbers = np.nan_to_num(table.amounts(column)) if column else np.ones(len(lengths))
        settle(table, "A length frequency has length and count.")
        table.request.close()
        step = 2 * _half_step(pd.Series(lengths))
        if not column:
            width = width or _usual_width(lengths)
        elif np.allclose((lengths / step + 0.5) % 1, 0.5):  # lower edges
            width = step
        else:
            width, lengths = step, lengths - step / 2
        start = lengths.min() if column else (lengths.min() / width + 1e-9) // 1 * width
        numbers = np.bincount(((lengths - start) / width + 1e-6).astype(int), numbers)
        require_at_most(10 * _MOST_CLASSES, length_classes=len(numbers))
        edges = start + width * np.arange(1, len(numbers)) - _half_step(aged)
        counts = np.bincount(np.searchsorted(edges, aged, "right"), minlength=len(numbers))
        is_outside = (aged < start - width) | (aged > start + width * (len(numbers) + 1))
        if is_outside.mean() + counts[numbers == 0].sum() / len(aged) > 0.05:
            raise InputError(
                "Many aged fish are of lengths that length_frequency lacks. Give both in one unit, "
                "and count the aged fish in the length frequency too."
            )
        chance = counts / np.where(numbers > 0, numbers, np.nan)
        chance = np.nan_to_num(chance / np.nanmax(chance), nan=1)
        return cls(edges, np.tile(chance, (max(len(groups.labels), 1), 1)))

    def plain(self) -> dict[str, Any]:
        """Return them as JSON values."""
        return {"edges": self.edges.tolist(), "chance": self.chance.tolist()}

    def of_fish(self, length: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Return each fish's chance of being aged."""
        return self.chance[group, np.searchsorted(self.edges, length, "right")]

    def scores(self, z: np.ndarray, centre: np.ndarray, sd: np.ndarray, group: Any) -> np.ndarray:
        """Return the normal scores of aged fish among those of their age that would be aged."""
        edges = (self.edges - centre[:, None]) / sd[:, None]
        below, whole = (
            self._between(x, group, top)
            for x, top in ((np.minimum(edges, z[:, None]), z), (edges, np.inf))
        )
        return scipy.special.ndtri((below / whole).clip(1e-12, 1 - 1e-12))

    def _between(self, edges: np.ndarray, group: Any, top: Any) -> np.ndarray:
        last = np.broadcast_to(scipy.special.ndtr(top), len(edges))[:, None]
        shares = np.diff(scipy.special.ndtr(edges), prepend=0, append=last)
        return (shares * self.chance[group]).sum(axis=1)


def share_aged(edges: Any, chance: Any, mean: Any, sd: Any, xp: ModuleType) -> Any:
    """Return the share that is aged of fish whose lengths are normal. `chance` runs by cell."""
    longer = xp.erfc((edges - mean[:, None]) / (np.sqrt(2) * sd[:, None])) / 2
    return chance[:, 0] + (longer * (chance[:, 1:] - chance[:, :-1])).sum(axis=1) + 1e-12


def _usual_width(length: Any) -> float:
    return next((x for x in _WIDTHS if np.ptp(length) / x > 20), np.ptp(length) / 20)


def _half_step(length: pd.Series) -> float:
    """Return half of the step to which lengths were rounded. A class begins that much lower."""
    return float(np.diff(np.unique(length)).min(initial=np.max(length))) / 2


def _is_uneven(measured: pd.DataFrame) -> bool:
    """Whether the share of the fish that were aged depends on their length."""
    parts = measured["is_aged"].groupby(np.ceil(10 * measured["length"].rank(pct=True)))
    share = measured["is_aged"].mean()
    misfit = (parts.size() * (parts.mean() - share) ** 2).sum() / (share * (1 - share))
    return bool(scipy.special.chdtrc(parts.ngroups - 1, misfit) < 0.01)
