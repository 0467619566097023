"""Variants of a model of catch at age for diagnostics: without its last years, or a survey."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.fit import Fit
from bayesfish.core.model import Model
from bayesfish.data.age_parts import columns_of, surveys_of
from bayesfish.equations.mortality import log_chance_of_capture
from bayesfish.errors import recording, silently
from bayesfish.models.catch_at_age.columns import LEAST_VALUES, LEAST_YEARS
from bayesfish.models.catch_at_age.options import BIOMASSES
from bayesfish.models.catch_at_age.prediction import predicted_indices
from bayesfish.models.catch_at_age.stock import RECENT
from bayesfish.probability import generator

_LEVEL = 10  # years, which give the catchabilities of simulated surveys


class Variants:
    """Makes the variants of one `model`, as models of the `kind` whose equations it has."""

    followed = ("SSB", "F_bar", "recruits")

    def __init__(self, model: Any, kind: Callable[..., Model]) -> None:
        self._model, self._kind, self._frame = model, kind, model.data
        self._last, self.indices = int(model.catches().index[-1]), surveys_of(self._frame)

    def _without_years(self, peel: int) -> pd.DataFrame:
        """A survey that runs a year past the catches does so in every peel."""
        frame, year = self._frame.copy(), self._frame["year"]
        for name in ("catch", *(f"index_{x}" for x in self.indices)):
            end = max(year[frame[name].notna()].max(), self._last) - peel
            frame[name] = frame[name].where(year <= end)
        return frame[year <= year.max() - peel]

    def _usable(self, frame: pd.DataFrame) -> list[str]:
        counts = {x: frame["year"][frame[f"index_{x}"] > 0].nunique() for x in self.indices}
        return [name for name, count in counts.items() if count >= LEAST_VALUES]

    def most_peels(self) -> int:
        """Return how many years can be taken off."""
        spare = self._frame["year"][self._frame["catch"] > 0].nunique() - LEAST_YEARS
        return sum(bool(self._usable(self._without_years(x + 1))) for x in range(spare))

    def peeled(self, peel: int) -> Model:
        """Return the model as it would have been some years earlier."""
        frame = self._without_years(peel)
        return self._variant(frame, self._usable(frame))

    @cached_property
    def observations(self) -> pd.DataFrame:
        """Each `index` by `year`, as one `value`: the geometric mean of its ages.

        A missing age is taken to be as far from its own mean as the others are.
        """
        rows = self._model.design.indices
        logs, fleet = np.log(rows["value"]), rows["fleet"].rename("index")
        logs += logs.groupby(fleet).transform("mean") - logs.groupby(
            [fleet, rows["age"]], dropna=False
        ).transform("mean")
        return np.exp(logs.groupby([fleet, rows["year"]]).mean()).reset_index()

    def hindcasts(self, peel: int, fit: Fit) -> Iterator[list[Any]]:
        """Predict each survey's first `observations` after a peel."""
        design = self._model.design
        rows = design.indices
        errors = np.log(predicted_indices(fit, design) / rows["value"])
        errors = errors.groupby([rows["fleet"], rows["year"]]).mean().dropna()
        for name, own in self.observations.groupby("index"):
            values = own.set_index("year")["value"]
            if (name, year := max(values.index[-1], self._last) - peel + 1) in errors:
                predicted = values[year] * np.exp(errors[name, year])
                yield [peel, name, year, values[year], predicted, values.loc[: year - 1].iloc[-1]]

    def extended(
        self, fit: Fit, draw: int, N: np.ndarray, F: np.ndarray, M: np.ndarray, seed: str
    ) -> Model:
        """Return the model with the data that a draw's further years give, by year and age.

        The surveys of the last year of catches go on, and the biology is that of the last years.
        """
        frame, last = self._frame, self._last
        seen = ["catch", *(f"index_{x}" for x in self.indices)]
        recent = frame[frame["year"].between(last - RECENT + 1, last)]
        usual = recent.groupby("age", dropna=False).mean()
        usual[seen] = usual[seen].where(
            recent.groupby("age", dropna=False).tail(1).set_index("age")[seen].notna()
        )
        later = pd.concat([usual.assign(year=last + 1 + i) for i in range(len(N))]).reset_index()
        frame = pd.concat([frame[frame["year"] <= last], later], ignore_index=True)
        design = self._variant(frame, self.indices).design  # type: ignore[attr-defined]
        chain, place = divmod(draw, fit.posterior.sizes["draw"])
        x = fit.posterior.isel(chain=chain, draw=place).sel(year=slice(last))
        before = self._model.design.by_cell["M"][: x.sizes["year"]]
        before = before * float(x["M_multiplier"] * x.get("M_error", 1))
        N, F, M = (np.vstack(pair) for pair in ((x["N"], N), (x["F"], F + 1e-6), (before, M)))
        at, rows = design.catches["cell"], design.indices
        caught = N.flat[at] * np.exp(log_chance_of_capture(F.flat[at], M.flat[at], 1, 0))
        abundance = design.abundance(N, F, M)
        log_q = np.log(rows["value"] / abundance).where(rows["year"].between(last - _LEVEL, last))
        index = abundance * np.exp(log_q.groupby(rows["q"]).transform("mean"))
        for own, values, sigma in (
            (design.catches, caught, "sigma_catch"),
            (rows, index, "sigma_index"),
        ):
            own = own.assign(value=values, sd=design.sd_of(own, x[sigma].to_numpy()))
            for name, new in own[own["year"] > last].groupby("fleet"):
                column = "catch" if sigma == "sigma_catch" else f"index_{name}"
                errors = generator(0, f"{seed} {name}").lognormal(0, new["sd"])
                frame.loc[(frame["year"] > last) & (frame[column] > 0), column] = (
                    new["value"] * errors
                ).to_numpy()
        return self._variant(frame, self.indices)

    def without_index(self, name: str) -> Model:
        """Return the model without one of its surveys."""
        return self._variant(self._frame, [x for x in self.indices if x != name])

    def _variant(self, frame: pd.DataFrame, surveys: list[str]) -> Model:
        gone = set(self.indices) - set(surveys)
        frame = frame.drop(columns=[header for x in gone for header in columns_of(frame, x)])
        options = self._model.options
        for name in ("shared_q", "shared_sigma", "survey_ages"):
            options[name] = {x: ages for x, ages in options[name].items() if x not in gone}
        options |= {
            kind: [x for x in options[kind] if x not in gone]
            for kind in (*BIOMASSES, "correlated_errors")
        }
        if years := options["unreported_catch"]:
            last = int(frame["year"][frame["catch"] > 0].max())
            options["unreported_catch"] = [years[0], min(years[1], last)] * (
                years[0] <= last
            ) or None
        options["columns"] = {header: header for header in frame}
        with recording(silently):
            plain = self._kind(frame, **options)
            known = [
                *plain.priors,
                *(f"{x}_{y}" for x, own in plain.vectors().items() for y in own),
            ]
            kept = {name: prior for name, prior in self._model.priors.items() if name in known}
            if "M_multiplier" not in self._model.given_priors:  # or else M would count as known
                del kept["M_multiplier"]
            return self._kind(frame, priors=kept, **options)
