"""Hand catch curves to the sampler, as the arrays that `graph` reads."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inference.guides import SumAndShare
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Program, Start

_FOREVER = 1e6  # years


def make_program(
    cells: pd.DataFrame, by: str | None, priors: dict[str, Prior], width: float
) -> Program:
    """Return the program for the classes, the dimension of their samples, and the priors.

    The classes are `width` years wide.
    """
    rate, cohorts = next(iter(priors)), "sample_cv" in priors
    sample, labels = pd.factorize(cells["sample"])
    age, count = cells["age"].to_numpy(), cells["count"].to_numpy()
    totals, mean_age = np.bincount(sample, count), np.average(age, weights=count)
    cohort, born = (
        pd.factorize(cells["sample"] * round(1 / width) - age) if cohorts else (sample, labels)
    )
    scattered = priors["recruitment_cv"] != Fixed(0)
    guide = SumAndShare(
        {name: priors[name] for name in (rate, "M") if name in priors},
        scale=1.0,
        precision=max(count.sum() ** -0.5, 0.05 * scattered),
    )
    data = {
        "observed_count": count,
        "cell_sample": sample,
        "cell_age": age * width,
        "class_width": width,
        "cell_width": np.where(cells["is_tail"], _FOREVER, width),
        "cell_cohort": cohort,
        "n_cohorts": len(born),
        "is_tail": cells["is_tail"].astype(float),
        "span": _FOREVER if cells["is_tail"].any() else (age.max() + 1) * width,
        "log_count": np.log(totals),
        "guide_count": count,
        # The squared slope of a log count in the log rate. F is taken as half of Z.
        "guide_leverage": ((age - mean_age) * np.log1p(1 / mean_age) / (1 + ("M" in priors))) ** 2,
    }
    coords: dict[str, Any] = {"cell": range(len(cells)), "group": range(len(labels))}
    coords |= ({by: list(labels)} if by else {}) | (
        {"year_class": range(len(born))} if cohorts else {}
    )

    def start(rng: np.random.Generator) -> Start:
        point = guide.start(rng) | {"log_total": rng.normal(np.log(totals), 0.1)}
        point |= {"sample_score": rng.normal(0, 0.3, len(labels))} if by else {}
        point |= {"cohort_score": rng.normal(0, 0.3, len(born))} if cohorts else {}
        return Start(coordinates=point)

    return Program(
        graph=f"{__package__}.graph",
        options={"rate": rate, "by": by, "cohorts": cohorts},
        data={name: np.asarray(values) for name, values in data.items()} | guide.data(),
        priors=priors,
        coords=coords,
        observed=("count",),
        start=start,
    )
