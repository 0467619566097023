"""The form that every check takes, and the tests that checks on any model share."""

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from bayesfish.inference.priors import Prior

# The information that shrinking the sd by a fifth, or moving the mean by 0.3 sd, would bring.
_CONFLICT = 2.58  # the median is outside the prior's central 99%


class Outcome(NamedTuple):
    """Whether a value passed, the value, and the threshold in words."""

    passed: bool
    value: float
    threshold: str

    def unless(self, waived: object, reason: str) -> "Outcome":
        """Return the same, but passed for a reason if it is `waived`."""
        return Outcome(self.passed or bool(waived), self.value, f"{self.threshold}, or {reason}")


def _limit(test: Callable[..., Any], words: str) -> Callable[..., Outcome]:
    return lambda x, *limits: Outcome(bool(test(x, *limits)), float(x), words.format(*limits))


below, above = _limit(operator.lt, "below {:g}"), _limit(operator.gt, "above {:g}")
at_most, at_least = _limit(operator.le, "{:g} or less"), _limit(operator.ge, "{:g} or more")
between = _limit(lambda x, low, high: low < x < high, "between {:g} and {:g}")
none = _limit(operator.not_, "0")


@dataclass(frozen=True)
class Check:
    """One line of `Fit.checks()`.

    Attributes
    ----------
    advice : str
        What a failure means, and what to do about it.
    threshold : str
        The values that pass, such as "below 1.01".
    meaning : str
        What the value measures, in one short sentence.
    note : bool
        Whether a failure is only worth knowing, and does not count against the result.
    key : str
        A short name for programs. It stays when the wording changes.
    """

    check: str
    passed: bool
    value: float
    advice: str
    threshold: str = ""
    meaning: str = ""
    note: bool = False
    key: str = ""

    @property
    def objects(self) -> bool:
        """Whether it failed, and that counts against the result."""
        return not (self.passed or self.note)


def check_table(checks: Iterable[Check], details: bool = False) -> pd.DataFrame:
    """Return checks as rows, with advice only where they failed."""
    rows = [asdict(x) | {"advice": "" if x.passed else x.advice.strip()} for x in checks]
    columns = [field.name for field in fields(Check)][: None if details else 4]
    return pd.DataFrame(rows, columns=columns).astype({"passed": bool, "value": float})


def judged(
    key: str, check: str, outcome: Outcome, advice: str, meaning: str, note: bool = False
) -> Check:
    """Return the check of a value that was set against a limit."""
    passed, value, threshold = outcome
    return Check(check, passed, value, advice, threshold, meaning, note, key)


def span(draws: Any) -> float:
    """Return the upper end of the draws' 95% interval over the lower; or 1, if that is zero."""
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return float(upper / lower) if lower > 0 else 1.0


def not_far_out(largest: float, count: int, chance: float, what: str) -> Outcome:
    """Set the largest of some standard normal scores against the size that has a small `chance`."""
    limit = -scipy.special.ndtri(chance / (2 * count))
    return Outcome(bool(largest <= limit), largest, f"{limit:.2f} or less, for {count} {what}")


def normal_scores(prior: Prior, draws: np.ndarray) -> np.ndarray:
    """Return draws on the scale where their prior is a standard normal."""
    scores = np.linspace(-7, 7, 561)
    return np.interp(draws, prior.quantile(scipy.special.ndtr(scores)), scores)


def learned(name: str, prior: Prior, draws: np.ndarray, remedy: str = "") -> Check:
    """Check that the data moved a parameter: the value is the information gained, in nats."""
    scores = normal_scores(prior, draws)
    variance = max(float(scores.var()), 1e-12)
    information = (variance + float(scores.mean()) ** 2 - 1 - np.log(variance)) / 2
    return judged(
        "prior_updated",
        f"Data inform {name}",
        at_least(information, 0.045),
        f"The data hardly moved {name} from its prior, so what depends on {name} rests on that "
        f"prior. Make sure that you can defend it, and try another to see what changes. {remedy}",
        "The information that the posterior has gained over the prior, in nats.",
    )


def agrees(name: str, prior: Prior, draws: np.ndarray) -> Check:
    """Check that the posterior median is not far out in the prior: the value is its score."""
    score = float(np.median(normal_scores(prior, draws)))
    return judged(
        "prior_conflict",
        f"Prior for {name} agrees with the data",
        between(score, -_CONFLICT, _CONFLICT),
        f"The data pull {name} far {'above' if score > 0 else 'below'} what its prior expects. "
        "Check the units of the prior and of the data; if both are right, widen the prior.",
        "The posterior median, as a normal score of the prior.",
    )


def runs_test(residuals: np.ndarray) -> float:
    """Return the exact chance of so few runs of one sign, were the signs in random order."""
    signs = residuals[residuals != 0] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not above or not below:
        return min(1.0, 2.0 ** (1 - len(signs)))

    def splits(items: int, runs: int) -> int:
        return math.comb(items - 1, runs - 1)

    seen = 1 + int((signs[1:] != signs[:-1]).sum())
    ways = sum(
        splits(above, (runs + 1) // 2) * splits(below, runs // 2)
        + splits(above, runs // 2) * splits(below, (runs + 1) // 2)
        for runs in range(2, seen + 1)
    )
    return ways / math.comb(above + below, above)
