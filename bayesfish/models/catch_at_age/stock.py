"""The stock that a fit has measured, for reference points, projections and advice."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.classical.recruitment import observed_pairs
from bayesfish.core.capabilities import NumbersAtAge
from bayesfish.core.fit import Fit
from bayesfish.core.stock import Stock
from bayesfish.errors import InputError
from bayesfish.hints import Dataset
from bayesfish.inference.checks import Check, at_most, judged
from bayesfish.inference.program import Arrays
from bayesfish.models.catch_at_age.options import age_range
from bayesfish.models.catch_at_age.revision import reach, without_errors
from bayesfish.options import require_at_most
from bayesfish.population.ages import ALL_BUT_A_TWENTIETH, AgePopulation, Errors
from bayesfish.population.assessed import Agreed, with_points
from bayesfish.population.cohorts import AgeClasses
from bayesfish.population.recruitment import Relation, StockRecruitment, biomass_limit
from bayesfish.population.reference_points import ReferencePoints
from bayesfish.population.schedule import AgeSchedule, Fleets
from bayesfish.probability import evenly, generator
from bayesfish.reporting.display import rounded

RECENT = 3  # years, whose mean biology and selectivity stand for the future
_LASTING = 5  # years, whose errors in survival go on
_VARYING = 20  # years, over which the variation of weights and maturity is measured
_DRAWS, _MOST_DRAWS = 1000, 10_000


def year_classes(model: NumbersAtAge, recruit_years: Any) -> np.ndarray:
    """Return which to fit a curve to, of the recruits whose parents and catch are known."""
    years = model.catches().index[model.recruit_lag :]
    chosen, remedy = np.ones(len(years), bool), "Advice needs more years."
    if recruit_years is not None:
        first, last = age_range(recruit_years, "recruit_years")
        chosen, remedy = (first <= years) & (years <= last), "Widen recruit_years."
    if chosen.sum() < 5:
        raise InputError(f"Fewer than five year classes have a known SSB. {remedy}")
    return chosen


def selection(posterior: Dataset, last: int, years: int) -> np.ndarray:
    """Return F at age over the mean F in some years up to the `last`, by draw and age."""
    recent = posterior[["F", "F_bar"]].sel(year=slice(last - years + 1, last)).mean("year")
    return (recent["F"] / recent["F_bar"]).to_numpy().reshape(-1, recent.sizes["age"])


class Measured:
    """Some of a fit's draws, and the biology and the stock-recruit relation that they give."""

    def __init__(self, model: Any, fit: Fit, draws: int | None, agreed: Agreed) -> None:
        self.model, self.fit, self.agreed, self.lag = model, fit, agreed, model.recruit_lag
        self.years, self.catches = fit.posterior.indexes["year"], model.catches()
        self.now, self.rng = len(self.catches) - 1, generator(0, "recruitment")
        count = fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"]
        require_at_most(_MOST_DRAWS, draws_of_a_stock_at_age=draws or _DRAWS)
        self.kept = evenly(draws or _DRAWS, count)
        chain, draw = divmod(self.kept, fit.posterior.sizes["draw"])
        some = fit.posterior.drop_vars(["chain", "draw"])
        some = some.isel(chain=("draw", chain), draw=("draw", draw)).expand_dims("chain")
        self.assumptions: list[str] = []
        if agreed.names and "M_error" in some:
            some = model.derive(some.drop_vars("M_error"))
            self.assumptions.append("Agreed points belong to the table's M, so that is used here.")
        self.posterior = some
        self.x: Arrays = {str(name): x.to_numpy()[0] for name, x in some.items()}
        agreed.require_units_of(self.x["SSB"], self.x["SSB"][:, self.now], self.catches.index[-1])
        self.classes, self.fleets = self._classes(len(self.years), RECENT)
        chosen = year_classes(model, agreed.recruit_years)
        every, self.limit = self._pairs(self.x), self._limit(self.x)
        self.SSB, self.recruits = (x[:, chosen] for x in every)
        medians = {"SSB": np.median(every[0], axis=0), "recruits": np.median(every[1], axis=0)}
        self.pairs = pd.DataFrame(medians | {"used": chosen}, self.catches.index[self.lag :])
        curve = model.in_force.recruitment
        if curve == "random-walk":
            # An agreed limit says that recruitment falls below it, but adds no larger recruits.
            b = np.clip(agreed.limit or 0, self.limit, every[0].max(axis=1))
            curve, self.x["b"] = "hockey-stick", b
        self.curve = StockRecruitment.fitted(curve, self.x["b"], *every, self.rng, chosen)
        if model.in_force.empirical:
            self._correct(fit.group("peels")["error"].to_numpy())

    def _pairs(self, x: Arrays) -> tuple[np.ndarray, np.ndarray]:
        """Return each SSB whose recruits have been caught, and those recruits."""
        count = len(self.catches) - self.lag
        return x["SSB"][:, :count], x["recruits"][:, self.lag :][:, :count]

    def relation(self) -> Relation:
        """Return the year classes, with each draw's curve brought to the scale of their medians."""
        means = (x.mean(axis=1) for x in (self.SSB, self.recruits))
        curve = self.curve.rescaled(*(np.median(x) / x for x in means))
        return Relation(self.pairs, curve, float(self.agreed.limit or np.median(self.limit)))

    def _limit(self, x: Arrays) -> np.ndarray:
        SSB, recruits = self._pairs(x)
        M = np.asfortranarray(self._M_factor(x) * self._recent(len(self.years), RECENT)["M"])
        per_recruit = replace(self.classes, M=M).spawners(np.zeros(len(self.kept)))
        return biomass_limit(SSB, recruits, per_recruit * recruits.mean(axis=1))

    def _own_sd(self) -> float:
        """Return the sd of the log of the last SSB over B_lim, as the model alone has it."""
        own = self.model.derive(without_errors(self.posterior))
        x = {str(name): y.to_numpy()[0] for name, y in own.items()}
        return float(np.log(x["SSB"][:, self.now] / (self.agreed.limit or self._limit(x))).std())

    def _M_factor(self, x: Arrays) -> np.ndarray:
        return (x["M_multiplier"] * x.get("M_error", 1))[:, None]

    def _recent(self, end: int, years: int) -> Arrays:
        cells = self.model.design.by_cell
        return {name: values[:end][-years:].mean(axis=0) for name, values in cells.items()}

    def _correct(self, errors: np.ndarray) -> None:
        """Take a part of the stock's own retrospective error off its last years."""
        x, error = self.x, float(errors.sum() / max(len(errors), 1))
        log = -self.model.constants["retrospective_share"] * error
        factors = np.exp(log * reach(self.model.design))
        x["N"], x["SSB"], x["F_bar"] = (
            x["N"] * factors[:, None],
            x["SSB"] * factors,
            x["F_bar"] / factors,
        )
        self.assumptions += [
            f"Without its last 1 to {len(errors)} years, the fit's last SSB was on average "
            f"{np.expm1(error):+.0%} off today's estimate. So the status and the forecast have "
            f"the last numbers changed by {np.expm1(log):+.0%}."
        ] * bool(len(errors))

    def _lasting(self) -> Errors:
        """Return the last years' mean error in survival, which goes on for a while."""
        x, known = self.x, self.model.constants
        errors = self.model.design.survival_errors(x)[:, -_LASTING:].mean(axis=(1, 2))
        return Errors(self.rng.normal(errors, known["lasting_sd"]), 0.0, known["persistence"])

    def _biology(self, per_fish: np.ndarray) -> Errors:
        """Return how a weight by year and age varies about its recent mean, for today's fish."""
        logs = np.log(per_fish[-_VARYING:] @ np.median(self.x["N"][:, -1], axis=0))
        if (sd := logs.std()) < 1e-9:
            return Errors(np.zeros(1))
        rho = np.clip(1 - np.mean(np.diff(logs) ** 2) / sd**2 / 2, 0, 0.9)
        return Errors(np.full(len(self.kept), logs[-1] - logs[-RECENT:].mean()), sd, rho)

    def _classes(self, end: int, years: int) -> tuple[AgeClasses, Fleets]:
        """Return the ages, with the mean biology of some `years` before the one at `end`."""
        x = self._recent(end, years)
        classes = AgeClasses(
            width=np.ones(1),
            M=np.asfortranarray(self._M_factor(self.x) * x["M"]),
            selection=np.asfortranarray(selection(self.posterior, self.catches.index[-1], years)),
            weight=x["catch_weight"],
            spawning_weight=x["stock_weight"] * x["maturity"],
            plus_group=self.model.in_force.plus_group,
            before_spawning=(x["F_before_spawning"], x["M_before_spawning"]),
        )
        if "landed" not in x or (x["landed"] >= 1).all():
            return classes, Fleets()
        landed = x["landed"] * x["landing_weight"] / np.maximum(x["catch_weight"], 1e-300)
        shares = np.array([landed, 1 - landed]).clip(0, 1)
        return classes, Fleets(shares[:, None], lands=(True, False))

    def _steady_points(self) -> ReferencePoints:
        picked = self.rng.integers(self.SSB.shape[1], size=self.SSB.shape)
        lines = observed_pairs(
            *(np.take_along_axis(x, picked, 1) for x in (self.SSB, self.recruits))
        )
        landed = replace(self.classes, weight=self.classes.weight * self.fleets.landed)
        F = self.x["F_bar"][:, self.now]
        # Where young fish die fast, catching them all at once could yield more than any lower F.
        points = ReferencePoints(landed, self.classes, self.curve, lines, ALL_BUT_A_TWENTIETH)
        points.inputs |= {"F": F, "spawning_share_at_F": points.spawning_share(F)}
        return points

    def population(self) -> AgePopulation:
        """Return the stock in the year after the last catch."""
        x, curve, points = self.x, self.curve, self._steady_points()
        N, F = np.asfortranarray(x["N"][:, -1]), points["F"]
        schedule = AgeSchedule.of(self.classes, self.classes, N.shape[1], fleets=self.fleets)
        latest = np.log(N[:, 0] / curve.median(x["SSB"][:, -1 - self.lag]))
        stock = AgePopulation(
            schedule=schedule,
            recruitment=curve,
            lag=self.lag,
            steady_points=points,
            numbers=N,
            spawned=tuple(x["SSB"].T[len(self.years) - self.lag : -1]),
            F_before=F,
            recruit_errors=Errors(latest, curve.sigma, curve.rho),
            survival_errors=Errors(0 * N[:, 1:], x["sigma_survival"][:, None]),
        )
        if self.model.in_force.empirical:
            cells = self.model.design.by_cell
            stock = replace(
                stock,
                lasting_errors=self._lasting(),
                spawning_errors=self._biology(cells["stock_weight"] * cells["maturity"]),
                weight_errors=self._biology(
                    cells["catch_weight"] * np.median(self.classes.selection, axis=0)
                ),
            )
        if self.now == len(self.years) - 1:  # no survey has seen the next year
            last, _ = self._classes(self.now + 1, 1)
            if self.model.in_force.empirical:  # its errors hold that year's weights
                last = replace(last, spawning_weight=self.classes.spawning_weight)
            stock = replace(stock, schedule=AgeSchedule.of(last, last, N.shape[1]))
            stock = replace(stock.after(F, self.rng), schedule=schedule)
            if self.model.in_force.empirical and len(given := self.model.design.coming):
                per_fish = (given["stock_weight"] * given["maturity"]).to_numpy()
                ratio = stock.numbers @ per_fish / (stock.numbers @ self.classes.spawning_weight)
                errors = replace(stock.spawning_errors, latest=np.log(ratio))
                stock = replace(stock, spawning_errors=errors)
        return with_points(stock, self._own_sd(), self.limit, self.agreed)

    def checks(self, stock: AgePopulation) -> Iterator[Check]:
        """Give the checks on what the reference points rest on."""
        SSB, recruits = self.x["SSB"][:, : self.now + 1], self.x["recruits"][:, : self.now + 1]
        parents = SSB[:, : SSB.shape[1] - self.lag].T[-10:]
        expected = np.median(self.curve.median(parents))
        seen = np.median(recruits[:, -len(parents) :])
        yield judged(
            "recent_recruitment",
            "The stock-recruit curve agrees with recent recruitment",
            at_most(expected / seen, 2),
            f"For the last ten years the stock-recruit curve gives {rounded(expected)} recruits a "
            f"year, and there were {rounded(seen)}. If recruitment stays low, the forecast and MSY "
            "are too high, and the risks too low. To go by recent years, give recruit_years.",
            "The curve's median recruits for the last ten years, over those estimated.",
        )
        if agreed := self.agreed.F_MSY:
            F_lim = stock.point("F_lim")[0]
            yield judged(
                "F_MSY_below_F_lim",
                "The agreed F_MSY is below F_lim",
                at_most(agreed / max(F_lim, 1e-3), 1),
                f"By this fit, an F above {rounded(F_lim)} keeps SSB below B_lim in most years, "
                f"and the agreed F_MSY is {agreed:g}. Check that it is for the same F_ages, "
                "selectivity and M.",
                "The agreed F_MSY, over this fit's F_lim.",
            )
        reach = float(np.median(stock.point("B_MSY") / SSB.max(axis=1)))
        yield judged(
            "B_MSY_seen",
            "B_MSY is within the SSB that has been seen",
            at_most(reach, 1.5),
            f"B_MSY is {reach:.1f} times the highest SSB in the data. So B_MSY, MSY and long "
            "projections take growth and M to stay as they are in a far larger stock. The status "
            "does not rest on B_MSY.",
            "B_MSY over the highest SSB of any year.",
            note=True,
        )

    def stock(self) -> Stock:
        """Return all that advice needs."""
        model, population = self.model, self.population()
        past = {"B": self.x["SSB"], "F": self.x["F_bar"]}
        return Stock(
            source=self.fit,
            name=model.name,
            description=model.describe(),
            units=model.in_force.units,
            population=population,
            catches=self.catches,
            last_B=self.x["SSB"][:, self.now],
            checks=[*self.fit.verdicts, *self.checks(population)],
            notes=list(model.notes),
            past={x: pd.DataFrame(y, columns=self.years) for x, y in past.items()},
            relation=self.relation(),
            agreed=self.agreed.names,
            assumptions=tuple(self.assumptions),
        )
