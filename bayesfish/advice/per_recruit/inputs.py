"""Check what the user gave, and turn it into a stock with paired draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import Drawn, Input, Paired, is_same, pair
from bayesfish.advice.per_recruit import from_fits
from bayesfish.advice.per_recruit.grown import GrownStock
from bayesfish.advice.per_recruit.points import NO_MATURITY, Points
from bayesfish.advice.per_recruit.recruits import Recruitment
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.advice.per_recruit.tabled import TabledStock
from bayesfish.arguments import choice, flag, number, positive, whole
from bayesfish.data.ages import MAX_AGE
from bayesfish.equations import recruitment
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.priors import Fixed, above_zero, as_prior, proportion, signed
from bayesfish.models.fit import Fit

_MAY_BE_ZERO = ("age_recruitment", "age_first_capture", "age_maturity", "F")


@dataclass
class Inputs:
    """Gathers the inputs. `given` holds the calculator's arguments, with None where left out."""

    given: dict[str, Any]
    inputs: dict[str, Input] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.given = {name: x for name, x in self.given.items() if x is not None and name != "self"}
        self.group = None if self.given.get("group") is None else str(self.given["group"])
        self.seed = whole(self.given.get("seed", 0), "seed")
        self.sampled_ages: tuple[float, float] | None = None
        self.recruitment: Recruitment | None = None

    def take(self, name: str, value: Any = None, may_be_zero: bool = False) -> None:
        """Add one input, as given or as `value`, if there is one."""
        value = self.given.get(name) if value is None else value
        if isinstance(value, Fit):
            self.inputs[name] = from_fits.drawn(name, value, self.group)
        elif name == "t0" and value is not None:
            self.inputs[name] = signed(value, name, -np.inf, np.inf)
        elif value is not None:
            prior = as_prior(value, name)
            is_zero = (may_be_zero or name in _MAY_BE_ZERO) and prior == Fixed(0)
            self.inputs[name] = prior if is_zero else above_zero(prior, name)

    def require(self, name: str, remedy: str) -> None:
        """Refuse to go on without an input."""
        if name not in self.inputs:
            raise InputError(f"{name} is missing. {remedy}")

    def at_most_one(self, *names: str) -> None:
        """Refuse arguments that say the same thing in different ways."""
        if len(both := [name for name in names if name in self.given]) > 1:
            raise InputError(f"Both {both[0]} and {both[1]} are given. Keep one.")

    def take_mortality(self, M_of_oldest: float | None, may_be_zero: bool = False) -> None:
        """Add M, and the current F or Z. M comes from their fit, unless it is given."""
        self.at_most_one("F", "Z")
        name = "F" if "F" in self.given else "Z"
        current, M = self.given.get(name), self.given.get("M", M_of_oldest)
        if isinstance(current, Fit):
            splits = "M" not in from_fits.require_kind(name, current).model._unavailable()
            self.sampled_ages = from_fits.sampled_ages(current)
            M = current if M is None and splits else M
            name = name if splits and not self.sampled_ages else "Z"
            if name == "F" and not (isinstance(M, Fit) and is_same(M, current)):
                warn(
                    "F comes from a fit that has its own M, but another M is used, so the two "
                    "don't add up to the fit's Z. Leave M out, or give it to that model."
                )
        if isinstance(M, list | tuple | np.ndarray | pd.Series):
            raise InputError("M is one rate. For one at each age, use M_at_age or a column M.")
        self.take("M", M, may_be_zero)
        self.require("M", "Give a number, a fit, or a prior such as natural_mortality.then(12).")
        self.take(name, current)

    def take_recruitment(self, spawns: bool) -> None:
        """Add the stock-recruit curve, if there is one."""
        if (given := self.given.get("stock_recruit")) is None:
            return
        if not spawns:
            raise InputError(f"stock_recruit needs spawning biomass. {NO_MATURITY}")
        if isinstance(given, Mapping):
            for key in given:
                require_known(key, ["curve", "a", "b"], "key of stock_recruit")
            curve = choice(given.get("curve", "beverton-holt"), recruitment.CURVES, "curve")
            for key in "ab":
                self.take(f"recruit_{key}", given.get(key))
                self.require(f"recruit_{key}", f"Give {key} in stock_recruit.")
        else:
            self.inputs |= from_fits.recruits(given, self.seed)
            curve = given.model.options["curve"]
        scale = positive(self.given.get("stock_scale", 1), "stock_scale")
        self.recruitment = Recruitment(curve, scale)

    def mind_the_lag(self, age: float, called: str) -> None:
        """Warn if recruits are counted at another age than that of the stock-recruit fit."""
        fit = self.given.get("stock_recruit")
        lag = fit.model.options["lag"] if isinstance(fit, Fit) else 0
        if lag and abs(lag - age) >= 1:
            warn(
                f"The StockRecruit fit's recruits come {lag} years after spawning, but {called} is "
                f"{age:g}. Unless those are the same age, MSY and F_MSY are wrong. Make them agree."
            )

    def paired(self) -> Paired:
        """Draw the inputs."""
        draws = self.given.get("draws")
        draws = None if draws is None else whole(draws, "draws", 10, 100_000)
        paired = pair(self.inputs, draws, self.seed)
        groups = [x for fit in paired.fits.values() for x in from_fits.groups_of(fit)]
        if self.group is not None:
            require_known(self.group, dict.fromkeys(groups), "group")
        return paired

    def length_units(self) -> list[str]:
        """Return the different units of length that the fits are labelled with."""
        by_length = (self.inputs.get(name) for name in ("L_inf", "a", "length_first_capture"))
        units = {x.fit.model.options["units"].lower() for x in by_length if isinstance(x, Drawn)}
        return sorted(units - {""})

    def length_unit(self) -> str:
        """Return the unit of length, as it follows a number."""
        return "".join(f" {unit}" for unit in self.length_units())

    def points(self, stock: Stock) -> Points:
        """Return the stock's reference points."""
        return Points(stock, self.recruitment, self.sampled_ages[1] if self.sampled_ages else None)


def from_growth(gathered: Inputs) -> tuple[Paired, Stock]:
    """Return the draws and the stock, from the arguments of `YieldPerRecruit`."""
    given = gathered.given
    curve = _take_growth(gathered)
    _take_weight(gathered)
    gear, gillnet_size = _take_gear(gathered)
    pattern = _read_pattern(given["M_at_age"]) if "M_at_age" in given else []
    gathered.take_mortality(pattern[-1][1] if pattern else None)
    gathered.at_most_one("age_maturity", "length_maturity")
    for name in ("age_maturity", "length_maturity", "maturity_range", "max_age"):
        gathered.take(name)
    spawns = bool({"age_maturity", "length_maturity"} & set(given))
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
    if "age_first_capture" in gathered.inputs or by_age & set(given):
        gathered.require("t0", "Ages mean nothing without it. Give it, or state all by length.")
    if "t0" not in gathered.inputs:
        warn("There is no t0, so 0 is taken. That moves the ages and yields, but not F_0.1.")
        gathered.take("t0", 0)
    paired, step, time = gathered.paired(), given.get("step"), given.get("spawning_time")
    stock = GrownStock(
        p=paired.values,
        spawns=spawns,
        curve=curve,
        gear=gear,
        gillnet_size=gillnet_size,
        M_at_age=tuple((age, M / pattern[-1][1]) for age, M in pattern),
        step=None if step is None else number(step, "step (years)", 1e-4, 5),
        spawning_time=None if time is None else number(time, "spawning_time", 0, 1),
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
    gathered.require("K", "Give it, or growth, a fit of Growth.")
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


def _take_gear(gathered: Inputs) -> tuple[str, float | None]:
    """Add the selection. Return its curve, and any gillnet's relative size."""
    given, names = gathered.given, ("selectivity", "age_first_capture", "length_first_capture")
    gathered.at_most_one(*names)
    mesh = positive(given["mesh_size"], "mesh_size") if "mesh_size" in given else None
    if "selectivity" in given:
        gathered.at_most_one("selectivity", "selection_range")
        inputs, size = from_fits.gear(given["selectivity"], mesh)
        gathered.inputs |= inputs
        return given["selectivity"].model.options["curve"], size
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
            warn(f"{said}, over ten times as much. Check that both are in one unit.")
    if isinstance(weights := gathered.inputs.get("a"), Drawn):
        large = weights.fit.model.data["length"].quantile(0.95)
        if not 1 / 5 < large / p["L_inf"] < 2:
            warn(
                f"Large fish measure {large:.3g} in the length-weight fit, and L_inf is "
                f"{p['L_inf']:.3g}. Check that both are in one unit: if not, every yield is wrong."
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


def from_table(gathered: Inputs, table: pd.DataFrame, marked: bool) -> tuple[Paired, Stock]:
    """Return the draws and the stock, from the arguments of `YieldPerRecruit.at_age`."""
    given, spawns = gathered.given, "maturity" in table
    plus_group = flag(given.get("plus_group", True), "plus_group")
    if marked and not plus_group:
        raise InputError("The last age is marked as a plus group. Drop the + or plus_group=False.")
    oldest = float(table["M"].iloc[-1]) if "M" in table else None
    if oldest == 0 and (table["M"].any() or "M" in given):
        raise InputError("The column M ends in 0, so it can't be scaled. Give the oldest fish's M.")
    gathered.take_mortality(oldest, may_be_zero=True)
    if plus_group and gathered.inputs["M"] == Fixed(0):
        raise InputError("With M = 0 a plus group would never die. Say plus_group=False.")
    if isinstance(given.get("age_first_capture"), Fit):
        raise InputError("A table has no lengths, so age_first_capture must be a number or prior.")
    gathered.take("age_first_capture")
    if "selectivity" not in table and "age_first_capture" not in given:
        warn("There is no selectivity or age_first_capture, so all ages count as fully selected.")
    gathered.take_recruitment(spawns)
    usual = {"selectivity": 1.0, "maturity": 0.0, "spawning_weight": table["weight"]}
    table = table.assign(**{name: x for name, x in usual.items() if name not in table})
    paired = gathered.paired()
    stock = TabledStock(
        p=paired.values,
        spawns=spawns,
        table=table.assign(M=table["M"] / oldest if oldest else 1.0),
        plus_group=plus_group,
        before_spawning=_before_spawning(given, bool(np.allclose(np.diff(table["age"]), 1))),
    )
    first, last = stock.life_span()
    if not first[0] <= np.median(stock.age_first_capture) < last[0]:
        raise InputError(f"age_first_capture must be from {first[0]:g} to below {last[0]:g}.")
    gathered.mind_the_lag(first[0], "the table's first age")
    return paired, stock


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


def _before_spawning(given: Mapping[str, Any], yearly: bool) -> tuple[float, float] | None:
    if not yearly:
        for name in {"spawning_time", "F_before_spawning"} & set(given):
            raise InputError(f"{name} is for yearly ages. Other classes spawn all the time.")
        return None
    time = number(given.get("spawning_time", 0), "spawning_time", 0, 1)
    return number(given.get("F_before_spawning", time), "F_before_spawning", 0, 1), time
