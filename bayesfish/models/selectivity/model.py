"""The public face of the selectivity model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.arguments import choice, points
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source, title_of
from bayesfish.equations import selectivity
from bayesfish.errors import InputError, warn
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Program, Start
from bayesfish.models.base import Estimator
from bayesfish.models.display import stated
from bayesfish.models.fit import Fit
from bayesfish.models.gear_trial import GearTrial
from bayesfish.models.parametric import gather
from bayesfish.models.selectivity import design as layout
from bayesfish.models.selectivity.baselines import baselines
from bayesfish.models.selectivity.columns import COLUMNS, GEARS, design_of, read_trial

if TYPE_CHECKING:
    import xarray as xr

_TITLES = {
    "covered": "a covered codend",
    "paired": "a test gear and a control",
    "known": "a known length distribution",
    "single": "a single sample",
}
_LEAST_SPANNED = 0.9
_ASSUMPTION = (
    "With one sample and nothing to compare it with, the population is assumed to fall "
    "exponentially with length. A strong or weak year class, or small fish that live elsewhere, "
    "would pass for selection, and the intervals don't allow for that. A cover, a control or a "
    "column proportion would settle it."
)


class Selectivity(GearTrial):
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
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 4. The tests match R's `glm`, SELECT
    and TropFishR on three data sets.
    """

    _columns = COLUMNS
    _main = ("L50", "selection_range")
    _proportions = ("split", "peak")
    _may_be_zero = ("sigma_L50", "sigma_range", "sigma_split")

    def __init__(
        self,
        data: Source,
        *,
        curve: str = "probit",
        fractions: Mapping[str, float] | None = None,
        overdispersion: bool = False,
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        units: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        self._frame = frame = read_trial(self._open(data, columns, decimal, sheet))
        self._name = title_of(data) if name is None else str(name)
        self._design = design = design_of(frame.columns)
        self._options = {
            "curve": (curve := choice(curve, selectivity.CURVES, "curve")),
            "fractions": layout.read_fractions(fractions, frame, design),
            "overdispersion": overdispersion,
            "units": str(units or ""),
        }
        given, hauls = gather(priors), "haul" in frame
        keys = ["haul"] * hauls + ["length"] * (len(GEARS[design]) - 1)
        self._set_cells(layout.cells_of(frame, design, self._options["fractions"]), keys)
        self._hauls: list[str] = list(self._cells["haul"].unique()) if hauls else []
        self._haul = pd.factorize(self._cells["haul"])[0] if hauls else None
        defaults = layout.default_priors(self._cells, design, curve, hauls)
        self._set_priors(given, defaults | self._dispersion(overdispersion))
        for key in self._proportions:
            if self._priors.get(key) == Fixed(1):
                raise InputError(f"{key} must be below 1, or some of the counts are impossible.")
        if curve not in selectivity.DOMES:
            layout.mind_the_sides(self._cells, design)
        if design == "single":
            layout.require_even_classes(frame)
            if curve in selectivity.DOMES and "decline" not in given:
                raise InputError(
                    "A single sample can't tell a dome's falling side from a lack of large fish. "
                    "Give a prior for decline, or use a curve that levels off."
                )
            warn(_ASSUMPTION)

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        split = self._priors.get("split")
        known = split.value if isinstance(split, Fixed) else None
        return baselines(self._cells, self._design, self._options["curve"], known)

    def _varying(self) -> list[str]:
        return [name.removeprefix("sigma_") for name in self._priors if name.startswith("sigma_")]

    def _edge(self) -> dict[str, float]:
        """Return a knife edge's selection range, which is too short for the classes to show."""
        if self._options["curve"] != "knife-edge":
            return {}
        return {"selection_range": layout.class_width(self._frame) / 10}

    def _program(self) -> Program:
        low, sd = layout.rough_curve(self._cells)
        data = {
            "is_other": self._cells["is_other"],
            "edge": self._edge().get("selection_range", 0.0),
        }
        if self._haul is not None:
            fish = np.bincount(self._haul, self._cells["count"])
            data |= {"haul_number": self._haul, "guide_L50": fish / (2 * sd) ** 2}
            data |= {"guide_range": fish / 10, "guide_split": fish / 10}

        def start(rng: np.random.Generator) -> Start:
            scores = {f"{x}_score": rng.normal(0, 0.1, len(self._hauls)) for x in self._varying()}
            return Start({"L50": np.array(low + 0.2 * sd * rng.normal())}, scores)

        parameters = [name for name in self._priors if name != "dispersion"]
        structure = {"design": self._design, "parameters": parameters, "varying": self._varying()}
        return self._program_of(structure, data, {"haul": list(self._hauls)}, start)

    def _log_weights(self, values: Mapping[str, Any]) -> np.ndarray:
        length, other = (self._cells[name].to_numpy() for name in ("length", "is_other"))
        return selectivity.log_catch(self._design, self._options["curve"], length, other, values)

    def derive(self, posterior: xr.Dataset) -> xr.Dataset:
        derived, L50 = {}, posterior["L50"]
        if self._edge():
            derived["selection_range"] = 0 * L50
        if self._options["curve"] in selectivity.DOMES:
            mode, spread = selectivity.dome_of(L50, posterior["selection_range"])
            derived |= {"mode": mode, "spread": spread}
        if self._haul is not None:
            p = {name: posterior[name] for name in ("L50", "sigma_L50")}
            derived["L50_haul"] = selectivity.haul_values(p, {"L50": posterior["L50_score"]})["L50"]
        return posterior.assign(derived)

    def _predict(  # type: ignore[override]
        self, posterior: xr.Dataset, length: ArrayLike | None = None
    ) -> tuple[pd.Index, np.ndarray]:
        x = points(length, "length", np.unique(self._frame["length"]), zero=True)
        p = self._sampled(posterior) | self._edge()
        return pd.Index(x, name="length"), np.exp(
            selectivity.log_retention(self._options["curve"], x, p)
        )

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        dome = ["mode", "spread"] if self._options["curve"] in selectivity.DOMES else []
        return self._with_free("L50", "selection_range", *dome)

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
        caught, p = self._cells["length"][self._cells["count"] > 0], fit._rows()
        reach = p["selection_range"] / 2
        spanned = float(
            np.mean(
                (p["L50"] - reach > caught.min() - layout.class_width(self._frame))
                & (p["L50"] + reach < caught.max())
            )
        )
        yield Check(
            "The lengths span the selection range",
            spanned >= _LEAST_SPANNED,
            spanned,
            "The fish caught may not reach from a quarter to three quarters retained, so L50 and "
            "the selection range lean on the curve's form and the priors. Sample more sizes.",
            f"{_LEAST_SPANNED} or more",
            "The probability that the lengths caught span the selection range.",
        )
        yield from self._fit_checks(fit)
        yield from (check for check in self._prior_checks(fit) if "peak" not in check.check)

    def findings(self, fit: Fit) -> list[str]:
        p, unit = fit._rows(), self._unit()
        of = " of the most" if self._options["curve"] in selectivity.DOMES else " of the fish"
        lines = [f"Half{of} are retained (L50) at a length of {stated(p['L50'], unit)}."]
        if not self._edge():
            lines.append(f"The selection range is {stated(p['selection_range'], unit)}.")
        if "mode" in p:
            lines.append(f"Retention peaks at {stated(p['mode'], unit)}.")
        if "sigma_L50" in p:
            lines.append(f"Between hauls, L50 has an sd of {stated(p['sigma_L50'], unit)}.")
        return lines

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth = self._truth(parameters, rng)
        values = truth | self._edge()
        if self._haul is not None:
            scores = {x: rng.standard_normal(len(self._hauls))[self._haul] for x in self._varying()}
            values = selectivity.haul_values(values, scores)
        counts, frame = self._simulated_counts(values, rng), self.data
        for gear in GEARS[self._design]:
            frame[gear] = counts[gear].reindex(frame.index, fill_value=0)
        return frame, truth

    def describe(self) -> str:
        hauls = f" in {len(self._hauls)} hauls" if len(self._hauls) else ""
        return (
            f"{self._options['curve'].capitalize()} selection from {_TITLES[self._design]}, "
            f"{self._cells['count'].sum():,} fish{hauls}"
        )
