"""Hand a production model to the sampler, as the arrays that `graph` reads."""

from typing import Any

import numpy as np

from bayesfish.equations.structural_error import ERRORS
from bayesfish.inference.priors import Fixed, Prior
from bayesfish.inference.program import Program
from bayesfish.models.surplus_production import guide
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.empirical import Empirical
from bayesfish.models.surplus_production.priors import PER_INDEX, key

_PLACES = ("start", "end", "timing")


def make_program(
    design: Design, priors: dict[str, Prior], catch_sd: float, empirical: Empirical | None
) -> Program:
    """Return the program for a design, its priors and the log sd of its catches."""
    rows, outside, steps = design.observations, design.outside, len(design.catch)
    structure = {
        "process_error": priors["sigma_process"] != Fixed(0),
        "catch_error": catch_sd > 0,
        "student_t": "nu" in priors,
        "indices": bool(design.names),
        "outside": not outside.empty,
        "empirical": empirical is not None,
    }
    vectors = {p: [priors[key(p, name, design.names)] for name in design.names] for p in PER_INDEX}
    scalars = {name: prior for name, prior in priors.items() if not name.startswith(PER_INDEX)}
    data = {
        "catch": design.catch,
        "catch_sd": catch_sd,
        "observed_shortfall": np.zeros(steps),
        **guide.guide_inputs(design, scalars, vectors["q"]),
    }
    first = design.years[0]
    coords: dict[str, Any] = {
        "step": range(first, first + steps),
        "state": range(first, first + steps + 1),
    }
    if structure["indices"]:
        data |= {f"index_{column}": rows[column] for column in (*_PLACES, "number")}
        data |= {
            "observed_log_index": np.log(rows["value"]),
            "index_creep": rows["log_creep"],
            "index_variance": rows["se"] ** 2,
        }
        coords |= {"index": design.names, "observation": range(len(rows))}
    if structure["outside"]:
        data |= {f"outside_{column}": outside[column] for column in _PLACES}
        data |= {f"outside_is_{x}": (outside["kind"] == x).astype(int) for x in ("F", "depletion")}
        data |= {
            "observed_log_outside": np.log(outside["value"]),
            "outside_sd": outside["log_sd"],
            "outside_step": outside["start"].clip(upper=steps - 1),
        }
        coords["outside"] = [f"{x.kind} in {x.year}" for x in outside.itertuples()]
    if empirical:
        data |= empirical.inputs | {"observed_exploitation": 0.0}
        data |= guide.error_inputs(design, empirical) if structure["outside"] else {}
        coords["error"] = ERRORS
    arrays = {name: np.asarray(values) for name, values in data.items()}
    observed = {"log_index": structure["indices"], "log_outside": structure["outside"]}
    return Program(
        graph=f"{__package__}.graph",
        options=structure,
        data=arrays,
        priors={**scalars, **(vectors if design.names else {})},
        coords=coords,
        observed=tuple(name for name, is_there in observed.items() if is_there),
        cautious=lambda posterior: guide.cautious_inputs(design, arrays, posterior),
        start=lambda rng: guide.start(arrays, scalars, rng),
    )
