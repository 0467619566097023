"""The arrays that `graph` reads, and where its chains start."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inference.priors import LogNormal, Normal, Prior
from bayesfish.inference.program import Arrays, Start
from bayesfish.models.growth.design import Design, by_level


def anchors(rows: pd.DataFrame) -> list[float]:
    """Return a young age, the span to an old one, and about the log lengths at both."""
    age, log_length = rows["age"].to_numpy(), np.log(rows["length"].to_numpy())
    ends = np.quantile(age, [0.15, 0.85], method="nearest")
    young, old = ends if ends[1] > ends[0] else (age.min(), age.max())
    first, second = (
        np.median(log_length[np.argsort(abs(age - x))[: 1 + len(age) // 20]]) for x in (young, old)
    )
    return [young, old - young or 1.0, first, max(second, first + 0.02)]


def least_length(frame: pd.DataFrame) -> float:
    """Return the floor under a mean length that scatter is in proportion to."""
    return float(frame["length"].min()) / 100


def graph_data(
    frame: pd.DataFrame, group: np.ndarray, design: Design, covariates: Mapping[str, list[str]]
) -> dict[str, Any]:
    """Return the data by cell, and each row's cell."""
    keys = np.column_stack([group, frame["age"], design.covariates])
    first = cell = np.arange(len(frame))
    if design.fish is None:
        _, first, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    cells = frame.iloc[first]
    data = {
        "age": cells["age"].astype(float),
        "group_number": group[first],
        "cell_number": cell.ravel(),
        "least_length": least_length(frame),
        **{f"{name}_covariates": design.scores(cells, x) for name, x in covariates.items()},
    }
    if design.level is not None:
        units = frame["fish"] if design.fish is not None else frame.index.to_series()
        counts = units.groupby(design.level).nunique()
        data["level_number"] = design.level[first]
        data |= {"guide_level_L_inf": counts / 0.1**2, "guide_level_K": counts / 0.4**2}
    if design.fish is not None:
        data |= {"fish_number": design.fish, "guide_log_length": np.log(frame["length"])}
        data["guide_middle"] = 1.0
    return data


def start(
    guide: np.ndarray, design: Design, priors: Mapping[str, Prior], rng: np.random.Generator
) -> Start:
    """Start near the curve through the `anchors`, which lie along the last axis of `guide`."""
    _, span, first, second = guide.T
    point: Arrays = {}
    if isinstance(priors["L_inf"], LogNormal):
        point["L_inf"] = second
        if isinstance(t0 := priors["t0"], Normal) and t0.lower == -np.inf:
            point["t0"] = np.arcsinh(np.log(second - first))
    if design.level is not None:
        point |= {f"{x}_level_score": np.zeros(design.level.max() + 1) for x in by_level(priors)}
    if design.fish is not None:
        point |= dict.fromkeys(["L_inf_score", "K_score"], np.zeros(len(design.fish_names)))
    values = {"K": np.exp(rng.normal(0, 0.2)) / span, "L_inf": 1.3 * np.exp(second)}
    values["t0"] = guide.T[0] - span
    for name in ("L_inf_slope", "K_slope"):
        values[name] = rng.normal(0, 0.01, design.covariates.shape[1])
    return Start(values, {k: x + rng.normal(0, 0.03, np.shape(x)) for k, x in point.items()})
