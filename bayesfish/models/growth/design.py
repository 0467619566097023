"""A growth study's covariates and fish, and its default priors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.arguments import names
from bayesfish.errors import InputError, require_known
from bayesfish.inference.priors import HalfNormal, LogNormal, Normal, Prior, Uniform


def read_covariates(given: Any) -> dict[str, list[str]]:
    """Return the covariates of L_inf and of K. Those that aren't in a mapping act on both."""
    given = given if isinstance(given, Mapping) else dict.fromkeys(["L_inf", "K"], given)
    for key in given:
        require_known(key, ["L_inf", "K"], "key of covariates")
    found = {key: names(given.get(key), "covariates") for key in ("L_inf", "K")}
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

    def scores(self, rows: pd.DataFrame, covariates: list[str]) -> np.ndarray:
        """Return covariates in standard deviations from their means in the data."""
        own = self.covariates[covariates]
        return ((rows[covariates] - own.mean()) / own.std()).to_numpy()


def by_level(priors: Mapping[str, Prior]) -> list[str]:
    """Name the parameters that vary by chance between the levels."""
    return [name for name in ("L_inf", "K") if f"sigma_level_{name}" in priors]


def asymptote_priors(lengths: pd.Series, log_sd: float = 0.7) -> dict[str, Prior]:
    """Return priors that leave room for L_inf to be several times the largest fish."""
    return {
        "L_inf": LogNormal(median=1.25 * float(lengths.quantile(0.99)), log_sd=log_sd),
        "K": LogNormal(median=0.3, log_sd=1.2),
    }


def default_priors(
    frame: pd.DataFrame, design: Design, options: dict[str, Any]
) -> dict[str, Prior]:
    """Return the priors, which follow the unit of length."""
    priors = asymptote_priors(frame["length"])
    priors["t0"] = Normal(mean=0, sd=max(2.0, float(frame["age"].max()) / 3))
    if options["curve"] == "chapman":
        priors["delta"] = Uniform(-1, 1)
    priors |= {f"{name}_slope": Normal(mean=0, sd=0.3) for name in options["covariates"]}
    scale = 1.0 if options["scatter"] == "proportional" else float(frame["length"].mean())
    priors["sigma"] = LogNormal(median=0.07 * scale, log_sd=1.2)
    if design.level is not None:
        priors["sigma_level_L_inf"] = HalfNormal(sd=0.1)
        if "K" in options["covariates"]:
            priors["sigma_level_K"] = HalfNormal(sd=0.2)
    if design.fish is not None:
        priors |= dict.fromkeys(["sigma_L_inf", "sigma_K"], HalfNormal(sd=0.3))
        priors["rho"] = Uniform(-1, 1)
    return priors
