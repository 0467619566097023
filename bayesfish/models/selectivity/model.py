"""The public face of the selectivity model."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.arguments import choice, points
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import by_draw, check_priors, gather
from bayesfish.core.parts.gear_trial import TRIAL_TERMS, GearTrial, check_counts, dispersion
from bayesfish.data.sources import Source
from bayesfish.equations import selectivity
from bayesfish.errors import InputError, warn
from bayesfish.inference.checks import Check, at_least, judged
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Inputs, Start
from bayesfish.lazy import DataArray, Dataset, deferred, equations
from bayesfish.models.selectivity import design as layout
from bayesfish.models.selectivity.baselines import baselines
from bayesfish.models.selectivity.columns import COLUMNS, GEARS, design_of, read_trial
from bayesfish.reporting.display import stated

_TITLES = {
    "covered": "a covered codend",
    "paired": "a test gear and a control",
    "known": "a known length distribution",
    "single": "a single sample",
}
_ASSUMPTION = (
    "With one sample and nothing to compare it with, the population is assumed to fall "
    "exponentially with length. A strong or weak year class, or small fish that live elsewhere, "
    "would pass for selection, and the intervals don't allow for that. A cover, a control or a "
    "column proportion would settle it."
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
    glossary = TRIAL_TERMS | {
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
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = ("L50", "selection_range")
    in_units = "Lengths"

    def __init__(
        self,
        data: Source,
        *,
        curve: str = "probit",
        fractions: Mapping[str, float] | None = None,
        overdispersion: bool = False,
        priors: Given = None,
        units: str | None = None,
        **common: Any,
    ) -> None:
        self.data = frame = read_trial(self.open_table(data, **common))
        self._design = design = design_of(frame.columns)
        self.options = {
            "curve": (curve := choice(curve, selectivity.CURVES, "curve")),
            "fractions": layout.read_fractions(fractions, frame, design),
            "overdispersion": overdispersion,
            "units": str(units or ""),
        }
        given, hauls = gather(priors), "haul" in frame
        keys = ["haul"] * hauls + ["length"] * (len(GEARS[design]) - 1)
        self._trial = GearTrial(layout.cells_of(frame, design, self.options["fractions"]), keys)
        self._hauls: list[str] = list(self._trial.cells["haul"].unique()) if hauls else []
        self._haul = pd.factorize(self._trial.cells["haul"])[0] if hauls else None
        self.set_priors(given)
        for key in ("split", "peak"):
            if self.priors.get(key) == Fixed(1):
                raise InputError(f"{key} must be below 1, or some of the counts are impossible.")
        if curve not in selectivity.DOMES:
            layout.mind_the_sides(self._trial.cells, design)
        if design == "single":
            layout.require_even_classes(frame)
            if curve in selectivity.DOMES and "decline" not in given:
                raise InputError(
                    "A single sample can't tell a dome's falling side from a lack of large fish. "
                    "Give a prior for decline, or use a curve that levels off."
                )
            warn(_ASSUMPTION)

    def default_priors(self) -> dict[str, Prior]:
        options, cells = self.options, self._trial.cells
        priors = layout.default_priors(cells, self._design, options["curve"], bool(self._hauls))
        return priors | dispersion(options["overdispersion"])

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        split = self.priors.get("split")
        known = split.value if isinstance(split, Fixed) else None
        return baselines(self._trial.cells, self._design, self.options["curve"], known)

    def _edge(self) -> dict[str, float]:
        """Return a knife edge's selection range, which is too short for the classes to show."""
        if self.options["curve"] != "knife-edge":
            return {}
        return {"selection_range": layout.class_width(self.data) / 10}

    def structure(self) -> dict[str, Any]:
        return {"design": self._design, "curve": self.options["curve"]}

    def inputs(self) -> Inputs:
        low, sd = layout.rough_curve(self._trial.cells)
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
                f"{x}_score": rng.normal(0, 0.1, len(self._hauls))
                for x in layout.varying(self.priors)
            }
            return Start({"L50": np.array(low + 0.2 * sd * rng.normal())}, scores)

        coords = {"cell": range(len(self._trial.cells)), "haul": self._hauls}
        return Inputs(self._trial.inputs(data), coords, start)

    def _log_weights(self, values: Mapping[str, Any]) -> np.ndarray:
        length, other = (self._trial.cells[name].to_numpy() for name in ("length", "is_other"))
        return selectivity.log_catch(self._design, self.options["curve"], length, other, values)

    def retention(self, fit: Fit) -> dict[str, DataArray]:
        names = [x for x in ("selection_range", "spread_right") if x in fit.posterior]
        return {"length_first_capture": fit.draws("L50")} | {x: fit.draws(x) for x in names}

    def curve(
        self, posterior: Dataset, length: ArrayLike | None = None
    ) -> tuple[pd.Index, np.ndarray]:
        x = points(length, "length", np.unique(self.data["length"]), zero=True)
        p = by_draw(posterior) | self._edge()
        return pd.Index(x, name="length"), np.exp(
            selectivity.log_retention(self.options["curve"], x, p)
        )

    def pointwise(self, log_likelihood: Dataset) -> np.ndarray:
        return self._trial.pointwise(log_likelihood)

    def quantities(self, posterior: Dataset) -> list[str]:
        dome = ["mode", "spread"] if self.options["curve"] in selectivity.DOMES else []
        return self.with_free("L50", "selection_range", *dome)

    def checks(self, fit: Fit) -> Iterator[Check]:
        if self._design == "single":
            yield Check(
                "The population's lengths are known",
                False,
                0,
                _ASSUMPTION,
                "a cover, a control or a column proportion is given",
                "The number of length distributions that the catch can be compared with.",
            )
        caught, p = self._trial.cells["length"][self._trial.cells["count"] > 0], fit.rows()
        reach = p["selection_range"] / 2
        spanned = float(
            np.mean(
                (p["L50"] - reach > caught.min() - layout.class_width(self.data))
                & (p["L50"] + reach < caught.max())
            )
        )
        yield judged(
            "The lengths span the selection range",
            at_least(spanned, 0.9),
            "The fish caught may not reach from a quarter to three quarters retained, so L50 and "
            "the selection range lean on the curve's form and the priors. Sample more sizes.",
            "The probability that the lengths caught span the selection range.",
        )
        yield check_counts(fit)
        yield from check_priors(fit, but="peak")

    def findings(self, fit: Fit) -> list[str]:
        p, unit = fit.rows(), self.options["units"]
        of = " of the most" if self.options["curve"] in selectivity.DOMES else " of the fish"
        lines = [f"Half{of} are retained (L50) at a length of {stated(p['L50'], unit)}."]
        if not self._edge():
            lines.append(f"The selection range is {stated(p['selection_range'], unit)}.")
        if "mode" in p:
            lines.append(f"Retention peaks at {stated(p['mode'], unit)}.")
        if "sigma_L50" in p:
            lines.append(f"Between hauls, L50 has an sd of {stated(p['sigma_L50'], unit)}.")
        return lines

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth = self.true_values(parameters, rng)
        values = truth | self._edge()
        if self._haul is not None:
            scores = {
                x: rng.standard_normal(len(self._hauls))[self._haul]
                for x in layout.varying(self.priors)
            }
            values = selectivity.haul_values(values, scores)
        counts, frame = self._trial.simulated(self._log_weights(values), values, rng), self.data
        for gear in GEARS[self._design]:
            frame[gear] = counts[gear].reindex(frame.index, fill_value=0)
        return frame, truth

    def describe(self) -> str:
        hauls = f" in {len(self._hauls)} hauls" if len(self._hauls) else ""
        return (
            f"{self.options['curve'].capitalize()} selection from {_TITLES[self._design]}, "
            f"{self._trial.cells['count'].sum():,} fish{hauls}"
        )
