"""Hand a production model to the sampler, as the arrays that `graph` reads."""

from typing import Any

import numpy as np

from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Program
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.guide import cautious_inputs, guide_inputs, start
from bayesfish.models.surplus_production.priors import PER_INDEX, key


def make_program(design: Design, priors: dict[str, Prior], catch_sd: float) -> Program:
    """Return the program for a design, its priors and the log sd of its catches."""
    rows, outside, steps = design.observations, design.outside, len(design.catch)
    structure = {
        "process_error": priors["sigma_process"] != Fixed(0),
        "catch_error": catch_sd > 0,
        "student_t": "nu" in priors,
        "outside": not outside.empty,
    }
    vectors = {p: [priors[key(p, name, design.names)] for name in design.names] for p in PER_INDEX}
    scalars = {name: prior for name, prior in priors.items() if not name.startswith(PER_INDEX)}
    data = {
        "catch": design.catch,
        "catch_sd": catch_sd,
        "observed_shortfall": np.zeros(steps),
        "observed_log_index": np.log(rows["value"]),
        "index_number": rows["number"],
        "index_creep": rows["log_creep"],
        "index_variance": rows["se"] ** 2,
        **{f"index_{column}": rows[column] for column in ("start", "end", "timing")},
        **guide_inputs(design, scalars, vectors["q"]),
    }
    first = design.years[0]
    coords: dict[str, Any] = {
        "step": range(first, first + steps),
        "state": range(first, first + steps + 1),
        "index": design.names,
        "observation": range(len(rows)),
    }
    if structure["outside"]:
        data |= {f"outside_{column}": outside[column] for column in ("start", "end", "timing")}
        data |= {
            "observed_log_outside": np.log(outside["value"]),
            "outside_sd": outside["log_sd"],
            "outside_is_F": (outside["kind"] == "F").astype(int),
        }
        coords["outside"] = [f"{x.kind} in {x.year}" for x in outside.itertuples()]
    arrays = {name: np.asarray(values) for name, values in data.items()}
    return Program(
        graph=f"{__package__}.graph",
        options=structure,
        data=arrays,
        priors={**scalars, **vectors},
        coords=coords,
        observed=("log_index", "log_outside") if structure["outside"] else ("log_index",),
        cautious=lambda: cautious_inputs(design),
        start=lambda rng: start(arrays, scalars, rng),
    )
