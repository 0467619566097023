"""Simulate the indices and the samples that some true values give, under the real catches."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.core.parameters import as_one_draw
from bayesfish.core.plain import Simulated
from bayesfish.inference import stack
from bayesfish.inference.program import Arrays
from bayesfish.models.integrated.design import Design


def simulate(model: Any, truth: dict[str, float], rng: np.random.Generator) -> Simulated:
    """Return the long table and the truth. Samples are of random fish, fewer by their clumping."""
    design, parts = model.design, [model.data.query("table == 'catch'")]
    found = _expected(model, truth, rng)
    for name in design.observed:
        if name == "indices":
            parts.append(_indices(design, found, rng))
        else:
            parts += _samples(design, name, found, rng)
    frame = pd.concat(parts, ignore_index=True).query("value > 0 or table == 'catch'")
    return frame.reset_index(drop=True), truth | {x: float(found[x][-1]) for x in model.main}


def _expected(model: Any, truth: dict[str, float], rng: np.random.Generator) -> Arrays:
    """Return the parameters, the main quantities, and the stock that the samples see."""
    stack.import_pymc()
    import pymc as pm
    import pytensor.tensor as pt

    from bayesfish.inference.operations import interpreted
    from bayesfish.models.integrated import graph

    program, drawn = model.program(), as_one_draw(truth)
    p = {x: y[0] if x in model.vectors() else y[0, 0] for x, y in drawn.items()}
    for name in program.priors.keys() - p.keys():  # each element has a name of its own
        p[name] = np.array([truth[f"{name}_{x}"] for x in model.vectors()[name]])
    data, prior = ({x: pt.constant(y) for x, y in own.items()} for own in (program.data, p))
    with pm.Model(coords=dict(program.coords), model=None) as built, interpreted(True):
        wanted = graph.build(data, prior, **model.structure())
        wanted |= {x.name: x for x in built.deterministics}
        values = pm.draw(list(wanted.values()), random_seed=rng, mode="FAST_COMPILE")
    return p | dict(zip(wanted, values, strict=True))


def _indices(design: Design, found: Arrays, rng: np.random.Generator) -> pd.DataFrame:
    rows, series = design.indices, design.arrays["indices_series"]
    drift, rho = rng.normal(size=len(rows)), found["rho_indices"] ** design.arrays["indices_gap"]
    for i in range(1, len(rows)):
        drift[i] = rho[i] * drift[i - 1] + np.sqrt(1 - rho[i] ** 2) * drift[i]
    errors = found["sigma_indices"][series] * drift + rng.normal(0, rows["precision"])
    logs = found["expected_indices"] + errors
    level = (np.log(rows["value"]) - logs).groupby(series).transform("mean")
    return rows.assign(value=np.exp(logs + level))


def _samples(
    design: Design, name: str, found: Arrays, rng: np.random.Generator
) -> Iterator[pd.DataFrame]:
    """Give each sample, in the classes of its table."""
    rows = design.tables[name]
    column = "length" if name == "lengths" else "age"
    classes = rows.drop_duplicates(column).set_index(column).sort_index()
    by = ["year", "fleet", *["length"] * (name == "age_at_length")]
    for _, own in rows.groupby(by):
        first = own.iloc[0]
        fish = found["middle"][first["year"] - design.years[0]][:, None] * found["key"]
        if name == "age_at_length":
            fish, count = fish * design.nearest(own[:1])[0], own["value"].sum()
        else:
            fish = fish * found["by_length"][design.gears.index(design.gear_of[first["fleet"]])]
            count = first["precision"]
        if name == "lengths":
            ends, shares = design.lengths + design.lengths[0], fish.sum(axis=0)
        else:
            ends, shares = design.ages + 1, fish.sum(axis=1) @ design.misread
        below = np.interp(classes.index[1:], [0, *ends], [0, *shares.cumsum() / shares.sum()])
        free = max(round(count / max(found[f"clumping_{name}"], 1)), 1)
        drawn = rng.multinomial(free, np.diff(below, prepend=0, append=1).clip(0)) / free
        sample = own.iloc[[0] * len(classes)].assign(**{column: classes.index})
        if name == "lengths":
            sample["width"] = classes["width"].to_numpy()
        yield sample.assign(value=drawn * (count if name == "age_at_length" else 1))
