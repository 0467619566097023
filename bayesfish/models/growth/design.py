"""A growth study's covariates and fish, its default priors, and the graph's arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, require_known
from bayesfish.inference.priors import HalfNormal, LogNormal, Normal, Prior, Uniform
from bayesfish.inference.program import Arrays, Start
from bayesfish.models.common.measured import asymptote_priors
from bayesfish.options import names


def read_covariates(given: Any, name: str) -> dict[str, list[str]]:
    """Return the covariates of L_inf and of K. Those that aren't in a mapping act on both."""
    given = given if isinstance(given, Mapping) else dict.fromkeys(["L_inf", "K"], given)
    for key in given:
        require_known(key, ["L_inf", "K"], f"key of {name}")
    found = {key: names(given.get(key), name) for key in ("L_inf", "K")}
    return {key: list(dict.fromkeys(x)) for key, x in found.items() if x}


@dataclass(frozen=True)
class Design:
    """Each row's place in the study.

    `level` numbers the distinct sets of covariates, if many fish share each: these are years or
    lakes, and they are the true replicates. `fish` numbers the fish, if each has its own curve.
    """

    covariates: pd.DataFrame
    level: np.ndarray | None
    fish: np.ndarray | None
    fish_names: list[str]

    @classmethod
    def of(
        cls, frame: pd.DataFrame, group: np.ndarray, covariates: list[str], individual: bool
    ) -> "Design":
        """Validate the data for these options."""
        if frame["age"].nunique() < 2:
            raise InputError("All fish are of one age, which shows no growth. Add other ages.")
        if frame["length"].nunique() < 2:
            raise InputError("All fish are of one length, which shows no growth. Check the column.")
        table, level = frame[covariates], None
        for name in covariates:
            if (table[name].groupby(group).nunique() == 1).all():
                within = " within any group" if group.any() else ""
                raise InputError(f"The covariate {name} doesn't vary{within}. Drop it.")
        if covariates and 3 * len(table.drop_duplicates()) <= len(table):
            level = table.groupby(covariates).ngroup().to_numpy()
        if individual and "fish" not in frame:
            raise InputError("individual needs a column fish, and several rows for some fish.")
        fish, labels = pd.factorize(frame["fish"]) if individual else (None, [])
        return cls(table, level, fish, list(labels))

    def coords(self) -> dict[str, Any]:
        """Return the labels of any levels and fish."""
        levels = {} if self.level is None else {"level": range(self.level.max() + 1)}
        return levels | ({} if self.fish is None else {"fish": self.fish_names})

    def scores(self, rows: pd.DataFrame, covariates: list[str]) -> np.ndarray:
        """Return covariates in standard deviations from their means in the data."""
        own = self.covariates[covariates]
        return ((rows[covariates] - own.mean()) / own.std()).to_numpy()


def by_level(priors: Mapping[str, Prior]) -> list[str]:
    """Name the parameters that vary by chance between the levels."""
    return [name for name in ("L_inf", "K") if f"sigma_level_{name}" in priors]


def default_priors(frame: pd.DataFrame, design: Design, options: Any) -> dict[str, Prior]:
    """Return the priors, which follow the unit of length."""
    priors = asymptote_priors(frame["length"])
    priors["t0"] = Normal(mean=0, sd=max(2.0, float(frame["age"].max()) / 3))
    if options.curve == "chapman":
        priors["delta"] = Uniform(-1, 1)
    priors |= {f"{name}_slope": Normal(mean=0, sd=0.3) for name in options.covariates}
    scale = 1.0 if options.scatter == "proportional" else float(frame["length"].mean())
    priors["sigma"] = LogNormal(median=0.07 * scale, log_sd=1.2)
    if design.level is not None:
        priors["sigma_level_L_inf"] = HalfNormal(sd=0.1)
        if "K" in options.covariates:
            priors["sigma_level_K"] = HalfNormal(sd=0.2)
    if design.fish is not None:
        priors |= dict.fromkeys(["sigma_L_inf", "sigma_K"], HalfNormal(sd=0.3))
        priors["rho"] = Uniform(-1, 1)
    return priors


def anchors(rows: pd.DataFrame) -> list[float]:
    """Return a young age, the span to an old one, and about the log lengths at both."""
    age, log_length = rows["age"].to_numpy(), np.log(rows["length"].to_numpy())
    ends = np.quantile(age, [0.15, 0.85], method="nearest")
    young, old = ends if ends[1] > ends[0] else (age.min(), age.max())
    first, second = (
        np.median(log_length[np.argsort(abs(age - x))[: 1 + len(age) // 20]]) for x in (young, old)
    )
    return [young, old - young or 1.0, first, max(second, first + 0.02)]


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
