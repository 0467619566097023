"""Groups of fish, such as the sexes, that each have their own parameters."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator
from bayesfish.errors import InputError, listing, warn
from bayesfish.hints import Dataset
from bayesfish.reporting.display import stated

MAX_GROUPS = 100
_ALL_PAIRS_UP_TO = 6  # with more groups, each is compared with the first only

Method = Callable[[pd.DataFrame], pd.DataFrame]


def of_group(suffix: str, estimator: Estimator) -> Estimator:
    """Mark a baseline's quantities, or its refusal, as one group's."""

    def labelled() -> pd.DataFrame:
        try:
            return estimator().rename(index=lambda name: name + suffix)
        except InputError as error:
            raise InputError(f"{suffix} {error}".lstrip()) from None

    return labelled


def _mind_stray_labels(labels: pd.Series, least: int) -> None:
    counts = labels.value_counts()
    alike = counts.index.str.casefold().duplicated(keep=False)
    if alike.any():
        warn(
            f"The groups {listing(counts.index[alike])} are kept apart. If alike, spell them alike."
        )
    if (few := counts.index[counts < least]).size:
        warn(
            f"The groups {listing(few)} have under 4 rows each, so their curves rest on the priors "
            "and may not converge. Correct the labels, pool the groups, or leave them out."
        )


class Groups:
    """The rows of a `frame` by some columns: the groups' `labels`, and each row's `number`."""

    def __init__(self, frame: pd.DataFrame, by: list[str], rows_are_fish: bool = True) -> None:
        self.frame, self.number = frame, np.zeros(len(frame), dtype=np.int64)
        self.labels: list[str] = []
        if by:
            own = (
                frame[by[0]].str.cat([frame[x] for x in by[1:]], sep=" ")
                if by[1:]
                else frame[by[0]]
            )
            self.labels = sorted(set(own), key=lambda x: (len(x) if x.isdigit() else np.inf, x))
            if (count := len(self.labels)) > MAX_GROUPS:
                raise InputError(
                    f"by makes {count:,} groups, over the limit of {MAX_GROUPS}. Pool some."
                )
            self.number = pd.Index(self.labels).get_indexer(own)
            _mind_stray_labels(own, 4 * rows_are_fish)
        pairs = [(later, earlier) for earlier, later in combinations(self.labels, 2)]
        self._pairs = pairs[
            : None if len(self.labels) <= _ALL_PAIRS_UP_TO else len(self.labels) - 1
        ]

    def __iter__(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Give each group's suffix to a quantity's name, such as `[F]`, and its rows."""
        for number, suffix in enumerate([f"[{label}]" for label in self.labels] or [""]):
            yield suffix, self.frame[self.number == number]

    def in_each(self, measure: Callable[[pd.DataFrame], Any]) -> np.ndarray:
        """Return a measure of each group's rows, or of all if there are no groups."""
        found = np.array([measure(rows) for _, rows in self], dtype=np.float64)
        return found if self.labels else found[0]

    def baselines(self, methods: Mapping[str, Method]) -> Iterator[tuple[str, Estimator]]:
        """Apply each classical method to each group's rows."""
        for name, method in methods.items():
            for suffix, rows in self:
                yield name, of_group(suffix, partial(method, rows))

    def with_differences(self, posterior: Dataset, free: list[str], *names: str) -> Dataset:
        """Add the differences between groups in those of some parameters that are `free`."""
        result = posterior.copy()
        for name in (x for x in free if x in names and self._pairs):
            x = posterior[name]
            gaps = np.stack([x.sel(group=a) - x.sel(group=b) for a, b in self._pairs], axis=-1)
            result[f"{name}_difference"] = ("chain", "draw", "pair"), gaps
            result.coords["pair"] = [f"{a} - {b}" for a, b in self._pairs]
        return result

    def differences(self, posterior: Dataset, most: float = 3) -> list[str]:
        """Name the differences, if there are at `most` so many pairs of groups."""
        return [
            str(x) for x in posterior if "pair" in posterior[x].dims and len(self._pairs) <= most
        ]

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        """Return the probability that each difference is above zero."""
        return {
            f"{name.removesuffix('_difference')} is larger in {a} than in {b}": float(
                (posterior[name][..., i] > 0).mean()
            )
            for name in self.differences(posterior, np.inf)
            for i, (a, b) in enumerate(self._pairs)
        }

    def findings(self, fit: Fit, units: Mapping[str, str]) -> list[str]:
        """Put some quantities into words, for the first few groups, and their differences."""
        rows, lines = fit.rows(), []
        for suffix, _ in list(self)[:_ALL_PAIRS_UP_TO]:
            parts = [f"{x} is {stated(rows[x + suffix], unit)}" for x, unit in units.items()]
            lines.append(f"{suffix[1:-1]}: " * bool(suffix) + "; ".join(parts) + ".")
        for name in (x for x in units if f"{x}_difference" in self.differences(fit.posterior)):
            for a, b in self._pairs:
                gap = stated(rows[f"{name}_difference[{a} - {b}]"], units[name])
                lines.append(f"{name} in {a} less that in {b} is {gap}.")
        return lines
