"""What the models of measured fish share: groups, residuals, predictions and simulation."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bayesfish.arguments import flag
from bayesfish.data import units
from bayesfish.data.reader import Source, title_of
from bayesfish.errors import InputError, listing, warn
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Arrays, Program, Start
from bayesfish.models.base import Estimator
from bayesfish.models.display import stated
from bayesfish.models.fit import Fit
from bayesfish.models.grouped import GroupedModel

if TYPE_CHECKING:
    import xarray as xr

MAX_GROUPS = 100
_ALL_PAIRS_UP_TO = 6  # with more groups, each is compared with the first only
Method = Callable[[pd.DataFrame], pd.DataFrame]


def spanning(values: pd.Series, count: int) -> np.ndarray:
    """Return evenly spaced points from the least value to the greatest."""
    return np.linspace(values.min(), values.max(), count)


def _mind_stray_labels(labels: pd.Series) -> None:
    counts = labels.value_counts()
    alike = counts.index.str.casefold().duplicated(keep=False)
    if alike.any():
        warn(
            f"The groups {listing(counts.index[alike])} are kept apart. If alike, spell them alike."
        )
    if (few := counts.index[counts < 4]).size:
        warn(
            f"The groups {listing(few)} have under 4 rows each, so their curves rest on the priors "
            "and may not converge. Correct the labels, pool the groups, or leave them out."
        )


class MeasuredModel(GroupedModel, abstract=True):
    """A curve through one measurement of each fish, with its own parameters in each group.

    Parameters' `values` are arrays with a first axis of draws, and a second that runs along the
    rows in question or has length 1.
    """

    _in_units = "Lengths"
    _labels_all = True
    _per_group: ClassVar[tuple[str, ...]]
    _contrasted: ClassVar[tuple[str, ...]]
    _response: ClassVar[str]  # the observed variable

    def _take(
        self, frame: pd.DataFrame, source: Source, name: str | None, **options: Any
    ) -> dict[str, Prior]:
        """Keep the data and the options, find the groups, and return any prior for `nu`."""
        said = [column.units for column in self._table.used() if column.role.startswith("length")]
        in_header = units.named(said[0], units.CENTIMETRES)
        self._frame, self._name = frame, title_of(source) if name is None else str(name)
        self._options = options | {"units": str(options["units"] or in_header or "")}
        self._group_number, self._coords = np.zeros(len(frame), dtype=np.int64), {}
        if by := options["by"]:
            labels = (
                frame[by[0]].str.cat([frame[x] for x in by[1:]], sep=" ")
                if by[1:]
                else frame[by[0]]
            )
            known = sorted(set(labels), key=lambda x: (len(x) if x.isdigit() else np.inf, x))
            if len(known) > MAX_GROUPS:
                raise InputError(
                    f"by makes {len(known):,} groups, over the limit of {MAX_GROUPS}. Pool some."
                )
            self._group_number, self._coords = pd.Index(known).get_indexer(labels), {"group": known}
            _mind_stray_labels(labels)
        self._dims = dict.fromkeys(self._per_group if by else (), "group")
        return {"nu": Fixed(4)} if flag(options["robust"], "robust") else {}

    @abstractmethod
    def _moments(self, values: Arrays, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Return the observed variable's centre and scale, by draw and row."""

    @abstractmethod
    def _observed(self) -> np.ndarray:
        """Return the observed variable."""

    @abstractmethod
    def _methods(self) -> Iterator[tuple[str, Method]]:
        """Give each classical method's name, and its estimates from one group's rows."""

    def _groups(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Give each group's suffix to a quantity's name, such as `[F]`, and its rows."""
        for number, label in enumerate(self._coords.get("group", [None])):
            yield "" if label is None else f"[{label}]", self._frame[self._group_number == number]

    def _in_each_group(self, measure: Callable[[pd.DataFrame], Any]) -> np.ndarray:
        found = np.array([measure(rows) for _, rows in self._groups()], dtype=np.float64)
        return found if self._options["by"] else found[0]

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        for name, method in self._methods():
            for suffix, rows in self._groups():
                yield name, self._of_group(suffix, partial(method, rows))

    def _program_of(
        self,
        structure: Mapping[str, Any],
        data: Mapping[str, Any],
        start: Callable[[np.random.Generator], Start],
    ) -> Program:
        given = {"group_number": self._group_number, f"observed_{self._response}": self._observed()}
        return Program(
            graph=f"{type(self).__module__.rpartition('.')[0]}.graph",
            options={
                "grouped": bool(self._options["by"]),
                "robust": "nu" in self._priors,
                **structure,
            },
            data={name: np.asarray(x) for name, x in {**given, **data}.items()},
            priors=self._priors_by_element(),
            coords={"row": range(len(self._frame)), **self._coords},
            observed=(self._response,),
            start=start,
        )

    def _pairs(self) -> list[tuple[str, str]]:
        labels = self._coords.get("group", [])
        pairs = [(later, earlier) for earlier, later in combinations(labels, 2)]
        return pairs if len(labels) <= _ALL_PAIRS_UP_TO else pairs[: len(labels) - 1]

    def _differing(self) -> list[str]:
        return [x for x in self._with_free() if x in self._contrasted] if self._pairs() else []

    def derive(self, posterior: xr.Dataset) -> xr.Dataset:
        result, pairs = posterior.copy(), self._pairs()
        for name in self._differing():
            x = posterior[name]
            gaps = np.stack([x.sel(group=a) - x.sel(group=b) for a, b in pairs], axis=-1)
            result[f"{name}_difference"] = ("chain", "draw", "pair"), gaps
            result.coords["pair"] = [f"{a} - {b}" for a, b in pairs]
        return result

    def _differences(self) -> list[str]:
        """Name the differences that are few enough for the summary."""
        return [f"{name}_difference" for name in self._differing() if len(self._pairs()) <= 3]

    def probabilities(self, posterior: xr.Dataset) -> dict[str, float]:
        return {
            f"{name} is larger in {a} than in {b}": float(
                (posterior[f"{name}_difference"][..., i] > 0).mean()
            )
            for name in self._differing()
            for i, (a, b) in enumerate(self._pairs())
        }

    def _stated(self, fit: Fit, units: Mapping[str, str]) -> list[str]:
        """Put some quantities into words, for the first few groups, and their differences."""
        rows, lines = fit._rows(), []
        for suffix, _ in list(self._groups())[:_ALL_PAIRS_UP_TO]:
            parts = [f"{x} is {stated(rows[x + suffix], unit)}" for x, unit in units.items()]
            lines.append(f"{suffix[1:-1]}: " * bool(suffix) + "; ".join(parts) + ".")
        for name in (x for x in units if f"{x}_difference" in self._differences()):
            for a, b in self._pairs():
                gap = stated(rows[f"{name}_difference[{a} - {b}]"], units[name])
                lines.append(f"{name} in {a} less that in {b} is {gap}.")
        return lines

    def _sampled(self, posterior: xr.Dataset, most: int | None = None) -> Arrays:
        """Return each variable with chains pooled, at about `most` draws."""
        total = posterior.sizes["chain"] * posterior.sizes["draw"]
        step = max(1, total // (most or total))
        return {str(k): x.to_numpy().reshape(total, -1)[::step] for k, x in posterior.items()}

    def _values(self, draws: Arrays, group: np.ndarray) -> Arrays:
        """Return the parameters for rows that belong to the given groups."""
        grouped = self._per_group if self._options["by"] else ()
        return {name: x[:, group] if name in grouped else x for name, x in draws.items()}

    def _values_in_data(self, draws: Arrays) -> Arrays:
        """Return the parameters for the data's own rows."""
        return self._values(draws, self._group_number)

    def _draws_to_average(self) -> int:
        """Return about how many draws make the fitted values."""
        return max(20, 2_000_000 // len(self._frame))

    def _fitted(self, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's posterior mean centre and scale."""
        draws = self._sampled(fit._group("posterior"), self._draws_to_average())
        centre, scale = np.broadcast_arrays(
            *self._moments(self._values_in_data(draws), self._frame)
        )
        return centre.mean(axis=0), scale.mean(axis=0)

    def _noise(
        self, values: Arrays, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        return rng.standard_t(values["nu"], shape) if "nu" in values else rng.standard_normal(shape)

    def _grid(
        self, posterior: xr.Dataset, **axes: np.ndarray
    ) -> tuple[pd.Index, pd.DataFrame, Arrays]:
        """Return every combination of groups and points: as labels, as rows, and their values."""
        levels = ({"group": self._coords["group"]} if self._options["by"] else {}) | axes
        labels = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        rows = labels.to_frame(index=False)
        count = len(levels.get("group", [0]))
        rows["group_number"] = np.repeat(np.arange(count), len(rows) // count)
        values = self._values(self._sampled(posterior), rows["group_number"].to_numpy())
        return labels if len(levels) > 1 else labels.get_level_values(0), rows, values

    def _curve(self, values: Arrays, rows: pd.DataFrame, single_fish: bool) -> np.ndarray:
        centre, scale = self._moments(values, rows)
        if not flag(single_fish, "single_fish"):
            return centre
        return centre + scale * self._noise(values, centre.shape, np.random.default_rng(0))

    def _simulated(self, values: Arrays, rng: np.random.Generator) -> np.ndarray:
        centre, scale = self._moments(values, self._frame)
        return (centre + scale * self._noise(values, centre.shape, rng))[0]
