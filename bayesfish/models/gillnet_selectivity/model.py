"""The public face of the gillnet model."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.arguments import choice, points
from bayesfish.classical.multinomial import log_shares
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import by_draw, check_priors
from bayesfish.core.parts.gear_trial import TRIAL_TERMS, GearTrial, check_counts, dispersion
from bayesfish.data.sources import Source
from bayesfish.equations import selectivity
from bayesfish.errors import InputError, listing
from bayesfish.inference.checks import Check, below, judged
from bayesfish.inference.priors import LogNormal, Prior
from bayesfish.inference.program import Arrays, Inputs
from bayesfish.lazy import Dataset, deferred, equations
from bayesfish.models.gillnet_selectivity.columns import COLUMNS, read_gillnets
from bayesfish.reporting.display import percent, rounded, stated

_TITLES = {
    "normal": "Normal curves whose spread grows with the mesh",
    "normal-fixed": "Normal curves of one spread",
    "lognormal": "Lognormal curves",
}
_WELL_CAUGHT = 0.05  # the least selection, by the best mesh, that says much of a length class


class GillnetSelectivity(Model):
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
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Millar, R. B. and Holst, R. (1997). ICES J. Mar. Sci. 54. The tests match TropFishR on two data
    sets.

    Examples
    --------
    >>> data = bf.example("gillnet-selectivity").data  # simulated
    >>> fit = bf.GillnetSelectivity(data).fit(seed=1)
    >>> fit.summary().loc[["mode", "spread"], "median"].round(2).to_dict()
    {'mode': 25.04, 'spread': 2.95}
    """

    input_table = COLUMNS
    glossary = TRIAL_TERMS | {
        "mode": "The length that the smallest mesh catches best",
        "spread": "The sd of that mesh's curve",
        "sigma": "The sd of every mesh's curve, in log length",
    }
    build, figures = equations(), deferred("figures")
    main = ("mode", "spread")
    in_units = "Lengths"

    def __init__(
        self,
        data: Source,
        *,
        curve: str = "normal",
        fishing_power: str = "equal",
        overdispersion: bool = False,
        priors: Given = None,
        units: str | None = None,
        **common: Any,
    ) -> None:
        self.data = frame = read_gillnets(self.open_table(data, **common))
        self.options = {
            "curve": choice(curve, selectivity.GILLNET_CURVES, "curve"),
            "fishing_power": choice(fishing_power, ["equal", "mesh"], "fishing_power"),
            "overdispersion": overdispersion,
            "units": str(units or ""),
        }
        self._smallest = float(frame["mesh"].min())
        ratio = frame["mesh"] / self._smallest
        power = ratio ** (self.options["fishing_power"] == "mesh") * frame.get("effort", 1.0)
        self._keys = [name for name in ("experiment", "length") if name in frame]
        self._trial = GearTrial(frame.assign(ratio=ratio, log_offset=np.log(power)), self._keys)
        self.set_priors(priors)

    def default_priors(self) -> dict[str, Prior]:
        frame = self.data
        usual = float(
            np.average(frame["length"] / (frame["mesh"] / self._smallest), weights=frame["count"])
        )
        width, scale = ("sigma", 1) if self.options["curve"] == "lognormal" else ("spread", usual)
        defaults: dict[str, Prior] = {
            "mode": LogNormal(median=usual, log_sd=0.25),
            width: LogNormal(median=0.15 * scale, log_sd=0.7),
        }
        return defaults | dispersion(self.options["overdispersion"])

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        cells = self._trial.cells
        yield (
            "Maximum likelihood",
            partial(
                classical.gillnet_fit,
                *(cells[name] for name in ("length", "mesh", "count")),
                curve=self.options["curve"],
                power=np.exp(cells["log_offset"]),
                experiment=cells.get("experiment"),
            ),
        )

    def structure(self) -> dict[str, Any]:
        return {"curve": self.options["curve"]}

    def inputs(self) -> Inputs:
        cells = self._trial.cells
        return Inputs(
            self._trial.inputs({"mesh_ratio": cells["ratio"]}), {"cell": range(len(cells))}
        )

    def _log_weights(self, values: Mapping[str, Any]) -> np.ndarray:
        length, ratio = (self._trial.cells[name].to_numpy() for name in ("length", "ratio"))
        return selectivity.log_meshing(self.options["curve"], length, ratio, values)

    def derive(self, posterior: Dataset) -> Dataset:
        import xarray as xr

        cells, shape = self._trial.cells, posterior["mode"].shape
        # Given the curves, a class's abundance is its gamma-distributed catch over their sum.
        weights = self._log_weights(by_draw(posterior)) + cells["log_offset"].to_numpy()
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

    def curve(
        self, posterior: Dataset, length: ArrayLike | None = None, mesh: ArrayLike | None = None
    ) -> tuple[pd.Index, np.ndarray]:
        given = {"mesh": mesh, "length": length}
        axes = [points(x, name, np.unique(self.data[name])) for name, x in given.items()]
        labels = pd.MultiIndex.from_product(axes, names=list(given))
        size, x = labels.to_frame().to_numpy().T
        p, curve = by_draw(posterior), self.options["curve"]
        return labels, np.exp(selectivity.log_meshing(curve, x, size / self._smallest, p))

    def pointwise(self, log_likelihood: Dataset) -> np.ndarray:
        return self._trial.pointwise(log_likelihood)

    def meshing(self, fit: Fit, mesh_size: float | None) -> tuple[Arrays, float]:
        meshes = np.unique(self.data["mesh"])
        if mesh_size is None or not meshes[0] / 3 < mesh_size < 3 * meshes[-1]:
            raise InputError(
                "A gillnet fit needs mesh_size, the mesh that the fishery uses, in the unit of its "
                f"own: {listing(f'{x:g}' for x in meshes)}."
            )
        p = {x: fit.draws(x).to_numpy() for x in ("mode", "sigma", "spread") if x in fit.posterior}
        size = float(mesh_size / meshes[0])
        L50 = selectivity.meshing_L50(self.options["curve"], size, p)
        return {"length_first_capture": L50, **p}, size

    def quantities(self, posterior: Dataset) -> list[str]:
        return self.with_free("mode", "spread")

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield check_counts(fit)
        medians = {name: float(fit.draws(name).median()) for name in self.priors}
        best = (
            self._trial.cells.assign(S=np.exp(self._log_weights(medians)))
            .groupby(self._keys)["S"]
            .max()
        )
        shares = fit.draws("population").mean(["chain", "draw"]).to_series()
        poorly = shares[best.index[best < _WELL_CAUGHT]]
        share = float(poorly.sum() / shares.sum())
        lengths = listing(f"{x:g}" for x in sorted(set(poorly.index.get_level_values(-1))))
        yield judged(
            "The meshes cover the population",
            below(share, 0.2),
            f"{percent(share).capitalize()} of the estimated population is in length classes that "
            f"the nets hardly catch ({lengths}). A few tangled fish can do that. Leave those "
            "classes out before you use the population.",
            "The estimated share of the population in length classes whose selection is below "
            f"{_WELL_CAUGHT} in every mesh.",
        )
        yield from check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        p, unit = fit.rows(), self.options["units"]
        return [
            f"The smallest mesh, {self._smallest:g}, is best at catching fish of "
            f"{stated(p['mode'], unit)}, which is {rounded(np.median(p['mode']) / self._smallest)} "
            "times its size.",
            f"Its curve's standard deviation is {stated(p['spread'], unit)}.",
        ]

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        counts = self._trial.simulated(self._log_weights(truth), truth, rng).reindex(
            self.data.index, fill_value=0
        )
        return self.data.assign(count=counts), truth

    def describe(self) -> str:
        fish, meshes = self.data["count"].sum(), self.data["mesh"].nunique()
        return f"{_TITLES[self.options['curve']]}, {fish:,} fish in {meshes} gillnet meshes"
