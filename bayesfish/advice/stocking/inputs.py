"""Check what the user gave, and turn it into a water with paired draws and regimes to try."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from bayesfish.advice.pairing import Drawn, Input, Paired, PairingOptions, pair
from bayesfish.advice.stocking.water import Standing, Water
from bayesfish.core.capabilities import Reservoir, offers, require
from bayesfish.core.fit import Fit, pooled
from bayesfish.errors import InputError, listing, require_known, warn
from bayesfish.inference.priors import signed, within
from bayesfish.options import AnyPrior, Flag, Positive, checked, number, one_of, points, whole

_BIOLOGY = ("W_inf", "K", "c", "M_r", "b")
_COSTS = ("seed_cost", "seed_cost_per_kg", "fishing_cost")
_MAY_BE_ZERO = ("c", "g", "other_biomass", *_COSTS)
_SELECTION_RANGE = 0.5  # from a quarter to three quarters selected, weight rises by two thirds
_MOST_REGIMES = 50_000


class StockingOptions(PairingOptions):
    """The options that `Stocking` describes."""

    species: Annotated[Any, Flag("--species NAME", "Which to plan for, if there are several.")] = (
        None
    )
    W_inf: AnyPrior = None
    K: AnyPrior = None
    c: AnyPrior = None
    M_r: AnyPrior = None
    b: AnyPrior = None
    L_inf: AnyPrior = None
    g: AnyPrior = None
    a: AnyPrior = None
    other_biomass: AnyPrior = None
    price: AnyPrior = None
    seed_cost: AnyPrior = None
    seed_cost_per_kg: AnyPrior = None
    fishing_cost: AnyPrior = None
    B_r: Annotated[float | None, checked(number, 0, hint="kg/ha")] = None
    W_r: Positive | None = None
    step: Annotated[float | None, checked(number, 1 / 53, 1, hint="years")] = None
    marketable_weight: Annotated[
        Positive | None,
        Flag("--marketable-weight GRAMS", "The least mean weight at harvest.", float),
    ] = None
    probability: Annotated[float, checked(number, 0, 1, hint="a fraction, such as 0.9")] = 0.9
    max_biomass: Positive | None = None
    objective: Annotated[str | None, one_of(["yield", "profit"])] = None
    density: Any = None
    seed_weight: Any = None
    F: Any = None
    harvest_weight: Any = None
    years_in_water: Annotated[int, checked(whole, 2, 50)] = 10
    draws: Annotated[int, checked(whole, 10, 10_000)] = 200


@dataclass(frozen=True)
class Setting:
    """The draws and the water; and what is known of the past, where there is a fit."""

    inputs: dict[str, Input]
    paired: Paired
    water: Water
    most_biomass: float  # that growth was seen at, or B_r
    seed_weight: float | None = None
    density: float | None = None
    standing: Standing | None = None
    years_seen: int | None = None  # that the table follows a cohort for


def _read(name: str, value: Any) -> Input:
    if name == "b":
        prior = signed(value, name, -np.inf, np.inf)
        number(float(prior.quantile(0.5)), "b, such as -0.3,", -1, 0)
        return prior
    return within("positive" + " or zero" * (name in _MAY_BE_ZERO), value, name)


def setting(fit: Fit | None, given: dict[str, Any]) -> Setting:
    """Return the setting, from the arguments of `Stocking` that are not None."""
    if "price" not in given and (costs := [name for name in _COSTS if name in given]):
        raise InputError(f"{costs[0]} is given, but not price. Add it, per kg.")
    money = dict.fromkeys(["price", *_COSTS], 0) if "price" in given else {}
    inputs = {name: _read(name, given.get(name, x)) for name, x in money.items()}
    if fit is None:
        return _published(given, inputs)
    if not (isinstance(fit, Fit) and offers(fit.model, Reservoir)):
        raise InputError("Stocking takes what CultureFishery's fit() returns, or else W_inf, K...")
    for name in {*_BIOLOGY, "L_inf", "g", "a", "B_r", "W_r", "step"} & set(given):
        raise InputError(f"{name} comes from the fit. Give it to CultureFishery, or drop the fit.")
    return _fitted(fit, given, inputs)


def _published(given: dict[str, Any], inputs: dict[str, Input]) -> Setting:
    if "species" in given:
        raise InputError("species picks one from a fit. Give the fit, or leave species out.")
    by_length = bool({"L_inf", "g"} & set(given))
    names = ("L_inf", "g", "a") if by_length else ("W_inf", "c")
    if by_length and {"W_inf", "c"} & set(given):
        raise InputError("Give W_inf and c, or L_inf, g and a, but not some of each.")
    if lacking := [name for name in (*names, "K", "M_r", "B_r") if name not in given]:
        raise InputError(f"Give a fit of CultureFishery, or else also {listing(lacking)}.")
    values = {"b": -0.3, "other_biomass": 0} | given
    inputs = {x: _read(x, values[x]) for x in (*names, "K", "M_r", "b", "other_biomass")} | inputs
    paired = pair(inputs, given["draws"], given["seed"])
    if by_length:
        p, scale = paired.values, np.cbrt(paired.values["a"])
        p |= {"W_inf": (scale * p["L_inf"]) ** 3, "c": scale * p["g"]}
    per_year = 1 / given.get("step", 1)
    if abs(per_year - round(per_year)) > 0.1:
        raise InputError("step must divide a year evenly, as 0.25 does.")
    B_r, W_r, years = given["B_r"], given.get("W_r", 1.0), given["years_in_water"]
    return Setting(inputs, paired, Water(B_r, W_r, round(per_year), years, _SELECTION_RANGE), B_r)


def _fitted(fit: Fit, given: dict[str, Any], inputs: dict[str, Input]) -> Setting:
    cohorts, options = require(fit, "Stocking", Reservoir).cohorts, fit.model.options
    years = given["years_in_water"]
    if "species" not in given and len(cohorts.species) > 1:
        raise InputError(f"Choose one of {listing(cohorts.species)} with species=.")
    if "species" in given:
        require_known(given["species"], cohorts.species, "species")
    i = cohorts.species.index(given["species"]) if "species" in given else 0
    own, (N, W, F) = cohorts["species"] == i, (pooled(fit, name) for name in "NWF")
    found = {name: pooled(fit, name) for name in (*_BIOLOGY, "sigma_growth", "sigma_M")}
    found = {name: x[:, i % x.shape[1]] for name, x in found.items()}
    found["other_biomass"] = (N * W)[:, ~own].sum(axis=1) / 1000 / len(cohorts.years)
    drawn = {name: Drawn(fit, x[None]) for name, x in (found | {"row": np.arange(len(N))}).items()}
    if "other_biomass" in given:
        inputs["other_biomass"] = _read("other_biomass", given["other_biomass"])
    inputs = drawn | inputs
    paired = pair(inputs, given["draws"], given["seed"])
    rows = paired.values.pop("row")
    del inputs["row"], paired.sources["row"]
    water = Water(options["B_r"], options["W_r"], round(1 / cohorts.step), years, _SELECTION_RANGE)
    now = own & (cohorts["time"] == len(cohorts.years) - 1)
    lived = cohorts["age_class"][now] - cohorts["age_class"][own].min()
    last = Standing(N[rows][:, now], np.cbrt(W[rows][:, now]), years * water.steps_per_year - lived)
    standing = water.next_standing(paired.values, last, F[rows][:, now])
    stocked = own & (cohorts["stocked"] > 0)
    usual = [float(np.median(x[..., stocked])) if stocked.any() else None for x in (W, N)]
    if not fit.converged:
        warn("The CultureFishery fit did not converge, so this advice may be wrong.")
    most = float(np.median(pooled(fit, "B"), axis=0).max())
    seen = int(np.ceil((np.ptp(cohorts["age_class"][own]) + 1) / water.steps_per_year))
    return Setting(inputs, paired, water, most, usual[0], usual[1], standing, seen)


def ranges(given: dict[str, Any], setting: Setting, objective: str) -> dict[str, np.ndarray]:
    """Return the values to try of each part of a regime."""
    if "seed_weight" not in given and setting.seed_weight is None:
        raise InputError("Give seed_weight, in grams: one, or a list to choose from.")
    # Larger seed always yields more, so its size is a choice only where it has a cost.
    is_priced = objective == "profit" and setting.paired.values["seed_cost_per_kg"].any()
    seed = (setting.seed_weight or 1) * (2.0 ** np.arange(-1, 3) if is_priced else np.ones(1))
    usual, top = setting.density or 800, float(np.median(setting.paired.values["W_inf"]))
    defaults = {
        "density": usual * 2 ** np.arange(-3, 5.1, 0.5),
        "seed_weight": seed,
        "F": np.array([0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3]),
        "harvest_weight": given.get("marketable_weight", top / 8) * 2 ** np.arange(-2, 1.6, 0.5),
    }
    found = {
        name: np.unique(points(given.get(name), name, [float(f"{x:.2g}") for x in values]))
        for name, values in defaults.items()
    }
    if (count := np.prod([len(x) for x in found.values()])) > _MOST_REGIMES:
        raise InputError(f"That makes {count:,} regimes, over {_MOST_REGIMES:,}. Try fewer values.")
    if found["seed_weight"][0] >= found["harvest_weight"][-1]:
        raise InputError("No seed_weight is below a harvest_weight. Give both in grams.")
    return found
