"""Check and gather the inputs that every form of yield per recruit takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayesfish.advice.pairing import Drawn, Input, Paired, PairingOptions, is_same, pair
from bayesfish.advice.per_recruit import from_fits
from bayesfish.advice.per_recruit.points import Curve, PerRecruitPoints
from bayesfish.advice.per_recruit.stock import Stock
from bayesfish.core.capabilities import AgeSample
from bayesfish.core.fit import Fit
from bayesfish.equations import recruitment
from bayesfish.errors import InputError, require_known, warn
from bayesfish.inference.priors import signed, within
from bayesfish.options import AnyPrior, Label, Names, Positive, checked, choice, number
from bayesfish.population.recruitment import StockRecruitment
from bayesfish.population.reference_points import NO_MATURITY

_MAY_BE_ZERO = ("age_recruitment", "age_first_capture", "age_maturity", "F")


class StockOptions(PairingOptions):
    """The options of a stock that is stated by growth or by a table."""

    M: AnyPrior = None
    F: AnyPrior = None
    Z: AnyPrior = None
    age_first_capture: AnyPrior = None
    spawning_time: Annotated[float | None, checked(number, 0, 1)] = None
    stock_recruit: Any = None
    stock_scale: Positive = 1.0
    group: Label | None = None
    accept: Names = []


@dataclass
class Inputs:
    """Gathers the inputs. `given` holds the calculator's options that have a value."""

    given: dict[str, Any]
    inputs: dict[str, Input] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.group, self.seed = self.given.get("group"), self.given["seed"]
        self.sampled_ages: tuple[float, float] | None = None
        self.recruitment: Curve | None = None

    def take(self, name: str, value: Any = None, may_be_zero: bool = False) -> None:
        """Add one input, as given or as `value`, if there is one."""
        value = self.given.get(name) if value is None else value
        if isinstance(value, Fit):
            self.inputs[name] = from_fits.drawn(name, value, self.group)
        elif name == "t0" and value is not None:
            self.inputs[name] = signed(value, name, -np.inf, np.inf)
        elif value is not None:
            zero = may_be_zero or name in _MAY_BE_ZERO
            self.inputs[name] = within("positive" + " or zero" * zero, value, name)

    def require(self, name: str, remedy: str) -> None:
        """Refuse to go on without an input."""
        if name not in self.inputs:
            raise InputError(f"{name} is missing. {remedy}")

    def ask(self, about: str, question: str) -> None:
        """Stop, unless the user has accepted the `about` of the inputs."""
        if about not in self.given.get("accept", ()):
            raise InputError(f"{question} If they are right, give accept={about!r}.")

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
            splits = "M" not in from_fits.require_kind(name, current).model.unavailable()
            self.sampled_ages = (
                current.model.sampled_ages() if isinstance(current.model, AgeSample) else None
            )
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
                require_known(key, ["curve", "a", "b", "sigma", "rho"], "key of stock_recruit")
            curve = choice(given.get("curve", "beverton-holt"), recruitment.CURVES, "curve")
            for key in "ab":
                self.take(f"recruit_{key}", given.get(key))
                self.require(f"recruit_{key}", f"Give {key} in stock_recruit.")
            self.take("recruit_sigma", given.get("sigma"), may_be_zero=True)
            if "rho" in given:
                self.inputs["recruit_rho"] = signed(given["rho"], "rho", -1, 1)
        else:
            self.inputs |= from_fits.recruits(given, self.seed)
            curve = given.model.options["curve"]
        self.recruitment = partial(_recruitment, curve, self.given["stock_scale"])

    def mind_the_lag(self, age: float, called: str) -> None:
        """Stop if recruits are counted at another age than that of the stock-recruit fit."""
        fit = self.given.get("stock_recruit")
        lag = fit.model.options["lag"] if isinstance(fit, Fit) else 0
        if lag and abs(lag - age) >= 1:
            self.ask(
                "lag",
                f"The StockRecruit fit's recruits come {lag} years after spawning, but {called} is "
                f"{age:g}. Unless those are the same age, MSY and F_MSY are wrong. Make them "
                "agree.",
            )

    def paired(self) -> Paired:
        """Draw the inputs."""
        paired = pair(self.inputs, self.given.get("draws"), self.seed)
        groups = [x for fit in paired.fits.values() for x in from_fits.groups_of(fit)]
        if self.group is not None:
            require_known(self.group, dict.fromkeys(groups), "group")
        return paired

    def length_units(self) -> list[str]:
        """Return the different units of length that the fits are labelled with."""
        by_length = (
            self.inputs.get(name)
            for name in ("L_inf", "a", "length_first_capture", "length_maturity")
        )
        units = {x.fit.model.options["units"].lower() for x in by_length if isinstance(x, Drawn)}
        return sorted(units - {""})

    def length_unit(self) -> str:
        """Return the unit of length, as it follows a number."""
        return "".join(f" {unit}" for unit in self.length_units())

    def points(self, stock: Stock) -> PerRecruitPoints:
        """Return the stock's reference points."""
        return PerRecruitPoints(
            stock, self.recruitment, self.sampled_ages[1] if self.sampled_ages else None
        )


def _recruitment(curve: str, scale: float, p: Mapping[str, np.ndarray]) -> StockRecruitment:
    sigma, rho = (p.get(f"recruit_{name}", 0.0) for name in ("sigma", "rho"))
    return StockRecruitment(curve, p["recruit_a"], p["recruit_b"], sigma, rho, scale)
