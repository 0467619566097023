"""The public face of the depletion model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.arguments import flag
from bayesfish.data.headers import Named
from bayesfish.data.reader import Source, title_of
from bayesfish.data.removals import are_counts
from bayesfish.errors import InputError
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Program, Start, unconstrained
from bayesfish.models import count_checks, fates
from bayesfish.models.base import Estimator
from bayesfish.models.depletion.columns import COLUMNS, read_depletion
from bayesfish.models.display import rounded, stated
from bayesfish.models.fit import Fit
from bayesfish.models.parametric import ParametricModel, gather

if TYPE_CHECKING:
    import xarray as xr

_HALFWAY = 0.5
_MOST_SPAN = 5


class Depletion(ParametricModel):
    """The size of a closed population, from the fall in its catch per effort.

    Each period takes about `1 - exp(-q effort)` of what is left. It assumes that no fish come, go
    or die otherwise, and that all are equally catchable. If the boldest go first, N0 is too low.

    Parameters
    ----------
    data : path or pandas.DataFrame
        Columns `catch` and `effort`, in the order of time or with a `period` to sort by. N0 is in
        the units of the catch. Without effort, all periods have the same.
    counts : bool, optional
        Whether catches are whole fish; if not, they are weights. By default, whether they are all
        whole numbers.
    overdispersion : bool
        Let catchability vary between periods, by `catchability_cv`. False gives the binomial
        removal model, whose intervals are too narrow for most real data.
    priors : mapping, optional
        For `N0`, `q` and `catchability_cv`. A number is fixed.
    units : str, optional
        The units of catch, as a label.
    name, columns, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 2. The tests match FSA and
    fishmethods on three data sets.
    """

    _columns = COLUMNS
    _main = ("N0", "q")
    _may_be_zero = ("catchability_cv",)

    def __init__(
        self,
        data: Source,
        *,
        counts: bool | None = None,
        overdispersion: bool = True,
        priors: Mapping[str, Prior | float] | None = None,
        name: str | None = None,
        units: str | None = None,
        columns: Named = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        self._frame = read_depletion(self._open(data, columns, decimal, sheet))
        self._name = title_of(data) if name is None else str(name)
        self._fished = rows = self._frame[self._frame["effort"] > 0]
        whole, total = are_counts(rows["catch"], counts, "weights"), rows["catch"].sum()
        self._options = {
            "counts": whole,
            "overdispersion": flag(overdispersion, "overdispersion"),
            "units": "" if units is None else str(units),
        }
        given = gather(priors)
        if not overdispersion and "catchability_cv" in given:
            raise InputError("There is a prior for catchability_cv, but overdispersion is off.")
        scatter = HalfNormal(sd=0.3) if whole else LogNormal.between(0.03, 0.6)
        # Centred where fishing took half of the stock, and wide enough for a hundredth of it.
        defaults = {
            "N0": LogNormal(median=2 * total, log_sd=2),
            "q": LogNormal(median=np.log(2) / rows["effort"].sum(), log_sd=2),
            "catchability_cv": scatter if overdispersion else Fixed(0),
        }
        self._set_priors(given, defaults)
        if self._priors["N0"].quantile(1 - 1e-6) < total * (1 if whole else 1 + 1e-9):
            raise InputError(
                f"The prior for N0 lies below the total catch, {total:g}. Give it in those units."
            )
        if not whole and (not rows["catch"].all() or self._priors["catchability_cv"] == Fixed(0)):
            raise InputError(
                "Catches that aren't counts of fish need overdispersion, and can't be zero. Turn "
                "it on, and add an empty period's effort to its neighbour's; or give numbers of "
                "fish."
            )

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        data = self._fished["catch"], self._fished["effort"]
        yield "Leslie", partial(classical.leslie, *data)
        yield "DeLury", partial(classical.delury, *data)
        yield "DeLury, effort to mid-period", partial(classical.delury, *data, midpoint=True)

    def _program(self) -> Program:
        catch, effort = (self._fished[name].to_numpy(float) for name in ("catch", "effort"))
        N0, q, total = self._priors["N0"], self._priors["q"], float(catch.sum())
        low, high = N0.quantile([0, 1])
        least = unconstrained(N0, total) if low < total < high else -30.0
        guess = float(np.clip(2 * total, *N0.quantile([0.01, 0.99])))
        guess = max(guess, (total + min(high, 1.2 * total)) / 2)

        def start(rng: np.random.Generator) -> Start:
            if isinstance(N0, Fixed):
                return Start()
            above = unconstrained(N0, guess) - least
            point = {"N0": rng.normal(np.log(np.expm1(above)), 0.3)}
            if isinstance(N0, LogNormal) and isinstance(q, LogNormal):
                point["q"] = rng.normal(0, 0.1)
            return Start(coordinates={name: np.array(x) for name, x in point.items()})

        return Program(
            graph=f"{__package__}.graph",
            options={"counts": self._options["counts"]},
            data={
                "observed_catch": catch,
                "effort": effort,
                "guide_least": np.array(least),
                # A little less, so that an emptied stock doesn't call for an infinite q.
                "guide_catch": np.array(total - max(catch.min(), total * 1e-6) / 2),
            },
            priors=self._priors,
            coords={"cell": range(len(catch))},
            observed=("catch",),
            start=start,
        )

    def _monitor(self, posterior: xr.Dataset) -> Iterator[xr.DataArray]:
        # Unrounded, since a stock that was emptied has the same whole N0 in every draw.
        yield from (posterior[name] for name in self._free(posterior))

    def derive(self, posterior: xr.Dataset) -> xr.Dataset:
        catch, effort = self._frame["catch"].sum(), self._frame["effort"].sum()
        N0 = posterior["N0"]
        if self._options["counts"] and not isinstance(self._priors["N0"], Fixed):
            N0 = (N0 // 1).clip(min=catch)  # or every interval would lie just above a total catch
        return posterior.assign(
            N0=N0, N_left=N0 - catch, share_removed=catch / N0, F=posterior["q"] * effort
        )

    def quantities(self, posterior: xr.Dataset) -> list[str]:
        return self._with_free("N0", "q", "N_left", "share_removed", "F")

    def checks(self, fit: Fit) -> Iterator[Check]:
        catch, effort = (self._fished[name].to_numpy() for name in ("catch", "effort"))
        midway = (np.cumsum(effort) - effort / 2) / effort.sum()
        # Were nothing depleted, the average fish would be caught halfway through the effort.
        centre = float(np.average(midway, weights=catch))
        yield Check(
            "Catch per effort falls",
            centre < _HALFWAY - 1e-9,
            centre,
            "Catch per effort rises or stays level, so these data show no depletion and set no "
            "upper limit on N0: that comes from the prior. Fish may have moved in, or catchability "
            "risen. Use only the periods in which the population was closed, or fish it down "
            "further.",
            f"below {_HALFWAY}",
            "The share of all effort that had been spent when the average fish was caught.",
        )
        lower, upper = np.quantile(fit._variable("N0"), [0.025, 0.975])
        yield Check(
            "Data set an upper limit on N0",
            upper < _MOST_SPAN * lower,
            float(upper / lower),
            f"Too little of the stock was removed to tell its size: N0 is above about "
            f"{rounded(lower)}, but its median and upper limit lean on the prior. Fish it down "
            "further, or give a prior for q or N0.",
            f"below {_MOST_SPAN}",
            "The upper end of the 95% interval of N0, divided by the lower end.",
        )
        yield count_checks.predictive_fit(
            fit,
            "catch",
            "The catches scatter more than the model allows, so the intervals are too narrow. "
            + (
                "Check the effort."
                if self._options["overdispersion"]
                else "Turn overdispersion on."
            ),
        )
        if len(catch) >= 4:
            yield count_checks.straight_line(
                fit,
                "catch",
                np.zeros(len(catch)),
                midway,
                "Catch per effort holds up and then drops. The gear may have been saturated at "
                "first, or fish left late. Fit the periods of steady conditions alone.",
                "Catch per effort drops and then levels off. The most catchable fish may have gone "
                "first, or others moved in, so take N0 as a lower limit.",
            )
        yield from self._prior_checks(fit)

    def findings(self, fit: Fit) -> list[str]:
        units = self._unit()
        return [
            f"The stock at the start (N0) was {stated(fit._variable('N0'), units)}.",
            f"Fishing took {rounded(self._frame['catch'].sum())}{units}, which is "
            f"{stated(100 * fit._variable('share_removed'), '%')} of it.",
        ]

    def _simulate(
        self, parameters: dict[str, Any], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth, effort = self._truth(parameters, rng), self._frame["effort"].to_numpy()
        if self._options["counts"]:
            truth["N0"] = float(round(truth["N0"]))
        F = truth["q"] * effort * fates.scatter(rng, truth["catchability_cv"], len(effort))
        return self._frame.assign(
            catch=fates.catches(rng, truth["N0"], 0.0, F, self._options["counts"])
        ), truth

    def describe(self) -> str:
        return f"Depletion model, {len(self._fished)} periods of fishing"
