"""Pope's cohort analysis, which is the baseline; and the default priors that take its scale."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.equations.mortality import log_chance_of_capture
from bayesfish.inference.priors import Beta, Fixed, LogNormal, Prior
from bayesfish.models.catch_at_age.design import Design

# The first year's log N and log F: each one's sd, and the correlation between ages. Were the ages
# independent, they would together say much about the stock's size.
FIRST_N, FIRST_F = (2.5, 0.8), (1.7, 0.6)
_SIGMAS = {  # the median and the log sd
    "sigma_recruitment": (0.6, 0.7),
    "sigma_survival": (0.12, 0.7),
    "sigma_F": (0.2, 0.8),
    "sigma_catch": (0.25, 0.8),
    "sigma_index": (0.35, 0.7),
}
USUAL_F = 0.3  # from which the search for the earlier years' F starts
_TRIED = np.geomspace(0.02, 2, 11)  # the last year's mean F
_F_RANGE = (1e-3, 3.0)
_FULLY_FISHED = 2  # ages, below the two oldest. A third is often too young, and then F is too low.


def default_priors(
    design: Design, options: Mapping[str, Any], given: Iterable[str], N: np.ndarray, F: np.ndarray
) -> dict[str, Prior]:
    """Return them for rough numbers and F. If one survey's sd is `given`, each has its own."""
    priors: dict[str, Prior] = {x: LogNormal(median=y, log_sd=z) for x, (y, z) in _SIGMAS.items()}
    if any(str(name).startswith("sigma_index_") for name in given):
        usual = priors.pop("sigma_index")
        priors |= {f"sigma_index_{label}": usual for label in design.labels["sigma_index"]}
    if len(design.F_states) > 1 and options["F_correlation"] != "none":
        priors["rho_F"] = Beta(alpha=2, beta=2)
    if options["correlated_errors"]:
        priors["rho_index"] = Beta(alpha=1.5, beta=2)
    log_q = log_catchabilities(design, N, F).groupby(design.indices["q"]).mean()
    for label, value in zip(design.labels["q"], log_q, strict=True):
        priors[f"q_{label}"] = LogNormal(median=_rounded(np.exp(value)), log_sd=4)
    if options["separable"]:
        priors["selectivity"] = LogNormal(median=0.7, log_sd=2)
    if options["unreported_catch"]:
        priors["catch_multiplier"] = LogNormal(median=1, log_sd=0.5)
    if options["recruitment"] != "random-walk":
        SSB, recruits = np.median(design.spawners(N, F, design.by_cell["M"])), np.median(N[:, 0])
        priors["a"] = LogNormal(median=_rounded(2 * recruits / SSB), log_sd=1.5)
        b = SSB / 2 if options["recruitment"] == "hockey-stick" else 1 / SSB
        priors["b"] = LogNormal(median=_rounded(b), log_sd=1.5)
    return priors | {"M_multiplier": Fixed(1)}


def states(design: Design, N: np.ndarray, F: np.ndarray) -> dict[str, np.ndarray]:
    """Return rough numbers and F as the model's states."""
    groups = np.where(design.is_fished, design.F_group, -1)
    own = [F[:, groups == number].mean(axis=1) for number in range(groups.max() + 1)]
    return {"log_N": np.log(N), "log_F": np.log(own[-len(design.F_states) :]).T}


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def cohort_analysis(
    design: Design, last_F: float, ages: int = 3, rounds: int = 3
) -> tuple[np.ndarray, np.ndarray]:
    """Return N and F by year and age, given the mean F in the last year of catches.

    That year has the selectivity of the five before. In every year, the two oldest ages have the
    mean F of so many `ages` before them. A zero is half of that age's least catch, and gaps are
    interpolated.
    """
    count, oldest = design.last_catch - design.years[0] + 1, np.flatnonzero(design.is_fished)[-1]
    given = pd.DataFrame(design.by_cell["catch"][:count])
    logs = np.log(given.mask(given == 0, given[given > 0].min() / 2, axis=1))
    catch = np.exp(logs.interpolate(limit_direction="both")).fillna(0).to_numpy()
    M, F = design.by_cell["M"][:count], np.full(catch.shape, USUAL_F)
    F[-1] = last_F
    for _ in range(rounds):
        young = np.s_[:, :oldest]
        found = classical.pope(catch[young], M=M[young], terminal_F=F[young])
        F[young] = found["F"].unstack().ffill().clip(*_F_RANGE)
        F[:-1, oldest - 1 :] = F[:-1, max(oldest - 1 - ages, 0) : oldest - 1].mean(axis=1)[:, None]
        F[-1] = F[-6:-1].mean(axis=0) * last_F / F[-6:-1, design.in_mean].mean()
    N = pd.DataFrame(catch * np.exp(-log_chance_of_capture(F, M, 1, 0)))
    N.iloc[young] = found["N"].unstack()
    # Ages and years that no catch tells of take their neighbours' values.
    N = N.replace(0, np.nan).reindex(range(len(design.years))).ffill().ffill(axis=1)
    F = pd.DataFrame(F * design.is_fished).reindex(N.index).ffill()
    return N.to_numpy(), F.to_numpy()


def log_catchabilities(design: Design, N: np.ndarray, F: np.ndarray) -> pd.Series:
    """Return the log q that each survey value implies."""
    return np.log(design.indices["value"] / design.abundance(N, F, design.by_cell["M"]))


def tuned(design: Design) -> pd.DataFrame:
    """Return SSB, mean F and recruits by year, with the last F that fits the surveys best."""

    def misfit(last_F: float) -> float:
        log_q = log_catchabilities(design, *cohort_analysis(design, last_F, _FULLY_FISHED))
        return float(((log_q - log_q.groupby(design.indices["q"]).transform("mean")) ** 2).sum())

    rough = min(_TRIED, key=misfit)
    N, F = cohort_analysis(
        design, min(rough * np.geomspace(0.7, 1.43, 7), key=misfit), _FULLY_FISHED
    )
    series = {
        "SSB": design.spawners(N, F, design.by_cell["M"]),
        "F_bar": F[:, design.in_mean].mean(axis=1),
        "recruits": N[:, 0],
    }
    table = pd.DataFrame(series, design.years).loc[: design.last_catch].unstack()
    return table.set_axis([f"{name}[{year}]" for name, year in table.index]).to_frame("estimate")
