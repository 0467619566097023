"""The share of fish that are mature, by length or by age."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, ModelOptions, Simulated, Units
from bayesfish.core.parameters import as_one_draw, by_draw
from bayesfish.data import values
from bayesfish.data.fish import MAX_FISH, ages_and_plus_group, complete_rows, own_columns
from bayesfish.data.headers import Role, apart
from bayesfish.data.reader import Columns
from bayesfish.data.request import listed
from bayesfish.data.roles import AGE, COUNT, LENGTH
from bayesfish.data.sources import Source
from bayesfish.data.table import Column, Table
from bayesfish.data.vocabulary import is_one_of, mentions
from bayesfish.equations.selectivity import TO_L95, log_retention
from bayesfish.errors import InputError, listing, require_known
from bayesfish.hints import Axes, DataArray, Dataset
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.declare import Tensors, by_group
from bayesfish.inference.distributions import observe_shares
from bayesfish.inference.priors import LogNormal, Prior
from bayesfish.inference.program import Inputs
from bayesfish.models.common import gear_trial, measured
from bayesfish.models.common.counts import predictive_fit
from bayesfish.models.common.gear_trial import GearTrial
from bayesfish.models.common.groups import Groups
from bayesfish.options import Mark, Names, one_of, points
from bayesfish.reporting import drawing
from bayesfish.reporting.drawing import Panel, Plot


def graph(data: Tensors, prior: Tensors, *, half: str, most: str) -> None:
    """Declare the variables. `half` and `most` are L50 and L95, or A50 and A95."""
    import pymc as pm
    import pytensor.tensor as pt

    dims = "group" if "group_number" in data else None
    pm.Deterministic(most, prior[half] + TO_L95 * prior["maturity_range"], dims=dims)
    middle, span = (by_group(prior[name], data) for name in (half, "maturity_range"))
    mature = log_share(data["cell_length"], data["is_immature"], middle, span, pt)
    observe_shares(data, mature, prior.get("dispersion"))


def log_share(size: Any, is_immature: Any, half: Any, span: Any, xp: Any = np) -> Any:
    """Return the log of the share that is mature, or immature, on a logistic curve."""
    sign = 1 - 2 * is_immature
    return log_retention(
        "logistic", sign * size, {"L50": sign * half, "selection_range": span}, xp=xp
    )


_MOST_SIZES = 1000  # distinct ones. More are rounded.
_YES = "1 true yes y t m mat(?:ure|uro|ura|ang)? madur[oa] adult[eoa]? si oui sim ya"
_NO = "0 false no n f i imm?(?:at(?:ure|uro|ura)?)? inmadur[oa] juv(?:enile?)? non nao tidak"
COLUMNS = Columns(
    (
        Role("mature", "<maturity> <stage> (?:n|no|number|is)_mat(?:ure)? maduros?"),
        LENGTH,
        AGE,
        Role("immature", "(?:n_|no_|number_)?imm(?:at(?:ure)?)? inmaduros?"),
        replace(COUNT, synonyms="<count> <total> sample_size examined sampled", several=""),
    ),
    harmless="<occasion> <trait>",
    max_rows=MAX_FISH,
    measured=True,
)


class MaturityOgive(Model):
    """The share of the fish that are mature, as a logistic curve of length or of age.

    Half are mature at `L50` and 95% at `L95`; by age, at `A50` and `A95`. A fit's
    `predict(length=)` or `predict(age=)` gives the share. `LengthBasedSPR` and `YieldPerRecruit`
    take the fit as `maturity`. It assumes that mature and immature fish of one size are equally
    likely to be sampled, and that all fish mature in the end.

    Parameters
    ----------
    data : path or pandas.DataFrame
        `length` or `age`, and `mature`: 0 or 1 for each fish, its stage, or a number of fish
        beside `immature` or the whole `count`.
    mature : list, optional
        The stages that count as mature, such as `["II", "III", "IV"]`.
    against : {"length", "age"}, optional
        By default length, if the table has both.
    by : str or list of str, optional
        Columns such as sex. Each group gets its own curve.
    overdispersion : bool
        Let the fish of a class be more alike than independent ones. False gives a binomial
        regression.
    priors : mapping, optional
        For `L50` or `A50`; `maturity_range`, the span from 25% to 75% mature; and `dispersion`.
    units : str, optional
        The unit of length, as a label.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    The tests match a binomial regression on two real data sets.

    Examples
    --------
    >>> data = bf.example("maturity-ogive").data  # simulated
    >>> fit = bf.MaturityOgive(data).fit(seed=1)
    >>> fit.summary().loc[["L50", "L95"], "median"].round().to_dict()
    {'L50': 36.0, 'L95': 43.0}
    """

    input_table = COLUMNS
    glossary = gear_trial.TRIAL_TERMS | {
        "L50": "The length at which half of the fish are mature",
        "L95": "The length at which 95% are",
        "A50": "The age at which half of the fish are mature",
        "A95": "The age at which 95% are",
        "maturity_range": "The span from 25% mature to 75%",
        **{f"{x}_difference": f"{x} in one group less that in another" for x in ("L50", "A50")},
    }
    graph = graph
    main = ("L50", "L95", "A50", "A95")
    in_units, labels_all = "Lengths", True

    class Options(ModelOptions):
        mature: Annotated[Any, Mark.UNSAVED] = None
        against: Annotated[str | None, one_of(["length", "age"])] = None
        by: Names = []
        overdispersion: bool = True
        units: Units = ""

        def own_columns(self) -> list[str]:
            return self.by

    def __init__(self, data: Source, **options: Any) -> None:
        table, asked = self.open_table(data, **options), self.in_force
        has_age = table.find("age") and not table.find("length")
        self._size = size = asked.against or ("age" if has_age else "length")
        self.data = frame = read_maturity(table, size, asked.by, asked.mature)
        units = measured.length_unit(table, asked.units) if size == "length" else ""
        self.settle_options(against=size, units=units)
        self._half, self._most = f"{size[0].upper()}50", f"{size[0].upper()}95"
        self._groups = groups = Groups(frame, asked.by, rows_are_fish=False)
        for suffix, rows in groups:
            _require_a_rise(rows, size, suffix)
        rows = pd.DataFrame(
            {"length": frame[size], "group_number": groups.number, "log_offset": 0.0}
        )
        sides = enumerate(("mature", "immature"))
        cells = pd.concat({x: rows.assign(count=frame[x], is_other=i) for i, x in sides})
        self._trial = GearTrial(cells, ["group_number", "length"])
        self.set_priors()

    def default_priors(self) -> dict[str, Prior]:
        frame = self.data
        # The sizes at which both kinds of fish are most likely to be found.
        size = frame[self._size]
        middle = np.mean([np.average(size, weights=frame[x]) for x in ("mature", "immature")])
        return {
            self._half: LogNormal(median=float(middle), log_sd=0.6),
            "maturity_range": LogNormal(median=0.2 * float(middle), log_sd=1),
            **gear_trial.dispersion(self.in_force.overdispersion),
        }

    def vectors(self) -> dict[str, pd.Index]:
        labels = pd.Index(self._groups.labels, name="group")
        return dict.fromkeys((self._half, "maturity_range") if len(labels) else (), labels)

    def baselines(self) -> Baselines:
        def regression(rows: pd.DataFrame) -> pd.DataFrame:
            found = classical.maturity_regression(
                rows[self._size], rows["mature"], rows["immature"]
            )
            return found.rename({"L50": self._half, "L95": self._most})

        return self._groups.baselines({"Binomial regression": regression})

    def structure(self) -> dict[str, Any]:
        return {"half": self._half, "most": self._most}

    def inputs(self) -> Inputs:
        cells = self._trial.cells
        data = {"is_immature": cells["is_other"].astype(float)}
        data |= {"group_number": cells["group_number"]} if self._groups.labels else {}
        return Inputs(self._trial.inputs(data), {"cell": range(len(cells))})

    def _log_shares(self, p: Mapping[str, np.ndarray], rows: pd.DataFrame) -> np.ndarray:
        own = (p[name][:, rows["group_number"]] for name in (self._half, "maturity_range"))
        return log_share(rows["length"].to_numpy(), rows["is_other"].to_numpy(), *own)

    def curve(
        self, posterior: Dataset, length: ArrayLike | None = None, age: ArrayLike | None = None
    ) -> tuple[pd.Index, np.ndarray]:
        given = {"length": length, "age": age}
        sizes = points(
            given.pop(self._size), self._size, measured.spanning(self.data[self._size], 11), True
        )
        if any(x is not None for x in given.values()):
            raise InputError(f"This ogive is by {self._size}. Give predict {self._size}=.")
        groups = self._groups.labels or [""]
        labels = pd.MultiIndex.from_product([groups, sizes], names=["group", self._size])
        number = np.repeat(range(len(groups)), len(sizes))
        rows = pd.DataFrame({"length": np.tile(sizes, len(groups)), "group_number": number})
        shares = np.exp(self._log_shares(by_draw(posterior), rows.assign(is_other=0)))
        return labels if self._groups.labels else labels.droplevel(0), shares

    def maturity(self, fit: Fit) -> dict[str, DataArray]:
        half = {f"{self._size}_maturity": fit.draws(self._half)}
        return half | {"maturity_range": fit.draws("maturity_range")}

    def pointwise(self, log_likelihood: Dataset) -> np.ndarray:
        return self._trial.pointwise(log_likelihood)

    def derive(self, posterior: Dataset) -> Dataset:
        return self._groups.with_differences(posterior, self.with_free(), self._half)

    def quantities(self, posterior: Dataset) -> list[str]:
        return [*self.with_free(self._half, self._most), *self._groups.differences(posterior)]

    def probabilities(self, posterior: Dataset) -> dict[str, float]:
        return self._groups.probabilities(posterior)

    def checks(self, fit: Fit) -> Iterator[Check]:
        draws, spanned = fit.rows(), []
        for suffix, rows in self._groups:
            half, most = (draws[x + suffix] for x in (self._half, self._most))
            reach, sizes = (most - half) / TO_L95 / 2, rows[self._size]
            spanned.append(np.mean((half - reach > sizes.min()) & (half + reach < sizes.max())))
        yield judged(
            "maturity_spanned",
            "The sample spans the range of maturity",
            at_least(min(spanned), 0.9),
            f"The fish may not reach from a quarter to three quarters mature, so {self._half} and "
            f"{self._most} lean on the curve's form and the priors. Sample smaller or larger fish.",
            "The probability that the sample spans that range, in the group where it is lowest.",
        )
        yield predictive_fit(
            fit,
            "count",
            "The shares stray from a logistic curve. Fish that skip spawning, or were staged "
            "outside the season, can do that. Check the stages, or separate the sexes with by.",
        )
        yield from self.check_priors(fit, self._half, but=["dispersion"])

    def findings(self, fit: Fit) -> list[str]:
        unit = self.in_force.units if self._size == "length" else "years"
        said = f"Half of the fish are mature at {self._half}, and 95% at {self._most}."
        return [*self._groups.findings(fit, dict.fromkeys((self._half, self._most), unit)), said]

    def figures(self, fit: Fit) -> dict[str, Plot]:
        x = measured.spanning(self.data[self._size], 80)

        def draw(group: int, rows: pd.DataFrame, axes: Axes) -> None:
            shares = self.curve(fit.posterior, **{self._size: x})[1]
            drawing.band(axes, x, shares[:, group * len(x) :][:, : len(x)])
            size, fish = rows[self._size], rows["mature"] + rows["immature"]
            sums = pd.DataFrame({"x": size * fish, "y": rows["mature"], "n": fish})
            sums = sums.groupby(pd.cut(size, 40), observed=True).sum()
            area = 4 + 50 * sums["n"] / sums["n"].max()
            axes.scatter(sums["x"] / sums["n"], sums["y"] / sums["n"], area, drawing.INK, zorder=3)
            along = self.axis_label() if self._size == "length" else "Age, years"
            drawing.label(axes, along, "Share mature")

        def panels() -> Iterator[Panel]:
            for number, (suffix, rows) in enumerate(list(self._groups)[: drawing.MOST_PANELS]):
                yield Panel(suffix[1:-1] or "All fish", partial(draw, number, rows))

        caption = (
            "The line and bands show the curve, with 50% and 95% of the probability. Points are "
            "the shares in the sample, and larger ones hold more fish."
        )
        compared = [self._half, self._most]
        return {"maturity": Plot("Maturity", caption, panels)} | self.closing_plots(fit, compared)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth, frame = self.true_values(parameters, rng), self.data
        log_shares = self._log_shares(as_one_draw(truth), self._trial.cells)[0]
        counts = self._trial.simulated(log_shares, truth, rng)
        for suffix, _ in self._groups:
            span = TO_L95 * truth[f"maturity_range{suffix}"]
            truth[self._most + suffix] = truth[self._half + suffix] + span
        return frame.assign(mature=counts["mature"], immature=counts["immature"]), truth

    def objection(self, frame: pd.DataFrame) -> str | None:
        try:
            for suffix, rows in Groups(frame, self.in_force.by, rows_are_fish=False):
                _require_a_rise(rows, self._size, suffix)
        except InputError:
            return f"fish whose maturity does not rise. Give an {self._half} within the data."
        return None

    def describe(self) -> str:
        fish = self.data[["mature", "immature"]].to_numpy().sum()
        return f"Maturity at {self._size}, {fish:,} fish"


def read_maturity(table: Table, size: str, by: list[str], stages: Any) -> pd.DataFrame:
    """Return the `size`, the user's own columns, and the numbers `mature` and `immature`."""
    table.needs = (size, "mature")
    own, column = own_columns(table, by), table.require("mature")
    if size == "age":
        sizes = ages_and_plus_group(table, table.require("age"))[0]
    else:
        cells = [
            sum(x) / 2 if (x := values.to_range(y)) else y for y in table.use(table.require(size))
        ]
        sizes = table.amounts(replace(table.require(size), cells=cells))
    table.spare.update(table.find("age") + table.find("length"))
    counted, others = table.one("count"), table.one("immature")
    fish = table.counts(counted) if counted else np.ones(len(sizes))
    if others:
        mature, immature = (np.nan_to_num(table.counts(x)) for x in (column, others))
    else:
        are_stages = stages is not None or not counted or _holds_stages(column)
        mature = (
            fish * _is_mature(table, column, stages) if are_stages else _counts(table, column, fish)
        )
        immature = fish - mature
    parts = {size: sizes, **own, "mature": mature, "immature": immature}
    frame = complete_rows(table, parts, "To use one, name it in by.")
    if frame[size].nunique() > _MOST_SIZES:
        step = np.ptp(frame[size]) / _MOST_SIZES * 1.01
        frame[size] = (frame[size] / step).round() * step
    frame = frame.groupby([*by, size], as_index=False).sum()
    frame = frame[frame["mature"] + frame["immature"] > 0].reset_index(drop=True)
    return frame.astype({"mature": "int64", "immature": "int64"})


def _holds_stages(column: Column) -> bool:
    """Whether a column beside a count describes those fish, and is no number of them."""
    is_binary = np.isin(column.rough[~np.isnan(column.rough)], (0, 1)).all()
    is_named = mentions("<stage>", apart(column.header))
    return bool(is_binary or is_named or not column.is_numeric)


def _counts(table: Table, column: Column, fish: np.ndarray) -> np.ndarray:
    """Return the numbers that are mature, from those or from their shares."""
    given = table.amounts(column)
    if "%" in column.header or np.nanmax(given) <= 1:
        table.note(f"{column.header!r} is taken as a share of the count.")
        given = (given * fish / (100 if "%" in column.header else 1)).round()
    problem = "{} is no number of mature fish within the count. If it is a stage, give mature."
    table.refuse(column, (given > fish) | (given % 1 > 0), problem)
    return given


def _is_mature(table: Table, column: Column, stages: Any) -> np.ndarray:
    """Return 1 for each mature fish, 0 for each other, and NaN where that is not known."""

    def named(stage: Any) -> str:
        return str(values.to_key(stage)).upper()

    labels = pd.Series(table.labels(column)).map(named)
    known = sorted(set(labels) - {""})
    if stages is not None:
        typed = stages.split(",") if isinstance(stages, str) else listed(stages)
        mature = list(map(named, typed))
        for stage in mature:
            require_known(stage, known, f"stage in {column.header!r}")
        table.note(f"The stages {listing(mature)} count as mature.")
    else:
        mature = [x for x in known if is_one_of(_YES, x)]
        if odd := [x for x in known if x not in mature and not is_one_of(_NO, x)]:
            if len(odd) <= 2 and labels.isin(odd).mean() < 0.1 and len(known) - len(odd) > 1:
                problem = (
                    "{} says neither mature nor immature. Correct it; or, for stages, give mature."
                )
                table.refuse(column, labels.isin(odd).to_numpy(), problem)
            raise InputError(
                f"{table.source}: {column.header!r} has the stages {listing(known)}. Which of them "
                f"are mature? Give mature, as in mature={known[1:][:4]} (--set "
                f"mature={','.join(known[1:][:4])}). If these are numbers or shares of fish, add "
                "the whole count, or a column immature."
            )
    return np.where(labels == "", np.nan, labels.isin(mature))


def _require_a_rise(rows: pd.DataFrame, size: str, suffix: str) -> None:
    which = f" in the group {suffix[1:-1]}" * bool(suffix)
    if lacking := [x for x in ("mature", "immature") if not rows[x].any()]:
        remedy = " Fish too young to be sexed belong to both sexes: drop by." * bool(suffix)
        raise InputError(
            f"No fish{which} is {lacking[0]}, so there is no curve. Sample more sizes.{remedy}"
        )
    mature, immature = (np.average(rows[size], weights=rows[x]) for x in ("mature", "immature"))
    if mature <= immature:
        raise InputError(
            f"The mature fish{which} are no {'longer' if size == 'length' else 'older'} than the "
            "others. Check that 1 stands for mature, or give the mature stages as mature."
        )
