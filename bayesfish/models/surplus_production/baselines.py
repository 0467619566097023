"""Apply the classical production estimators to a model's data."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from bayesfish import classical
from bayesfish.core.model import Estimator
from bayesfish.errors import InputError
from bayesfish.inference.priors import Fixed, Prior, median_of
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.priors import key


def baselines(
    design: Design, priors: dict[str, Prior], given: set[str]
) -> Iterator[tuple[str, Estimator]]:
    """Give each method's name and estimator. The regressions use the index with most values."""
    rows, names = design.observations, design.names
    catch = design.catch[: len(design.years)]
    index = np.full((max(len(catch), rows["start"].max() + 1), len(names)), np.nan)
    index[rows["start"], rows["number"]] = rows["value"] / np.exp(rows["log_creep"])
    longest = int(np.isfinite(index).sum(axis=0).argmax())
    cpue = index[: len(catch), longest]
    q_label = "q" if len(names) == 1 else f"q[{names[longest]}]"

    @cache
    def likelihood() -> pd.DataFrame:
        start = priors["initial_depletion"]
        table = classical.observation_error_fit(
            catch,
            index,
            m=median_of(priors["m"]),
            timing=rows.groupby("number")["timing"].first(),
            initial_depletion=start.value if isinstance(start, Fixed) else None,
        )
        return table.rename({f"q[{i}]": f"q[{name}]" for i, name in enumerate(names)})

    def catchability() -> float:
        """Take q from outside estimates of F, else the user's prior, else the likelihood fit."""
        F = design.outside[design.outside["kind"] == "F"]
        from_F = (F["value"] * cpue[F["start"]] / catch[F["start"]]).dropna()
        if not from_F.empty:
            return float(np.exp(np.log(from_F.astype(float)).mean()))
        if (name := key("q", names[longest], names)) in given:
            return median_of(priors[name])
        try:
            return float(likelihood()["estimate"][q_label])
        except InputError:
            raise InputError("It needs q: give F_estimates, or a prior for q.") from None

    def of_longest(estimator: Estimator) -> Estimator:
        effort = "E_MSY" if len(names) == 1 else f"E_MSY[{names[longest]}]"
        return lambda: estimator().rename({"E_MSY": effort})

    yield "Schaefer 1954", of_longest(lambda: classical.schaefer_1954(catch, cpue, catchability()))
    yield (
        "Equilibrium Schaefer (optimistic)",
        of_longest(lambda: classical.equilibrium_schaefer(catch, catch / cpue)),
    )
    yield (
        "Equilibrium Fox (optimistic)",
        of_longest(lambda: classical.equilibrium_fox(catch, catch / cpue)),
    )
    yield "Observation-error maximum likelihood", likelihood
