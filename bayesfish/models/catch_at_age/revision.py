"""What a fit's own errors leave out: that M is not exact, and that assessments are revised.

Both are measured at the posterior's mode, which takes a small part of a fit's time.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayesfish.inference.program import Arrays
from bayesfish.lazy import Dataset
from bayesfish.models.catch_at_age.design import Design
from bayesfish.population.draws import generator

# A fit keeps these, so that its advice does not change when a later release estimates them anew.
CONSTANTS = {
    "M_log_sd": 0.3,  # that of M from longevity (Hamel and Cope 2022)
    "revision_sd": 0.32,  # of the last log SSB of 48 US stocks, against later assessments
    "retrospective_share": 0.5,
}
PEELS = (1, 2, 3, 4, 5)
_UNSEEN = 1e6  # the variance of a value that is peeled off
_FADING = 7  # years, back over which a revision falls to nothing


def with_M_drawn(
    posterior: Dataset, mode: Callable[..., Arrays], M: np.ndarray, log_sd: float, seed: int
) -> Dataset:
    """Give each draw an error in M, and say how far that moves the states.

    The data would pull M wherever it hides some other fault. So they have no say in it.
    """
    low, high = (mode(M=M * np.exp(side * log_sd)) for side in (-1, 1))
    shape = posterior["M_multiplier"].shape
    errors = np.exp(log_sd * generator(seed, "M").standard_normal(shape))
    slopes = {
        f"{x}_per_M": (posterior[x].dims[2:], (high[x] - low[x]) / (2 * log_sd))
        for x in ("log_N", "log_F")
    }
    return posterior.assign(slopes | {"M_error": (("chain", "draw"), errors)})


def retrospective_errors(
    design: Design, mode: Callable[..., Arrays], most: int
) -> dict[int, float]:
    """Return by how much each peel's last log SSB exceeds that of the whole series."""
    whole, found = mode()["SSB"], {}
    for peel in (x for x in PEELS if x <= most):
        changes = {}
        for name, rows in (("catch", design.all_catches), ("index", design.all_indices)):
            end = rows.groupby("fleet")["year"].transform("max").clip(lower=design.last_catch)
            changes[f"{name}_variance"] = np.where(
                rows["year"] > end - peel, _UNSEEN, rows["variance"]
            )
        last = design.last_catch - peel - design.years[0]
        found[peel] = float(np.log(mode(**changes)["SSB"][last] / whole[last]))
    return found


def revisions(
    constants: Arrays, errors: np.ndarray, log_SSB: np.ndarray, since: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the median revision of the last log numbers, and the revisions by draw and year.

    They widen the last `log_SSB` to the spread of real revisions. `since` counts back from its year.
    """
    centre = -constants["retrospective_share"] * errors.mean() if errors.size else 0.0
    spread = np.sqrt(max(constants["revision_sd"] ** 2 - log_SSB.var(), 0))
    drawn = centre + spread * generator(0, "revision").standard_normal(len(log_SSB))
    return float(centre), drawn[:, None] * np.clip(1 - since / _FADING, 0, 1)
