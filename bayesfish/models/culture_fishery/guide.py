"""What cohort analysis tells the sampler: where to start, and how the posterior's ridge runs."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from bayesfish.classical.culture import Reconstruction, filled_sizes
from bayesfish.data.cohorts import Cohorts
from bayesfish.inference.priors import Fixed, Prior, median_of
from bayesfish.inference.program import Arrays, Start, unconstrained
from bayesfish.models.culture_fishery.dynamics import RIDGE_KNOTS, log_sd, ridge_basis


def information(
    cohorts: Cohorts, data: Arrays, guide: Reconstruction, priors: Mapping[str, Prior]
) -> Arrays:
    """Return roughly what the data say of each effect on F, M and growth.

    The errors are taken at their priors' medians. If they moved with the sampler, each effect that
    the data fix would lie on a bent ridge with them.
    """
    per_catch, per_weight = (
        log_sd(median_of(priors[f"sigma_{x}"])) ** -2 for x in ("catch", "weight")
    )
    first, cohort, state = cohorts.is_first, cohorts["cohort"], data["cell_state"]
    caught, grown = cohorts["catch"] > 0, (cohorts["weight"] > 0) & ~first
    hazard = (guide.cells["M"] * cohorts.step).groupby(cohort).cumsum().shift().where(~first, 0)
    weighings = np.bincount(data["state_before"], grown, state.max() + 1)
    deaths = np.bincount(cohort, caught * hazard.fillna(0) ** 2) * (data["N0_sd"] == 0)
    return {
        "guide_w": filled_sizes(cohorts),
        "guide_F": per_catch * np.bincount(state, caught) / 2,
        "guide_M": per_catch * deaths / 2,
        "guide_growth": per_weight * 3 * weighings * cohorts.step**2,
    }


def age_pattern(data: Arrays, guide: Reconstruction) -> tuple[np.ndarray, np.ndarray]:
    """Return each species' terminal F, and the ages' scores, as a cohort analysis has them."""
    F = guide.cells["F"].where(guide.cells["F"] > 0)
    by_age = np.log(F).groupby(data["cell_age"]).mean()
    species = pd.Series(np.cumsum(1 - data["age_goes_on"]))
    by_age = by_age.groupby(species).ffill().groupby(species).bfill().to_numpy()
    changes = np.diff(by_age, prepend=0) - data["age_mean"]
    scores = changes / np.where(data["age_sd"] > 0, data["age_sd"], np.inf)
    return np.exp(by_age[data["age_goes_on"] == 0]), scores


def first_weights(cohorts: Cohorts, data: Arrays) -> np.ndarray:
    """Return the scores that give each cohort the first weight that was seen."""
    seen = np.cbrt(cohorts["weight"][cohorts.is_first])
    return np.nan_to_num(np.log(seen / data["w0"]) / data["w0_sd"])


def ridge(
    cohorts: Cohorts, data: Arrays, analysis: Callable[[float], Reconstruction], M_r: Prior
) -> Arrays:
    """Return the coefficients, on `ridge_basis`, of the coordinates that follow terminal F."""
    along: dict[str, list[np.ndarray]] = {"M_r": [], "age_score": [], "N0_score": []}
    grid = np.linspace(RIDGE_KNOTS[0] - 0.5, RIDGE_KNOTS[-1] + 0.5, len(RIDGE_KNOTS) + 3)
    for found in map(analysis, np.exp(grid)):
        usable = np.clip(found.M_r, *M_r.quantile([1e-4, 1 - 1e-4]))
        along["M_r"].append(
            np.array([0 if isinstance(M_r, Fixed) else unconstrained(M_r, x) for x in usable])
        )
        along["age_score"].append(age_pattern(data, found)[1])
        gap = np.log(found.cells["N"].to_numpy()[cohorts.is_first]) - data["log_N0"]
        along["N0_score"].append(gap / np.where(data["N0_sd"] > 0, data["N0_sd"], np.inf))
    design = np.column_stack([np.ones(len(grid)), ridge_basis(grid)])
    fits = {name: np.linalg.lstsq(design, np.array(x))[0].T for name, x in along.items()}
    return {f"guide_{name}": x[:, 1:] for name, x in fits.items()} | {
        "guide_M_r_species": np.arange(len(fits["M_r"])),
        "guide_age_score_species": np.cumsum(data["age_goes_on"] == 0) - 1,
        "guide_N0_score_species": cohorts["species"][cohorts.is_first],
        **{f"level_{name}": x[:, 0] for name, x in fits.items()},
    }


def start(
    cohorts: Cohorts,
    data: Arrays,
    values: Arrays,
    priors: Mapping[str, Prior],
    rng: np.random.Generator,
) -> Start:
    """Start on the ridge, and near the baseline's `values` of growth and terminal F."""
    states = np.zeros(len(data["state_cell"]))
    point = {"log_w_inf": states, "F_score": states, "M_score": np.zeros(len(data["w0"]))}
    point |= {name: data[f"level_{name}"] for name in ("age_score", "N0_score")}
    point["W0_score"] = first_weights(cohorts, data)
    if not isinstance(priors["M_r"], Fixed):
        point["M_r"] = data["level_M_r"] if cohorts.species else data["level_M_r"][0]
    return Start(
        {name: x * rng.lognormal(0, 0.1, len(x)) for name, x in values.items()},
        {name: np.array(x + rng.normal(0, 0.03, np.shape(x))) for name, x in point.items()},
    )
