"""Gillnet selection: the meshes share out the fish of each length."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.classical.estimates import log_shares
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.core.parameters import by_draw
from bayesfish.data import values
from bayesfish.data.fish import length_classes, require_classes, varying_labels
from bayesfish.data.headers import Role
from bayesfish.data.leftovers import settle
from bayesfish.data.matrix_layout import Across
from bayesfish.data.reader import Columns
from bayesfish.data.roles import COUNT, EFFORT, LENGTH
from bayesfish.data.sources import Source
from bayesfish.data.table import Column, Table
from bayesfish.equations import selectivity
from bayesfish.errors import InputError, listing, warn
from bayesfish.hints import Axes, Dataset
from bayesfish.inference.checks import Check, below, judged
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.distributions import observe_shares
from bayesfish.inference.priors import LogNormal, Prior
from bayesfish.inference.program import Arrays, Inputs
from bayesfish.models.common import gear_trial
from bayesfish.models.common.gear_trial import GearTrial
from bayesfish.options import one_of, points
from bayesfish.reporting.display import percent, rounded, stated
from bayesfish.reporting.drawing import BLUE, GREY, MOST_PANELS, Panel, Plot, band, label


def graph(data: Tensors, prior: Tensors, *, curve: str) -> None:
    """Declare the model's variables."""
    import pymc as pm
    import pytensor.tensor as pt

    p = gear_trial.as_pooled(prior, pt)
    if curve == "lognormal":
        pm.Deterministic("spread", selectivity.lognormal_spread(prior["mode"], prior["sigma"], pt))
    length, size = data["cell_length"], data["mesh_ratio"]
    observe_shares(
        data, selectivity.log_meshing(curve, length, size, p, pt), prior.get("dispersion")
    )


def _is_by_net(table: Table, column: Column) -> bool:
    """Whether a column has one value for each net, as its effort would."""
    nets = [x.cells for x in table.columns if x.role in ("mesh", "experiment")]
    kinds = len(set(zip(*nets, column.cells, strict=True)))
    return kinds == len(set(zip(*nets, strict=True))) and len(column.distinct) > 1


_TITLES = {
    "normal": "Normal curves whose spread grows with the mesh",
    "normal-fixed": "Normal curves of one spread",
    "lognormal": "Lognormal curves",
}
_WELL_CAUGHT = 0.05  # the least selection, by the best mesh, that says much of a length class
COLUMNS = Columns(
    (
        LENGTH,
        Role("mesh", "<mesh>", unit="length"),
        replace(COUNT, synonyms="<count> catch caught"),
        Role("experiment", "<experiment>"),
        replace(EFFORT, hides=_is_by_net),
    ),
    layouts=(Across("mesh", "count", ("effort",)),),
    harmless="<occasion> <trait>",
)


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
    haul_error : bool
        Allow for the differences between sets that were pooled, which the counts can't show.
    hauls : int
        How many were pooled. By default 6.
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
    glossary = gear_trial.TRIAL_TERMS | {
        "mode": "The length that the smallest mesh catches best",
        "spread": "The sd of that mesh's curve",
        "sigma": "The sd of every mesh's curve, in log length",
    }
    graph = graph
    main = ("mode", "spread")
    in_units = "Lengths"

    class Options(gear_trial.TrialOptions):
        curve: Annotated[str, one_of(selectivity.GILLNET_CURVES)] = "normal"
        fishing_power: Annotated[str, one_of(["equal", "mesh"])] = "equal"

    def __init__(self, data: Source, **options: Any) -> None:
        self.data = frame = read_gillnets(self.open_table(data, **options))
        self._smallest = float(frame["mesh"].min())
        ratio = frame["mesh"] / self._smallest
        power = ratio ** (self.in_force.fishing_power == "mesh") * frame.get("effort", 1.0)
        self._keys = [name for name in ("experiment", "length") if name in frame]
        self._trial = GearTrial(frame.assign(ratio=ratio, log_offset=np.log(power)), self._keys)
        self.set_priors()

    def default_priors(self) -> dict[str, Prior]:
        frame = self.data
        usual = float(
            np.average(frame["length"] / (frame["mesh"] / self._smallest), weights=frame["count"])
        )
        width, scale = ("sigma", 1) if self.in_force.curve == "lognormal" else ("spread", usual)
        defaults: dict[str, Prior] = {
            "mode": LogNormal(median=usual, log_sd=0.25),
            width: LogNormal(median=0.15 * scale, log_sd=0.7),
        }
        defaults |= gear_trial.pooling_priors(self.in_force, "mode", width)
        return defaults | gear_trial.dispersion(self.in_force.overdispersion)

    def baselines(self) -> Baselines:
        cells = self._trial.cells
        yield (
            "Maximum likelihood",
            partial(
                classical.gillnet_fit,
                *(cells[name] for name in ("length", "mesh", "count")),
                curve=self.in_force.curve,
                power=np.exp(cells["log_offset"]),
                experiment=cells.get("experiment"),
            ),
        )

    def structure(self) -> dict[str, Any]:
        return {"curve": self.in_force.curve}

    def geometry(self, sampler: Workspace) -> None:
        gear_trial.move_as_pooled(sampler)

    def inputs(self) -> Inputs:
        cells = self._trial.cells
        return Inputs(
            self._trial.inputs({"mesh_ratio": cells["ratio"]}), {"cell": range(len(cells))}
        )

    def _log_weights(self, values: Mapping[str, Any]) -> np.ndarray:
        length, ratio = (self._trial.cells[name].to_numpy() for name in ("length", "ratio"))
        return selectivity.log_meshing(
            self.in_force.curve, length, ratio, gear_trial.as_pooled(values)
        )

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
        p, curve = by_draw(posterior), self.in_force.curve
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
        L50 = selectivity.meshing_L50(self.in_force.curve, size, p)
        return {"length_first_capture": L50, **p}, size

    def quantities(self, posterior: Dataset) -> list[str]:
        return [x for x in self.with_free(*self.main) if not x.endswith("_error")]

    def checks(self, fit: Fit) -> Iterator[Check]:
        yield gear_trial.check_counts(fit)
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
            "mesh_coverage",
            "The meshes cover the population",
            below(share, 0.2),
            f"{percent(share).capitalize()} of the estimated population is in length classes that "
            f"the nets hardly catch ({lengths}). A few tangled fish can do that. Leave those "
            "classes out before you use the population.",
            "The estimated share of the population in length classes whose selection is below "
            f"{_WELL_CAUGHT} in every mesh.",
        )
        yield from self.check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        p, unit = fit.rows(), self.in_force.units
        return [
            f"The smallest mesh, {self._smallest:g}, is best at catching fish of "
            f"{stated(p['mode'], unit)}, which is {rounded(np.median(p['mode']) / self._smallest)} "
            "times its size.",
            f"Its curve's standard deviation is {stated(p['spread'], unit)}.",
            *gear_trial.pooling_note(self.in_force),
        ]

    def figures(self, fit: Fit) -> dict[str, Plot]:
        data = self.data

        def curves(axes: Axes) -> None:
            x = np.linspace(data["length"].min(), data["length"].max(), 120)
            for mesh in np.unique(data["mesh"]):
                band(axes, x, self.curve(fit.posterior, length=x, mesh=mesh)[1])
            axes.set_ylim(0, 1.02)
            label(axes, self.axis_label(), "Relative selection")

        def population(shares: pd.DataFrame, rows: pd.DataFrame, axes: Axes) -> None:
            caught = rows.groupby("length")["count"].sum() / rows["count"].sum()
            axes.plot(caught.index, caught, color=GREY, linewidth=1.2)
            axes.vlines(shares.index, shares["lower"], shares["upper"], color=BLUE, linewidth=1)
            axes.plot(shares.index, shares["median"], "o", color=BLUE, markersize=3)
            axes.set_ylim(bottom=0)
            label(axes, self.axis_label(), "Share of the fish")

        def panels() -> Iterator[Panel]:
            yield Panel("Each mesh's curve, smallest first", curves)
            shares = fit.summary("population")
            if "experiment" not in data:
                yield Panel("The population", partial(population, shares, data))
                return
            for name, rows in list(data.groupby("experiment"))[:MOST_PANELS]:
                yield Panel(
                    f"The population in {name}", partial(population, shares.loc[name], rows)
                )

        caption = (
            "Bands hold 50% and 95% of the probability. Blue points and bars are the population's "
            "lengths with 95% intervals, and the grey line is the catch's."
        )
        return {
            "selection": Plot("Selection", caption, panels),
            "residuals": gear_trial.count_residuals(fit, self._trial, "mesh"),
        } | self.closing_plots(fit, ["mode", "spread"])

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        counts = self._trial.simulated(self._log_weights(truth), truth, rng).reindex(
            self.data.index, fill_value=0
        )
        return self.data.assign(count=counts), truth

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"haul_error": False} | options

    def describe(self) -> str:
        fish, meshes = self.data["count"].sum(), self.data["mesh"].nunique()
        return f"{_TITLES[self.in_force.curve]}, {fish:,} fish in {meshes} gillnet meshes"


def _drop_empty_nets(table: Table) -> None:
    """Where each row is a fish, one without a length is a net that caught none."""
    if (column := table.one("length")) and not table.find("count"):
        kept = [i for i, cell in enumerate(column.cells) if not values.is_missing(cell)]
        if kept and (blank := len(column.cells) - len(kept)):
            warn(f"{table.source}: {blank:,} rows have no length, and are left out.")
            table.columns = [x.keeping(kept) for x in table.columns]


def _mind_repeats(table: Table, frame: pd.DataFrame, keys: list[str]) -> None:
    """Counts of one length and mesh are added up, which is wrong if the meshes' sets differ."""
    if not (repeated := frame.duplicated(keys).to_numpy()).any():
        return
    remedy = (
        "Tell the sets apart with a column experiment; or add up each mesh's counts, and its "
        "effort too."
    )
    if "effort" in frame:
        problem = "the length {} stands twice for one mesh, so its total effort is unclear. "
        table.refuse(table.require("length"), repeated, problem + remedy)
    said = f"{table.source}: some lengths stand twice for one mesh, and are added up. That is "
    said += f"right only if all meshes were fished equally. If not: {remedy}"
    if frame.groupby(keys).size().groupby("mesh").max().nunique() > 1:
        table.request.ask(said, "count")
    else:
        warn(said)


def read_gillnets(table: Table) -> pd.DataFrame:
    """Return any `experiment`, `length`, `mesh`, `count` and any `effort`.

    Each experiment has a row for every one of its lengths in every one of its meshes.
    """
    _drop_empty_nets(table)
    column = table.require("mesh")
    mesh = table.amounts(column, "Give each row's mesh size.")
    table.refuse(column, mesh == 0, "a mesh can't be 0. Give its size.")
    if len(sizes := np.unique(mesh)) > 2 and (sizes == np.arange(1, len(sizes) + 1)).all():
        table.request.ask(
            f"{table.source}: the meshes are 1 to {len(sizes)}, as if they only numbered the nets. "
            "Give each one's mesh size.",
            "mesh",
        )
    frame = pd.DataFrame(
        varying_labels(table, "experiment") | {"length": length_classes(table), "mesh": mesh}
    )
    keys = list(frame)
    net = [key for key in keys if key != "length"]
    if effort := table.one("effort"):
        frame["effort"] = table.amounts(effort, "Give the effort of each row's mesh.")
        first = frame.groupby(net)["effort"].transform("first")
        problem = (
            "{} is zero, or not the effort on this mesh's first row. Give each mesh one total."
        )
        table.refuse(effort, ((first != frame["effort"]) | (first == 0)).to_numpy(), problem)
    if counted := table.one("count"):
        frame["count"] = table.counts(counted)
        _mind_repeats(table, frame, keys)
        fished = frame.groupby(net)["count"].transform("count") > 0  # an all-blank mesh was not set
        frame = frame[fished]
        if blanks := int(frame["count"].isna().sum()):
            warn(f"{table.source}: {blanks} blank cells count as no fish.")
    elif (
        not frame.duplicated(keys).any()
        and len(frame) == len(frame[net].drop_duplicates()) * frame["length"].nunique()
    ):
        raise table.lacks("count", "'count'")
    else:
        frame["count"] = 1
    settle(table, "GillnetSelectivity reads length, mesh, count, experiment and effort.")
    nets = frame.drop(columns=["length", "count"]).drop_duplicates()
    classes = frame[keys[:-1]].drop_duplicates()
    grid = classes.merge(nets, how="inner" if "experiment" in frame else "cross")
    counts = frame.groupby(keys, as_index=False)["count"].sum()
    grid = grid.merge(counts, how="left").fillna({"count": 0}).astype({"count": "int64"})
    caught = grid[grid["count"] > 0]
    require_classes(table, len(grid), caught["length"])
    if caught.groupby(keys[:-1]).size().max() < 2:
        raise InputError(
            f"{table.source}: no length class was caught in two meshes, so they can't be compared. "
            "Use wider length classes, or closer meshes."
        )
    return grid.sort_values(keys, ignore_index=True)
