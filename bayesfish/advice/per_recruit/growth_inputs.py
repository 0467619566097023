"""Turn the arguments that state a stock by its growth into a `GrownStock` with paired draws."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from bayesfish.advice.pairing import Drawn, Paired, PairingOptions, is_same
from bayesfish.advice.per_recruit import from_fits
from bayesfish.advice.per_recruit.grown import GrownStock
from bayesfish.advice.per_recruit.inputs import Inputs, StockOptions
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.core.capabilities import WeightCurve, require
from bayesfish.core.fit import Fit
from bayesfish.data.fish import MAX_AGE
from bayesfish.errors import InputError, warn
from bayesfish.inference.priors import as_prior, proportion
from bayesfish.options import AnyPrior, Positive, checked, number, positive


class GrowthOptions(StockOptions):
    """The options that `YieldPerRecruit` describes."""

    growth: Any = None
    length_weight: Any = None
    selectivity: Any = None
    maturity: Any = None
    M_at_age: Any = None
    L_inf: AnyPrior = None
    K: AnyPrior = None
    t0: AnyPrior = None
    W_inf: AnyPrior = None
    a: AnyPrior = None
    b: AnyPrior = None
    length_first_capture: AnyPrior = None
    selection_range: AnyPrior = None
    age_recruitment: AnyPrior = None
    max_age: AnyPrior = None
    age_maturity: AnyPrior = None
    length_maturity: AnyPrior = None
    maturity_range: AnyPrior = None
    mesh_size: Positive | None = None
    step: Annotated[float | None, checked(number, 1e-4, 5, hint="years")] = None


class RatioOptions(PairingOptions):
    """The options of `YieldPerRecruit.relative`."""

    M_over_K: AnyPrior = None
    c: AnyPrior = None
    b: AnyPrior = 3


def from_growth(gathered: Inputs) -> tuple[Paired, Stock]:
    """Return the draws and the stock, from the arguments of `YieldPerRecruit`."""
    given = gathered.given
    curve = _take_growth(gathered)
    _take_weight(gathered)
    gear, gillnet_size = _take_gear(gathered)
    pattern = _read_pattern(given["M_at_age"]) if "M_at_age" in given else []
    gathered.take_mortality(pattern[-1][1] if pattern else None)
    _take_maturity(gathered)
    gathered.take("max_age")
    spawns = bool({"age_maturity", "length_maturity"} & set(gathered.inputs))
    for name in {"maturity_range", "spawning_time"} & set(given) if not spawns else ():
        raise InputError(f"{name} is given, but not maturity. Add age_maturity or length_maturity.")
    gathered.take("age_recruitment", given.get("age_recruitment", 0))
    gathered.take_recruitment(spawns)
    if gathered.recruitment and "age_recruitment" not in given:
        raise InputError("With stock_recruit, give age_recruitment: the age of its recruits.")
    for name in {"a", "length_first_capture", "length_maturity"} & set(gathered.inputs):
        gathered.require("L_inf", f"Give it or a growth fit, since {name} goes by length.")
    if gathered.recruitment and not {"W_inf", "a"} & set(gathered.inputs):
        raise InputError("With stock_recruit, give the fishes' weight: W_inf, or length_weight.")
    by_age = {"age_maturity", "max_age", "M_at_age", "spawning_time", "stock_recruit"}
    if "age_first_capture" in gathered.inputs or by_age & {*given, *gathered.inputs}:
        gathered.require("t0", "Ages mean nothing without it. Give it, or state all by length.")
    if "t0" not in gathered.inputs:
        warn("There is no t0, so 0 is taken. That moves the ages and yields, but not F_0.1.")
        gathered.take("t0", 0)
    paired = gathered.paired()
    stock = GrownStock(
        p=paired.values,
        spawns=spawns,
        curve=curve,
        gear=gear,
        gillnet_size=gillnet_size,
        M_at_age=tuple((age, M / pattern[-1][1]) for age, M in pattern),
        step=given.get("step"),
        spawning_time=given.get("spawning_time"),
    )
    _require_sense(stock, gathered)
    return paired, stock


def _take_growth(gathered: Inputs) -> str:
    """Add L_inf, K, t0 and any delta. A fit given for one of them gives the others too."""
    given = gathered.given
    if "growth" in given:
        from_fits.require_kind("growth", given["growth"])
    fit = next((given[x] for x in ("K", "growth", "L_inf") if isinstance(given.get(x), Fit)), None)
    for name in ("L_inf", "K", "t0", "delta"):
        offered = fit if fit and name in fit.model.priors else None
        gathered.take(name, given.get(name, offered))
    gathered.require("K", "Give it, or growth, a fit of Growth or LengthFrequency.")
    L_inf, K = (gathered.inputs.get(name) for name in ("L_inf", "K"))
    if fit and not (
        isinstance(L_inf, Drawn) and isinstance(K, Drawn) and is_same(L_inf.fit, K.fit)
    ):
        warn(
            "L_inf and K come from different sources, so together they may not follow the lengths "
            "that were seen. Give what you know to the growth model, as a prior."
        )
    return fit.model.options.get("curve", "von-bertalanffy") if fit else "von-bertalanffy"


def _take_weight(gathered: Inputs) -> None:
    """Add b, and W_inf or a. A length-weight fit may stand for any of them."""
    given = gathered.given
    gathered.at_most_one("W_inf", "a", "length_weight")
    fit = None
    for name in ("length_weight", "W_inf", "a"):
        if name in given and (name == "length_weight" or isinstance(given[name], Fit)):
            fit = from_fits.require_kind(name, given[name])
            gathered.take("a", fit)
        else:
            gathered.take(name)
    b = given.get("b", fit)
    if (fit and not (isinstance(b, Fit) and is_same(b, fit))) or ("a" in given and b is None):
        raise InputError("a means nothing without its own b. Give both, or take both from one fit.")
    gathered.take("b", 3 if b is None else b)


def _take_maturity(gathered: Inputs) -> None:
    """Add where half are mature, and any range. A fit of the ogive gives both."""
    given, names = gathered.given, ("maturity", "age_maturity", "length_maturity")
    gathered.at_most_one(*names)
    name = next((x for x in names if x in given), "maturity")
    if name in given and (name == "maturity" or isinstance(given[name], Fit)):
        gathered.at_most_one(name, "maturity_range")
        model: Any = from_fits.require_kind(name, given[name]).model
        for own in model.maturity(given[name]):
            gathered.take(own, given[name])
    else:
        gathered.take(name)
        gathered.take("maturity_range")


def _take_gear(gathered: Inputs) -> tuple[str, float | None]:
    """Add the selection. Return its curve, and any gillnet's relative size."""
    given, names = gathered.given, ("selectivity", "age_first_capture", "length_first_capture")
    gathered.at_most_one(*names)
    if "selectivity" in given:
        gathered.at_most_one("selectivity", "selection_range")
        inputs, size = from_fits.gear(given["selectivity"], given.get("mesh_size"))
        gathered.inputs |= inputs
        return from_fits.gear_curve(given["selectivity"]), size
    name = next((x for x in names if x in given), None)
    if name is None:
        raise InputError("Give age_first_capture, length_first_capture, or a selectivity fit.")
    if isinstance(given[name], Fit):
        from_fits.require_kind(name, given[name])
    gathered.take("length_first_capture" if isinstance(given[name], Fit) else name, given[name])
    if isinstance(given.get("selection_range"), Fit) and "age_first_capture" in gathered.inputs:
        raise InputError("A fit's selection_range is a length. Give length_first_capture with it.")
    gathered.take("selection_range")
    return "logistic" if "selection_range" in given else "knife-edge", None


def _read_pattern(given: object) -> list[tuple[float, float]]:
    try:
        pairs = sorted((float(age), M) for age, M in dict(given).items())  # type: ignore[call-overload]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError("M_at_age must map ages to M from then on, as in {0: 0.8, 2: 0.3}.")
    return [
        (number(age, "An age in M_at_age", 0, MAX_AGE), positive(M, "M_at_age")) for age, M in pairs
    ]


def _require_sense(stock: GrownStock, gathered: Inputs) -> None:
    """Refuse inputs that contradict each other, as those in different units do."""
    p = {name: float(np.median(x)) for name, x in stock.p.items()}
    if len(units := gathered.length_units()) > 1:
        raise InputError(f"The fits' lengths are in {' and '.join(units)}. Use one unit.")
    lengths = {x: p[x] for x in ("length_first_capture", "length_maturity") if x in p}
    for name, length in lengths.items():
        said = f"{name} is {length:.3g} and L_inf {p['L_inf']:.3g}"
        if length >= p["L_inf"]:
            raise InputError(f"{said}, so the fish never grow that long. Put both in one unit.")
        if length < 0.1 * p["L_inf"]:
            gathered.ask(
                "units", f"{said}, over ten times as much. Check that both are in one unit."
            )
    if isinstance(weights := gathered.inputs.get("a"), Drawn):
        large = require(weights.fit, "a", WeightCurve).large_length()
        if not 1 / 5 < large / p["L_inf"] < 2:
            gathered.ask(
                "units",
                f"Large fish measure {large:.3g} in the length-weight fit, and L_inf is "
                f"{p['L_inf']:.3g}. Check that both are in one unit: if not, every yield is wrong.",
            )
    if p.get("age_first_capture", np.inf) < p["age_recruitment"] and stock.gear == "knife-edge":
        raise InputError("age_first_capture is below age_recruitment. Lower age_recruitment.")
    if "max_age" in p:
        if (stock.p["max_age"] <= stock.p["age_recruitment"]).any():
            raise InputError("max_age is not always above age_recruitment. Raise or narrow it.")
        if p["max_age"] <= np.median(stock.age_first_capture):
            raise InputError("The fish reach max_age before they are caught. Raise it.")
        if stock.spawns and not np.median(stock.spawning.spawners(0 * stock.p["M"])):
            raise InputError("The fish reach max_age before they spawn. Raise it.")
    gathered.mind_the_lag(p["age_recruitment"], "age_recruitment")


def from_ratios(gathered: Inputs) -> tuple[Paired, Stock]:
    """Return the draws and the stock, from the arguments of `YieldPerRecruit.relative`."""
    for name in ("M_over_K", "b"):
        gathered.take(name)
        gathered.require(name, "Give a number or a prior.")
    gathered.inputs["c"] = proportion(as_prior(gathered.given.get("c"), "c", "Beta"), "c")
    paired = gathered.paired()
    values, sources = dict(paired.values), dict(paired.sources)
    values |= {"K": 1 / values["M_over_K"], "length_first_capture": values["c"]}
    for name, x in {"M": 1.0, "L_inf": 1.0, "t0": 0.0, "age_recruitment": 0.0}.items():
        values[name] = np.full(len(paired), x)
    for name, source in {"K": "M_over_K", "length_first_capture": "c"}.items():
        sources |= {name: source} if source in sources else {}
    return replace(paired, values=values, sources=sources), GrownStock(p=values, spawns=False)
