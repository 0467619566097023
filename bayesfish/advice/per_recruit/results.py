"""What can be asked of yield per recruit, however the stock was stated."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.advice.pairing import Paired, check_fits, describe_existing
from bayesfish.advice.per_recruit import changes, checks, findings, inputs, surfaces
from bayesfish.advice.per_recruit.points import PerRecruitPoints
from bayesfish.advice.per_recruit.tabled import TabledStock
from bayesfish.errors import InputError
from bayesfish.hints import DataArray
from bayesfish.inference.checks import Check
from bayesfish.options import number, whole
from bayesfish.reporting.display import Sections
from bayesfish.reporting.result import Reported, verdict


class PerRecruit(Reported):
    """The results of `YieldPerRecruit`."""

    _gathered: inputs.Inputs
    _paired: Paired
    _points: PerRecruitPoints
    _is_relative = False

    @property
    def name(self) -> str:
        """The title of reports and summaries."""
        return str(self._gathered.given.get("name", "Unnamed stock"))

    @property
    def converged(self) -> bool:
        """Whether every fit among the inputs converged."""
        return all(fit.converged for fit in self._paired.fits.values())

    def draws(self, name: str) -> DataArray:
        """Return a quantity's or an input's draws, with NaN where it doesn't exist."""
        import xarray as xr

        x = self._points[name].reshape(self._paired.chains, -1)
        coords = {"chain": np.arange(len(x)), "draw": np.arange(x.shape[1])}
        return xr.DataArray(np.where(np.isfinite(x), x, np.nan), coords, name=name)

    def summary(self, name: str | None = None, interval: float = 0.95) -> pd.DataFrame:
        """Return `median`, `mean`, `sd`, `lower`, `upper`, and `exists`.

        `exists` is the share of draws in which a quantity exists, and the rest describe those
        draws alone. `name` picks one quantity or input, or any F such as `F_35%`: the one that
        leaves 35% of the unfished spawning biomass per recruit.
        """
        names = self._quantities() if name is None else [name]
        draws = np.array([self._points[x] for x in names])
        return describe_existing(draws, pd.Index(names, name="quantity"), interval)

    def baseline(self) -> pd.DataFrame:
        """Return the plug-in answer, from each input's median, laid out as a model's baseline."""
        plug_in, names = self._points.having(self._paired.medians().values), self._quantities()
        estimates = np.array([plug_in[name][0] for name in names])
        table = pd.DataFrame({"method": "Plug-in", "quantity": names, "estimate": estimates})
        table["estimate"] = table["estimate"].where(np.isfinite(estimates))
        return table.assign(se=np.nan, lower=np.nan, upper=np.nan)

    def probabilities(self) -> pd.Series:
        """Return the probability that the current F is above each reference point."""
        return pd.Series(findings.probabilities(self._points), name="probability", dtype=float)

    def curve(
        self,
        quantity: str = "yield",
        *,
        F: ArrayLike | None = None,
        E: ArrayLike | None = None,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe a quantity per recruit at some values of F, or of E = F/Z.

        The quantities are `yield`, `catch` in numbers, the `biomass` open to fishing, and the
        catch's `mean_weight`; with maturity, `spawning_biomass` and its `spawning_share` of the
        unfished; and with recruitment, the whole stock's `total_yield`.
        """
        axis = self._fishing(F, E)
        return describe_existing(
            surfaces.curve(self._points, quantity, axis), axis.labels, interval
        )

    def catch_at_age(self, F: float, *, interval: float = 0.95) -> pd.DataFrame:
        """Describe the number caught per recruit at each age of the table given to `at_age`."""
        if not isinstance(stock := self._points.stock, TabledStock):
            raise InputError("catch_at_age is for a table of ages. Use YieldPerRecruit.at_age.")
        caught = number(F, "F", 0) * stock.harvest.by_class(np.full(len(self._paired), F))
        caught = np.add.reduceat(caught, np.arange(len(stock.table)), axis=1)
        return describe_existing(caught.T, pd.Index(stock.table["age"]), interval)

    def isopleth(
        self,
        quantity: str = "yield",
        *,
        F: ArrayLike | None = None,
        E: ArrayLike | None = None,
        age_first_capture: ArrayLike | None = None,
        length_first_capture: ArrayLike | None = None,
        draws: int = 500,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe a quantity of `curve` by first capture and F, from at most so many `draws`."""
        points = self._thinned(draws)
        gears = surfaces.gear_axis(points.stock, age_first_capture, length_first_capture)
        return surfaces.isopleth(points, quantity, self._fishing(F, E, points), gears, interval)

    def eumetric(
        self,
        *,
        F: ArrayLike | None = None,
        E: ArrayLike | None = None,
        by: str | None = None,
        draws: int = 500,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe the best first capture at each F, `by` "age" or "length" (default: as given)."""
        points = self._thinned(draws)
        axis = self._fishing(F, E, points)
        return describe_existing(surfaces.eumetric(points.stock, axis, by), axis.labels, interval)

    def cacometric(
        self,
        *,
        age_first_capture: ArrayLike | None = None,
        length_first_capture: ArrayLike | None = None,
        draws: int = 500,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe the isopleth's other ridge: F_max at each first capture."""
        stock = self._thinned(draws).stock
        gears = surfaces.gear_axis(stock, age_first_capture, length_first_capture)
        return describe_existing(surfaces.cacometric(gears), gears.labels, interval)

    def gain(
        self,
        *,
        effort: float = 1.0,
        mesh: float | None = None,
        age_first_capture: float | None = None,
        length_first_capture: float | None = None,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Describe the long-run change in each quantity of `curve`, as a share of today's.

        `effort` and `mesh` are multiples of today's; F is in proportion to effort, and selected
        lengths to mesh. A new first capture may take the place of `mesh`. The column `probability`
        is that of a rise.
        """
        stock = changes.with_gear(self._points.stock, mesh, age_first_capture, length_first_capture)
        return changes.gain(self._points, effort, stock, interval)

    def options(self, interval: float = 0.95) -> pd.DataFrame:
        """Return the `gain` in yield from some changes of effort and gear, the best gear included.

        With recruitment it is the gain in total yield. Any `yield` and `spawning_biomass` are the
        median changes per recruit.
        """
        return changes.options(self._points, interval)

    def importance(self, name: str = "F_0.1") -> pd.Series:
        """Return the share of a quantity's variance that each fit or prior has a part in.

        It is what would go if that source were known exactly, on average over its values.
        Interactions count for each source, so the shares may add up to more than 1.
        """
        return changes.importance(self._points, self._paired.thinned(1000), name)

    def _quantities(self) -> list[str]:
        if self._is_relative:
            return ["E_0.1", "E_max", "F_0.1_over_M", "yield_at_F_0.1", "yield_at_F_max", "best_c"]
        return [name for name in self._points.formulas if name not in ("F_0.1_over_M", "best_c")]

    def _thinned(self, draws: int) -> PerRecruitPoints:
        return self._points.having(self._paired.thinned(whole(draws, "draws", 1)).values)

    def _fishing(self, F: Any, E: Any, points: PerRecruitPoints | None = None) -> surfaces.Axis:
        if self._is_relative and F is None and E is None:
            E = np.linspace(0, 0.95, 39)
        F = surfaces.usual_F(self._points) if F is None and E is None else F
        return surfaces.fishing_axis((points or self._points).stock, F, E)

    def _describe(self) -> str:
        form = "Relative yield per recruit" if self._is_relative else self._points.stock.describe()
        return f"{form}, {len(self._paired):,} draws" if self._paired.sources else form

    @cached_property
    def verdicts(self) -> Sequence[Check]:
        """The checks, as objects."""
        if self._is_relative:
            return list(checks.check_yield(self._points, None))
        return [*check_fits(self._paired), *self._own_checks(spawners=True)]

    def _own_checks(self, spawners: bool) -> Iterator[Check]:
        ages = self._gathered.sampled_ages
        yield from checks.check_M(self._paired)
        yield from checks.check_yield(self._points, ages[0] if ages else None)
        yield from checks.check_spawners(self._points) if spawners else ()

    @cached_property
    def _importance(self) -> pd.Series:
        return self.importance()

    def findings(self) -> list[str]:
        """Say what the reference points show, in plain sentences."""
        return list(self._findings)

    @cached_property
    def _findings(self) -> list[str]:
        points = self._points
        if self._is_relative:
            lines = [findings.sentence(points, name, unit="") for name in ("E_0.1", "E_max")]
        else:
            lines = findings.of_reference_points(points) + self._mesh_advice()
        return lines + findings.of_doubt(self._importance, self._paired)

    def _mesh_advice(self) -> list[str]:
        size, unit = self._gathered.given.get("mesh_size"), self._gathered.length_unit()
        return findings.of_mesh(self._points, size, unit)

    def sections(self) -> Sections:
        """Return the paragraphs and tables that are printed."""
        opening = [f"{self.name}: {self._describe()}"]
        if not self.converged:
            opening.append("A FIT DID NOT CONVERGE. Don't use these results.")
        return Sections("\n".join(opening + self._findings), self.summary(), verdict(self.verdicts))
