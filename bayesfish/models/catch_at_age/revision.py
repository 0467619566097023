"""What the state-space model leaves out: that M is not exact, and that assessments are revised.

The sampler's states are those at the table's M. Each draw then gets an error in M, and a revision.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayesfish.hints import DataArray, Dataset
from bayesfish.inference.program import Arrays
from bayesfish.models.catch_at_age.design import Design
from bayesfish.models.catch_at_age.geometry import STATES
from bayesfish.probability import generator

# A fit keeps these, so that its advice does not change when a later release estimates them anew.
CONSTANTS = {
    "M_log_sd": 0.3,  # that of M from longevity (Hamel and Cope 2022)
    "revision_sd": 0.32,  # of the last log SSB of 48 US stocks, against later assessments
    # With one survey. This takes half of that variance to be the mean of two surveys' changes in q.
    "revision_sd_alone": 0.39,
    "retrospective_share": 0.75,  # of a stock's own retrospective error, which is corrected
    "lasting_sd": 0.08,  # of the coming years' mean error in survival, about that of the last years
    "persistence": 0.9,  # of that error, from year to year
}
PEELS = 5
_UNSEEN = 1e6  # the variance of a value that is peeled off
_RECENT = 3  # years, within which a survey must have a value to count
_FADING = 7  # years, back over which a revision falls to nothing
Mode = Callable[..., Arrays]  # gives the likeliest values under other data; `usual` under its own


def reach(design: Design) -> np.ndarray:
    """Return the share of a revision that each year gets."""
    return np.clip(1 - (design.last_catch - design.years) / _FADING, 0, 1)


def with_errors(
    posterior: Dataset,
    design: Design,
    mode: Mode,
    usual: Arrays,
    constants: Mapping[str, float],
    is_M_known: bool,
    seed: int,
) -> Dataset:
    """Add `revision`, which widens the last log SSB to the spread of real ones; and `M_error`.

    The data would pull M wherever it hides some other fault, so they have no say in that error.
    `log_N_per_M` and `log_F_per_M` say how far the states follow its log. They are measured at a
    lower M: a higher one leaves a lightly fished stock no F, and so a size without bound.
    """
    SSB, draws = posterior["SSB"].sel(year=design.last_catch).to_numpy(), ("chain", "draw")
    recent = design.indices["fleet"][design.indices["year"] > design.last_catch - _RECENT]
    total = constants["revision_sd" if recent.nunique() > 1 else "revision_sd_alone"]
    spread = np.sqrt(max(total**2 - np.log(SSB).var(), 0))
    found: dict[str, Any] = {
        "revision": (draws, generator(seed, "revision").normal(0, spread, SSB.shape))
    }
    if not is_M_known:
        sd = constants["M_log_sd"]
        low = mode(M=design.by_cell["M"] * np.exp(-sd))
        found["M_error"] = (draws, generator(seed, "M").lognormal(0, sd, SSB.shape))
        for name in STATES:
            found[f"{name}_per_M"] = (posterior[name].dims[2:], (usual[name] - low[name]) / sd)
    return posterior.assign(found)


def without_errors(posterior: Dataset) -> Dataset:
    """Return the draws as the model alone has them, from which to derive the stock again."""
    return posterior.drop_vars(["revision", "M_error"], errors="ignore")


def moved(posterior: Dataset, design: Design) -> tuple[DataArray, DataArray, DataArray]:
    """Return log N, log F and the factor on M, with any errors. The catches stay about the same."""
    log_N, log_F, factor = (posterior[x] for x in (*STATES, "M_multiplier"))
    if "M_error" in posterior:
        error, factor = np.log(posterior["M_error"]), factor * posterior["M_error"]
        log_N, log_F = (posterior[x] + error * posterior[f"{x}_per_M"] for x in STATES)
    if "revision" in posterior:
        by_year = posterior["revision"] * posterior["year"].copy(data=reach(design))
        log_N, log_F = log_N + by_year, log_F - by_year
    return log_N, log_F, factor


def retrospective_errors(design: Design, mode: Mode, usual: Arrays, most: int) -> list[float]:
    """Return by how much each peel's last log SSB exceeds that of the whole series.

    The standard deviations are held, so the errors can be smaller than those of new fits.
    """
    whole, found = usual["SSB"], []
    for peel in range(1, min(PEELS, most) + 1):
        changes = {}
        for name, rows in (("catch", design.all_catches), ("index", design.all_indices)):
            end = rows.groupby("fleet")["year"].transform("max").clip(lower=design.last_catch)
            is_peeled = rows["year"] > end - peel
            changes[f"{name}_variance"] = np.where(is_peeled, _UNSEEN, rows["variance"])
        last = design.last_catch - peel - design.years[0]
        found.append(float(np.log(mode(**changes)["SSB"][last] / whole[last])))
    return found
