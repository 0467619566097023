"""Whether the draws can be trusted; and if not, the likely cause."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.checks import Check, at_least, below, judged, none

MAX_R_HAT = 1.01
MIN_ESS = 400
APART = 1.2  # an R-hat that suggests separate modes
_MOST_ELEMENTS = 30  # of one vector
_UNUSUAL = 3.0  # standard errors, of the mean normal score of the divergent draws
_TIED = 0.8  # a correlation of normal scores


def mixing(draws: np.ndarray, method: str) -> np.ndarray:
    """Return "r_hat", or the "bulk" or "tail" effective sample size, over the first two axes.

    It is NaN for a quantity that never varies.
    """
    from arviz_stats.base import array_stats

    columns = np.moveaxis(draws.reshape(*draws.shape[:2], -1), -1, 0)
    if method == "r_hat" and len(draws) == 1:  # compare the one chain's halves
        half = draws.shape[1] // 2
        columns = np.concatenate([columns[..., :half], columns[..., -half:]], axis=1)
    varies = np.ptp(columns, axis=(1, 2)) > 0
    result = np.full(len(columns), np.nan)
    if varies.any():
        with np.errstate(all="ignore"):
            if method == "r_hat":
                result[varies] = array_stats.rhat(columns[varies])
            else:
                tails = (0.05, 0.95) if method == "tail" else None
                result[varies] = array_stats.ess(columns[varies], method=method, prob=tails)
    return result.reshape(draws.shape[2:])


@dataclass(frozen=True)
class Convergence:
    """The worst R-hat and effective sample size, with their owners, and the divergences."""

    r_hat: float
    worst_r_hat: str
    ess: float
    worst_ess: str
    divergences: int
    cause: str = ""  # the likely one, if a target is missed

    @classmethod
    def measure(cls, monitored: Iterable[DataArray], divergences: int) -> Self:
        """Diagnose variables, all of which should vary, whose first axes are chain and draw."""
        r_hats, sizes = {}, {}
        for variable in monitored:
            draws, name = variable.to_numpy(), str(variable.name)
            size = np.minimum(mixing(draws, "bulk"), mixing(draws, "tail"))
            sizes[name] = float(np.nan_to_num(size).min())
            r_hats[name] = float(np.nan_to_num(mixing(draws, "r_hat"), nan=99, posinf=99).max())
        high, low = max(r_hats, key=r_hats.__getitem__), min(sizes, key=sizes.__getitem__)
        return cls(r_hats[high], high, sizes[low], low, divergences)

    @property
    def mixed(self) -> bool:
        """Whether R-hat and the effective sample size meet their targets."""
        return all(check.passed for check in self.checks()[:2])

    @property
    def passed(self) -> bool:
        """Whether all three targets are met."""
        return all(check.passed for check in self.checks())

    def checks(self) -> list[Check]:
        """Return the three sampling checks. The first that fails also gives the cause."""
        checks = self._judged()
        i = next((i for i, check in enumerate(checks) if not check.passed), None)
        if i is not None and self.cause:
            checks[i] = replace(checks[i], advice=f"{checks[i].advice} {self.cause}")
        return checks

    def _judged(self) -> list[Check]:
        return [
            judged(
                "r_hat",
                "Chains agree (R-hat)",
                below(self.r_hat, MAX_R_HAT),
                f"The chains disagree about {self.worst_r_hat}: R-hat is {self.r_hat:.3f} and "
                f"should be below {MAX_R_HAT}. Don't use these results. Fit again with more draws; "
                "if that fails, the data allow several answers and the priors must say more.",
                "The spread of all chains together, over the spread within each.",
            ),
            judged(
                "ESS",
                "Enough draws (ESS)",
                at_least(self.ess, MIN_ESS),
                f"The draws of {self.worst_ess} have an effective sample size of {self.ess:.0f}, "
                f"short of the {MIN_ESS} that stable intervals need. Fit again with more draws.",
                "The least effective sample size: how many independent draws there are in effect.",
            ),
            judged(
                "divergences",
                "No divergences",
                none(self.divergences),
                f"The sampler broke down in {self.divergences} of its steps, so it may have missed "
                "part of the posterior. Narrow the widest priors to what is plausible, or simplify "
                "the model, and fit again.",
                "The number of steps in which the sampler broke down.",
            ),
        ]


def likely_cause(
    found: Convergence, posterior: Dataset, names: Iterable[str], diverging: np.ndarray
) -> str:
    """Say which of the named parameters is at fault and how, or nothing if the draws don't show."""
    labels, draws = _columns(posterior, names)
    if found.passed or not labels or diverging.size < 400:
        return ""
    pooled = draws.reshape(diverging.size, -1)
    scores = scipy.special.ndtri((pooled.argsort(axis=0).argsort(axis=0) + 0.5) / len(pooled))
    r_hat, moves = np.nan_to_num(mixing(draws, "r_hat")), np.ptp(draws, axis=1).all(axis=0)
    if (r_hat * moves).max() > APART and diverging.mean() < 0.01:
        i = int((r_hat * moves).argmax())
        medians = np.median(draws[..., i], axis=1)
        return (
            f"The likely cause is that the data allow several answers: the chains put {labels[i]} "
            f"at {medians.min():.3g} to {medians.max():.3g}. Give it a prior that says which is "
            "plausible."
        )
    if count := int(diverging.sum()):
        there = scores[diverging.ravel()].mean(axis=0)
        i = int(np.abs(there).argmax())
        if abs(there[i]) > max(0.7, _UNUSUAL / np.sqrt(count)):
            return (
                f"The likely cause is {'high' if there[i] > 0 else 'low'} values of {labels[i]}: "
                f"the sampler broke down near {np.median(pooled[diverging.ravel(), i]):.3g}, and "
                f"the median is {np.median(pooled[:, i]):.3g}. If you know that such values are "
                "not plausible, say so in its prior."
            )
    if found.mixed:
        return ""
    i = int(np.nan_to_num(mixing(draws, "bulk")).argmin())
    ties = np.abs(scores.T @ scores[:, i]) / len(scores) * (np.array(labels) != labels[i])
    if ties.max() > _TIED:
        return (
            f"The likely cause is that the data hardly separate {labels[i]} from "
            f"{labels[int(ties.argmax())]}. Give one of them a narrower prior."
        )
    return (
        f"The likely cause is {labels[i]}, whose posterior the sampler crosses most slowly. Give "
        "it a narrower prior."
    )


def _columns(posterior: Dataset, names: Iterable[str]) -> tuple[list[str], np.ndarray]:
    """Return each element's parameter, and the draws by chain, draw and element, of what varies."""
    labels, columns = [], []
    for name in names:
        if name in posterior:
            x = posterior[name].to_numpy()
            for column in np.moveaxis(x.reshape(*x.shape[:2], -1), -1, 0)[:_MOST_ELEMENTS]:
                if np.ptp(column) > 0:
                    labels.append(name)
                    columns.append(column)
    return labels, np.stack(columns, axis=-1) if columns else np.empty(0)
