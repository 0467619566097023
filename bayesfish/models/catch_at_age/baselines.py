"""Pope's cohort analysis: the baseline, and the rough stock about which the priors are centred."""

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.equations.mortality import log_chance_of_capture
from bayesfish.models.catch_at_age.design import Design

USUAL_F = 0.3  # from which the search for the earlier years' F starts
_TRIED = np.geomspace(0.02, 2, 11)  # the last year's mean F
_F_RANGE = (1e-3, 3.0)
_FULLY_FISHED = 2  # ages, below the two oldest. A third is often too young, and then F is too low.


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
