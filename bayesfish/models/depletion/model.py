"""The public face of the depletion model."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bayesfish import classical
from bayesfish.arguments import flag
from bayesfish.core.fit import Fit
from bayesfish.core.model import Estimator, Given, Model, Simulated
from bayesfish.core.parameters import check_priors, gather
from bayesfish.core.parts import count_checks, fates, rates
from bayesfish.data.removals import are_counts
from bayesfish.data.sources import Source
from bayesfish.errors import InputError, warn
from bayesfish.inference.checks import Check, below, judged, span
from bayesfish.inference.priors import Fixed, HalfNormal, LogNormal, Prior
from bayesfish.inference.program import Inputs, Start, unconstrained
from bayesfish.lazy import DataArray, Dataset, deferred, equations
from bayesfish.models.depletion.columns import COLUMNS, read_depletion
from bayesfish.reporting.display import rounded, stated

_HALFWAY = 0.5


class Depletion(Model):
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
    name, columns, where, missing, accept, ignore_rest, decimal, sheet : optional
        As for `SurplusProduction`.

    References
    ----------
    Chapman, D. G. (1961). Proc. 4th Berkeley Symp. 4, section 2. The tests match FSA and
    fishmethods on three data sets.

    Examples
    --------
    >>> data = bf.example("depletion").data  # simulated
    >>> fit = bf.Depletion(data).fit(seed=1)
    >>> fit.summary().loc[["N0"], "median"].round(2).to_dict()
    {'N0': 1956.0}
    """

    input_table = COLUMNS
    glossary = {
        "N0": "The stock before fishing began",
        "q": rates.GLOSSARY["q"],
        "N_left": "The stock when fishing ended",
        "share_removed": "The total catch over N0",
        "F": "Fishing mortality over all the periods together",
        "catchability_cv": "How much catchability varies between periods",
    }
    limits = {"catchability_cv": "positive or zero"}
    build, geometry, figures = equations(), deferred("geometry"), deferred("figures")
    main = ("N0", "q")

    def __init__(
        self,
        data: Source,
        *,
        counts: bool | None = None,
        overdispersion: bool = True,
        priors: Given = None,
        units: str | None = None,
        **common: Any,
    ) -> None:
        self.data = read_depletion(self.open_table(data, **common))
        self._fished = rows = self.data[self.data["effort"] > 0]
        whole, total = are_counts(rows["catch"], counts, "weights"), rows["catch"].sum()
        self.options = {
            "counts": whole,
            "overdispersion": flag(overdispersion, "overdispersion"),
            "units": "" if units is None else str(units),
        }
        given = gather(priors)
        if not overdispersion and "catchability_cv" in given:
            raise InputError("There is a prior for catchability_cv, but overdispersion is off.")
        self.set_priors(given)
        if self.priors["N0"].quantile(1 - 1e-6) < total * (1 if whole else 1 + 1e-9):
            raise InputError(
                f"The prior for N0 lies below the total catch, {total:g}. Give it in those units."
            )
        if not whole and (not rows["catch"].all() or self.priors["catchability_cv"] == Fixed(0)):
            raise InputError(
                "Catches that aren't counts of fish need overdispersion, and can't be zero. Turn "
                "it on, and add an empty period's effort to its neighbour's; or give numbers of "
                "fish."
            )

    def default_priors(self) -> dict[str, Prior]:
        rows = self._fished
        scatter = HalfNormal(sd=0.3) if self.options["counts"] else LogNormal.between(0.03, 0.6)
        # Centred where fishing took half of the stock, and wide enough for a hundredth of it.
        return {
            "N0": LogNormal(median=2 * rows["catch"].sum(), log_sd=2),
            "q": LogNormal(median=np.log(2) / rows["effort"].sum(), log_sd=2),
            "catchability_cv": scatter if self.options["overdispersion"] else Fixed(0),
        }

    def baselines(self) -> Iterator[tuple[str, Estimator]]:
        data = self._fished["catch"], self._fished["effort"]
        yield "Leslie", partial(classical.leslie, *data)
        yield "DeLury", partial(classical.delury, *data)
        yield "DeLury, effort to mid-period", partial(classical.delury, *data, midpoint=True)

    def structure(self) -> dict[str, Any]:
        return {"counts": self.options["counts"]}

    def inputs(self) -> Inputs:
        catch, effort = (self._fished[name].to_numpy(float) for name in ("catch", "effort"))
        N0, q, total = self.priors["N0"], self.priors["q"], float(catch.sum())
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

        data = {"observed_catch": catch, "effort": effort, "guide_least": least}
        # A little less, so that an emptied stock doesn't call for an infinite q.
        data["guide_catch"] = total - max(catch.min(), total * 1e-6) / 2
        return Inputs(data, {"cell": range(len(catch))}, start)

    def yearly_F(self, fit: Fit) -> DataArray:
        warn(
            "A depletion's F is taken as the year's. That holds only if it covered the whole stock "
            "and all of that year's fishing."
        )
        return fit.draws("F")

    def derive(self, posterior: Dataset) -> Dataset:
        catch, N0 = self.data["catch"].sum(), posterior["N0"]
        if self.options["counts"] and not isinstance(self.priors["N0"], Fixed):
            N0 = (N0 // 1).clip(min=catch)  # or every interval would lie just above a total catch
        return posterior.assign(N0=N0, N_left=N0 - catch, share_removed=catch / N0)

    def quantities(self, posterior: Dataset) -> list[str]:
        return self.with_free("N0", "q", "N_left", "share_removed", "F")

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
        lower = np.quantile(fit.draws("N0"), 0.025)
        yield judged(
            "Data set an upper limit on N0",
            below(span(fit.draws("N0")), 5),
            f"Too little of the stock was removed to tell its size: N0 is above about "
            f"{rounded(lower)}, but its median and upper limit lean on the prior. Fish it down "
            "further, or give a prior for q or N0.",
            "The upper end of the 95% interval of N0, divided by the lower end.",
        )
        yield count_checks.predictive_fit(
            fit,
            "catch",
            "The catches scatter more than the model allows, so the intervals are too narrow. "
            + (
                "Check the effort." if self.options["overdispersion"] else "Turn overdispersion on."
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
        yield from check_priors(fit)

    def findings(self, fit: Fit) -> list[str]:
        units = f" {self.options['units']}".rstrip()
        return [
            f"The stock at the start (N0) was {stated(fit.draws('N0'), units)}.",
            f"Fishing took {rounded(self.data['catch'].sum())}{units}, which is "
            f"{stated(100 * fit.draws('share_removed'), '%')} of it.",
        ]

    def draw_data(self, parameters: dict[str, Any], rng: np.random.Generator) -> Simulated:
        truth, effort = self.true_values(parameters, rng), self.data["effort"].to_numpy()
        if self.options["counts"]:
            truth["N0"] = float(round(truth["N0"]))
        F = truth["q"] * effort * fates.scatter(rng, truth["catchability_cv"], len(effort))
        return self.data.assign(
            catch=fates.catches(rng, truth["N0"], 0.0, F, self.options["counts"])
        ), truth

    def describe(self) -> str:
        return f"Depletion model, {len(self._fished)} periods of fishing"
