"""Turn a `Program` into a PyMC model whose data and priors' parameters are symbolic."""

import importlib
from collections.abc import Mapping
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesfish.inference.program import REPARAMETERISED, Block, Program


class Workspace:
    """What a model's `build` function may see: its options, and symbolic data and priors."""

    def __init__(self, program: Program, symbolic: bool) -> None:
        self.options = program.options
        self._symbolic = symbolic
        self._blocks = program.blocks()
        self._inputs = program.inputs()
        self._declared: dict[str, Any] = {}
        checked = callable(program.graph)
        self.model = pm.Model(coords=dict(program.coords), check_bounds=checked, model=None)
        self.maps: list[tuple[dict[Any, Any], Any]] = []  # new values and log Jacobian, in order

    def data(self, name: str, dims: str | None = None) -> Any:
        """Return one of the program's arrays as a tensor."""
        if name not in self._declared:
            values = self._inputs[name]
            self._declared[name] = (
                pm.Data(name, values, dims=dims) if self._symbolic else pt.constant(values, name)
            )
        return self._declared[name]

    def array(self, name: str) -> Any:
        """Return one of the program's arrays itself. Only a distribution's `random` may use it."""
        return self._inputs[name]

    def prior(self, name: str, dims: str | None = None) -> Any:
        """Declare a parameter with its prior. A vector's elements may differ in family."""
        blocks = [block for block in self._blocks if block.parameter == name]
        if len(blocks) == 1:
            return self._variable(blocks[0], dims)
        vector = pt.zeros(self.model.dim_lengths[dims])
        for block in blocks:
            positions = self.data(f"{block.name}_positions")
            vector = vector[positions].set(self._variable(block, None))
        return pm.Deterministic(name, vector, dims=dims)

    def by_group(self, name: str) -> tuple[Any, Any]:
        """Declare a parameter that has a value for each `group`, if the option `grouped` is on.

        Return it, and its values along the data `group_number`.
        """
        if not self.options["grouped"]:
            return (self.prior(name),) * 2
        values = self.prior(name, "group")
        return values, values[self.data("group_number")]

    def has_family(self, name: str, family: str) -> bool:
        """Whether all of a parameter's priors are of one given family."""
        return {block.family for block in self._blocks if block.parameter == name} == {family}

    def coordinate(self, name: str) -> Any:
        """Return the sampler's coordinate that stands in a free variable's place."""
        return self.model.rvs_to_values[self.model[name]]

    def reparameterise(self, values: Mapping[str, Any], log_jacobian: Any) -> None:
        """Have nutpie move in other coordinates than PyMC's, where the posterior is rounder.

        `values` gives PyMC's unconstrained value of some free variables, from their `coordinate`s
        and from other variables. The map must be one to one, with this log Jacobian up to a
        constant. It sees the results of the maps declared before it. The PyMC model is not changed,
        and the input `REPARAMETERISED` turns every map off. A map that is off is still computed,
        from PyMC's coordinates, and must stay finite there: no choice hides a NaN from a gradient.
        """
        on = self.data(REPARAMETERISED)
        old = {self.coordinate(name): value for name, value in values.items()}
        self.maps.append(
            ({x: on * new + (1 - on) * x for x, new in old.items()}, on * log_jacobian)
        )

    def _variable(self, block: Block, dims: str | None) -> Any:
        arguments = {
            key.removeprefix(f"{block.name}_"): self.data(key)
            for key in block.inputs()
            if not key.endswith("_positions")
        }
        if block.family == "Fixed":
            return pm.Deterministic(block.name, arguments["value"], dims=dims)
        return getattr(pm, block.family)(block.name, **arguments, dims=dims)


def build(program: Program, symbolic: bool = True) -> Workspace:
    """Run a program's graph. The result's `model` is the PyMC model.

    For a module's graph, bounds checks are off: priors and data were validated, and transforms keep
    the rest in range.

    A model for users has constants in place of `symbolic` data. PyMC's predictive sampling takes
    a `pm.Data` that the draws don't record as changed, and would redraw from the prior all that
    depends on it.
    """
    workspace = Workspace(program, symbolic)
    with workspace.model:
        graph = program.graph
        (graph if callable(graph) else importlib.import_module(graph).build)(workspace)
    return workspace
