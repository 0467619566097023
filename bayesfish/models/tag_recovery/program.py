"""Hand a tagging study to the sampler, as the arrays that `graph` reads."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inference.guides import SumAndShare
from bayesfish.inference.priors import Prior
from bayesfish.inference.program import Program, Start
from bayesfish.models.tag_recovery.design import Design


def make_program(design: Design, released: pd.Series, priors: dict[str, Prior]) -> Program:
    """Return the program for a design, the number in each release, and the priors."""
    rows, rate = design.intervals, next(name for name in ("q", "F", "Z") if name in priors)
    counted, scale = bool(released.notna().all()), design.mean_effort() if rate == "q" else 1.0
    data: dict[str, Any] = {"start": rows["start"], "length": rows["length"]}
    for prefix, part in {"": ~rows["early"], "early_": rows["early"]}.items():
        effort = part * (rows["effort"] if rate == "q" else 1.0)
        so_far = (effort * rows["length"]).groupby(rows["release"]).shift(fill_value=0)
        data[f"{prefix}effort"] = effort
        data[f"{prefix}exposure"] = so_far.groupby(rows["release"]).cumsum()

    group, releases = pd.factorize(rows["release"])
    counts, totals = rows["recovered"].to_numpy(), rows.groupby("release")["recovered"].sum()
    if counted:
        N = released.to_numpy(np.int64)[releases]
        group, counts = np.append(group, range(len(N))), np.append(counts, N - totals)
    guide = SumAndShare(
        {name: priors[name] for name in (rate, "M") if name in priors}, scale, totals.sum() ** -0.5
    )
    data |= {
        "cell_group": group,
        "group_total": N if counted else totals,
        "observed_recovered": counts,
        "observed_total_time": rows["total_time"],
    }
    return Program(
        graph=f"{__package__}.graph",
        options={"rate": rate, "released": counted, "mixing": "early_F_ratio" in priors},
        data={name: np.asarray(values) for name, values in data.items()} | guide.data(),
        priors=priors,
        coords={"cell": range(len(counts)), "interval": range(len(rows))},
        observed=("recovered", "total_time"),
        start=lambda rng: Start(coordinates=guide.start(rng)),
    )
