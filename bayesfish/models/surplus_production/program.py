"""Hand a production model to the sampler, as the arrays that `graph` reads."""

from functools import partial
from typing import Any

import numpy as np

from bayesfish.equations.structural_error import ERRORS
from bayesfish.inference.priors import Prior
from bayesfish.inference.program import Inputs
from bayesfish.models.surplus_production import guide
from bayesfish.models.surplus_production.design import Design
from bayesfish.models.surplus_production.empirical import Empirical
from bayesfish.models.surplus_production.priors import key
from bayesfish.models.surplus_production.quantities import kinds_of

_PLACES = ("start", "end", "timing")


def make_inputs(
    design: Design, priors: dict[str, Prior], catch_sd: float, empirical: Empirical | None
) -> Inputs:
    """Return the inputs for a design, its priors and the log sd of its catches."""
    rows, outside, steps = design.observations, design.outside, len(design.catch)
    q = [priors[key("q", name, design.names)] for name in design.names]
    data = {
        "catch": design.catch,
        "years": len(design.years),
        **({"catch_sd": catch_sd} if catch_sd else {}),
        "observed_shortfall": np.zeros(steps),
        **guide.guide_inputs(design, priors, q),
    }
    first = design.years[0]
    coords: dict[str, Any] = {
        "year": design.years,
        "step": range(first, first + steps),
        "state": range(first, first + steps + 1),
    }
    if design.names:
        data |= {f"index_{column}": rows[column] for column in (*_PLACES, "number")}
        data |= {
            "observed_log_index": np.log(rows["value"]),
            "index_creep": rows["log_creep"],
            "index_variance": rows["se"] ** 2,
        }
        coords |= {"observation": range(len(rows))}
    if not outside.empty:
        data |= {f"outside_{column}": outside[column] for column in _PLACES}
        data |= {f"outside_{name}": x.astype(int) for name, x in kinds_of(outside).items()}
        data |= {
            "observed_log_outside": np.log(outside["value"]),
            "outside_sd": outside["log_sd"],
            "outside_step": outside["start"].clip(upper=steps - 1),
        }
        coords["outside"] = [f"{x.kind} in {x.year}" for x in outside.itertuples()]
    if empirical:
        data |= empirical.inputs | {"observed_exploitation": 0.0}
        data |= guide.error_inputs(design, empirical) if not outside.empty else {}
        coords["error"] = ERRORS
    arrays = {name: np.asarray(values) for name, values in data.items()}
    start, cautious = (
        partial(guide.start, arrays, priors),
        partial(guide.cautious_inputs, design, arrays),
    )
    return Inputs(arrays, coords, start, cautious, ("shortfall", "exploitation"), coords["step"])
