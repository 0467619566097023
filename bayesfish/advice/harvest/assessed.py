"""The stock that a fit of catch at age has measured, with its reference points, draw by draw."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesfish.advice.harvest import stock_recruit
from bayesfish.advice.harvest.age_structured import AgeStructured, Life
from bayesfish.advice.pairing import evenly, generator
from bayesfish.advice.per_recruit.points import Points
from bayesfish.advice.per_recruit.recruits import Recruitment
from bayesfish.advice.per_recruit.tabled import TabledStock
from bayesfish.arguments import positive
from bayesfish.classical.recruitment import observed_pairs
from bayesfish.core.capabilities import NumbersAtAge, require
from bayesfish.core.fit import Fit
from bayesfish.equations.catch_at_age import log_recruits
from bayesfish.errors import InputError
from bayesfish.inference.checks import Check, at_most, below, judged
from bayesfish.inference.program import Arrays
from bayesfish.models.catch_at_age.sharing import age_range
from bayesfish.reporting.display import percent, rounded, stated

MEANINGS = {
    "F": "The mean F in the last year of catches",
    "F_MSY": "The F of the highest long-term yield",
    "F_0.1": "The F at which yield per recruit rises a tenth as fast as at the start",
    "F_max": "The F of the highest yield per recruit",
    "F_30%": "The F that leaves 30% of the unfished SSB per recruit",
    "F_40%": "The F that leaves 40%",
    "F_low": "The F at which 90% of the past year classes would have replaced their parents",
    "F_med": "The F at which half of them would",
    "F_high": "The F at which 10% of them would",
    "spawning_share_at_F": "The spawning potential ratio (SPR) at the last F",
    "MSY": "Maximum sustainable yield, with median recruitment",
    "B_MSY": "The SSB that gives it",
    "B_lim": "The SSB below which recruitment is impaired",
    "B_trigger": "The SSB below which the ICES rule cuts F",
    "steepness": "Recruits from a fifth of the unfished SSB, over those from all of it",
}
_BUFFER = 1.4  # ICES's usual trigger over B_lim


@dataclass(frozen=True)
class Assessed(AgeStructured):
    """Estimated numbers at age. F is the mean F. With a `seed`, survival has its process error."""

    seed: int | None = None

    @property
    def limit(self) -> np.ndarray:
        """B_lim."""
        return self.point("B_lim")

    def unsettled(self, rng: np.random.Generator) -> Self:
        """Return the stock with errors in its future survival. The draws have those of its past."""
        return replace(self, seed=int(rng.integers(2**62)))

    def left_by(self, F: np.ndarray) -> np.ndarray:
        """Return the spawning that is expected to follow this year's fishing."""
        return AgeStructured.left_by(replace(self, seed=None), F)

    def after(self, F: np.ndarray, shock: np.ndarray) -> Self:
        """Return next year's stock."""
        stock = super().after(F, shock)
        if self.seed is None:
            return stock
        errors = np.random.default_rng(self.seed).standard_normal(stock.numbers[:, 1:].shape)
        stock.numbers[:, 1:] *= np.exp(self.point("sigma_survival")[:, None] * errors)
        return replace(stock, seed=self.seed + 1)


@dataclass(frozen=True)
class Agreed:
    """What the user has laid down for the advice from ages. None is what was left open."""

    B_lim: Any = None
    B_trigger: Any = None
    recruit_years: Any = None

    def __post_init__(self) -> None:
        if self.limits.get("B_trigger", np.inf) < self.limits.get("B_lim", 0):
            raise InputError("B_trigger is below B_lim. Swap them, or correct one.")

    @property
    def limits(self) -> dict[str, float]:
        """Those of B_lim and B_trigger that are given."""
        named = {"B_lim": self.B_lim, "B_trigger": self.B_trigger}
        return {name: positive(x, name) for name, x in named.items() if x is not None}

    def year_classes(self, model: Any) -> np.ndarray:
        """Return which to fit a curve to, of the recruits whose parents and catch are known."""
        years = model.catches().index[model.recruit_lag :]
        if self.recruit_years is None:
            chosen, remedy = np.ones(len(years), bool), "Advice needs more years."
        elif model.options["recruitment"] != "random-walk":
            raise InputError("The model has its own stock-recruit curve. Drop recruit_years.")
        else:
            first, last = age_range(self.recruit_years, "recruit_years")
            chosen, remedy = (first <= years) & (years <= last), "Widen recruit_years."
        if chosen.sum() < 5:
            raise InputError(f"Fewer than five year classes have a known SSB. {remedy}")
        return chosen


def assessed(fit: Fit, draws: int, agreed: Agreed) -> tuple[Assessed, list[Check], list[str]]:
    """Return the stock in the year after the last catch; checks on it; and what to say of it."""
    model, given = require(fit, "This", NumbersAtAge), agreed.limits
    selection, last = model.recent_selectivity(fit), int(model.catches().index[-1])
    kept, rng = evenly(draws, len(selection)), generator(0, "recruitment")
    posterior = fit.posterior.drop_vars(["log_N", "log_F", "F"])
    x = {
        str(k): v.to_numpy().reshape(len(selection), *v.shape[2:])[kept]
        for k, v in posterior.items()
    }
    now = fit.posterior.indexes["year"].get_loc(last)
    for name, level in given.items():
        if not np.median(x["SSB"].min(axis=1)) / 100 < level < 20 * np.median(x["SSB"].max(axis=1)):
            raise InputError(
                f"{name} is {level:g}, and SSB in {last} is {stated(x['SSB'][:, now], '')}. Give "
                "it in the units of SSB, which are those of numbers times weight."
            )
    p = {"selection": selection[kept], "F": x["F_bar"][:, now], "last_SSB": x["SSB"][:, now]}
    stock = _per_recruit(model, p | {"sigma_survival": x["sigma_survival"]}, x["M_multiplier"])
    unfished = stock.spawning.spawners(np.zeros(draws))
    curve, p = _recruitment(model, x, agreed.year_classes(model), unfished, rng)
    p |= {name: np.full(draws, level) for name, level in given.items()}
    if "B_trigger" not in given:
        p["B_trigger"] = _BUFFER * p["B_lim"]
    elif "B_lim" not in given:
        p["B_lim"] = p["B_trigger"] / _BUFFER
    points = Points(stock.having({**stock.p, **p}), Recruitment(curve, 1.0), None)

    usable = points["B_MSY"] > 0
    lacking = (
        f"In {1 - usable.mean():.0%} of the draws there is no F_MSY: the stock can't replace "
        "itself unfished, or yield rises with F for ever. Check M, maturity and the weights."
    )
    if usable.mean() < 0.5:
        raise InputError(lacking)
    points = points.having({name: values[usable] for name, values in points.stock.p.items()})
    x = {name: values[usable] for name, values in x.items()}
    life = Life(points, points.stock.yearly(), max(model.recruit_lag, 1))
    found = _in_last_year(life, x, points["F"])
    if now == x["SSB"].shape[1] - 1:  # no survey has seen the next year
        moved = found.unsettled(rng).after(points["F"], rng.standard_normal(len(points["F"])))
        found = replace(moved, seed=None)
    lost = judged(
        "Nearly all draws can be projected",
        below(1 - usable.mean(), 0.05),
        f"{lacking} Those draws are left out of the advice.",
        "The share of draws that are left out.",
    )
    doubts = [_check_recruits(life, x), _check_reach(points, x["SSB"])]
    said = _of_the_limit(points, model, last, given)
    return found, [lost, *doubts], said + [x.advice for x in doubts if x.note and not x.passed]


def _per_recruit(model: Any, p: Arrays, M_multiplier: np.ndarray) -> TabledStock:
    recent = model.recent_biology()
    mature, oldest = recent["stock_weight"] * recent["maturity"], recent["M"].iloc[-1]
    alive = mature * np.exp(-(recent["M"] + p["selection"].mean(axis=0) * p["F"].mean()).cumsum())
    of_F, of_M = (np.average(recent[f"{x}_before_spawning"], weights=alive) for x in "FM")
    table = recent.rename(columns={"catch_weight": "weight", "stock_weight": "spawning_weight"})
    return TabledStock(
        p=p | {"M": oldest * M_multiplier},
        spawns=True,
        most_F=3.0,  # where young fish die fast, catching them all at once could yield more
        table=table.assign(M=recent["M"] / oldest, selectivity=p["selection"].mean(axis=0)),
        plus_group=model.options["plus_group"],
        before_spawning=(of_F, of_M),
    )


def _recruitment(
    model: Any, x: Arrays, chosen: np.ndarray, unfished: np.ndarray, rng: np.random.Generator
) -> tuple[str, Arrays]:
    """Return the model's own curve, or else a fitted one; and what the pairs themselves say."""
    lag, curve = model.recruit_lag, model.options["recruitment"]
    every = x["SSB"][:, : len(chosen)], x["recruits"][:, lag : lag + len(chosen)]
    SSB, recruits = (pairs[:, chosen] for pairs in every)
    if curve == "random-walk":
        curve, own = "beverton-holt", stock_recruit.beverton_holt(SSB, recruits, unfished, rng)
    else:
        own = {"a": x["a"], "b": x["b"], "sigma": x["sigma_recruitment"]}
    picked = np.c_[: len(SSB)], rng.integers(SSB.shape[1], size=SSB.shape)
    found = observed_pairs(SSB[picked], recruits[picked])
    found["B_lim"] = stock_recruit.break_point(*every, rng)
    expected = log_recruits(curve, x["SSB"][:, -1 - lag], own["a"], own["b"])
    found["deviation"] = np.log(x["recruits"][:, -1]) - expected
    return curve, found | {f"recruit_{name}": values for name, values in own.items()}


def _in_last_year(life: Life, x: Arrays, F: np.ndarray) -> Assessed:
    spawned = tuple(x["SSB"].T[-life.lag : -1])
    return Assessed(life, x["N"][:, -1], spawned, F, life.points["deviation"])


def _check_recruits(life: Life, x: Arrays) -> Check:
    expected, seen = (
        np.median(y) for y in (life.recruits(x["SSB"][:, -1]), x["recruits"][:, -10:])
    )
    return judged(
        "The stock-recruit curve agrees with recent recruitment",
        at_most(expected / seen, 2),
        f"At today's SSB the stock-recruit curve gives {rounded(expected)} recruits, and the "
        f"median of the last ten years is {rounded(seen)}. If recruitment stays low, the forecast "
        "and MSY are too high, and the risks too low. To go by recent years, give recruit_years.",
        "The recruits that the curve gives at the last SSB, over the median of the last ten years.",
    )


def _check_reach(points: Points, SSB: np.ndarray) -> Check:
    ratio = float(np.median(points["B_MSY"] / SSB.max(axis=1)))
    return judged(
        "B_MSY is within the SSB that has been seen",
        at_most(ratio, 1.5),
        f"B_MSY is {ratio:.1f} times the highest SSB in the data. So B_MSY, MSY and long "
        "projections extend the stock-recruit curve far beyond what is known, and take growth and "
        "M to stay as they are. Judge the stock by B_lim.",
        "B_MSY over the highest SSB of any year.",
        note=True,
    )


def _of_the_limit(points: Points, model: Any, year: int, given: dict[str, float]) -> list[str]:
    chance, units = np.mean(points["last_SSB"] < points["B_lim"]), model.options["units"]
    said = [f"The probability that SSB was below B_lim in {year} is {percent(float(chance))}."]
    if not given:
        said.append(
            f"B_lim was not given, so it is estimated from the recruits as "
            f"{stated(points['B_lim'], units)}, and the trigger is {_BUFFER} times that."
        )
    return said
