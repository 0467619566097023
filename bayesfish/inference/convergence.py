"""Whether the draws can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesfish.inference.checks import Check, at_least, below, judged, none
from bayesfish.lazy import DataArray

MAX_R_HAT = 1.01
MIN_ESS = 400
APART = 1.2  # an R-hat that suggests separate modes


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
                "Chains agree (R-hat)",
                below(self.r_hat, MAX_R_HAT),
                f"The chains disagree about {self.worst_r_hat}: R-hat is {self.r_hat:.3f} and "
                f"should be below {MAX_R_HAT}. Don't use these results. Fit again with more draws; "
                "if that fails, the data allow several answers and the priors must say more.",
                "The spread of all chains together, over the spread within each.",
            ),
            judged(
                "Enough draws (ESS)",
                at_least(self.ess, MIN_ESS),
                f"The draws of {self.worst_ess} are worth {self.ess:.0f} independent ones, short "
                f"of the {MIN_ESS} that stable intervals need. Fit again with more draws.",
                "The least effective sample size: how many independent draws there are in effect.",
            ),
            judged(
                "No divergences",
                none(self.divergences),
                f"The sampler broke down in {self.divergences} of its steps, so it may have missed "
                "part of the posterior. Narrow the widest priors to what is plausible, or simplify "
                "the model, and fit again.",
                "The number of steps in which the sampler broke down.",
            ),
        ]
