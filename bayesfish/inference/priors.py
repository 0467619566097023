"""Prior distributions: small frozen values that are stored as JSON."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.errors import InputError, require_known
from bayesfish.options import number, positive

# The values that a parameter may take: "positive" or "proportion", either perhaps followed by
# "or zero"; "any"; or the ends of a range that may reach below zero.
Limit = str | tuple[float, float]


class Prior(ABC):
    """What is believed about a parameter before the data are seen."""

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Return the values below which the given shares of the prior lie."""

    def sample(self, size: int | tuple[int, ...] = (), seed: Any = None) -> np.ndarray:
        """Return random draws. `seed` is an integer or a NumPy generator."""
        return self.quantile(np.random.default_rng(seed).random(size))

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # it never changes

    def __repr__(self) -> str:
        values = ", ".join(f"{key}={value:.6g}" for key, value in self._shown().items())
        return f"{type(self).__name__}({values})"

    def _shown(self) -> dict[str, float]:
        return {key: value for key, value in vars(self).items() if math.isfinite(value)}

    def _set(self, **values: float) -> None:
        for key, value in values.items():
            object.__setattr__(self, key, value)


def _ordered(lower: float, upper: float, family: str) -> None:
    if lower >= upper:
        raise InputError(f"{family} needs lower below upper, not {lower:g} and {upper:g}.")


@dataclass(frozen=True, init=False, repr=False)
class LogNormal(Prior):
    """A positive quantity whose logarithm is normal.

    Parameters
    ----------
    median : float
        In the parameter's own units.
    cv : float
        Standard deviation over mean.
    log_sd : float
        Standard deviation of the logarithm, in place of `cv`.

    Examples
    --------
    >>> prior = bf.LogNormal(median=0.3, cv=0.5)
    >>> round(float(prior.quantile(0.975)), 2)
    0.76
    >>> round(bf.LogNormal.between(0.2, 0.8).median, 2)
    0.4
    """

    median: float
    cv: float

    def __init__(
        self, *, median: float, cv: float | None = None, log_sd: float | None = None
    ) -> None:
        if (cv is None) == (log_sd is None):
            raise InputError("LogNormal needs a median and exactly one of cv and log_sd.")
        if log_sd is not None:
            log_sd = number(positive(log_sd, "LogNormal's log_sd"), "LogNormal's log_sd", 0, 25)
            cv = math.sqrt(math.expm1(log_sd**2))
        cv = number(positive(cv, "LogNormal's cv"), "LogNormal's cv", 0, 1e150)
        self._set(median=positive(median, "LogNormal's median"), cv=cv)

    @classmethod
    def between(cls, lower: float, upper: float, *, probability: float = 0.95) -> Self:
        """Return the lognormal that lies between two values with the given probability."""
        low = math.log(positive(lower, "The lower end of LogNormal.between"))
        high = math.log(positive(upper, "The upper end of LogNormal.between"))
        _ordered(lower, upper, "LogNormal.between")
        z = float(scipy.special.ndtri(0.5 + number(probability, "probability", 0.01, 0.999999) / 2))
        return cls(median=math.exp((low + high) / 2), log_sd=(high - low) / (2 * z))

    @property
    def log_sd(self) -> float:
        """Standard deviation of the logarithm."""
        return math.sqrt(math.log1p(self.cv**2))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Return the values below which the given shares of the prior lie."""
        return self.median * np.exp(self.log_sd * scipy.special.ndtri(np.asarray(probability)))

    def _shown(self) -> dict[str, float]:
        return super()._shown() if self.cv < 10 else {"median": self.median, "log_sd": self.log_sd}


@dataclass(frozen=True, kw_only=True, repr=False)
class Normal(Prior):
    """A normal distribution, cut off below `lower` if that is given.

    A model cuts it off at zero for a parameter that must be positive.

    Parameters
    ----------
    mean, sd : float
        Those of the distribution before it is cut off.
    lower : float

    Examples
    --------
    >>> prior = bf.Normal(mean=0, sd=2)
    >>> round(float(prior.quantile(0.975)), 2)
    3.92
    """

    mean: float
    sd: float
    lower: float = -math.inf

    def __post_init__(self) -> None:
        self._set(mean=number(self.mean, "Normal's mean"), sd=positive(self.sd, "Normal's sd"))
        if self.lower != -math.inf:
            self._set(lower=number(self.lower, "Normal's lower"))
            if self.lower > self.mean + 5 * self.sd:
                raise InputError(
                    f"A Normal with mean {self.mean:g} and sd {self.sd:g} has next to no weight "
                    f"above {self.lower:g}, the least value allowed. Raise its mean."
                )

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Return the values below which the given shares of the prior lie."""
        kept = scipy.special.ndtr((self.mean - self.lower) / self.sd)
        return self.mean - self.sd * scipy.special.ndtri((1 - np.asarray(probability)) * kept)


@dataclass(frozen=True, kw_only=True, repr=False)
class HalfNormal(Prior):
    """The positive half of a normal distribution with mean zero and standard deviation `sd`.

    Parameters
    ----------
    sd : float
        In the parameter's own units.

    Examples
    --------
    >>> prior = bf.HalfNormal(sd=1)
    >>> round(float(prior.quantile(0.95)), 2)
    1.96
    """

    sd: float

    def __post_init__(self) -> None:
        self._set(sd=positive(self.sd, "HalfNormal's sd"))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Return the values below which the given shares of the prior lie."""
        return self.sd * scipy.special.ndtri(0.5 + np.asarray(probability) / 2)


@dataclass(frozen=True, init=False, repr=False)
class Beta(Prior):
    """A proportion, given by `alpha` and `beta` or by `mean` and `sd`.

    Parameters
    ----------
    alpha, beta : float, optional
        The two shapes.
    mean, sd : float, optional
        In their place.

    Examples
    --------
    >>> prior = bf.Beta(mean=0.7, sd=0.05)
    >>> round(float(prior.quantile(0.025)), 2)
    0.6
    """

    alpha: float
    beta: float

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        if alpha is None and beta is None:
            mean, sd = number(mean, "Beta's mean", 0, 1), positive(sd, "Beta's sd")
            weight = mean * (1 - mean) / sd**2 - 1
            if weight <= 0:
                limit = math.sqrt(mean * (1 - mean))
                raise InputError(f"A Beta with mean {mean:g} needs an sd below {limit:.3g}.")
            alpha, beta = mean * weight, (1 - mean) * weight
        elif mean is not None or sd is not None:
            raise InputError("Beta takes alpha and beta, or mean and sd, but not both pairs.")
        self._set(alpha=positive(alpha, "Beta's alpha"), beta=positive(beta, "Beta's beta"))

    @classmethod
    def between(cls, lower: float, upper: float, *, probability: float = 0.95) -> Self:
        """Return the beta that lies between two proportions with the given probability."""
        for end in (lower, upper):
            if not 0 < number(end, "Each end of Beta.between") < 1:
                raise InputError(
                    f"The range of a proportion must lie inside 0 to 1, not reach {end}. Give 0.8 "
                    "for 80%, or use Uniform."
                )
        _ordered(lower, upper, "Beta.between")
        tail = (1 - number(probability, "probability", 0.01, 0.999999)) / 2

        def alpha(log_beta: float) -> float:
            return float(scipy.special.btdtria(tail, math.exp(log_beta), lower))

        def excess(log_beta: float) -> float:
            return (
                float(scipy.special.betainc(alpha(log_beta), math.exp(log_beta), upper)) - 1 + tail
            )

        if not excess(-5) < 0 < excess(20):
            raise InputError(f"No beta fits the range {lower} to {upper}. Fix it, or use Uniform.")
        log_beta = scipy.optimize.brentq(excess, -5, 20)
        return cls(alpha=alpha(log_beta), beta=math.exp(log_beta))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Return the values below which the given shares of the prior lie."""
        return scipy.special.betaincinv(self.alpha, self.beta, np.asarray(probability))


@dataclass(frozen=True, repr=False)
class Uniform(Prior):
    """Every value from `lower` to `upper` is as likely as any other.

    Parameters
    ----------
    lower, upper : float
        In the parameter's own units.

    Examples
    --------
    >>> prior = bf.Uniform(2, 4)
    >>> round(float(prior.quantile(0.25)), 2)
    2.5
    """

    lower: float
    upper: float

    def __post_init__(self) -> None:
        self._set(
            lower=number(self.lower, "Uniform's lower"), upper=number(self.upper, "Uniform's upper")
        )
        _ordered(self.lower, self.upper, "Uniform")

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Return the values below which the given shares of the prior lie."""
        return self.lower + (self.upper - self.lower) * np.asarray(probability)


@dataclass(frozen=True, repr=False)
class Fixed(Prior):
    """A value that is taken as known.

    Parameters
    ----------
    value : float
        A plain number in place of a prior means the same.

    Examples
    --------
    >>> bf.example("growth", priors={"t0": 0}).priors["t0"] == bf.Fixed(0)
    True
    """

    value: float

    def __post_init__(self) -> None:
        self._set(value=number(self.value, "A fixed value"))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Return the value, whatever the probability."""
        return np.full(np.shape(probability), self.value)


FAMILIES: dict[str, Any] = {
    family.__name__: family for family in (LogNormal, Normal, HalfNormal, Beta, Uniform, Fixed)
}
_OTHER_ARGUMENTS = {
    "LogNormal": ["log_sd", "lower", "upper"],
    "Beta": ["mean", "sd", "lower", "upper"],
}


def median_of(prior: Prior) -> float:
    """Return a prior's median."""
    return float(prior.quantile(0.5))


def log_sd_of(prior: Prior) -> float:
    """Return the log sd of the lognormal whose middle 68% is as wide as a positive prior's."""
    return float(np.ptp(np.log(prior.quantile([0.1587, 0.8413]))) / 2)


def lognormal_of(draws: ArrayLike, log_sd: float = 0.0) -> LogNormal:
    """Return the lognormal of some positive draws, widened by a further error."""
    logs = np.log(draws)
    return LogNormal(median=np.exp(logs.mean()), log_sd=max(np.hypot(logs.std(), log_sd), 1e-9))


def to_json(prior: Any) -> dict[str, Any]:
    """Return a prior as plain values that `as_prior` reads back."""
    finite = {key: value for key, value in asdict(prior).items() if math.isfinite(value)}
    return {"distribution": type(prior).__name__, **finite}


def range_in(value: object) -> dict[str, float] | None:
    """Return the ends of a prior that is written as text, such as "26..30"."""
    with suppress(ValueError):
        lower, upper = map(float, value.split("..") if isinstance(value, str) else ())
        return {"lower": lower, "upper": upper}
    return None


def as_prior(value: object, name: str, usual: str = "LogNormal") -> Prior:
    """Read a prior given as itself, as a number (fixed), or as a mapping from JSON or TOML.

    A mapping without a `distribution` is of the `usual` one. For a lognormal or a beta, `lower` and
    `upper` give its 95% range.
    """
    if isinstance(value := range_in(value) or value, Prior):
        return value
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return Fixed(number(value, name))
    if not isinstance(value, Mapping):
        raise InputError(
            f"The prior for {name} must be a number or one of {', '.join(FAMILIES)}, such as "
            f"LogNormal(median=0.3, cv=0.5) or LogNormal.between(0.2, 0.8), not {value!r}."
        )
    arguments = dict(value)
    given = str(arguments.pop("distribution", usual))
    family = {known.lower(): known for known in FAMILIES}.get(given.lower(), given)
    require_known(family, FAMILIES, f"distribution for {name}")
    valid = [field.name for field in fields(FAMILIES[family])] + _OTHER_ARGUMENTS.get(family, [])
    for key in arguments:
        require_known(key, valid, f"argument of {name}'s {family} prior")
    as_range = family in ("LogNormal", "Beta") and "lower" in arguments
    try:
        return (FAMILIES[family].between if as_range else FAMILIES[family])(**arguments)
    except TypeError:
        raise InputError(
            f"The {family} prior for {name} can't be made from {', '.join(arguments) or 'nothing'}."
            f" Its arguments are {', '.join(valid)}."
        ) from None
    except InputError as error:
        raise InputError(f"Prior for {name}: {error}") from None


def above_zero(prior: Prior, name: str) -> Prior:
    """Return the prior for a positive parameter: a Normal is cut off, other misfits are errors."""
    if isinstance(prior, Normal):
        return Normal(mean=prior.mean, sd=prior.sd, lower=max(prior.lower, 0.0))
    if prior.quantile(0.0) < 0 or median_of(prior) <= 0:
        raise InputError(f"{name} must be above zero, which {prior!r} is not. Change that prior.")
    return prior


def proportion(prior: Prior, name: str) -> Prior:
    """Return the prior for a proportion, which must lie above 0 and up to 1."""
    low, high = prior.quantile([0.0, 1.0])
    if low < 0 or not 0 < high <= 1:
        raise InputError(
            f"{name} is a proportion above 0 and up to 1, which {prior!r} is not. Give a number "
            "such as 0.8, a Beta such as Beta.between(0.6, 0.9), or a Uniform."
        )
    return prior


def signed(value: object, name: str, low: float, high: float) -> Prior:
    """Read the prior for a parameter that may be negative, and lies between two limits.

    A plain range holds 95% of a normal; or, if there are limits, all of a uniform.
    """
    if isinstance(value, Mapping) and set(value) == {"lower", "upper"}:
        ends = Uniform(**value)
        sd = (ends.upper - ends.lower) / (2 * float(scipy.special.ndtri(0.975)))
        value = Normal(mean=median_of(ends), sd=sd) if high == math.inf else ends
    prior = as_prior(value, name, "Normal")
    least, most = prior.quantile([0.0, 1.0])
    if least < low or most > high or not low < median_of(prior) < high:
        limits = f"below {high:g}" if low == -math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must lie {limits}, unlike {prior!r}. Give a number or a Uniform.")
    return prior


def within(limit: Limit, value: object, name: str) -> Prior:
    """Read the prior for a parameter that has a limit."""
    if not isinstance(limit, str):
        return signed(value, name, *limit)
    is_share = limit.startswith("proportion")
    prior = as_prior(value, name, "Beta" if is_share else "LogNormal")
    if limit == "any" or (limit.endswith("or zero") and prior == Fixed(0)):
        return prior
    return proportion(prior, name) if is_share else above_zero(prior, name)
