"""The harvest rules. Patterson (1992) describes the classical ones."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesfish.advice.harvest.state import Rule, RuleOfF, State
from bayesfish.classical.data_limited import rb, usual_trigger
from bayesfish.errors import InputError, require_known
from bayesfish.options import number, positive
from bayesfish.population.base import LIMIT, TRIGGER

RuleLike = Rule | Callable[[State], ArrayLike]


def _level(value: object, name: str, kinds: tuple[str, ...], example: str) -> float | str:
    """Check a number, or the name of a reference point of the right kind."""
    if not isinstance(value, str):
        return number(value, name, 0)
    if not value.startswith(kinds) or "_over_" in value:
        raise InputError(f"{name} must be a number or a name such as {example!r}, not {value!r}.")
    return value


def _rate(value: object) -> float | str:
    level = _level(value, "F", ("F_",), "F_MSY")
    return level if isinstance(level, str) else number(level, "F (0.2 for 20%)", 0, 20)


def _biomass(value: object, name: str) -> float | str:
    return _level(
        value, name, ("B_MSY", "B0", "K", "S_unimpaired", "B_lim", "B_pa", "B_trigger"), "B_MSY"
    )


def _in_words(level: float | str, multiple: float = 1.0) -> str:
    return f"{multiple:g} times " * (multiple != 1) + (
        level if isinstance(level, str) else f"{level:,g}"
    )


def _value(level: float | str, state: State) -> np.ndarray:
    return state.point(level) if isinstance(level, str) else np.full(len(state.B), level)


@dataclass(frozen=True, repr=False)
class ConstantCatch(Rule):
    """The same `catch` every year: a number, or "MSY", each draw's own or else its median.

    Parameters
    ----------
    catch : float or str
        In the units of the catches.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.ConstantCatch("MSY")
    >>> round(bf.advise(fit, rule).catch, -2)
    23800.0
    """

    catch: float | str

    def __post_init__(self) -> None:
        self._set(catch=_level(self.catch, "catch", ("MSY",), "MSY"))

    @property
    def _needs_no_estimate(self) -> bool:
        return not isinstance(self.catch, str)

    @property
    def _words(self) -> str:
        return "a constant catch" + " of MSY" * isinstance(self.catch, str)

    def _quota(self, state: State) -> np.ndarray:
        if isinstance(self.catch, str):
            return state._agreed(state.point(self.catch))
        return np.full(len(state._record.catch), self.catch)


@dataclass(frozen=True, repr=False)
class ConstantF(RuleOfF):
    """A `multiple` of `F`: a number, or a reference point such as "F_MSY", "F_0.1" or "F_40%".

    F is the model's own: catch over biomass for a production fit, and instantaneous with ages.

    Parameters
    ----------
    F : float or str
    multiple : float

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.ConstantF("F_MSY", multiple=0.75)
    >>> round(bf.advise(fit, rule).catch, -2)
    15600.0
    """

    F: float | str
    _: KW_ONLY
    multiple: float = 1.0

    def __post_init__(self) -> None:
        self._set(F=_rate(self.F), multiple=number(self.multiple, "multiple", 0, 20))

    @property
    def _words(self) -> str:
        return f"a constant F of {_in_words(self.F, self.multiple)}"

    def _F(self, state: State) -> np.ndarray:
        return self.multiple * _value(self.F, state)


@dataclass(frozen=True, repr=False)
class ConstantEffort(RuleOfF):
    """A `multiple` of `effort`, which is the last year's by default.

    Effort is in the units of catch over `index`. F is q times effort, and rises with any creep.

    Parameters
    ----------
    effort : float, optional
    multiple : float
    index : str, optional
        Which index's catchability applies, where there are several.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.ConstantEffort(multiple=0.8)
    >>> round(bf.advise(fit, rule).catch, -2)
    23000.0
    """

    effort: float | None = None
    _: KW_ONLY
    multiple: float = 1.0
    index: str | None = None
    _needs_no_estimate = True

    def __post_init__(self) -> None:
        effort = None if self.effort is None else number(self.effort, "effort", 0)
        self._set(effort=effort, multiple=number(self.multiple, "multiple", 0, 20))

    @property
    def _words(self) -> str:
        effort = "the last year's" if self.effort is None else self.effort
        return f"a constant effort of {_in_words(effort, self.multiple)}"

    def _F(self, state: State) -> np.ndarray:
        return self.multiple * state._population.F_of_effort(self.effort, self.index)


@dataclass(frozen=True, repr=False)
class StatusQuo(Rule):
    """Keep "F" or "catch" at its level in the last year of data.

    Parameters
    ----------
    of : {"F", "catch"}

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.StatusQuo("catch")
    >>> round(bf.advise(fit, rule).catch, -2)
    28700.0
    """

    of: str = "F"

    def __post_init__(self) -> None:
        require_known(self.of, ["F", "catch"], "status quo")

    @property
    def _needs_no_estimate(self) -> bool:
        return self.of == "catch"

    @property
    def _words(self) -> str:
        return f"the last year's {self.of}"

    def _F(self, state: State) -> np.ndarray | None:
        return state.point("F_last") if self.of == "F" else None

    def _quota(self, state: State) -> np.ndarray:
        same = ConstantF("F_last") if self.of == "F" else ConstantCatch(state._record.first_catch)
        return same._quota(state)


@dataclass(frozen=True, repr=False)
class SpawningStock(RuleOfF):
    """Fish at `F`, but no harder than leaves a spawning or buffer stock.

    That stock is a `share` of the unfished one, 30% by default; or a `biomass`, as a number or as
    "B_MSY" or "S_unimpaired". With `F=None`, all that is above it is caught.

    Parameters
    ----------
    share : float, optional
    biomass : float or str, optional
    F : float, str or None

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.SpawningStock(share=0.3)
    >>> round(bf.advise(fit, rule).catch, -2)
    20500.0
    """

    share: float | None = None
    _: KW_ONLY
    biomass: float | str | None = None
    F: float | str | None = "F_MSY"

    def __post_init__(self) -> None:
        _share_or_amount(self, "biomass")
        self._set(F=None if self.F is None else _rate(self.F))

    @property
    def _words(self) -> str:
        return "the rule that keeps a spawning stock"

    def _F(self, state: State) -> np.ndarray:
        share = 0.3 if self.share is None else self.share
        level = share * state.K if self.biomass is None else _value(self.biomass, state)
        most = state._population.F_leaving(level)
        return most if self.F is None else np.minimum(most, _value(self.F, state))


@dataclass(frozen=True, repr=False)
class ConstantEscapement(RuleOfF):
    """Leave a `share` of what would spawn without this year's fishing, or an `amount` of biomass.

    The default share, 40%, is for species that spawn once. It soon ruins a long-lived stock.

    Parameters
    ----------
    share : float, optional
    amount : float or str, optional
        A biomass, or the name of a reference point.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.ConstantEscapement(share=0.9)
    >>> round(bf.advise(fit, rule).catch, -2)
    8900.0
    """

    share: float | None = None
    _: KW_ONLY
    amount: float | str | None = None

    def __post_init__(self) -> None:
        _share_or_amount(self, "amount")

    @property
    def _words(self) -> str:
        return "constant escapement"

    def _F(self, state: State) -> np.ndarray:
        if self.amount is not None:
            return state._population.F_leaving(_value(self.amount, state))
        share = 0.4 if self.share is None else self.share
        return state._population.F_leaving(share * state._population.left_by(0 * state.B))


def _share_or_amount(rule: SpawningStock | ConstantEscapement, other: str) -> None:
    if rule.share is not None:
        rule._set(share=number(rule.share, "share (0.4 for 40%)", 0.001, 1))
    if (amount := getattr(rule, other)) is not None:
        if rule.share is not None:
            raise InputError(f"Both share and {other} are given. Keep one.")
        rule._set(**{other: _biomass(amount, other)})


@dataclass(frozen=True, repr=False)
class SteppedQuota(Rule):
    """Nothing below the first of `levels` of biomass, then each of `rates` of the part above each.

    California's mackerel law of 1972 is `SteppedQuota([20, 40], [0.2, 0.3])`, in million pounds.

    Parameters
    ----------
    levels : sequence of float
        Rising biomasses, in the units of the catches.
    rates : sequence of float
        One share for each level.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.SteppedQuota([20_000, 50_000], [0.1, 0.2])
    >>> round(bf.advise(fit, rule).catch, -2)
    6600.0
    """

    levels: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        if not np.ndim(self.levels) == np.ndim(self.rates) == 1 or not len(self.levels):
            raise InputError("Give lists, as in SteppedQuota([20, 40], [0.2, 0.3]).")
        levels = tuple(number(x, "A level", 0) for x in self.levels)
        rates = tuple(number(x, "A rate (0.2 for 20%)", 0, 1) for x in self.rates)
        if len(levels) != len(rates) or any(a >= b for a, b in pairwise(levels)):
            raise InputError("Give rising levels, and one rate for each.")
        self._set(levels=levels, rates=rates)

    def quota(self, biomass: ArrayLike) -> np.ndarray:
        """Return the quota at a biomass."""
        above = np.asarray(biomass, float)[..., None] - self.levels
        return above.clip(0, np.diff([*self.levels, np.inf])) @ self.rates

    @property
    def _words(self) -> str:
        return "the stepped quota"

    def _quota(self, state: State) -> np.ndarray:
        return self.quota(state._agreed(state.B))


@dataclass(frozen=True, repr=False, kw_only=True)
class ICES(RuleOfF):
    """The ICES rule for production models.

    F is F_MSY, cut in proportion where the median B/B_MSY at the start of the year is under
    `trigger`, and zero under `limit`. The catch is a `percentile` of the catches at that F: 15 is
    usual for a vulnerable species. For catch at age, F is also no more than `MSYApproach`'s.

    Parameters
    ----------
    percentile : float
        From 0 to 100.
    trigger, limit : float
        As shares of B_MSY.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.ICES(percentile=15)
    >>> round(bf.advise(fit, rule).catch, -2)
    11800.0
    """

    percentile: float = 35.0
    trigger: float = TRIGGER
    limit: float = LIMIT

    def __post_init__(self) -> None:
        trigger = number(positive(self.trigger, "trigger"), "trigger (a share of B_MSY)", 0, 3)
        self._set(
            percentile=number(self.percentile, "percentile (35 for the 35th)", 1, 99),
            trigger=trigger,
            limit=number(self.limit, "limit (a share of B_MSY)", 0, trigger),
        )

    def multiplier(self, B_over_B_MSY: ArrayLike) -> np.ndarray:
        """Return F over F_MSY."""
        status = np.asarray(B_over_B_MSY, float)
        return np.where(status < self.limit, 0.0, np.minimum(status / self.trigger, 1))

    @property
    def _words(self) -> str:
        return "the ICES rule" + " with your settings" * (self != ICES())

    def _F(self, state: State) -> np.ndarray:
        F = state._spread(self.multiplier(state._median_status())) * state.F_MSY
        has_own_limit = "B_trigger" in state._population.status_points
        return np.minimum(F, MSYApproach()._F(state)) if has_own_limit else F

    def _quota(self, state: State) -> np.ndarray:
        return state._agreed(state.catch_at(self._F(state)), self.percentile / 100)


@dataclass(frozen=True, repr=False)
class MSYApproach(RuleOfF):
    """The ICES rule for assessments of catch at age.

    It fishes at `F`, cut in proportion where the median SSB is under `trigger`. F is also no more
    than keeps next year's median SSB at `limit`, and zero if no F does. Each is a reference point's
    name, or a number. `advise` and `project` take those numbers as the agreed reference points.

    Parameters
    ----------
    F : float or str
        A mean over the model's `F_ages`.
    trigger, limit : float or str
        In the units of SSB.

    Examples
    --------
    >>> fit = bf.example("catch-at-age").fit(seed=1)
    >>> rule = bf.rules.MSYApproach(0.3)
    >>> advice = bf.advise(fit, rule, B_lim=300)
    >>> advice.options().loc["Advice", "F_bar"].round(1).item()
    0.3
    """

    F: float | str = "F_target"
    _: KW_ONLY
    trigger: float | str = "B_trigger"
    limit: float | str | None = "B_lim"

    def __post_init__(self) -> None:
        trigger = (
            self.trigger if isinstance(self.trigger, str) else positive(self.trigger, "trigger")
        )
        limit = None if self.limit is None else _biomass(self.limit, "limit")
        self._set(F=_rate(self.F), trigger=_biomass(trigger, "trigger"), limit=limit)

    @property
    def _words(self) -> str:
        return "the ICES rule" + f" at {'F = ' * isinstance(self.F, float)}{_in_words(self.F)}" * (
            self.F != "F_target"
        )

    def _F(self, state: State) -> np.ndarray:
        status = state._agreed(state.B / _value(self.trigger, state))
        F = state._spread(np.minimum(status, 1)) * _value(self.F, state)
        if self.limit is None:
            return F
        return np.minimum(F, state._population.F_keeping(_value(self.limit, state), state._noise))


@dataclass(frozen=True, repr=False)
class RB(Rule):
    """ICES's rb rule, for `closed_loop`. It goes by the trend of an index, and needs no model.

    Each quota holds for two years. The trigger is fixed from the index before the first one.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> table = bf.closed_loop(fit, bf.rules.RB(), years=10, simulations=50).summary()
    >>> bool(table["yield_over_MSY"].item() < 1)
    True
    """

    _needs_no_estimate = True

    @property
    def _words(self) -> str:
        return "the rb rule"

    def _quota(self, state: State) -> np.ndarray:
        record = state._record
        if not record.index:
            raise InputError("RB needs a future index. Use closed_loop, or advise's options.")
        if len(record.catches) % 2:
            return record.quota
        before = max(len(record.index) - len(record.catches), 1)
        each = zip(np.transpose(record.index), record.quota, strict=True)
        return np.array(
            [last and rb(x, last, trigger=usual_trigger(x[:before])) for x, last in each]
        )


@dataclass(frozen=True, repr=False)
class Capped(Rule):
    """Any `rule`, with the quota kept within `change` of the last: 0.2 for 20%.

    `down` caps cuts at another figure. The cap is lifted after a year without a quota, and where
    the median B/B_MSY is under `unless_below`. A cap on cuts overrides a closure.

    Parameters
    ----------
    rule : Rule or callable
    change : float
        The most that the quota may change, as a share.
    down : float, optional
        The most that it may fall.
    unless_below : float
        As a share of B_MSY.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.Capped(bf.rules.ConstantCatch(0), 0.2)
    >>> round(bf.advise(fit, rule).catch, -2)
    22900.0
    """

    rule: RuleLike
    change: float
    _: KW_ONLY
    down: float | None = None
    unless_below: float = 0.0

    def __post_init__(self) -> None:
        self._set(
            rule=as_rule(self.rule),
            change=number(self.change, "change (0.2 for 20%)", 0, 3),
            down=None if self.down is None else number(self.down, "down (0.2 for 20%)", 0, 1),
            unless_below=number(self.unless_below, "unless_below (a share of B_MSY)", 0, 3),
        )

    @property
    def _words(self) -> str:
        return (
            f"{as_rule(self.rule)._words} with a cap on {'rises' if self.down == 1 else 'changes'}"
        )

    def _quota(self, state: State) -> np.ndarray:
        wanted, last = as_rule(self.rule)._quota(state), state._record.quota
        down = self.change if self.down is None else self.down
        capped = np.clip(wanted, last * max(1 - down, 0), last * (1 + self.change))
        return np.where((last > 0) & (state._median_status() >= self.unless_below), capped, wanted)


@dataclass(frozen=True, repr=False)
class Custom(Rule):
    """Your own `function`, from a `State` to the catch. A plain function serves as well.

    It gives a catch for each possible stock, and the quota is their median.

    Parameters
    ----------
    function : callable
        It takes a `State`, and returns an array of catches.

    Examples
    --------
    >>> fit = bf.example("halibut").fit(seed=1)
    >>> rule = bf.rules.Custom(lambda state: 0.8 * state.F_MSY * state.B)
    >>> round(bf.advise(fit, rule).catch, -2)
    16600.0
    """

    function: Callable[[State], ArrayLike]

    @property
    def _words(self) -> str:
        return "your own rule"

    def _quota(self, state: State) -> np.ndarray:
        try:
            returned = self.function(state)
        except ValueError as error:
            if "truth value of an array" not in str(error):
                raise
            raise InputError(
                f"{self!r} gets arrays, with an element for each possible stock. Use np.where, "
                "np.minimum and np.maximum in place of if, min and max."
            ) from error
        try:
            catch = np.broadcast_to(np.asarray(returned, float), state.B.shape)
        except (TypeError, ValueError):
            catch = np.array(np.nan)
        if not (np.isfinite(catch) & (catch >= 0)).all():
            raise InputError(
                f"{self!r} must return catches of zero or more: one number, or one for each "
                f"element of state.B. In {state.year} it did not."
            )
        return state._agreed(catch)


def agreed_in(rule: RuleLike | None) -> dict[str, float]:
    """Return the reference points that the ICES rule for ages was given as numbers."""
    if isinstance(rule, Capped):
        return agreed_in(rule.rule)
    if not isinstance(rule, MSYApproach):
        return {}
    named = {"F_MSY": rule.F, "B_lim": rule.limit, "B_trigger": rule.trigger}
    return {name: x for name, x in named.items() if isinstance(x, float) and x}


def as_rule(given: Any) -> Rule:
    """Return a rule, or a function as one."""
    if isinstance(given, Rule):
        return given
    if isinstance(given, type) and issubclass(given, Rule):
        raise InputError(f"{given.__name__} is a kind of rule. Make one: {given.__name__}(...).")
    if callable(given):
        return Custom(given)
    raise InputError(
        f"{given!r} is not a rule. Take one from bayesfish.rules, such as ICES(), "
        "ConstantCatch(500) or ConstantF('F_0.1'), or give a function of the state."
    )
