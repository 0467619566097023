"""Hand a model to the sampler."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.core.kinds import built_in, is_restated
from bayesfish.core.parameters import elements
from bayesfish.errors import InputError, listing
from bayesfish.inference import stack
from bayesfish.inference.program import Inputs, Program, Start

if TYPE_CHECKING:
    from bayesfish.core.model import Model


def program_of(model: Model) -> Program:
    """Return a model as the sampler sees it."""
    cls, inputs, vectors = type(model), model.inputs(), model.vectors()
    priors: dict[str, Any] = {}
    for element in elements(model):
        name, prior = element.variable, element.prior
        priors[name] = prior if element.position is None else [*priors.get(name, ()), prior]
    coords = {str(x.name): list(x) for x in vectors.values()} | dict(inputs.coords)
    data = {**inputs.data, **_further(model, inputs)}
    program = Program(
        **vars(replace(inputs, data=data, coords=coords)),
        build=model.build,
        geometry=model.geometry,
        priors=priors,
        dims={name: str(labels.name) for name, labels in vectors.items()},
        options=model.structure(),
    )
    parent = built_in(cls)
    if parent and cls.build is parent.build and cls.geometry is parent.geometry:
        return replace(program, source=parent.__module__.rpartition(".")[0])
    stack.import_pymc()
    return program if parent and not is_restated(cls) else _with_own_starts(program)


def _further(model: Model, inputs: Inputs) -> dict[str, pd.Series]:
    """Return the columns that a built-in model's subclass needs, along that model's steps."""
    if not (model.input_table.roles and model.needs):
        return {}
    if inputs.years is None:
        raise InputError(f"This model has no yearly steps. Pass {model.needs[0]} as an option.")
    if clash := set(model.needs) & set(inputs.data):
        raise InputError(f"The model has an array called {clash.pop()} already. Rename the column.")
    table = model.data.set_index("year").reindex(inputs.years)[list(model.needs)]
    for name, column in table.items():
        if column.isna().any():
            raise InputError(
                f"There is no {name} for {listing(table.index[column.isna()])}. Give it."
            )
    return dict(table.items())


def _with_own_starts(program: Program) -> Program:
    """Start from PyMC's coordinates, and from its own point for variables without a prior."""
    from bayesfish.inference.predictive import own_starts

    own = own_starts(program)

    def start(rng: np.random.Generator) -> Start:
        values = program.start(rng).values
        return Start(values, {name: rng.normal(x, 0.3, x.shape) for name, x in own.items()})

    return replace(program, start=start)
