"""A towed gear's selection."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish import classical
from bayesfish.core.fit import Fit
from bayesfish.core.model import Baselines, Model, Simulated
from bayesfish.core.parameters import by_draw
from bayesfish.data.fish import length_classes, require_classes, varying_labels
from bayesfish.data.headers import Plausible, Role
from bayesfish.data.leftovers import settle, shares
from bayesfish.data.reader import Columns
from bayesfish.data.request import hint, naming_hint
from bayesfish.data.roles import COUNT, LENGTH
from bayesfish.data.sources import Source
from bayesfish.data.table import Column, Table
from bayesfish.equations import selectivity
from bayesfish.equations.selectivity import DOMES
from bayesfish.errors import InputError, listing, require_known, warn
from bayesfish.hints import Axes, DataArray, Dataset
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.coordinates import conditional_scores
from bayesfish.inference.declare import Tensors, Workspace
from bayesfish.inference.distributions import observe_shares
from bayesfish.inference.priors import Beta, Fixed, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Inputs, Start
from bayesfish.models.common import gear_trial
from bayesfish.models.common.counts import cells
from bayesfish.models.common.gear_trial import GearTrial
from bayesfish.options import checked, mapping, number, one_of, points
from bayesfish.reporting.display import stated
from bayesfish.reporting.drawing import BLUE, GREY, INK, Panel, Plot, band, label


def graph(data: Tensors, prior: Tensors, *, design: str, curve: str) -> None:
    """Declare the model's variables."""
    import pymc as pm
    import pytensor.tensor as pt

    p = {name: prior[name] for name in prior if name != "dispersion"}
    if curve == "knife-edge":
        pm.Deterministic("selection_range", 0 * p["L50"])
        p["selection_range"] = data["edge"]
    if curve in selectivity.DOMES:
        mode, spread = selectivity.dome_of(p["L50"], p["selection_range"])
        pm.Deterministic("mode", mode)
        pm.Deterministic("spread", spread)
    if scores := {name: pm.Normal(f"{name}_score", dims="haul") for name in varying(prior)}:
        pm.Deterministic("L50_haul", selectivity.haul_values(p, scores, pt)["L50"], dims="haul")
        p = selectivity.haul_values(p, {x: z[data["haul_number"]] for x, z in scores.items()}, pt)
    p = gear_trial.as_pooled(p, pt)
    log_weight = selectivity.log_catch(design, curve, data["cell_length"], data["is_other"], p, pt)
    observe_shares(data, log_weight, prior.get("dispersion"))


_TITLES = {
    "covered": "a covered codend",
    "paired": "a test gear and a control",
    "known": "a known length distribution",
    "single": "a single sample",
}
_ASSUMPTION = (
    "With one sample and nothing to compare it with, the population is assumed to fall "
    "exponentially with length. Growth seldom gives that shape, and L50 is then often half as "
    "large again as the true one. Add a cover, a control or a column proportion; or, with L_inf, "
    "fit LengthBasedSPR."
)
# Each design's columns of counts: the gear under test, and then any other.
GEARS = {
    "covered": ("codend", "cover"),
    "paired": ("test", "control"),
    "known": ("count",),
    "single": ("count",),
}
_SIDES = ("codend", "cover", "test", "control")
_NONE = "no fish were measured at all. Give 0.25 for a quarter."
_MEASURED = Plausible(most=1, zero=_NONE)
COLUMNS = Columns(
    (
        LENGTH,
        *(Role(side, f"<{side}>", several="parts") for side in _SIDES),
        replace(COUNT, synonyms="<count> catch caught", hides=None),
        Role("proportion", "<proportion>"),
        Role("haul", "<haul>"),
        *(
            Role(f"{x}_fraction", f"<{x}>_<fraction> (?:q|<fraction>)_<{x}>", plausible=_MEASURED)
            for x in _SIDES
        ),
        Role("count_fraction", "<fraction>", plausible=_MEASURED),
        # As in the R package selfisher: the tested gear's fraction over the other's.
        Role(
            "fraction_ratio",
            "q_ratio",
            hides=lambda table, _: not any(x.role.endswith("_fraction") for x in table.columns),
            plausible=Plausible(zero=_NONE),
        ),
    ),
    harmless="<occasion> <sex> <total>",
)


class Selectivity(Model):
    """The share of the fish of each length that a trawl or like gear retains.

    `L50` is the length at which half are retained, and `selection_range` the span from a quarter to
    three quarters. A fit's `predict(length=)` gives the retention.

    Parameters
    ----------
    data : path or pandas.DataFrame
        `length`, the middle of each class, and the numbers measured. Their columns set the design:
        `codend` and `cover`; `test` and `control`, an unselective gear; `count` and the
        population's `proportion`; or `count` alone, if the population falls exponentially with
        length. With a column `haul`, the curve and the split vary between hauls.
    curve : {"probit", "logistic", "knife-edge", "dome", "unequal-dome"}
        A dome is a normal curve, whose rising side `L50` and `selection_range` describe.
    fractions : mapping, optional
        The share of a gear's fish that were measured, as in `{"cover": 0.25}`. Where it varies, use
        columns such as `cover_fraction`.
    overdispersion : bool
        Let counts scatter more than Poisson counts do, as those of pooled hauls often do.
    haul_error : bool
        Allow for the differences between hauls that were pooled, which the counts can't show.
    hauls : int
        How many were pooled. By default 6.
    priors : mapping, optional
        By the names in the model's `priors`. `{"split": 0.5}` makes paired gears equally efficient.
    units : str, optional
        The unit of length, as a label.
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 4. The tests match R's `glm`, SELECT
    and TropFishR on three data sets.

    Examples
    --------
    >>> data = bf.example("selectivity").data  # simulated
    >>> fit = bf.Selectivity(data).fit(seed=1)
    >>> fit.summary().loc[["L50", "selection_range"], "median"].round(2).to_dict()
    {'L50': 30.06, 'selection_range': 5.9}
    """

    input_table = COLUMNS
    glossary = gear_trial.TRIAL_TERMS | {
        "L50": "The length at which half of the fish are retained",
        "selection_range": "From the length at 25% retained to that at 75%",
        "mode": "The length at which retention peaks",
        "spread": "The sd of the dome's rising side",
        "spread_right": "The sd of the dome's falling side",
        "peak": "The share retained at the mode",
        "split": "The share of the fish that meet the test gear, not the control",
        "decline": "The rate at which the population's numbers fall with length",
        "sigma_L50": "The sd of L50 between hauls",
        "sigma_range": "The sd of the log selection range between hauls",
        "sigma_split": "The sd of the split's log odds between hauls",
    }
    graph = graph
    main = ("L50", "selection_range")
    in_units = "Lengths"

    class Options(gear_trial.TrialOptions):
        curve: Annotated[str, one_of(selectivity.CURVES)] = "probit"
        fractions: Annotated[dict, checked(mapping, 'gears to shares, as in {"cover": 0.25}')] = {}

    def __init__(self, data: Source, **options: Any) -> None:
        self.data = frame = read_trial(table := self.open_table(data, **options))
        self._design, asked = (design := design_of(frame.columns)), self.in_force
        hauls, is_dome = "haul" in frame, asked.curve in selectivity.DOMES
        fractions = read_fractions(asked.fractions, frame, design)
        self.settle_options(fractions=fractions, haul_error=asked.haul_error and not hauls)
        keys = ["haul"] * hauls + ["length"] * (len(GEARS[design]) - 1)
        self._trial = GearTrial(cells_of(frame, design, self.in_force.fractions), keys)
        self._hauls: list[str] = list(self._trial.cells["haul"].unique()) if hauls else []
        self._haul = pd.factorize(self._trial.cells["haul"])[0] if hauls else None
        self.set_priors()
        for key in ("split", "peak"):
            if self.priors.get(key) == Fixed(1):
                raise InputError(f"{key} must be below 1, or some of the counts are impossible.")
        if not is_dome:
            mind_the_sides(table, self._trial.cells, design)
        if design == "single":
            require_even_classes(frame)
            if is_dome and "decline" not in asked.priors:
                raise InputError(
                    "A single sample can't tell a dome's falling side from a lack of large fish. "
                    "Give a prior for decline, or use a curve that levels off."
                )
            only = f"{table.source}: {table.require('count').header!r} holds the only counts."
            table.request.ask(f"{only} {_ASSUMPTION}", "count")

    def default_priors(self) -> dict[str, Prior]:
        design, curve, (low, sd) = self._design, self.in_force.curve, rough_curve(self._trial.cells)
        priors: dict[str, Prior] = {"L50": LogNormal(median=low, log_sd=0.4)}
        if curve != "knife-edge":
            priors["selection_range"] = LogNormal(median=0.7 * sd, log_sd=1)
        if curve == "unequal-dome":
            priors["spread_right"] = LogNormal(median=1.5 * sd, log_sd=1)
        if design == "covered" and curve in DOMES:
            priors["peak"] = Beta(alpha=1, beta=1)
        if design == "paired":
            priors["split"] = Beta(alpha=1, beta=1)
        if design == "single":
            priors["decline"] = LogNormal(median=1 / sd, log_sd=1)
        if self._hauls:
            priors["sigma_L50"] = HalfNormal(sd=0.1 * low)
            priors |= {"sigma_range": HalfNormal(sd=0.3)} if curve != "knife-edge" else {}
            priors |= {"sigma_split": HalfNormal(sd=0.5)} if design == "paired" else {}
        errors = gear_trial.pooling_priors(self.in_force, "L50", "selection_range")
        priors |= {x: y for x, y in errors.items() if x.removesuffix("_error") in priors}
        return priors | gear_trial.dispersion(self.in_force.overdispersion)

    def baselines(self) -> Baselines:
        split = self.priors.get("split")
        known = split.value if isinstance(split, Fixed) else None
        return _baselines(self._trial.cells, self._design, self.in_force.curve, known)

    def _edge(self) -> dict[str, float]:
        """Return a knife edge's selection range, which is too short for the classes to show."""
        if self.in_force.curve != "knife-edge":
            return {}
        return {"selection_range": class_width(self.data) / 10}

    def structure(self) -> dict[str, Any]:
        return {"design": self._design, "curve": self.in_force.curve}

    def geometry(self, sampler: Workspace) -> None:
        """Measure the hauls' deviations in their conditional spread."""
        gear_trial.move_as_pooled(sampler)
        for name in varying(sampler.prior):
            sd, information = sampler.prior[f"sigma_{name}"], sampler.data[f"guide_{name}"]
            conditional_scores(sampler, f"{name}_score", sd, information)

    def inputs(self) -> Inputs:
        low, sd = rough_curve(self._trial.cells)
        data = {
            "is_other": self._trial.cells["is_other"],
            "edge": self._edge().get("selection_range", 0.0),
        }
        if self._haul is not None:
            fish = np.bincount(self._haul, self._trial.cells["count"])
            data |= {"haul_number": self._haul, "guide_L50": fish / (2 * sd) ** 2}
            data |= {"guide_range": fish / 10, "guide_split": fish / 10}

        def start(rng: np.random.Generator) -> Start:
            scores = {
                f"{x}_score": rng.normal(0, 0.1, len(self._hauls)) for x in varying(self.priors)
            }
            return Start({"L50": np.array(low + 0.2 * sd * rng.normal())}, scores)

        coords = {"cell": range(len(self._trial.cells)), "haul": self._hauls}
        return Inputs(self._trial.inputs(data), coords, start)

    def _log_weights(self, values: Mapping[str, Any]) -> np.ndarray:
        length, other = (self._trial.cells[name].to_numpy() for name in ("length", "is_other"))
        return selectivity.log_catch(
            self._design, self.in_force.curve, length, other, gear_trial.as_pooled(values)
        )

    def retention(self, fit: Fit) -> dict[str, DataArray]:
        names = [x for x in ("selection_range", "spread_right") if x in fit.posterior]
        return {"length_first_capture": fit.draws("L50")} | {x: fit.draws(x) for x in names}

    def curve(
        self, posterior: Dataset, length: ArrayLike | None = None
    ) -> tuple[pd.Index, np.ndarray]:
        x = points(length, "length", np.unique(self.data["length"]), zero=True)
        p = by_draw(posterior) | self._edge()
        return pd.Index(x, name="length"), np.exp(
            selectivity.log_retention(self.in_force.curve, x, p)
        )

    def pointwise(self, log_likelihood: Dataset) -> np.ndarray:
        return self._trial.pointwise(log_likelihood)

    def quantities(self, posterior: Dataset) -> list[str]:
        dome = ["mode", "spread"] if self.in_force.curve in selectivity.DOMES else []
        return [x for x in self.with_free(*self.main, *dome) if not x.endswith("_error")]

    def checks(self, fit: Fit) -> Iterator[Check]:
        if self._design == "single":
            yield Check(
                "The population's lengths are known",
                False,
                0,
                _ASSUMPTION,
                "a cover, a control or a column proportion is given",
                "The number of length distributions that the catch can be compared with.",
                key="population_lengths",
            )
        caught, p = self._trial.cells["length"][self._trial.cells["count"] > 0], fit.rows()
        reach = p["selection_range"] / 2
        spanned = float(
            np.mean(
                (p["L50"] - reach > caught.min() - class_width(self.data))
                & (p["L50"] + reach < caught.max())
            )
        )
        yield judged(
            "selection_spanned",
            "The lengths span the selection range",
            at_least(spanned, 0.9),
            "The fish caught may not reach from a quarter to three quarters retained, so L50 and "
            "the selection range lean on the curve's form and the priors. Sample more sizes.",
            "The probability that the lengths caught span the selection range.",
        )
        yield gear_trial.check_counts(fit)
        yield from self.check_priors(fit, but=["peak"])

    def findings(self, fit: Fit) -> list[str]:
        p, unit = fit.rows(), self.in_force.units
        of = " of the most" if self.in_force.curve in selectivity.DOMES else " of the fish"
        lines = [f"Half{of} are retained (L50) at a length of {stated(p['L50'], unit)}."]
        if not self._edge():
            lines.append(f"The selection range is {stated(p['selection_range'], unit)}.")
        if "mode" in p:
            lines.append(f"Retention peaks at {stated(p['mode'], unit)}.")
        if "sigma_L50" in p:
            lines.append(f"Between hauls, L50 has an sd of {stated(p['sigma_L50'], unit)}.")
        return lines + gear_trial.pooling_note(self.in_force)

    def figures(self, fit: Fit) -> dict[str, Plot]:
        length, tested = (
            self._trial.cells["length"].to_numpy(),
            self._trial.cells["is_other"].to_numpy() == 0,
        )
        classes = np.unique(length)

        def retention(axes: Axes) -> None:
            x = np.linspace(classes[0], classes[-1], 200)
            band(axes, x, self.curve(fit.posterior, x)[1])
            axes.axhline(0.5, color=GREY, linewidth=0.6)
            axes.set_ylim(0, 1.02)
            label(axes, self.axis_label(), "Share retained")

        def data(axes: Axes) -> None:
            pool, name = (length[:, None] == classes).astype(float), "Fish measured"
            if not tested.all():
                pool /= cells(fit, "count")[0] @ pool
                name = f"Share in the {'codend' if self._design == 'covered' else 'test gear'}"
            observed, expected, predicted = (
                x[..., tested] @ pool[tested] for x in cells(fit, "count")
            )
            band(axes, classes, expected)
            axes.plot(
                classes,
                np.quantile(predicted, [0.025, 0.975], axis=0).T,
                ":",
                color=BLUE,
                linewidth=1,
            )
            axes.plot(classes, observed, "o", color=INK, markersize=3.5, clip_on=False)
            axes.set_ylim(bottom=0)
            label(axes, self.axis_label(), name)

        caption = (
            "Bands hold 50% and 95% of the probability. Points are the fish measured, pooled over "
            "any hauls, and the dotted lines should hold about 19 in 20 of them."
        )
        panels = [Panel("The selection curve", retention), Panel("The data and the fit", data)]
        compared = "The classical ones ignore any variation between hauls."
        return {
            "selection": Plot("Selection", caption, lambda: panels),
            "residuals": gear_trial.count_residuals(fit, self._trial, None),
        } | self.closing_plots(fit, ["L50", "selection_range", "split"], compared)

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        values = truth | self._edge()
        if self._haul is not None:
            scores = {
                x: rng.standard_normal(len(self._hauls))[self._haul] for x in varying(self.priors)
            }
            values = selectivity.haul_values(values, scores)
        counts, frame = self._trial.simulated(self._log_weights(values), values, rng), self.data
        for gear in GEARS[self._design]:
            frame[gear] = counts[gear].reindex(frame.index, fill_value=0)
        return frame, truth

    @classmethod
    def upgrade(cls, options: dict[str, Any], version: int) -> dict[str, Any]:
        return {"haul_error": False} | options

    def describe(self) -> str:
        hauls = f" in {len(self._hauls)} hauls" if len(self._hauls) else ""
        return (
            f"{self.in_force.curve.capitalize()} selection from {_TITLES[self._design]}, "
            f"{self._trial.cells['count'].sum():,} fish{hauls}"
        )


def read_fractions(given: Any, frame: pd.DataFrame, design: str) -> dict[str, float]:
    """Return the share of each gear's fish that were measured, where an option gives it."""
    for gear in given:
        require_known(gear, GEARS[design], "key of fractions")
        if f"{gear}_fraction" in frame:
            raise InputError(f"The {gear}'s fraction is both an option and a column. Drop one.")
    return {x: number(share, f"The {x}'s fraction", 1e-6, 1) for x, share in given.items()}


def class_width(frame: pd.DataFrame) -> float:
    """Return the least step between lengths."""
    return float(np.diff(np.unique(frame["length"])).min())


def cells_of(frame: pd.DataFrame, design: str, fractions: Mapping[str, float]) -> pd.DataFrame:
    """Return one row for each count, indexed by its gear and its row of the frame."""
    rows = frame[frame["proportion"] > 0] if design == "known" else frame
    parts = {}
    for is_other, gear in enumerate(GEARS[design]):
        share = rows.get(f"{gear}_fraction", fractions.get(gear, 1.0)) * rows.get("proportion", 1.0)
        parts[gear] = rows.filter(["haul", "length"]).assign(
            count=rows[gear], is_other=is_other, log_offset=np.log(share)
        )
    return pd.concat(parts)


def require_even_classes(frame: pd.DataFrame) -> None:
    """Refuse a single sample with gaps or uneven classes, which would distort its decline."""
    steps = (
        frame.sort_values("length").groupby(frame.get("haul", 0 * frame["length"]))["length"].diff()
    )
    if (uneven := steps > 1.01 * class_width(frame)).any():
        raise InputError(
            f"The step up to the length {frame['length'][uneven.idxmax()]:g} is wider than others. "
            "A single sample needs classes of one width, with a count of 0 for each empty one."
        )


def mind_the_sides(table: Table, cells: pd.DataFrame, design: str) -> None:
    """Stop if the gear under test took clearly smaller fish than the other gear did."""
    sides = [rows for _, rows in cells.groupby("is_other")]
    if len(sides) == 2:
        tested, other = (np.average(x["length"], weights=x["count"]) for x in sides)
        se = rough_curve(cells)[1] * sum(1 / x["count"].sum() for x in sides) ** 0.5
        if other - tested > 3 * se:
            gear, unselective = GEARS[design]
            table.request.ask(
                f"The fish in the {gear} are smaller than those in the {unselective}, which a "
                "rising curve can't explain. Check that the columns aren't swapped, or try a dome.",
                gear,
            )


def rough_curve(cells: pd.DataFrame) -> tuple[float, float]:
    """Return a length at which the gear under test begins to catch fish, and the lengths' sd."""
    tested = cells[cells["is_other"] == 0].sort_values("length")
    below = tested["count"].cumsum() >= 0.2 * tested["count"].sum()
    sd = np.sqrt(np.cov(cells["length"], aweights=cells["count"], ddof=0))
    return float(tested["length"][below].iloc[0]), float(sd)


def varying(priors: Iterable[str]) -> list[str]:
    """Name what varies between hauls."""
    return [x for x in ("L50", "range", "split") if f"sigma_{x}" in priors]


def _baselines(cells: pd.DataFrame, design: str, curve: str, split: float | None) -> Baselines:
    """Give each method. Chapman's two fit a probit curve, so a dome goes without them."""
    smooth = "probit" if curve == "knife-edge" else curve
    name = "Maximum likelihood" + (", probit" if smooth != curve else "")
    tested, other = (cells[cells["is_other"] == side] for side in (0, 1))
    length, count = tested["length"].to_numpy(), tested["count"].to_numpy()
    share = np.exp(tested["log_offset"].to_numpy())
    if other.empty:
        sample = _pooled(length, count, share)
        if design == "known":
            yield name, partial(classical.one_sample_fit, *sample, curve=smooth)
            if curve not in DOMES:
                yield "Chapman's minimum chi-square", partial(classical.minimum_chi_square, *sample)
        elif np.ptp(share) == 0:
            yield name, partial(classical.one_sample_fit, *sample[:2], curve=smooth)
        return
    data, ratio = (length, count, other["count"]), share / np.exp(other["log_offset"].to_numpy())
    if design == "covered":
        yield name, partial(classical.covered_codend_fit, *data, curve=smooth, fraction_ratio=ratio)
        return
    paired = partial(classical.paired_gear_fit, curve=smooth, split=split, fraction_ratio=ratio)
    yield name, partial(paired, *data)
    if np.ptp(ratio) == 0 and curve not in DOMES:  # a constant factor only changes the scale
        yield "Chapman's ratio", partial(classical.ratio_chi_square, *_pooled(*data))


def _pooled(length: np.ndarray, *columns: ArrayLike) -> list[np.ndarray]:
    """Return the distinct lengths, and each column's total at them."""
    distinct, place = np.unique(length, return_inverse=True)
    return [distinct, *(np.bincount(place, column) for column in columns)]


def _counts(table: Table, column: Column) -> np.ndarray:
    counts = table.counts(column)
    if blanks := int(np.isnan(counts).sum()):
        warn(f"{table.source}: {blanks} blank cells under {column.header!r} count as no fish.")
    return np.nan_to_num(counts).astype(np.int64)


def design_of(columns: "pd.Index | list[str]") -> str:
    """Name the design that has these standard columns."""
    found = [name for name, gears in GEARS.items() if gears[-1] in columns]
    return "single" if found[0] == "known" and "proportion" not in columns else found[0]


def read_trial(table: Table) -> pd.DataFrame:
    """Return any `haul`, `length`, the design's counts, and any `proportion` and fractions."""
    present = [kind.name for kind in table.roles if table.find(kind.name)]
    if {"cover", "control"} <= set(present):
        raise InputError(f"{table.source} has both a cover and a control. Fit each trial alone.")
    if not {"cover", "control", "count"} & set(present):
        raise table.lacks("cover", "'cover' (with 'codend'), 'control' (with 'test') or 'count'")
    design = design_of(present)
    frame = pd.DataFrame(varying_labels(table, "haul") | {"length": length_classes(table)})
    table.refuse(
        table.require("length"),
        frame.duplicated().to_numpy(),
        "the length {} stands twice. Add the rows up, or name the column that tells the hauls "
        f"apart, with {naming_hint('haul')}.",
    )
    for gear in GEARS[design]:
        role = (
            "codend" if gear == "test" and "test" not in present and "codend" in present else gear
        )
        frame[gear] = _counts(table, table.require(role))
        if not frame[gear].any():
            raise InputError(f"{table.source} has no fish under {gear}, so it shows no selection.")
        if column := table.one(f"{gear}_fraction") or table.one(f"{role}_fraction"):
            frame[f"{gear}_fraction"] = table.amounts(column, "Type 1 if all were measured.")
    fractions = [f"{gear}_fraction" for gear in GEARS[design]]
    if (
        (column := table.one("fraction_ratio"))
        and fractions[1:]
        and not set(fractions) & set(frame)
    ):
        ratio = table.amounts(column, "Type 1 if all were measured.")
        frame[fractions[0]], frame[fractions[1]] = ratio.clip(max=1), 1 / ratio.clip(min=1)
        table.note(
            f"{column.header!r} is the share measured in the "
            f"{' over that in the '.join(GEARS[design])}."
        )
    if design == "known":
        column = table.require("proportion")
        frame["proportion"] = share = table.amounts(column, "Give the population's share.")
        problem = "the share is 0, but fish were caught. Correct it, or drop the row."
        table.refuse(column, (share == 0) & (frame["count"] > 0).to_numpy(), problem)
    _ask_of_fractions(table, GEARS[design])
    settle(table, "Selectivity reads length, one design's counts, fractions and haul.")
    require_classes(table, len(frame), frame["length"][frame[GEARS[design][0]] > 0])
    return frame


def _ask_of_fractions(table: Table, gears: tuple[str, ...]) -> None:
    """A share that was measured changes the curve, whatever its header, and even if it is one."""
    free = [x for x in table.unused() if x.is_numeric and not x.chosen and shares(table, x)]
    free = [x for x in free if np.nanmin(x.rough) > 0 and np.nanmin(x.rough) < 1]
    lacking = [f"{x}_fraction" for x in reversed(gears) if not table.find(f"{x}_fraction")]
    if named := dict(zip(lacking[: len(free)][::-1], (x.header for x in free), strict=False)):
        table.spare.update(free[: len(named)])
        table.request.ask_of_leftover(
            f"{table.source}: {listing(map(repr, named.values()))} is not understood. If it is the "
            f"share of a gear's fish that were measured, name it so, as in "
            f"{hint('columns', named)}.",
            *named.values(),
        )
