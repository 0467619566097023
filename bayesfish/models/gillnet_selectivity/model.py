"""The public face of the gillnet model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.arguments import choice, points
from bayesfish.classical.multinomial import log_shares
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source, title_of
from bayesfish.equations import selectivity
from bayesfish.errors import listing
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import LogNormal, Prior
from bayesfish.inference.program import Program, Start
from bayesfish.models.base import Estimator
from bayesfish.models.display import percent, rounded, stated
from bayesfish.models.fit import Fit
from bayesfish.models.gear_trial import GearTrial
from bayesfish.models.gillnet_selectivity.columns import COLUMNS, read_gillnets
from bayesfish.models.parametric import gather

if TYPE_CHECKING:
    import xarray as xr

_TITLES = {
    "normal": "Normal curves whose spread grows with the mesh",
    "normal-fixed": "Normal curves of one spread",
    "lognormal": "Lognormal curves",
}
_WELL_CAUGHT = 0.05  # the least selection, by the best mesh, that says much of a length class
_MOST_POORLY_CAUGHT = 0.2


class GillnetSelectivity(GearTrial):
    """The selection curves of gillnets that were fished together, and the lengths that met them.

    Each mesh's curve peaks at a length in proportion to its size. `mode` and `spread` are those of
    the smallest mesh. A fit's `predict(length=, mesh=)` gives any mesh's selection, and
    `summary("population")` the share of the population in each length class that was caught.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `length`, `mesh` and `count`; or one row for each fish; or `length` and a column for
        each mesh, headed by its size. `effort` allows for unequal fishing, and `experiment` keeps
        apart samples from different populations.
    curve : {"normal", "normal-fixed", "lognormal"}
        The spread grows with the mesh, but for "normal-fixed". A lognormal has the parameter
        `sigma`, and its `spread` is the standard deviation that follows.
    fishing_power : {"equal", "mesh"}
        Whether the curves' peaks are equal, or in proportion to mesh size. The data can hardly
        tell, but it changes the mode and the population.
    overdispersion : bool
        Let counts scatter more than Poisson counts do, as those of schooling fish do.
    priors : mapping, optional
        By the names in the model's `priors`. A number is fixed.
    units : str, optional
        The unit of length, as a label.
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Millar, R. B. and Holst, R. (1997). ICES J. Mar. Sci. 54. The tests match TropFishR on two data
    sets.
    """

    _columns = COLUMNS
    _main = ("mode", "spread")

    def __init__(
        self,
        data: Source,
        *,
        curve: str = "normal",
        fishing_power: str = "equal",
        overdispersion: bool = False,
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        units: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        self._frame = frame = read_gillnets(self._open(data, columns, decimal, sheet))
        self._name = title_of(data) if name is None else str(name)
        self._options = {
            "curve": choice(curve, selectivity.GILLNET_CURVES, "curve"),
            "fishing_power": choice(fishing_power, ["equal", "mesh"], "fishing_power"),
            "overdispersion": overdispersion,
            "units": str(units or ""),
        }
        self._smallest = float(frame["mesh"].min())
        ratio = frame["mesh"] / self._smallest
        power = ratio ** (self._options["fishing_power"] == "mesh") * frame.get("effort", 1.0)
        self._keys = [name for name in ("experiment", "length") if name in frame]
        self._set_cells(frame.assign(ratio=ratio, log_offset=np.log(power)), self._keys)
        usual = float(np.average(frame["length"] / ratio, weights=frame["count"]))
        width, scale = ("sigma", 1) if self._options["curve"] == "lognormal" else ("spread", usual)
        defaults: dict[str, Prior] = {
            "mode": LogNormal(median=usual, log_sd=0.25),
            width: LogNormal(median=0.15 * scale, log_sd=0.7),
        }
        self._set_priors(gather(priors), defaults | self._dispersion(overdispersion))

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        cells = self._cells
        yield (
            "Maximum likelihood",
            partial(
                classical.gillnet_fit,
                *(cells[name] for name in ("length", "mesh", "count")),
                curve=self._options["curve"],
                power=np.exp(cells["log_offset"]),
                experiment=cells.get("experiment"),
            ),
        )

    def _program(self) -> Program:
        return self._program_of({}, {"mesh_ratio": self._cells["ratio"]}, {}, lambda _: Start())

    def _log_weights(self, values: Mapping[str, Any]) -> np.ndarray:
        length, ratio = (self._cells[name].to_numpy() for name in ("length", "ratio"))
        return selectivity.log_meshing(self._options["curve"], length, ratio, values)

    def derive(self, posterior: xr.Dataset) -> xr.Dataset:
        import xarray as xr

        cells, shape = self._cells, posterior["mode"].shape
        if "sigma" in posterior:
            spread = selectivity.lognormal_spread(posterior["mode"], posterior["sigma"])
            posterior = posterior.assign(spread=spread)
        # Given the curves, a class's abundance is its gamma-distributed catch over their sum.
        weights = self._log_weights(self._sampled(posterior)) + cells["log_offset"].to_numpy()
        first = np.unique(cells["group"], return_index=True)[1]
        classes = cells.groupby(self._keys)["count"].sum()
        log_numbers = np.log(
            np.random.default_rng(0).gamma(classes, size=(len(weights), len(first)))
        )
        log_numbers -= np.logaddexp.reduceat(weights, first, axis=1)
        experiment = pd.factorize(cells.get("experiment", 0 * cells["count"]).iloc[first])[0]
        shares = np.exp(log_shares(log_numbers, experiment)).reshape(*shape, -1)
        labels = classes.index.to_frame()
        axes = {name: np.unique(labels[name].tolist(), return_inverse=True) for name in self._keys}
        population = np.zeros(shape + tuple(len(known) for known, _ in axes.values()))
        where: tuple[Any, ...] = (..., *(places for _, places in axes.values()))
        population[where] = shares
        coords = {name: known for name, (known, _) in axes.items()}
        return posterior.assign(
            population=xr.DataArray(population, coords, ["chain", "draw", *axes])
        )

    def _predict(  # type: ignore[override]
        self, posterior: xr.Dataset, length: ArrayLike | None = None, mesh: ArrayLike | None = None
    ) -> tuple[pd.Index, np.ndarray]:
        given = {"mesh": mesh, "length": length}
        axes = [points(x, name, np.unique(self._frame[name])) for name, x in given.items()]
        labels = pd.MultiIndex.from_product(axes, names=list(given))
        size, x = labels.to_frame().to_numpy().T
        p, curve = self._sampled(posterior), self._options["curve"]
        return labels, np.exp(selectivity.log_meshing(curve, x, size / self._smallest, p))

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        return self._with_free("mode", "spread")

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield from self._fit_checks(fit)
        medians = {name: float(fit._variable(name).median()) for name in self._priors}
        best = (
            self._cells.assign(S=np.exp(self._log_weights(medians))).groupby(self._keys)["S"].max()
        )
        shares = fit._variable("population").mean(["chain", "draw"]).to_series()
        poorly = shares[best.index[best < _WELL_CAUGHT]]
        share = float(poorly.sum() / shares.sum())
        lengths = listing(f"{x:g}" for x in sorted(set(poorly.index.get_level_values(-1))))
        yield Check(
            "The meshes cover the population",
            share < _MOST_POORLY_CAUGHT,
            share,
            f"{percent(share).capitalize()} of the estimated population is in length classes that "
            f"the nets hardly catch ({lengths}). A few tangled fish can do that. Leave those "
            "classes out before you use the population.",
            f"below {_MOST_POORLY_CAUGHT}",
            "The estimated share of the population in length classes whose selection is below "
            f"{_WELL_CAUGHT} in every mesh.",
        )
        yield from self._prior_checks(fit)

    def findings(self, fit: Fit) -> list[str]:
        p, unit = fit._rows(), self._unit()
        return [
            f"The smallest mesh, {self._smallest:g}, is best at catching fish of "
            f"{stated(p['mode'], unit)}, which is {rounded(np.median(p['mode']) / self._smallest)} "
            "times its size.",
            f"Its curve's standard deviation is {stated(p['spread'], unit)}.",
        ]

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth = self._truth(parameters, rng)
        counts = self._simulated_counts(truth, rng).reindex(self._frame.index, fill_value=0)
        return self._frame.assign(count=counts), truth

    def describe(self) -> str:
        fish, meshes = self._frame["count"].sum(), self._frame["mesh"].nunique()
        return f"{_TITLES[self._options['curve']]}, {fish:,} fish in {meshes} gillnet meshes"
