"""Turn a `Program` into a PyMC model whose data and priors' parameters are symbolic."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from bayesfish.errors import require_known
from bayesfish.inference.program import DATA, REPARAMETERISED, Block, Program

Tensor = Any
Tensors = Mapping[str, Tensor]


class _OnDemand(Tensors):
    """Tensors by name. Each is declared when it is first asked for."""

    def __init__(self, names: Iterable[str], declare: Callable[[str], Tensor], what: str) -> None:
        self._names, self._declare, self._what = dict.fromkeys(names), cache(declare), what

    def __getitem__(self, name: str) -> Tensor:
        require_known(name, self._names, self._what)
        return self._declare(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def get(self, name: str, default: Any = None) -> Tensor:
        return self._declare(name) if name in self._names else default


class Workspace:
    """A PyMC `model` with its `data` and each `prior`, and the sampler's coordinates for it.

    For a built-in graph, bounds checks are off: priors and data were validated, and transforms keep
    the rest in range.

    A model for users has constants in place of `symbolic` data. PyMC's predictive sampling takes
    a `pm.Data` that the draws don't record as changed, and would redraw from the prior all that
    depends on it.
    """

    def __init__(self, program: Program, symbolic: bool = True) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        inputs, self._blocks, self._dims = program.inputs(), program.blocks(), program.dims
        self.input = cache(
            lambda x: pm.Data(x, inputs[x]) if symbolic else pt.constant(inputs[x], x)
        )
        self.data = _OnDemand(program.data, lambda name: self.input(DATA + name), "column")
        self.prior = _OnDemand(program.priors, self._parameter, "prior")
        self.options = program.options
        self.maps: list[tuple[dict[Any, Any], Any]] = []  # new values and log Jacobian, in order
        checked = not program.source
        with pm.Model(coords=dict(program.coords), check_bounds=checked, model=None) as self.model:
            if not program.source:
                dict(self.prior)  # declares them all now, outside any loop or inner model
            program.build(self.data, self.prior)
            dict(self.prior)
            if symbolic:
                program.geometry(self)
        self.observed = [x.name for x in self.model.observed_RVs if x.name not in program.penalties]

    @property
    def on(self) -> Tensor:
        """1 while the model's own coordinates are in use, and else 0."""
        return self.input(DATA + REPARAMETERISED)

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
        on = self.on
        old = {self.coordinate(name): value for name, value in values.items()}
        self.maps.append(
            ({x: on * new + (1 - on) * x for x, new in old.items()}, on * log_jacobian)
        )

    def _parameter(self, name: str) -> Tensor:
        """Declare a parameter with its prior. A vector's elements may differ in family."""
        import pymc as pm
        import pytensor.tensor as pt

        blocks, dims = [x for x in self._blocks if x.parameter == name], self._dims.get(name)
        if len(blocks) == 1:
            return self._variable(blocks[0], dims)
        vector = pt.zeros(self.model.dim_lengths[dims])
        for block in blocks:
            vector = vector[self.input(f"{block.name}_positions")].set(self._variable(block, None))
        return pm.Deterministic(name, vector, dims=dims)

    def _variable(self, block: Block, dims: str | None) -> Any:
        import pymc as pm

        arguments = {
            key.removeprefix(f"{block.name}_"): self.input(key)
            for key in block.inputs()
            if not key.endswith("_positions")
        }
        if block.family == "Fixed":
            return pm.Deterministic(block.name, arguments["value"], dims=dims)
        return getattr(pm, block.family)(block.name, **arguments, dims=dims)


def by_group(values: Tensor, data: Tensors) -> Tensor:
    """Return a parameter along the data `group_number`, if the model has groups."""
    return values[data["group_number"]] if "group_number" in data else values


def values_of(data: Tensor) -> Any:
    """Return the array behind a tensor of data. Only a distribution's `random` may use it."""
    return data.get_value() if hasattr(data, "get_value") else data.data
