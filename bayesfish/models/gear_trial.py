"""What the selectivity models share: counts by cell, given their groups' totals."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.arguments import flag
from bayesfish.classical.multinomial import log_shares
from bayesfish.inference import variates
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import LogNormal, Prior
from bayesfish.inference.program import Arrays, Program, Start
from bayesfish.models import count_checks
from bayesfish.models.fit import Fit
from bayesfish.models.parametric import ParametricModel

if TYPE_CHECKING:
    import xarray as xr


class GearTrial(ParametricModel, abstract=True):
    """Poisson counts whose unknown totals are conditioned on, which leaves them multinomial."""

    _in_units = "Lengths"

    def _set_cells(self, cells: pd.DataFrame, keys: list[str]) -> None:
        """Keep the groups that hold fish. Cells have `length`, `count` and `log_offset`."""
        by = [cells[key] for key in keys] or np.zeros(len(cells))
        group = cells.groupby(by, sort=False).ngroup()
        filled = cells["count"].groupby(group).transform("sum") > 0
        self._cells = cells[filled].assign(group=pd.factorize(group[filled])[0])
        self._grouped_by_length = "length" in keys

    @staticmethod
    def _dispersion(overdispersion: bool) -> dict[str, Prior]:
        on = flag(overdispersion, "overdispersion")
        return {"dispersion": LogNormal(median=0.01, log_sd=2)} if on else {}

    @abstractmethod
    def _log_weights(self, values: Mapping[str, Any]) -> np.ndarray:
        """Return the log of each cell's expected count, up to its offset and its group's factor."""

    def _program_of(
        self,
        structure: Mapping[str, Any],
        data: Mapping[str, Any],
        coords: Mapping[str, Any],
        start: Callable[[np.random.Generator], Start],
    ) -> Program:
        cells = self._cells.reset_index(drop=True)
        counts = cells.groupby("group")["count"]
        given = {
            "observed_count": cells["count"],
            "cell_length": cells["length"].astype(float),
            "cell_group": cells["group"],
            "group_total": counts.sum(),
            "fullest": counts.idxmax()[cells["group"]],
            "log_offset": cells["log_offset"],
        }
        return Program(
            graph=f"{type(self).__module__.rpartition('.')[0]}.graph",
            options={name: self._options[name] for name in ("curve", "overdispersion")}
            | {**structure},
            data={name: np.asarray(x) for name, x in {**given, **data}.items()},
            priors=self._priors,
            coords={"cell": range(len(cells)), **coords},
            observed=("count",),
            start=start,
        )

    def _monitor(self, posterior: xr.Dataset) -> Iterator[xr.DataArray]:
        return (posterior[name] for name in self._with_free() or ["expected"])

    def _sampled(self, posterior: xr.Dataset) -> Arrays:
        """Return each parameter's draws as a column."""
        return {name: posterior[name].to_numpy().reshape(-1, 1) for name in self._priors}

    def _pointwise(self, log_likelihood: xr.Dataset) -> np.ndarray:
        cells = log_likelihood["count"].to_numpy()
        if not self._grouped_by_length:
            return cells
        group = self._cells["group"].to_numpy()
        order = np.argsort(group, kind="stable")
        return np.add.reduceat(cells[..., order], np.unique(group[order], return_index=True)[1], -1)

    def _fit_checks(self, fit: Fit) -> Iterator[Check]:
        remedy = "" if self._options["overdispersion"] else ", and set overdispersion=True"
        yield count_checks.predictive_fit(
            fit,
            "count",
            "The counts stray from the curve more than chance allows, so the intervals are too "
            f"narrow. Look for a pattern in the residuals, try another curve{remedy}.",
        )

    def _simulated_counts(self, truth: Mapping[str, Any], rng: np.random.Generator) -> pd.Series:
        """Share out each group's fish anew."""
        cells = self._cells
        group, total = cells["group"].to_numpy(), cells.groupby("group")["count"].transform("sum")
        log_p = log_shares(self._log_weights(truth) + cells["log_offset"].to_numpy(), group)
        layout = group, total.to_numpy()
        if "dispersion" in truth:
            alpha = np.exp(log_p).clip(1e-12) / truth["dispersion"]
            counts = variates.clumped_outcomes(rng, log_p.shape, alpha, alpha, *layout)
        else:
            counts = variates.outcomes(rng, log_p.shape, log_p, *layout)
        return pd.Series(counts, cells.index)
