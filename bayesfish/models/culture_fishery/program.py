"""Lay a stocked water's cohorts out as the graph's arrays."""

import numpy as np

from bayesfish.classical.culture import Reconstruction, usual_sizes
from bayesfish.data.cohorts import Cohorts
from bayesfish.inference.program import Arrays

_UNKNOWN_NUMBERS = 2.0  # the prior's log sd, for a cohort with no number stocked
_FIRST_WEIGHT = 1.0  # the same for a cohort's first weight, about the mean at that age
# The sd of the change in log F from one age to the next: at least this, and this for each unit
# change in log weight. Fish that have nearly stopped growing are caught alike.
_AGE_DRIFT, _SIZE_DRIFT = 0.3, 0.8
_SIZE_RISE = 0.4  # its mean, likewise: larger fish are usually the more catchable


def graph_data(cohorts: Cohorts, guide: Reconstruction) -> Arrays:
    """Return the arrays that depend on the table alone."""
    cells, first, step = cohorts.cells, cohorts.is_first, cohorts.step
    state = cells.groupby(["species", "time"]).ngroup().to_numpy()
    state_cell = np.unique(state, return_index=True)[1]
    before, cohort = np.arange(len(cells)) - ~first, cohorts["cohort"]
    caught, weighed = cohorts["catch"] > 0, cohorts["weight"] > 0
    stocked, usual = cohorts["stocked"][first], usual_sizes(cohorts)
    # From the oldest age down, for each species.
    age = cells.groupby([cells["species"], -cells["age_class"]]).ngroup().to_numpy()
    age_cell = np.unique(age, return_index=True)[1]
    younger = np.diff(cohorts["species"][age_cell], prepend=-1) == 0
    growth = 3 * np.diff(np.log(usual[age_cell]), prepend=0)
    known = ~np.isnan(stocked)
    return {
        "step": np.array(step),
        "goes_on": (~first).astype(float),
        "is_fished": (cohorts["catch"] != 0).astype(float),
        "cell_before": before,
        "cell_cohort": cohort,
        "cell_time": cohorts["time"],
        "cell_state": state,
        "cell_age": age,
        "state_before": state[before],
        "state_cell": state_cell,
        "state_time": cohorts["time"][state_cell],
        "state_scale": np.full(len(state_cell), 1 / (3 * np.sqrt(step))),
        "age_goes_on": younger.astype(float),
        "age_mean": younger * _SIZE_RISE * growth,
        "age_sd": younger * np.hypot(_AGE_DRIFT * step, _SIZE_DRIFT * growth) / np.sqrt(step),
        "log_N0": np.log(np.where(known, stocked, guide.cells["N"][first])),
        "N0_sd": _UNKNOWN_NUMBERS * ~known,
        "w0": usual[first],
        "w0_sd": np.array(_FIRST_WEIGHT / 3),
        "caught_cell": np.flatnonzero(caught),
        "weighed_cell": np.flatnonzero(weighed),
        "observed_log_catch": np.log(cohorts["catch"][caught]),
        "observed_log_weight": np.log(cohorts["weight"][weighed]),
        "guide_B": guide.biomass(cohorts),
    }
